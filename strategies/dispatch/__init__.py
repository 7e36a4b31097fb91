"""How a microgrid uses its battery."""

from . import by_merit as by_merit
from . import look_ahead as look_ahead
from . import rules_of_thumb as rules_of_thumb
from .plan import BatteryPlan, Timing
from .registry import DISPATCH, Controller, dispatch_strategy

__all__ = ["DISPATCH", "BatteryPlan", "Controller", "Timing", "dispatch_strategy"]
