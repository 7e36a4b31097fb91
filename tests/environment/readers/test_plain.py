"""Plain series, as a user's own kind of plant reads them: the river of examples/hydro.py."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tieline.environment.readers import read_series
from tieline.environment.schema import SeriesSpec
from tieline.runs import InputError

DAYS = pd.date_range("2025-03-28", periods=4, name="time")
FLOW = [2.0, 5.0, 4.0, 3.0]


@pytest.fixture
def plain(tmp_path):
    def plain(columns, times=DAYS, **keys):
        pd.DataFrame(columns, times).to_csv(tmp_path / "f.csv", index=times is not None)
        return read_series(SeriesSpec(file="f.csv", **keys), "plain", tmp_path)

    return plain


def test_a_hydro_plant_runs_on_a_gauge_by_the_day_or_by_the_hour(tmp_path):
    hours = pd.date_range(DAYS[0], periods=96, freq="h", name="time")
    pd.Series(FLOW, DAYS, name="flow (m3/s)").to_csv(tmp_path / "daily.csv")
    pd.Series(np.repeat(FLOW, 24), hours, name="flow (m3/s)").to_csv(tmp_path / "hourly.csv")
    (tmp_path / "s.toml").write_text(
        "format = 2\n"
        + "".join(
            f'microgrids.{name}.assets.river = {{ kind = "hydro", kw = 900, head_m = 10, flow_m3_s = "{name}.csv" }}\n'
            for name in ("daily", "hourly")
        )
    )
    plugin = Path(__file__).parents[3] / "examples" / "hydro.py"
    command = [sys.executable, "-m", "tieline.runs.cli", "run", tmp_path / "s.toml", "--plugin", plugin, "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    for name in ("daily", "hourly"):
        assert result["microgrids"][name]["hydro_kwh"] == approx(9.81 * 0.8 * 10 * 14 * 24)


@pytest.mark.parametrize("name", ["flow (m3/s)", "Energy (MWh)", "meter reading (0.1 Wh)", "Export T1"])
@pytest.mark.parametrize("values", [9000.0 + np.arange(96), np.arange(96.0) - 50, np.r_[1e6, np.ones(95)]])
def test_the_numbers_stay_as_they_stand(plain, name, values):
    series = plain({name: values}, pd.date_range(DAYS[0], periods=96, freq="15min"))
    assert series.values == approx(values)
    assert series.notices == series.faults == ()


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [("2025-03-28", None, 24), ("2025-03-28", "Europe/Paris", 23), ("2025-10-24", "Europe/Paris", 25)],
)
def test_a_day_holds_for_each_of_its_hours(plain, start, zone, hours):
    series = plain({"flow": FLOW}, pd.date_range(start, periods=4), timezone=zone)
    assert series.values == approx(np.repeat(FLOW, [24, 24, hours, 24]))
    assert not series.gaps


def test_one_of_many_gauges_is_no_hour_of_a_day(plain):
    gauges = {f"gauge {number}": np.add(FLOW, number) for number in range(1, 25)}
    assert plain(gauges, column="gauge 3").values == approx(np.repeat([5, 8, 7, 6], 24))


def test_365_rows_without_dates_are_a_year(plain):
    assert plain({"flow": np.arange(365) % 7}, None).values == approx(np.repeat(np.arange(365) % 7, 24))


def test_a_missing_day_is_a_gap(plain):
    flow = {"flow": [800, -999, 600, 700]}
    assert [(gap.steps, gap.filled) for gap in plain(flow).gaps] == [(24, False)]
    assert plain(flow, gaps="interpolate").values[24:48].mean() == approx(700)


def test_columns_and_rows_add_up_only_if_they_are_listed(plain):
    columns = {"T1": FLOW, "T2": [1, 1, np.nan, 1]}
    with pytest.raises(InputError, match='Set "column" to one of: "T1", "T2"'):
        plain(columns)
    assert plain(columns, column="T1").values[::24] == approx(FLOW)
    assert plain(columns, column=["T1", "T2"]).values[::24] == approx([3, 6, np.nan, 4], nan_ok=True)
    rows = {"gauge": ["T1"] * 4 + ["T2"] * 4, "flow": FLOW + [1] * 4}, DAYS.append(DAYS)
    with pytest.raises(InputError, match='"where"'):
        plain(*rows)
    assert plain(*rows, where={"gauge": "T1"}).values[::24] == approx(FLOW)
    assert plain(*rows, where={"gauge": ["T1", "T2"]}).values[::24] == approx([3, 6, 5, 4])


@pytest.mark.parametrize("keys", [{"unit": "m3/s"}, {"capacity_kw": 5}, {"counter": True}])
def test_keys_that_would_convert_are_refused(plain, keys):
    with pytest.raises(InputError, match=f'"{next(iter(keys))}" has no effect here'):
        plain({"flow": FLOW}, **keys)


def test_rows_further_apart_than_a_day_are_refused(plain):
    with pytest.raises(InputError, match=r"168 hours apart. Give data in steps of 1 to 1,440 minutes"):
        plain({"flow": FLOW}, pd.date_range(DAYS[0], periods=4, freq="7D"))
