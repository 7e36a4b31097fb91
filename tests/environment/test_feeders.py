import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import fsolve

from tieline.environment.components.battery import BatterySpec
from tieline.environment.components.lead_acid import module_current, module_voltage
from tieline.environment.feeder.power_flow import PowerFlow
from tieline.environment.resources.low_light import low_light_share
from tieline.runs import InputError
from tieline.runs.studies.flow import flow

BUSES = "bus,load_kw,load_kvar,kv\n1,0,0,10\n2,1000,500,10\n"
BRANCHES = "from,to,r_ohm,x_ohm\n1,2,2.5,4\n"

CASE = """function mpc = two % it's a comment
mpc.version = '2';
mpc.baseMVA = 10;
%{
mpc.baseMVA = 99;
%}
mpc.bus = [ % kW
  1 3 0 0 0 0 1 1 0 10 1 1 1;
  2 1 1000 500 0 0 1 1 0 20/2 1 1.1 0.9
];
mpc.gen = [1, 0, 0, Inf, -Inf, 1, 100, 1];
mpc.branch = [1 2 2.5 4 0 0 0 0 0 0 1; 1 2 9 9 0 0 0 0 0 0 0];
mpc.bus_name = {'a; %'; 'b'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, ...
    GS] = idx_bus;
volts = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [3 4]) ./ 1e3;
"""


def two_buses(kw=1000, kvar=500, r=2.5, x=4, kv=10):
    """The voltage in p.u., the loss in kW and the current in A, from the quadratic for one line."""
    p, q = kw / 1e3, kvar / 1e3
    half = kv**2 / 2 - p * r - q * x
    squared = half + math.sqrt(half**2 - (p**2 + q**2) * (r**2 + x**2))
    return math.sqrt(squared) / kv, (p**2 + q**2) * r / squared * 1e3, 1e3 * math.sqrt((p**2 + q**2) / squared / 3)


def tables(folder, buses=BUSES, branches=BRANCHES, encoding="utf-8"):
    (folder / "buses.csv").write_text(buses, encoding=encoding)
    (folder / "branches.csv").write_text(branches, encoding=encoding)
    return folder


def case(folder, text):
    (folder / "two.m").write_text(text)
    return folder / "two.m"


def figures(source):
    total = flow(source).total
    return pytest.approx((total["min_voltage_pu"], total["loss_kw"], total["max_current_a"]), rel=1e-7)


@pytest.mark.parametrize(
    ("name", "load", "loss", "voltage", "bus"),
    [("ieee69", (3802.1, 2694.7), 224.99, 0.90919, 65), ("ieee33", (3715, 2300), 202.68, 0.91309, 18)],
)
def test_bundled_feeders_give_the_published_solutions(name, load, loss, voltage, bus):
    result = flow(name)
    total = result.total
    assert (total["load_kw"], total["load_kvar"]) == pytest.approx(load)
    assert (round(total["loss_kw"], 2), round(total["min_voltage_pu"], 5)) == (loss, voltage)
    assert total["min_voltage_bus"] == bus
    assert nx.is_tree(result.feeder.graph)
    assert result.feeder.graph.nodes[bus]["kv"] == 12.66


def test_the_known_best_plant_on_the_69_bus_feeder():
    assert round(flow("ieee69", inject_kw={61: 1872.7}).total["loss_kw"], 2) == 83.22


def test_power_balances_at_the_substation_for_any_loads():
    feeder = flow("ieee69").feeder
    loads = feeder.load_kva * np.random.default_rng(1).uniform(-1, 1.5, (50, 69)) + 5
    flows = PowerFlow(feeder).solve(loads)
    assert flows.substation_kw == pytest.approx(loads.real.sum(axis=1) + flows.loss_kw, abs=1e-3)
    assert flows.loss_kw == pytest.approx(3e-3 * flows.current_a**2 @ feeder.of_branches("r_ohm"))


def test_a_case_with_no_solution_leaves_its_neighbours_alone(tmp_path):
    feeder = flow(tables(tmp_path)).feeder
    flows = PowerFlow(feeder).solve(np.outer([1, 50, 5.1], feeder.load_kva))  # 5.1 is close to collapse
    assert flows.solved.tolist() == [True, False, True]
    assert flows.loss_kw[[0, 2]] == pytest.approx([two_buses()[1], two_buses(5100, 2550)[1]])


def test_the_security_margin_is_the_free_share_of_the_rating(tmp_path):
    total = flow(tables(tmp_path, branches="from,to,r_ohm,x_ohm,rating_a\n1,2,2.5,4,50\n")).total
    assert total["security_margin"] == pytest.approx(1 - two_buses()[2] / 50)
    assert not total["currents_within_limits"]


@pytest.mark.parametrize(
    ("buses", "branches"),
    [
        (BUSES, BRANCHES),
        ("Node,P (MW),Q (Mvar),kV\nsub,0,0,10\nmill,1,0.5,10\n", "From bus,To bus,R (Ω),X (Ω)\nmill,sub,2.5,4\n"),
        (BUSES, "from,to,r_ohm_per_km,x_ohm_per_km,length_m\n1.0,2.0,1.25,2,2000\n"),
        ("My feeder\n\n" + BUSES.replace(",", ";") + "Total;1000;500\n", "from;to;r_ohm;x_ohm\n1;2;2,5;4\n"),
        (BUSES, "from,to,r_ohm,x_ohm,status\n1,2,2.5,4,closed\n1,2,1,1,open\n"),
    ],
)
def test_tables_match_the_hand_calculation(tmp_path, buses, branches):
    assert two_buses() == figures(tables(tmp_path, buses, branches))


def test_tables_in_utf_16_and_in_one_workbook(tmp_path):
    assert two_buses() == figures(tables(tmp_path, encoding="utf-16"))
    with pd.ExcelWriter(tmp_path / "grid.xlsx") as book:
        for name in ("buses", "branches"):
            pd.read_csv(tmp_path / f"{name}.csv", encoding="utf-16").to_excel(book, sheet_name=name, index=False)
    sheets = {name: {"file": str(tmp_path / "grid.xlsx"), "sheet": name} for name in ("buses", "branches")}
    assert two_buses() == figures({"feeder": sheets})


def test_parallel_branches_share_the_current(tmp_path):
    voltage, loss, current = two_buses()
    assert (voltage, loss, current / 2) == figures(tables(tmp_path, BUSES, "from,to,r_ohm,x_ohm\n1,2,5,8\n2,1,5,8\n"))


def test_columns_that_are_not_used_are_named(tmp_path):
    assert '"b_us"' in flow(tables(tmp_path, BUSES, "from,to,r_ohm,x_ohm,b_us\n1,2,2.5,4,9\n")).notices[0]


@pytest.mark.parametrize(
    ("buses", "branches", "message"),
    [
        (BUSES + "3,1,1,10\n", BRANCHES, "bus 3 is cut off"),
        (BUSES + "2,1,1,10\n", BRANCHES, "bus 2 is listed 2 times"),
        (BUSES, BRANCHES + "2,7,1,1\n", "names bus 7"),
        (BUSES, BRANCHES.replace("2.5,4", "0,0"), "no impedance"),
        (BUSES, BRANCHES.replace("2.5", "2,5"), "more than the header's 4 columns"),
        (BUSES.replace("kv\n", "kv\n-,MW,Mvar,kV\n"), BRANCHES, "If it holds units"),
        (BUSES, BRANCHES.replace("r_ohm", "r"), 'no column "r_ohm"'),
        (BUSES.replace("1000", "lots"), BRANCHES, "buses.csv: line 3"),
        (BUSES.replace("1000", ""), BRANCHES, "buses.csv: line 3"),
        (BUSES.replace("500,10", "500,0.4"), BRANCHES, "joins 10 kV to 0.4 kV"),
        (BUSES.replace(",kv", "").replace(",10\n", "\n"), BRANCHES, "feeder.kv"),
    ],
)
def test_faults_in_tables_are_named(tmp_path, buses, branches, message):
    with pytest.raises(InputError, match=message):
        flow(tables(tmp_path, buses, branches))


def test_a_case_follows_the_conversions_below_its_matrices(tmp_path):
    assert two_buses() == figures(case(tmp_path, CASE))
    more = "pf = 0.8; mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));\nmpc.bus(2, PD) = mpc.bus(2, PD) * pf;"
    assert two_buses(800, 600) == figures(case(tmp_path, CASE + more))
    more = "mpc.version = '2', mpc.bus(2, [PD QD]) = [2 -1];"
    assert two_buses(2000, -1000) == figures(case(tmp_path, CASE + more))


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("mpc = scale_load(2, mpc);", "line 19"),
        ("if 0\nmpc.baseMVA = 1;\nend", "line 19"),
        ("x = __import__('os').getcwd();", "never run"),
        ("mpc.bus(0, PD) = 1;", "line 19"),
        ("x = 2^3^2;", "line 19"),
        ("mpc.bus(2, PD) = 1/0;", "PD in row 2"),
        ("mpc.gen = [2 1 0 0 0 1 100 1];", "bus 2 has a generator"),
        ("mpc.gen = [1 0 0 0 0 1 100 1; 1 2];", "row 2 of mpc.gen has 2 numbers"),
        ("mpc.bus(1, BUS_TYPE) = 1; mpc.gen(1, GEN_STATUS) = 0;", "no bus is the substation"),
    ],
)
def test_what_a_case_reader_cannot_follow_is_refused(tmp_path, added, message):
    with pytest.raises(InputError, match=message):
        flow(case(tmp_path, CASE + added))


def test_a_meshed_case_with_a_transformer_and_shunts_solves_the_nodal_equations(tmp_path):
    branches = [(1, 2, 0.01, 0.08, 0, 0.975, 30), (2, 3, 0.05, 0.04, 0.02, 0, 0), (3, 4, 0.06, 0.03, 0, 0, 0)]
    branches.append((4, 2, 0.09, 0.07, 0.01, 0, 0))
    path = case(
        tmp_path,
        "mpc.baseMVA = 10; mpc.gen = [1 0 0 0 0 1.02 10 1];\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 66 1 1.1 .9; 2 1 1 .2 0 0 1 1 0 11 1 1.1 .9\n"
        "3 1 2 1 .1 .6 1 1 0 11 1 1.1 .9; 4 1 1.5 .5 0 0 1 1 0 11 1 1.1 .9];\n"
        f"mpc.branch = [{';'.join(f'{f} {t} {r} {x} {b} 8 0 0 {k} {s} 1' for f, t, r, x, b, k, s in branches)}];",
    )
    matrix = np.diag([0, 0, 0.01 + 0.06j, 0])
    for f, t, r, x, b, tap, shift in branches:
        y, ratio = 1 / (r + 1j * x), (tap or 1) * np.exp(1j * np.radians(shift))
        block = [[(y + 0.5j * b) / abs(ratio) ** 2, -y / ratio.conjugate()], [-y / ratio, y + 0.5j * b]]
        matrix[np.ix_([f - 1, t - 1], [f - 1, t - 1])] += block

    def voltages(parts):
        return np.r_[1.02, parts[:3] + 1j * parts[3:]]

    def power(parts):
        return voltages(parts) * (matrix @ voltages(parts)).conj()

    def mismatch(parts):
        left = power(parts)[1:] + np.array([1 + 0.2j, 2 + 1j, 1.5 + 0.5j]) / 10
        return np.r_[left.real, left.imag]

    solution, result = fsolve(mismatch, [0.87] * 3 + [-0.5] * 3, xtol=1e-12), flow(path)
    assert result.buses["voltage_pu"].to_numpy() == pytest.approx(abs(voltages(solution)))
    assert result.total["substation_kw"] == pytest.approx(power(solution)[0].real * 1e4)
    assert result.total["loss_kw"] == pytest.approx(power(solution)[0].real * 1e4 - 4500, abs=1e-3)
    assert result.branches["loading"].iloc[0] == pytest.approx(abs(power(solution)[0]) / 1.02 * 10 / 8)


def test_a_pickled_scenario_needs_no_feeder_files(tmp_path):
    stored = pickle.dumps(flow(case(tmp_path, CASE)).scenario)
    (tmp_path / "two.m").unlink()
    assert two_buses() == figures(pickle.loads(stored))


def test_the_low_light_curve_in_its_three_ranges():
    irradiance = np.array([0, 75, 800, 1200.0])
    cell_at_25 = 25 - 27.6 / 800 * irradiance
    assert low_light_share(irradiance, cell_at_25) == pytest.approx([0, 0.0375, 0.8, 1])
    assert low_light_share(np.array([800.0]), np.array([20.0])) == pytest.approx(0.8 * (1 - 0.005 * 22.6))


def test_the_lead_acid_battery():
    battery = BatterySpec(model="lead-acid", max_soc=0.8)
    assert (75 * battery.unit_kwh, battery.min_soc, battery.max_soc) == pytest.approx((87.3, 0.3, 0.8))
    assert battery.charge_efficiency * battery.discharge_efficiency == pytest.approx(0.91)
    assert battery.model_fields_set == {"model", "max_soc"}
    soc, charge_kw = np.array([0.9, 0.3]), np.array([0.1566, -0.11162])
    assert module_voltage(soc, charge_kw) == pytest.approx([15.66, 11.162])
    assert module_current(soc, charge_kw) == pytest.approx([10, -10])


def test_the_angle_between_two_substations_drives_power(tmp_path):
    path = case(
        tmp_path,
        "mpc.baseMVA = 10; mpc.gen = [1 0 0 0 0 1 10 1; 2 0 0 0 0 1 10 1];\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 .9; 2 3 0 0 0 0 1 1 -3 11 1 1.1 .9];\n"
        "mpc.branch = [1 2 0.1 0.2 0 0 0 0 0 0 1];",
    )
    current = abs((1 - np.exp(-1j * np.radians(3))) / (0.1 + 0.2j))
    assert flow(path).total["loss_kw"] == pytest.approx(current**2 * 0.1 * 1e4)
