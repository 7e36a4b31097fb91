"""An owner's bill in each step as a curve over its position, from trial clearings at a handful of positions.

The bill bends or jumps where the market comes into balance, so those positions are tried, each from both sides. So are
the present one and some near it, which lets rounds of plans close in on a smooth minimum. The rest are spread evenly.
Between them the bill is taken to be straight. Arrays are `[step, corner]`, with the positions falling, as they do when
a store takes more.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Record, Records
from ...environment.compiling import inline, kernel
from ...environment.components.grid import NEGLIGIBLE_KWH
from ..forecasting.days import NO_STEP
from .expectation import Expectation
from .outlook import Outlook

_SAME_PRICE = 1e-8
_ROUNDING_STEPS = 8
_NEAR = 0.04
_MARGIN = 1e-5
"""How far the nearest positions lie from the present one, and from a balance. Both are shares of the range."""


class Reach(NamedTuple):
    """The positions to try in each step."""

    lowest_kwh: Floats
    highest_kwh: Floats
    present_kwh: Floats
    closeness: float = 1.0
    """Below 1, those near the present one lie nearer."""
    positions: int = 16

    def on_both_sides(self) -> "Reach":
        """With some surplus and some shortfall in every step, so that the curve also holds for other days."""
        some_kwh = (self.highest_kwh - self.lowest_kwh) / 4
        return self._replace(
            lowest_kwh=np.minimum(self.lowest_kwh, -some_kwh), highest_kwh=np.maximum(self.highest_kwh, some_kwh)
        )


def positions_to_try(reach: Reach, balances_kwh: Floats) -> Floats:
    """`balances_kwh` is `[step, level]`: the positions at which the market would balance, at each price level."""
    width = (reach.highest_kwh - reach.lowest_kwh)[:, None]
    margin = np.maximum(_MARGIN * width, 10 * NEGLIGIBLE_KWH)
    balances_kwh = np.where(np.abs(balances_kwh) > NEGLIGIBLE_KWH, balances_kwh, np.inf)
    sides = np.stack([balances_kwh - margin, balances_kwh + margin], axis=2).reshape(len(width), -1)
    nearby = reach.present_kwh[:, None] + _NEAR * reach.closeness * width * [-1, 1, -3, 3]
    wanted = np.column_stack([reach.present_kwh, reach.lowest_kwh, reach.highest_kwh, 0 * width, sides, nearby])
    positions = np.empty((len(width), reach.positions))
    _choose(wanted, positions)
    return positions


@kernel
def _choose(wanted: Floats, positions: Floats) -> None:
    """Take those `wanted` that lie between its second and third, in that order, and then halve the widest gaps."""
    for step in range(len(wanted)):
        chosen = positions[step]
        lowest = min(wanted[step, 0], wanted[step, 1])
        highest = max(wanted[step, 0], wanted[step, 2])
        count = 0
        for position in wanted[step]:
            if lowest <= position <= highest and count < len(chosen):
                is_new = True
                for other in chosen[:count]:
                    is_new &= abs(other - position) > NEGLIGIBLE_KWH
                count = _insert(position, chosen, count) if is_new else count
        while count < len(chosen):
            middle = chosen[count - 1]
            widest = 0.0
            for place in range(1, count):
                if chosen[place - 1] - chosen[place] > widest:
                    widest = chosen[place - 1] - chosen[place]
                    middle = chosen[place] + widest / 2
            count = _insert(middle, chosen, count)


@inline
def _insert(position: float, chosen: Floats, count: int) -> int:
    place = count
    while place and chosen[place - 1] < position:
        chosen[place] = chosen[place - 1]
        place -= 1
    chosen[place] = position
    return count + 1


class BillCurve(NamedTuple):
    """Each of the `prices` of a kWh more holds down to its entry in `ends_kwh`.

    The first and the last go on for ever.
    """

    prices: Floats
    ends_kwh: Floats
    bought_kwh: Floats
    """`[step]`: what peers bring before its imports begin."""
    is_convex: bool

    @classmethod
    def of(cls, positions: Floats, found: Records, terms: Records, present: NDArray[np.intp]) -> "BillCurve":
        """From what was `found` at these positions, of which the step's `present` is one. `terms` price the grid."""
        prices, ends_kwh = np.empty((2, len(positions), positions.shape[1] - 1))
        bought_kwh = np.zeros(len(positions))
        levels, is_convex = _find_segments(positions, found, terms, prices, ends_kwh)
        _find_what_peers_bring(positions, found, present, bought_kwh)
        return cls(prices[:, :levels], ends_kwh[:, :levels], bought_kwh, is_convex)

    def as_before(self, steps: NDArray[np.intp], then: Records, terms: Records) -> "BillCurve":
        """As it was in those steps. Prices between the grid's two keep their place between those of these `terms`."""
        then = then[steps]
        has_same_limits = [then[name] == terms[name] for name in ("import_limit_kwh", "export_limit_kwh")]
        is_known = ((steps != NO_STEP) & np.all(has_same_limits, axis=0))[:, None]
        sell, buy, sold_at, bought_at = (
            each[name][:, None] for each in (terms, then) for name in ("sell_price", "buy_price")
        )
        before = self.prices[steps]
        place = (before - sold_at) / np.where(bought_at != sold_at, bought_at - sold_at, np.inf)
        is_between = (np.minimum(sold_at, bought_at) - _SAME_PRICE <= before) & (
            before <= np.maximum(sold_at, bought_at) + _SAME_PRICE
        )
        prices = np.where(is_between, sell + place * (buy - sell), before)
        ends_kwh = self.ends_kwh[steps]
        without_peers = np.arange(prices.shape[1] + 1) == 0
        return BillCurve(
            prices=np.where(is_known, np.column_stack([prices, prices[:, -1]]), np.where(without_peers, sell, buy)),
            ends_kwh=np.where(
                is_known, np.column_stack([ends_kwh, ends_kwh[:, -1]]), np.where(without_peers, 0.0, -np.inf)
            ),
            bought_kwh=self.bought_kwh[steps] * is_known[:, 0],
            is_convex=False,
        )

    def rounded(self, width_kwh: float) -> "BillCurve":
        """With each bend of a convex curve spread over this width, in small steps of the price."""
        parts = np.arange(_ROUNDING_STEPS) / _ROUNDING_STEPS
        rises = np.diff(self.prices, axis=1, append=self.prices[:, -1:])
        prices = (self.prices[:, :, None] + rises[:, :, None] * parts).reshape(len(rises), -1)
        ends_kwh = self.ends_kwh[:, :, None] + width_kwh * (parts.mean() - parts)
        return self._replace(prices=prices, ends_kwh=ends_kwh.reshape(len(rises), -1))

    def outlook(self, expectation: Expectation, preferred_kwh: Floats, is_firm: NDArray[np.bool_]) -> Outlook:
        """For a store that plans against this expectation."""
        surplus_kwh = expectation.surplus_kwh
        prices = self.prices
        ends_kwh = surplus_kwh[:, None] - self.ends_kwh
        imports_from_kwh = np.broadcast_to((surplus_kwh + self.bought_kwh)[:, None], prices.shape)
        if len(expectation.peaks.month):
            terms = expectation.terms
            never = np.full(len(prices), np.inf)
            prices = np.column_stack([prices, np.maximum(prices[:, -1], terms["price_above_cap"])])
            ends_kwh = np.column_stack([ends_kwh, never])
            imports_from_kwh = np.column_stack([imports_from_kwh, never])
        return Outlook(
            *(np.require(each, requirements=["C", "W"]) for each in (prices, ends_kwh, imports_from_kwh)),
            preferred_kwh=preferred_kwh,
            window=expectation.peaks.window,
            is_firm=is_firm,
            max_from_peers_kwh=float(self.bought_kwh.max()),
            is_convex=self.is_convex,
            has_peers=True,
        )


@kernel
def _find_segments(positions: Floats, found: Records, terms: Records, prices: Floats, ends: Floats) -> tuple[int, bool]:
    """Returns the most segments of any step, and whether all curves are convex.

    Segments in one line become one.
    """
    levels = 1
    is_convex = True
    for step in range(len(positions)):
        count = 0
        prices[step, 0] = 0.0
        whole = positions[step, 0] - positions[step, -1]
        for corner in range(1, positions.shape[1]):
            width = positions[step, corner - 1] - positions[step, corner]
            if width <= 0:
                continue
            cost = _cost_of(found[step, corner], terms[step])
            price = round((cost - _cost_of(found[step, corner - 1], terms[step])) / width, 9)
            before = prices[step, max(count - 1, 0)]
            noise = _SAME_PRICE * abs(before) + 1e-13 * (abs(cost) + whole) / width
            if count == 0 or abs(price - before) > noise:
                is_convex &= price >= 0 and (count == 0 or price > before)
                prices[step, count] = price
                count += 1
            ends[step, count - 1] = positions[step, corner]
        count = max(count, 1)
        levels = max(levels, count)
        prices[step, count:] = prices[step, count - 1]
        ends[step, count - 1 :] = -np.inf
    return levels, is_convex


@inline
def _cost_of(found: Record, terms: Record) -> float:
    return found.cost + found.imported_kwh * terms.buy_price - found.exported_kwh * terms.sell_price


@kernel
def _find_what_peers_bring(positions: Floats, found: Records, present: NDArray[np.intp], bought_kwh: Floats) -> None:
    """The most at any position that needs no imports, or at the present one."""
    for step in range(len(positions)):
        for corner in range(positions.shape[1]):
            imported_kwh = found[step, corner].imported_kwh
            if imported_kwh <= NEGLIGIBLE_KWH or corner == present[step]:
                bought_kwh[step] = max(bought_kwh[step], -positions[step, corner] - imported_kwh)
