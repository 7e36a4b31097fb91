"""A load, a price or a plant's output from a file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..schema import SeriesSpec
from ..time.timeline import Kind, Series
from .assembly import Assembly, Column, Part, assemble
from .layouts import read_records, reading, sources
from .numbers import without_codes
from .plausibility import series_warnings
from .records import Records
from .table import find_name, plain
from .units import Unit, unit_in, unit_named

_NAMES = {
    "load": r"load|demand|consum|usage|import|verbrauch|bezug|\blast|conso",
    "price": r"price|preis|prix|precio|tariff|\b(rate|rrp|lmp|spot)\b",
    "pv": r"pv|solar|photovolt",
    "wind": r"wind|turbine",
}
_NOT_A_LOAD = r"export|generat|produc|feed|cost"
_STANDBY_SHARE = 0.02
"""A plant's own draw at rest, as a share of its peak, which counts as no output."""
_ABOVE_ANY_RATING = 1.5
_HIGHEST_PER_KWH, _LOWEST_PER_MWH = 3.0, 60.0
"""A price without a unit whose median lies between these may as well be in cents."""


def read_series(spec: SeriesSpec, kind: Kind, folder: Path) -> Series:
    """Load in kW, a price per kWh, or output per kW installed, on the file's own steps."""
    if spec.capacity_kw is not None and kind in ("load", "price"):
        raise InputError('"capacity_kw" is for the profile of a plant. Remove it.')
    notices: list[str] = []
    parts = []
    for name, path in sources(spec, folder).items():
        with reading(name, notices) as own:
            records = read_records(path, spec, kind, spec.column, own)
            parts.append(Part(name, records, {kind: _column(records, spec, kind, own)}))
    assembly = assemble(parts, spec, notices)
    series = replace(assembly.series[kind], longitude=parts[0].records.longitude)
    series = replace(series, notices=(*notices, *series.notices))
    if kind != "price" or spec.negative:
        series = _without_negatives(series, assembly, spec, kind)
    if kind in ("pv", "wind") and not parts[0].columns[kind].unit.per_kw:
        series = _of_one_kw(series)
    return replace(series, notices=(*series.notices, *series_warnings(series, kind)))


def with_step(series: Series, minutes: int) -> Series:
    """A series whose file does not settle its step, in steps of so many minutes. Any other stays as it is."""
    if not series.step_is_open:
        return series
    own, notices = series.timeline, series.notices
    if own.steps > 1:
        notice = f"its {own.steps:,} rows have no times, and are taken as steps of {minutes} minutes."
        notices = (*notices, f'{series.source}: {notice} Set "step_minutes" if not.')
    values = series.values * (own.step_minutes / minutes) if series.per_step else series.values
    timeline = replace(own, step_minutes=minutes)
    return replace(series, timeline=timeline, values=values, notices=notices, step_is_open=False)


def _column(records: Records, spec: SeriesSpec, kind: Kind, notices: list[str]) -> Column:
    every = records.columns | records.unusable
    name = _choose(records, kind, notices) if spec.column is None else find_name(spec.column, list(every))
    codes = records.codes.get(name) if spec.missing is None else spec.missing
    values = without_codes(every[name](), codes, kind == "price", name, notices)
    if np.isnan(values).all():
        raise InputError(f'"{name}" has no values. Set "column" to one that has.')
    stated = unit_in(records.units.get(name, ""), kind) or unit_in(name, kind)
    unit = unit_named(spec.unit, kind) if spec.unit is not None else stated
    if unit and stated and (unit.factor, unit.per_step) != (stated.factor, stated.per_step):
        notices.append(f'"{name}" is read in {unit.name}, as "unit" says, though the file says {stated.name}.')
    capacity = spec.capacity_kw or (records.capacity_kw if kind in ("pv", "wind") else None)
    if unit is None:
        unit = _assumed_unit(values, name, "load" if capacity else kind, notices)
    if capacity and not unit.per_kw:
        unit = unit._replace(factor=unit.factor / capacity, per_kw=True)
    elif spec.capacity_kw:
        raise InputError(f'"{name}" is per kW installed already ({unit.name}). Remove "capacity_kw".')
    return Column(name, values, unit)


def _choose(records: Records, kind: Kind, notices: list[str]) -> str:
    """The only column, or the only one whose name fits, or else the only one whose unit does."""
    names = list(records.columns)
    if not names:
        raise InputError("it has no column of numbers beside its times. Check that it is the right file.")
    spoilt = [name for name in records.unusable if re.search(_NAMES[kind], plain(name))]
    likely = kind in records.roles or any(re.search(_NAMES[kind], plain(n)) or _has_unit(n, kind) for n in names)
    if spoilt and not likely:
        raise InputError(f'"{spoilt[0]}" holds no numbers. Mend it, or set "column" to one of: {", ".join(names)}.')
    if kind in records.roles or len(names) == 1:
        return records.roles.get(kind, names[0])
    other = "|".join([*(words for one, words in _NAMES.items() if one != kind), *[_NOT_A_LOAD] * (kind == "load")])
    weather = [name for name in names if any(unit_in(name, what) for what in ("ghi", "wind_speed"))]
    fitting = [name for name in names if name not in weather and not re.search("speed|direction", plain(name))]
    named = [name for name in fitting if re.search(_NAMES[kind], plain(name))]
    measured = [name for name in fitting if _has_unit(name, kind) and not re.search(other, plain(name))]
    found = named or measured
    if len(found) != 1:
        choices = ", ".join(f'"{name}"' for name in (found or names)[:30])
        raise InputError(f'more than one column may be the {kind}. Set "column" to one of: {choices}.')
    notices.append(f'of its {len(names)} columns, "{found[0]}" is read as the {kind}. Set "column" if not.')
    return found[0]


def _has_unit(name: str, kind: Kind) -> bool:
    is_price = bool(re.search(r"(/|per.?)[km]wh", name.lower()))
    return unit_in(name, kind) is not None and is_price == (kind == "price")


def _assumed_unit(values: Floats, name: str, kind: Kind, notices: list[str]) -> Unit:
    if kind == "load":
        notices.append(f'"{name}" names no unit, and is taken as kW. Set "unit", or scale it with "annual_kwh".')
        return Unit("kW")
    if kind == "price":
        usual = float(np.nanmedian(np.abs(values)))
        if _HIGHEST_PER_KWH < usual < _LOWEST_PER_MWH:
            raise InputError(
                f'"{name}" names no unit, and prices around {usual:.3g} may be per MWh, per kWh or in cents. '
                'Set unit = "/MWh", "/kWh" or "c/kWh".'
            )
        unit = unit_named("/kWh" if usual <= _HIGHEST_PER_KWH else "/MWh", kind)
        notices.append(f'"{name}" names no unit. At about {usual:.3g}, it is taken as {unit.name}. Set "unit" if not.')
        return unit
    if (peak := np.nanmax(values)) > 2 * _ABOVE_ANY_RATING:
        raise InputError(
            f'"{name}" names no unit, and reaches {peak:g}, which is no output per kW. Set "unit", such as "W/kWp" '
            'or "%", or give the plant\'s "capacity_kw". A wind speed belongs under "weather".'
        )
    notices.append(f'"{name}" names no unit, and is taken as kW per kW installed. Set "unit" if not.')
    return Unit("kW/kW", per_kw=True)


def _without_negatives(series: Series, assembly: Assembly, spec: SeriesSpec, kind: Kind) -> Series:
    negative = np.flatnonzero(series.values < 0)
    if not len(negative):
        return series
    least = np.nanmin(series.values)
    place = assembly.place(negative[0], negative[0])
    found = f"{place}: the {kind} is negative here, and in {len(negative) - 1:,} more steps"
    if spec.negative or (kind != "load" and least >= -_STANDBY_SHARE * np.nanmax(series.values)):
        notice = f"{found}. These count as 0."
        return replace(series, values=np.maximum(series.values, 0.0), notices=(*series.notices, notice))
    cause = "A meter behind PV shows load less output: give the two apart" if kind == "load" else "Check its sign"
    fault = f'{found}. {cause}, or set negative = "zero", or list a code for no value in "missing".'
    return replace(series, faults=(*series.faults, fault))


def _of_one_kw(series: Series) -> Series:
    """Output in kW, of a plant whose size is not given."""
    peak = np.nanmax(series.values)
    if peak > _ABOVE_ANY_RATING:
        fault = f'its output reaches {peak:,.4g} kW, but a profile is per kW installed. Set "capacity_kw".'
        return replace(series, faults=(*series.faults, f"{series.source}: {fault}"))
    notice = f'{series.source}: its output is taken as that of 1 kW installed. Set "capacity_kw" if not.'
    return replace(series, notices=(*series.notices, notice))
