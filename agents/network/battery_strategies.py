"""When a microgrid's batteries act, and what they are asked for. Each strategy has a turn before the market and after.

A *position* is the microgrid's surplus, or if negative its shortfall, after what the batteries have done so far.
"""

import math

from ...environment.errors import InputError
from ...environment.registry import user_fault
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...strategies.dispatch import Controller, Timing
from ...strategies.dispatch.plan import planned_request
from ...strategies.dispatch.registry import StepPlan, dispatch_of
from ...strategies.dispatch.storage_value import StoragePlan, Valuation
from .storage import Storage


class BatteryStrategy:
    """`local-first`: they store the microgrid's own surplus, and cover its own shortfall."""

    waits = False
    """They act after the market, on what the trades leave."""
    shares = False
    """They also bid for their part of the market's imbalance."""
    has_storage_value = False

    def __init__(self, storage: Storage) -> None:
        self.storage = storage

    def request_kwh(self, step: int, surplus_kwh: float) -> float:
        """What to charge at this surplus, or if negative to discharge."""
        return surplus_kwh

    def before_market(self, step: int, surplus_kwh: float) -> float:
        """Returns the position to bid for."""
        if self.waits:
            return surplus_kwh
        return self.storage.act(step, self.request_kwh(step, surplus_kwh), surplus_kwh)

    def after_market(self, step: int, position_kwh: float, traded_kwh: float, limit_kwh: float) -> float:
        """Returns the position, of which `traded_kwh` are sold. The grid can bring `limit_kwh`."""
        if not self.waits:
            return position_kwh
        return self.storage.act(step, self.request_kwh(step, position_kwh - traded_kwh), position_kwh)

    def give_way(self, kwh: float) -> float:
        """Take back up to so much of the step's charge, or if negative of its discharge. Returns how much."""
        return self.storage.give_way(kwh)


class ByRuleOfThumb(BatteryStrategy):
    """They follow a `BatteryPlan`, such as that of `time-of-use` or `market-first`."""

    def __init__(self, storage: Storage, plan: StepPlan) -> None:
        super().__init__(storage)
        self.plan = plan
        self.waits = plan.timing != Timing.BEFORE_MARKET
        self.shares = plan.timing == Timing.IN_MARKET

    def request_kwh(self, step: int, surplus_kwh: float) -> float:
        plan = self.plan
        return planned_request(
            surplus_kwh,
            self.storage.available_kwh,
            plan.cover_above.item(step),
            plan.draw.item(step),
            plan.target.item(step),
            plan.charge_efficiency,
        )


class ByController(BatteryStrategy):
    """A `Controller` decides step by step, such as that of `look-ahead`, or a user's."""

    def __init__(self, storage: Storage, controller: Controller, microgrid: str) -> None:
        super().__init__(storage)
        self._place = f"microgrids.{microgrid}.dispatch"
        self.controller = controller

    def request_kwh(self, step: int, surplus_kwh: float) -> float:
        try:
            kwh = float(self.controller.wish_kwh(step, surplus_kwh, self.storage.available_kwh))
            if math.isnan(kwh):
                raise ValueError("the wish is not a number")
        except Exception as error:
            raise InputError(f"{self._place}, in step {step}, {user_fault(error)}") from error
        return kwh

    def before_market(self, step: int, surplus_kwh: float) -> float:
        position_kwh = super().before_market(step, surplus_kwh)
        self.controller.observe(self.storage.available_kwh)
        return position_kwh

    def after_market(self, step: int, position_kwh: float, traded_kwh: float, limit_kwh: float) -> float:
        """It may bid for more than the grid can bring. What peers do not bring either is not taken from the load."""
        missing_kwh = traded_kwh - position_kwh - limit_kwh
        return position_kwh + self.give_way(missing_kwh) if missing_kwh > 0 else position_kwh

    def give_way(self, kwh: float) -> float:
        if given_up_kwh := super().give_way(kwh):
            self.controller.observe(self.storage.available_kwh)
        return given_up_kwh


class ByValue(BatteryStrategy):
    """They have a storage value, by which the order of merit decides for them when the trades are known."""

    has_storage_value = True

    def __init__(self, storage: Storage, valuation: Valuation) -> None:
        super().__init__(storage)
        self.valuation = valuation
        self.plan: StoragePlan | None = None
        """There is none while the batteries have no size."""

    def request_kwh(self, step: int, surplus_kwh: float) -> float:
        return self.plan.flow_kwh.item(step) if self.plan else 0.0

    def before_market(self, step: int, surplus_kwh: float) -> float:
        return surplus_kwh


def battery_strategy(scenario: Scenario, site: Site, storage: Storage) -> BatteryStrategy:
    """The one that the microgrid's `dispatch` names."""
    match dispatch_of(scenario, site):
        case StepPlan() as plan:
            return ByRuleOfThumb(storage, plan)
        case Controller() as controller:
            return ByController(storage, controller, site.name)
        case Valuation() as valuation:
            return ByValue(storage, valuation)
        case _:
            return BatteryStrategy(storage)
