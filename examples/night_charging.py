"""A battery strategy. Load it with --plugin, and give a microgrid dispatch = "night-charging"."""

import numpy as np

from tieline.environment.site import Site
from tieline.runs import Scenario
from tieline.strategies.dispatch import BatteryPlan, dispatch_strategy


@dispatch_strategy("night-charging")
def night_charging(scenario: Scenario, site: Site, until_hour: int = 6) -> BatteryPlan:
    """Fills the battery from the grid after midnight, and uses it by day."""
    night = np.where(scenario.timeline.calendar["hour"] < until_hour, np.inf, 0.0)
    return BatteryPlan(cover_above_kw=night, draw_kw=night)
