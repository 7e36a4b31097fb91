"""Priced lines and a user's kind of asset, in every study that must know them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from builders import build
from tieline.runs import compare, game, load_plugin, load_results, load_scenario, simulate, size
from tieline.runs.engines import BatchEvaluator

EXAMPLES = Path(__file__).parents[2] / "examples"
SURPLUS, NEED = np.random.default_rng(1).uniform(0, 100, (2, 200))


def two_villages(fixed, **keys):
    costs = {"capital": 2000, "capital_fixed": fixed, "life_years": 10}
    line = {"between": ["a", "b"], "max_kw": 400, "length_km": 2, "costs": costs}
    return build({"a": {"net": SURPLUS}, "b": {"net": -NEED}}, tie_lines=[line], economics={"discount_rate": 0}, **keys)


def by_hand(fixed):
    """The cost is linear between the hours' trades, so one of those is the best size."""
    kw = np.append(0, np.minimum(SURPLUS, NEED))
    traded = np.minimum(kw[:, None], np.minimum(SURPLUS, NEED)).sum(axis=1)
    costs = 43.8 * (0.28 * NEED.sum() - 0.1 * SURPLUS.sum() - 0.18 * traded) + 2 * (2000 * kw + fixed * (kw > 0)) / 10
    return kw[costs.argmin()], costs.min()


@pytest.mark.parametrize("fixed", [9000, 900_000])
def test_a_line_is_sized_as_by_a_scan_down_to_not_being_built(fixed):
    kw, cost = by_hand(fixed)
    result = size(two_villages(fixed), evaluations=2000, bound=True)
    assert (kw > 0) == (fixed == 9000)
    assert (result.run.total["annual_cost"], result.bound.lower_bound) == approx((cost, cost), rel=1e-5)
    assert [*result.line_sizes.values(), *result.bound.line_sizes.values()] == approx([kw, kw], rel=0.02)


def test_a_line_counts_in_compare_and_in_the_games():
    scenario, gain = two_villages(9000), by_hand(1e9)[1] - by_hand(9000)[1]
    rules = compare(scenario, rules=["proportional"], resize=True, evaluations=1000)
    assert rules.rules["saving"].item() == approx(gain, rel=1e-3)
    assert list(rules.sized["grid-only"].line_sizes.values()) == [0]
    assert game(scenario, concept="shapley", evaluations=1000).payoffs == approx(
        {"a": gain / 2, "b": gain / 2}, rel=1e-3
    )
    # The seller gains 0.05 a kWh and pays half of the line, so it agrees to less than is best for the two.
    [agreed] = game(scenario, evaluations=1000).line_sizes.values()
    assert 0 < agreed < 0.9 * by_hand(9000)[0]


@pytest.fixture
def stream():
    load_plugin(EXAMPLES / "hydro.py")
    return load_scenario(EXAMPLES / "hydro.toml")


def test_a_hydro_plant_gives_what_the_river_and_its_turbine_allow_in_both_engines(stream):
    built = stream.with_sizes({"village": {"stream_kw": 200}})
    days, flows = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], built.spec.microgrids["village"].assets["stream"]
    kwh = 24 * np.dot(days, np.minimum(200, 9.81 * 0.8 * 40 * (np.array(flows.flow_m3_s) - 0.1)))
    total = simulate(built).total
    assert total["hydro_kwh"] == approx(kwh)
    assert BatchEvaluator(built)(built.design[:, None]).annual_cost.sum() == approx(total["annual_cost"], rel=1e-9)


def test_it_is_sized_to_its_bound_and_shown_in_the_report_and_in_a_sweep(tieline, tmp_path):
    plugin = "--plugin", EXAMPLES / "hydro.py"
    found = tieline("size", EXAMPLES / "hydro.toml", "--bound", "--json", "--out", tmp_path / "r", *plugin).json
    assert found["sizes"]["village"]["stream_kw"] > 0 and found["bound"]["gap"] < 1e-4
    assert "Hydro, kWh" in (tmp_path / "r/report.html").read_text(encoding="utf-8")
    vary = "[vary]\n'microgrids.village.assets.stream.kw' = [0, 10]"
    (tmp_path / "e.toml").write_text(f"scenario = '{EXAMPLES / 'hydro.toml'}'\n{vary}", encoding="utf-8")
    assert tieline("sweep", tmp_path / "e.toml", "--out", tmp_path / "s", "--workers", 1, *plugin).status == 0
    assert load_results(tmp_path / "s")["hydro_kwh"].tolist() == approx([0, 87_600])


def test_the_lattice_is_known_before_the_agents_are_imported():
    code = """
from tieline.strategies.optimizers import Scores, Search, SearchSpace
print(round(Search(lambda x: Scores.of((x - 3) ** 2), SearchSpace(0, 9), "ma-bfpso", 500).run().point[0], 1))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "3.0\n"


@pytest.mark.parametrize("seed", range(3))
def test_what_is_not_worth_building_has_a_size_of_exactly_0(four_microgrids, seed):
    sizes = size(four_microgrids, seed=seed, evaluations=5000).scenario.design
    assert (sizes == 0).any() and not ((sizes > 0) & (sizes < 0.01)).any()


@pytest.mark.thorough
def test_the_bundled_networks_rules_differ_in_volume_and_in_cost():
    names = ["proportional", "supply-demand-ratio", "bill-sharing", "double-auction", "truthful-auction"]
    rules = compare("harbour", rules=names).rules
    for key in ("traded_kwh", "annual_cost"):
        assert np.diff(np.log(np.sort(rules[key]))).min() > 0.005, key
