"""Finding the time of each row of a table, in one column or spread over several."""

import re
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError
from ..time.zones import DAY, HOUR, fixed_zone, zone_named, zone_with_offsets
from .arrow import Integers, Texts, pa, pc
from .dates import Times, parse_times, split_spans
from .files import LineError
from .numbers import parse_numbers
from .records import Stamps
from .table import CellTable, plain

_ENDING = r"\b(end(e|ing|time|date)?|he|bis|to|until)\b|(hour|interval|period)end|settlement ?date"
_STARTING = r"start|begin|\b(from|von)\b"
_TIME_NAME = r"(\w+ )?(date ?time|time ?stamp|time|date|datum|zeit|epoch|unix|ts|start|day)( \w+){0,2}"
_PARTS = {
    "year": "year|yr|yyyy|jahr",
    "month": "month|mo|mon|mm|monat",
    "day": "day|dy|dd|tag",
    "hour": "(hour|hr|hh|he|stunde|time)( ?(ending|beginning|of day|utc|lst))?",
    "minute": "minutes?|min|mn",
    "period": "(settlement |trading )?(period|interval)",
}
_HEADER_ZONES = {"cet cest": "Europe/Berlin", "eet eest": "Europe/Helsinki", "wet west": "Europe/Lisbon"}
_EXCEL_EPOCH_DAYS = 25_569
_SUNDAY = 3
"""Days after 1 January 1970."""


def find_stamps(table: CellTable, day_first: bool | None, notices: list[str]) -> tuple[Stamps | None, list[str]]:
    """The rows' times if the table has any, and the columns that hold them."""
    parts = {part: names[0] for part, pattern in _PARTS.items() if (names := table.named(pattern, "number"))}
    names = sorted(table.named(".*", "time"), key=lambda name: bool(re.search(_ENDING, plain(name))))
    used, lengths = [*names, *parts.values()], None
    if {"month", "day"} <= set(parts) and not names:
        name, times = parts["day"], _from_parts(table, parts, notices)
    elif counted := None if names else _from_counts(table, notices):
        name, times = counted
        used.append(name)
    elif names:
        name, times, lengths = _from_texts(table, names, day_first, notices)
    elif {"hour", "minute"} <= set(parts):
        name, times = parts["hour"], Times(None, _from_hours(table, parts, None, notices)[0], None)
    else:
        return None, used
    ending = None
    if times.days is not None and (times.seconds is None or not times.seconds.any()):
        column = parts.get("hour") or parts.get("period")
        if column and column != name:
            seconds, ending = _from_hours(table, parts, times.days, notices)
            name, times = column, times._replace(seconds=seconds)
    stamps = _stamps(times, table, name)
    stamps.lengths = lengths
    if lengths is not None or re.search(_STARTING, plain(name)):
        stamps.ending = False
    elif ending or re.search(_ENDING, plain(name)) or _ends_at_24(times, stamps):
        stamps.ending = True
    return stamps, used


def _ends_at_24(times: Times, stamps: Stamps) -> bool:
    """24:00 marks the end of a step, unless the rows begin at midnight."""
    return times.seconds is not None and times.seconds.max() == DAY and bool(stamps.seconds.min() % DAY)


def _from_texts(
    table: CellTable, names: list[str], day_first: bool | None, notices: list[str]
) -> tuple[str, Times, Integers | None]:
    """The first column with a date, joined to the first with a time of day if it has none of its own."""

    def parse(name: str) -> tuple[str, Times, Integers | None]:
        starts, ends = split_spans(table.columns[name])
        times = parse_times(starts, name, table.lines, day_first, notices)
        if ends is None or times.seconds is None:
            return name, times, None
        # Only the minutes count: across a clock change the hours of a span mislead.
        finish = parse_times(ends, name, table.lines, day_first if day_first is not None else _order(ends), []).seconds
        if finish is None or np.median((finish - times.seconds) % DAY) > HOUR:
            return name, times, None
        return name, times, (finish - times.seconds - 1) % HOUR + 1

    def has(name: str, pattern: str) -> bool:
        return any(re.search(pattern, text) for text in table.columns[name][:3].to_pylist())

    clocks = [name for name in names if has(name, r"(?i)^'?\d\d?(:\d\d| ?[ap]m)")]
    dates = [name for name in names if name not in clocks]
    exact = [name for name in dates if has(name, r":\d\d ?([+-]\d\d:?\d\d|Z)$")]
    local = [name for name in exact if not has(name, r"(00:?00|Z)$") and not re.search(_ENDING, plain(name))]
    in_utc = [name for name in dates if "utc" in plain(name).split() and has(name, r"\d:\d\d")]
    if not dates and (counted := _from_counts(table, notices)):
        name, times, lengths = *counted, None
    else:
        name, times, lengths = parse([*local, *exact, *in_utc, *dates, *clocks][0])
    others = [other for other in (*clocks, *dates) if other != name and has(other, r"(?i)\d:\d\d|\d ?[ap]m")]
    if times.days is not None and others and (times.seconds is None or not times.seconds.any()):
        name, clock, lengths = parse(others[0])
        times = clock if clock.days is not None else times._replace(seconds=clock.seconds, offsets=clock.offsets)
    return name, times, lengths


def _order(texts: Texts) -> bool:
    """An order of day and month in which these dates can be read."""
    return not pc.any(pc.match_substring_regex(texts, r"^\d\d?[-/.](1[3-9]|[23]\d)[-/.]")).as_py()


def _numbers(table: CellTable, name: str, notices: list[str]) -> np.ndarray:
    values = parse_numbers(table.columns[name], name, table.lines, table.delimiter, None, [], notices)
    if np.isnan(values).any():
        raise LineError(table.lines[np.argmax(np.isnan(values))], f'"{name}" is empty. Fill it, or delete the row.')
    return values


def _from_parts(table: CellTable, parts: dict[str, str], notices: list[str]) -> Times:
    """Columns of year, month and day."""
    order = ("year", "month", "day") if "year" in parts else ("day", "month")
    numbers = [_numbers(table, parts[part], notices).clip(0, 9999).astype(np.int64) for part in order]
    if "year" in parts:
        numbers[0] = np.where(numbers[0] < 100, numbers[0] + np.where(numbers[0] < 69, 2000, 1900), numbers[0])
    dates = pc.binary_join_element_wise(*(pa.array(part).cast(pa.string()) for part in numbers), "/")
    return parse_times(dates, parts["day"], table.lines, True, notices)


def _from_counts(table: CellTable, notices: list[str]) -> tuple[str, Times] | None:
    """Times as plain numbers: 20250403, 202504031330, a spreadsheet's days, or seconds since 1970."""
    first = list(table.columns)[:1] if len(table.columns) > 1 and not table.has_header else []
    for name in [*table.named(_TIME_NAME, "number"), *(name for name in first if table.kinds[name] == "number")]:
        values = _numbers(table, name, notices)
        low, high = values.min(), values.max()
        for digits in (0, 2, 4, 6):
            if low >= 19_000_101 * 10**digits and high <= 21_001_231 * 10**digits + 240_000:
                pattern = rf"^(\d{{8}})(\d{{{digits}}}).*$"
                texts = pc.replace_substring_regex(table.columns[name], pattern, r"\1 \2" if digits else r"\1")
                return name, parse_times(texts, name, table.lines, None, notices)
        if low > 25_000 and high < 75_000 and name not in first:
            seconds = np.rint((values - _EXCEL_EPOCH_DAYS) * DAY).astype(np.int64)
            return name, Times(seconds // DAY, seconds % DAY, None)
        for per_second in (1, 1000):
            if low > 3e8 * per_second and high < 4e9 * per_second:
                seconds = np.rint(values / per_second).astype(np.int64)
                return name, Times(seconds // DAY, seconds % DAY, np.zeros_like(seconds))
    return None


def _from_hours(
    table: CellTable, parts: dict[str, str], days: Integers | None, notices: list[str]
) -> tuple[Integers, bool | None]:
    """Seconds since midnight from hours (0 to 23, 1 to 24, or 1330) or numbered periods, and whether they are ends."""
    name = parts.get("hour") or parts["period"]
    values = _numbers(table, name, notices)
    if "hour" not in parts:
        count = min((24, 48, 96, 288), key=lambda count: abs(count - values.max()))
        seconds, ending = values * (DAY / count), values.min() > 0
    elif values.max() >= 100 and (values % 100 < 60).all():
        seconds, ending = values // 100 * HOUR + values % 100 * 60, False
    else:
        minutes = _numbers(table, parts["minute"], notices) if "minute" in parts else 0
        hours = values if days is None else _by_the_clock(values, days)
        seconds, ending = hours * HOUR + minutes * 60, False
    wrong = (seconds < 0) | (seconds > DAY)
    if wrong.any():
        raise LineError(
            table.lines[np.argmax(wrong)],
            f'{values[np.argmax(wrong)]:g} in "{name}" is beyond a day of 24 hours. Give times by the clock.',
        )
    return np.rint(seconds).astype(np.int64), bool(ending) or None


def _by_the_clock(hours: np.ndarray, days: Integers) -> np.ndarray:
    """Hours that are counted from 1 to 23 or 25 on the Sunday of a clock change, as the hours that they end."""
    hours = hours.copy()
    for day in np.unique(days[days % 7 == _SUNDAY]):
        rows = np.flatnonzero(days == day)
        if len(rows) in (23, 25) and np.array_equal(np.sort(hours[rows]), np.arange(len(rows)) + 1):
            month = np.datetime64(int(day), "D").item().month
            if len(rows) == 25:  # North America repeats the second hour, in November; others the third
                hours[rows] -= hours[rows] > (2 if month == 11 else 3)
            elif month in (3, 9, 10) and day < days.max():
                hours[rows] += hours[rows] > 2
    return hours


def _stamps(times: Times, table: CellTable, name: str) -> Stamps:
    if times.days is None:
        assert times.seconds is not None
        return Stamps(times.seconds + DAY * np.cumsum(np.diff(times.seconds, prepend=0) < 0), dates="none")
    seconds = times.days * DAY + (0 if times.seconds is None else times.seconds)
    if times.offsets is not None:
        utc = seconds - times.offsets
        return Stamps(utc, zone_with_offsets(utc, times.offsets), in_utc=True)
    if table.zone is not None:
        return Stamps(seconds, _own_zone(table.zone), in_utc=True)
    return Stamps(seconds, _zone_in(name), dates="real" if times.has_years else "typical")


def _own_zone(zone: tzinfo) -> tzinfo:
    """A zone from pandas, which may be of pytz or dateutil, as one of the standard library."""
    if (offset := zone.utcoffset(None)) is not None:
        return fixed_zone(offset.total_seconds() / HOUR)
    try:
        return zone_named(re.sub(r".*zoneinfo/|'\)$", "", str(zone)))
    except InputError:
        return UTC


def _zone_in(name: str) -> tzinfo | None:
    """The zone that a column's name states, as in `time (UTC)` or `MTU (CET/CEST)`."""
    if found := re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]) ?([+-]\d\d?(:\d\d)?)?", name):
        return zone_named(found[0])
    return next((ZoneInfo(zone) for words, zone in _HEADER_ZONES.items() if words in plain(name)), None)
