"""The DNO in `size`, the bound, the games and `compare`."""

import numpy as np
import pytest
from pytest import approx

from builders import IDEAL_BATTERY, build, with_random_dno, write
from tieline.runs import InputError, compare, game, load_scenario, simulate, size
from tieline.runs.reports.congestion_report import congestion_report
from tieline.runs.reports.size_report import size_report

MEANS = ["curtail", "envelopes", "prices"]
EXPORTS = [40, 30, 20, 0]
"""Each hour stands for 2,190 a year, so a kW of room is worth 219 for each of these that it lets through."""


def costing(per_year):
    return {"capital": 0, "om": per_year}


def village(per_kw=300, **dno):
    substation = {"existing_kw": 10, "max_kw": 60, "costs": costing(per_kw)}
    half = {"pv": {"existing_kw": 20, "profile": np.divide(EXPORTS, 40), "costs": costing(0)}}
    return write({"a": half, "b": half}, dno={"substation": substation, **dno})


@pytest.mark.parametrize(("per_kw", "best_kw"), [(100, 40), (300, 30), (500, 20), (700, 10)])
def test_the_substation_is_sized_for_the_cost_to_all_and_the_bound_meets_it(per_kw, best_kw):
    result = size(village(per_kw, compensation=0.2, fixed_cost=50), bound=True)
    cost = per_kw * best_kw + 50 - 219 * np.minimum(EXPORTS, best_kw).sum()
    assert result.objective == "social_cost"
    assert result.to_dict()["dno"]["substation_kw"] == approx(best_kw, abs=0.05)
    assert (result.run.total["social_cost"], result.bound.lower_bound) == approx((cost, cost), rel=1e-3)
    first = size_report(result).summary[0]
    assert first.startswith(
        f"The DNO should add {best_kw - 10} kW to the substation" if best_kw > 10 else "Build nothing"
    )


def test_the_bound_on_the_cost_to_all_counts_energy_at_its_wholesale_price():
    """At 0.2 a kW is worth 438 for each hour. The demand charge is the DNO's income."""
    scenario = load_scenario(village(500, wholesale_price=0.2), {"grid.peak_charge": 9, "grid.sell_price": 0.01})
    result = size(scenario, bound=True)
    assert (result.run.total["social_cost"], result.bound.lower_bound) == approx((15_000 - 438 * 80,) * 2, rel=1e-3)


def test_members_build_pv_up_to_the_limit_and_the_bound_knows_it():
    pv = {"max_kw": 100, "profile": [1, 0.5], "costs": costing(300)}
    result = size(build({"a": {"pv": pv}}, dno={"export_limit_kw": 20}), bound=True)
    assert (result.objective, result.sizes["a"]["pv_kw"]) == ("annual_cost", approx(20, abs=0.05))
    assert result.bound.lower_bound == approx(20 * (300 - 657), rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_no_run_costs_all_less_than_the_programme(seed):
    scenario = with_random_dno(seed).with_changes({"dno.wholesale_price": None} if seed % 2 else {})
    room_kw = scenario.line_sizes["substation"]
    ranged = scenario.with_settings({"dno.substation.min_kw": room_kw, "dno.substation.max_kw": room_kw + 1})
    result = size(ranged, evaluations=2, polish=False, bound=True)
    assert result.no_bound_reason is None
    assert result.bound.lower_bound <= result.bound.ideal_cost + 1e-6 <= result.run.total["social_cost"] + 1e-5


def test_there_is_no_bound_on_the_members_cost_where_the_dno_pays():
    assert "Seek social_cost" in size(village(), objective="annual_cost", bound=True, evaluations=9).no_bound_reason


def test_the_cures_by_hand(tieline, tmp_path):
    printed = tieline("compare", village(compensation=0.04), "--congestion", "--json", "--out", tmp_path / "out").json
    cures = {
        "curtail": {"added_cost": 219 * 60, "members_pay": 131.4 * 60, "dno_pays": 87.6 * 60, "curtailed_kwh": 60},
        "envelopes": {"added_cost": 219 * 60, "members_pay": 219 * 60, "dno_pays": 0, "broken_hours": 0},
        "prices": {"added_cost": 219 * 60, "members_pay": 219 * 90, "dno_pays": -219 * 30},
        "reinforce": {"added_cost": 300 * 20 + 219 * 10, "added_kw": 20},
        "reinforce-fully": {"added_cost": 300 * 30, "added_kw": 30, "members_pay": 0},
    }
    for name, expected in cures.items():
        assert {key: printed["congestion"][name][key] for key in expected} == approx(expected, rel=5e-3, abs=1e-6), name
    assert (printed["best"], printed["baseline"]["broken_hours"]) == ("reinforce", 3)
    assert printed["congestion"]["prices"]["microgrids"] == approx({"a": 219 * 45, "b": 219 * 45})
    assert (tmp_path / "out/cures.png").exists()


def test_reinforcement_comes_in_whole_units():
    result = compare(load_scenario(village(), {"dno.substation.unit_kw": 25}), congestion=True)
    assert result.cures["added_kw"].tolist() == [0, 0, 0, 25, 50]


def test_cures_need_a_limit_and_say_what_is_left_out():
    with pytest.raises(InputError, match="no limits to keep"):
        compare(build({"a": {"net": EXPORTS}}, dno={"fixed_cost": 5}), congestion=True)
    with pytest.raises(InputError, match="Leave out the rules"):
        compare(village(), congestion=True, rules=["mid-market"])
    report = congestion_report(compare(build({"a": {"net": EXPORTS}}, dno={"export_limit_kw": 50}), congestion=True))
    assert report.summary == ["The grid is never full, so it needs no cure."]
    assert "compare.no-reinforcement" in [notice.code for notice in report.warnings]


def commons(congestion):
    """A kW of PV earns 438 a year if the grid takes it, and costs 109.5."""
    owner = {"pv": {"kw": 5, "max_kw": 100, "profile": [1, 0], "costs": costing(109.5)}}
    substation = {"existing_kw": 20, "max_kw": 90, "costs": costing(0)}
    return build({"a": owner, "b": owner}, dno={"substation": substation, "congestion": congestion})


def test_pro_rata_cuts_make_owners_overbuild_as_in_a_tullock_contest():
    """Each of two builds a quarter of the prize over the cost: 20 × 438 / 4 / 109.5. The DNO's grid stays as it is."""
    result = game(commons("curtail"))
    assert [result.sizes[name]["pv_kw"] for name in "ab"] == approx([20, 20], rel=0.05)
    assert result.line_sizes == {"substation": 20}
    assert result.to_dict()["first_best_cost"] == approx(20 * (109.5 - 438), rel=1e-3)
    assert any("does not use dno.substation.max_kw" in notice for notice in result.to_dict()["notices"])


def test_cures_can_be_compared_with_sizes_that_answer_them():
    result = compare(load_scenario(commons("curtail"), {"dno.substation.max_kw": None}), congestion=True, resize=True)
    assert result.baseline.total["pv_kwh"] == approx(200)
    assert result.runs["curtail"].total["pv_kwh"] == approx(20, rel=0.01)


def test_a_cure_under_which_no_design_keeps_the_limits_says_so():
    result = compare(commons("curtail"), congestion=True, resize=True, limits=["grid_export_kwh>=50"], evaluations=30)
    doubts = [notice for notice in result.notices if notice.code == "compare.unsettled" and notice.changes_answer]
    assert doubts == [f"Under {name}, no design found keeps grid_export_kwh >= 50." for name in MEANS]


def test_a_coalition_that_leaves_still_shares_the_grid():
    """Alone, each seller has half of the room, and not all of it. Together they save only what trade saves."""
    nets = {"a": [30, 0], "b": [30, 0], "c": [-10, 0]}
    keys = {"dno": {"export_limit_kw": 20}, "market": {"wires": "public"}}
    result = game(
        build({name: {"net": net} for name, net in nets.items()}, **keys), concept="shapley", fixed_sizes=True
    )
    gain = 10 * (0.28 - 0.10) * 4380
    assert result.payoffs == approx({"a": gain / 6, "b": gain / 6, "c": gain * 4 / 6})
    assert "game.shared-grid" in [notice.code for notice in result.notices]


def test_the_first_best_runs_a_battery_at_wholesale_prices():
    """At one wholesale price storing only loses energy, while the owner stores to avoid the retail price."""
    battery = IDEAL_BATTERY | {"kwh": 10, "initial_soc": 0, "charge_efficiency": 0.5}
    scenario = build(
        {"a": {"net": [10, -10], "battery": battery | {"costs": costing(0)}}}, dno={"wholesale_price": 0.1}
    )
    assert simulate(scenario).total["social_cost"] == approx(5 * 0.1 * 4380)
    row = compare(scenario, rules=["mid-market"]).rules.loc["mid-market"]
    assert (row["first_best_cost"], row["dispatch_loss"]) == approx((0, 5 * 0.1 * 4380), abs=1e-6)
