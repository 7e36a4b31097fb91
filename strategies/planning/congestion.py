"""Planning under congestion prices: the DNO makes the grid dear where and when it is full, until the plans fit.

A price alone would not do, since at the right price a battery does not care how much it takes. So each store is told
the price as a bend in its outlook: how far it can go before a limit is reached, given what all others have planned.
Beyond that, a kWh that it feeds in earns nothing, since it displaces another's, and one that it draws costs what lost
load costs. A store that weighs less on the limit feels that much less of it. The stores plan in turn, which is a
coordinate descent on the cost to all. Like batteries plan as one, which is exact behind one substation.
"""

from collections.abc import Sequence

import numpy as np

from ...environment.arrays import Floats
from ...environment.components import FlexibleLoad
from ...environment.congestion.cuts import ALIKE
from ...environment.congestion.limits import GridLimits
from .congestion_prices import Survey, dual_prices
from .envelopes import expected_draw_kwh, store_power_kwh
from .expectation import Expectation
from .outlook import Outlook, Outlooks, Turns
from .rounds import Rounds

_MAX_SWEEPS = 4
_SETTLED = 2e-3
"""The sweeps end when what would be cut changes by less than this share of what it was at first."""


class Congestion:
    """Of one design, whose markets have made their plans without regard to the grid."""

    def __init__(self, limits: GridLimits, markets: Sequence[Rounds]) -> None:
        self._limits = limits
        self._markets = markets
        self._numbers = limits.scenario.network.numbers
        named = {each.prospects.name: each for market in markets for each in market.expectations}
        self._expectations = [named[name] for name in limits.scenario.names]
        self._survey = Survey.of(limits, self._expectations)
        self._planning: Sequence[Expectation] = ()
        """Those who were last told a price, and whose draws the survey does not have yet."""
        self._relief = _relief(limits.weights, self._survey.draws_kwh)

    def turns(self) -> Turns:
        """There are none if the plans fit as they are."""
        at_first_kwh = before_kwh = self._survey.cut_kwh
        for _ in range(_MAX_SWEEPS if at_first_kwh else 0):
            for market in self._markets:
                yield from market.turns_again(self)
            self._survey = Survey.of(self._limits, self._expectations)
            if min(abs(before_kwh - self._survey.cut_kwh), self._survey.cut_kwh) <= _SETTLED * at_first_kwh:
                break
            before_kwh = self._survey.cut_kwh

    def prices(self) -> Floats:
        """Those to be posted, once the turns are over."""
        return dual_prices(self._survey, self._expectations, self._relief * np.sign(self._limits.weights))

    def are_alike(self, microgrids: Sequence[Expectation]) -> bool:
        """Whether they weigh the same on each limit that is reached."""
        relief = self._relief[self._survey.is_full.any(axis=0)][:, self._numbers_of(microgrids)]
        return bool((relief == relief[:, :1]).all())

    def priced(self, outlooks: Outlooks, microgrids: Sequence[Expectation], load: FlexibleLoad | None) -> Outlooks:
        """For this car or heat store of a microgrid, or with `None` for the batteries of some, as one."""
        draws_kwh = self._survey.draws_kwh
        for number in self._numbers_of(self._planning):
            draws_kwh[:, number] = expected_draw_kwh(self._expectations[number])
        self._planning = microgrids
        numbers = self._numbers_of(microgrids)
        sizes = [1.0 if load else each.battery.usable for each in microgrids]
        weights, relief = (np.average(each[:, numbers], 1, sizes) for each in (self._limits.weights, self._relief))
        present_kwh = draws_kwh[:, numbers].sum(axis=1) + sum(_surplus_beside(each, load) for each in microgrids)
        power_kwh = sum(map(store_power_kwh, microgrids))
        free_kwh = self._survey.room_kwh - draws_kwh @ self._limits.weights.T
        is_within_reach = free_kwh.min(axis=0) < 2 * power_kwh * np.abs(weights)
        told = [outlooks.actual, *outlooks.forecast]
        for way in (-1.0, 1.0):
            for is_of_class in (relief >= ALIKE, relief < ALIKE):
                if len(rows := np.flatnonzero(is_of_class & is_within_reach & (way * weights > 0))):
                    moves_kwh = free_kwh[:, rows] / np.abs(weights[rows])
                    bend_kwh = present_kwh + way * moves_kwh.min(axis=1)
                    felt = relief[rows][moves_kwh.argmin(axis=1)] * (way * bend_kwh < power_kwh)
                    told = [_bent(each, bend_kwh, way, felt, microgrids[0].terms["unserved_price"]) for each in told]
        return Outlooks(told[0], told[1:])

    def _numbers_of(self, microgrids: Sequence[Expectation]) -> list[int]:
        return [self._numbers[each.prospects.name] for each in microgrids]


def _relief(weights: Floats, draws_kwh: Floats) -> Floats:
    """`[limit, microgrid]`: the kWh that need not be cut, for each by which this microgrid makes room."""
    causes = np.where(weights > 0, draws_kwh.max(axis=0) > 0, draws_kwh.min(axis=0) < 0)
    heaviest = np.abs(weights * causes).max(axis=1, keepdims=True)
    relief = np.abs(weights) / np.where(heaviest > 0, heaviest, 1.0)
    return np.where(relief >= ALIKE, 1.0, relief)


def _surplus_beside(microgrid: Expectation, load: FlexibleLoad | None) -> Floats:
    """What it would feed in without this load, or with `None` without its batteries."""
    return microgrid.position_kwh + microgrid.flexible_kwh[load.name] if load else microgrid.surplus_kwh


def _bent(outlook: Outlook, bend_kwh: Floats, way: float, felt: Floats, unserved_price: Floats) -> Outlook:
    """With one more level. Beyond the bend, the prices go the share `felt` of the way to 0, or to that of lost load."""
    ends_kwh = np.maximum.accumulate(outlook.ends_kwh, axis=1)
    bend_kwh = np.minimum(bend_kwh, ends_kwh[:, -1])[:, None]
    split = (ends_kwh < bend_kwh).sum(axis=1, keepdims=True)
    levels = np.arange(ends_kwh.shape[1] + 1)
    prices, ends_kwh, imports_from_kwh = (
        np.take_along_axis(each, levels - (levels > split), axis=1) for each in outlook[:3]
    )
    is_beyond = levels > split if way > 0 else levels <= split
    at_a_cut = np.maximum(prices, unserved_price[:, None]) if way > 0 else np.minimum(prices, 0.0)
    return outlook._replace(
        prices=prices + is_beyond * felt[:, None] * (at_a_cut - prices),
        ends_kwh=np.where(levels == split, bend_kwh, ends_kwh),
        imports_from_kwh=imports_from_kwh,
        is_firm=outlook.is_firm | (felt > 0),
    )
