"""What the tables of well-known providers mean: their units, zones and places, which their columns do not show."""

import re
from collections.abc import Callable
from datetime import UTC
from itertools import pairwise

import numpy as np

from ..time.zones import DAY, HOUR, fixed_zone, solar_zone, zone_named, zone_with_offsets
from .arrow import matches
from .cells import Cells
from .dates import parse_times
from .numbers import header_number
from .records import Records, Stamps
from .table import CellTable, plain

_FIGURE = r"(-?\d+(?:[.,]\d+)?)"


def apply_provider(records: Records, table: CellTable) -> None:
    """Add what the provider's format says to the records, if the table is a provider's."""
    if records.stamps:
        for provider in _PROVIDERS:
            if layout := provider(records, records.stamps, table):
                records.layout = layout
                break
    if records.latitude is None:
        records.latitude = _stated(table, r"\blat(?:itude)?\b")
        records.longitude = _stated(table, r"\blon(?:gitude)?\b")


def without_other_tables(cells: Cells) -> Cells:
    """Open-Meteo puts several tables in one file, each under a header of its own. This keeps the longest."""
    if not any("utc_offset_seconds" in ",".join(cells.row(row)).lower() for row in range(min(len(cells), 5))):
        return cells
    headers = np.flatnonzero(matches(cells.column(0), "^(time|location_id)$"))
    headers = headers[headers > 0]
    if not len(headers):
        return cells
    ends = np.append(headers[1:], len(cells))
    longest = np.argmax(ends - headers)
    return cells.take(np.r_[: headers[0], headers[longest] : ends[longest]])


def _text_above(table: CellTable) -> str:
    return "\n".join((table.delimiter or ",").join(row) for row in table.above)


def _stated(table: CellTable, label: str) -> float | None:
    """The figure after a label in the lines above the table, or under it."""
    for name, text in _pairs(table).items():
        if re.fullmatch(label, name) and re.fullmatch(_FIGURE, text):
            return header_number(text, name)
    figure = r"(-?\d+(?:\.\d+)?)" if table.delimiter == "," else _FIGURE
    found = re.search(rf"{label}(?: ?\([^)]*\))*[\s\"':=,;]*{figure}", _text_above(table), re.IGNORECASE)
    return header_number(found[1], "figure") if found else None


def _pairs(table: CellTable) -> dict[str, str]:
    """The names and values of two rows above the header, of which the first names the latitude."""
    for names, values in pairwise(table.above):
        if {"latitude", "lat"} & set(map(plain, names[:-1])) and len(names) > 2:
            return dict(zip(map(plain, names), values, strict=False))
    return {}


def _column(records: Records, pattern: str) -> str | None:
    return next((name for name in records.columns if re.fullmatch(pattern, plain(name))), None)


def _give(records: Records, role: str, pattern: str, unit: str | None = None) -> None:
    if name := _column(records, pattern):
        records.roles[role] = name
        if unit:
            records.units[name] = unit


def _tmy3(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    station = next((row for row in table.above if len(row) >= 7 and re.fullmatch(_FIGURE, row[-1])), None)
    if not (station and _column(records, "etrn w m 2")):
        return None
    zone, records.latitude, records.longitude = (header_number(text, "place") for text in station[-4:-1])
    stamps.zone, stamps.ending, stamps.dates = fixed_zone(zone), True, "typical"
    for role, pattern in {"temp_air": "dry bulb c", "wind_speed": "wspd m s"}.items():
        _give(records, role, pattern)
    for role in ("ghi", "dni", "dhi"):
        _give(records, role, f"{role} w m 2")
    records.codes, records.wind_height_m = dict.fromkeys(records.columns, (-9900,)), 10
    return "TMY3"


def _sam(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    header = _pairs(table)
    zone = next((header[name] for name in ("time zone", "timezone", "tz") if name in header), None)
    if zone is None or "utc offset seconds" in header or not table.named("month", "number"):
        return None
    stamps.zone = fixed_zone(header_number(zone, "time zone"))
    stamps.sampled = bool(table.named("minute", "number"))
    records.units |= {name: header[key] for name in records.columns if (key := f"{plain(name)} units") in header}
    if "nsrdb" in header.get("source", "").lower():
        records.wind_height_m = 2  # its wind is that of MERRA-2, near the ground
        return "NSRDB"
    return "SAM CSV"


def _pvgis(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    if not _column(records, "g h|g i|gb i|h sun"):
        return None
    stamps.zone, stamps.ending = UTC, False
    for name in records.columns:
        records.units[name] = {"p": "W", "t2m": "C", "ws10m": "m/s"}.get(plain(name), "W/m2")
    if _column(records, "g h"):
        offset = _stated(table, "time offset")
        stamps.dates, records.sun_minutes = "typical", 0 if offset is None else offset * 60
        return "PVGIS typical year"
    stamps.sampled = True
    parts = [records.columns[name] for name in records.columns if plain(name) in ("gb i", "gd i", "gr i")]
    if len(parts) == 3:
        records.columns["G(i)"], records.units["G(i)"] = lambda: np.sum([read() for read in parts], axis=0), "W/m2"
    _give(records, "ghi" if _stated(table, "slope") == 0 else "poa", "g i")
    _give(records, "pv", "p")
    records.capacity_kw = _stated(table, "nominal power of the pv system")
    return "PVGIS hourly"


def _nasa_power(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    text = _text_above(table)
    if "nasa/power" not in text.lower():
        return None
    longitude = _stated(table, "longitude")
    in_utc = re.search(r"(?i)\bin utc\b", text) or longitude is None
    stamps.zone, stamps.ending = UTC if in_utc else solar_zone(longitude or 0), False
    for name in records.columns:
        if found := re.search(rf"(?im)^{'[ _]?'.join(plain(name).split())}\s.*\((.*)\)", text):
            records.units[name] = found[1]
    records.codes = dict.fromkeys(records.columns, (-999, -99))
    return "NASA POWER"


def _open_meteo(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    offset = _pairs(table).get("utc offset seconds")
    if offset is None:
        return None
    # One offset holds for the whole file, also where the zone that it names has summer time.
    stamps.zone, stamps.ending = fixed_zone(header_number(offset, "offset from UTC") / HOUR), False
    if "/" in (zone := _pairs(table).get("timezone", "")) and not stamps.in_utc:
        stamps.seconds, stamps.zone, stamps.in_utc = stamps.seconds - int(float(offset)), zone_named(zone), True
    for name, read in list(records.columns.items()):
        if re.search("radiation|irradiance", name.lower()):
            if "instant" in name.lower():
                records.sun_minutes = 0 if _column(records, "shortwave radiation w.*") is None else None
            else:  # the mean of the step before its time, unlike the other columns
                records.columns[name] = lambda read=read: np.roll(read(), -1)
    return "Open-Meteo"


def _ninja(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    local = table.named("local time", "time")
    if "renewables.ninja" not in _text_above(table).lower() and not (local and _column(records, "electricity")):
        return None
    if not stamps.in_utc:
        stamps.zone, stamps.in_utc, stamps.ending = UTC, True, False
        for name in local:
            clock = parse_times(table.columns[name], name, table.lines, None, [])
            if clock.days is not None and clock.seconds is not None:
                stamps.zone = zone_with_offsets(stamps.seconds, clock.days * DAY + clock.seconds - stamps.seconds)
    for role in ("pv", "wind"):
        _give(records, role, "electricity", "kW")
    parts = [records.columns[name] for name in records.columns if re.fullmatch("irradiance di.*", plain(name))]
    if len(parts) == 2:
        records.columns["irradiance"] = lambda: parts[0]() + parts[1]()
        _give(records, "poa", "irradiance", "kW/m2")
    records.capacity_kw, records.wind_height_m = _stated(table, r"\bcapacity"), _stated(table, r"\bheight")
    return "Renewables.ninja"


def _aemo(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    if not (table.named("settlementdate", "time", "number") and _column(records, "rrp|totaldemand")):
        return None
    stamps.zone, stamps.ending = fixed_zone(10), True  # market time has no summer time
    _give(records, "price", "rrp", "$/MWh")
    _give(records, "load", "totaldemand", "MW")
    records.codes = dict.fromkeys(records.columns, ())  # -999 is a real price here
    return "AEMO"


def _entso_e(records: Records, stamps: Stamps, table: CellTable) -> str | None:
    if not table.named("mtu.*|time (cet cest|eet eest|wet west)", "time"):
        return None
    _give(records, "price", "day ahead price.*")
    _give(records, "load", "actual total load.*")
    return "ENTSO-E"


_PROVIDERS: tuple[Callable[[Records, Stamps, CellTable], str | None], ...] = (
    _tmy3,
    _sam,
    _pvgis,
    _nasa_power,
    _open_meteo,
    _ninja,
    _aemo,
    _entso_e,
)
