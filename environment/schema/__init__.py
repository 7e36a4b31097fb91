"""The tables that scenarios are made of: one source for validation, defaults, units and the reference manual."""

from ..moved import names_that_left
from .costs import CostSpec
from .market import MarketSpec
from .series import LoadSpec, Price, SeriesSpec, WeatherSpec
from .sizes import AssetSpec
from .validation import validate

__all__ = [
    "AssetSpec",
    "CostSpec",
    "LoadSpec",
    "MarketSpec",
    "Price",
    "SeriesSpec",
    "WeatherSpec",
    "validate",
]

__getattr__ = names_that_left(__name__)
