"""The cut that brings the connections' draws within linear limits.

A limit is `weights @ draws <= room`. Those who cause its breach are the connections whose draw adds to it, and whose
kWh weighs most there, or within 5 % of that. They are cut pro rata. Only when they are down to nothing is it the turn
of the next. Behind one substation all weigh the same. At the far end of a line, those nearest to it are cut, which
takes least energy. The limits come in order from the most local, since its cut also relieves those further up.
"""

import numpy as np

from ..arrays import Floats
from ..compiling import inline, kernel
from ..components.grid import NEGLIGIBLE_KWH

ALIKE = 0.95
"""A weight of at least this share of another counts as the same."""
_MAX_PASSES = 50
"""To cut one way can break a limit the other way, so the limits are gone through again."""


def cut_to_fit(wanted_kwh: Floats, weights: Floats, room_kwh: Floats) -> Floats:
    """Draws are `[step, microgrid]`, `weights` is `[limit, microgrid]`, and the room `[step, limit]`."""
    draws_kwh = np.array(wanted_kwh, order="C")
    _cut(draws_kwh, weights, np.ascontiguousarray(room_kwh))
    return draws_kwh


@kernel
def _cut(draws_kwh: Floats, weights: Floats, room_kwh: Floats) -> None:
    for step in range(len(draws_kwh)):
        for _ in range(_MAX_PASSES):
            has_cut = False
            for limit in range(len(weights)):
                while _cut_the_heaviest(draws_kwh[step], weights[limit], room_kwh[step, limit]):
                    has_cut = True
            if not has_cut:
                break


@inline
def _cut_the_heaviest(draws_kwh: Floats, weights: Floats, room_kwh: float) -> bool:
    """Says whether it had to, and could."""
    excess_kwh = -room_kwh
    heaviest = 0.0
    for number in range(len(weights)):
        excess_kwh += weights[number] * draws_kwh[number]
        if _adds_to_it(weights[number], draws_kwh[number]):
            heaviest = max(heaviest, abs(weights[number]))
    if excess_kwh <= NEGLIGIBLE_KWH or heaviest == 0:
        return False
    caused_kwh = 0.0
    for number in range(len(weights)):
        if _is_to_be_cut(weights[number], draws_kwh[number], heaviest):
            caused_kwh += weights[number] * draws_kwh[number]
    for number in range(len(weights)):
        if _is_to_be_cut(weights[number], draws_kwh[number], heaviest):
            draws_kwh[number] *= max(1 - excess_kwh / caused_kwh, 0.0)
    return True


@inline
def _adds_to_it(weight: float, draw_kwh: float) -> bool:
    return weight * draw_kwh > 0 and abs(draw_kwh) > NEGLIGIBLE_KWH


@inline
def _is_to_be_cut(weight: float, draw_kwh: float, heaviest: float) -> bool:
    return _adds_to_it(weight, draw_kwh) and abs(weight) >= ALIKE * heaviest
