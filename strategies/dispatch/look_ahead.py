"""`look-ahead`: batteries that follow a rolling linear programme."""

import numpy as np

from ...environment.arrays import Floats
from ...environment.components.battery import BatteryTraits
from ...environment.errors import InputError
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...environment.scenario.sizes import PV, WIND, given_sizes
from .demand_response import response_plan
from .registry import Controller, dispatch_strategy

_ROUNDING = 1e-6


@dispatch_strategy("look-ahead")
class LookAhead(Controller):
    """Plans by a linear programme, on a perfect forecast or on yesterday's course.

    All such batteries with the same options plan together, for the least cost of their part of the network.
    """

    def __init__(
        self, scenario: Scenario, site: Site, forecast: str = "perfect", horizon_hours: int = 48, replan_hours: int = 0
    ) -> None:
        super().__init__(scenario, site)
        if forecast not in ("perfect", "persistence"):
            raise InputError(f'forecast must be "perfect" or "persistence", not "{forecast}".')
        replan_hours = replan_hours or min(24, (horizon_hours + 1) // 2)
        if not 1 <= replan_hours <= horizon_hours <= 8784:
            raise InputError("replan_hours must be 1 or more, and horizon_hours from that to 8784.")
        self.options = forecast, horizon_hours, replan_hours
        self.planner: Planner | None = None

    def join(self, others: list[Controller]) -> None:
        if self.planner is None:
            group = next(names for names in self.scenario.network.groups if self.site.name in names)
            alike = [each for each in others if isinstance(each, LookAhead) and each.options == self.options]
            members = [each for each in alike if each.site.name in group]
            planner = Planner(self.scenario.only(group), [each.site.name for each in members], *self.options)
            for member in members:
                member.planner = planner

    def wish_kwh(self, step: int, surplus_kwh: float, available_kwh: float) -> float:
        """The plan, bent to what really happens. With a perfect forecast that is the plan itself."""
        assert self.planner is not None
        wish, position = self.planner.planned(self.site.name, step)
        if abs(position) < _ROUNDING:
            return surplus_kwh
        if position < 0:
            return max(wish, surplus_kwh)
        return min(wish, max(surplus_kwh, 0.0)) if wish >= 0 else surplus_kwh - position

    def observe(self, available_kwh: float) -> None:
        assert self.planner is not None
        self.planner.available[self.site.name] = available_kwh


class Planner:
    """Plans the named batteries of a group of joined microgrids. It takes any other batteries to be idle."""

    def __init__(self, part: Scenario, names: list[str], forecast: str, horizon_hours: int, replan_hours: int) -> None:
        from ..linear.window import Window

        timeline, self.names = part.timeline, sorted(names)
        self.day = 1440 // timeline.step_minutes
        self.length = min(horizon_hours * 60 // timeline.step_minutes, timeline.steps)
        self.interval = replan_hours * 60 // timeline.step_minutes
        self.perfect = forecast == "perfect"
        self.surplus = _surplus_kwh(part)
        self.rows = [part.names.index(name) for name in self.names]
        self.available = {}
        for name, row in zip(self.names, self.rows, strict=True):
            battery = part.sites[row].spec.battery
            assert battery is not None
            self.available[name] = battery.size * BatteryTraits.of(battery, timeline.step_hours).initial
        self.window = Window(part, self.rows, self.length)
        self._first = -1
        self._plans: dict[str, list[tuple[float, float]]] = {}

    def planned(self, name: str, step: int) -> tuple[float, float]:
        """The charge planned for a step, negative for discharge, and the surplus expected after it."""
        first = step - step % self.interval
        if first != self._first:
            self._plan_from(first)
        return self._plans[name][step - first]

    def _plan_from(self, first: int) -> None:
        self._first, ahead = first, np.arange(self.length)
        if not self.perfect and first < self.day:  # with no yesterday to go by, it acts as local-first
            self._plans = {name: [(0.0, 0.0)] * self.length for name in self.names}
            return
        known = first + ahead if self.perfect else first - self.day + ahead % self.day
        surplus = self.surplus.take(known, axis=1, mode="clip")
        wishes = self.window.best_wishes(first, surplus, [self.available[name] for name in self.names])
        for name, wish, left in zip(self.names, wishes, surplus[self.rows] - wishes, strict=True):
            self._plans[name] = list(zip(wish.tolist(), left.tolist(), strict=True))


def _surplus_kwh(scenario: Scenario) -> Floats:
    """Output less load, as `[microgrid, step]`."""
    hours, sizes, rows = scenario.timeline.step_hours, given_sizes(scenario.sites), []
    for site, pv, wind in zip(scenario.sites, sizes[PV], sizes[WIND], strict=True):
        plan = response_plan(site, scenario.timeline)
        rows.append(
            (pv * site.pv_per_kw + wind * site.wind_per_kw) * hours - (plan.load if plan else site.load_kw * hours)
        )
    return np.array(rows)
