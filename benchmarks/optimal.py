"""Sizing with `optimal` dispatch, beside HiGHS on the plain programme and beside the search of format 1.

With TIELINE_SAMPLE_DATA, the site is the office of the tests. Without, it has a standard load under the same tariff.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
from harness import seconds, show, show_machine

from tieline.runs import load_scenario, size

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from oracles import cheapest_single_site, cheapest_under_record
from projects import TIME_OF_USE, office

from builders import build

STANDARD = {
    "load": {"profile": "bdew-business", "annual_kwh": 1_000_000},
    "weather": {"sample": "miami"},
    "pv": {"max_kw": 600, "costs": {"capital": 1500, "om": 18, "life_years": 25}},
    "battery": {"max_kwh": 2000, "costs": {"capital": 450, "om": 8, "life_years": 15}},
}


def one_site() -> None:
    grid, data = (
        {"buy_price": TIME_OF_USE, "sell_price": 0.03, "peak_charge": 22},
        os.environ.get("TIELINE_SAMPLE_DATA"),
    )
    site = office(Path(data)) if data else load_scenario({"format": 2, "grid": grid, "microgrids": {"a": STANDARD}})
    result, started = size(site), time.perf_counter()
    best = cheapest_single_site(site)
    peer, ours = time.perf_counter() - started, seconds(lambda: size(site))
    cost, real = result.run.total["annual_cost"], result.without_foresight
    show("Cost above HiGHS's, in per cent", 100 * (cost / best - 1), at_most=0.1, of=f"{cost:,.0f} and {best:,.0f}")
    show("Sizing, times as fast as HiGHS", peer / ours, at_least=10, of=f"{ours:.2f} and {peer:.1f} s")
    told = seconds(lambda: size(site).to_dict())
    show("The same, with the run without foresight", peer / told, of=f"{told:.2f} s")
    assert real and real.share_of_saving
    show("Share of the saving that predictive keeps", real.share_of_saving, at_least=0.7, of=f"{real.annual_cost:,.0f}")


def on_spot_prices(peak_charge: float) -> None:
    """The prices are drawn: two peaks a day, a level for each day, and noise. No two hours have the same."""
    rng = np.random.default_rng(0)
    hours = np.arange(8760)
    shape = 0.06 * np.sin((hours - 13) / 12 * np.pi) + 0.04 * np.sin((hours - 5) / 6 * np.pi)
    spot = np.maximum(0.14 + shape + np.repeat(rng.normal(0, 0.03, 365), 24) + rng.normal(0, 0.015, 8760), 0.035)
    grid = {"buy_price": spot + 0.05, "sell_price": spot - 0.03, "peak_charge": peak_charge}
    battery = {"max_kwh": 2000, "costs": {"capital": 250, "om": 8, "life_years": 15}}
    site = build({"a": STANDARD | {"battery": battery}}, start="2018-01-01", grid=grid, market={"price": None})
    cost = size(site).run.total["annual_cost"]
    started = time.process_time()
    best = cheapest_single_site(site)
    peer = time.process_time() - started
    ours = seconds(lambda: size(site), clock=time.process_time)
    case = f"Spot prices, and a demand charge of {peak_charge}"
    costs = f"{cost:,.0f} and {best:,.0f}"
    show(f"{case}: cost above HiGHS's, in per cent", 100 * (cost / best - 1), at_most=0.05, of=costs)
    show("Sizing, times as fast as HiGHS", peer / ours, at_least=10, of=f"{ours:.2f} and {peer:.1f} s")


def under_a_rate_record(data: Path) -> None:
    file = data / "tariffs/sce_gs2_tou_b.json"
    site = office(data, grid={"tariff": {"file": str(file)}})
    cost, started = size(site).run.total["annual_cost"], time.perf_counter()
    best = cheapest_under_record(site, json.loads(file.read_text(encoding="utf-8")))
    peer, ours = time.perf_counter() - started, seconds(lambda: size(site), 2)
    costs = f"{cost:,.0f} and {best:,.0f}"
    show("Under a rate record: cost above HiGHS's, in per cent", 100 * (cost / best - 1), at_most=0.2, of=costs)
    show("Sizing, times as fast as HiGHS", peer / ours, at_least=1, of=f"{ours:.2f} and {peer:.1f} s")


def network() -> None:
    old, new = load_scenario("four-microgrids"), load_scenario("four-microgrids", {"format": 2})
    size(old, evaluations=500), size(new)
    before, after = map(
        min,
        zip(*((size(old, evaluations=20_000).search_seconds, size(new).search_seconds) for _ in range(3)), strict=True),
    )
    show("four-microgrids in format 2, times format 1", after / before, at_most=5, of=f"{after:.2f} and {before:.2f} s")


if __name__ == "__main__":
    show_machine()
    one_site()
    on_spot_prices(0)
    on_spot_prices(15)
    if folder := os.environ.get("TIELINE_SAMPLE_DATA"):
        under_a_rate_record(Path(folder))
    network()
