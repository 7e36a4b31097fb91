"""Sizing under each trading rule beside `proportional`, and `compare` beside single runs."""

import subprocess
import sys
from pathlib import Path

from harness import seconds, show, show_machine

from tieline.runs import load_plugin, load_scenario, size
from tieline.strategies.trading import RULES

TARGETS = {"nodal": 10, "continuous-auction": None, "bilateral": None, "adaptive-price": None}
"""The last three go deal by deal, or step by step."""


def command(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "tieline.runs.cli", *arguments, "--json"], check=True, capture_output=True)


if __name__ == "__main__":
    show_machine()
    example, built_in = load_scenario("four-microgrids"), list(RULES)
    for name in ("smallest_first", "adaptive_price"):
        load_plugin(Path(__file__).parents[1] / f"examples/{name}.py")
    taken = {
        rule: min(size(example.with_rule(rule), evaluations=2500).search_seconds for _ in range(2)) for rule in RULES
    }
    for rule, own in taken.items():
        target = TARGETS.get(rule, 5 if rule in built_in else 30)
        show(f"Sizing under {rule}, times proportional", own / taken["proportional"], at_most=target, of=f"{own:.2f} s")
    singly = sum(seconds(lambda rule=rule: command("run", "four-microgrids", "--rule", rule), 1) for rule in built_in)
    together = seconds(lambda: command("compare", "four-microgrids"), 1)
    figures = f"{together:.1f} and {singly:.1f} s"
    show("The command compare, times the sum of the commands run", together / singly, at_most=1, of=figures)
