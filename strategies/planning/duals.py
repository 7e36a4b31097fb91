"""The dual solution of a battery's plan: what a stored kWh is worth in each step, and what follows from that.

It comes from the backward pass alone, with no flows. A stored kWh keeps its value from step to step, but for
self-discharge, unless the battery is full or empty. Given those values each step stands by itself, as if the battery
could buy and sell its charge at them. What a limit then earns is its rent, which is the gradient of the cost in it.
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
    discharging = idle = charging = math.inf
    for level in range(len(prices) - 1, -1, -1):
        discharging = prices[level] if ends[level] >= -battery.power else discharging
        idle = prices[level] if ends[level] >= 0 else idle
        charging = prices[level] if ends[level] >= battery.power else charging
    bid, ask = _limit_prices(value, battery)
    price = min(max(idle, bid), ask)
    return min(max(price, discharging), charging)


@inline
def rent_of_power(value: float, price: float, battery: BatteryTraits) -> float:
    """What a kWh more of charge or discharge would earn in a step."""
    bid, ask = _limit_prices(value, battery)
    return max(bid - price, price - ask, 0.0)


@inline
def rent_of_capacity(value: float, later_value: float, battery: BatteryTraits) -> float:
    """What room for a kWh more would earn from one step to the next."""
    return max(later_value * battery.retention - value, 0.0)


@inline
def cost_at_value(
    value: float, prices: Floats, ends: Floats, imports_from_kwh: Floats, cap_kwh: float, battery: BatteryTraits
) -> tuple[float, float]:
    """A step's least cost along this curve, less the value of what it stores, and the gradient of that in its cap.

    It starts from a discharge at full power, and takes back each kWh that costs less than it is worth.
    """
    bid, ask = _limit_prices(value, battery)
    power = battery.power
    last = len(prices) - 1
    cost = power * (ask - prices[0])
    gradient = 0.0
    low = -power
    for level in range(last + 1):
        price = prices[level]
        end = ends[level] if level < last else max(ends[level], 0.0)
        high = min(max(end, low), power)
        cost -= max(ask - price, 0.0) * (min(high, 0.0) - min(low, 0.0))
        cost -= max(bid - price, 0.0) * (max(high, 0.0) - max(low, 0.0))
        low = high
        rise = prices[level + 1] - price if level < last else math.inf
        if -math.inf < end < -power:  # the load goes beyond this level whatever the battery does
            cost += rise * (-power - end)
        if end < power and end == imports_from_kwh[level] + cap_kwh:
            worth = bid if end >= 0 else ask if end >= -power else math.inf
            gradient -= min(max(worth - price, 0.0), rise)
    return cost, gradient


@inline
def _limit_prices(value: float, battery: BatteryTraits) -> tuple[float, float]:
    """The most that the battery pays for a kWh at its terminals, and the least that it asks for one."""
    return value * battery.charge_efficiency, value * (1 / battery.discharge_efficiency) + battery.wear_per_kwh
