"""Measures Tieline's default path beside its peers, and writes the table of docs/benchmarks.md.

It needs the extra `test`, and Chromium for the app. Name some of `PARTS` to run only those, and write nothing.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import mesa
import microgrids
import numpy as np
import pandas as pd
from app import in_the_browser
from harness import Row, machine, seconds, timed
from networks import ring

from tieline.agents import NetworkModel
from tieline.runs import Scenario, evolve, game, load_scenario, policy, simulate, size
from tieline.runs.engines import BatchEvaluator

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests"))

from many_homes import community  # noqa: E402
from oracles import cheapest_single_site  # noqa: E402
from projects import TIME_OF_USE  # noqa: E402

from builders import build  # noqa: E402

OFFICE = {
    "load": {"profile": "bdew-business", "annual_kwh": 1_000_000},
    "weather": {"sample": "miami"},
    "pv": {"max_kw": 600, "costs": {"capital": 1500, "om": 18, "life_years": 25}},
    "battery": {"max_kwh": 2000, "costs": {"capital": 250, "om": 8, "life_years": 15}},
}


def against_highs(work: str, scenario: Scenario) -> Row:
    size(scenario.window(0, 48))
    least, theirs = timed(partial(cheapest_single_site, scenario))
    found, ours = timed(partial(size, scenario))
    above = 100 * (found.run.total["annual_cost"] / least - 1)
    return Row(
        f"{work}, within {max(above, 0.001):.3f} % of the least cost", ours, "HiGHS on the plain programme", theirs
    )


def sizing() -> Iterator[Row]:
    """The spot prices are drawn: two peaks a day, a level for each day, and noise."""
    rng = np.random.default_rng(0)
    hours = np.arange(8760)
    shape = 0.06 * np.sin((hours - 13) / 12 * np.pi) + 0.04 * np.sin((hours - 5) / 6 * np.pi)
    spot = np.maximum(0.14 + shape + np.repeat(rng.normal(0, 0.03, 365), 24) + rng.normal(0, 0.015, 8760), 0.035)
    tariffs = {
        "under time-of-use prices and a demand charge": {
            "buy_price": TIME_OF_USE,
            "sell_price": 0.03,
            "peak_charge": 22,
        },
        "on spot prices": {"buy_price": spot + 0.05, "sell_price": spot - 0.03},
        "on spot prices and a demand charge": {"buy_price": spot + 0.05, "sell_price": spot - 0.03, "peak_charge": 15},
    }
    for words, grid in tariffs.items():
        office = build({"office": OFFICE}, start="2018-01-01", grid=grid, market={"price": None})
        yield against_highs(f"Size an office {words}", office)
    yield against_highs("Size 100 homes", community(100))
    small, large = (load_scenario(ring(count).to_dict() | {"format": 2}) for count in (4, 40))
    size(small)
    yield Row(
        "Size a ring of 40 microgrids", seconds(partial(size, large), 1), "A ring of 4", seconds(partial(size, small))
    )


class IdleAgent(mesa.Agent):
    def step(self) -> None:
        pass


def idle_year(agents: int) -> None:
    model = mesa.Model(rng=0)
    IdleAgent.create_agents(model, agents)
    for _ in range(8760):
        model.agents.do("step")


def engines() -> Iterator[Row]:
    """Microgrids.py runs one site with a greedy battery. `harbour` also plans its batteries, and clears a market."""
    harbour = load_scenario("harbour")
    site = harbour.sites[0]
    peer = microgrids.Microgrid(
        microgrids.Project(),
        site.load_kw,
        microgrids.DispatchableGenerator(1e4, 0.0, 0.24, 1.0, 400.0, 0.02, 15_000.0),
        microgrids.Battery(500.0, 300.0, 5.0, 12.0, 3000.0),
        {"pv": microgrids.Photovoltaic(500.0, site.pv_per_kw, 1200.0, 18.0, 25.0)},
    )
    evaluate = BatchEvaluator(harbour)
    designs = harbour.design[:, None] * np.random.default_rng(0).uniform(0.7, 1.3, (len(harbour.design), 32))
    ours = seconds(partial(evaluate, designs)) / designs.shape[1]
    theirs = len(harbour.sites) * seconds(partial(microgrids.sim_operation, peer), 20)
    yield Row("A year of one design of `harbour`, in a search", ours, "Four sites in Microgrids.py 0.3.1", theirs)
    agents = len(NetworkModel(harbour).agents)
    idle = seconds(partial(idle_year, agents))
    yield Row(
        "A year of `harbour` with the Mesa agents",
        seconds(partial(simulate, harbour)),
        f"{agents} idle Mesa agents",
        idle,
    )


def grid() -> Iterator[Row]:
    village = load_scenario("village")
    free = village.with_changes({"dno": None})
    for each in (village, free):
        size(each.with_changes({"time.days": 9}))
    for words, study in (("A year of", simulate), ("Size", size)):
        ours, theirs = (seconds(partial(study, each), 2) for each in (village, free))
        yield Row(f"{words} `village`, with its limits kept", ours, "The same with no DNO", theirs)


def games() -> Iterator[Row]:
    """The DNO's costs come to 0.06 for each kWh of the load."""
    harbour = load_scenario("harbour")
    game(harbour.with_changes({"time.days": 2}))
    yield Row(
        "The Nash game of `harbour`",
        seconds(partial(game, harbour), 1),
        "Its `size`",
        seconds(partial(size, harbour), 1),
    )
    town = load_scenario("four-microgrids", {"format": 2, "grid.buy_price": 0.2, "time.days": 56})
    load_kwh = sum(site.load_kw.mean() for site in town.sites) * 8760
    town = town.with_changes({"dno": {"wholesale_price": 0.08, "fixed_cost": 0.06 * load_kwh}})
    one_game = seconds(partial(game, town), 2)
    leading = partial(policy, town, {"grid.buy_price": (0.1, 0.5)}, limits="dno_margin>=0")
    yield Row("`policy` for one price, on 8 weeks of `four-microgrids`", seconds(leading, 1), "One Nash game", one_game)
    years = partial(evolve, town, years=10, recover="grid.buy_price")
    yield Row("Ten years of `evolve`, on the same", seconds(years, 1), "One Nash game", one_game)


def reading() -> Iterator[Row]:
    load_kw = np.random.default_rng(0).uniform(10, 500, 525_600).round(3)
    times = pd.date_range("2025-01-01", periods=len(load_kw), freq="min").strftime("%d.%m.%Y %H:%M")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "load.csv")
        pd.DataFrame({"time": times, "load_kw": load_kw}).to_csv(path, index=False, sep=";", decimal=",")
        ours = seconds(partial(load_scenario, {"format": 2, "microgrids": {"site": {"load": {"file": path}}}}))
        theirs = seconds(
            lambda: pd.to_datetime(pd.read_csv(path, sep=";", decimal=",")["time"], format="%d.%m.%Y %H:%M")
        )
    yield Row("Read a year of minutes, with decimal commas", ours, f"pandas {pd.__version__}, told the layout", theirs)


def start_up() -> Iterator[Row]:
    command = [sys.executable, "-m", "tieline.runs.cli", "size", "harbour"]
    with tempfile.TemporaryDirectory() as cache:
        job = partial(
            subprocess.run, command, env=os.environ | {"TIELINE_CACHE": cache}, check=True, capture_output=True
        )
        first = seconds(job, 1)
        yield Row("`tieline size harbour`, whole", seconds(job, 1), "Its first run, which compiles", first)


PARTS = {part.__name__: part for part in (sizing, engines, grid, games, reading, start_up, in_the_browser)}


def main() -> None:
    lines = ["| Work | Tieline | Peer | The peer's time | Tieline takes |", "|---|--:|---|--:|--:|"]
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            lines.append(row.in_a_table())
            print(lines[-1], flush=True)
    if len(sys.argv) == 1:
        page = ROOT / "docs/benchmarks.md"
        table = "\n".join([*lines, "", f"Measured on {machine()}.", ""])
        text = re.sub(r"^\| Work \|.*?^Measured on .*?\n", table, page.read_text(encoding="utf-8"), flags=re.M | re.S)
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
