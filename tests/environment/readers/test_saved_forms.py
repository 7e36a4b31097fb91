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
# Date, time, import, export, the day and night registers, and unit.
LANGUAGES = [
    ("Date", "Time", "Import", "Export", "T1", "T2", "Unit"),
    ("Date", "Time", "Consumption", "Returned", "Peak", "Off-peak", "UOM"),
    ("Datum", "Uhrzeit", "Bezug", "Einspeisung", "HT", "NT", "Einheit"),
    ("Datum", "Tijd", "Afname", "Injectie", "Dag", "Nacht", "Eenheid"),
    ("Date", "Heure", "Prélèvement", "Injection", "Jour", "Nuit", "Unité"),
    ("Fecha", "Hora", "Consumo", "Vertido", "Punta", "Valle", "Unidad"),
    ("Data", "Ora", "Prelievo", "Immissione", "F1", "F2", "Unità"),
]
DATE_PARTS = ["Year Month Day", "Jahr Monat Tag", "Jaar Maand Dag", "Année Mois Jour", "Año Mes Día", "År Månad Dag"]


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
    return (
        write(folder / f"{seed}.dat", rows, workbook, delimiter, pick),
        keys,
        numbers / factor,
        starts.tz_localize(None),
    )


def save_meter(seed, folder):
    """The same for a meter with two registers and export, in any language, with its unit in any place."""
    pick, draws = Random(seed).choice, np.random.default_rng(seed)
    minutes, (day, zone) = pick([15, 30, 60]), pick(PERIODS)
    step, first = pd.Timedelta(minutes=minutes), pd.Timestamp(day)
    edges = pd.date_range(first, first + pd.Timedelta(days=3), freq=step, tz=zone).tz_localize(None)
    date, time, taken, fed, high, low, unit_word = pick(LANGUAGES)
    counter, in_rows, delimiter = pick([True, False]), pick([True, False]), pick(",;\t")
    unit, factor = pick([("kWh", minutes / 60), ("Wh", minutes / 0.06), *[("kW", 1)] * (not counter)])
    use, is_day = draws.uniform(1, 30, len(edges) - 1).round(2), (edges.hour[:-1] >= 7) & (edges.hour[:-1] < 22)
    registers = {f"{taken} {high}": use * is_day, f"{taken} {low}": use * ~is_day, f"{fed} {high}": use[::-1] * is_day}
    if counter:
        registers = {name: draws.integers(9000) + np.r_[0, one.cumsum()] for name, one in registers.items()}
        if pick([True, False]):  # a new meter, at noon of the second day
            change = len(use) // 2
            registers = {name: np.r_[one[:change], one[change:] - one[change - 1]] for name, one in registers.items()}
    elif pick([True, False]):
        registers = {name: np.where(one == 0, np.nan, one) for name, one in registers.items()}
    times = edges if counter else edges[:-1]
    header, form = pick([([date, time], "%d.%m.%Y|%H:%M"), ([*pick(DATE_PARTS).split(), time], "%Y|%m|%d|%H:%M")])
    place, mark = pick(["name", "camel case", "cell", "line above", "block above"]), pick(".,")
    forms = {"name": "{} ({})", "camel case": "{}" if in_rows else "{} Total{}"}
    named = {name: forms.get(place, "{}").format(name, unit if place == "name" else unit.title()) for name in registers}
    value = f"Volume{unit.title()}" if place == "camel case" else "Volume"

    def text(number):
        return "" if np.isnan(number) else f"{number:.2f}".replace(".", mark)

    cells, rows = ["541234567890123456", *[unit] * (place == "cell")], []
    header = [*header, "EAN", *[unit_word] * (place == "cell"), *(["Register", value] if in_rows else named.values())]
    for row, at in enumerate(times):
        lead, numbers = [*f"{at:{form}}".split("|"), *cells], {named[n]: text(one[row]) for n, one in registers.items()}
        rows += [[*lead, *entry] for entry in numbers.items() if entry[1]] if in_rows else [[*lead, *numbers.values()]]
    above = {"line above": [[f"{unit_word}: {unit}"]], "block above": [["Site", unit_word], ["Mill", unit]]}
    rows = [*above.get(place, []), header, *(rows[::-1] if zone is None and pick([True, False]) else rows)]
    keys = {"timezone": zone} if zone and pick([True, False]) else {}
    return write(folder / f"{seed}.dat", rows, False, delimiter, pick), keys, use / factor, edges[:-1]


def write(path, rows, workbook, delimiter, pick):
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
    return path


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.parametrize("saver", [save, save_meter])
def test_every_form_gives_the_same_numbers(tmp_path, saver, seed):
    path, keys, load_kw, clock = saver(seed, tmp_path)
    found = inspect(path, "load", **keys)
    np.testing.assert_allclose(found.table["load_kw"], load_kw, rtol=1e-12)
    assert (found.timeline.clock == clock).all()
    assert not found.gaps
