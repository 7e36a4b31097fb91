"""The scenario schema: one source for validation, defaults, units and the reference manual."""

from .assets import AssetSpec, BatterySpec, CostSpec, GeneratorSpec, PvSpec, WindSpec
from .market import MarketSpec
from .scenario import FORMAT, MicrogridSpec, ScenarioSpec, TieLineSpec
from .series import LoadSpec, Price, SeriesSpec, WeatherSpec
from .validation import validate

__all__ = [
    "FORMAT",
    "AssetSpec",
    "BatterySpec",
    "CostSpec",
    "GeneratorSpec",
    "LoadSpec",
    "MarketSpec",
    "MicrogridSpec",
    "Price",
    "PvSpec",
    "ScenarioSpec",
    "SeriesSpec",
    "TieLineSpec",
    "WeatherSpec",
    "WindSpec",
    "validate",
]
