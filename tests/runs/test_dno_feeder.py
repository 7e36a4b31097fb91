"""A DNO that keeps a feeder's voltages and currents, held against a power flow that shares no code with Tieline's."""

import numpy as np
import pytest
from oracles import radial_flow
from pytest import approx
from scipy.optimize import minimize

from builders import IDEAL_BATTERY, write
from tieline.environment.economics.metrics import METRICS
from tieline.runs import InputError, load_scenario, simulate
from tieline.runs.engines import BatchEvaluator
from tieline.runs.reports.run_report import run_report

MEANS = ["curtail", "envelopes", "prices"]
PARENTS = [0, 0, 1, 2, 1, 4]
OHMS = np.array([0, 0.02 + 0.04j, 0.08 + 0.03j, 0.12 + 0.04j, 0.05 + 0.02j, 0.15 + 0.04j])
AMPERES = np.array([np.inf, 220, 140, 100, 140, 70])
LOW, HIGH = 0.94, 1.06


def on_the_feeder(folder, tables, dno, own_load_kw=0.0, **keys):
    """A microgrid at each bus after the first."""
    buses = "".join(f"{bus},{own_load_kw * (bus == 3)},0\n" for bus in range(6))
    rows = (f"{PARENTS[bus]},{bus},{OHMS[bus].real},{OHMS[bus].imag},{AMPERES[bus]}\n" for bus in range(1, 6))
    (folder / "buses.txt").write_text(f"bus,load_kw,load_kvar\n{buses}")
    (folder / "branches.txt").write_text("from,to,r_ohm,x_ohm,rating_a\n" + "".join(rows))
    feeder = {"buses": {"file": "buses.txt"}, "branches": {"file": "branches.txt"}, "kv": 0.4}
    feeder |= {"min_voltage_pu": LOW, "max_voltage_pu": HIGH}
    microgrids = {f"m{bus}": table | {"bus": bus} for bus, table in enumerate(tables, 1)}
    return load_scenario(write(microgrids, folder=folder, feeder=feeder, dno=dno, market={"wires": "public"}, **keys))


def margins(drawn_kw):
    """None is negative within the limits."""
    volts, amperes = radial_flow(PARENTS, OHMS, 0.4, 1.0, [0, *drawn_kw])
    return np.r_[10 * (HIGH - volts), 10 * (volts - LOW), 1 - amperes[1:] / AMPERES[1:]]


def least_cut_kw(wanted_kw):
    def cut(shares):
        return np.abs(wanted_kw) @ shares

    keeps = {"type": "ineq", "fun": lambda shares: margins(wanted_kw * (1 - shares))}
    return minimize(cut, np.full(5, 0.9), bounds=[(0, 1)] * 5, constraints=keeps, method="SLSQP").fun


def random_nets(seed, steps=8):
    """Hours of sun, and hours of heavy load."""
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 70, (5, steps)) * np.resize([1, 1, 1, -0.8], steps) - 3


@pytest.mark.parametrize("seed", range(9))
def test_no_limit_is_broken_and_hardly_more_is_cut_than_must_be(seed, tmp_path):
    nets = random_nets(seed)
    run = simulate(on_the_feeder(tmp_path, [{"net": net} for net in nets], {"congestion": MEANS[seed % 3]}))
    assert min(margins(drawn).min() for drawn in run.ledger.draws_kwh()) >= -1e-7
    least = sum(least_cut_kw(-net) for net in nets.T)
    assert least > 20
    assert 0.999 * least <= run.total["curtailed_kwh"] + run.total["unserved_kwh"] <= 1.05 * least


@pytest.mark.parametrize("seed", range(9))
def test_with_batteries_the_limits_hold_and_the_engines_agree(seed, tmp_path):
    battery = {"battery": {"kwh": 30 + 5.0 * seed, **IDEAL_BATTERY, "c_rate": 0.7}}
    tables = [{"net": net} | (battery if bus % 2 == 0 else {}) for bus, net in enumerate(random_nets(seed, 30))]
    scenario = on_the_feeder(tmp_path, tables, {"congestion": MEANS[seed % 3], "wholesale_price": 0.07})
    run = simulate(scenario)
    assert min(margins(drawn).min() for drawn in run.ledger.draws_kwh()) >= -1e-7
    accounts = BatchEvaluator(scenario)(scenario.design[:, None])
    for name in ("annual_cost", "social_cost", "curtailed_kwh", "unserved_kwh", "congestion_cost"):
        assert METRICS[name].total(accounts)[0] == approx(run.total[name], rel=1e-9, abs=1e-7), name


def test_the_dno_buys_the_feeders_losses(tmp_path):
    run = simulate(on_the_feeder(tmp_path, [{"load": [10, 10]}] * 3, {"wholesale_price": 0.07}))
    amperes = radial_flow(PARENTS, OHMS, 0.4, 1.0, [0, 10, 10, 10, 0, 0])[1]
    loss_kw = 3 * amperes**2 @ OHMS.real / 1000
    assert run.dno.total["energy_cost"] == approx((30 + loss_kw) * 0.07 * 8760, rel=1e-6)


def test_a_feeder_that_is_broken_by_itself_is_not_the_microgrids_fault(tmp_path):
    run = simulate(on_the_feeder(tmp_path, [{"load": [2, 2]}] * 3, {}, own_load_kw=48.0))
    assert run.total["unserved_kwh"] == 0
    [said] = [notice for notice in run_report(run).warnings if notice.code == "dno.broken-alone"]
    assert "for 2 hours with no microgrid on it" in said


def test_a_second_cable_doubles_the_room_and_halves_the_impedance(tmp_path):
    tables = [{"net": [0, 0]}] * 4 + [{"net": [90, 90]}]
    rated_kw = 3**0.5 * 0.4 * 70
    run = simulate(on_the_feeder(tmp_path, tables, {"branches": [{"between": [5, 4], "kw": rated_kw}]}))
    volts = radial_flow(PARENTS, OHMS / [1, 1, 1, 1, 1, 2], 0.4, 1.0, [0, *run.ledger.draws_kwh()[0]])[0]
    assert HIGH - 2e-4 < volts.max() <= HIGH
    assert run.feeder.total["max_voltage_pu"] == approx(volts.max(), abs=1e-6)
    with pytest.raises(InputError, match="no branch joins 5 and 2"):
        simulate(on_the_feeder(tmp_path, tables, {"branches": [{"between": [5, 2], "kw": 5}]}))


@pytest.mark.thorough
def test_the_village_of_simbench_on_its_feeder(sample_data):
    village = load_scenario(sample_data.parent / "cases/village.toml")
    keys = {"feeder.file": "../data/grids/rural1.json"}
    for name in village.names:
        keys |= {f"microgrids.{name}.bus": int(name.removeprefix("farm")), f"microgrids.{name}.replaces_bus": True}
    keys |= {f"microgrids.{name}.battery.kwh": 60 for name in ("farm1", "farm5", "farm11")}
    runs = {each: simulate(village.with_changes(keys | {"dno.congestion": each})) for each in ("report", *MEANS)}
    assert runs.pop("report").feeder.hours_broken() > 100
    assert [run.feeder.hours_broken() for run in runs.values()] == [0, 0, 0]
    assert min(runs, key=lambda each: runs[each].total["social_cost"]) == "prices"
