"""NEM12, the Australian market's interval meter data: a 200 row opens a channel, and each 300 row is a day of it."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..schema.series import SourceSpec
from ..time.zones import DAY, fixed_zone
from .arrow import matches, pa
from .cells import Cells
from .channels import choose_channel
from .dates import parse_times
from .files import LineError
from .numbers import parse_numbers
from .records import Records, Stamps
from .units import unit_named


class _Day(NamedTuple):
    line: int
    date: str
    values: list[str]
    unit: str


def is_nem12(cells: Cells) -> bool:
    head = cells.take(np.arange(min(len(cells), 20)))
    kinds = head.column(0).to_pylist()
    opens = "200" in kinds and "300" in kinds and matches(head.column(7), "^[km]?(wh?|varh?|vah?)$").any()
    return bool(opens or matches(head.column(1), "^nem12$").any())


def nem12_records(cells: Cells, spec: SourceSpec, kind: str, wanted: str | None, notices: list[str]) -> Records:
    """One channel, in market time. Intervals whose quality is null have no value."""
    channels = _channels(cells)
    meters = {meter for meter, _ in channels}
    names = {suffix if len(meters) == 1 else f"{meter} {suffix}": (meter, suffix) for meter, suffix in channels}
    active = {name: key[1].startswith("B") for name, key in names.items() if "w" in channels[key][0].unit.lower()}
    name = choose_channel(active, kind, wanted, notices)
    days = channels[names[name]]
    counts = np.array([len(day.values) for day in days])
    day_lines = np.array([day.line for day in days])
    dates = parse_times(pa.array([day.date for day in days]), "date", day_lines, spec.day_first, notices).days
    if dates is None:
        raise LineError(days[0].line, f'"{days[0].date}" is not a date. Write it as 20250403.')
    lines, lengths = np.repeat(day_lines, counts), np.repeat(DAY // counts, counts)
    seconds = np.repeat(dates * DAY, counts) + np.concatenate([np.arange(count) for count in counts]) * lengths
    texts = pa.array([value for day in days for value in day.values])
    factors = {unit: unit_named(unit, "load").factor for unit in {day.unit for day in days}}
    values = parse_numbers(texts, name, lines, cells.delimiter, spec.decimal, [], notices)
    values = values * np.repeat([factors[day.unit] / factors[days[0].unit] for day in days], counts)
    stamps = Stamps(seconds, fixed_zone(10), ending=False, lengths=lengths)
    return Records("NEM12", {name: lambda: values}, lines, stamps, units={name: days[0].unit}, roles={kind: name})


def _channels(cells: Cells) -> dict[tuple[str, str], list[_Day]]:
    channels: dict[tuple[str, str], list[_Day]] = defaultdict(list)
    key, unit, count = None, "", 0
    for number, line in enumerate(cells.lines.tolist()):
        match cells.row(number):
            case ["200", *fields]:
                if len(fields) < 8 or fields[7] not in ("1", "5", "10", "15", "30", "60"):
                    raise LineError(line, "this 200 row gives no length of its intervals. Download the file again.")
                key, unit, count = (fields[0], fields[3].upper()), fields[6], 1440 // int(fields[7])
            case ["300", date, *fields]:
                quality = next((place for place, text in enumerate(fields) if re.match("[A-Za-z]", text)), len(fields))
                if key is None or quality != count:
                    raise LineError(line, f"this day has {quality} values, not {count}. Download the file again.")
                null = "".join(fields[count : count + 1]).upper() == "N"
                channels[key].append(_Day(line, date, [""] * count if null else fields[:count], unit))
            case ["400", first, last, quality, *_] if quality.upper() == "N" and key in channels:
                if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= count):
                    raise LineError(line, "this 400 row names no intervals of the day. Download the file again.")
                channels[key][-1].values[int(first) - 1 : int(last)] = [""] * (int(last) - int(first) + 1)
    return channels
