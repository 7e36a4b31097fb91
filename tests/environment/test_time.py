"""Steps, calendars, clocks and tariffs: every series lands on the right step of the scenario."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tieline.environment.scenario.weather_table import weather_table
from tieline.runs import InputError, load_scenario, simulate

MIAMI = {"weather": {"sample": "miami"}, "pv": {"kw": 1, "model": "linear"}}


def series(values, start="2025-01-06", minutes=60, zone=None, name="load_kw"):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz=zone)
    return pd.Series(np.asarray(values, dtype=float), times, name=name)


def one(keys=None, **microgrid):
    return load_scenario({**(keys or {}), "microgrids": {"a": microgrid}})


def says(scenario, words):
    return sum(words in notice for notice in scenario.notices)


@pytest.mark.parametrize("minutes", [1, 5, 8, 15, 30, 45, 60])
@pytest.mark.parametrize("step", [None, 10])
def test_one_kw_for_a_day_is_24_kwh(minutes, step):
    scenario = one(
        {"time": {"step_minutes": step}} if step else {}, load=series([1] * (1440 // minutes), minutes=minutes)
    )
    assert scenario.timeline.step_minutes == (step or 60)
    assert scenario.sites[0].load_kw == approx(np.ones(1440 // (step or 60)))
    assert says(scenario, "averaged to hours") == (step is None and minutes < 60)


def test_steps_that_do_not_divide_each_other_share_the_energy():
    assert one(load=series([4, 8, 0, 12], minutes=45)).sites[0].load_kw == approx([5, 4, 9])


def test_each_row_twice_as_half_hours_gives_the_same_totals():
    hourly = np.random.default_rng(0).uniform(0, 2, 48)
    plant = {**MIAMI, "pv": {"kw": 4}, "battery": {"kwh": 3}}
    whole = simulate(one(load=series(hourly), **plant)).total
    halves = simulate(one({"time": {"step_minutes": 30}}, load=series(hourly.repeat(2), minutes=30), **plant)).total
    for key in ("load_kwh", "pv_kwh", "grid_import_kwh", "grid_export_kwh", "annual_cost"):
        assert halves[key] == approx(whole[key])


def test_kwh_per_half_hour_is_twice_that_in_kw():
    keys = {"time": {"step_minutes": 30}}
    assert one(keys, load=series([1, 2], minutes=30, name="kWh")).sites[0].load_kw == approx([2, 4])
    assert one(keys, load={"data": [1, 2], "unit": "kWh"}).sites[0].load_kw == approx([2, 4])


def test_a_day_alone_costs_as_much_as_a_year_of_it():
    day = np.arange(24.0)
    costs = [
        simulate(one(load=series(values, "2025-01-01"))).total["annual_cost"] for values in (day, np.tile(day, 365))
    ]
    assert costs == approx([276 * 365 * 0.28] * 2)


def test_a_leap_year_keeps_its_dates_in_a_typical_year():
    typical = one(**MIAMI).sites[0].pv_per_kw.reshape(365, 24)
    leap = one(load=series(np.ones(8784), "2020-01-01"), **MIAMI)
    assert leap.sites[0].pv_per_kw.reshape(366, 24) == approx(np.insert(typical, 59, typical[58], axis=0))
    assert says(leap, "no 29 February, so 28 February") == 1


def test_a_year_from_july_takes_each_day_from_the_calendar():
    bare = np.arange(8760) / 8760
    scenario = one(load=series(np.ones(8760), "2022-07-01"), wind={"profile": bare})
    assert scenario.sites[0].wind_per_kw == approx(np.roll(bare, -181 * 24))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_no_hour_of_a_local_year_is_lost_or_doubled(zone):
    load = series(np.arange(8760) % 97, "2023-01-01", zone="Europe/Paris")
    prices = series(np.arange(9000), "2022-12-31", zone="UTC", name="price_per_kwh")
    keys = {"grid": {"buy_price": prices, "sell_price": list(range(24))}, "time": {"timezone": "Europe/Paris"}}
    scenario = one(keys, load={"data": load.tz_localize(None), "timezone": zone})
    assert scenario.sites[0].load_kw == approx(load.to_numpy())
    assert scenario.buy_price == approx(np.arange(8760) + 23)
    assert (scenario.sell_price == load.index.hour).all()


def test_a_clock_that_changes_sets_the_hours_of_a_tariff_without_a_zone():
    load = series(np.arange(6000) % 7, "2023-06-01", zone="America/Denver")
    scenario = one({"grid": {"buy_price": list(range(24))}}, load=load.tz_localize(None))
    assert (scenario.buy_price == load.index.hour).all()
    assert scenario.timeline.index.is_unique


@pytest.mark.parametrize(
    ("load_keys", "weather_keys", "noon"),
    [({"timezone": "Europe/Athens"}, {}, 13), ({}, {"latitude": 38, "longitude": 24}, 12)],
)
def test_weather_in_utc_meets_local_load_by_time(load_keys, weather_keys, noon):
    sun = series(np.tile(np.arange(24) == 10, 3) * 800, "2025-06-30", zone="UTC", name="ghi")
    load = {"data": series(np.ones(24), "2025-07-01"), **load_keys}
    scenario = one(load=load, weather={"data": sun, **weather_keys}, pv={"model": "linear"})
    assert scenario.sites[0].pv_per_kw.argmax() == noon
    assert weather_table(scenario, "a")["ghi"].to_numpy() == approx(scenario.sites[0].pv_per_kw * 1000)
    assert says(scenario, "from the longitude") == bool(weather_keys)


def test_weather_from_another_continent_keeps_its_noon():
    scenario = one(load=series(np.ones(24), "2025-01-01", zone="Asia/Tokyo"), **MIAMI)
    assert scenario.sites[0].pv_per_kw == approx(one(**MIAMI).sites[0].pv_per_kw[:24])
    assert says(scenario, "noon stays noon")


@pytest.mark.parametrize("form", ["ending", "24:00", "mixed years", "mixed years, ending", "numbered hours"])
def test_solar_noon_stays_in_its_step(form):
    starts = pd.date_range("2019-01-01", periods=8760, freq="h")
    sun = np.where(starts.hour == 12, starts.day_of_year, 0.0)
    if "mixed" in form:
        starts = pd.DatetimeIndex([time.replace(year=2016 - time.month * 5 % 13) for time in starts])
    table = {"time": starts + pd.Timedelta(hours=int("ending" in form))}
    if form == "24:00":
        table = {"time": [f"{time:%d/%m/%Y} {time.hour + 1}:00" for time in starts]}
    if form == "numbered hours":
        table = {"Month": starts.month, "Day": starts.day, "Hour": starts.hour + 1}
    scenario = one(weather=pd.DataFrame({**table, "GHI": sun}), pv={"model": "linear"})
    assert scenario.sites[0].pv_per_kw == approx(sun / 1000)


def test_standard_loads_take_the_horizon_of_a_price_file():
    prices = series(np.ones(72), "2025-03-29", zone="Europe/Berlin", name="EUR/MWh")
    scenario = one({"grid": {"buy_price": prices}}, load={"profile": "bdew-farm", "peak_kw": 1}, **MIAMI)
    assert (scenario.timeline.index == prices.index).all()
    assert scenario.buy_price == approx(0.001)


@pytest.mark.parametrize("make", [series, np.array])
@pytest.mark.parametrize("lengths", [(24, 48), (48, 24)])
def test_loads_of_unequal_length_are_refused(make, lengths):
    with pytest.raises(InputError, match=r"24 hours.*horizon.*48"):
        load_scenario({"microgrids": {f"m{n}": {"load": make([1.0] * n)} for n in lengths}})


def test_rows_without_dates_take_those_of_a_series_of_their_length():
    scenario = one(load=[1, 2, 3], buy_price=series([4, 5, 6], "2025-07-01", name="per_kwh"))
    assert (scenario.timeline.start, scenario.sites[0].load_kw.tolist()) == (pd.Timestamp("2025-07-01"), [1, 2, 3])


def test_what_is_left_out_is_said_once():
    prices = series(np.ones(30), name="per_kwh")
    sites = {name: {"load": series([1] * 9, minutes=15), "buy_price": prices} for name in "ab"}
    scenario = load_scenario({"microgrids": sites})
    assert says(scenario, "last 15 minutes make no whole step") == says(scenario, "28 of its 30 hours") == 1


def test_a_part_of_the_data_is_chosen_and_scaled_as_the_whole():
    load = {"data": series(np.arange(96), "2025-07-01", zone="Europe/Paris"), "peak_kw": 190}
    scenario = one({"time": {"start": "2025-07-02", "days": 1}}, load=load)
    assert scenario.sites[0].load_kw == approx(np.arange(24, 48) * 2)


def test_shares_of_a_year_are_scaled_to_an_energy():
    shares = np.full(8760, 1 / 8760)
    assert says(one(load=shares), "sum to 1")
    scaled = one(load={"data": shares, "annual_kwh": 17520})
    assert scaled.sites[0].load_kw == approx(2)
    assert not says(scaled, "sum to 1")


def test_a_tariff_goes_by_hour_weekday_and_month():
    periods = [
        {"price": 4, "hours": "16:30-21", "days": "weekdays", "months": "jun-sep"},
        {"price": 1, "hours": "22-6"},
        {"price": 3, "days": ["sat", "Sunday"], "months": [12, "1-2"]},
    ]
    scenario = one(
        {"grid": {"buy_price": {"default": 2, "periods": periods}}}, load=series(np.ones(8760), "2025-01-01")
    )
    prices = pd.Series(scenario.buy_price, scenario.timeline.index)
    assert prices["2025-06-02 15:00":"2025-06-02 22:00"].tolist() == [2, 3, 4, 4, 4, 4, 2, 1]
    assert prices[["2025-06-01 17:00", "2025-05-30 17:00", "2025-02-01 05:00", "2025-02-01 06:00"]].tolist() == [
        2,
        2,
        1,
        3,
    ]


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([{"hours": [16, 21]}], 'Write "16-21"'),
        ([{"hours": "16-25"}], "no span of the day"),
        ([{"days": [0, 4]}], '"mon-fri"'),
        ([{"hours": "0-23"}], "no period holds at 23:00 on a Monday in January"),
        ([{}, {"hours": "1-2"}], "periods.1 never holds"),
    ],
)
def test_an_unclear_tariff_is_refused(periods, words):
    with pytest.raises(InputError, match=f"grid.buy_price.*{words}"):
        one({"grid": {"buy_price": {"periods": [{"price": 1, **period} for period in periods]}}})
