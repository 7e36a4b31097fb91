"""Invented readings in the layouts of utilities and markets, through a change of the clocks."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tieline.runs import inspect

MADRID, CHICAGO = "Europe/Madrid", "America/Chicago"
MINUTE = pd.Timedelta(minutes=1)


def export(header, row, zone, minutes, first="2025-10-25", end="2025-11-04"):
    """The text, the starts of the steps, and the number that each holds. `row` is a template."""
    starts = pd.date_range(first, end, freq=f"{minutes}min", tz=zone, inclusive="left")
    values = np.random.default_rng(0).integers(100, 2000, len(starts))
    periods = (starts - starts.normalize()) // (minutes * MINUTE) + 1
    rows = []
    for start, value, period, count in zip(starts, values, periods, 90_000 + values.cumsum(), strict=True):
        times = SimpleNamespace(start=start, end=start + minutes * MINUTE, last=start + (minutes - 1) * MINUTE)
        numbers = {"v": value, "less": value - 50, "period": period, "later": count}
        rows.append(row.format(t=times, summer=int(bool(times.end.dst())), **numbers))
    return "\n".join([header, *rows]), starts, values


ENEDIS = "01234567890123;2025-10-25 00:00:00;2025-11-04 00:00:00;{};CONS;BRUT;{};{{t.end:%Y-%m-%d %H:%M:%S}};{};B;0;0"
AGL = "10309#{},{{t.start:%d/%m/%Y %I:%M %p}},{{t.last:%d/%m/%Y %I:%M}}:59 {{t.last:%p}},{},Wh"
METERS = {
    "Enedis, a table": (
        "Identifiant PRM;Date de début;Date de fin;Grandeur physique;Grandeur métier;Etape métier;Unité;Horodate;"
        "Valeur;Nature;Indice de vraisemblance;Etat complémentaire",
        f"{ENEDIS.format('PA', 'W', '{v}')}\n{ENEDIS.format('PRI', 'VAr', 7)}",
        MADRID,
        60,
    ),
    "i-DE": (
        "CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;GENERACION Wh;",
        "ES1;{t.end:%Y/%m/%d %H:%M};{summer};{v};9;",
        MADRID,
        60,
    ),
    "e-distribución": (
        "CUPS;Fecha;Hora;AE_Wh;AS_Wh;AE_AUTOCONS_Wh",
        "ES1;{t.start:%d/%m/%Y};{period};{v};5;9",
        MADRID,
        60,
    ),
    "numbered quarters": ("Data;Quarto;Prelievo (Wh)", "{t.start:%d/%m/%Y};{period};{v}", MADRID, 15),
    "hours up to 25:00": ("fecha;hora;consumo_Wh", "{t.start:%Y/%m/%d};{period:02}:00;{v}", MADRID, 60),
    "channels of NEM12 in rows": (
        "RegisterCode,StartDate,EndDate,ProfileReadValue,Unit",
        "\n".join(AGL.format(*channel) for channel in (("E1", "{less}"), ("E2", 50), ("B1", 9))),
        "Etc/GMT-10",
        30,
    ),
    "DSMR": (
        "timestamp,electricity_delivered_1 (Wh),electricity_delivered_2 (Wh),electricity_currently_delivered",
        "{t.start:%Y-%m-%d %H:%M%z},{less},50,0.4",
        MADRID,
        30,
    ),
    "mean power by its OBIS code": ("Zeit;1-1:1.5.0 [W];1-1:2.5.0 [W]", "{t.start:%d.%m.%Y %H:%M};{v};9", MADRID, 60),
    "spans to their last minute": ("Period,Usage Wh", "{t.start:%Y-%m-%d %H:%M} - {t.last:%H:%M},{v}", CHICAGO, 30),
    "ends at their last minute": ("End time,Usage Wh", "{t.last:%Y-%m-%d %H:%M},{v}", CHICAGO, 30),
    "a time of revision": ("Start,Updated,Wh", "{t.start:%Y-%m-%d %H:%M},{t.end:%Y-%m-%dT%H:%M}Z,{v}", CHICAGO, 30),
}


@pytest.mark.parametrize("layout", METERS)
@pytest.mark.parametrize("first", ["2025-10-25", "2025-10-25 05:00"])
def test_a_meter_gives_its_load_at_its_times(read, layout, first):
    text, starts, wh = export(*METERS[layout], first)
    found = read(text)
    assert found.table["load_kw"].to_numpy() == approx(wh * 0.06 / METERS[layout][3])
    assert (found.timeline.clock == starts.tz_localize(None)).all()
    assert not found.faults


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start,End,Meter reading (Wh)", "{t.start:%Y-%m-%d %H:%M},{t.end:%Y-%m-%d %H:%M},{later}"),
        ("Period,Meter reading (Wh)", "{t.start:%Y-%m-%d %H:%M} - {t.end:%Y-%m-%d %H:%M},{later}"),
    ],
)
def test_a_counter_beside_a_start_and_an_end_is_read_at_the_end(read, header, row):
    text, starts, wh = export(header, row, MADRID, 60)
    found = read(text)
    assert found.table["load_kw"].to_numpy() == approx(wh[1:] / 1000)
    assert (found.timeline.clock == starts[1:].tz_localize(None)).all()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        METERS["i-DE"][:2],
        ("UOM,Wh\nDate,Start Time,Duration,Consumption,Generation,Net", "{t.start:%m/%d/%Y,%I:%M %p},60,{v},9,0"),
    ],
)
def test_what_a_grid_operator_calls_generation_is_export(read, header, row):
    text, starts, wh = export(header, row, MADRID, 60, end="2025-10-26")
    assert "the meter also exports" in " ".join(read(text).notices)
    found = read(text, behind_pv={"data": pd.Series(0.5, starts.tz_localize(None), name="kW")})
    assert found.table["load_kw"].to_numpy() == approx((wh - 9) / 1000 + 0.5)


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("steps", [(60, 15), (15, 60), (30, 10, 30)])
def test_a_step_that_changes_within_a_file_keeps_the_energy(read, steps, ends):
    edges = pd.date_range("2025-10-21", periods=len(steps) + 1, freq="4D", tz=MADRID)
    parts = [
        export("", f"{{t.{'end' if ends else 'start'}:%Y-%m-%d %H:%M}},{{v}}", MADRID, step, *edges[n : n + 2])
        for n, step in enumerate(steps)
    ]
    found = read("time,Wh" + "".join(text for text, _, _ in parts))
    finest = np.gcd.reduce(steps)
    kw = [np.repeat(wh * 0.06 / step, step // finest) for step, (_, _, wh) in zip(steps, parts, strict=True)]
    assert found.table["load_kw"].to_numpy() == approx(np.concatenate(kw))
    assert "its step changes" in found.notices[0]


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("MARGINALPDBC;", "{t.start:%Y;%m;%d};{period};7.5;{v}.00;", {"column": "español"}),
        ("Time,Price (EUR/MWhe)", "{t.start:%Y-%m-%d %H:%M},{v}", {}),
        ("id;geoid;value;datetime", "600;3;{v};{t.start:%Y-%m-%dT%H:%M%z}", {}),
    ],
)
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_market_gives_its_prices_on_a_day_of_25_hours(read, header, row, keys, minutes):
    text, starts, per_mwh = export(header, row, MADRID, minutes, "2025-10-26", "2025-10-27")
    found = read(f"{text}\n*\n", "price", **keys)
    assert found.table["price_per_kwh"].to_numpy() == approx(per_mwh / 1000)
    assert (found.timeline.clock == starts.tz_localize(None)).all()


@pytest.mark.parametrize("order", [1, -1])
def test_midnight_after_the_evening_of_its_date_ends_that_day(read, order):
    text, starts, wh = export("", "{t.start:%Y-%m-%d},{t.end:%H:%M},{v}", None, 30)
    found = read("\n".join(["Date,Time,Wh", *text.split()[::order]]))
    assert found.table["load_kw"].to_numpy() == approx(wh / 500)
    assert found.timeline.start == starts[0]


def test_a_day_under_many_comments_keeps_its_delimiter(read):
    row = "{t.start:%Y-%m-%dT%H:%M:%S}.0/{t.end:%Y-%m-%dT%H:%M:%S}.0;0.0;{v}"
    text, _, wh_m2 = export("# a remark\n" * 40 + "# Observation period;TOA;GHI", row, None, 60, end="2025-10-26")
    assert read(text, "weather").totals["ghi_kwh_m2"] == approx(wh_m2.sum() / 1000)


def test_words_for_summer_time_tell_the_hour_that_comes_twice(read):
    german = read("Zeit,kW\n26.10.2025 01:00 MESZ,1\n26.10.2025 02:00 MEZ,3\n26.10.2025 02:00 MESZ,2")
    assert german.table["load_kw"].tolist() == [1, 2, 3]
    hours = ["01:00", "02:00", "02:00 DST", "03:00", "04:00"]
    texan = read("Hour Ending,kW\n" + "\n".join(f"2025-11-02 {hour},{n}" for n, hour in enumerate(hours)))
    assert texan.table["load_kw"].tolist() == [0, 1, 2, 3, 4]


def test_the_wind_toolkit_keeps_its_own_zone(read):
    header = (
        "SiteID,1,Site Timezone,-7,Data Timezone,0,Longitude,-105.2,Latitude,39.7\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),air temperature at 100m (C)"
    )
    found = read("\n".join([header, *(f"2014,1,1,{hour},30,{hour / 2},5" for hour in range(24))]), "weather")
    assert found.timeline.start == pd.Timestamp("2014-01-01", tz="UTC")
    assert [found.totals[key] for key in ("mean_wind_m_s", "wind_height_m", "longitude")] == [5.75, 100, -105.2]


def test_a_column_named_f_is_not_taken_for_fahrenheit(read):
    rows = (f"433;20250101{hour:02};4.5;240;eor" for hour in range(24))
    assert (
        read("\n".join(["STATIONS_ID;MESS_DATUM;F;D;eor", *rows]), "weather", column="F").totals["mean_wind_m_s"] == 4.5
    )


def test_the_lines_for_added_registers_name_their_unit_if_they_share_one(tmp_path):
    times = pd.date_range("2025-01-06", periods=8, freq="15min")
    for night, unit in (("Import T2 kWh", "kWh"), ("Import T2 Wh", None)):
        pd.DataFrame({"Import T1 kWh": 1.0, night: 2.0}, times).to_csv(tmp_path / "f.csv")
        assert inspect("f.csv", folder=tmp_path).keys.get("unit") == unit
