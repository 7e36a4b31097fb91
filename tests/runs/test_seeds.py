"""A seed is the same in every spelling, and a saved scenario keeps it."""

from html import unescape

import numpy as np
import pytest
import tomli_w
from key_probes import BASE, SITING, write_files

from tieline.environment.scenario.changes import apply_changes
from tieline.environment.scenario.files import read_toml
from tieline.runs import InputError, load_scenario, simulate, sweep
from tieline.runs.studies.registry import STUDIES
from tieline.strategies.optimizers import Scores, Search, SearchSpace

OPTIONS = {
    "run": {},
    "size": {"evaluations": 8},
    "compare": {"rules": "proportional"},
    "compare-optimizers": {"optimizers": "pso", "evaluations": 8, "seeds": 1},
    "game": {"concept": "shapley", "evaluations": 8},
    "policy": {"choose": {"market.fee": "0.01"}, "evaluations": 8, "rounds": 1},
    "evolve": {"years": 1, "evaluations": 8},
    "schedule": {"particles": 3, "iterations": 1},
    "reliability": {"years": 2, "outage_hours": 2},
    "mix": {"evaluations": 8, "limits": "lir<=1", "combinations": "pv+wind+battery"},
    "site": {"evaluations": 8},
}
FLAGS = {"outage_hours": "outage-hours", "limits": "limit", "combinations": "combination"}


@pytest.fixture
def path(tmp_path, monkeypatch):
    """With a random bidder and searches too short to agree, so that every study depends on its seed."""
    monkeypatch.setattr("tieline.strategies.day_ahead.polish._RESTARTS", 0)
    write_files(tmp_path)
    changes = {"microgrids.a.bidder": "zero-intelligence", "microgrids.a.generator": None, "game.subsidy": 0.1}
    keys = apply_changes(BASE, SITING | changes | {"siting.pv.roof.max_kw": 2000})
    (tmp_path / "a.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return tmp_path / "a.toml"


def numbers(answer):
    """Without what is timed, and what is said."""
    if isinstance(answer, dict):
        return {key: numbers(entry) for key, entry in answer.items() if key != "notices" and "seconds" not in key}
    return answer


def test_every_study_with_a_seed_is_tried():
    assert [*OPTIONS, "flow"] == list(STUDIES)


@pytest.mark.parametrize("command", OPTIONS)
def test_a_numpy_seed_and_the_scenarios_own_are_that_seed(path, command):
    def answer(scenario, **seed):
        return numbers(STUDIES[command].load()(scenario, **OPTIONS[command], **seed).to_dict())

    one = answer(path, seed=1)
    assert answer(path, seed=np.int64(1)) == one
    assert answer(load_scenario(path, {"seed": 1})) == one
    assert answer(load_scenario(path, {"seed": 1}), seed=0) == answer(path) != one


@pytest.mark.parametrize("command", OPTIONS)
def test_a_saved_scenario_repeats_its_result_and_the_notice_is_everywhere(tieline, path, command, monkeypatch):
    monkeypatch.setattr("tieline.runs.reports.folder.render_png", lambda chart: b"")
    options = OPTIONS[command] | ({"choose": "market.fee=0.01"} if command == "policy" else {})
    flags, out = [f"--{FLAGS.get(key, key)}={value}" for key, value in options.items()], path.parent / "out"
    printed = tieline(command, path, *flags, "--seed=3", "--json", "--out", out)
    assert printed.status == 0, printed.err
    first = printed.json
    assert read_toml(out / "scenario.toml")["seed"] == 3
    if command in ("game", "policy"):  # its scenario has the sizes found, from which a new game would start
        assert tieline("run", out / "scenario.toml", "--json").json["total"] == first["total"]
    else:
        assert numbers(tieline(command, out / "scenario.toml", *flags, "--json").json) == numbers(first)
    (notice,) = (each for each in first["notices"] if "does not use" in each)
    assert notice.startswith(f"`{command}` does not use")
    assert printed.err.count(notice) == 1
    assert notice in unescape((out / "report.html").read_text(encoding="utf-8"))


def test_a_sweep_counts_from_the_scenarios_seed(tieline, path):
    experiment, out = path.with_name("experiment.toml"), path.parent / "out"
    experiment.write_text('scenario = "a.toml"\nseeds = 2\n', encoding="utf-8")
    first = tieline("sweep", experiment, "--seed=3", "--workers=1", "--out", out, "--json").json["results"]
    again = sweep({"scenario": out / "inputs/scenario.toml", "seeds": 2}, path.parent / "again", workers=1)
    assert again.to_dict()["results"] == first
    assert [row["annual_cost"] for row in first] == [simulate(path, seed=n).total["annual_cost"] for n in (3, 4)]
    assert tieline("sweep", experiment, "--seed=4", "--workers=1", "--out", out, "--json").json["reused"] == 1
    with pytest.raises(InputError, match='Use "seeds"'):
        sweep({"scenario": path, "vary": {"seed": [1, 2]}}, out)


def test_the_apps_scenario_has_the_seed_of_its_runs(path, tmp_path, monkeypatch):
    pytest.importorskip("solara")
    from tieline.runs.app.page import Page

    monkeypatch.setenv("TIELINE_PROJECTS", str(tmp_path / "projects"))
    for session in (Page(load_scenario(path), 3).session, Page(load_scenario(path, {"seed": 3}), None).session):
        session.edit(lambda keys: keys["grid"].update(sell_price=0.04))
        while not (session.ready or session.fault):
            session.collect()
        assert session.scenario.spec.grid.sell_price == 0.04
        assert (session.player.replay.seed, session.scenario.to_dict()["seed"]) == (3, 3)
        session.close()


def test_a_search_takes_a_numpy_seed():
    def point(seed):
        space = SearchSpace(np.zeros(2), np.ones(2))
        return Search(lambda points: Scores.of(points.sum(axis=1)), space, "ma-bfpso", 50, seed).run().point.tolist()

    assert point(np.int64(1)) == point(1) != point(2)
    with pytest.raises(InputError, match="0 or more"):
        point(np.int64(-1))


@pytest.mark.parametrize("seed", [-1, 1.5, True, "1"])
def test_what_is_no_seed_is_refused(path, seed):
    with pytest.raises(InputError, match="The seed must be"):
        simulate(path, seed=seed)
