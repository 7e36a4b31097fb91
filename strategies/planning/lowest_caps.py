"""The lowest cap on import that a battery can keep in each window of a demand charge, whatever that costs.

A battery that minds nothing else takes all that the cap leaves, and gives what the load needs beyond it. Its charge in
each step is then a concave function of the cap. So Newton's method raises the cap until no charge is below zero, and
never goes too far. In doubt the battery gets the benefit: it begins each month full, and has all that peers and
generators could bring. So no plan has lower peaks.
"""

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import inline, kernel
from ...environment.components.battery import BatteryTraits
from .expectation import Expectation
from .outlook import Outlook

_ROUNDING = 1e-12
"""Each cap ends this share too high, so that rounding does not leave it too low."""
_MAX_ROUNDS = 30


def lowest_caps_kwh(expectation: Expectation, outlook: Outlook, months: Records) -> Floats:
    """By window. Each of the `months` has its `first` and `end` step, and its `first_cap` and `end_cap`."""
    peaks = expectation.peaks
    battery = expectation.battery
    limit_kwh = expectation.terms["import_limit_kwh"]
    need_kwh = -expectation.surplus_kwh - outlook.max_from_peers_kwh - expectation.generators["kwh"].sum()
    caps_kwh = peaks.highest(np.minimum(need_kwh - battery.power, limit_kwh))
    # Where the connection cannot bring what is needed, the load may go without.
    _raise_caps(caps_kwh, need_kwh, np.where(need_kwh <= limit_kwh, peaks.window, -1), months, battery)
    return caps_kwh * (1 + _ROUNDING)


@kernel
def _raise_caps(
    caps_kwh: Floats, need_kwh: Floats, windows: NDArray[np.intp], months: Records, battery: BatteryTraits
) -> None:
    for month in months:
        steps = slice(month.first, month.end)
        stored = battery.usable if month.first else battery.initial
        for window in range(month.first_cap, month.end_cap):
            for _ in range(_MAX_ROUNDS):
                rise_kwh = _newton_step(caps_kwh[window], need_kwh[steps], windows[steps], window, stored, battery)
                caps_kwh[window] += rise_kwh
                if rise_kwh <= _ROUNDING * caps_kwh[window]:
                    break


@inline
def _newton_step(
    cap_kwh: float, need_kwh: Floats, windows: NDArray[np.intp], window: int, stored: float, battery: BatteryTraits
) -> float:
    """The largest that any step asks for. `gradient` is that of what is `stored`, in the cap."""
    rise_kwh = gradient = 0.0
    for step in range(len(need_kwh)):
        flow = min(cap_kwh - need_kwh[step], battery.power) if windows[step] == window else battery.power
        gain = battery.charge_efficiency if flow >= 0 else 1 / battery.discharge_efficiency
        stored += flow * gain
        gradient += gain if flow < battery.power else 0.0
        if stored >= battery.usable:
            stored = battery.usable
            gradient = 0.0
        elif -stored > rise_kwh * gradient:
            rise_kwh = -stored / gradient
        stored *= battery.retention
        gradient *= battery.retention
    return rise_kwh
