"""Where a scenario's time series come from."""

import os
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    StrictBool,
    Tag,
    model_validator,
)

from .base import Amount, Number, Positive, Spec
from .memory import InMemory, is_data
from .tariff import TariffSpec
from .time import LocalTime, ZoneName

Quantity = Literal["ghi", "dni", "dhi", "bhi", "poa", "temp_air", "wind_speed"]


def _paths(value: Any) -> Any:
    paths = [*value] if isinstance(value, list | tuple) else [value]
    if not paths or not all(isinstance(path, str | os.PathLike) and os.fspath(path) for path in paths):
        raise ValueError("must be a path in quotes, or a list of them")
    return [os.fspath(path) for path in paths] if isinstance(value, list | tuple) else os.fspath(value)


def _entries(value: Any) -> Any:
    entries = [*value] if isinstance(value, list | tuple) else [value]
    if not entries or not all(isinstance(entry, str | int | np.integer) for entry in entries):
        raise ValueError("must be a text in quotes, a whole number, or a list of them")
    entries = [int(entry) if isinstance(entry, np.integer) else entry for entry in entries]
    return entries if isinstance(value, list | tuple) else entries[0]


def _names(value: Any) -> Any:
    names = [*value] if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError("must be a name in quotes, or a list of them")
    return names if isinstance(value, list | tuple) else value


Data = Annotated[
    Any,
    BeforeValidator(lambda value: value if isinstance(value, InMemory) else InMemory(value)),
    PlainSerializer(repr, when_used="json-unless-none"),
]


class SourceSpec(Spec):
    """A file or a table from Python, and how to read it where it does not say so itself."""

    file: Annotated[str | list[str], BeforeValidator(_paths)] | None = None
    """Path, relative to the scenario file. A list, or a pattern with `*`, joins several files."""
    data: Data | None = None
    """In place of a file: a list of numbers or, from Python, a DataFrame, Series or array."""
    sheet: str | None = None
    """Sheet of a workbook. Needed where more than one holds data."""
    where: dict[str, Annotated[Any, BeforeValidator(_entries)]] | None = None
    """Keep only the rows with these entries, such as `{ meter = "A" }`. The rows of a list's entries add up."""
    timezone: ZoneName | None = None
    """Zone of the file's times, such as `UTC`, `UTC+10` or `Europe/Paris`. Default: the file's, or the local clock."""
    force_timezone: StrictBool | None = None
    """Read the times as being in `timezone`, even if the file states another zone."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time marks the start or the end of its step."""
    day_first: bool | None = None
    """Whether 03/04/2025 is 3 April."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    start: LocalTime | None = None
    """Time of the first row, for rows without dates. Default: 1 January."""
    step_minutes: Annotated[int, Field(ge=1, le=60, strict=True)] | None = None
    """Length of a row's step. Default: from the times, or from the number of rows in a year."""
    missing: list[Number] | None = None
    """The numbers that mean "no value", in place of the usual codes such as -999."""
    gaps: Literal["typical", "interpolate", "zero"] | None = None
    """How to fill gaps. Default: those of up to 3 hours are interpolated, and longer ones stop the run."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            return {"file": value}
        return {"data": value} if is_data(value) else value

    @model_validator(mode="after")
    def _zone_to_force(self) -> Self:
        if self.force_timezone and self.timezone is None:
            raise ValueError('"force_timezone" needs "timezone". Add it')
        return self

    def _needs_one_of(self, *keys: str) -> None:
        given = [key for key in (*keys, "data") if getattr(self, key) is not None]
        if len(given) != 1:
            names = " or ".join(f'"{key}"' for key in given or keys)
            raise ValueError(f"give either {names}" if " or " in names else f"the key {names} is missing. Add it")

    def _reads_nothing(self, instead: str, *keys: str) -> None:
        for key in (*SourceSpec.model_fields, *keys):
            if getattr(self, instead) is not None and getattr(self, key) is not None:
                raise ValueError(f'"{key}" is for a file, and has no effect on a "{instead}". Remove it')


class SeriesSpec(SourceSpec):
    """A series in a file."""

    column: Annotated[str | list[str], BeforeValidator(_names)] | None = None
    """Column, or channel of a meter, to read; a list adds up. Default: the one that fits, or a meter's registers."""
    counter: StrictBool | None = None
    """Whether the numbers are a counter's readings, whose differences are the energy. Default: as they look."""
    unit: str | None = None
    """Unit of the numbers, such as `kW`, `MWh` (per step), `W/kWp` or `EUR/MWh`. Default: the file's."""
    capacity_kw: Positive | None = None
    """For a profile of PV or wind in kW or kWh: the size of the plant that was measured."""
    negative: Literal["zero"] | None = None
    """Count negative values as 0. Without it, a negative load or output stops the run."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._needs_one_of("file")
        return self


class PriceSeriesSpec(SeriesSpec):
    """Prices in a file. What counts is (the file's price + `adder`) × `factor`."""

    adder: Number = 0
    """Added to each price, per kWh whatever the file's unit: fees and levies on top of a spot price."""
    factor: Number = 1
    """Multiplies the sum, such as 1.19 for VAT of 19 %."""

    @model_validator(mode="before")
    @classmethod
    def _from_any_series(cls, value: Any) -> Any:
        return {key: getattr(value, key) for key in value.model_fields_set} if type(value) is SeriesSpec else value


class SameFileSpec(SeriesSpec):
    """A second series in a meter's file."""


class BesideSpec(SeriesSpec):
    """A series that goes with a meter's: in a file of its own or, without `file`, in the meter's."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.capacity_kw is not None:
            raise ValueError('"capacity_kw" has no effect here, where the output counts as it is. Remove it')
        if self.file is not None:
            self._needs_one_of("file")
        return self

    def within(self, meter: SeriesSpec) -> SeriesSpec:
        """With the meter's keys for those that it lacks, if it shares the meter's file."""
        if self.file is not None or self.data is not None:
            return self
        keys = {key: getattr(meter, key) for key in (*SourceSpec.model_fields, "unit", "counter")}
        return SameFileSpec.model_construct(**keys | {key: value for key, value in self if value is not None})


def _flag_or_table(value: Any) -> str:
    return "<flag>" if isinstance(value, bool) else "<series>"


class MeterSpec(SeriesSpec):
    """A load in a file."""

    behind_pv: (
        Annotated[
            Annotated[bool, Tag("<flag>")] | Annotated[BesideSpec, Tag("<series>")], Discriminator(_flag_or_table)
        ]
        | None
    ) = None
    """The output of PV behind the meter, which is added to import less export. `true` takes the existing PV's."""
    export: (
        Annotated[
            Annotated[Literal[False], Tag("<flag>")] | Annotated[BesideSpec, Tag("<series>")],
            Discriminator(_flag_or_table),
        ]
        | None
    ) = None
    """With `behind_pv`: the meter's export, or `false` for none. Default: the column or channel that is named so."""
    guess_unit: StrictBool = False
    """Take a load finer than an hour as kW where nothing gives its unit, in place of stopping."""

    @model_validator(mode="after")
    def _export_has_an_effect(self) -> Self:
        if self.export is not None and not self.behind_pv:
            raise ValueError('"export" has no effect without "behind_pv". Add that, or remove it')
        return self


def _all_filled_in(months: Any) -> Any:
    if isinstance(months, list) and "" in months:
        raise ValueError("fill in all twelve months")
    return months


class LoadSpec(MeterSpec):
    """A load: a file or a standard profile."""

    profile: str | None = None
    """A standard profile: `ieee-rts`, `bdew-household`, `bdew-business`, `bdew-farm` or `constant`."""
    peak_kw: Amount | None = None
    """Scale the load to this peak."""
    annual_kwh: Amount | None = None
    """Scale the load to this energy per year."""
    monthly_kwh: (
        Annotated[list[Amount], Field(min_length=12, max_length=12), BeforeValidator(_all_filled_in)] | None
    ) = None
    """Twelve monthly bills, from January. They scale a `profile`, or complete a file of less than a year."""
    complete_with: str | None = None
    """A standard profile that completes a file of less than a year, at the level of what was measured."""
    align_by: Literal["weekday", "date"] = "weekday"
    """What a load from another year, or without dates, keeps on the horizon."""

    @property
    def is_scaled(self) -> bool:
        return self.peak_kw is not None or self.annual_kwh is not None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._needs_one_of("file", "profile")
        self._reads_nothing("profile", *SeriesSpec.model_fields, "behind_pv")
        if self.profile and (unused := {"align_by", "guess_unit", "complete_with"} & self.model_fields_set):
            raise ValueError(f'"{min(unused)}" is for a file, and has no effect on a "profile". Remove it')
        if self.peak_kw is not None and self.annual_kwh is not None:
            raise ValueError('give "peak_kw" or "annual_kwh", not both')
        if self.monthly_kwh and self.is_scaled:
            raise ValueError('"monthly_kwh" sets the size already. Remove "peak_kw" or "annual_kwh"')
        if self.behind_pv and (self.monthly_kwh or self.complete_with):
            raise ValueError('a meter "behind_pv" cannot be completed. Give a whole year')
        if self.profile and not (self.is_scaled or self.monthly_kwh):
            raise ValueError('a standard profile has no size of its own. Add "peak_kw", "annual_kwh" or "monthly_kwh"')
        return self


class WeatherSpec(SourceSpec):
    """Weather: a file, or one of the typical years that ship with pvlib."""

    sample: Literal["miami", "greensboro", "sand-point"] | None = None
    """A typical year from pvlib's data."""
    columns: dict[Quantity, str] | None = None
    """The columns of `ghi`, `dni`, `dhi`, `bhi`, `poa`, `temp_air` and `wind_speed`, where names do not tell."""
    units: dict[Quantity, str] | None = None
    """Their units, such as `{ wind_speed = "km/h" }`. Default: the file's, or W/m², °C and m/s."""
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Degrees north, where the file does not say."""
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Degrees east, where the file does not say."""
    sun_shift_minutes: Annotated[Number, Field(ge=-720, le=720)] | None = None
    """How much later than its times say the irradiance was taken. Default: as the irradiance itself shows."""
    wind_height_m: Positive | None = None
    """Height of the wind measurement. Of a file with several heights, it picks one. Default: the file's, or 10."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._needs_one_of("file", "sample")
        self._reads_nothing("sample")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError('give both "latitude" and "longitude", or neither')
        return self


def _price_form(value: Any) -> str:
    if isinstance(value, TariffSpec) or (isinstance(value, dict) and {"periods", "default"} & set(value)):
        return "<tariff>"
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.shape == (24,)):
        return "<hours>"
    return "<series>" if isinstance(value, dict | SeriesSpec) or is_data(value) else "<number>"


Price = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=24, max_length=24), Tag("<hours>")]
    | Annotated[TariffSpec, Tag("<tariff>")]
    | Annotated[PriceSeriesSpec, Tag("<series>")],
    Discriminator(_price_form),
]
"""Per kWh: a number, 24 numbers by hour of day, a tariff, or a series. Tags in angle brackets never show in errors."""
