"""The plan of one microgrid's battery against given prices and peers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats, Records
from ....environment.compiled import new_records
from ....environment.components.battery import BatteryTraits
from ..stored_value import Course
from .peaks import new_cuts, plan_with_best_caps
from .recursion import MONTH, Outlook, Work, plan_under_caps
from .surroundings import fill_outlook

_STAIRS_PER_STEP = 6


@dataclass
class Member:
    """A microgrid in one design."""

    terms: Records
    net: Floats
    """Its plants' output less its load, in kWh."""
    generators: Floats
    """For each, a kWh's cost at full load, and the kWh of a step."""
    battery: BatteryTraits
    load: Floats
    course: Course | None = None

    @property
    def stores(self) -> bool:
        return bool(self.battery.usable and self.battery.power)


def plan_battery(member: Member, levels: Floats, peers: Floats, month_starts: NDArray[np.intp]) -> Course:
    """`peers` is what they bring at each of the price `levels`. A kWh of a month's peak costs what `terms` say."""
    battery, terms, steps = member.battery, member.terms, len(levels)
    ups, capped, limit = np.empty(levels.shape), np.empty(levels.shape), terms["limit"].copy()
    fill_outlook(levels, terms, member.net, member.generators, peers, ups, capped)
    outlook, charges = (
        Outlook(levels, ups, capped, limit, member.net),
        terms["beyond_cap"][month_starts] - terms["buy"][month_starts],
    )
    charged = bool(charges.any())
    months = new_records(MONTH, len(month_starts) if charged else 1)
    months["end"], months["cap"] = steps, np.inf
    if charged:
        months["first"], months["end"][:-1], months["charge"] = month_starts, month_starts[1:], charges
        months["most"] = np.maximum.reduceat(np.clip(battery.power - member.net, 0.0, limit), month_starts)
        others = max(peers.max(), 0.0) + member.generators[:, 1].sum() + battery.power
        months["least"] = np.maximum.reduceat(np.clip(-member.net - others, 0.0, limit), month_starts)
        months["cap"] = 0.7 * months["least"] + 0.3 * months["most"]
    stairs = _STAIRS_PER_STEP * steps
    while True:
        work = Work.new(steps, levels.shape[1], stairs)
        arguments = outlook, battery, months, work
        if plan_with_best_caps(*arguments, new_cuts(len(months))) if charged else plan_under_caps(*arguments):
            cap = np.repeat(months["cap"], months["end"] - months["first"])
            return Course(work.flow, cap, work.ends, work.stairs[: work.ends[0]], battery)
        stairs *= 3
