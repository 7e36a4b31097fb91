"""One scenario with limited and lossy lines, a tariff, a generator, demand response, an outage and a plugin rule."""

from pathlib import Path

import pytest
from pytest import approx

from tieline.runs import load_plugin, load_results, load_scenario, size

FILES = Path(__file__).parent / "fixtures/format-1"
PLUGIN = Path(__file__).parents[1] / "examples/smallest_first.py"
WITH_PLUGIN = "--plugin", PLUGIN, "--set", "market.rule=smallest-first", "--json"


@pytest.fixture
def command(tieline):
    def run(name, *arguments):
        outcome = tieline(name, FILES / "scenario.toml", *arguments, *WITH_PLUGIN)
        assert outcome.status == 0, outcome.err
        return outcome.json

    return run


def test_every_feature_takes_part_and_every_command_agrees(command):
    total = command("run")["total"]
    for key in ("generator_kwh", "load_cut_kwh", "load_shifted_kwh", "unserved_kwh", "peak_cost", "peer_cost"):
        assert total[key] > 0, key
    assert total["peer_sold_kwh"] > total["peer_bought_kwh"] > 0
    rules = command("compare", "--rules", "smallest-first,proportional")["rules"]
    assert rules["smallest-first"]["total"] == total != rules["proportional"]["total"]
    shares = command("game", "--concept", "shapley", "--fixed-sizes")["payoffs"]
    assert sum(shares.values()) == approx(rules["smallest-first"]["comparison"]["saving"])
    sized = command("size", "--evaluations", 1000, "--bound")
    assert sized["lower_bound"] <= sized["total"]["annual_cost"] < total["annual_cost"]
    assert set(command("game", "--concept", "nash", "--evaluations", 300)["regret"]) == {"north", "south", "clinic"}


def test_the_search_and_the_agents_agree():
    load_plugin(PLUGIN)
    result = size(load_scenario(FILES / "scenario.toml", {"market.rule": "smallest-first"}), evaluations=200)
    assert result.search.objective == approx(result.run.total["annual_cost"], rel=1e-9)


def test_a_sweep_of_it(tieline, command, tmp_path):
    (tmp_path / "e.toml").write_text(f"scenario = '{FILES / 'scenario.toml'}'\n[vary]\n'market.fee' = [0.005, 0.02]")
    assert tieline("sweep", tmp_path / "e.toml", "--out", tmp_path / "out", "--workers", 1, *WITH_PLUGIN).status == 0
    assert load_results(tmp_path / "out")["annual_cost"][0] == command("run")["total"]["annual_cost"]


def test_what_cannot_work_is_refused_by_name(tieline):
    outcome = tieline("game", FILES / "scenario.toml", "--concept", "nash", "--players", "assets")
    assert outcome.status == 2
    assert "generator" in outcome.err
