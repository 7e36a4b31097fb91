"""One yardstick for all trading rules: what the same microgrids could have had, if one planner ran them for all.

Costs here are the metric `social_cost`, so that what the aggregator and the DNO keep counts as a transfer. The
planner's market is a double auction of true bids with no fees, or nodal prices where lines make those do better. It
pays for the grid what that costs the DNO, and keeps any limits by congestion prices. Its stores serve the network. It
knows what the scenario's own controllers know: a rule of thumb stays one, and so does a forecast.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.metrics import METRICS
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....environment.scenario.changes import microgrid_key
from ....strategies.dispatch.by_merit import plans_ahead
from ....strategies.optimizers.base import OptimizerFactory
from ...engines import evaluator_for, why_agents
from ..simulation.study import simulate
from ..sizing.costs_to_all import without_transfers
from ..sizing.problem import SizingProblem
from ..sizing.route import Aim, Route

_ROUNDING = 1e-9


def serving(scenario: Scenario, whom: str, unless_stated: bool = False) -> Scenario:
    """With all stores that plan serving the `network` or their `owner`. It is the same scenario if they do already."""
    changes = {}
    for site in scenario.sites:
        choice = site.spec.dispatch
        serves = choice.options.get("serves", "network" if choice.name == "optimal" else "owner")
        has_stores = site.batteries or any(load.plans for load in site.flexible)
        if plans_ahead(site) and has_stores and serves != whom and not (unless_stated and "serves" in choice.options):
            changes[microgrid_key(site.name, "dispatch")] = {"name": choice.name, **choice.options, "serves": whom}
    return scenario.with_settings(changes) if changes else scenario


def social_cost(scenario: Scenario, seed: int, design: Floats | None = None) -> float:
    """Of this design, or of the stated one."""
    sizes = scenario.design if design is None else design
    if why_agents(scenario):
        return simulate(scenario.with_design(sizes), seed=seed).total["social_cost"]
    return float(METRICS["social_cost"].total(evaluator_for(scenario, seed)(sizes[:, None]))[0])


class FirstBest(NamedTuple):
    design: Floats
    cost: float
    evaluations: int = 0


class Planner:
    """Nothing that it finds depends on the scenario's rule."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        neutral = {
            microgrid_key(site.name, "bidder"): "truthful"
            for site in scenario.sites
            if site.spec.bidder.name != "truthful"
        }
        neutral |= {"market.k": 0.5} | ({"dno.congestion": "prices"} if scenario.spec.congestion else {})
        planned = serving(scenario, "network").with_rule("double-auction").with_settings(neutral)
        self._scenario = without_transfers(planned)
        self._seed = seed
        self._costs: dict[bytes, float] = {}

    def cost(self, design: Floats) -> float:
        """Of running this design for all."""
        if design.tobytes() not in self._costs:
            scenario = self._scenario
            has_bottlenecks = any(line.loss or line.limit_kw < math.inf for line in scenario.network.lines)
            rules = ["double-auction", *["nodal"] * (has_bottlenecks and scenario.spec.market.bids == "assets")]
            self._costs[design.tobytes()] = min(
                social_cost(scenario.with_rule(rule), self._seed, design) for rule in rules
            )
        return self._costs[design.tobytes()]

    def cost_without_trade(self, design: Floats) -> float:
        return social_cost(self._scenario.with_rule("grid-only"), self._seed, design)

    def size(
        self, optimizer: str | OptimizerFactory | None, evaluations: int | None, progress: Progress | None
    ) -> FirstBest:
        """The search of `size`."""
        aim = Aim(["social_cost" if self._scenario.spec.dno else "annual_cost"], None, [])
        problem = SizingProblem(self._scenario, aim.objectives, seed=self._seed)
        found = Route.choose(problem, aim, optimizer, evaluations, polish=True).follow(self._seed, progress).best
        design = problem.designs.design(found.point)
        return FirstBest(design, self.cost(design), found.evaluations)


@dataclass(frozen=True)
class Yardstick:
    """What self-interest costs under one rule. All costs are per year."""

    selfish_cost: float
    best_dispatch_cost: float
    """Of the same sizes, run for all."""
    first_best_cost: float
    cost_without_trade: float
    """Of the same sizes."""

    @classmethod
    def of(
        cls, planner: Planner, design: Floats, selfish_cost: float, first_best_cost: float = math.inf
    ) -> "Yardstick":
        """The planner's searches are heuristics. Where the owners happen to do better, it could have done the same."""
        best_dispatch_cost = min(planner.cost(design), selfish_cost)
        first_best_cost = min(first_best_cost, best_dispatch_cost)
        return cls(selfish_cost, best_dispatch_cost, first_best_cost, planner.cost_without_trade(design))

    @property
    def price_of_anarchy(self) -> float:
        """NaN where the microgrids earn more than they pay, since a ratio of costs then says nothing."""
        return self.selfish_cost / self.first_best_cost if self.first_best_cost > 0 else math.nan

    @property
    def dispatch_loss(self) -> float:
        return self._beyond_rounding(self.selfish_cost - self.best_dispatch_cost)

    @property
    def investment_loss(self) -> float:
        return self._beyond_rounding(self.best_dispatch_cost - self.first_best_cost)

    @property
    def horizon_efficiency(self) -> float:
        """The share that the owners get of what trade could have gained with these sizes. NaN if that is nothing."""
        possible = self._beyond_rounding(self.cost_without_trade - self.best_dispatch_cost)
        gained = self._beyond_rounding(self.cost_without_trade - self.selfish_cost)
        return gained / possible if possible > 0 else np.nan

    def to_dict(self) -> dict[str, Any]:
        keys = "selfish_cost first_best_cost price_of_anarchy dispatch_loss investment_loss horizon_efficiency"
        return {key: getattr(self, key) for key in keys.split()}

    def _beyond_rounding(self, amount: float) -> float:
        return amount if abs(amount) > _ROUNDING * abs(self.selfish_cost) else 0.0
