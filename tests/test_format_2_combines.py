"""Members, a rate record, two roofs, a car, a generator, a priced lossy line, an outage and a rule with memory."""

import json
import shutil
import time
from pathlib import Path

import pytest
from pytest import approx

from tieline.runs import load_plugin, load_results, load_scenario, simulate, size
from tieline.runs.app.project.store import Project, saved_projects
from tieline.runs.app.session import Session

FILES = Path(__file__).parent / "fixtures/format-2"
PLUGIN = Path(__file__).parents[1] / "examples/adaptive_price.py"
WITH_MEMORY = {"market.rule": "adaptive-price"}


@pytest.fixture
def command(tieline):
    def run(name, *arguments, file=FILES / "scenario.toml"):
        outcome = tieline(name, file, *arguments, "--plugin", PLUGIN, "--set", "market.rule=adaptive-price", "--json")
        assert outcome.status == 0, outcome.err
        return outcome.json

    return run


def test_every_feature_takes_part_and_every_command_agrees(command, tmp_path):
    total = command("run")["total"]
    for key in ("generator_kwh", "flexible_kwh", "battery_discharge_kwh", "peak_cost", "fixed_cost"):
        assert total[key] > 0, key
    assert total["peer_sold_kwh"] > total["peer_bought_kwh"] > 0
    rules = command("compare", "--rules", "adaptive-price,double-auction")["rules"]
    assert rules["adaptive-price"]["total"] == total != rules["double-auction"]["total"]
    shares = command("game", "--concept", "shapley", "--fixed-sizes")["payoffs"]
    line = (100 * 3 + 1000) * 0.3 * 0.08 / (1 - 1.08**-40)  # owners on their own would not build it
    assert sum(shares.values()) == approx(rules["adaptive-price"]["comparison"]["saving"] - line)
    (tmp_path / "e.toml").write_text(f"scenario = '{FILES / 'scenario.toml'}'\n[vary]\n'market.fee' = [0, 0.02]")
    command("sweep", "--out", tmp_path / "out", "--workers", 1, file=tmp_path / "e.toml")
    assert load_results(tmp_path / "out")["annual_cost"][0] == total["annual_cost"]


def test_the_search_and_the_agents_agree_and_stay_above_the_bound():
    load_plugin(PLUGIN)
    scenario = load_scenario(FILES / "scenario.toml", WITH_MEMORY)
    best = size(scenario, evaluations=60, bound=True)
    assert best.search.objective == approx(best.run.total["annual_cost"], rel=1e-9)
    assert best.bound.lower_bound <= best.search.objective < simulate(scenario).total["annual_cost"]


def stored_total():
    return json.loads((FILES / "result.json").read_text(encoding="utf-8"))["total"]


def test_the_stored_result():
    total = simulate(FILES / "scenario.toml").total
    assert {key: total[key] for key in stored_total()} == approx(stored_total(), rel=1e-6, abs=1e-6)


def test_the_stored_project_opens_in_the_app_and_takes_the_rule(tmp_path, monkeypatch):
    def annual_cost():
        deadline = time.monotonic() + 300
        while not session.ready or (found := session.annual_cost().result) is None:
            assert not session.fault
            assert time.monotonic() < deadline
            time.sleep(0.01)
            session.collect()
        return found[0]

    load_plugin(PLUGIN)
    monkeypatch.setenv("TIELINE_PROJECTS", str(shutil.copytree(FILES / "projects", tmp_path / "projects")))
    session, [saved] = Session(), saved_projects()
    session.open(Project.load(saved.id), "Project")
    assert annual_cost() == approx(stored_total()["annual_cost"], rel=1e-6)
    session.set_rule("adaptive-price")
    assert annual_cost() == approx(simulate(load_scenario(FILES / "scenario.toml", WITH_MEMORY)).total["annual_cost"])
    session.close()
