"""The battery as an agent: its charge, and the strategy by which it acts."""

import math

import mesa

from ...environment.compiled import for_floats
from ...environment.components.battery import BatteryTraits, operate
from ...environment.errors import InputError
from ...environment.registry import user_fault
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...strategies.dispatch import Controller, Timing
from ...strategies.dispatch.plan import leeway, planned_wish, shared_position
from ...strategies.dispatch.registry import StepPlan, dispatch_of
from .assets import by_step


class BatteryAgent(mesa.Agent):
    """Charges and discharges as its strategy wishes, as far as its limits allow."""

    def __init__(self, model: mesa.Model, scenario: Scenario, site: Site) -> None:
        super().__init__(model)
        spec = site.spec.battery
        assert spec is not None
        self.site, self.capacity_kwh = site, spec.size
        self.traits = traits = BatteryTraits.of(spec, scenario.timeline.step_hours)
        self.reserve_kwh = spec.size * spec.min_soc
        self.usable_kwh, self.power_kwh = spec.size * traits.usable, spec.size * traits.power
        self.available_kwh = spec.size * traits.initial
        """What is stored above the reserve."""
        self.charge_kwh = self.discharge_kwh = 0.0
        self.strategy = strategy = dispatch_of(scenario, site)
        self.timing = strategy.timing if isinstance(strategy, StepPlan) else Timing.BEFORE_MARKET
        self.can_fail = site.battery_in_service is not None
        self._operate = for_floats(operate)
        self._available_before = self.available_kwh
        if isinstance(strategy, StepPlan):
            self._plan = [by_step(part) for part in strategy[:3]]

    @property
    def stored_kwh(self) -> float:
        return self.reserve_kwh + self.available_kwh

    @property
    def soc(self) -> float | None:
        return self.stored_kwh / self.capacity_kwh if self.capacity_kwh else None

    def derate(self, step: int) -> None:
        """Keep only the power of the units that work in this step."""
        assert self.site.battery_in_service is not None
        self.power_kwh = self.capacity_kwh * self.traits.power * float(self.site.battery_in_service[step])

    def act(self, step: int, surplus_kwh: float) -> None:
        """Answer the microgrid's surplus, which is negative for a shortfall."""
        wish = surplus_kwh if self.strategy is None else self._wish(step, surplus_kwh)
        self._carry_out(wish)

    def charge_less(self, kwh: float) -> None:
        """Take back a part of this step's charge, for which the energy did not come."""
        self.available_kwh = self._available_before
        self._carry_out(max(self.charge_kwh - kwh, 0.0))

    def _carry_out(self, wish: float) -> None:
        _, _, _, charging, discharging, retention = self.traits
        self._available_before = self.available_kwh
        self.charge_kwh, self.discharge_kwh, self.available_kwh = self._operate(
            wish, self.available_kwh, self.usable_kwh, self.power_kwh, charging, discharging, retention
        )
        if self.strategy is not None and isinstance(self.strategy, Controller):
            self.strategy.observe(self.available_kwh)

    def leeway(self, surplus_kwh: float) -> tuple[float, float, float]:
        """The surplus that it would leave to its microgrid, and how much more it could take and give."""
        efficiencies = self.traits.charge_efficiency, self.traits.discharge_efficiency
        return leeway(surplus_kwh, self.available_kwh, self.usable_kwh, self.power_kwh, *efficiencies)

    def shared_bid_kwh(self, surplus_kwh: float, imbalance: float, all_take: float, all_give: float) -> float:
        return shared_position(*self.leeway(surplus_kwh), imbalance, all_take, all_give)

    def _wish(self, step: int, surplus_kwh: float) -> float:
        if not isinstance(self.strategy, Controller):
            cover_above, draw, target = self._plan
            efficiency = self.traits.charge_efficiency
            return planned_wish(
                surplus_kwh, self.available_kwh, cover_above[step], draw[step], target[step], efficiency
            )
        try:
            wish = float(self.strategy.wish_kwh(step, surplus_kwh, self.available_kwh))
            if math.isnan(wish):
                raise ValueError("the wish is not a number")
        except Exception as error:
            raise InputError(f"microgrids.{self.site.name}.dispatch, in step {step}, {user_fault(error)}") from error
        return wish
