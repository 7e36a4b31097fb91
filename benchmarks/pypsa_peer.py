"""A scenario as a PyPSA network with extendable assets, for the benchmarks to solve beside Tieline.

It covers what `four-microgrids` uses: hourly steps, one tariff, PV, wind, batteries and lines without losses.
"""

import logging
import time
import warnings
from typing import Any, NamedTuple

import pandas as pd

from tieline.runs import Scenario


class Solved(NamedTuple):
    annual_cost: float
    seconds: float
    """To build the programme and solve it, with HiGHS on one thread."""


def solve_with_pypsa(scenario: Scenario) -> Solved:
    with warnings.catch_warnings(action="ignore"):
        network = pypsa_network(scenario)
    started = time.perf_counter()
    options = {"threads": 1, "output_flag": False}
    with warnings.catch_warnings(action="ignore"):
        status = network.optimize(
            solver_name="highs", solver_options=options, include_objective_constant=False, progress=False
        )
    if status != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ended with {status}")
    return Solved(float(network.objective), time.perf_counter() - started)


def pypsa_network(scenario: Scenario) -> Any:
    import pypsa

    logging.getLogger().setLevel(logging.WARNING)  # PyPSA has lowered it
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    network = pypsa.Network()
    network.set_snapshots(range(scenario.timeline.steps))
    network.snapshot_weightings["objective"] = scenario.timeline.per_year
    for site in scenario.sites:
        _add_site(network, scenario, site)
    for line in scenario.network.lines:
        network.add("Link", line.name, bus0=line.start, bus1=line.end, p_nom=min(line.limit_kw, 1e9), p_min_pu=-1)
    return network


def _add_site(network: Any, scenario: Scenario, site: Any) -> None:
    name, spec, rate = site.name, site.spec, scenario.spec.economics.discount_rate

    def yearly(kind: str) -> float:
        costs = getattr(spec, kind).costs or getattr(scenario.spec.costs, kind)
        growth = (1 + rate) ** costs.life_years
        return (costs.capital * growth - costs.salvage) * rate / (growth - 1) + costs.om

    def add(component: str, label: str, **attributes: Any) -> None:
        network.add(component, f"{name} {label}", bus=name, **attributes)

    network.add("Bus", name)
    add("Load", "load", p_set=pd.Series(site.load_kw))
    add("Generator", "import", p_nom=1e6, marginal_cost=pd.Series(site.buy_price))
    add("Generator", "export", p_nom=1e6, p_min_pu=-1, p_max_pu=0, marginal_cost=pd.Series(site.sell_price))
    for kind, per_kw in (("pv", site.pv_per_kw), ("wind", site.wind_per_kw)):
        if plant := getattr(spec, kind):
            sizing = {"p_nom_extendable": True, "p_nom_max": plant.max_kw, "capital_cost": yearly(kind)}
            add("Generator", kind, p_max_pu=pd.Series(per_kw), **sizing)
    if battery := spec.battery:
        add(
            "StorageUnit",
            "battery",
            p_nom_extendable=True,
            p_nom_max=battery.max_kwh * battery.c_rate,
            capital_cost=yearly("battery") / battery.c_rate,
            max_hours=(battery.max_soc - battery.min_soc) / battery.c_rate,
            efficiency_store=battery.charge_efficiency,
            efficiency_dispatch=battery.discharge_efficiency,
        )
