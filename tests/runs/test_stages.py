"""Building in stages, against hand calculations and a search of all plans; and a horizon of several real years."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from pytest import approx

from builders import build
from tieline.runs import InputError, compare, load_scenario, simulate, size
from tieline.runs.engines import BatchEvaluator
from tieline.runs.reports.run_report import run_report
from tieline.runs.reports.size_report import size_report


def test_the_cash_flow_of_an_addition_by_hand():
    """A kW saves 2,400 a year after O&M. Its price halves each year, and it lasts for two."""
    costs = {"capital": 16_000, "om": 52.8, "life_years": 2, "decline_per_year": 0.5}
    pv = {"kw": 1, "added": [{"year": 1, "kw": 2}], "profile": [1, 1], "costs": costs}
    run = simulate(build({"a": {"load": [10, 10], "pv": pv}}, economics={"discount_rate": 0, "project_years": 4}))
    flows = [-16_000, 2400 - 16_000, 7200 - 4000, 7200 - 4000, 7200 + 2000]
    assert run.business_case.total.cash_flow == approx(flows)
    assert (run.total["capital_cost"], run.total["npv"]) == approx((16_000, sum(flows)))
    assert "Then add 2 kW of PV after year 1, for 16,000." in run_report(run).summary


def test_both_engines_add_a_line_a_battery_and_its_inverter():
    battery = {"kwh": 0, "kw": 0, "added": [{"year": 2, "kwh": 8, "kw": 3}], "fade_per_year": 0.05}
    line = {"between": ["a", "b"], "limit_kw": 0, "costs": {"capital": 50}, "added": [{"year": 1, "kw": 2}]}
    microgrids = {"a": {"net": [9, 9, -4], "battery": battery}, "b": {"load": [5, 5, 5]}}
    scenario = build(microgrids, tie_lines=[line], economics={"project_years": 5})
    run = simulate(scenario)
    accounts = BatchEvaluator(scenario)(scenario.design[:, None])
    assert accounts.annual_cost[:, 0] == approx(run.microgrids["annual_cost"].to_numpy(), rel=1e-9)
    assert [year.sums["peer_bought_kwh"].sum() for year in accounts.years[:2]] == approx([0, 4])
    assert [year.output_kwh("battery_discharge_kwh").sum() for year in accounts.years[1:3]] == approx([0, 3])


def growing_island(**economics):
    generator = {"max_kw": 400, "unit_kw": 50, "fuel_price": 1.4, "costs": {"capital": 500, "om": 20, "life_years": 20}}
    island = {"grid_limit_kw": 0, "load": [100, 100], "generator": generator}
    return build({"a": island}, economics={"load_growth": 0.06, "stages": [0, 5, 10, 15]} | economics)


@pytest.mark.thorough
def test_an_island_adds_units_as_its_load_grows():
    """The load is 126, 169, 226 and 303 kW in the last year of each stage."""
    best = size(growing_island(), limits=["lir<=0"])
    found = best.to_dict()
    assert [(each["year"], each["sizes"]["a"]["generator_kw"]) for each in found["stages"]] == [
        (0, 150),
        (5, 200),
        (10, 250),
        (15, 350),
    ]
    assert (found["sizes"]["a"]["generator_kw"], found["at_once"]["sizes"]["a"]["generator_kw"]) == (150, 350)
    a_year = 500 * 0.08 / (1 - 1.08**-20) + 20
    not_yet_built = np.repeat([200, 150, 100, 0], 5)
    saved = a_year * not_yet_built @ 1.08 ** -np.arange(1, 21)
    assert found["at_once"]["staging_saves"] == approx(saved)
    assert f"staging saves {round(saved, -2):,.0f} in today's money" in " ".join(size_report(best).summary)
    assert simulate(load_scenario(best.scenario, {})).total["annual_cost"] == approx(best.run.total["annual_cost"])


@pytest.mark.thorough
def test_no_plan_beats_the_search_when_prices_fall():
    costs = {"capital": 14_000, "life_years": 12, "decline_per_year": 0.12}
    pv = {"max_kw": 12, "unit_kw": 2, "profile": [1, 1, 1, 0], "costs": costs}
    line = {"between": ["a", "b"], "max_kw": 4, "unit_kw": 4, "costs": {"capital": 2500, "life_years": 12}}
    microgrids = {"a": {"load": [2, 4, 6, 5], "pv": pv}, "b": {"load": [3, 3, 3, 3]}}
    economics = {"project_years": 9, "load_growth": 0.04, "stages": [0, 3, 6]}
    scenario = build(microgrids, tie_lines=[line], grid={"sell_price": 0}, economics=economics)

    def cost(pv_kw, line_kw):
        changes = {"microgrids.a.pv.kw": pv_kw[0], "tie_lines.0.limit_kw": line_kw[0]}
        for place, sizes in (("microgrids.a.pv", pv_kw), ("tie_lines.0", line_kw)):
            changes[f"{place}.added"] = [{"year": 3 * n, "kw": sizes[n] - sizes[n - 1]} for n in (1, 2)]
        plan = scenario.with_settings(changes)
        return BatchEvaluator(plan)(plan.design[:, None]).annual_cost.sum()

    plans = [
        (cost(pv_kw, line_kw), pv_kw, line_kw)
        for pv_kw in combinations_with_replacement(range(0, 13, 2), 3)
        for line_kw in combinations_with_replacement((0, 4), 3)
    ]
    least, pv_kw, line_kw = min(plans)
    best = size(scenario)
    assert len(set(pv_kw)) > 1
    assert len(set(line_kw)) > 1
    assert best.run.total["annual_cost"] == approx(least)
    assert tuple(stage.line_sizes["a → b"] for stage in best.stages) == line_kw
    assert "change over the years" in best.with_bound().no_bound_reason


def test_only_size_builds_in_stages():
    compared = compare(growing_island(project_years=16), rules=["grid-only"], resize=True, evaluations=10).to_dict()
    assert any("economics.stages" in notice for notice in compared["notices"])


@pytest.mark.parametrize(
    ("pv", "economics", "words"),
    [
        ({}, {"stages": [5, 10]}, "must rise from 0"),
        ({}, {"stages": [0, 20]}, "below project_years"),
        ({"added": [{"year": 20, "kw": 1}]}, {}, "pv.added: year 20"),
        ({"added": [{"year": 2, "kwh": 1}]}, {}, 'give "kw" for year 2'),
        ({"added": [{"year": 0, "kw": 1}]}, {}, "year"),
    ],
)
def test_bad_keys(pv, economics, words):
    with pytest.raises(InputError, match=words):
        build({"a": {"pv": {"kw": 1, "profile": [1, 1]} | pv}}, economics=economics)


@pytest.mark.thorough
@pytest.mark.parametrize(("limit_kw", "worst"), [(None, "2022"), (25, "2023")])
def test_each_real_year_and_the_worst(limit_kw, worst):
    load = np.repeat([10.0, 20.0, 15.0], 8760)
    load[-5:] = 40
    run = simulate(build({"a": {"load": load, "grid_limit_kw": limit_kw}}, start="2021-01-01"))
    lost = 75 if limit_kw else 0
    assert list(run.by_year.index) == ["2021", "2022", "2023"]
    assert list(run.by_year["energy_cost"]) == approx(0.28 * np.array([87_600, 175_200, 131_525 - lost]))
    assert list(run.by_year["unserved_kwh"]) == [0, 0, lost]
    assert run.to_dict()["worst_year"] == worst
    assert f"The worst year of the data is {worst}" in " ".join(run_report(run).summary)


@pytest.mark.parametrize("seed", range(2))
def test_stages_never_cost_more_than_building_all_at_once(seed):
    shop = {"load": {"profile": "bdew-business", "annual_kwh": 60_000}, "weather": {"sample": "greensboro"}}
    farm = shop | {"pv": {"kw": 150, "max_kw": 300}, "battery": {"kwh": 50, "max_kwh": 300}}
    school = shop | {"pv": {"kw": 120}, "generator": {"max_kw": 60}}
    keys = {"format": 2, "time": {"days": 7, "start": "2025-06-01"}, "microgrids": {"farm": farm, "school": school}}
    keys |= {"economics": {"stages": [0, 10]}, "resilience": {"hours": 12}}
    result = size(load_scenario(keys), limits=["survival_share>=1"], evaluations=60, seed=seed)
    assert result.feasible and result.at_once.feasible and result.at_once.staging_saves >= -1e-6
