"""`size --bound`: an annual cost that no design can beat, and the gap to it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.limits import Limit
from ....environment.errors import TielineError
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import ASSETS, Asset, assets_of, given_sizes
from ..design_space import DesignSpace
from ..simulation import RunResult

_ROUNDING = 1e-7


@dataclass(frozen=True)
class CostBound:
    """How far a design's annual cost can be from the least possible."""

    lower_bound: float
    cost: float
    """Of the design, as simulated."""
    ideal_cost: float
    """Of the same sizes, run with perfect foresight and shared batteries."""
    converged: bool
    """If not, the bound holds, but the programme's optimum may be higher."""
    relaxed: list[str]
    """What the programme leaves out, each of which may widen the gap."""
    seconds: float

    @property
    def gap(self) -> float | None:
        """As a share of the cost's size."""
        return (self.cost - self.lower_bound) / abs(self.cost) if self.cost else None

    def to_dict(self) -> dict[str, Any]:
        return {"gap": self.gap} | {key: value for key, value in vars(self).items() if key != "lower_bound"}


class NoBoundError(TielineError):
    """The message says why there is no valid bound."""


def check_boundable(scenario: Scenario) -> None:
    """Refuse what the programme does not cover. Whatever lets the agents do more than it can belongs here."""
    for site in scenario.sites:
        if site.spec.demand_response is not None:
            raise NoBoundError(f"microgrids.{site.name} has demand response, and the programme takes loads as given")
    for asset in assets_of(scenario.sites):
        if _wears(asset) and (costs := scenario.costs(asset)).salvage > costs.capital:
            owner = f"the {ASSETS[asset.kind]} of {scenario.names[asset.microgrid]}"
            raise NoBoundError(f"{owner} is worth more worn out than new, so wear would pay")


def _wears(asset: Asset) -> bool:
    return bool(getattr(asset.spec, "life_hours", None) or getattr(asset.spec, "cycle_ageing", False))


def cost_bound(run: RunResult, limits: Sequence[Limit] = (), progress: Progress | None = None) -> CostBound:
    """The bound for all sizes that the run's scenario allows.

    The run's own sizes must be among them, and meet the limits. The nearer they are to the best, the quicker this is.
    """
    from ....strategies.linear.level_method import least_value
    from ....strategies.linear.operation import Operation
    from ....strategies.linear.programme import Solver

    started, scenario, total = time.perf_counter(), run.scenario, run.total
    check_boundable(scenario)
    scale = max(sum(abs(total[key]) for key in ("annual_cost", "asset_cost")), 1.0)
    takings = total["peer_cost"] - scenario.spec.market.fee * total["peer_bought_kwh"]
    if takings * scenario.timeline.per_year < -_ROUNDING * scale:
        raise NoBoundError("under this rule the aggregator pays out money of its own, or waives its fee")
    designs, operation = DesignSpace(scenario), Operation(scenario, limits)
    space, solver = designs.space, Solver(operation.programme)

    def least_cost(point: Floats) -> tuple[float, Floats]:
        sizes = designs.sizes((space.lower + point * space.width)[None]).ravel()
        running, slope = solver.solve(sizes)
        slope = (slope + operation.size_costs).reshape(designs.base.shape)[designs.places]
        return running + float(operation.size_costs @ sizes), slope * space.width

    start = (given_sizes(scenario.sites)[designs.places] - space.lower) / np.where(space.width > 0, space.width, 1)
    try:
        found = least_value(least_cost, np.clip(start, 0, 1), scale, progress or (lambda done, total: None))
    except TielineError as error:
        raise NoBoundError(str(error)) from error
    if found.at_start > total["annual_cost"] + _ROUNDING * scale:
        raise NoBoundError("the agents ran these sizes for less than the programme can, so it does not cover them")
    relaxed, seconds = _relaxed(designs, limits), time.perf_counter() - started
    return CostBound(found.lower, total["annual_cost"], found.at_start, found.closed, relaxed, seconds)


def _relaxed(designs: DesignSpace, limits: Sequence[Limit]) -> list[str]:
    from ....strategies.linear.operation import is_linear

    relaxed = [f"the limit {limit}" for limit in limits if not is_linear(limit)]
    if designs.space.whole.any():
        relaxed.append("whole units")
    if any(site.spec.generator for site in designs.scenario.sites):
        relaxed.append("generators' minimum load and idling")
    if any(map(_wears, assets_of(designs.scenario.sites))):
        relaxed.append("wear")
    if designs.scenario.spec.economics.carbon_price_per_tonne:
        relaxed.append("the carbon price")
    return relaxed
