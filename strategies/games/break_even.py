"""The value of a price at which a margin is 0, where no range for it is known.

The margin is close to linear in any price, so steps along its secant mostly land on the root at once. Where a step
gains nothing, as below a minimum charge, the next is longer. Once the sign has changed, Brent's method ends the search.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

_FIRST_STEP = 0.05
"""As a share of the value, or of 1 if that is 0."""
_LONGER = 4.0
_MAX_STEPS = 12
_TOLERANCE = 1e-7


class BreakEven(NamedTuple):
    value: float
    found: bool
    """If not, `value` is the floor if that comes nearer than the start, and else the start."""


def break_even(margin: Callable[[float], float], start: float, floor: float, ceiling: float, scale: float) -> BreakEven:
    """Between `floor` and `ceiling`. A margin within a ten-millionth of `scale` counts as 0."""
    from scipy.optimize import brentq

    @cache
    def gap(value: float) -> float:
        amount = margin(value)
        return 0.0 if abs(amount) <= _TOLERANCE * scale else amount

    if gap(start) == 0:
        return BreakEven(start, True)
    step = _FIRST_STEP * (abs(start) or 1.0)
    last = start
    value = start + step if start + step <= ceiling else start - step
    if gap(value) / gap(start) > 1:  # that was the wrong way
        last, value = value, last
    for _ in range(_MAX_STEPS):
        if gap(value) * gap(start) <= 0:
            root = value if gap(value) == 0 else brentq(gap, last, value, rtol=_TOLERANCE, disp=False)
            return BreakEven(float(root), True)  # pyright: ignore[reportArgumentType]
        gained = abs(gap(last)) - abs(gap(value))
        further = abs(gap(value)) / gained if gained > _TOLERANCE * scale else _LONGER
        following = min(max(value + further * (value - last), floor), ceiling)
        if following == value:
            break
        last = value
        value = following
    return BreakEven(floor if value == floor and abs(gap(value)) < abs(gap(start)) else start, False)
