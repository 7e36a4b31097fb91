"""How many designs a search tries, where the user names no number."""

from collections.abc import Sequence
from typing import NamedTuple

from ....environment.economics.metrics import SURVIVAL_SHARE
from ....environment.scenario import Scenario
from ...engines.choice import designs_are_dear
from .design_space import searched_rows

DEFAULT_EVALUATIONS = 20_000
_PER_GRADIENT = 30
_BESIDE = 60
_ROUGH_FACTOR = 3
_MIN_IF_ROUGH = 1000
_PATIENCE_PER_PAIR = 60
_MIN_PATIENCE = 500
_GENERATION = 25
"""Of the smallest lattice."""
_GENERATIONS_IF_RIPPLED = 20
"""Where a generator is sized or cannot be spared, the steps in which it runs give the cost many small valleys."""


class Budget(NamedTuple):
    """A descent finds the least of a convex cost in some tens of gradients. Anything `rough` is the lattice's work."""

    dear: bool
    rough: bool
    objectives: int

    @classmethod
    def of(
        cls, scenario: Scenario, objectives: Sequence[str] = ("annual_cost",), limits: Sequence[str] = ()
    ) -> "Budget":
        steps = any(scenario.costs(asset).capital_fixed or asset.relaxed or asset.wears for asset in scenario.assets)
        limits = [text for text in limits if SURVIVAL_SHARE not in text]  # the level method sees to those
        return cls(designs_are_dear(scenario), not seeks_least_cost(objectives, limits) or steps, len(objectives))

    def for_sizes(self, count: int) -> int:
        if not self.dear:
            return DEFAULT_EVALUATIONS
        budget = _PER_GRADIENT * (count + 1) + _BESIDE
        return max(_ROUGH_FACTOR * budget, _MIN_IF_ROUGH) * self.objectives if self.rough else budget


def seeks_least_cost(objectives: Sequence[str], limits: Sequence[str]) -> bool:
    return list(objectives) in (["annual_cost"], ["social_cost"], ["life_cycle_cost"], ["npv"]) and not limits


def default_evaluations(
    scenario: Scenario, objectives: Sequence[str] = ("annual_cost",), limits: Sequence[str] = ()
) -> int:
    """Of a search in which each size is a variable of its own."""
    return Budget.of(scenario, objectives, limits).for_sizes(len(searched_rows(scenario)))


def default_patience(scenario: Scenario, objectives: Sequence[str], limits: Sequence[str]) -> int | None:
    """The designs without a gain after which a search has converged.

    Where the cost may have several valleys of nearly equal depth, stopping can change which one it ends in. So
    format 1, which keeps its answers, then goes on. Dear designs follow a descent, so a generation or a few will do.
    But it need not keep limits, and with those the lattice has much to do.
    """
    budget = Budget.of(scenario, objectives, limits)
    if budget.dear:
        if not seeks_least_cost(objectives, limits):
            return None
        ripples = any(variable.searched and variable.asset.relaxed for variable in scenario.variables)
        ripples |= any(site.generators and site.is_limited for site in scenario.sites)
        return _GENERATION * (_GENERATIONS_IF_RIPPLED if ripples else _ROUGH_FACTOR if budget.rough else 1)
    if scenario.spec.format == 1 and (budget.rough or len(scenario.sites) > 1):
        return None
    return max(_PATIENCE_PER_PAIR * len(searched_rows(scenario)) ** 2, _MIN_PATIENCE) * (1 + 4 * budget.rough)
