"""Weather, output and prices in their providers' layouts, written for these tests; and the sun's time."""

import json
import re
import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib
import pytest
from pytest import approx

from tieline.runs import InputError, inspect, load_scenario

GREENSBORO, _ = pvlib.iotools.read_tmy3(f"{pvlib.__path__[0]}/data/723170TYA.CSV", coerce_year=2018)


def test_a_reference_year_of_2015_has_its_place_from_the_grid(read):
    rows = [
        f"4201500 2848500  6  1 {hour:2} 15.5 1000 250 3.5 {200 * (hour == 13)} {100 * (hour == 13)}"
        for hour in range(1, 25)
    ]
    found = read("\n".join(["Testreferenzjahr", "", "  RW  HW MM DD HH  t  p WR WG  B  D", "***", *rows]), "weather")
    assert found.table["ghi"].idxmax() == pd.Timestamp("2018-06-01 11:00Z")
    assert [found.totals[key] for key in ("ghi_kwh_m2", "mean_wind_m_s", "mean_temperature_c")] == [0.3, 3.5, 15.5]
    assert found.weather.place == approx((52.412353, 13.066407), abs=1e-6)  # by PROJ


def test_the_reference_years_of_2010_that_demandlib_ships():
    path = files("demandlib") / "vdi/resources_weather/TRY2010_01_Jahr.dat"
    theirs = pd.read_csv(str(path), sep=r"\s+", skiprows=[*range(36), 37])
    found = inspect(str(path), "weather")
    assert found.table[["ghi", "dhi", "wind_speed"]].to_numpy() == approx(
        np.c_[theirs.B + theirs.D, theirs.D, theirs.WG]
    )
    assert found.weather.place == approx((53 + 32 / 60, 8 + 35 / 60))


def test_cams_gives_energy_in_steps_of_any_length(read):
    edges = pd.date_range("2025-06-01 11:00", periods=5, freq="15min").strftime("%Y-%m-%dT%H:%M:%S.0")
    head = "# Latitude (positive North, ISO 19115): -33.9\n# Longitude (positive East, ISO 19115): 18.4\n#\n"
    head += "# Observation period;TOA;Clear sky GHI;GHI;BHI;DHI;BNI;Reliability\n"
    found = read(head + "\n".join(f"{edges[n]}/{edges[n + 1]};200;150;100;70;30;125;1" for n in range(4)), "weather")
    assert found.table.iloc[0].to_dict() == {"ghi": 400, "dni": 500, "dhi": 120}
    assert (found.weather.place, found.to_dict()["start"]) == ((-33.9, 18.4), "2025-06-01T11:00:00+00:00")


def test_knmi_counts_in_tenths_and_ends_its_hours_in_utc(read):
    head = (
        "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 901:  4.500  52.250  1.00  A\n# 902:  6.000  53.000  2.00  B\n"
    )
    rows = [
        f" {station},20250601,{hour:5},  270, 55, 60, -99, , {18 * (hour == 12)}"
        for station in (901, 902)
        for hour in range(1, 25)
    ]
    text = head + "# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T, T10N,  Q\n# \n" + "\n".join(rows)
    found = read(text, "weather", where={"STN": 902})
    assert found.table.loc["2025-06-01 11:00Z"].tolist() == approx([50, -9.9, 5.5])
    assert found.weather.place == (53, 6)


def test_a_factor_in_a_unit_counts(read):
    text = "time,wind,temperature (1/10 °C)\n2025-06-01 00:00,40,155\n2025-06-01 01:00,40,155"
    found = read(text, "weather", units={"wind_speed": "0.1 m/s"})
    assert found.table.iloc[0].tolist() == approx([15.5, 4])


def test_sam_wind_has_a_row_of_heights(read):
    text = "7,Town,XX,Land,2012,41.5,-93.5,300,1,8760\nA mast\nTemperature,Pressure,Speed,Direction,Speed\n"
    text += "C,atm,m/s,degrees,m/s\n40,40,40,40,100\n" + "12,0.98,6,180,8\n" * 8760
    found = read(text, "weather")
    assert (found.timeline.steps, found.totals["mean_wind_m_s"], found.totals["wind_height_m"]) == (8760, 6, 40)
    assert 'Set "wind_height_m"' in " ".join(found.notices)
    assert read(text, "weather", wind_height_m=100).totals["mean_wind_m_s"] == 8


@pytest.mark.parametrize(
    "place",
    [
        'Requested Location:,"Lat, Lon: 36, -80"\nLat (deg N):,36.1\nLong (deg W):,79.95',
        "Latitude (DD),36.1\nLongitude (DD),-79.95",
    ],
)
def test_pvwatts_as_output_and_as_weather(read, place):
    year, starts = GREENSBORO, pd.date_range("2018", periods=8760, freq="h")
    columns = {"Month": starts.month, "Day": starts.day, "Hour": starts.hour}
    columns |= {"Beam Irradiance (W/m^2)": year["dni"], "Diffuse Irradiance (W/m^2)": year["dhi"]}
    rows = pd.DataFrame(columns | {"DC Array Output (W)": year["ghi"] * 5, "AC System Output (W)": year["ghi"] * 4})
    text = f"PVWatts\n{place}\nDC System Size (kW):,4\n\n{rows.to_csv(index=False)}Totals,,,1,1,1,1"
    assert read(text, "pv").totals["energy_kwh"] == approx(year["ghi"].sum() / 1000)
    found = read(text, "weather")
    assert found.weather.place == (36.1, -79.95)
    assert found.totals["ghi_kwh_m2"] == approx(year["ghi"].sum() / 1000, rel=0.01)


def test_global_irradiance_from_direct_and_diffuse_on_the_horizontal(read):
    text = "time,direct_radiation (W/m²),diffuse_radiation (W/m²)\n2025-06-01 11:00,300,100\n2025-06-01 12:00,50,200"
    assert read(text, "weather").table["ghi"].tolist() == [400, 250]


def test_pvgis_json(read):
    hours = [{"time": f"20200601:{h}10", "P": 1500.0, "G(i)": 600.0, "T2m": 20.0} for h in (10, 11)]
    inputs = {"location": {"latitude": -20.5, "longitude": 30.0}, "pv_module": {"peak_power": 3.0}}
    text = json.dumps({"inputs": inputs, "outputs": {"hourly": hours}}, indent=1)
    assert read(text, "pv").table.iloc[:, 0].tolist() == [0.5, 0.5]
    assert read(text, "weather").totals.items() >= {"poa_kwh_m2": 1.2, "latitude": -20.5}.items()
    with pytest.raises(InputError, match="only PVGIS"):
        read('{"a": [1]}')


@pytest.mark.parametrize(("day", "count"), [("30/03/2025", 23), ("26/10/2025", 100), ("03/04/2025", 24)])
def test_omie_has_a_row_for_each_country(read, day, count):
    periods = [f"H{n // 4 + 1}Q{n % 4 + 1}" if count > 25 else str(n + 1) for n in range(count)]
    text = (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:00;;{day};Precio;;\n\n;{';'.join(periods)};\n"
    )
    for country, more in (("español", 0), ("portugués", 1)):
        text += (
            f"Precio marginal en el sistema {country} (EUR/MWh);{''.join(f'{n + more},50;' for n in range(count))}\n"
        )
    with pytest.raises(InputError, match=r'Set "column" to one of: .*español'):
        read(text.encode("cp1252"), "price")
    found = read(text.encode("cp1252"), "price", column="portugues")
    assert found.table.iloc[:, 0].tolist() == approx((np.arange(count) + 1.5) / 1000)
    assert found.timeline.start == pd.to_datetime(day, dayfirst=True).tz_localize("Europe/Madrid")


def test_entso_e_with_two_auctions(read):
    rows = [
        f'"13/01/2025 0{h}:00:00 - 13/01/2025 0{h + 1}:00:00","BZN|AT","Sequence Sequence {n}","{10 * n + h}"'
        for h in range(3)
        for n in (2, 1)
    ]
    text = "\n".join(['"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"', *rows])
    found = read(text, "price")
    assert found.table.iloc[:, 0].tolist() == approx([0.010, 0.011, 0.012])
    assert '"Sequence Sequence 1" is read as the price. Set "column"' in found.notices[0]
    assert read(text, "price", column="Sequence 2").totals["mean_price"] == approx(0.021)


def clear_sky(minute, zone="Etc/GMT-1"):
    """A cloudless year near Turin, sampled so far into each hour of the zone."""
    times = pd.date_range("2018-01-01", periods=8760, freq="h", tz=zone)
    return pvlib.location.Location(45, 8).get_clearsky(times + pd.Timedelta(minutes=minute), linke_turbidity=3)


def epw(sky, zone=1, comment="", parts=True):
    rows = [
        f"2018,{at.month},{at.day},{at.hour + 1},0,?,15,0,0,0,0,0,0,{ghi:.0f},"
        f"{f'{dni:.0f},{dhi:.0f}' if parts else '9999,9999'},0,0,0,0,0,2"
        for at, ghi, dni, dhi in zip(
            pd.date_range("2018", periods=8760, freq="h"), sky.ghi, sky.dni, sky.dhi, strict=True
        )
    ]
    return "\n".join([f"LOCATION,a,-,b,c,d,45,8,{zone},250", f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data", *rows])


@pytest.fixture
def east_roof(tmp_path):
    def output(text, **keys):
        (tmp_path / "w.epw").write_text(text)
        site = {"weather": {"file": tmp_path / "w.epw", **keys}, "pv": {"tilt": 40, "azimuth": 90}}
        scenario = load_scenario({"time": {"timezone": "UTC+1"}, "microgrids": {"a": site}})
        return scenario.sites[0].pv_per_kw, " ".join(scenario.notices)

    return output


def test_a_shift_of_the_sun_is_corrected(east_roof):
    right, notices = east_roof(epw(clear_sky(30)))
    assert "fit the sun" not in notices
    output, notices = east_roof(late := epw(clear_sky(65)))
    assert re.search("fit the sun 3[4-6] minutes later", notices)
    assert output.sum() == approx(right.sum(), rel=0.005)
    assert east_roof(late, sun_shift_minutes=0)[0].sum() > 1.05 * right.sum()


def test_the_epw_of_pvgis_is_in_utc_and_states_its_offset(east_roof):
    output, notices = east_roof(epw(clear_sky(12, "UTC"), comment="Irradiance Time Offset (h):-0.8"))
    assert output[:-1] == approx(east_roof(epw(clear_sky(12)), sun_shift_minutes=-18)[0][1:], abs=0.005)  # from 01:00
    assert "fit the sun" not in notices


def test_with_global_irradiance_alone_a_shift_is_reported_with_its_cure(east_roof):
    right, notices = east_roof(epw(clear_sky(30), parts=False))
    assert "fit the sun" not in notices
    text = epw(clear_sky(65), parts=False)
    cure = tomllib.loads(re.search(r"sun_shift_minutes = -?\d+", east_roof(text)[1])[0])
    assert east_roof(text, **cure)[0].sum() == approx(right.sum(), rel=0.01)


@pytest.mark.parametrize("parts", [True, False])
@pytest.mark.parametrize("stated", [0, -5, 3])
def test_a_wrong_zone_in_the_header_is_overridden(east_roof, stated, parts):
    right, wrong = (epw(clear_sky(30), zone, parts=parts) for zone in (1, stated))
    zone = re.search(r'timezone = "(\S+)" and force_timezone = true', east_roof(wrong)[1])[1]
    assert east_roof(wrong, timezone=zone, force_timezone=True)[0] == approx(east_roof(right)[0])
    assert east_roof(wrong, timezone=zone)[0] == approx(east_roof(right)[0])


def test_a_right_zone_in_the_header_is_still_converted(read):
    found = read(epw(clear_sky(30, "UTC"), zone=0), "weather", timezone="UTC+1")
    assert found.table["ghi"].groupby(found.table.index.hour).sum().idxmax() == 12


def test_irradiance_that_fits_no_time_is_reported(read):
    sky = clear_sky(30)
    assert "at any time of the sun" in " ".join(read(epw(sky.assign(dni=sky.ghi - sky.dhi)), "weather").notices)
