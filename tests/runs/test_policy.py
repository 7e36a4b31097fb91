"""The leader's game, against scans of a town with one roof."""

import numpy as np
import one_roof as hand
import pytest
from one_roof import FIXED, FLAT, LOAD_KWH, PER_YEAR, WHOLESALE, town
from pytest import approx

from builders import IDEAL_BATTERY, build
from tieline.runs import InputError, Stop, load_scenario, policy, simulate, sweep
from tieline.runs.reports.policy_report import policy_report
from tieline.runs.reports.style import render_png

PRICE = {"grid.buy_price": (0.1, 0.5)}
COVERED = {"limits": "dno_margin>=0", "evaluations": 300}
FLAGS = ("--choose=grid.buy_price=0.1:0.5", "--limit=dno_margin>=0", "--evaluations=300")


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.fixture(scope="module")
def found():
    return policy(town(), PRICE, limits="dno_margin>=0")


def test_the_price_that_covers_the_costs_is_that_of_a_scan(found):
    price = found.terms["grid.buy_price"]
    assert price == approx(hand.recovering_price(), rel=0.005)
    assert found.sizes["owner"]["pv_kw"] == approx(hand.best_kw(price), rel=0.02)
    assert found.feasible and found.converged and not codes(found)
    assert found.run.total["dno_margin"] == approx(hand.margin(price, found.sizes["owner"]["pv_kw"]), abs=1e-6)
    assert 0 <= found.run.total["dno_margin"] < 0.005 * FIXED


def test_every_trial_has_the_owners_best_answer(found):
    for row in found.tried.to_dict("records"):
        price = row["grid.buy_price"]
        assert hand.owners_cost(price, row["pv_kw"]) == approx(hand.owners_cost(price, hand.best_kw(price)), rel=1e-4)
        assert row["dno_margin"] == approx(hand.margin(price, row["pv_kw"]))
        assert row["feasible"] == (row["dno_margin"] >= 0)


def test_who_wins_and_loses(found):
    price = found.terms["grid.buy_price"]
    flat, owner = found.owners.loc["flat"], found.owners.loc["owner"]
    assert flat["saving"] == approx((0.2 - price) * FLAT.sum() * PER_YEAR)
    assert flat["cost_change"] == approx(price / 0.2 - 1)
    assert owner["cost_today"] == approx(hand.owners_cost(0.2, hand.best_kw(0.2)), rel=1e-4)


def test_a_leader_who_expects_no_answer_falls_short(found):
    price = found.naive.terms["grid.buy_price"]
    assert price == approx(WHOLESALE + FIXED / LOAD_KWH, rel=0.001)
    assert found.naive.expected.feasible and not found.naive.got.feasible
    assert found.naive.got.metrics["dno_margin"] == approx(hand.margin(price, hand.best_kw(price)), rel=0.02)


def test_the_report_leads_with_the_decision(found):
    report = policy_report(found)
    assert report.summary[0].startswith(f"Charge {found.terms['grid.buy_price']} a kWh. The DNO then covers its costs;")
    assert "kW of PV" in report.summary[0] and "% more than under today's terms" in report.summary[0]
    assert "breaks the limit" in report.summary[2]
    assert all(render_png(chart).startswith(b"\x89PNG") for chart in report.charts)


def test_where_pv_is_worth_more_than_exports_earn_a_higher_price_is_best_for_all():
    result = policy(town(pv={"costs": {"capital": 1500}}), PRICE, **COVERED)
    assert result.terms["grid.buy_price"] > 0.4 and "The DNO then keeps" in policy_report(result).summary[0]


def test_a_margin_is_made_greatest_inside_its_range():
    """The higher the fee, the fewer hours trade: a buyer pays 0.15 and the fee, or else the grid's price."""
    prices = np.linspace(0.15, 0.35, 48)
    pair = build({"a": {"net": np.full(48, 1.0)}, "b": {"net": np.full(48, -1.0)}}, grid={"buy_price": prices})
    result = policy(pair, {"market.fee": (0, 0.25)}, objective="aggregator_margin")
    scan = [fee * (prices >= 0.15 + fee).sum() * 8760 / 48 for fee in np.linspace(0, 0.25, 2501)]
    assert result.chosen.value == approx(max(scan), rel=0.05)
    assert result.terms["market.fee"] == approx(0.1, abs=0.02)
    assert "policy.nothing-to-size" in codes(result)


def test_two_keys_put_the_grids_cost_on_a_fixed_charge():
    """Where a kWh costs and earns the wholesale price, the owner builds what is best for all."""
    scenario = load_scenario(town(), {"grid.sell_price": WHOLESALE})
    result = policy(scenario, {"grid.buy_price": (0.08, 0.3), "grid.tariff.fixed_per_day": (0, 60)}, **COVERED)
    to_all = hand.annuity(hand.CAPITAL) * hand.SIZES + WHOLESALE * (LOAD_KWH - hand.SIZES * hand.SUN.sum() * PER_YEAR)
    assert result.feasible and result.chosen.value == approx(to_all.min() + FIXED, rel=1e-3)
    assert result.chosen.metrics["dno_margin"] < 0.01 * FIXED
    assert result.today.terms["grid.tariff.fixed_per_day"] == 0
    assert render_png(policy_report(result).charts[0])


def test_a_charge_that_moves_nobody_is_the_least_that_covers_the_costs():
    scenario = load_scenario(town(), {"grid.buy_price": WHOLESALE})
    result = policy(scenario, {"grid.tariff.fixed_per_day": (0, 100)}, **COVERED)
    assert result.terms["grid.tariff.fixed_per_day"] == approx(FIXED / 2 / 365, rel=0.002)


def test_names_alone_and_beside_a_range():
    rules = ["grid-only", "mid-market"]
    scenario = load_scenario(town(pv={"max_kw": None, "kw": 80}))
    result = policy(scenario, {"market.rule": rules}, objective="annual_cost")
    costs = [simulate(scenario.with_rule(rule)).total["annual_cost"] for rule in rules]
    assert result.tried["annual_cost"].tolist() == approx(costs) and result.terms == {"market.rule": "mid-market"}
    both = policy(scenario, {"market.rule": rules} | PRICE, objective="annual_cost", limits="dno_margin>=0")
    alone = both.tried.query("feasible and `market.rule` == 'grid-only'")["grid.buy_price"].min()
    assert alone == approx(hand.break_even(80), rel=0.001)
    assert all(render_png(each.charts[0]) for each in map(policy_report, (result, both)))


def test_owners_run_their_stores_for_themselves():
    """For the network, the store would keep its energy for the neighbour's dear hour. Its owner gets 0.15 for that."""
    store = {"kwh": 1, "initial_soc": 1, "costs": {"capital": 0}} | IDEAL_BATTERY
    pair = build(
        {"a": {"load": [1, 0], "battery": store}, "b": {"load": [0, 1]}}, grid={"buy_price": np.array([0.3, 0.5])}
    )
    result = policy(pair, {"market.price": "0.15,0.4"})
    assert result.tried["social_cost"].tolist() == approx([0.5 * 4380, 0.3 * 4380], rel=0.005)  # plans are on a grid
    assert result.terms == {"market.price": 0.4}


def test_terms_at_which_owners_do_not_settle_are_marked_and_passed_over():
    """One short step does not reach the best size, unless that is nothing."""
    slow = {"objective": "pv_kwh", "rounds": 1, "damping": 0.9, "evaluations": 100}
    scenario = load_scenario(town(), {"grid.buy_price": 0.05})
    result = policy(scenario, {"grid.buy_price": "0.05,0.4"}, **slow)
    assert result.tried["converged"].tolist() == [True, False] and result.terms == {"grid.buy_price": 0.05}
    assert any("1 looked better" in each for each in policy_report(result).warnings)
    only = policy(scenario, {"grid.buy_price": "0.4"}, **slow)
    assert not only.converged and only.regret["owner"] > 0
    assert "do not settle there" in policy_report(only).summary[0]


def test_with_no_terms_that_keep_the_limit_it_shows_the_nearest_and_exits_with_1(tieline):
    printed = tieline("policy", town(), "--choose=grid.buy_price=0.1:0.15", *FLAGS[1:], "--json")
    assert printed.status == 1 and "No terms found keep DNO's margin at 0" in printed.err
    assert printed.json["terms"] == {"grid.buy_price": 0.15} and not printed.json["feasible"]
    assert printed.json["broken_limits"] == {"dno_margin >= 0": approx(hand.margin(0.15, hand.best_kw(0.15)), rel=0.01)}


def test_a_key_that_cannot_help_is_named():
    passing_through = policy(town(dno={"fixed_cost": FIXED}), PRICE, **COVERED)
    assert any("energy passes through" in each for each in passing_through.notices)
    idle = policy(town(), {"market.fee": (0, 0.1)}, evaluations=300)
    assert "policy.no-effect" in codes(idle) and idle.terms == {"market.fee": 0}


def test_the_leader_sizes_the_substation_and_the_owners_do_not():
    substation = {"kw": 100, "max_kw": 100, "costs": {"capital": 100}}
    scenario = town(pv={"max_kw": 0}, dno={"wholesale_price": WHOLESALE, "substation": substation})
    result = policy(scenario, {"dno.substation.kw": (10, 90)}, limits="unserved_kwh<=0", evaluations=20)
    assert result.terms["dno.substation.kw"] == approx((hand.OWNER + FLAT).max(), rel=0.02) and result.feasible


def test_a_member_has_its_share_of_what_is_owned_together():
    roof = {"owners": {"owner": 3, "flat": 1}, "pv": {"kw": 10, "profile": hand.SUN}}
    result = policy(town(pv={"max_kw": 0}, more={"roof": roof}), {"grid.sell_price": "0.06"}, evaluations=20)
    earned = (0.06 - hand.SELL) * 10 * hand.SUN.sum() * PER_YEAR
    assert result.owners["saving"].to_dict() == approx({"owner": 0.75 * earned, "flat": 0.25 * earned})


def test_the_report_speaks_of_money_where_a_share_would_mislead():
    result = policy(town(pv={"max_kw": 0}), {"grid.buy_price": "0.5"}, evaluations=20)
    assert "flat will be 26,300 a year worse off" in policy_report(result).summary[0]  # 0.3 more on 87,600 kWh


def test_a_number_in_place_of_periods_and_the_end_of_a_range_are_said():
    scenario = town(grid={"buy_price": [0.1] * 12 + [0.3] * 12})
    result = policy(scenario, PRICE, objective="dno_margin", evaluations=100)
    assert {"policy.flat", "policy.on-bounds", "game.short-searches"} <= codes(result) and result.today.terms == {
        "grid.buy_price": None
    }


def test_a_subsidy_is_said_to_be_free():
    result = policy(town(), {"microgrids.owner.pv.costs.grant": "0,0.5"}, evaluations=100)
    assert result.terms == {"microgrids.owner.pv.costs.grant": 0.5} and "policy.public-money" in codes(result)


def test_a_key_of_whole_numbers():
    scenario = town(pv={"max_kw": None, "kw": 10}, economics={"price_growth": 0.02})
    result = policy(scenario, {"economics.project_years": (5, 9)}, objective="annual_cost")
    assert result.terms == {"economics.project_years": 5}
    assert set(result.tried["economics.project_years"]) == {5, 6, 7, 8, 9}


@pytest.mark.parametrize("share", [0, 0.4])
def test_stopping_keeps_the_best_so_far(share):
    seen = []

    def progress(done, total):
        seen.append(done / total)
        if done >= share * total:
            raise Stop

    result = policy(town(), PRICE, **COVERED, progress=progress)
    assert result.unfinished and "search.stopped" in codes(result) and seen == sorted(seen)
    assert 1 <= len(result.tried) <= 5 and policy_report(result).summary
    if share:
        assert (
            result.tried["converged"].all()
            and result.chosen.value == result.tried.query("feasible")["social_cost"].min()
        )


@pytest.mark.parametrize(
    ("choose", "options", "words"),
    [
        ({"grid.buy_prize": (0.1, 0.5)}, {}, 'Did you mean "buy_price"'),
        ({"grid.buy_price": (0.5, 0.1)}, {}, "is empty"),
        ({"grid.buy_price": "0.2:0.2"}, {}, "is empty"),
        ({"grid.buy_price": "0,1:0,5"}, {}, "no range of numbers"),
        ({"grid.buy_price": (0, np.inf)}, {}, "finite"),
        ({"grid.buy_price": 0.3}, {}, "neither a range nor a list"),
        ({"grid.peak_charge": (-1, 5)}, {}, "peak_charge"),
        ({"market.rule": []}, {}, "nothing to choose"),
        ({"market.rule": ["mid-market", "auction"]}, {}, '"auction"'),
        ({"microgrids.owner.bidder": ["truthful", "lier"]}, {}, '"lier"'),
        ({"microgrids.nobody.peak_charge": (0, 1)}, {}, "no microgrid"),
        ({}, {}, "name a key"),
        (PRICE, {"objective": "dno_margins"}, 'Did you mean "dno_margin"'),
        (PRICE, {"limits": "dno_margin>0"}, "write it like"),
        (PRICE, {"limits": "dno_margin>=0", "dno": None}, "there is no DNO"),
        (PRICE, {"objective": "dno_margin", "dno": None}, "needs a DNO"),
        (PRICE, {"limits": "dno_margin>=0", "dno": {"import_limit_kw": 900}}, "no costs to recover"),
    ],
)
def test_bad_input_is_refused_before_any_work(choose, options, words):
    options = dict(options)
    scenario = town(**{key: options.pop(key) for key in ["dno"] if key in options})
    with pytest.raises(InputError, match=words):
        policy(scenario, choose, **options, progress=lambda *_: pytest.fail("the work has begun"))


@pytest.mark.parametrize(
    "flags", [[], ["--choose=grid.buy_price"], ["--choose=market.fee=0:1", "--choose=market.fee=0:2"]]
)
def test_the_command_says_how_to_choose(tieline, flags):
    printed = tieline("policy", town(), *flags)
    assert printed.status == 2 and "--choose" in printed.err


def test_the_command_saves_a_scenario_that_repeats_its_figures(tieline, tmp_path):
    printed = tieline("policy", town(), *FLAGS, "--json", "--out", tmp_path)
    assert printed.status == 0 and "Who wins and loses" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert simulate(tmp_path / "scenario.toml").total["social_cost"] == approx(printed.json["value"])


def test_as_a_command_of_a_sweep(tmp_path):
    experiment = tmp_path / "experiment.toml"
    experiment.write_text(
        f"""scenario = '{town(pv={"max_kw": None, "kw": 0})}'
        command = "policy"
        metrics = ["terms.grid.buy_price"]
        vary."dno.fixed_cost" = [10_000, 20_000]
        [options]
        choose.grid.buy_price = [0.1, 0.5]
        limits = ["dno_margin>=0"]
        """,
        encoding="utf-8",
    )
    table = sweep(experiment, tmp_path / "out", workers=1).table
    assert table["terms.grid.buy_price"].tolist() == approx(WHOLESALE + np.array([1e4, 2e4]) / LOAD_KWH, rel=0.002)
