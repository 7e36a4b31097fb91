"""The tables that scenarios are made of: one source for validation, defaults, units and the reference manual."""

from ..moved import names_that_left
from .assets import AssetSpec, BatterySpec, CostSpec, GeneratorSpec, PvSpec, WindSpec
from .market import MarketSpec
from .series import LoadSpec, Price, SeriesSpec, WeatherSpec
from .validation import validate

__all__ = [
    "AssetSpec",
    "BatterySpec",
    "CostSpec",
    "GeneratorSpec",
    "LoadSpec",
    "MarketSpec",
    "Price",
    "PvSpec",
    "SeriesSpec",
    "WeatherSpec",
    "WindSpec",
    "validate",
]

__getattr__ = names_that_left(__name__)
