"""The search for each month's cap on imports, against hand calculations, a linear programme and a scan."""

import numpy as np
import pytest
from oracles import cheapest_single_site
from pytest import approx

from builders import build
from tieline.runs import simulate
from tieline.strategies.planning import demand_caps
from tieline.strategies.planning.backward_pass import Work, plan_under_caps
from tieline.strategies.planning.expectation import Prospects
from tieline.strategies.planning.non_convex import convex_around
from tieline.strategies.planning.outlook import outlook_alone

IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0, "max_soc": 1, "initial_soc": 1, "c_rate": 9}


def caps_of(scenario, convex=lambda outlook: outlook):
    expectation = Prospects(scenario, "a").expect_in(scenario.design)
    outlook = convex(outlook_alone(expectation))
    work = Work.new(*outlook.prices.shape, 0)
    return expectation, outlook, *demand_caps.best_caps_kwh(expectation, outlook, scenario.timeline.month_starts, work)


@pytest.mark.parametrize(
    ("load", "battery", "cap"),
    [
        ([10, 40, 40, 10], {}, 25),  # its 30 kWh are shared between two hours
        ([10, 40, 40, 10], {"c_rate": 1 / 3}, 30),  # it gives 10 kW at most
        ([10, 40, 40, 10], {"discharge_efficiency": 0.8}, 28),  # it gives 24 kWh
        ([40, 40, 20, 40, 40], {}, 30),  # it takes in cap - 20 between the peaks: 4 (40 - cap) = 30 + cap - 20
        ([40, 40, 20, 40, 40], {"charge_efficiency": 0.5}, 140 / 4.5),
    ],
)
def test_the_first_plan_is_at_the_lowest_cap_that_can_be_kept(monkeypatch, load, battery, cap):
    monkeypatch.setattr(demand_caps, "MAX_PLANS", 1)
    site = {"load": np.array(load, float), "battery": {"kwh": 30} | IDEAL | battery, "peak_charge": 2000}
    *_, caps_kwh, unproven_cost = caps_of(build({"a": site}, format=2))
    assert (caps_kwh[0], unproven_cost) == (approx(cap, rel=1e-9), 0)


def spot_site(seed, days, lowest_price):
    rng = np.random.default_rng(seed)
    hours = np.arange(24 * days)
    buy = np.maximum(0.15 + 0.1 * np.sin(hours / 12 * np.pi) + rng.normal(0, 0.1, len(hours)), lowest_price)
    site = {
        "load": rng.uniform(5, 50, len(hours)),
        "battery": {"kwh": [60, 400, 3000][seed % 3], "c_rate": 0.3, "self_discharge_per_hour": 0.002 * (seed % 2)},
    }
    grid = {"buy_price": buy, "sell_price": buy - 0.05, "peak_charge": float(rng.choice([1, 4, 12]))}
    return build({"a": site}, format=2, start="2025-01-27", grid=grid, market={"price": None})


@pytest.mark.parametrize("seed", range(6))
def test_months_that_settle_at_different_times_equal_a_linear_programme(seed):
    scenario = spot_site(seed, days=70, lowest_price=0.02)
    assert simulate(scenario).total["annual_cost"] == approx(cheapest_single_site(scenario, fixed=True), rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_with_negative_prices_no_other_cap_is_cheaper(seed):
    scenario = spot_site(seed, days=12, lowest_price=-1)
    steps = scenario.timeline.steps
    expectation, outlook, caps_kwh, _ = caps_of(
        scenario, lambda outlook: convex_around(outlook, np.full(steps, 5.0), 0.9, np.full(steps, np.inf))
    )

    def cost(caps_kwh):
        flows = plan_under_caps(outlook, expectation.battery, caps_kwh, Work.new(*outlook.prices.shape, 0)).flow_kwh
        ends = np.minimum(outlook.ends_kwh, outlook.imports_from_kwh + caps_kwh[outlook.window, None])
        beyond = np.maximum(flows[:, None] - np.maximum.accumulate(ends.clip(-1e4), axis=1), 0)[:, :-1]
        energy = outlook.prices[:, 0] @ flows + (np.diff(outlook.prices) * beyond).sum()
        return energy + expectation.peaks.by_month(caps_kwh, 2).sum()

    others = [caps_kwh * [1 + first, 1 + second, 1] for first in (-0.01, 0, 0.01) for second in (-0.01, 0, 0.01)]
    assert cost(caps_kwh) == approx(min(map(cost, others)), abs=1e-4)
