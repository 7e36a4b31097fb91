"""A guard on the month's peak, for a controller that does not know what is to come.

Some past days stand for the coming hours, each bent toward what is seen now. From them come the least cap on imports
that the charge is likely to hold, and the charge to keep in reserve for that cap.
"""

from typing import NamedTuple

import numpy as np

from ....environment.arrays import Floats
from ....environment.compiled import inline, inner
from ....environment.components.battery import BatteryTraits

_HOURS, _HALVINGS = 12, 12
_FADE_PER_HOUR = 0.9
"""Of the difference between now and a past day, as it is carried into the next hours."""
_HOLDS_ON = 0.2
"""The share of the past days on which the cap must hold. A cap can still be raised later, but never lowered."""
_DULL, _MARGIN = 0.6, 0.9
"""The reserve is for the worst of the past days, with this share of its output, and for this share of the cap."""


class Guard(NamedTuple):
    """`load` and `output` are `[past day, step]`, for today and tomorrow. `brightest` is the most of those outputs."""

    load: Floats
    output: Floats
    brightest: Floats
    fade: float
    needs: Floats
    """`[past day, step ahead]`: load less output, as `_foresee` leaves it."""
    caps: Floats

    @classmethod
    def of(cls, load: Floats, output: Floats, step_hours: float) -> "Guard":
        needs = np.empty((len(load), max(round(_HOURS / step_hours), 1)))
        return cls(load, output, output.max(axis=0), _FADE_PER_HOUR**step_hours, needs, np.empty(len(load)))


@inner
def cap_and_reserve(
    guard: Guard, step: int, load: float, output: float, cap: float, stored: float, battery: BatteryTraits
) -> tuple[float, float]:
    """The cap, from `cap` on and no higher than this step needs, and what should be stored at the step's end."""
    _foresee(guard, step, load, output, 1.0)
    cap, reserve = _cap_that_holds(guard, cap, stored, battery), 0.0
    _foresee(guard, step, load, output, _DULL)
    for day in range(len(guard.needs)):
        reserve = max(reserve, _charge_needed(guard.needs[day, 1:], _MARGIN * cap, battery))
    return cap, reserve


@inline
def _foresee(guard: Guard, step: int, load: float, output: float, share_of_output: float) -> None:
    """The output is bent by its share of the brightest day's, since a dull morning tells of a dull noon."""
    brightest = guard.brightest
    for day in range(len(guard.load)):
        more_load, more_output = load - guard.load[day, step], output - guard.output[day, step]
        clearer = more_output / max(brightest[step], output) if brightest[step] > 0 else 0.0
        guard.needs[day, 0] = load - output
        for ahead in range(1, guard.needs.shape[1]):
            more_load, clearer, then = more_load * guard.fade, clearer * guard.fade, step + ahead
            expected = max(guard.output[day, then] + clearer * brightest[then], 0.0)
            guard.needs[day, ahead] = guard.load[day, then] + more_load - share_of_output * expected


@inline
def _cap_that_holds(guard: Guard, cap: float, stored: float, battery: BatteryTraits) -> float:
    caps = guard.caps
    for day in range(len(caps)):
        needs, low, high = guard.needs[day], cap, cap
        if needs[0] > cap and _charge_needed(needs, cap, battery) > stored:
            high = needs[0]
            for _ in range(_HALVINGS):
                trial = (low + high) / 2
                low, high = (trial, high) if _charge_needed(needs, trial, battery) > stored else (low, trial)
        place = day
        while place and caps[place - 1] > high:
            caps[place], place = caps[place - 1], place - 1
        caps[place] = high
    return caps[int(_HOLDS_ON * len(caps))]


@inline
def _charge_needed(needs: Floats, cap: float, battery: BatteryTraits) -> float:
    """To hold the cap while charging below it. A later stretch that even a full battery cannot hold asks for that."""
    needed = 0.0
    for step in range(len(needs) - 1, -1, -1):
        flow = min(max(cap - needs[step], -battery.power), battery.power)
        if flow > 0:
            needed = max(min(needed, battery.usable) - flow * battery.charge_efficiency, 0.0)
        else:
            needed -= flow / battery.discharge_efficiency
    return needed
