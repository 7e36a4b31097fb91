"""The dual solution of a battery's plan: what a stored kWh is worth in each step, and what energy then costs.

Both follow from the backward pass alone, with no flows. A stored kWh keeps its value from step to step, but for
self-discharge, unless the battery is full or empty. At those prices each limit earns a rent, which is the gradient of
the cost in that limit.
"""

import math

from ...environment.arrays import Floats, Record
from ...environment.compiling import inline
from ...environment.components.battery import BatteryTraits


@inline
def next_value(value: float, battery: BatteryTraits, value_range: Record) -> float:
    """Of a stored kWh in a step, from its value in the step before."""
    return min(max(value * (1 / battery.retention), value_range.when_full), value_range.when_empty)


@inline
def marginal_price(value: float, prices: Floats, ends: Floats, battery: BatteryTraits) -> float:
    """Of energy at the site, when a stored kWh has this value."""
    discharging = idle = prices[len(prices) - 1]
    charging = math.inf
    for level in range(len(prices) - 1, -1, -1):
        discharging = prices[level] if ends[level] >= -battery.power else discharging
        idle = prices[level] if ends[level] >= 0 else idle
        charging = prices[level] if ends[level] >= battery.power else charging
    cost_of_giving = value * (1 / battery.discharge_efficiency) + battery.wear_per_kwh
    price = min(max(idle, value * battery.charge_efficiency), cost_of_giving)
    return min(max(price, discharging), charging)


@inline
def rent_of_power(value: float, price: float, battery: BatteryTraits) -> float:
    """What a kWh more of charge or discharge would earn in a step."""
    by_charging = value * battery.charge_efficiency - price
    by_discharging = price - value * (1 / battery.discharge_efficiency) - battery.wear_per_kwh
    return max(by_charging, by_discharging, 0.0)
