"""Sizing by the multi-state model, technology combinations, and the reproduction of Paliwal (2022)."""

import pytest
from pytest import approx

from builders import IDEAL_BATTERY, build, write
from tieline.environment.errors import InputError
from tieline.runs import load_scenario, mix, reliability, reproduce, simulate, size

# A load of 10 kW, and sun every other hour. With no discounting and a life of one year, capital is the yearly cost.
TOWN = {
    "grid_limit_kw": 0,
    "load": [10] * 8,
    "pv": {"max_kw": 40, "unit_kw": 5, "profile": [1, 0] * 4, "costs": {"capital": 100, "life_years": 1}},
    "battery": {"max_kwh": 40, "unit_kwh": 5, "costs": {"capital": 50, "life_years": 1}, **IDEAL_BATTERY},
    "generator": {
        "max_kw": 20,
        "unit_kw": 5,
        "idle_litres_per_kw_hour": 0,
        "costs": {"capital": 10, "life_years": 1},
    },
}
KEYS = {"economics": {"discount_rate": 0, "unserved_price": 0}}


@pytest.fixture(scope="module")
def ranked():
    return mix(build({"a": TOWN}, **KEYS), evaluations=300)


def test_combinations_are_ranked_by_their_lcoe(ranked):
    table, fuel = ranked.ranking, 0.25 * 87_600
    assert list(table.index) == [
        "pv+battery",
        "pv+battery+generator",
        "pv+generator",
        "generator",
        "battery+generator",
        "pv",
    ]
    assert table["lcoe"].iloc[:5].tolist() == approx(
        [cost / 87_600 for cost in (2500, 2500, 1100 + fuel / 2, 100 + fuel, 100 + fuel)]
    )
    assert table["feasible"].tolist() == [True] * 5 + [False]
    assert ranked.life_cycle.loc["pv+battery"].sum() == approx(20 * 2500)


def test_a_design_said_to_meet_its_limit_meets_it(ranked):
    for found in ranked.combinations.values():
        assert found.feasible == (simulate(found.scenario).total["lir"] <= 0.03)


def test_the_load_is_varied_and_two_sizes_are_mapped(ranked):
    loads = ranked.load_variation.loc["pv+battery"]
    assert loads["lir"].tolist() == approx([1 - 1 / 1.05, 1 - 1 / 1.025, 0, 0, 0])
    assert ranked.map.index.names == ["a.pv_kw", "a.battery_kwh"]
    assert ranked.map.loc[(15, 10), ["lcoe", "unserved_kwh"]].tolist() == approx([2000 / 65_700, 20])


def test_failures_call_for_a_spare_set():
    sets = TOWN["generator"] | {"max_kw": 40, "unit_kw": 10, "min_load": 0, "forced_outage_rate": 0.1}
    scenario = build({"a": {"grid_limit_kw": 0, "load": [10], "generator": sets}}, **KEYS)
    options = {"objective": "asset_cost", "limits": ["lir<=0.005"], "evaluations": 60}
    assert size(scenario, **options).sizes["a"]["generator_kw"] == 10
    found = size(scenario, multi_state=True, bound=True, **options)
    assert found.sizes["a"]["generator_kw"] == 30 and found.bound is None
    assert found.to_dict()["multi_state"]["total"]["lir"] == approx(0.1**3)


def test_a_limit_holds_in_the_model_and_in_the_real_order_of_hours():
    scenario = load_scenario("island", {"time.days": 21, "microgrids.town.generator": None})
    found = size(scenario, objective="asset_cost", limits=["lir<=0.25"], multi_state=True, evaluations=200)
    model = reliability(found.scenario, years=2).multi_state.total["lir"]
    assert found.feasible and model < found.run.total["lir"] <= 0.25


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        (mix, {"combinations": ["pv+wind"]}, 'no "wind" to size'),
        (mix, {"map_over": ["a.pv_kw"]}, "two sizes"),
        (mix, {"map_over": ["a.pv_kw", "a.battery_kw"]}, 'Did you mean "a.battery_kwh"'),
        (size, {"multi_state": True, "years": 3}, "one of the two"),
        (size, {"multi_state": True, "objective": "peak_import_kw"}, "cannot take in peak_import_kw"),
    ],
)
def test_bad_options_are_refused(study, options, words):
    with pytest.raises(InputError, match=words):
        study(build({"a": TOWN}), **options)


def test_the_model_refuses_to_size_a_network():
    with pytest.raises(InputError, match="trade between microgrids"):
        size(build({"a": TOWN, "b": TOWN}), multi_state=True)


def test_a_limit_that_no_combination_meets(tieline, tmp_path):
    outcome = tieline(
        "mix", write({"a": TOWN}), "--combination", "pv", "--evaluations", 30, "--json", "--out", tmp_path / "out"
    )
    assert outcome.status != 0
    assert "No combination keeps load not served at 3 % or less (the nearest has 50 %)" in outcome.err
    assert outcome.json["best"] is None and outcome.json["combinations"]["pv"]["lir"] == approx(0.5)


def test_the_reproduction():
    result = reproduce("paliwal2022", quick=True)
    assert [check.holds for check in result.checks if check.kind == "exact"] == [True, True]
    tables = {table.name: table.frame for table in result.tables}
    assert (tables["designs"]["lir"] <= 0.03).all()
    lirs = tables["lir_by_load"].xs("ours", level="source")
    assert lirs["as given"].tolist() == approx((100 * tables["designs"]["lir"]).tolist())
    assert (lirs.diff(axis=1).iloc[:, 1:] < 0).all(axis=None)
