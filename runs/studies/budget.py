"""How many designs a search tries, where the user names no number."""

from collections.abc import Sequence

from ...environment.scenario import Scenario
from ...strategies.bidding.conduct import runs_by_merit
from ..engines.layouts import plans_by_output
from .design_space import searched_rows

DEFAULT_EVALUATIONS = 20_000
_PER_SLOPE, _BESIDE = 30, 60
_ROUGH_FACTOR, _LEAST_IF_ROUGH = 3, 1000


def designs_are_dear(scenario: Scenario) -> bool:
    """Plans for batteries and loads, and the order of merit, take a hundred times as long as the plain step."""
    return any(runs_by_merit(scenario, site) or plans_by_output(site) for site in scenario.sites)


def default_evaluations(
    scenario: Scenario, objectives: Sequence[str] = ("annual_cost",), limits: Sequence[str] = ()
) -> int:
    """A descent finds the least of a convex cost in some tens of slopes. Anything else is the lattice's work."""
    if not designs_are_dear(scenario):
        return DEFAULT_EVALUATIONS
    budget = _PER_SLOPE * (len(searched_rows(scenario)) + 1) + _BESIDE
    steps = any(scenario.costs(asset).capital_fixed or asset.relaxed or asset.wears for asset in scenario.assets)
    if list(objectives) in (["annual_cost"], ["life_cycle_cost"], ["npv"]) and not (limits or steps):
        return budget
    return max(_ROUGH_FACTOR * budget, _LEAST_IF_ROUGH) * len(objectives)
