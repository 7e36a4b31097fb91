"""Where a scenario's time series come from."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from .base import Amount, Number, Positive, Table


class SeriesSpec(Table):
    """A series in a file."""

    file: str | None = None
    """Path, relative to the scenario file."""
    column: str | None = None
    """Column to read. Needed where the file has more than one that fits."""
    unit: str | None = None
    """Unit of the numbers, such as `kW`, `MWh` (per step) or `W/kWp`."""
    timezone: str | None = None
    """Zone of the file's times, such as `UTC` or `Europe/Paris`."""


class LoadSpec(SeriesSpec):
    """A load: a file or a standard profile."""

    profile: str | None = None
    """A standard profile: `ieee-rts`, `bdew-household`, `bdew-business`, `bdew-farm` or `constant`."""
    peak_kw: Amount | None = None
    """Scale the load to this peak."""
    annual_kwh: Amount | None = None
    """Scale the load to this energy per year."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.profile is None):
            raise ValueError('give either "file" or "profile"')
        if self.peak_kw is not None and self.annual_kwh is not None:
            raise ValueError('give "peak_kw" or "annual_kwh", not both')
        if self.profile and self.peak_kw is None and self.annual_kwh is None:
            raise ValueError('a standard profile has no size of its own. Add "peak_kw" or "annual_kwh"')
        return self


class WeatherSpec(Table):
    """Weather: a file, or one of the typical years that ship with pvlib."""

    file: str | None = None
    """Path, relative to the scenario file."""
    sample: Literal["miami", "greensboro", "sand-point"] | None = None
    """A typical year from pvlib's data."""
    wind_height_m: Positive | None = None
    """Height of the wind measurement, where the file does not say."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.sample is None):
            raise ValueError('give either "file" or "sample"')
        return self


def _price_form(value: Any) -> str:
    if isinstance(value, dict | SeriesSpec):
        return "<series>"
    return "<hours>" if isinstance(value, list | tuple) else "<number>"


Price = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=24, max_length=24), Tag("<hours>")]
    | Annotated[SeriesSpec, Tag("<series>")],
    Discriminator(_price_form),
]
"""Per kWh: a number, 24 numbers by hour of day, or a series. Tags in angle brackets never show in errors."""
