"""Public files against the figures of independent readers: pvlib, nemreader and pandas."""

import tomllib
from decimal import Decimal

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from tieline.runs import InputError, load_scenario, simulate, size
from tieline.runs.studies.flow import flow
from tieline.runs.studies.inspection import inspect

AEMO = "prices/PRICE_AND_DEMAND_202501_TAS1.csv"
OUESSANT = "load/ouessant_2016.csv"
GERMANY = "prices/energy_charts_de_2025_partial.csv"
LYON = "weather/pvgis_hourly_lyon_2018_2020.csv"


@pytest.mark.parametrize(
    ("name", "kind", "keys", "steps", "figures"),
    [
        (OUESSANT, "load", {}, 8760, {"energy_kwh": "6774979", "peak_kw": "1707"}),
        (OUESSANT, "pv", {"unit": "W per kWp"}, 8760, {"energy_kwh": "1035.9"}),
        (OUESSANT, "weather", {}, 8760, {"mean_wind_m_s": "7.581"}),
        ("load/reopt_large_office_sf.csv", "load", {}, 8760, {"energy_kwh": "5000000"}),
        ("load/sam_sample_load.csv", "load", {}, 8760, {"energy_kwh": "10829.335"}),
        ("load/nem12_month_solar.csv", "load", {}, 8928, {"energy_kwh": "270.738"}),
        ("load/nem12_month_solar.csv", "load", {"column": "b1"}, 8928, {"energy_kwh": "589.172"}),
        ("load/ausgrid_c12_wide.csv", "load", {}, 366 * 48, {"energy_kwh": "5938.4"}),
        ("load/greenbutton_desert_home_2011.xml", "load", {}, 8760, {"energy_kwh": "12397.107"}),
        ("load/lbnl_building_15min.csv", "load", {}, 5472, {"missing_steps": "743"}),
        ("weather/epw_tucson_tmy3.epw", "weather", {}, 8760, {"ghi_kwh_m2": "2002.4", "mean_wind_m_s": "3.280"}),
        ("weather/pvgis_tmy_45N_8E.csv", "weather", {}, 8760, {"ghi_kwh_m2": "1435.9", "mean_wind_m_s": "1.209"}),
        (LYON, "pv", {}, 26304, {"energy_kwh": "3967.3"}),
        ("weather/nsrdb_psm3_2017_30min.csv", "weather", {}, 17520, {"ghi_kwh_m2": "1748.9", "mean_wind_m_s": "2.645"}),
        ("weather/nasa_power_hourly_33days.csv", "weather", {}, 792, {"ghi_kwh_m2": "171.6", "mean_wind_m_s": "2.598"}),
        ("weather/open_meteo_berlin_1day.csv", "weather", {}, 24, {"mean_wind_m_s": "2.474"}),
        (AEMO, "price", {}, 8928, {"mean_price": "0.113634"}),
        (AEMO, "load", {}, 8928, {"energy_kwh": "720404e3"}),
        (
            GERMANY,
            "price",
            {},
            3023,
            {"mean_price": "0.101565", "missing_steps": "24"},
        ),
    ],
)
def test_a_real_file_gives_its_published_figures(sample_data, name, kind, keys, steps, figures):
    found = inspect(name, kind, folder=sample_data, **keys).to_dict()
    assert found["steps"] == steps
    for key, figure in figures.items():
        assert found[key] == approx(float(figure), abs=10.0 ** Decimal(figure).as_tuple().exponent)
    pasted = tomllib.loads(found["scenario_lines"])
    table = pasted["grid"]["buy_price"] if kind == "price" else pasted["microgrids"]["site"][kind]
    table = dict(table.get("profile", table))
    assert inspect(table.pop("file"), kind, folder=sample_data, **table).totals.items() <= found.items()


@pytest.mark.parametrize(
    ("name", "kind", "keys", "figures"),
    [
        ("year_month_day_time.csv", "load", {}, {"energy_kwh": 264, "start": "2025-07-05T00:00:00"}),
        ("homewizard_counter.csv", "load", {}, {"energy_kwh": 12}),
        ("homewizard_counter.csv", "load", {"column": "Import T1 kWh"}, {"energy_kwh": 3.5}),
        ("enedis.csv", "load", {}, {"energy_kwh": 12}),
        ("esb_hdf.csv", "load", {}, {"energy_kwh": 12}),
        ("zonneplan_camel_case.csv", "load", {}, {"energy_kwh": 12}),
        ("edistribuzione.csv", "load", {"unit": "kWh"}, {"energy_kwh": 24}),
        ("fluvius.csv", "load", {}, {"energy_kwh": 12}),
        ("dsmr_two_tariffs.csv", "load", {}, {"energy_kwh": 12}),
        ("nem12_controlled_load.csv", "load", {}, {"energy_kwh": 18}),
        ("nem12_05.csv", "load", {}, {"energy_kwh": 14.4}),
        ("es_cnmc.csv", "load", {}, {"energy_kwh": 36.5, "steps": 73}),
        ("greenbutton_two_blocks.csv", "load", {"column": "block 1"}, {"energy_kwh": 0}),
        ("greenbutton_two_blocks.csv", "load", {"column": "block 2"}, {"energy_kwh": 12}),
        ("pvwatts.csv", "weather", {}, {"longitude": -100.5}),
        ("pvwatts.csv", "pv", {}, {"energy_kwh": 2}),
        ("sma.csv", "pv", {"column": "[W]", "capacity_kw": 6}, {"energy_kwh": 2}),
        ("sma.csv", "pv", {"column": "[Wh]", "capacity_kw": 6}, {"energy_kwh": 2}),
        ("pvgis.json", "pv", {}, {"energy_kwh": 2}),
        ("sam_wind.srw", "weather", {}, {"steps": 24, "mean_wind_m_s": 5, "wind_height_m": 50}),
        ("dwd_try.dat", "weather", {}, {"ghi_kwh_m2": 0.75, "mean_wind_m_s": 4}),
        ("cams.csv", "weather", {}, {"ghi_kwh_m2": 0.75}),
        ("knmi.txt", "weather", {}, {"ghi_kwh_m2": 1, "mean_wind_m_s": 4, "mean_temperature_c": 5}),
        ("knmi.txt", "weather", {}, {"start": "2025-01-13T00:00:00+00:00"}),
        ("omie.txt", "price", {"column": "español"}, {"mean_price": 0.0915}),
        ("entsoe_sequences.csv", "price", {}, {"mean_price": 0.08}),
        ("../community/load_kwh.csv", "load", {"column": "home01"}, {"energy_kwh": 10583.35}),
    ],
)
def test_a_file_in_the_layout_of_a_real_export(sample_data, name, kind, keys, figures):
    found = inspect(name, kind, folder=sample_data / "layouts", **keys)
    assert {key: found.to_dict()[key] for key in figures} == approx(figures)
    assert not found.faults
    again = dict(found.keys)
    assert inspect(again.pop("file"), kind, folder=sample_data / "layouts", **again).totals == found.totals


def test_layouts_that_need_a_word(sample_data):
    folder = sample_data / "layouts"
    assert '24 kWh with unit = "kWh", 6 kWh with unit = "kW"' in inspect(folder / "edistribuzione.csv").faults[0]
    assert "net flow" in inspect(folder / "greenbutton_net.xml").notices[0]
    with pytest.raises(InputError, match="gas"):
        inspect(folder / "greenbutton_gas.xml")
    assert flow(folder / "two_substations.m").total["loss_kw"] == approx(121.5, abs=0.05)


@pytest.mark.parametrize(("name", "reader"), [("epw_tucson_tmy3.epw", "epw"), ("pvgis_tmy_45N_8E.csv", "pvgis_tmy")])
def test_every_hour_agrees_with_pvlib(sample_data, name, reader):
    theirs = getattr(pvlib.iotools, f"read_{reader}")(sample_data / "weather" / name)[0]
    ours = inspect(sample_data / "weather" / name, "weather").table
    assert ours.to_numpy() == approx(theirs[ours.columns].clip(lower=-50).to_numpy())
    assert (ours.index.hour == theirs.index.hour).all()


def test_tmy2_agrees_with_pvlib():
    path = f"{pvlib.__path__[0]}/data/12839.tm2"
    theirs, place = pvlib.iotools.read_tmy2(path)
    found = inspect(path, "weather")
    assert np.allclose(found.table, theirs[["GHI", "DNI", "DHI", "DryBulb", "Wspd"]] / [1, 1, 1, 10, 10])
    assert found.weather.place == approx((place["latitude"], place["longitude"]))


def test_an_epw_year_a_green_button_year_and_a_tariff_run_and_size(sample_data):
    tariff = {"default": 0.15, "periods": [{"price": 0.45, "hours": "16-21", "days": "mon-fri"}]}
    home = {
        "load": {"file": sample_data / "load/greenbutton_desert_home_2011.xml"},
        "weather": {"file": sample_data / "weather/epw_tucson_tmy3.epw"},
        "pv": {"kw": 1, "max_kw": 20},
        "battery": {"max_kwh": 30},
    }
    scenario = load_scenario({"grid": {"buy_price": tariff}, "microgrids": {"home": home}})
    run = simulate(scenario)
    assert run.total["load_kwh"] == approx(12397.107)
    assert (scenario.buy_price == 0.45).sum() == 260 * 5  # 2011 had 260 weekdays
    by_hour = pd.Series(scenario.sites[0].pv_per_kw).groupby(np.arange(8760) % 24).sum()
    assert by_hour.idxmax() == 12
    assert size(scenario, evaluations=200).to_dict()["total"]["annual_cost"] < run.total["annual_cost"]


def test_a_plain_table_drives_a_turbine(sample_data):
    path = sample_data / OUESSANT
    island = {"load": {"file": path}, "weather": {"file": path}, "wind": {"curve": "linear", "hub_height_m": 10}}
    speed = pd.read_csv(path, skiprows=1)["Wind"].to_numpy()
    expected = np.interp(speed, [3, 12], [0, 1]) * (speed <= 25)
    assert load_scenario({"microgrids": {"a": island}}).sites[0].wind_per_kw == approx(expected)


def test_one_year_of_three_is_picked_and_pv_on_their_plane_agrees_with_pvgis(sample_data):
    plants = {"a": {"pv": {"profile": {"file": sample_data / LYON}}}, "b": {"weather": sample_data / LYON, "pv": {}}}
    theirs, ours = load_scenario({"time": {"days": 365}, "microgrids": plants}).sites
    assert theirs.pv_per_kw.sum() == approx(1257.1, abs=0.05)
    assert ours.pv_per_kw.sum() == approx(1257.1, rel=0.1)  # PVGIS also counts reflection and weak light


def test_the_long_gaps_of_a_building_stop_a_run(sample_data):
    with pytest.raises(InputError, match=r"lines 4069-4484: 104 hours .* gaps = "):
        load_scenario({"microgrids": {"a": {"load": {"file": sample_data / "load/lbnl_building_15min.csv"}}}})
