"""`policy` over one key and ten years of `evolve`, each beside one Nash game of the same scenario.

Times are those of the processor. Name cases to run only those.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

from harness import show, show_machine

from tieline.runs import Scenario, evolve, game, load_scenario, policy

KEY = "grid.buy_price"
WHOLESALE = 0.08
CASES = {"four-microgrids": {}, "community": {"time.start": "2025-02-03", "time.days": 56}}


def with_a_dno(name: str, changes: dict[str, Any]) -> Scenario:
    """At a flat price, and with costs that come to 0.06 for each kWh of the load."""
    scenario = load_scenario(name, changes | {KEY: 0.2})
    load_kwh = sum(site.load_kw.mean() for site in scenario.sites) * 8760
    return scenario.with_changes({"dno": {"wholesale_price": WHOLESALE, "fixed_cost": 0.06 * load_kwh}})


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    result = work()
    return result, time.process_time() - started


def measure(name: str) -> None:
    scenario = with_a_dno(name, CASES[name])
    game(scenario, evaluations=10, rounds=1)  # compiles
    _, one_game = timed(lambda: game(scenario))
    found, taken = timed(lambda: policy(scenario, {KEY: (0.1, 0.5)}, limits="dno_margin>=0"))
    figures = f"{taken:.1f} s for {len(found.tried)} terms, ending at {found.terms[KEY]}, and {one_game:.1f} s"
    show(f"{name}: policy for the price / one Nash game", taken / one_game, at_most=8, of=figures)
    found, taken = timed(lambda: policy(scenario, {"market.fee": (0, 0.15)}, objective="aggregator_margin"))
    figures = f"{taken:.1f} s for {len(found.tried)} terms, ending at {found.terms['market.fee']}"
    show(f"{name}: policy for the best fee / one Nash game", taken / one_game, at_most=8, of=figures)
    for adoption, target in ((1.0, 10), (0.2, None)):
        years, taken = timed(lambda share=adoption: evolve(scenario, years=10, recover=KEY, adoption=share))
        figures = f"{taken:.1f} s for {len(years.seeds)} seeds, ending at {years.terms[KEY]:.4f}"
        show(f"{name}: evolve at adoption {adoption:g} / one Nash game", taken / one_game, at_most=target, of=figures)


if __name__ == "__main__":
    show_machine()
    for each in sys.argv[1:] or CASES:
        measure(each)
