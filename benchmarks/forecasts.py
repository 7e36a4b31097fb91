"""What `predictive` keeps of a battery's saving, and how it does beside a model-predictive controller.

The controller is written here, apart from Tieline. Every hour it solves a linear programme of the next 36 hours. It
knows the present hour, and expects each later one to be the mean of the last 14 days at that time, bent toward the
present error. What is left at the end is worth the day's lowest price.
"""

import os
from pathlib import Path

import numpy as np
from harness import show
from scipy import sparse
from scipy.optimize import linprog

from tieline.environment.scenario import Scenario
from tieline.environment.scenario.site import Site
from tieline.runs import load_scenario, simulate

NETWORK = {"name": "predictive", "serves": "network"}
HOURS, DAYS, FADE = 36, 14, 0.7


def running_cost(scenario: Scenario, dispatch: str | dict[str, str]) -> float:
    total = simulate(scenario.with_changes({"microgrids.*.dispatch": dispatch})).total
    return total["annual_cost"] - total["asset_cost"]


def shares() -> None:
    for name in ("community", "four-microgrids", "harbour"):
        scenario = load_scenario(name, {"format": 2})
        empty = scenario.with_sizes({site.name: {"battery_kwh": 0} for site in scenario.sites if site.batteries})
        before = running_cost(scenario, "local-first") if name == "four-microgrids" else running_cost(empty, "optimal")
        kept = (before - running_cost(scenario, NETWORK)) / (before - running_cost(scenario, "optimal"))
        show(f"{name}: the share that `predictive` keeps, in per cent", 100 * kept)


def controller_bill(site: Site) -> float:
    battery = site.battery.as_built(1.0)
    need = site.load_kw - site.output_kw
    one = sparse.eye(HOURS)
    change = one - sparse.eye(HOURS, k=-1)
    charging = -battery.charge_efficiency * one
    rows = sparse.bmat(
        [[one, -one, -one, one, None], [None, None, charging, one / battery.discharge_efficiency, change]], "csr"
    )
    bounds = [(0, most) for most in (None, None, battery.power, battery.power, battery.usable) for _ in range(HOURS)]
    stored = bill = 0.0
    for now in range(len(need)):
        ahead = now + np.arange(HOURS)
        past = ahead - 24 * (np.arange(1, DAYS + 1)[:, None] + (ahead - now) // 24)
        expected = (need[np.maximum(past, 0)] * (past >= 0)).sum(axis=0) / np.maximum((past >= 0).sum(axis=0), 1)
        expected += (need[now] - expected[0]) * FADE ** np.arange(HOURS)
        buy, sell = site.buy_price[ahead % len(need)], site.sell_price[ahead % len(need)]
        later = 1 - 1e-5 * np.arange(HOURS)  # among equal plans, it acts on what is certain
        cost = np.r_[buy * later, -sell * (2 - later), np.zeros(3 * HOURS)]
        cost[-1] = -0.9 * buy.min() * battery.discharge_efficiency
        plan = linprog(cost, A_eq=rows, b_eq=np.r_[expected, stored, np.zeros(HOURS - 1)], bounds=bounds).x[::HOURS]
        bill += plan[0] * buy[0] - plan[1] * sell[0]
        stored = plan[4]
    return bill


def single_homes() -> None:
    folder = Path(os.environ["TIELINE_SAMPLE_DATA"]) / "community"
    evening = {"default": 0.22, "periods": [{"hours": "16-21", "price": 0.45}]}
    night = {"default": 0.28, "periods": [{"hours": "0-6", "price": 0.12}, {"hours": "17-21", "price": 0.45}]}
    for column, label, price in (("home01", "a dear evening", evening), ("home02", "a cheap night too", night)):
        home = {
            "load": {"file": str(folder / "load_kwh.csv"), "column": column, "unit": "kWh"},
            "pv": {"kw": 5, "profile": {"file": str(folder / "pv_per_kw.csv"), "column": column, "unit": "kW/kWp"}},
            "battery": {"kwh": 10},
        }
        scenario = load_scenario(
            {"format": 2, "grid": {"buy_price": price, "sell_price": 0.05}, "microgrids": {"h": home}}
        )
        ours, theirs = running_cost(scenario, "predictive"), controller_bill(scenario.sites[0])
        figures = f"{ours:,.1f} and {theirs:,.1f}; with foresight {running_cost(scenario, 'optimal'):,.1f}"
        show(f"A home with {label}: its bill, times the controller's", ours / theirs, of=figures)


if __name__ == "__main__":
    shares()
    if "TIELINE_SAMPLE_DATA" in os.environ:
        single_homes()
