"""One series, saved in random combinations of the ways in which people and spreadsheets save it."""

import csv
import io
from random import Random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tieline.runs.studies.inspection import inspect

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%m/%d/%y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
PERIODS = [
    ("2025-03-03", None),
    ("2024-02-28", None),
    ("2024-12-30", None),
    ("2025-03-29", "Europe/Paris"),
    ("2025-10-25", "Europe/Paris"),
    ("2025-03-08", "America/Chicago"),
    ("2025-11-01", "America/Chicago"),
    ("2025-04-05", "Australia/Sydney"),
]


def time_cells(pick, starts, step, apart, ending):
    date, clock, as_24 = pick(DATES), pick(CLOCKS), ending and pick([True, False])
    # A step's end is written as the clock then shows it, or as its start plus its length.
    times = pick([(starts + step).tz_localize(None), starts.tz_localize(None) + step]) if ending else starts
    for time in times:
        cells = [f"{time:{date}}", f"{time:{clock}}"]
        if as_24 and cells[1].startswith("00:00"):
            cells = [f"{time - pd.Timedelta(days=1):{date}}", f"24{cells[1][2:]}"]
        yield cells if apart else [" ".join(cells)]


def save(seed, folder):
    """The path, the keys to read it with, and the kW and the wall clock that must come back."""
    random = Random(seed)
    pick = random.choice
    minutes, (day, zone) = pick([10, 15, 30, 60, 60]), pick(PERIODS)
    step, first = pd.Timedelta(minutes=minutes), pd.Timestamp(day)
    starts = pd.date_range(first, first + pd.Timedelta(days=3), freq=step, tz=zone, inclusive="left")
    unit, factor = pick([("kW", 1), ("W", 1e3), ("MW", 1e-3), ("kWh", minutes / 60), ("Wh", minutes / 0.06)])
    numbers = np.random.default_rng(seed).uniform(1, 3000, len(starts)).round(2)
    workbook, delimiter = random.random() < 0.08, pick(",;\t")
    marks = pick([".", ".,", ",", ",.", ", ", ".'"])

    def number(value):
        text = f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1:]})
        return float(value) if workbook else text

    def name(text):
        return pick(["", " "]) + pick([str.lower, str.upper, str])(text) + pick(["", "  "])

    layout = pick(["times", "times", "apart", "apart", "wide", "bare"] if zone is None else ["times", "apart"])
    keys = {"timezone": zone} if zone and pick([True, False]) else {}
    title = name(pick(["Load ({})", "load_{}", "Zählerwert [{}]"]).format(unit))
    if layout == "bare":
        header, rows = [title], [[number(value)] for value in numbers]
        keys |= {"step_minutes": minutes, "start": day}
    elif layout == "wide":
        days, shift, date = numbers.reshape(3, -1), pick([0, 1]) * step, pick(DATES)
        header = [name("Date"), *(starts[: days.shape[1]] + shift).strftime("%H:%M")]
        rows = [[f"{first + pd.Timedelta(days=n):{date}}", *map(number, day)] for n, day in enumerate(days)]
        keys["unit"] = unit
    else:
        times = time_cells(pick, starts, step, layout == "apart", pick([True, False]))
        header = [*map(name, ["Date", "Time"] if layout == "apart" else ["Timestamp"]), title]
        rows = [[*cells, number(value)] for cells, value in zip(times, numbers, strict=True)]
    if layout != "bare" and zone is None:
        pick([random.shuffle, list.reverse, len])(rows)
    for _ in range(pick([0, 0, 2])):
        rows.insert(random.randrange(len(rows)), pick([[], [""] * len(header)]))
    above = pick([[], [], [["Meter export 2025"]], [["Café Müller, site 7"], []]])
    total = [["Total", *[""] * (len(header) - 2), number(numbers.sum())]] if len(header) > 1 else []
    rows = [*above, header, *rows, *pick([[], total, [[], ["Exported by the utility"]]])]
    path = folder / f"{seed}.dat"
    if workbook:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        text = io.StringIO()
        quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=delimiter, lineterminator=pick(["\n", "\r\n"]), quoting=quoting).writerows(rows)
        path.write_bytes(text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path, keys, numbers / factor, starts.tz_localize(None)


@pytest.mark.parametrize("seed", range(150))
def test_every_form_gives_the_same_numbers(tmp_path, seed):
    path, keys, load_kw, clock = save(seed, tmp_path)
    found = inspect(path, "load", **keys)
    np.testing.assert_allclose(found.table["load_kw"], load_kw, rtol=1e-12)
    assert (found.timeline.clock == clock).all()
    assert not found.gaps
