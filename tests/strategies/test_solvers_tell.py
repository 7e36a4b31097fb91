"""A solver that runs out of rounds keeps every limit, and says so. Each is given too few here."""

import numpy as np
import pytest
from pytest import approx

from builders import build, line, market
from tieline.environment import notices
from tieline.runs import simulate
from tieline.runs.engines import BatchEvaluator
from tieline.strategies.planning import demand_caps
from tieline.strategies.trading import market as markets


def told(run):
    return [(each.code, each.changes_answer) for each in run.notices if each.family == "solver"]


@pytest.fixture
def logged_in_a_search(monkeypatch, caplog):
    def logged(scenario):
        monkeypatch.setattr(notices, "_LOGGED", set())
        caplog.clear()
        BatchEvaluator(scenario)(scenario.design[:, None])
        return caplog.text

    return logged


def test_the_search_for_monthly_peaks(monkeypatch, logged_in_a_search):
    site = {"load": np.random.default_rng(0).uniform(5, 50, 96), "battery": {"kwh": 200}, "peak_charge": 0.5}
    site["buy_price"] = np.tile(np.repeat([0.1, 0.4], [6, 18]), 4)  # so it pays to raise the peak for the cheap hours
    finished = simulate(build({"a": site}))
    monkeypatch.setattr(demand_caps, "MAX_PLANS", 2)
    scenario = build({"a": site})
    cut_short = simulate(scenario)
    assert (told(finished), told(cut_short)) == ([], [("solver.demand-caps", True)])
    assert cut_short.total["energy_cost"] > finished.total["energy_cost"]
    assert "monthly peaks" in logged_in_a_search(scenario)


def test_the_match_on_lines_with_losses(monkeypatch, logged_in_a_search):
    def ring():
        lines = [line(a, b, 6, loss=0.1) for a, b in ("ab", "bc", "cd", "de", "ef", "fa")]
        return market({"a": 20, "b": -4, "c": -9, "d": 3, "e": -8, "f": -1}, lines, market={"rule": "double-auction"})

    finished = simulate(ring())
    monkeypatch.setattr(markets, "ROUNDS_FOR_LOSSES", -5)
    cut_short = simulate(ring())
    assert (told(finished), told(cut_short)) == ([], [("solver.match", True)])
    flows = np.abs(cut_short.ledger.line_flows)
    assert flows.max() <= 6 + 1e-9
    assert cut_short.total["peer_sold_kwh"] - cut_short.total["peer_bought_kwh"] == approx(0.1 * flows.sum())
    assert "ran out of rounds" in logged_in_a_search(ring())
