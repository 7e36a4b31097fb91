"""A DNO that keeps the limits of a substation, and its books."""

import numpy as np
import pytest
from oracles import cheapest_behind_a_substation
from pytest import approx

from builders import IDEAL_BATTERY, build, with_random_dno
from tieline.environment.economics.metrics import METRICS
from tieline.runs import InputError, load_scenario, simulate
from tieline.runs.engines import BatchEvaluator
from tieline.runs.reports.run_report import run_report

MEANS = ["curtail", "envelopes", "prices"]
PUBLIC = {"wires": "public"}


def behind(dno, nets, **keys):
    return build({name: {"net": net} for name, net in nets.items()}, dno=dno, **{"market": PUBLIC} | keys)


@pytest.mark.parametrize("congestion", MEANS)
def test_exports_are_cut_pro_rata_and_a_neighbours_load_makes_room(congestion):
    run = simulate(
        behind({"export_limit_kw": 20, "congestion": congestion}, {"a": [30, 9], "b": [10, 9], "c": [-4, 0]})
    )
    assert run.microgrids["curtailed_kwh"].tolist() == approx([12, 4, 0], abs=1e-6)
    assert run.dno.hourly["net_import_kw"].tolist() == approx([-20, -18])
    assert run.hourly.loc["a", "dno_cut_kwh"].tolist() == approx([-12, 0])
    expected = {"curtailed_kwh": 16, "curtailed_hours": 1, "uncut_peak_export_kw": 36, "overload_hours": 0}
    assert {key: run.to_dict()["dno"][key] for key in expected} == approx(expected)


@pytest.mark.parametrize("congestion", MEANS)
def test_load_that_is_cut_is_unserved(congestion):
    run = simulate(
        behind({"substation": {"existing_kw": 10}, "congestion": congestion}, {"a": [-15, -1], "b": [-5, 0]})
    )
    assert run.microgrids["unserved_kwh"].tolist() == approx([7.5, 2.5])
    assert "10 kWh of load are cut in 1 hour" in " ".join(run_report(run).summary)


def test_limits_by_the_step():
    run = simulate(behind({"export_limit_kw": [5, 0] + [50] * 22}, {"a": [8, 8, 8]}))
    assert run.hourly["curtailed_kwh"].tolist() == approx([3, 8, 0])


def test_a_dno_that_only_reports_cuts_nothing_and_says_so():
    run = simulate(behind({"export_limit_kw": 20, "congestion": "report"}, {"a": [30, 25, 9]}))
    assert (run.total["curtailed_kwh"], run.dno.total["overload_hours"]) == (0, 2)
    assert any("overloaded for 2 hours" in sentence for sentence in run_report(run).summary)


def test_the_books_by_hand():
    """In two hours `a` feeds in 20 of its 30 kWh, and then buys 10. A year is 4,380 of those."""
    substation = {"kw": 20, "costs": {"capital": 0, "om": 7}}
    dno = {"substation": substation, "compensation": 0.05, "wholesale_price": 0.06, "fixed_cost": 1000}
    run = simulate(behind(dno, {"a": [30, -10]}))
    books = {"income": (2.8 - 2.0) * 4380, "energy_cost": -0.6 * 4380, "compensation": 0.5 * 4380}
    books |= {"asset_cost": 140, "fixed_cost": 1000, "margin": 0.9 * 4380 - 1140, "substation_kw": 20}
    assert {key: run.dno.total[key] for key in books} == approx(books)
    assert run.total["annual_cost"] == approx(0.3 * 4380)
    assert run.total["dno_margin"] == approx(books["margin"])
    assert run.total["social_cost"] == approx(-0.6 * 4380 + 1140)


def test_the_rent_of_a_full_substation_is_the_selling_price_of_all_that_passes():
    run = simulate(behind({"export_limit_kw": 20, "congestion": "prices"}, {"a": [30, 9], "b": [10, 9]}))
    assert run.hourly.loc["a", "congestion_price"].tolist() == approx([-0.10, 0])
    assert run.dno.total["congestion_rent"] == approx(20 * 0.10 * 4380) == run.total["dno_margin"]


def test_only_prices_and_envelopes_move_a_battery_into_the_full_hour():
    """Selling pays most in the hour in which the grid is full, so a battery that ignores the limit charges before."""
    tables = {"a": {"net": [10, 30, -10], "battery": {"kwh": 10, "initial_soc": 0, **IDEAL_BATTERY}}}
    grid = {"sell_price": np.array([0.05, 0.1, 0.1])}
    runs = (simulate(build(tables, grid=grid, dno={"export_limit_kw": 20, "congestion": each})) for each in MEANS)
    assert [run.total["curtailed_kwh"] for run in runs] == approx([10, 0, 0], abs=1e-6)


def test_a_generator_that_a_cut_takes_unawares_gets_a_notice_and_runs_under_envelopes():
    tables = {"a": {"load": [15, 15], "generator": {"kw": 10, "fuel_price": 2, "min_load": 0}}}
    cut, told = (simulate(build(tables, dno={"import_limit_kw": 10, "congestion": each})) for each in MEANS[:2])
    assert cut.total["unserved_kwh"] == approx(10)
    assert "dno.cut-unawares" in [notice.code for notice in cut.notices]
    assert (told.total["unserved_kwh"], told.total["generator_kwh"]) == approx((0, 10), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_with_like_batteries_prices_reach_the_pooled_programme(seed):
    rng = np.random.default_rng(seed)
    hour = np.arange(24 * 6) % 24
    sun = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * np.repeat(rng.uniform(0.3, 1, 6), 24)
    nets = [rng.uniform(20, 90) * sun - rng.uniform(2, 22, len(hour)) for _ in range(4)]
    sizes = rng.uniform(10, 60, 4)
    buy = 0.2 + 0.15 * (hour > 16) + 0.02 * rng.random(len(hour))
    sell = 0.04 + 0.04 * rng.random(len(hour))
    like = IDEAL_BATTERY | {"c_rate": 0.5, "charge_efficiency": 0.95, "discharge_efficiency": 0.95, "initial_soc": 0}
    tables = {f"m{n}": {"net": nets[n], "battery": {"kwh": float(sizes[n]), **like}} for n in range(4)}
    keys = {"grid": {"buy_price": buy, "sell_price": sell}, "economics": {"unserved_price": 3}}
    keys["market"] = PUBLIC | {"rule": "mid-market"}
    dno = {"import_limit_kw": 55, "export_limit_kw": 40}
    least = cheapest_behind_a_substation(sum(nets), buy, sell, 3, (55, 40), sizes.sum(), sizes.sum() / 2, 0.95)
    runs = {each: simulate(build(tables, dno=dno | {"congestion": each}, **keys)) for each in MEANS}
    costs = {each: run.total["grid_cost"] + run.total["unserved_cost"] for each, run in runs.items()}
    assert costs["prices"] == approx(least, rel=3e-3)
    assert costs["curtail"] > 1.01 * least and costs["envelopes"] >= least * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_limits_hold_energy_and_money_are_conserved_and_the_engines_agree(seed):
    scenario = with_random_dno(seed)
    run = simulate(scenario)
    steps, total, per_year = run.hourly, run.total, scenario.timeline.per_year
    room_kwh = scenario.line_sizes["substation"] * scenario.timeline.step_hours
    from_grid = (steps["grid_import_kwh"] - steps["grid_export_kwh"]).groupby("time").sum().to_numpy()
    from_peers = steps["peer_bought_kwh"] - steps["peer_sold_kwh"]
    drawn = from_grid + scenario.spec.market.is_public * from_peers.groupby("time").sum().to_numpy()
    assert -room_kwh / 2 - 1e-6 <= drawn.min() and drawn.max() <= room_kwh + 1e-6

    made = steps[["pv_kwh", "wind_kwh", "generator_kwh", "battery_discharge_kwh", "grid_import_kwh", "unserved_kwh"]]
    used = steps[["load_kwh", "battery_charge_kwh", "grid_export_kwh", "curtailed_kwh"]]
    assert (made.sum(axis=1) + from_peers).to_numpy() == approx(used.sum(axis=1).to_numpy(), abs=1e-6)

    bills = run.bills.xs("after", level="case")
    members_pay = bills[["total", "peers", "congestion"]].to_numpy().sum() * per_year
    wholesale = np.array(scenario.spec.dno.wholesale_price)[scenario.timeline.index.hour]
    taxes = (scenario.spec.market.tax or 0) * total["peer_bought_kwh"]
    outside_gets = (from_grid @ wholesale + taxes) * per_year + 500 + 2 * scenario.line_sizes["substation"]
    assert members_pay == approx(total["dno_margin"] + total["aggregator_margin"] + outside_gets, rel=1e-9, abs=1e-6)

    accounts = BatchEvaluator(scenario)(scenario.design[:, None])
    for name, metric in METRICS.items():
        expected = approx(run.microgrids[name].to_numpy(), rel=1e-9, abs=1e-7, nan_ok=True)
        assert metric.by_microgrid(accounts)[:, 0] == expected, name


@pytest.mark.parametrize("congestion", MEANS)
def test_a_limit_that_is_never_reached_changes_nothing(congestion):
    free = load_scenario("harbour", {"time.days": 3})
    kept = free.with_changes({"dno": {"substation": {"kw": 1e6}, "congestion": congestion}})
    assert simulate(kept).total == approx(simulate(free).total, rel=1e-9, nan_ok=True)


def test_the_village_of_simbench(sample_data):
    run = simulate(load_scenario(sample_data.parent / "cases/village.toml", {"dno.export_limit_kw": 160}))
    found = [run.dno.total[key] for key in ("curtailed_kwh", "curtailed_hours", "uncut_peak_export_kw")]
    assert found == approx([8203.68, 303, 228.18], abs=0.005)


@pytest.mark.parametrize(
    ("dno", "words"),
    [
        ({"congestion": "auction"}, "dno.congestion"),
        ({"export_limit_kw": -5}, "dno.export_limit_kw: it falls to -5 kW"),
        ({"substation": {}}, "it has no size"),
        ({"substation": {"max_kw": 5}}, '"max_kw" needs "costs"'),
        ({"branches": [{"between": [1, 2], "kw": 5}]}, "there is no feeder"),
    ],
)
def test_bad_keys_are_refused(dno, words):
    with pytest.raises(InputError, match=words):
        behind(dno, {"a": [1, 1]})
