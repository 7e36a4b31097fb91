import gc
import weakref
from collections import Counter

import mesa
import numpy as np
import pytest
from pytest import approx

from builders import build, market, random_keys
from tieline.agents import Bid, NetworkModel
from tieline.runs import simulate


def test_every_actor_is_a_mesa_agent_on_the_graph(four_microgrids):
    model = NetworkModel(four_microgrids)
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)
    counts = Counter(type(agent).__name__.removesuffix("Agent") for agent in model.agents)
    assert counts == {"Microgrid": 4, "Load": 4, "Pv": 4, "Battery": 4, "Wind": 2, "Aggregator": 1, "Dno": 1}
    assert {agent.name for agent in model.microgrids[0].cell.neighborhood.agents} == {"offices", "farm"}


def test_bids_and_trades_can_be_inspected_and_the_model_stops_at_the_end():
    model = NetworkModel(market({"a": [0, 10], "b": [-1, -4]}))
    model.run_model()
    model.step()
    assert model.clearing.bids == [Bid("a", 10, 0.10), Bid("b", -4, 0.28)]
    assert (model.clearing.volume_kwh, model.clearing.price) == approx((4, 0.15))
    assert model.datacollector.get_model_vars_dataframe()["peer_bought_kwh"].tolist() == [0, 4]


@pytest.mark.parametrize("seed", range(40))
def test_energy_and_money_balance_in_every_step(seed):
    scenario = build(**random_keys(seed, strategies=seed % 2))
    model = NetworkModel(scenario, collect=False)
    ledger = model.ledger
    for step in range(scenario.timeline.steps):
        before = model.dno.income + model.aggregator.income
        model.step()
        paid = (ledger["grid_cost"] + ledger["peer_cost"])[:, step].sum()
        assert paid == approx(model.dno.income + model.aggregator.income - before, abs=1e-9)
    sources = "pv", "wind", "battery_discharge", "peer_bought", "grid_import", "generator", "unserved"
    uses = "load", "battery_charge", "peer_sold", "grid_export", "curtailed"
    assert sum(ledger[f"{key}_kwh"] for key in sources) == approx(sum(ledger[f"{key}_kwh"] for key in uses), abs=1e-9)
    assert min(ledger[f"{key}_kwh"].min() for key in sources + uses) >= 0
    assert not (ledger["battery_charge_kwh"] * ledger["battery_discharge_kwh"]).any()
    fees = scenario.spec.market.fee * ledger["peer_bought_kwh"].sum(axis=0)
    assert ledger["peer_cost"].sum(axis=0) == approx(fees, abs=1e-9)
    assert np.isfinite(ledger.entries).all()


def test_a_closed_model_is_freed():
    model = NetworkModel(market({"a": 1, "b": -1}))
    model.run_model()
    model.close()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_a_finished_runs_record_goes_with_its_result_and_waits_for_no_collector():
    scenario = market({"a": 1, "b": -1})
    simulate(scenario)  # compiling keeps frames alive
    gc.disable()
    try:
        alive = weakref.ref(simulate(scenario).ledger)
        assert alive() is None
    finally:
        gc.enable()


def test_a_program_that_logs_at_info_gets_no_line_for_each_step(caplog):
    with caplog.at_level("INFO"):
        simulate(market({"a": [5, 5], "b": [-5, -5]}))
    assert not [record for record in caplog.records if record.name.startswith("MESA")]
