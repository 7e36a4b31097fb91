"""The battery and the tie-lines as rows and columns. Amounts are kWh in a step."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...environment.arrays import Floats
from ...environment.components.battery import BatteryTraits
from ...environment.scenario.network import Network, TieLine
from .programme import Numbers, Programme, Term


class BatteryColumns(NamedTuple):
    """`stored` is above the reserve, and taken before the step's self-discharge."""

    charge: Numbers
    discharge: Numbers
    stored: Numbers


def add_battery(
    programme: Programme, steps: int, traits: BatteryTraits, size: int, start: tuple[int, float] | None = None
) -> BatteryColumns:
    """A battery whose capacity is the programme's `size`. It starts with a multiple of some size, or as specified."""
    charge, discharge, stored = (
        programme.columns(steps, most=0.0, growth=[(size, share)])
        for share in (traits.power, traits.power, traits.usable)
    )
    first, (start_size, multiple) = np.arange(steps) == 0, start or (size, traits.initial)
    terms = [
        (stored, 1.0),
        (np.roll(stored, 1), -traits.retention * ~first),
        (charge, -traits.charge_efficiency),
        (discharge, 1 / traits.discharge_efficiency),
    ]
    programme.rows(steps, terms, 0.0, [(start_size, multiple * first)], equal=True)
    return BatteryColumns(charge, discharge, stored)


class Flow(NamedTuple):
    """What enters a line. One without losses needs only one column a step, which may be negative."""

    line: TieLine
    columns: Numbers

    def bounds(self, step_hours: float, in_service: ArrayLike) -> tuple[Floats, Floats]:
        most = np.where(in_service, self.line.limit_kw * step_hours, 0.0)
        return np.zeros_like(most) if self.line.loss else -most, most


def add_lines(
    programme: Programme, steps: int, network: Network, step_hours: float
) -> tuple[dict[str, list[Term]], list[Flow]]:
    """What flows into each microgrid, and the flows."""
    into, flows = defaultdict(list), []
    star = [TieLine(network.names[0], name) for name in network.names[1:]]
    for line in star if network.implicit else network.lines:
        in_service = 1.0 if line.in_service is None else line.in_service[:steps]
        least, most = Flow(line, np.arange(0)).bounds(step_hours, in_service)
        for start, end in [(line.start, line.end), (line.end, line.start)][: 2 if line.loss else 1]:
            flows.append(Flow(line, programme.columns(steps, most=most, least=least)))
            into[start].append((flows[-1].columns, -1.0))
            into[end].append((flows[-1].columns, 1 - line.loss))
    return into, flows
