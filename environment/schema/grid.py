"""The keys of the distribution grid."""

from typing import Any, Literal

from pydantic import field_validator

from .base import Amount
from .rate import Metering, RateSpec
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
    tariff: RateSpec | None = None
    """A utility's tariff, from a rate record or as keys. Its prices for energy take the place of `buy_price`."""
    metering: Metering | None = None
    """`net-billing` pays `sell_price`, or else the tariff's, for exports. Under `net-metering` they offset imports in
    the same band, also of later months. Default: the record's, or net billing."""
    holidays: str | list[str] | None = None
    """Days that tariffs count as Sundays: a country such as `"US"` or `"DE-BY"`, or dates such as `"12-25"`."""
    co2_kg_per_kwh: Price = 0.4
    """Emissions of imported energy, in any form of a price. A file's `unit` may be `g/kWh`, `kg/MWh` or `lb/MWh`."""
    outage_load: Literal["critical", "whole"] = "critical"
    """What must be served while the grid is down: each microgrid's `critical_share`, or its `whole` load."""

    @field_validator("co2_kg_per_kwh")
    @classmethod
    def _is_not_negative(cls, value: Any) -> Any:
        if isinstance(value, float) and value < 0:
            raise ValueError(f"must be 0 or more, not {value:g}")
        return value
