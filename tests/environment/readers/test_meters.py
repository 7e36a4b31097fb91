"""Meters' files: registers, counters, units, dates, and PV behind the meter. Each cure that is named is followed."""

import io
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tieline.runs import InputError, inspect

HOURS = pd.date_range("2025-02-17", periods=48, freq="h")
USE = 1 + np.arange(48) * 7 % 5 / 4
IS_DAY = (HOURS.hour >= 7) & (HOURS.hour < 22)
SUN = np.where((HOURS.hour >= 10) & (HOURS.hour < 15), 3.0, 0.0)


def table(columns, times=HOURS):
    return pd.DataFrame(columns, times.rename("time")).to_csv()


def long_table(registers, header="time,register,value,unit", unit="kWh"):
    rows = [(at, name, values[n]) for n, at in enumerate(HOURS) for name, values in registers.items()]
    return "\n".join([header, *(f"{at},{name},{value},{unit}" for at, name, value in rows if not np.isnan(value))])


def load(found):
    return found.table.iloc[:, 0].to_numpy()


def said(found):
    return " ".join([*found.notices, *found.faults])


def keys_in(message, pattern):
    return tomllib.loads(f"keys = {{ {re.search(pattern, str(message))[0]} }}")["keys"]


@pytest.mark.parametrize(
    ("day", "night", "others"),
    [
        ("Import T2 kWh", "Import T1 kWh", ["Export T1 kWh", "L1 max W"]),
        ("Verbrauch HT (kWh)", "Verbrauch NT (kWh)", ["Einspeisung (kWh)", "Kosten"]),
        ("Levering normaal kWh", "Levering laag kWh", ["Teruglevering laag kWh", "Gas"]),
        ("Consommation HP (kWh)", "Consommation HC (kWh)", ["Énergie réactive"]),
        ("1-0:1.8.1 (kWh)", "1-0:1.8.2 (kWh)", ["1-0:2.8.1 (kWh)"]),
        ("Peak kWh", "Off-peak kWh", ["Temperature"]),
        ("General usage kWh", "Controlled load kWh", ["Solar feed-in kWh"]),
    ],
)
def test_registers_in_columns_add_up(read, day, night, others):
    found = read(table({day: USE * IS_DAY, night: np.where(IS_DAY, np.nan, USE), **dict.fromkeys(others, SUN)}))
    assert load(found) == approx(USE)
    assert f'"{day}" and "{night}" are added up' in said(found)


def test_a_total_beside_its_registers_is_not_counted_twice(read):
    parts = {"Import day kWh": USE * IS_DAY, "Import night kWh": USE * ~IS_DAY}
    assert load(read(table({**parts, "Import total kWh": USE}))) == approx(USE)
    assert load(read(table({**parts, "Import L1 kWh": USE / 2, "Import L2 kWh": USE / 2}))) == approx(USE)


@pytest.mark.parametrize(
    "names", [("load 1", "load 2"), ("load low", "load high"), ("north day load", "south night load")]
)
def test_loads_that_are_no_registers_add_up_only_when_listed(read, names):
    text = table(dict.fromkeys(names, USE))
    with pytest.raises(InputError, match="or to a list"):
        read(text)
    assert load(read(text, column=list(names))) == approx(2 * USE)


def test_one_register_alone_gets_a_notice_of_the_other(read):
    found = read(table({"Import T1 kWh": USE * IS_DAY, "Import T2 kWh": USE * ~IS_DAY}), column="T1")
    assert load(found) == approx(USE * IS_DAY)
    assert 'also counts in "Import T2 kWh"' in said(found)


def test_registers_in_rows_add_up_and_export_stays_out(read):
    day, night = np.where(IS_DAY, USE, np.nan), np.where(IS_DAY, np.nan, USE)
    text = long_table({"Afname Dag": day, "Afname Nacht": night, "Injectie Dag": day * SUN})
    assert load(read(text)) == approx(USE)
    assert load(read(text, column="value")) == approx(USE)
    assert load(read(text, where={"register": ["afname dag", "afname nacht"]})) == approx(USE)
    assert np.nansum(load(read(text, "pv", capacity_kw=10))) == approx((USE * SUN).sum() / 10, rel=1e-9)


def test_rows_of_export_stay_out_where_no_time_comes_twice(read):
    found = read(long_table({"Import": np.where(SUN, np.nan, USE), "Export": np.where(SUN, 9, np.nan)}), gaps="zero")
    assert load(found) == approx(USE * (SUN == 0))


def test_reactive_rows_stay_out(read):
    text = long_table({"E": USE}) + "\n" + long_table({"Q": USE}, unit="kVArh").partition("\n")[2]
    assert load(read(text)) == approx(USE)


def test_a_register_that_fails_leaves_a_gap(read):
    failing = np.where((np.arange(48) >= 20) & (np.arange(48) < 30), np.nan, USE)
    assert "10 hours" in read(table({"Load L1 kW": USE, "Load L2 kW": failing})).faults[0]


def test_registers_in_rows_through_the_hour_that_comes_twice(read):
    times = pd.date_range("2025-10-26", periods=25, freq="h", tz="Europe/Brussels").tz_localize(None)
    rows = [
        f"{at},{name},{n % 7 * k}" for n, at in enumerate(times) for name, k in (("Import T1", 1), ("Import T2", 2))
    ]
    assert load(read("\n".join(["time,register,kWh", *rows]))) == approx(np.arange(25) % 7 * 3)


def test_meter_numbers_are_no_values_and_meters_add_up_only_when_listed(read):
    text = long_table({"700012345": USE, "700012346": 2 * USE}, "time,MPRN,value,unit")
    with pytest.raises(InputError, match=r'"700012345" \(sum .*"where"'):
        read(text)
    assert load(read(text, column="700012346")) == approx(2 * USE)
    assert load(read(text, where={"MPRN": 700012345})) == approx(USE)
    assert load(read(text, where={"MPRN": [700012345, 700012346]})) == approx(3 * USE)


def nem12(channels):
    rows = ["100,NEM12,202502190000,A,B"]
    for meter, suffix, minutes, value in channels:
        rows += [
            f"200,{meter},X,1,{suffix},N,M,kWh,{minutes:02},",
            f"300,20250217,{f'{value},' * (1440 // minutes)}A,,,",
        ]
    return "\n".join([*rows, "900"])


def test_a_zipped_nem12_file_with_channels_of_different_steps(read):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("data/meter.csv", nem12([("N1", "E1", 5, 0.1), ("N1", "E2", 30, 0.5), ("N1", "B1", 5, 0)]))
        file.writestr("__MACOSX/._meter.csv", "x")
    assert load(read(archive.getvalue())) == approx(np.full(288, 1.2 + 1))


def test_two_meters_in_a_nem12_file_are_a_choice(read):
    text = nem12([("N1", "E1", 30, 0.5), ("N2", "E1", 30, 1)])
    with pytest.raises(InputError, match='"N1 E1"'):
        read(text)
    assert load(read(text, column=["N1 E1", "N2 E1"])) == approx(np.full(48, 3))


def green_button_block(values, times, word="consumption"):
    rows = (f'"{at} to {at + pd.Timedelta(hours=1)}","{value}",""' for at, value in zip(times, values, strict=True))
    header = f"Energy {word} time period,Usage(Real energy in kilowatt-hours),Reading quality"
    return "\n".join([f'"Data for period starting: {times[0]}  for 24 hours"', header, *rows, "", ""])


def test_green_button_csv_in_blocks(read):
    days = [slice(0, 24), slice(24, 48)]
    assert load(read("".join(green_button_block(USE[day], HOURS[day]) for day in days))) == approx(USE)
    both = [
        green_button_block(one[day], HOURS[day], word)
        for day in days
        for one, word in ((USE, "Delivered"), (SUN, "Received"))
    ]
    assert load(read("".join(both))) == approx(USE)
    twice = green_button_block(SUN, HOURS) + green_button_block(USE, HOURS)
    with pytest.raises(InputError, match=r'"block 1" \(sum 30\), "block 2"'):
        read(twice)
    assert load(read(twice, column="block 2")) == approx(USE)


def green_button(reading_type):
    reading = "<IntervalReading><timePeriod><duration>3600</duration><start>{}</start></timePeriod><value>5</value>"
    readings = "".join(reading.format(1739750400 + 3600 * n) + "</IntervalReading>" for n in range(3))
    return f"<feed><ReadingType>{reading_type}<uom>72</uom></ReadingType>{readings}</feed>"


def test_gas_is_refused_and_a_net_flow_is_named(read):
    for text in (green_button("<commodity>7</commodity>"), long_table({"a": USE}, unit="m³"), table({"Gas": USE})):
        with pytest.raises(InputError, match="gas or water"):
            read(text)
    assert load(read(table({"Hot water": USE}), unit="kWh")) == approx(USE)
    assert "net flow" in said(read(green_button("<flowDirection>4</flowDirection>")))


EDGES = pd.date_range("2025-02-17", periods=49, freq="h")
READINGS = 5230 + np.r_[0, np.cumsum(USE)]


def changed(readings, places, value):
    readings = readings.copy()
    readings[places] = value
    return readings


@pytest.mark.parametrize(
    "readings",
    [
        READINGS,
        READINGS - READINGS[0],
        changed(READINGS, slice(20, None), READINGS[20:] - READINGS[19]),  # a new meter
        (READINGS + 99_970 - 5230) % 100_000,  # it runs over
        np.r_[0, np.cumsum(USE.reshape(2, 24), axis=1).ravel()],  # it starts again each day
    ],
)
def test_a_counter_gives_its_differences(read, readings):
    found = read(table({"Energy (kWh)": readings}, EDGES))
    assert load(found) == approx(USE)
    assert found.timeline.period == "2025-02-17 00:00 to 2025-02-19 00:00"


@pytest.mark.parametrize("stray", [np.nan, 0, 9e6])
def test_a_counter_keeps_its_total_through_gaps_and_stray_readings(read, stray):
    found = read(table({"kWh": changed(READINGS, slice(10, 12 if stray == 9e6 else 16), stray)}, EDGES))
    assert load(found).sum() == approx(USE.sum())
    assert load(found)[16:] == approx(USE[16:])
    assert "spread evenly" in said(found)
    assert not found.faults


def test_a_counter_that_leaps_to_a_new_meter_loses_one_step(read):
    found = read(table({"kWh": changed(READINGS, slice(20, None), READINGS[20:] + 70_000)}, EDGES))
    assert np.delete(load(found), 19) == approx(np.delete(USE, 19))
    assert load(found)[19] == approx((USE[18] + USE[20]) / 2)


def test_counters_that_rest(read):
    day, night = (start + np.r_[0, np.cumsum(USE * part)] for start, part in ((800, IS_DAY), (4000, ~IS_DAY)))
    columns = {"Import T1 kWh": day, "Import T2 kWh": night, "Import T3 kWh": 77.0, "Export kWh": 12.0}
    assert load(read(table(columns, EDGES))) == approx(USE)
    assert not load(read(table(columns, EDGES), column="Export kWh")).any()
    logged = {"Import day": np.where(IS_DAY, day[:-1], np.nan), "Import night": np.where(IS_DAY, np.nan, night[:-1])}
    assert load(read(long_table(logged)))[:6] == approx(USE[:6])
    one = {"Peak": np.where(IS_DAY, READINGS[:-1], np.nan), "Off-peak": np.where(IS_DAY, np.nan, READINGS[:-1])}
    assert load(read(long_table(one))) == approx(USE[:-1])


def test_the_key_counter_settles_it(read):
    rising = table({"kWh": READINGS}, EDGES)
    assert load(read(rising, **keys_in(said(read(rising)), "counter = false"))) == approx(READINGS)
    ramp = table({"load_kwh": np.arange(49.0)}, EDGES)
    assert load(read(ramp)) == approx(np.arange(49))
    assert load(read(ramp, **keys_in(said(read(ramp)), "counter = true"))) == approx(np.ones(48))
    with pytest.raises(InputError, match="counts energy"):
        read(table({"kW": READINGS}, EDGES), counter=True)


def test_a_counter_runs_on_across_files(read, tmp_path):
    (tmp_path / "earlier.csv").write_text(table({"kWh": READINGS[:24]}, EDGES[:24]))
    read(table({"kWh": READINGS[24:]}, EDGES[24:]))
    assert load(inspect("*.csv", folder=tmp_path)) == approx(USE)


QUARTERS = pd.date_range("2025-02-17", periods=8, freq="15min")


@pytest.mark.parametrize(
    ("above", "columns", "kw"),
    [
        ("Compteur,Unité,Pas\n1,W,15\n", {"Valeur": 500}, 0.5),
        ("Einheit: kWh\n", {"Wert": 2}, 8),
        ("Eenheid,Wh\n", {"Waarde": 250}, 1),
        ("Lastgang in kWh\nAnschluss 30 kW\n", {"Wert": 2}, 8),
        ("# P : active power (in 0.1 kW)\n", {"P": 20}, 2),
        ("", {"Value": 2, "Type": "Active import (kWh)"}, 8),
        ("", {"Value": 2, "Jednostka": "kWh", "Contract": "Home 6 kW"}, 8),
        ("", {"totalUsageWh": 250}, 1),
        ("", {"KwhDelivered": 2}, 8),
        ("", {"Load (kWh x 10)": 2}, 80),
        ("", {"Shop (10 kW)": 2}, 2),
    ],
)
def test_the_unit_is_found_wherever_it_stands(read, above, columns, kw):
    found = read(above + table(columns, QUARTERS))
    assert (load(found), found.faults) == (approx(np.full(8, kw)), ())


def test_a_fine_load_without_a_unit_is_not_guessed(read):
    text = "Contract: 6 kW\n" + table({"Value": 2}, QUARTERS)
    [fault] = read(text).faults
    offered = re.findall(r'([\d.]+) kWh with unit = "(\w+)"', fault)
    assert offered == [("16", "kWh"), ("4", "kW"), ("0.016", "Wh"), ("0.004", "W")]
    for total, unit in offered:
        found = read(text, unit=unit)
        assert (found.totals["energy_kwh"], found.faults) == (approx(float(total)), ())
    assert "unit" not in read(text).keys
    assert not read(text, guess_unit=True).faults


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Year,Month,Day,Time", "%Y,%m,%d,%H:%M"),
        ("Année,Mois,Jour,Heure", "%Y,%m,%d,%Hh%M"),
        ("Día,Mes,Año,Hora", "%d,%m,%Y,%H"),
        ("Έτος,Μήνας,Ημέρα,Ώρα", "%Y,%m,%d,%H"),
        ("year,doy,hour", "%Y,%j,%H"),
        ("Datum,Uhrzeit", "%d%m%Y,%H:%M"),
        ("x,y", "%Y%m%d,%H:%M"),
        ("Giorno,Ora", "%Y%m%d,%H"),
        ("Horodate", "%d févr. %Y %H:%M"),
        ("Fecha,Hora", "%d de febrero de %Y,%H:%M"),
        ("Data,Godzina", "%d lutego %Y,%H"),
    ],
)
def test_no_date_is_dropped(read, header, form):
    found = read("\n".join([f"{header},kW", *(f"{at:{form}},{use}" for at, use in zip(HOURS, USE, strict=True))]))
    assert (load(found), found.to_dict()["start"]) == (approx(USE), "2025-02-17T00:00:00")


def test_a_date_that_cannot_be_read_is_never_passed_over(read):
    with pytest.raises(InputError, match='"250217" in "Date" is not a date'):
        read("Date,Time,kW\n250217,00:00,1\n250217,01:00,2")
    with pytest.raises(InputError, match="is not a date"):
        read("Date,Time,kW\n2025 W08,00:00,1\n2025 W08,01:00,2")
    assert "make no whole date" in said(read("Day,Time,kW\n17,00:00,1\n17,01:00,2"))


@pytest.mark.parametrize("zone", [None, "Europe/Madrid", "Europe/London"])
@pytest.mark.parametrize(
    ("day", "per_hour"), [("2025-03-29", 1), ("2025-10-25", 1), ("2025-03-29", 2), ("2025-10-25", 4)]
)
def test_numbered_steps_through_days_of_23_and_25_hours(read, zone, day, per_hour):
    ends = pd.Timestamp(day), pd.Timestamp(day) + pd.Timedelta(days=3)
    times = pd.date_range(*ends, freq=f"{60 // per_hour}min", tz=zone or "Europe/Madrid", inclusive="left")
    numbers = pd.Series(1, times).groupby(times.date).cumsum()
    rows = [f"{at:%d/%m/%Y};{number};{n % 7}" for n, (at, number) in enumerate(numbers.items())]
    found = read("\n".join([f"Fecha;{'Hora' if per_hour == 1 else 'Periodo'};kW", *rows]), timezone=zone)
    assert load(found) == approx(np.arange(len(times)) % 7)
    assert (found.timeline.clock == times.tz_localize(None)).all()


METER = {"Import kWh": np.maximum(USE - SUN, 0), "Export kWh": np.maximum(SUN - USE, 0)}


def test_the_load_behind_pv_is_import_less_export_plus_output(read, tmp_path):
    halves = pd.date_range("2025-02-17", periods=96, freq="30min")
    (tmp_path / "roof.csv").write_text(table({"AC power (W)": np.repeat(SUN, 2) * 1000}, halves))
    assert '"behind_pv"' in said(read(table(METER)))
    assert load(read(table(METER), behind_pv="roof.csv")) == approx(USE)
    assert load(read(table({**METER, "Production kWh": SUN}), behind_pv={})) == approx(USE)
    assert load(read(table({**METER, "roof": SUN}), behind_pv={"column": "roof", "unit": "kW"})) == approx(USE)
    assert load(
        read(long_table({"Offtake": METER["Import kWh"], "Injection": METER["Export kWh"]}), behind_pv="roof.csv")
    ) == approx(USE)
    net = table({"kW": USE - SUN})
    assert '"behind_pv"' in read(net).faults[0]
    assert load(read(net, behind_pv="roof.csv")) == approx(USE)


def test_behind_pv_needs_the_export_and_enough_output(read, tmp_path):
    (tmp_path / "roof.csv").write_text(table({"kW": SUN}))
    (tmp_path / "sold.csv").write_text(table({"kWh": METER["Export kWh"]}))
    with pytest.raises(InputError, match="named as the output of PV"):
        read(table(METER), behind_pv={})
    rows = long_table({"Import": METER["Import kWh"], "Export": METER["Export kWh"], "Production": SUN})
    assert load(read(rows, behind_pv={})) == approx(USE)
    bought = table({"kWh": METER["Import kWh"]})
    with pytest.raises(InputError, match=r"export = .*export = false"):
        read(bought, behind_pv="roof.csv")
    assert load(read(bought, behind_pv="roof.csv", export={"file": "sold.csv"})) == approx(USE)
    assert load(read(table({"kW": USE}), behind_pv="roof.csv", export=False)) == approx(USE + SUN)
    assert "exports more than the PV gives" in read(table(METER), behind_pv={"file": "roof.csv", "unit": "W"}).faults[0]


def test_a_register_is_never_left_out_without_a_word(read):
    with pytest.raises(InputError, match='in "Import T1" is not a number'):
        read(table({"Import T1": "1 kWh", "Import T2": USE}))
    assert 'rows of "Boiler" are left out' in said(read(long_table({"Import": USE, "Boiler": USE})))
    late = read(table({"Load L1 kW": USE, "Load L2 kW": np.where(np.arange(48) < 30, np.nan, USE)}))
    assert load(late) == approx(USE * (1 + (np.arange(48) >= 30)))
    assert "counts as 0 in 30 steps" in said(late)


def test_forms_that_a_spreadsheet_leaves(read):
    assert load(read(table({"Usage K Wh": USE}))) == approx(USE)
    assert load(read(table({"MPRN": "10,000,000,001", "Area": "BZN|IE", "Value": USE}))) == approx(USE)
    with pytest.raises(InputError, match='line 2: "Jan" is not a number'):
        read("Month,Day,Hour,kW\nJan,1,0,5\n1,1,1,5\n1,1,2,5")


def test_a_column_of_times_is_no_spoilt_load(read):
    rows = (f"{at},{use},0" for at, use in zip(HOURS, USE, strict=True))
    assert load(read("\n".join(["Energy consumption period start,Delivered,Received", *rows]))) == approx(USE)
