"""One yardstick for all rules: the first best, and what self-interest loses against it."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import cheapest_single_site
from pytest import approx

from builders import build, write
from cases import OWNER, SPREAD, TIME_OF_USE, home, sun_then_load
from tieline.environment.errors import InputError
from tieline.runs import compare, game, sweep
from tieline.runs.reports.comparison_report import comparison_report
from tieline.runs.reports.game_report import game_report
from tieline.runs.studies.comparing.yardstick import FirstBest, serving
from tieline.runs.studies.game.rivals import Rivals
from tieline.strategies.games import Dynamics, Maximiser, StrategicGame
from tieline.strategies.optimizers import SearchSpace
from tieline.strategies.trading import trading_rule


def may_build(**keys):
    battery = {"max_kwh": 1, "costs": {"capital": 200, "life_years": 20}}
    return sun_then_load(battery, economics={"discount_rate": 0}, **keys)


def test_an_owner_builds_the_battery_that_the_rule_pays_for():
    """With 0.9 kWh it earns 0.1575 for 0.05, 4,380 times a year, and pays 9 a year."""
    result = game(may_build())
    assert result.competition.converged and result.sizes["a"]["battery_kwh"] == approx(0.9, abs=1e-3)
    unbuilt = game(may_build(), fixed_sizes=True).to_dict()
    assert not unbuilt["converged"] and unbuilt["regret"]["a"] == approx(461.85, abs=0.1)


def test_what_an_owner_could_gain_by_running_otherwise_spoils_the_certificate():
    """For the network it stores at a loss to itself: it buys at 0.20 and gets 0.15."""
    battery = {"kwh": 1, "min_kwh": 1, "max_kwh": 1, "c_rate": 1, "min_soc": 0, "max_soc": 1}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    microgrids = {"a": {"load": [0, 0], "battery": battery}, "b": {"load": [0, 1]}}
    grid = {"buy_price": [0.2] + [0.4] * 23, "sell_price": 0}
    assert game(build(microgrids, grid=grid)).to_dict()["converged"]
    microgrids["a"]["dispatch"] = {"name": "optimal", "serves": "network"}
    result = game(build(microgrids, grid=grid))
    answer = result.to_dict()
    assert not answer["converged"]
    assert (answer["dispatch_regret"]["a"], answer["regret"]["a"]) == approx((0.05 * 4380, 0.05 * 4380))
    assert "by running its stores otherwise" in game_report(result).summary[0]


def neighbours(**market):
    (load, sun), (theirs, _) = home(0, 3), home(1, 3)
    costs = {"pv": {"capital": 1500, "life_years": 25}, "battery": {"capital": 400, "life_years": 15}}
    a = {"load": load, "pv": {"kw": 6, "max_kw": 12, "profile": sun}, "battery": {"kwh": 10, "max_kwh": 25}}
    grid = {"buy_price": TIME_OF_USE, "sell_price": 0.05}
    return build({"a": a, "b": {"load": theirs}}, grid=grid, costs=costs, market={"price": None, **market})


@pytest.mark.parametrize("market", [{"rule": "mid-market", "fee": 0.02}, {"rule": "pay-as-bid"}, {"rule": "grid-only"}])
def test_the_first_best_is_that_of_a_linear_programme_under_any_rule(market):
    scenario = neighbours(**market)
    answer = game(scenario).to_dict()
    assert answer["first_best_cost"] == approx(cheapest_single_site(scenario), rel=1e-4)
    assert answer["joint_optimum"]["total_payoff"] == -answer["first_best_cost"]
    kept = answer["total"]["peer_cost"] * scenario.timeline.per_year
    assert answer["selfish_cost"] == approx(answer["total"]["annual_cost"] - kept)
    assert answer["price_of_anarchy"] == approx(answer["selfish_cost"] / answer["first_best_cost"])
    assert answer["dispatch_loss"] + answer["investment_loss"] == approx(
        answer["selfish_cost"] - answer["first_best_cost"]
    )
    assert answer["converged"] and answer["price_of_anarchy"] > 1.001


def test_compare_shows_selfish_operation_beside_the_planned():
    """For nothing `a` would not store: 0.9 kWh are then bought at 0.30, and 1 kWh is sold at 0.05."""
    table = compare(sun_then_load({"kwh": 1}), rules=["mid-market", "bill-sharing", "grid-only"]).rules
    assert table["first_best_cost"].nunique() == 1
    assert table["dispatch_loss"].tolist() == approx([0, 0.22 * 4380, 0.22 * 4380])
    assert table["horizon_efficiency"].tolist() == approx([1, 0, 0])
    assert table["planned_cost"]["bill-sharing"] == approx(table["first_best_cost"].iloc[0])


def test_offering_less_pays_under_the_supply_demand_ratio():
    """Offering 0.3 kWh sells it at 0.015 / (0.25 x 0.3 + 0.05) = 0.12, and the rest to the grid."""
    scenario = build({"a": {"net": [1, 1]}, "b": {"net": [-1, -1]}}, grid=SPREAD)
    table = compare(scenario, rules=["supply-demand-ratio", "mid-market"]).microgrids["withholding_gain"]
    assert table["supply-demand-ratio", "a"] == approx(0.3 * (0.12 - 0.05) * 8760)
    assert table["mid-market"].tolist() == [0, 0]


def test_compare_ranks_the_rules_by_their_equilibria():
    result = compare(may_build(), rules=["bill-sharing", "mid-market"], equilibrium=True)
    table = result.rules
    assert table["first_best_cost"].tolist() == approx([9 + 0.03 * 4380] * 2, rel=1e-3)
    assert table["investment_loss"].tolist() == approx([0.22 * 4380 - 9, 0], abs=0.1)
    assert table["settled"].all() and (table["price_of_stability"] <= table["price_of_anarchy"]).all()
    assert len(result.to_dict()["rules"]["mid-market"]["starts"]) == 3
    assert "mid-market loses least" in comparison_report(result).summary[0]


def test_several_starts_find_the_best_and_the_worst_equilibrium():
    """Both ends must want a line, so none at all is an equilibrium too."""
    line = {"between": ["a", "b"], "max_kw": 1, "costs": {"capital": 100, "life_years": 20}}
    scenario = build({"a": {"net": [1, 1]}, "b": {"net": [-1, -1]}}, tie_lines=[line], economics={"discount_rate": 0})
    answer = game(scenario, starts=3).to_dict()
    assert answer["price_of_stability"] == approx(1, abs=1e-3)
    assert answer["selfish_cost"] == approx(0.18 * 8760) and answer["line_sizes"] == {"a → b": 0}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"equilibrium": True, "resize": True}, "Use one of the two"),
        ({"equilibrium": True, "limits": ["lir<=0"]}, "no common limits"),
        ({"starts": 2}, "Add --equilibrium"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        compare(may_build(), **options)
    with pytest.raises(InputError, match="nothing to size"):
        compare(sun_then_load({"kwh": 1}, dispatch=OWNER), equilibrium=True)


def test_a_sweep_gives_each_rule_its_own_options(tmp_path):
    @trading_rule("at-a-price")
    def at_a_price(book, price=0.1):
        return book.trade_at(price + 0 * book.buy_price)

    market = {"rule": "at-a-price", "options": {"price": 0.2}}
    path = write({"a": {"net": [1, 1]}, "b": {"net": [-1, -1]}}, market=market)
    rules = ["at-a-price", {"name": "at-a-price", "price": 0.25}, "proportional"]
    result = sweep({"scenario": str(path), "vary": {"market.rule": rules}}, out=tmp_path, workers=1)
    assert result.microgrids.query("microgrid == 'b'")["peer_cost"].tolist() == approx([0.4, 0.5, 0.3])


@pytest.mark.parametrize(("command", "metric"), [("game", "price_of_anarky"), ("compare", "saving"), ("size", "costs")])
def test_a_sweep_checks_its_metrics_before_the_first_run(tmp_path, command, metric):
    with pytest.raises(InputError, match=f'metrics: unknown metric "{metric}"'):
        sweep({"scenario": may_build(), "command": command, "metrics": [metric]}, out=tmp_path)


def three_owners(**keys):
    costs = {"pv": {"capital": 1500, "life_years": 25}, "battery": {"capital": 400, "life_years": 15}}
    sites = {
        name: {"load": home(seed, 4)[0], "pv": {"max_kw": 8, "profile": home(seed, 4)[1]}, "battery": {"max_kwh": 20}}
        for seed, name in enumerate("abc")
    }
    grid = {"buy_price": TIME_OF_USE, "sell_price": 0.05} | keys.pop("grid", {})
    return build(sites, grid=grid, costs=costs, market={"rule": "mid-market", "price": None}, **keys)


def faced_by_the_first(scenario):
    scenario = serving(scenario, "owner")
    rivals = Rivals(scenario, Maximiser(descent=True, evaluations=300), Dynamics(), 0, FirstBest(scenario.design, 0))
    point = np.array([3.0, 4, 5, 6, 2, 8])
    return rivals.game.left_by((0,), point), point


@pytest.mark.parametrize(
    "keys", [{}, {"grid": {"peak_charge": 5}}, {"economics": {"tax_rate": 0.3, "project_years": 20}}]
)
def test_an_owners_site_alone_gives_what_the_whole_market_does(keys):
    faced, point = faced_by_the_first(three_owners(**keys))
    points = np.tile(point, (4, 1))
    points[:, :2] = [[3, 4], [0, 0], [8, 1], [1, 15]]
    payoffs = faced.payoffs(points)[:, 0]
    assert np.diff(faced.estimate(points)) == approx(np.diff(payoffs), rel=1e-6)


def test_an_owners_site_alone_is_not_asked_on_a_dnos_grid():
    assert faced_by_the_first(three_owners(dno={"export_limit_kw": 2}))[0].estimate is None


@pytest.mark.parametrize("estimate", [lambda points: -((points[:, 0] - 3) ** 2), lambda points: 0 * points[:, 0]])
def test_a_best_response_leaves_an_estimate_that_the_payoffs_do_not_bear_out(estimate):
    faced = StrategicGame(["a"], SearchSpace([0], [10]), [0], lambda points: -((points - 7) ** 2), estimate=estimate)
    assert faced.best_response((0,), np.array([[3.0]]), Maximiser()) == approx([7], abs=0.01)


def test_quick_moves_end_where_a_long_search_of_the_whole_market_finds_no_more():
    result = game(three_owners())
    assert result.competition.converged
    built = serving(result.run.scenario, "owner")
    rivals = Rivals(built, Maximiser(), Dynamics(), 0, FirstBest(built.design, 0))
    point = result.competition.equilibrium.point
    for player in range(3):
        faced = replace(rivals.game.left_by((player,), point), estimate=None)
        best = faced.best_response((player,), point[None], Maximiser("pso", 1000))
        now = faced.payoffs_at(point)[player]
        assert faced.payoffs_at(best)[player] - now <= 5e-4 * abs(now)
