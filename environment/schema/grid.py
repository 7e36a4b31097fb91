"""The keys of the distribution grid."""

from typing import Literal

from .base import Amount
from .reliability import FallibleSpec
from .series import Price


class GridSpec(FallibleSpec):
    """The distribution operator's terms."""

    buy_price: Price = 0.28
    """What a microgrid pays per kWh: a number, 24 numbers by hour of day, or a series."""
    sell_price: Price = 0.10
    """What a microgrid is paid per kWh, in the same forms."""
    peak_charge: Amount = 0
    """Per kW of each calendar month's highest import."""
    co2_kg_per_kwh: Amount = 0.4
    """Emissions of imported energy."""
    outage_load: Literal["critical", "whole"] = "critical"
    """What must be served while the grid is down: each microgrid's `critical_share`, or (format 1) its `whole` load."""
