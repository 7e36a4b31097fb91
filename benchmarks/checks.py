"""Runs the same cases in Tieline and in other tools, and writes the table of docs/checks.md.

It needs the extra `benchmarks`, and TIELINE_SAMPLE_DATA. The cases are those of the tests.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pypsa_peer import solve_with_pypsa

from tieline.environment.feeder.model import Feeder
from tieline.runs import flow, load_scenario, simulate, size

ROOT, DATA = Path(__file__).parent.parent, Path(os.environ["TIELINE_SAMPLE_DATA"])
sys.path += [str(ROOT / "tests" / folder) for folder in ("", "environment", "strategies", "runs")]

import test_bills as bills  # noqa: E402
import test_pvwatts as pv  # noqa: E402
import test_tax as tax  # noqa: E402
from books import clear  # noqa: E402
from test_market_rules import by_pymarket  # noqa: E402
from test_reliability_laws import ouessant_in_both  # noqa: E402

Row = tuple[str, str, float, float]
"""The other tool's package, the case, its figure and ours."""


def sams_bills() -> Iterator[Row]:
    load = np.loadtxt(DATA / "load/reopt_large_office_sf.csv")
    for path in sorted(DATA.glob("tariffs/*.json")):
        record, site = json.loads(path.read_text(encoding="utf-8")), {"load": load, "pv": 1200 * bills.PLANT}
        with tempfile.TemporaryDirectory() as folder:
            ours = simulate(bills.under(record, Path(folder), site, metering="net-billing")).total["energy_cost"]
        theirs = bills.sams_bills(record, load, site["pv"], False).sum()
        theirs += 12 * record.get("fixedmonthlycharge", 0)  # SAM's converter skips this older field
        yield "nrel-pysam", f"A large office with PV: the year's bill under the record `{path.stem}`", theirs, ours


def after_tax() -> Iterator[Row]:
    costs = {"om": 18, "tax_credit": 0.3, "depreciation": "macrs-5", "grant": 0.2, "grant_max": 1e4}
    ours = simulate(tax.plant(costs, inflation=0.025)).total["npv"]
    theirs = tax.cashloan("macrs-5", 0.025, 0.2, 1e4)[1]
    yield "nrel-pysam", "The NPV of PV after tax, with a capped grant, the credit, MACRS and inflation", theirs, ours


def yields() -> Iterator[Row]:
    for name in ("Miami", "Greensboro", "Sand Point"):
        site, case = pv.SITES[name](), f"kWh a year from 1 kW of PV at 25°, {name}"
        ours = pv.ours(site, {"tilt": 25}).sum()
        yield "nrel-pysam", case, pv.by_sam(site, {"tilt": 25}), ours
        yield "pvlib", case, pv.by_model_chain(site, {"tilt": 25}).sum(), ours


def sizing() -> Iterator[Row]:
    site = load_scenario("four-microgrids").only(["factory"])
    theirs, ours = solve_with_pypsa(site).annual_cost, size(site).run.total["annual_cost"]
    yield "pypsa", "The least annual cost of a factory with PV, wind and a battery", theirs, ours


def island() -> Iterator[Row]:
    theirs, ours = ouessant_in_both(DATA)
    for key, words in {"fuel_litres": "litres of fuel", "unserved_kwh": "kWh unserved"}.items():
        yield "microgrids", f"Ouessant with PV, a battery and diesel: {words} in 2016", theirs[key], ours[key]


def auction() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    kwh, limit = rng.uniform(1, 10, 40) * np.repeat([1, -1], 20), rng.uniform(0.05, 0.3, 40)
    theirs, ours = by_pymarket(kwh, limit)[1], clear("huang-auction", kwh, limit)
    yield "pymarket", "Huang's auction of 40 random bids: kWh sold", theirs[0][:20].sum(), ours[0][:20].sum()
    yield "pymarket", "The same: what the buyers pay", theirs[1][20:].sum(), ours[1][20:].sum()


def pandapower_network(feeder: Feeder) -> Any:
    """The same feeder, solved."""
    import pandapower as pp

    net = pp.create_empty_network()
    for bus in feeder.buses:
        pp.create_bus(net, bus.kv, index=bus.name)
        pp.create_load(net, bus.name, bus.load_kw / 1e3, bus.load_kvar / 1e3)
    pp.create_ext_grid(net, feeder.substations[0])
    for branch in feeder.branches:
        pp.create_line_from_parameters(net, branch.start, branch.end, 1, branch.r_ohm, branch.x_ohm, 0, 1)
    pp.runpp(net)
    return net


def power_flow() -> Iterator[Row]:
    ours = flow("ieee69")
    theirs = pandapower_network(ours.feeder)
    yield "pandapower", "The IEEE 69-bus feeder: losses in kW", theirs.res_line.pl_mw.sum() * 1e3, ours.total["loss_kw"]
    yield "pandapower", "The same: the lowest voltage", theirs.res_bus.vm_pu.min(), ours.total["min_voltage_pu"]


def real_grids() -> Iterator[Row]:
    """Each is saved by pandapower, and read from that file."""
    import pandapower as pp
    import pandapower.networks as bundled

    grids = {
        "SimBench's rural grid 1": pp.from_json(str(DATA / "grids/rural1.json")),
        "CIGRE's medium-voltage grid with plants and storage": bundled.create_cigre_network_mv("all"),
        "Oberrhein, with its substations": bundled.mv_oberrhein("generation", include_substations=True),
        "Schutterwald": bundled.lv_schutterwald(),
    }
    for name, net in grids.items():
        with tempfile.TemporaryDirectory() as folder:
            pp.to_json(net, f"{folder}/grid.json")
            ours = flow(f"{folder}/grid.json").total
        pp.runpp(net)
        loss_kw = (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()) * 1e3
        yield "pandapower", f"{name}, {len(net.bus):,} buses: losses in kW", loss_kw, ours["loss_kw"]


def line_of(package: str, case: str, theirs: float, ours: float) -> str:
    name = {"nrel-pysam": "SAM, by PySAM", "pypsa": "PyPSA", "microgrids": "Microgrids.py"}.get(package, package)
    decimals, apart = 0 if theirs > 1000 else 2 if theirs > 1 else 5, 100 * (ours / theirs - 1)
    difference = f"{apart:+.3f} %" if abs(apart) >= 0.0005 else "under 0.001 %"
    return f"| {name} {version(package)} | {case} | {theirs:,.{decimals}f} | {ours:,.{decimals}f} | {difference} |\n"


if __name__ == "__main__":
    parts = (sams_bills, after_tax, yields, sizing, island, auction, power_flow, real_grids)
    rows = [line_of(*row) for part in parts for row in part()]
    table = "| Tool | Case | Its figure | Tieline's | Difference |\n|---|---|--:|--:|--:|\n" + "".join(rows)
    page = ROOT / "docs/checks.md"
    page.write_text(re.sub(r"^\| Tool \|.*\n(\|.*\n)*", table, page.read_text(encoding="utf-8"), flags=re.M), "utf-8")
    print(table)
