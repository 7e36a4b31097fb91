"""The least bill of one position and one battery behind a plain meter, and what more of either is worth.

The backward pass gives the bill, and its dual solution a marginal price for each step, `[step]`. Those prices are the
gradient of the bill in the surplus, and what the battery earns at them gives the gradient in its two sizes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.compiling import kernel
from ...environment.components.battery import BatteryTraits
from .backward_pass import TRANCHES_PER_STEP, Work, plan_under_caps
from .duals import marginal_price, next_value, rent_of_power
from .outlook import Outlook


class Margins(NamedTuple):
    """A bill and its gradient. The bill is convex, so the plane that they span lies below it everywhere."""

    bill: float
    prices: Floats
    """What a kWh more of surplus saves in each step."""
    per_usable: float
    """The change of the bill with a kWh more of usable capacity, which starts as full as the rest."""
    per_power: float


class OneMeter:
    """It buys and sells without limit, where `buy >= sell >= 0`. Its memory serves one thread."""

    def __init__(self, buy: Floats, sell: Floats) -> None:
        steps = len(buy)
        self._sell = sell
        self._spread = buy - sell
        ends_kwh = np.full((steps, 2), math.inf)
        no_caps = np.full((steps, 2), math.inf)
        prices = np.column_stack([sell, buy])
        no_window = np.zeros(steps, np.intp)
        self._outlook = Outlook(prices, ends_kwh, no_caps, np.zeros(steps), no_window, np.zeros(steps, bool))
        self._work = Work.new(steps, 2, TRANCHES_PER_STEP * steps)

    def bill(self, surplus: Floats, battery: BatteryTraits) -> float:
        """`surplus` is the plants' output less the load, in kWh for each step."""
        taken = self._plan(surplus, battery) - surplus if battery.usable > 0 < battery.power else -surplus
        return float(self._sell @ taken + self._spread @ np.maximum(taken, 0.0))

    def margins(self, surplus: Floats, battery: BatteryTraits) -> Margins:
        """The battery must have some capacity and power, however little."""
        bill = self.bill(surplus, battery)
        prices = np.empty(len(surplus))
        rent = _price_steps(self._outlook, battery, self._work.value_ranges, prices)
        # All that the battery earns at these prices is the rent of its power and of its capacity.
        return Margins(
            bill, prices, (float(prices @ self._work.flow_kwh) + rent * battery.power) / battery.usable, -rent
        )

    def _plan(self, surplus: Floats, battery: BatteryTraits) -> Floats:
        outlook = self._outlook
        outlook.preferred_kwh[:] = outlook.ends_kwh[:, 0] = surplus
        self._work = plan_under_caps(outlook, battery, np.array([math.inf]), self._work)
        return self._work.flow_kwh


@kernel
def _price_steps(outlook: Outlook, battery: BatteryTraits, value_ranges: Records, prices: Floats) -> float:
    """Fill in the marginal `prices` of the last plan, and return what a kWh more of power in every step earns."""
    rent = value = 0.0
    for step in range(len(prices)):
        value = next_value(value, battery, value_ranges[step])
        prices[step] = price = marginal_price(value, outlook.prices[step], outlook.ends_kwh[step], battery)
        rent += rent_of_power(value, price, battery)
    return rent
