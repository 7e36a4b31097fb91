"""A small scenario in which everything is at work, and for each key of the schema a value that should show in it.

A new key needs one line in `PROBES`. It is found by the end of its dotted name, and the longest end that fits holds.
A study that does not use the key says so in runs/studies/registry.py.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Probe(NamedTuple):
    """A value, and the changes to the scenario that it needs `beside` it. Those with a leading dot are its siblings."""

    value: Any
    beside: dict = {}  # noqa: RUF012
    refused: bool = False


class Elsewhere(NamedTuple):
    """For a key that the walk cannot show, with the reason."""

    why: str


def refused(value, beside=None):
    return Probe(value, beside or {}, refused=True)


def write_files(folder):
    """Three weeks, of which the scenario takes the first day."""
    times = pd.date_range("2025-01-06", periods=21 * 24, freq="h", name="time")
    hour, noise = times.hour.to_numpy(), np.random.default_rng(0).uniform(0.8, 1.2, (4, len(times)))
    sun = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * 0.8 * noise[0]
    table = pd.DataFrame(index=times).assign(
        a=np.where(hour >= 17, 60, 15) * noise[1],
        b=np.where(hour >= 17, 5, 40) * noise[2],
        sun=sun,
        breeze=0.3 * noise[3],
        price=0.2 * noise[0],
    )
    table.round(3).to_csv(folder / "series.csv")
    weather = table[[]].assign(ghi=700 * sun, temp_air=10 * noise[1], wind_speed=hour / 2 * noise[2], gust=9 * noise[3])
    weather.round(2).to_csv(folder / "weather.csv")
    weather.round(2).to_csv(folder / "undated-weather.csv", index=False)
    weather.loc[times[10], "wind_speed"], weather.loc[times[12], "wind_speed"] = np.nan, 7.77
    weather[:24].round(2).to_csv(folder / "weather-day.csv", date_format="%d/%m/%Y %H:%M")
    day = table[:24].assign(plain=0.3 * noise[0, :24], signed=np.where(hour[:24] == 3, -0.2, 0.3), meter="x")
    day = day.assign(coded=np.where(hour[:24] == 3, 0.777, day["plain"]), holed=day["plain"].mask(hour[:24] == 3))
    day.to_csv(folder / "day.csv", date_format="%d/%m/%Y %H:%M")
    (folder / "undated.csv").write_text("value\n" + "".join(f"{0.3 * each:.2f}\n" for each in noise[0, :96]))
    year = pd.date_range("2018-01-01", periods=8760, freq="h", name="time")
    pd.Series(np.resize(table["a"], 8760), year, name="a").to_csv(folder / "2018.csv")
    (folder / "buses.csv").write_text("bus,load_kw,load_kvar\n1,0,0\n2,100.5,20\n3,200,50\n")
    (folder / "branches.csv").write_text("from,to,r_ohm,x_ohm\n1,2,1,1\n2,3,2,1\n")


def series(column, unit):
    return {"file": "series.csv", "column": column, "unit": unit}


def costs(capital):
    return {"capital": capital, "life_years": 20}


SUN, BREEZE = series("sun", "kW/kW"), series("breeze", "kW/kW")
PRICES = [0.12] * 7 + [0.3] * 10 + [0.5] * 7
BASE = {
    "format": 2,
    "time": {"days": 1},
    "economics": {"carbon_price_per_tonne": 50, "unserved_price": 3},
    "grid": {"buy_price": PRICES, "sell_price": 0.05, "peak_charge": 5},
    "market": {"rule": "proportional", "bids": "microgrids"},  # the quicker
    "costs": {"pv": costs(900), "wind": costs(1200), "battery": costs(90), "generator": costs(300)},
    "microgrids": {
        "a": {
            "load": series("a", "kW"),
            "pv": {"kw": 70, "min_kw": 60, "max_kw": 80, "profile": SUN},
            "wind": {"kw": 10, "min_kw": 8, "max_kw": 12, "profile": BREEZE},
            "battery": {"kwh": 40, "min_kwh": 30, "max_kwh": 50},
            "generator": {"kw": 10, "min_kw": 8, "max_kw": 12, "fuel_price": 1.6},
            "demand_response": {
                "max_kw": 4,
                "linear_cost": 0.1,
                "quadratic_cost": 0.02,
                "shift_kw": 2,
                "shift_by": "price",
            },
            "dispatch": "local-first",  # the quickest
            "grid_limit_kw": 25,
        },
        "b": {"load": series("b", "kW"), "wind": {"kw": 40, "profile": BREEZE}},
    },
    "tie_lines": [{"between": ["a", "b"], "limit_kw": 10, "min_kw": 8, "max_kw": 12, "costs": costs(40)}],
    "outages": [{"start": "2025-01-06 21:00", "hours": 2}],
}
ENTRIES = {
    "microgrids": "a",
    "members": "homes",
    "tie_lines": "0",
    "outages": "0",
    "added": "0",
    "pv": "roof",
    "batteries": "store",
    "periods": "0",
    "branches": "0",
}
"""The entry whose keys are probed, in each list and each table of named entries."""

TABLES = {"buses": {"file": "buses.csv"}, "branches": {"file": "branches.csv"}, "kv": 11}
FEEDER = {"feeder": TABLES, "microgrids.a.bus": 3, "microgrids.b.bus": 2}
WITH_PLANTS = {"feeder": {"file": str(Path(__file__).parent / "fixtures/pandapower/estate.json")}}
SITING = FEEDER | {
    "siting": {
        "pv": {"roof": {"min_kw": 50, "max_kw": 200, "unit_kw": 10, "profile": SUN}},
        "batteries": {"store": {"min_kwh": 50, "max_kwh": 200, "unit_kwh": 10}},
    }
}
DAY = {"file": "day.csv", "column": "plain", "day_first": True}
WEATHER = {"file": "weather.csv", "latitude": 45, "longitude": 0, "timezone": "UTC"}
TARIFF = {"default": 0.2, "periods": [{"price": 0.4, "hours": "16-21"}]}
WEEKS = {"time.days": 15, "uncertainty.synthetic_years": True}
OWN_WEATHER = {"microgrids.a.weather": WEATHER}

SIZED = {"kw": 10, "min_kw": 8, "max_kw": 12, "costs": costs(40)}
PLENTY = {"microgrids.b.wind.kw": 400}
NEEDED = {
    "dno.": {"dno.export_limit_kw": 12} | PLENTY,
    "dno.substation.": {"dno.substation": SIZED},
    "dno.branches.": FEEDER
    | {"dno": {"branches": [SIZED | {"between": [1, 2]}]}, "feeder.rating_a": 0.5}
    | {"feeder.load": None, "feeder.load_factor": 0},
    "feeder": FEEDER,
    "microgrids.a.bus": FEEDER,
    "microgrids.a.replaces_bus": FEEDER,
    "siting": SITING,
    "microgrids.a.load.": {"microgrids.a.load": DAY | {"unit": "MW"}},
    "microgrids.a.pv.profile.": {"microgrids.a.pv.profile": DAY | {"unit": "kW/kW"}},
    "microgrids.a.weather.": OWN_WEATHER | {"microgrids.a.pv.profile": None, "microgrids.a.wind.profile": None},
    "microgrids.a.buy_price.": {"microgrids.a.buy_price": DAY | {"unit": "/kWh"}},
    "grid.buy_price.": {"grid.buy_price": TARIFF},
    **{
        f"microgrids.a.{kind}.costs.": {f"microgrids.a.{kind}.costs": costs(90)}
        for kind in ("pv", "wind", "battery", "generator")
    },
    "siting.pv.roof.costs.": {"siting.pv.roof.costs": costs(900)},
    "siting.batteries.store.costs.": {"siting.batteries.store.costs": costs(90)},
}
"""Changes that all keys need whose names start like this."""

READ_AT = {
    "LoadSpec": ["microgrids.a.load"],
    "SeriesSpec": ["microgrids.a.pv.profile"],
    "WeatherSpec": ["microgrids.a.weather"],
    "TariffSpec": ["grid.buy_price"],
    "FeederTableSpec": ["feeder.buses"],
    "BesideSpec": [],  # its keys are those of a series
    "PriceSeriesSpec": ["microgrids.a.buy_price"],
    "ForecastSeriesSpec": [],  # its own two keys are in test_forecasts.py
    "RateSpec": [],  # test_bills.py has its keys
    "Choice": [],
}
"""Tables whose keys only say how an input is read. They are probed here, in `run`; elsewhere each is one value."""

FROM_WEATHER = {".profile": None} | OWN_WEATHER
SITED_WEATHER = {".profile": None, "siting.weather": WEATHER}
FAILING = {".forced_outage_rate": 0.3}
UNDATED = {".file": "undated.csv", ".column": None, ".day_first": None, ".start": "2025-01-05", ".step_minutes": 60}
UNDATED_WEATHER = {".file": "undated-weather.csv", ".start": "2025-01-05", ".step_minutes": 60}
WEATHER_DAY = {".file": "weather-day.csv", ".day_first": True}
INVERTER = {".kw": 10, ".min_kw": 8, ".max_kw": 12, "costs.battery.capital_per_kw": 50}
LARGE = {".kw": 120, ".min_kw": 110, ".max_kw": 130, ".fuel_price": 0.2, ".fuel_litres": 50}
PUBLIC = {".wires": "public"}
SMALL_ROOF = {"wind": {"kw": 4, "profile": BREEZE}}
CAR = {"kind": "ev", "kwh": 60, "kw": 11, "away": "13-16", "daily_kwh": 20}
ERRING = {"market.imbalance": {"short": 0.2, "long": 0.1}, "microgrids.*.forecast": {"load": {"error": 0.3}}}
AUCTION = {"market.rule": "double-auction"}
PV_MODEL = {"model": "linear", "tilt": 5, "azimuth": 100, "losses": 0.4, "temperature_coefficient": -0.009}
PV_MODEL |= {"tracker": True, "dc_ac_ratio": 3, "inverter_efficiency": 0.8}
WIND_MODEL = {"curve": "linear", "hub_height_m": 20, "shear": 0.3, "cut_in_m_s": 6, "rated_m_s": 9, "cut_out_m_s": 12}

LARGE_BATTERY = {"kwh": 600, "min_kwh": 590, "max_kwh": 610}
ISLAND = {"microgrids.a.dispatch": "load-following", "microgrids.a.grid_limit_kw": 0}
NEARLY_SAFE = {"microgrids.a.critical_share": 0.5, "microgrids.b.critical_share": 0.4}
TAXED = {"economics.tax_rate": 0.3}
SHORT_PROJECT = {"economics.project_years": 2}
QUARTER_HOURS = {"file": "undated.csv", "start": "2025-01-06", "step_minutes": 15, "unit": "MW"}

PROBES = {
    "format": Elsewhere("It selects defaults; see test_upgrade.py."),
    "description": Elsewhere("It is a label."),
    "agents": Elsewhere("It needs classes of one's own; see the tests of the agents."),
    "seed": Probe(5, {"microgrids.a.bidder": "zero-intelligence"}),
    # Time, money and the grid
    "time.step_minutes": 30,
    "time.step_from_load": Probe(False, {"microgrids.b.load": QUARTER_HOURS}),
    "currency": Elsewhere("it is only a word in reports"),
    "price_growth": 0.05,
    "load_growth": Probe(0.05, SHORT_PROJECT),
    "fade_per_year": Probe(0.05, SHORT_PROJECT),
    "grant": 0.5,
    "grant_max": Probe(10, {".grant": 0.5}),
    "decline_per_year": Probe(0.1, {".life_years": 7}),
    "stages": Probe([0, 1], SHORT_PROJECT),
    "tax_rate": 0.3,
    "tax_credit": 0.3,
    "depreciation": Probe("macrs-5", TAXED),
    "bonus": Probe(0.5, TAXED | {".depreciation": 10}),
    **{
        f"added.0.{key}": Elsewhere("Entries cannot be made by key; see test_stages.py.")
        for key in ("year", "kw", "kwh")
    },
    "outages.0.per_year": 0.1,
    "payment_per_kwh": 0.1,
    "payment_years": Probe(2, {".payment_per_kwh": 0.1}),
    **{f"{kind}{costs}.payment_per_kwh": refused(0.1) for kind in ("battery", "generator") for costs in ("", ".costs")},
    **{f"{kind}{costs}.payment_years": refused(2) for kind in ("battery", "generator") for costs in ("", ".costs")},
    "0.costs.payment_per_kwh": refused(0.1),
    "0.costs.payment_years": refused(2),
    "tariff": Probe({"energy": [{"price": 0.9}]}, {"grid.buy_price": None}),
    "metering": Probe("net-metering", {"microgrids.a.pv.kw": 80}),
    "holidays": Probe(["01-06"], {"grid.buy_price": {"default": 0.2, "periods": [{"price": 0.9, "days": "mon"}]}}),
    "guard_peak": Probe(False, {".dispatch": "time-of-use", ".grid_limit_kw": None, ".battery": LARGE_BATTERY}),
    "monthly_kwh": Probe([90_000] * 12, {"microgrids.a.load": {"profile": "constant", "monthly_kwh": [9000] * 12}}),
    "complete_with": Elsewhere("without it the horizon is too long for the file; see test_business_case.py"),
    "time.timezone": Probe("UTC+3", {"microgrids.a.load.timezone": "UTC", "time.start": "2025-01-07", "outages": None}),
    "time.start": Probe("2025-01-07", {"outages": None}),
    "time.days": 2,
    "discount_rate": 0.02,
    "inflation": 0.03,
    "unserved_price": 0.2,
    "unserved_factor": Probe(2, {".unserved_price": None}),
    "outage_load": Probe("whole", {"microgrids.a.critical_share": 0.2}),
    "carbon_price_per_tonne": 200,
    "project_years": 7,
    "buy_price": 0.9,
    "sell_price": 0.2,
    "peak_charge": 9,
    "co2_kg_per_kwh": 0.9,
    "forced_outage_rate": 0.5,
    "repair_hours": Probe(2, FAILING),
    "outages.0.start": "2025-01-06 18:00",
    "outages.0.hours": 3,
    "resilience.hours": Probe(9, {".hours": 1} | NEARLY_SAFE),
    "resilience.alone": Probe(True, {".hours": 1} | NEARLY_SAFE),
    "outages.0.microgrids": ["b"],
    # Trade
    "market.rule": "grid-only",
    "market.price": 0.4,
    "market.bids": Probe("assets", {"microgrids.a.generator.fuel_price": 0.1}),
    "market.fee": 0.4,
    "market.k": Probe(0.9, AUCTION),
    "market.compensation": Probe(0.6, {"market.rule": "supply-demand-ratio"}),
    "market.options": refused({"share": 1}),
    "market.distance_fee": 0.4,
    "market.gate": Elsewhere("It needs several days; see test_forecasts.py."),
    "market.imbalance.short": Probe(0.9, ERRING),
    "market.imbalance.long": Probe(0.9, ERRING),
    "market.imbalance.pooled": Probe(False, ERRING),
    **{f"forecast.{series}": Probe({"error": 0.9}, ERRING) for series in ("load", "pv", "wind")},
    "forecast.name": Elsewhere("It needs a forecaster of one's own; see test_forecasts.py."),
    "forecast.options": refused({"kw": 1}),
    "market.rounds": Probe(2, {"market.rule": "bilateral"}),
    "market.wires": "public",
    "market.network_charge": Probe(0.4, PUBLIC),
    "market.tax": Probe(0.4, PUBLIC),
    "market.premium": Probe(0.4, PUBLIC),
    "market.scheme": Probe("italy", PUBLIC),
    "share": Probe(0.1, {"market.rule": "static-keys"}),
    "priority": Probe(
        0,
        {"market.rule": "priority-keys", "tie_lines": None, "microgrids.c": SMALL_ROOF, "microgrids.b.buy_price": 0.6},
    ),
    "owners": Probe(["b"], {".load": None, ".owners": None}),
    "group": Elsewhere("It is a label, which `owners` can name."),
    **{f"homes.{key}": Elsewhere("See test_members.py.") for key in ("by", "attributes", "leave_out")},
    "bidder": "zero-intelligence",
    "bargaining_weight": Probe(3, {"market.rule": "nash-bargaining"}),
    "between": Probe(["a", "c"], {"microgrids.c": {"load": series("a", "kW")}}),
    "loss": 0.2,
    "length_km": 3,
    "paid_by": "b",
    "game.subsidy": 0.3,
    "game.reserve_price": 0.05,
    # Sizes and costs
    "kw": 9,
    "limit_kw": 9,
    "min_kw": 9.9,
    "max_kw": 10.1,
    "unit_kw": 5,
    "existing_kw": 6,
    "kwh": 33,
    "min_kwh": 39,
    "max_kwh": 41,
    "unit_kwh": 20,
    "existing_kwh": 20,
    "existing_age_years": Probe(15, {".existing_kw": 6}),
    "battery.existing_age_years": Probe(15, {".existing_kwh": 20}),
    "a.pv.kw": 63,
    "a.pv.min_kw": 69,
    "a.pv.max_kw": 71,
    "a.pv.unit_kw": 35,
    "kind": refused("wind"),
    "wind.kind": refused("pv"),
    "assets": {"shed": {"kind": "pv", "kw": 9, "profile": SUN}},
    "capital": 55,
    "capital_per_kw": refused(50),
    "battery.capital_per_kw": 50,
    "battery.costs.capital_per_kw": 50,
    "store.costs.capital_per_kw": 50,
    "roof.costs.capital_per_kw": 50,
    "capital_fixed": 900,
    "om": 4,
    "salvage": 20,
    "life_years": 7,
    # Microgrids and their assets
    "load": series("b", "kW"),
    "weather": Probe(WEATHER | {"latitude": 20}, OWN_WEATHER | {"microgrids.a.pv.profile": None}),
    "profile": series("price", "kW/kW"),
    "grid_limit_kw": 15,
    "import_limit_kw": 5,
    "export_limit_kw": 0,
    "buy_price.adder": 0.1,
    "buy_price.factor": 1.2,
    "critical_share": 0.2,
    "dispatch": "time-of-use",
    "demand_response.max_kw": 1,
    "max_kwh_per_day": 3,
    "linear_cost": 0.25,
    "quadratic_cost": 0.2,
    "shift_kw": 5,
    "shift_cost": 0.5,
    "shift_by": Probe("bill", {"grid.buy_price": 0.3}),
    "fixed_incentive": 0.11,
    **{f"pv.{key}": Probe(value, FROM_WEATHER) for key, value in PV_MODEL.items()},
    **{f"wind.{key}": Probe(value, FROM_WEATHER) for key, value in WIND_MODEL.items()},
    "model": "lead-acid",
    "c_rate": 0.1,
    "battery.kw": Probe(9, INVERTER),
    "battery.min_kw": Probe(9.9, INVERTER),
    "battery.max_kw": Probe(10.1, INVERTER),
    "battery.unit_kw": Probe(5, INVERTER),
    "battery.existing_kw": Probe(6, INVERTER),
    "charge_efficiency": 0.7,
    "discharge_efficiency": 0.7,
    "min_soc": 0.4,
    "reserve_soc": 0.7,
    "store.reserve_soc": refused(0.7),
    "runs": "in-outages",
    **{f"reserve.{key}": Probe(1, ISLAND) for key in ("load", "pv")},
    "reserve.wind": Probe(1, ISLAND | {"microgrids.a.wind": {"kw": 60, "profile": BREEZE}}),
    "max_soc": 0.6,
    "initial_soc": 0.7,
    "self_discharge_per_hour": 0.05,
    "cycle_ageing": True,
    "wear_per_kwh": 0.05,
    "exports": Probe(True, {".fuel_price": 0.01, ".fuel_litres": None}),
    "staged": Probe(False, LARGE | {".unit_kw": 10}),
    "generator.unit_kw": Probe(10, LARGE),
    "fuel_price": 0.2,
    "litres_per_kwh": 0.1,
    "idle_litres_per_kw_hour": 0.01,
    "min_load": Probe(1, LARGE),
    "fuel_litres": 2,
    "life_hours": 2000,
    "co2_kg_per_litre": 1,
    # Other years
    "synthetic_years": Probe(False, WEEKS),
    "block_days": Probe(2, WEEKS),
    "window_weeks": Probe(1, WEEKS | {"uncertainty.block_days": 1}),
    "load_factor": Probe(1.3, {".synthetic_years": False}),
    "price_factor": Probe(1.3, {".synthetic_years": False}),
    # The DNO
    "dno.import_limit_kw": Probe(5, {"microgrids.b.wind.kw": 40}),
    "dno.congestion": "report",
    "dno.compensation": 0.05,
    "dno.wholesale_price": 0.07,
    "dno.fixed_cost": 900,
    "dno.branches.0.between": [2, 3],
    **{
        f"{asset}.{key}": probe
        for asset in ("dno.substation", "dno.branches.0")
        for key, probe in {
            "forced_outage_rate": refused(0.5),
            "repair_hours": Elsewhere("It needs a forced_outage_rate, which is refused."),
            "costs.tax_credit": refused(0.3),
            "costs.depreciation": refused("macrs-5"),
            "costs.bonus": refused(0.5),
            "costs.payment_per_kwh": refused(0.1),
            "costs.payment_years": refused(2),
        }.items()
    },
    # The feeder, and building on it
    "bus": 2,
    "replaces_bus": True,
    "generation_factor": Probe(0.5, WITH_PLANTS),
    "generation_profile": Probe(SUN, WITH_PLANTS),
    "feeder.name": Probe("ieee69", {"feeder": {"name": "ieee33"}}),
    "feeder.file": refused("case.m"),
    "feeder.buses": Elsewhere("Its own keys are probed."),
    "feeder.branches": Elsewhere("It is read like feeder.buses."),
    "feeder.load_factor": Probe(1.3, {".load": None}),
    "kv": 6,
    "substation": 2,
    "substation_pu": 1.04,
    "min_voltage_pu": 0.999,
    "max_voltage_pu": Probe(1.01, {".substation_pu": 1.04}),
    "rating_a": 5,
    "power_factor": 0.8,
    "carries_trades": True,
    "siting.weather": Probe(WEATHER | {"latitude": 20}, {"siting.pv.roof.profile": None, "siting.weather": WEATHER}),
    "siting.days": Probe(1, {"time.days": 3}),
    "siting.years": 9,
    "transmission_fee": 0.05,
    **{f"roof.{key}": Probe(value, SITED_WEATHER) for key, value in PV_MODEL.items()},
    "buses": [2],
    "roof.kw": Probe(30, {".kw": 60, ".min_kw": None, ".max_kw": None}),
    "roof.min_kw": 200,
    "roof.max_kw": 50,
    "roof.unit_kw": 33,
    "store.kwh": Probe(30, {".kwh": 60, ".min_kwh": None, ".max_kwh": None}),
    "store.min_kwh": 200,
    "store.max_kwh": 50,
    "store.unit_kwh": 33,
    "charge_hours": Probe([3], {".charge_hours": [1, 2], ".discharge_hours": [18, 19]}),
    "discharge_hours": Probe([9], {".charge_hours": [1, 2], ".discharge_hours": [18, 19]}),
    **{f"{name}.{key}": refused(0.5) for name in ("roof", "store") for key in ("forced_outage_rate", "repair_hours")},
    **{f"{name}.{key}": refused(1) for name in ("roof", "store") for key in ("existing_kw", "existing_age_years")},
    **{f"store.{key}": refused(0.5) for key in ("kw", "min_kw", "max_kw", "unit_kw", "existing_kwh", "initial_soc")},
    # How inputs are read
    "file": refused("absent.csv"),
    "data": refused([1, 2]),
    "sheet": refused("second"),
    "where": refused({"meter": "y"}),
    "timezone": Probe("UTC+1", {"time.timezone": "UTC", "time.start": "2025-01-06", "time.days": 0.5, "outages": None}),
    "stamps": Probe("end", {"time.start": "2025-01-06", "time.days": 0.5, "outages": None}),
    "day_first": refused(False),
    "decimal": refused(","),
    "start": Probe("2025-01-04", UNDATED),
    "step_minutes": Probe(30, UNDATED),
    "missing": Probe([0.777], {".column": "coded"}),
    "gaps": Probe("zero", {".column": "holed"}),
    "column": "breeze",
    "load.unit": "kW",
    "profile.unit": "W/kWp",
    "buy_price.unit": "/MWh",
    "capacity_kw": refused(5),
    "profile.capacity_kw": Probe(2, {".unit": "kW", ".capacity_kw": 1}),
    "negative": Probe("zero", {".column": "signed"}),
    "load.negative": refused(None, {".column": "signed", ".negative": "zero"}),
    "profile.negative": refused(None, {".column": "signed", ".negative": "zero"}),
    "load.profile": Probe("bdew-farm", {"microgrids.a.load": {"profile": "constant", "peak_kw": 50}}),
    "force_timezone": refused(True, {".timezone": None}),
    "counter": refused(True),
    "behind_pv": Probe({"column": "breeze"}, {".export": False, ".behind_pv": {"column": "sun"}}),
    "export": Probe({"column": "sun"}, {".export": False, ".behind_pv": {"column": "sun"}}),
    "guess_unit": refused(False, UNDATED | {".unit": None, ".step_minutes": 30, ".guess_unit": True}),
    "align_by": Probe(
        "date", {"microgrids.a.load": series("a", "kW") | {"file": "2018.csv"}, "time.start": "2025-01-06"}
    ),
    "peak_kw": 50,
    "annual_kwh": 200_000,
    "sample": Probe("miami", {"microgrids.a.weather": {"sample": "greensboro"}}),
    "columns": {"wind_speed": "gust"},
    "units": {"wind_speed": "km/h"},
    "latitude": 20,
    "longitude": Probe(10, {".timezone": None, "time.timezone": "UTC"}),
    "weather.day_first": refused(False, WEATHER_DAY),
    "weather.missing": Probe([7.77], WEATHER_DAY),
    "weather.gaps": Probe("zero", WEATHER_DAY),
    "weather.start": Probe("2025-01-04", UNDATED_WEATHER),
    "weather.step_minutes": Probe(30, UNDATED_WEATHER),
    "sun_shift_minutes": 40,
    "wind_height_m": 30,
    "default": 0.3,
    "periods.0.price": 0.6,
    "periods.0.hours": "7-9",
    "periods.0.days": "weekends",
    "periods.0.months": "jun",
}

FIXED_BATTERY = {".min_kwh": None, ".max_kwh": None}
PROBES_IN = {
    "schedule": {
        "time.days": Probe(0.25, {"outages": None}),
        "time.step_from_load": Probe(False, {"microgrids.a.load": QUARTER_HOURS | {"unit": "kW"}}),
        "battery.min_kwh": Probe(39, {"costs.battery.capital": 50_000}),
        "battery.existing_kw": Probe(6, INVERTER | FIXED_BATTERY),
        "battery.existing_age_years": Probe(15, {".existing_kwh": 20} | FIXED_BATTERY),
    },
    "game": {"generator.fade_per_year": Elsewhere("the game between asset owners refuses generators")},
    "evolve": {
        "project_years": Probe(3, {"economics.tax_rate": 0.3, "costs.pv.depreciation": 10}),
        "existing_age_years": Probe(19, {".existing_kw": 6}),
        "battery.existing_age_years": Probe(19, {".existing_kwh": 20}),
    },
    "reliability": {
        "a.pv.unit_kw": Probe(35, FAILING),
        "unit_kw": Probe(5, FAILING),
        "unit_kwh": Probe(20, FAILING),
        "substation.unit_kw": 5,
        "branches.0.unit_kw": 5,
    },
    "site": {
        "sell_price": 0.45,
        "market.premium": Probe(0.9, PUBLIC | {".network_charge": 0.8}),
        "market.scheme": Probe("austria-local", PUBLIC | {".network_charge": 0.4}),
        "a.battery.wear_per_kwh": Probe(5, {"microgrids.a.dispatch": "optimal"}),
        **{
            f"forecast.{series}": Elsewhere("only `predictive` makes it count in the flows; see test_forecasts.py")
            for series in ("load", "pv", "wind")
        },
        "priority": Elsewhere("with a feeder, only the connections' flows count; `run` shows it"),
        **{f"reserve.{key}": Elsewhere("it acts off the grid; `run` shows it") for key in ("load", "pv", "wind")},
        "metering": Probe("net-metering", {"microgrids.a.pv.kw": 80, "microgrids.a.dispatch": "optimal"}),
        "critical_share": Probe(0, {"feeder.carries_trades": True}),
        "outage_load": Probe("whole", {"microgrids.a.critical_share": 0, "feeder.carries_trades": True}),
        "peak_charge": Probe(
            0, {"microgrids.a.dispatch": "optimal", "microgrids.a.grid_limit_kw": None, "grid.peak_charge": 500}
        ),
        "unserved_factor": Probe(0.1, {".unserved_price": None}),
    },
    "flow": {
        "time.step_minutes": Probe(
            30, {"feeder.load": {"file": "undated.csv", "start": "2025-01-06", "step_minutes": 15, "unit": "MW"}}
        ),
        "time.timezone": Probe("UTC+9", {"feeder.load.timezone": "UTC", "time.start": "2025-01-07", "outages": None}),
    },
}
"""Where a study needs another probe than the rest."""
