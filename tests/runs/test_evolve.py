"""The years of adoption, against the same years worked out by hand."""

import numpy as np
import one_roof as hand
import pytest
from one_roof import CAPITAL, FIXED, FLAT, LIFE, MAX_KW, OWNER, PER_YEAR, RATE, SUN, WHOLESALE, annuity, town
from pytest import approx
from scipy import stats

from tieline.agents import OwnerAgent, agent_type
from tieline.runs import InputError, Stop, evolve, load_scenario, policy, simulate, sweep
from tieline.runs.engines import why_agents
from tieline.runs.reports.evolve_report import evolve_report
from tieline.runs.reports.style import render_png

KEY = "grid.buy_price"
QUICK = {"evaluations": 300}
ROOF = {"load": OWNER, "pv": {"max_kw": MAX_KW, "profile": SUN, "costs": {"capital": CAPITAL}}}


def buying(by_year):
    class Buyer(OwnerAgent):
        def invest(self, offer):
            return {"pv_kw": by_year.get(offer.year, 0)}

    return Buyer


def test_with_constant_costs_it_follows_the_recursion_to_the_leaders_price():
    scenario = load_scenario(town())
    result = evolve(scenario, years=6, recover=KEY, **QUICK)
    price, kw = 0.2, 0.0
    for row in result.years.to_dict("records"):
        kw = hand.best_kw(price, at_least=kw)
        assert (row[KEY], row["pv_kw"]) == (approx(price, rel=0.002), approx(kw, rel=0.02))
        assert row["dno_margin"] == approx(hand.margin(row[KEY], row["pv_kw"]), abs=1e-6)
        assert row["bill_unable"] == approx(row[KEY] * FLAT.sum() * PER_YEAR)
        assert row["bill_change_unable"] == approx(row[KEY] / 0.2 - 1)
        price = hand.break_even(kw)
    leader = policy(scenario, {KEY: (0.1, 0.5)}, limits="dno_margin>=0", **QUICK)
    assert [leader.terms[KEY], hand.recovering_price()] == approx([result.terms[KEY]] * 2, rel=0.005)
    assert result.outcome == "settled" and result.intervals is None
    assert evolve_report(result).summary[0].startswith(f"{KEY} comes to rest at {result.terms[KEY]:.4f}")


def test_each_purchase_keeps_its_year_cost_fade_and_life():
    costs = {"capital": 1000, "om": 10, "life_years": 3, "decline_per_year": 0.1}
    scenario = town(pv={"costs": costs, "fade_per_year": 0.02}, economics={"discount_rate": RATE, "load_growth": 0.03})
    result = evolve(scenario, years=5, recover=KEY, owner_type=buying({1: 10, 3: 20}))
    years = result.years
    working = np.array([10, 9.8, 10 * 0.98**2 + 20, 19.6, 20 * 0.98**2])
    first, second = annuity(10_000, 3) + 100, annuity(20_000 * 0.81, 3) + 200
    assert years["pv_kw"].tolist() == [10, 10, 30, 20, 20]
    assert years["working_pv_kw"].tolist() == approx(working)
    assert years["pv_kwh"].tolist() == approx(working * SUN.sum())
    assert years["capital_cost"].tolist() == approx([10_000, 0, 16_200, 0, 0])
    assert years["asset_cost"].tolist() == approx([first, first, first + second, second, second])
    prices = [hand.break_even(kw, 1.03**year) for year, kw in enumerate(working)]
    assert [*years[KEY], result.terms[KEY]] == approx([0.2, *prices])
    assert result.purchases[["year", "kw", "capital_cost"]].to_numpy() == approx(
        np.array([[1, 10, 1e4], [3, 20, 16_200]])
    )


def test_what_exists_ages_and_what_is_stated_is_renewed():
    costs = {"capital": 1000, "life_years": 3, "grant": 0.5}
    stated = {"max_kw": None, "kw": 15, "existing_kw": 10, "existing_age_years": 2, "added": [{"year": 2, "kw": 4}]}
    result = evolve(town(pv=stated | {"costs": costs}), years=4)
    assert result.years["pv_kw"].tolist() == [15, 15, 19, 19]
    assert result.purchases[["year", "reason", "kw", "grant"]].to_numpy().tolist() == [
        [1, "stated", 5, 2500],
        [2, "renewed", 10, 0],
        [3, "stated", 4, 2000],
        [4, "renewed", 5, 0],
    ]


def test_a_year_costs_what_a_run_does_if_the_life_is_the_projects():
    costs = {"capital": 1500, "capital_fixed": 900, "om": 12, "salvage": 50, "life_years": LIFE, "grant": 0.2}
    costs |= {"tax_credit": 0.3, "depreciation": "macrs-5", "payment_per_kwh": 0.02}
    scenario = load_scenario(town(pv={"costs": costs}, economics={"tax_rate": 0.25, "inflation": 0.02}))
    years = evolve(scenario, years=2, owner_type=buying({1: 40})).years
    total = simulate(scenario.with_sizes({"owner": {"pv_kw": 40}})).total
    for key in ("annual_cost", "asset_cost", "income_tax", "social_cost", "dno_margin", "lcoe"):
        assert years[key].tolist() == approx([total[key]] * 2), key


def test_payments_and_grants_run_out_by_purchase():
    costs = {"capital": 1000, "grant": 0.5, "grant_max": 6000, "payment_per_kwh": 0.1, "payment_years": 2}
    result = evolve(town(pv={"costs": costs}), years=4, owner_type=buying({1: 10, 2: 5}))
    years = result.years
    paid = years["asset_cost"] + years["energy_cost"] * PER_YEAR - years["annual_cost"]
    assert paid.tolist() == approx(0.1 * SUN.sum() * PER_YEAR * np.array([10, 15, 5, 0]), abs=1e-6)
    assert result.purchases["grant"].tolist() == [5000, 1000]


def test_owners_build_in_the_year_in_which_the_falling_cost_pays():
    costs = {"capital": 6000, "life_years": LIFE, "decline_per_year": 0.15}
    years = evolve(town(pv={"costs": costs}), years=5, **QUICK).years
    expected = [hand.best_kw(0.2, 6000 * 0.85**year) for year in range(5)]
    assert expected[2] == 0 < expected[3]
    assert years["pv_kw"].tolist() == approx(expected, rel=0.03)


def test_an_owner_buys_again_when_its_plant_is_worn_out_and_in_whole_units():
    roof = {"unit_kw": 7, "costs": {"capital": 200, "life_years": 2}}
    purchases = evolve(town(pv=roof), years=4, **QUICK).purchases
    sizes = np.arange(0, MAX_KW, 7)
    imported, exported = hand.exchanged(sizes)
    best = sizes[np.argmin(annuity(200, 2) * sizes + 0.2 * imported - hand.SELL * exported)]
    assert purchases[["year", "kw"]].to_numpy().tolist() == [[1, best], [3, best]]


def test_an_offer_says_what_additions_cost_and_save():
    seen = []

    class Curious(OwnerAgent):
        def invest(self, offer):
            seen.append(
                (offer.standing["pv_kw"], offer.room["pv_kw"], offer.price({"pv_kw": 10}), offer.saving({"pv_kw": 10}))
            )
            return {"pv_kw": 10}

    evolve(town(), years=2, owner_type=Curious)
    saving = [hand.owners_cost(0.2, kw) - hand.owners_cost(0.2, kw + 10) for kw in (0, 10)]
    assert seen == [approx((0, 400, 10 * CAPITAL, saving[0])), approx((10, 390, 10 * CAPITAL, saving[1]))]


def test_a_scenario_names_an_owner_and_the_others_answer_what_it_really_buys():
    agent_type("never")(buying({}))
    trading = {"market": {"rule": "mid-market", "price": None}}
    named = load_scenario(town(more={"second": ROOF | {"agents": ["never"]}}, **trading))
    alone = town(more={"second": {"load": OWNER}}, **trading)
    built = [evolve(each, years=1, **QUICK).years["pv_kw"].item() for each in (named, alone)]
    assert built[0] == approx(built[1], rel=0.01) and built[1] > 1.5 * hand.best_kw(0.2)
    assert why_agents(named) is None
    assert any("agents (owners who invest are for `evolve`)" in each for each in simulate(named).notices)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"pv_kw": -1}, "Nothing is sold"),
        ({"pv_kw": 405}, "from 0 to 400"),
        ({"pv_kw": np.nan}, "from 0 to 400"),
        ({"pv_kw": 7}, "units of 5"),
        ({"pv": 5}, 'no size "pv"'),
        (None, "by name"),
    ],
)
def test_what_an_owner_may_not_add_is_refused(answer, words):
    kind = type("Odd", (OwnerAgent,), {"invest": lambda self, offer: answer})
    with pytest.raises(InputError, match=f"owner, year 1: .*{words}"):
        evolve(town(pv={"unit_kw": 5}), years=1, owner_type=kind)


def test_a_share_of_the_owners_is_drawn_and_the_seeds_give_intervals():
    class Once(OwnerAgent):
        def invest(self, offer):
            return {} if offer.standing["pv_kw"] else {"pv_kw": 10}

    scenario = load_scenario(town(more={f"roof{number}": ROOF for number in range(3)}))
    options = {"years": 3, "recover": KEY, "adoption": 0.5, "owner_type": Once}
    result = evolve(scenario, seeds=5, **options)
    assert result.by_seed.xs(1, level="year")[["pv_kw", "members_waiting"]].to_numpy().tolist() == [[20, 2]] * 5
    ends = [evolve(scenario, seeds=1, seed=seed, **options).years.loc[2, "pv_kw"] for seed in range(5)]
    assert evolve(scenario, seeds=2, seed=1, **options).seeds == [2, 3]
    assert len(set(ends)) > 1 and result.years.loc[2, "pv_kw"] == approx(np.mean(ends))
    interval = stats.t.interval(0.95, 4, np.mean(ends), stats.sem(ends))
    assert [result.intervals[end].loc[2, "pv_kw"] for end in ("low", "high")] == approx(interval)
    report = evolve_report(result)
    assert report.tables[1].frame.loc[2, "pv_kw"] == approx(np.ptp(interval) / 2) and render_png(report.charts[0])


def test_a_spiral_runs_away_when_the_last_customer_leaves():
    """Once the grid costs more than the fuel, the generator takes over, and no price earns anything."""
    roof = {"max_kw": 0}
    scenario = load_scenario(
        town(pv=roof, flat=False, dno={"wholesale_price": WHOLESALE, "fixed_cost": 2 * FIXED}),
        {"microgrids.owner.generator": {"max_kw": 40, "fuel_price": 0.8, "costs": {"capital": 300}}},
    )
    result = evolve(scenario, years=4, recover=KEY, **QUICK)
    assert (result.outcome, result.runaway) == ("runaway", "unrecoverable") and result.to_dict()["runs_away"]
    assert len(result.years) == 4 and result.years["dno_margin"].iloc[-1] < -FIXED
    assert evolve_report(result).summary[0].startswith("The spiral runs away")


def test_a_spiral_that_gathers_speed_or_empties_the_grid_runs_away_too():
    steady = {"profile": np.ones(len(SUN))}
    grid = {"buy_price": 0.25, "sell_price": WHOLESALE}
    scenario = load_scenario(town(pv=steady, flat=False, grid=grid))
    fast = evolve(scenario, years=3, recover=KEY, owner_type=buying({1: 3, 2: 3, 3: 3}))
    slowing = evolve(scenario, years=3, recover=KEY, owner_type=buying({1: 6, 2: 2, 3: 1}))
    gone = evolve(scenario, years=3, recover=KEY, owner_type=buying({1: 25}))
    assert [each.runaway for each in (fast, slowing, gone)] == ["accelerating", None, "defection"]
    assert slowing.outcome == "moving" and "not come to rest" in evolve_report(slowing).summary[0]
    assert all("runs away" in evolve_report(each).summary[0] for each in (fast, gone))


def test_other_keys_recover_the_costs_or_stop_at_their_floor():
    nothing = {"years": 2, "owner_type": buying({})}
    fixed = evolve(town(grid={"buy_price": WHOLESALE}), recover="grid.tariff.fixed_per_day", **nothing)
    assert fixed.years["grid.tariff.fixed_per_day"].tolist() == approx([0, FIXED / 2 / 365])
    rich = evolve(town(grid={"buy_price": 0.3, "peak_charge": 5}), recover="grid.peak_charge", **nothing)
    assert rich.years["grid.peak_charge"].tolist() == [5, 0] and rich.outcome != "runaway"


def test_stopping_keeps_the_whole_years():
    def progress(done, total):
        if done > 0.25 * total:
            raise Stop

    result = evolve(town(), years=10, recover=KEY, **QUICK, progress=progress)
    whole = evolve(town(), years=2, recover=KEY, **QUICK)
    assert result.unfinished and result.years.equals(whole.years) and result.terms == whole.terms


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({}, {"recover": "grid.buy_prize"}, 'Did you mean "buy_price"'),
        ({}, {"recover": "market.rule"}, "recover market.rule"),
        ({}, {"recover": "market.fee"}, "does not move the DNO's margin"),
        ({"dno": None}, {"recover": KEY}, "there is no DNO"),
        ({"dno": {"import_limit_kw": 900}}, {"recover": KEY}, "no costs to recover"),
        ({"dno": {"fixed_cost": FIXED}}, {"recover": KEY}, "energy passes through"),
        ({"grid": {"buy_price": {"default": 0.2}}}, {"recover": KEY}, "grid.buy_price.default"),
        ({}, {"adoption": 20}, "write 0.2"),
        ({}, {"adoption": 0}, "above 0"),
        ({}, {"years": 0}, "years must be"),
        ({}, {"seeds": 0}, "seeds must be"),
        ({}, {"owner_type": dict}, "subclass"),
    ],
)
def test_bad_input_is_refused_before_any_work(keys, options, words):
    with pytest.raises(InputError, match=words):
        evolve(town(**keys), **options, progress=lambda *_: pytest.fail("the work has begun"))


def test_the_command_and_a_sweep(tieline, tmp_path):
    scenario = town(pv={"max_kw": None, "kw": 30})
    printed = tieline("evolve", scenario, "--years=2", "--recover", KEY, "--json", "--out", tmp_path / "one")
    assert [row[KEY] for row in printed.json["years"]] == approx([0.2, hand.break_even(30)])
    assert {"years.csv", "purchases.csv", "members.csv", "years.png"} <= {
        each.name for each in (tmp_path / "one").iterdir()
    }
    experiment = {"scenario": scenario, "command": "evolve", "options": {"years": 2, "recover": KEY}}
    table = sweep(experiment | {"vary": {"microgrids.owner.pv.kw": [0, 30]}}, tmp_path / "many", workers=1).table
    assert table[f"terms.{KEY}"].tolist() == approx([hand.break_even(0), hand.break_even(30)])
