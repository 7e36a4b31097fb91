import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

from builders import line, write
from tieline.environment.scenario.changes import apply_changes
from tieline.environment.scenario.files import write_scenario
from tieline.runs import InputError, load_scenario, simulate


@pytest.fixture
def path(tmp_path):
    microgrids = {"north": {"net": [5, -5], "battery": {"kwh": 4, "max_kwh": 10}}, "south": {"net": [-3, 3]}}
    return write(microgrids, folder=tmp_path, tie_lines=[line("north", "south", 2)])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("microgrids.north.battery.khw=5", ['microgrids.north.battery: unknown key "khw"', 'Did you mean "kw"?']),
        ("microgrids.north.battery={kw=5}", ['microgrids.north.battery: "kw" is its inverter', 'Did you mean "kwh"?']),
        ("grid.buy_price={flie='a.csv'}", ['grid.buy_price: unknown key "flie"', '"file"']),
        ("tie_lines.0.limit=5", ["tie_lines.0", '"limit_kw"']),
        ("gird.buy_price=1", ['"grid"']),
        ("microgrids.nort.grid_limit_kw=1", ['Did you mean "north"?']),
        ("microgrids.north.load.file=gone.csv", ["microgrids.north.load", "gone.csv", "relative to"]),
        ("microgrids.north.load.column=valeu", ["microgrids.north.load", "valeu", '"value"']),
        ("microgrids.north.battery.kwh=nan", ["microgrids.north.battery.kwh", "finite"]),
        ("microgrids.north.battery.kwh=-1", ["microgrids.north.battery.kwh", "0 or more"]),
        ("microgrids.north.battery.kwh=true", ["microgrids.north.battery.kwh", "a number"]),
        ("microgrids.north.battery.min_kwh=11", ["microgrids.north.battery", "above max_kwh"]),
        ("microgrids.north.battery.min_soc=0.95", ["below max_soc"]),
        ("microgrids.south.wind.kw=3", ["microgrids.south", '"weather"']),
        ("economics.discount_rate=12", ["economics.discount_rate", "12 % is 0.12"]),
        ("grid.buy_price=[1,2]", ["grid.buy_price", "24"]),
        ("tie_lines.0.between=['north','east']", ["tie_lines.0.between", 'no microgrid "east"']),
        ("tie_lines.0.between=['north','north']", ["to itself"]),
        ("market.rule=proportionl", ["market.rule", 'Did you mean "proportional"?']),
        ("microgrids.*.batery.kwh=5", ['"battery"']),
        ("microgrids.*.generator.kw=5", ['nothing that "*" picks']),
        ("microgrids.south.dispatch={name='look-ahead',forcast='x'}", ['"forecast"']),
        ("format=3", ["newer", "Upgrade"]),
        ("nonsense", ["dotted.key=value"]),
    ],
)
def test_a_bad_scenario_names_the_place_and_the_cure(tieline, path, setting, words):
    outcome = tieline("run", path, "--set", setting, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    for word in words:
        assert word in outcome.err


def test_broken_toml_names_its_line(tieline, path):
    path.write_text("format = 1\n[grid\n")
    outcome = tieline("run", path)
    assert outcome.status == 2
    assert "line 2" in outcome.err


def test_a_star_changes_only_the_tables_that_exist():
    keys = {"microgrids": {"a.b": {"battery": {"kwh": 1}}, "c": {}}}
    changed = apply_changes(keys, {"microgrids.*.battery.c_rate": 2, 'microgrids."a.b".grid_limit_kw': 0})
    assert changed == {"microgrids": {"a.b": {"battery": {"kwh": 1, "c_rate": 2}, "grid_limit_kw": 0}, "c": {}}}
    assert keys["microgrids"]["a.b"] == {"battery": {"kwh": 1}}


def test_a_pickled_scenario_needs_no_files(path):
    packed = pickle.dumps(load_scenario(path))
    shutil.rmtree(path.parent)
    assert simulate(pickle.loads(packed).with_changes({"grid.buy_price": 1})).total["load_kwh"] == 8


def test_a_part_keeps_only_its_own_lines(four_microgrids):
    part = four_microgrids.only(["farm", "town", "offices"])
    assert part.names == ("town", "offices", "farm")
    assert [line.name for line in part.network.lines] == ["town → offices", "farm → town"]


def test_assumptions_are_stated():
    notices = " ".join(load_scenario({"microgrids": {"a": {"battery": {}}, "b": {}}}).notices)
    for words in ("joined without limits", "grid.buy_price = 0.28", "costs.battery"):
        assert words in notices


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_from_a_windows_editor(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "é.csv").write_text("kW\n3\n4\n")
    text = "[microgrids.'café']\r\nload = { file = 'data\\é.csv' }\r\n"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert load_scenario(tmp_path / "s.toml").only(["café"]).sites[0].load_kw.tolist() == [3, 4]


def test_a_written_scenario_holds_joined_files_and_data_from_python(tmp_path):
    for folder, text in (("x", "1\n2\n"), ("y", "3\n")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "load.csv").write_text(text)
    prices = pd.Series([5.0, -6, 7], pd.date_range("2025-03-30 01:00", periods=3, freq="h", tz="Europe/Rome"))
    microgrids = {
        "a": {"load": {"file": tmp_path / "*/load.csv"}, "pv": {"profile": np.array([0, 0.5, 1])}},
        "b": {"load": pd.DataFrame({"load_mw": [1, 2, 3]}, prices.index)},
    }
    keys = {"grid": {"buy_price": {"data": prices, "unit": "c/kWh"}}, "microgrids": microgrids}
    scenario = pickle.loads(pickle.dumps(load_scenario(keys))).with_changes({"grid.sell_price": 0})
    (tmp_path / "out").mkdir()
    write_scenario(scenario, tmp_path / "out" / "scenario.toml")
    shutil.rmtree(tmp_path / "x")
    again = load_scenario(tmp_path / "out")
    assert [site.load_kw.tolist() for site in again.sites] == [[1, 2, 3], [1000, 2000, 3000]]
    assert again.sites[0].pv_per_kw.tolist() == [0, 0.5, 1]
    assert again.buy_price == pytest.approx([0.05, -0.06, 0.07])
    assert again.timeline.calendar["hour"].tolist() == [1, 3, 4]


@pytest.mark.parametrize(
    ("count", "time"), [(5001, {}), (400, {"step_minutes": 1}), (1, {"step_minutes": 1, "days": 9e3})]
)
def test_a_scenario_beyond_the_limits_is_refused(count, time):
    with pytest.raises(InputError, match="more than the limit"):
        load_scenario({"time": time, "microgrids": {f"m{number}": {} for number in range(count)}})


def test_a_scenario_in_a_legacy_code_page_gets_a_notice(tieline, path):
    path.write_bytes(b'description = "caf\xe9"\n' + path.read_bytes())
    outcome = tieline("run", path)
    assert "café" in outcome.out
    assert "read as Windows-1252" in outcome.err


def test_a_strategy_given_by_name_takes_options_later():
    changed = apply_changes({"microgrids": {"a": {"bidder": "markup"}}}, {"microgrids.*.bidder.markup": 0.3})
    assert changed["microgrids"]["a"]["bidder"] == {"name": "markup", "markup": 0.3}
