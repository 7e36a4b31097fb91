"""The congestion price that goes with finished plans: the dual value of each limit that is full.

Where something is still to be cut, that is the price at which its owner loses nothing by the cut: the selling price,
or the price of lost load less the buying price. Where batteries fill the limit just so, it is what they give up for
that, by their storage value. A connection pays it in proportion to its weight on the limit, and one that relieves the
limit is paid. What is left over is the DNO's rent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import kernel
from ...environment.components.grid import NEGLIGIBLE_KWH
from ...environment.congestion.limits import GridLimits
from .envelopes import expected_draw_kwh
from .expectation import Expectation

_FEEDER_ROUNDING = 5e-3
"""A limit of the feeder is just full if its use is within this share of its room."""
_ROUNDING_KWH = 10 * NEGLIGIBLE_KWH


class Survey(NamedTuple):
    """All plans, held against the limits. The first two are `[step, microgrid]`, and the others `[step, limit]`."""

    draws_kwh: Floats
    cuts_kwh: Floats
    room_kwh: Floats
    is_full: NDArray[np.bool_]
    is_over: NDArray[np.bool_]

    @classmethod
    def of(cls, limits: GridLimits, expectations: Sequence[Expectation]) -> "Survey":
        draws_kwh = np.column_stack([*map(expected_draw_kwh, expectations)])
        cuts_kwh, room_kwh = limits.relieve(draws_kwh, np.arange(len(draws_kwh)))
        used_kwh = (draws_kwh - cuts_kwh) @ limits.weights.T
        rounding_kwh = _FEEDER_ROUNDING * np.abs(used_kwh) * ~limits.is_exact + _ROUNDING_KWH
        is_full = used_kwh >= room_kwh - rounding_kwh
        is_over = is_full & (draws_kwh @ limits.weights.T > room_kwh + rounding_kwh)
        return cls(draws_kwh, cuts_kwh, room_kwh, is_full, is_over)

    @property
    def cut_kwh(self) -> float:
        return float(np.abs(self.cuts_kwh).sum())


def dual_prices(survey: Survey, expectations: Sequence[Expectation], relief: Floats) -> Floats:
    """On each kWh that is drawn, as `[step, microgrid]`. Of limits that lie behind each other, the dearest holds.

    `relief` is `[limit, microgrid]`: each one's weight, over that of those who would be cut.
    """
    prices = np.zeros(survey.draws_kwh.shape)
    if not survey.is_full.any():
        return prices
    terms = np.column_stack([each.terms for each in expectations])
    gaps = np.column_stack([*map(_gap_at_the_margin, expectations)])
    for limit in np.flatnonzero(survey.is_full.any(axis=0)):
        steps = np.flatnonzero(survey.is_full[:, limit])
        ways = np.sign(relief[limit])
        now = terms[steps]
        at_a_cut = np.where(ways > 0, now["unserved_price"] - now["buy_price"], now["sell_price"])
        is_cut = (survey.cuts_kwh[steps] * ways > 0) & survey.is_over[steps, limit, None]
        by_batteries = np.minimum(gaps[steps] * ways * (np.abs(relief[limit]) == 1), at_a_cut)
        own = np.where(is_cut, at_a_cut, by_batteries).max(axis=1, keepdims=True, initial=0.0) * relief[limit]
        prices[steps] = np.where(np.abs(own) > np.abs(prices[steps]), own, prices[steps])
    return prices


def _gap_at_the_margin(microgrid: Expectation) -> Floats:
    """By how much a kWh is worth more to its batteries than the buying price, or less than the selling price.

    It is 0 in the steps in which they rest or run at full power, since they then set no price.
    """
    plan = microgrid.storage_plan
    if plan is None or microgrid.planned_kwh is None:
        return np.zeros(len(microgrid.terms))
    battery = plan.battery
    values = np.empty(len(plan.flow_kwh))
    _follow_the_value(plan.rows, plan.tranches, battery.retention, values)
    giving = values / battery.discharge_efficiency + battery.wear_per_kwh
    worth = np.where(plan.flow_kwh > 0, values * battery.charge_efficiency, giving)
    sets_a_price = (np.abs(plan.flow_kwh) > _ROUNDING_KWH) & (np.abs(plan.flow_kwh) < battery.power - _ROUNDING_KWH)
    gap = worth - np.clip(worth, microgrid.terms["sell_price"], microgrid.terms["buy_price"])
    return np.where(sets_a_price, gap, 0.0)


@kernel
def _follow_the_value(rows: NDArray[np.int64], tranches: Records, retention: float, values: Floats) -> None:
    """That of a stored kWh along the plan. It changes only where it would leave the range from full to empty."""
    value = tranches[rows[1]].value
    for step in range(len(values)):
        values[step] = value
        value = min(max(value, tranches[rows[step] - 1].value), tranches[rows[step + 1]].value) / retention
