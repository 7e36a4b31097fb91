"""Each size is right, and not only the total."""

import numpy as np
import pytest
from oracles import cheapest_single_site
from pytest import approx

from builders import build
from cases import TIME_OF_USE, home
from tieline.runs import load_scenario, size
from tieline.strategies.optimizers import Scores, SearchSpace
from tieline.strategies.optimizers.descent import Hints, descend


def cost(result):
    return result.run.total["annual_cost"]


def test_a_descent_finds_a_variable_that_hardly_shows_in_the_total():
    def bowl(points):
        large, small = points.T
        return Scores.of(1e6 + (large - 700) ** 2 + 200 * np.exp(-small / 30) + small)

    found = descend(bowl, SearchSpace([0, 0], [1000, 20_000]), 100)
    assert found.point == approx([700, 30 * np.log(200 / 30)], rel=0.05)


@pytest.mark.parametrize(("fixed_cost", "best"), [(10, [5, 5]), (60, [10, 0])])
def test_a_descent_does_without_what_does_not_pay_its_fixed_cost(fixed_cost, best):
    """Leaving out the second costs 50 once the first has made up for it, and 2,500 before."""

    def costs(points):
        first, second = points.T
        return Scores.of(100 * (first + second - 10) ** 2 + (first - second) ** 2 / 2 + fixed_cost * (second > 0))

    found = descend(costs, SearchSpace([0, 0], [30, 30]), 200, hints=Hints(optional=[[1]]))
    assert found.point == approx(best, rel=0.02)


def test_a_descent_keeps_to_its_budget_and_to_whole_units():
    tried = []

    def bowl(points):
        tried.extend(points)
        return Scores.of(((points - [3.4, 6.2, 12]) ** 2).sum(axis=1))

    for budget in (12, 20, 100):
        tried.clear()
        found = descend(bowl, SearchSpace([0, 0, 0], [10, 10, 10], [1, 0, 0]), budget)
        assert found.evaluations == len(tried) <= budget
    assert found.point == approx([3, 6.2, 10], rel=0.02)


@pytest.mark.thorough
def test_a_battery_that_is_small_beside_the_bill_has_the_programmes_size():
    store = {
        "load": {"profile": "bdew-business", "annual_kwh": 1e7},
        "battery": {"max_kwh": 20_000, "costs": {"capital": 620, "life_years": 15}},
    }
    grid = {"buy_price": 0.12, "sell_price": 0.03, "peak_charge": 14}
    scenario = load_scenario({"format": 2, "grid": grid, "microgrids": {"store": store}})
    best = size(scenario, bound=True).bound.sizes["store"]["battery_kwh"]
    assert 10 < best < 100
    assert [size(scenario, seed=seed).sizes["store"]["battery_kwh"] for seed in range(5)] == approx(
        [best] * 5, rel=0.05
    )


def test_a_battery_and_its_inverter_that_only_pay_together_are_found():
    load, sun = home(0, 14)
    battery = {"max_kwh": 2000, "max_kw": 1000, "costs": {"capital": 250, "capital_per_kw": 500, "life_years": 15}}
    pv = {"max_kw": 12, "profile": sun, "costs": {"capital": 1500, "life_years": 25}}
    grid = {"buy_price": TIME_OF_USE, "sell_price": 0.05}
    scenario = build({"a": {"load": load, "pv": pv, "battery": battery}}, grid=grid)
    results = [size(scenario, seed=seed, bound=not seed) for seed in range(5)]
    bound = results[0].bound
    assert bound.sizes["a"]["battery_kw"] > 0.5
    for result in results:
        assert cost(result) == approx(bound.lower_bound, rel=2e-4)
        assert result.sizes["a"] == approx(bound.sizes["a"], rel=0.05)


def test_villages_build_no_lines_where_each_is_cheaper_alone():
    """Without its line a village needs a generator of its own, so no single step leads there."""

    def villages(lines):
        sites = {
            name: {"load": 20 * home(seed, 3)[0], "grid_limit_kw": 0, "generator": {"max_kw": 150}}
            for seed, name in enumerate("abc")
        }
        return build(sites, tie_lines=lines, market={"price": None})

    costs = {"capital": 100, "capital_fixed": 500_000, "life_years": 30}
    result = size(villages([{"between": [*ends], "max_kw": 100, "costs": costs} for ends in ("ab", "bc")]))
    assert set(result.line_sizes.values()) == {0}
    assert cost(result) == approx(cost(size(villages([]))), rel=2e-3)


def test_a_search_ends_soon_after_its_descent_with_the_same_sizes_from_any_seed():
    load, sun = home(1, 14)
    costs = {"pv": {"capital": 1500, "life_years": 25}, "battery": {"capital": 400, "life_years": 15}}
    site = {"load": load, "pv": {"max_kw": 12, "profile": sun}, "battery": {"max_kwh": 25}}
    scenario = build({"a": site}, grid={"buy_price": TIME_OF_USE, "sell_price": 0.05}, costs=costs)
    first, second = (size(scenario, seed=seed) for seed in range(2))
    assert cost(first) == approx(cheapest_single_site(scenario), rel=1e-4)
    assert first.sizes == second.sizes
    assert first.search.evaluations < 100
    assert size(scenario, evaluations=150).search.evaluations == 150


@pytest.mark.parametrize("format", [1, 2])
def test_what_does_not_pay_is_not_built_at_all_however_short_the_search(format):
    pv = {"max_kw": 100, "profile": [1, 0], "costs": {"capital": 1e6}}
    scenario = build({"a": {"load": [10, 10], "pv": pv}}, format=format)
    assert size(scenario, evaluations=3, optimizer="pso").sizes["a"]["pv_kw"] == 0


def test_a_budget_is_spent_as_the_programme_would_spend_it():
    load, sun = home(1, 14)
    costs = {"pv": {"capital": 1500, "life_years": 25}, "battery": {"capital": 400, "life_years": 15}}
    site = {"load": load, "pv": {"max_kw": 12, "profile": sun}, "battery": {"max_kwh": 25}}
    scenario = build({"a": site}, grid={"buy_price": TIME_OF_USE, "sell_price": 0.05}, costs=costs)
    along_the_edge = [
        build(
            {"a": site | {"pv": {"kw": kw, "profile": sun}, "battery": {"kwh": (4000 - 1500 * kw) / 400}}},
            grid={"buy_price": TIME_OF_USE, "sell_price": 0.05},
            costs=costs,
        )
        for kw in np.linspace(0.1, 2.5, 13).tolist()
    ]
    result = size(scenario, limits=["capital_cost<=4000"], evaluations=150)
    assert result.feasible
    assert cost(result) <= 1.0005 * min(cheapest_single_site(each, fixed=True) for each in along_the_edge)
