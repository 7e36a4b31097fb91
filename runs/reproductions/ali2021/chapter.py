"""What the chapters have in common."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from ....environment.progress import Progress, part_of
from ....environment.scenario import Scenario
from ...reports.report import Chart, Table
from ...studies.game.sensitivity import sensitivity
from ..checks import Check
from .inputs import PRICE

Findings: TypeAlias = Iterator[Check | Table | Chart]

_PRICE_CHANGE = 0.01 / PRICE


class Budget(NamedTuple):
    evaluations: int
    seed: int
    progress: Progress | None

    def of(self, number: int, parts: int) -> dict[str, Any]:
        """The arguments of one of a chapter's studies."""
        return {"evaluations": self.evaluations, "seed": self.seed, "progress": part_of(self.progress, number, parts)}


def sensitivity_claim(source: str, design: Scenario, players: str, profit: float, paper: tuple[float, float]) -> Check:
    """The thesis adds 0.01 to a price of 0.12, and a point to the discount rate. `paper` has its changes in %."""
    _, by_price, _, by_rate = sensitivity(design, players, 0, _PRICE_CHANGE).to_numpy().sum(axis=1)
    if players == "microgrids":  # their payoff is minus the cost, and their profit also counts the load's worth
        by_price += _PRICE_CHANGE * sum(site.load_kw @ site.buy_price for site in design.sites)
    by_price, by_rate = (100 * change / abs(profit) for change in (by_price, by_rate))
    return Check.claim(
        f"{source}: the price moves profit more than the discount rate",
        "{:+.3g} % and {:+.3g} %".format(*paper),
        f"{by_price:+.3g} % and {by_rate:+.3g} %",
        by_price > -by_rate > 0,
    )


def order_of(sizes: dict[str, float]) -> str:
    """Such as `wind > pv = battery`."""
    ranked = sorted(sizes, key=lambda name: -sizes[name])
    text = ranked[0]
    for larger, name in pairwise(ranked):
        text += f" {'>' if sizes[larger] > sizes[name] + 0.5 else '='} {name}"
    return text
