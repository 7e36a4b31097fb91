"""`size`: the search for the best capacities."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...environment.arrays import Floats
from ...environment.economics.accounts import Accounts
from ...environment.economics.limits import Limit
from ...environment.economics.metrics import METRICS
from ...environment.errors import InputError
from ...environment.progress import Progress
from ...environment.scenario import Scenario
from ...strategies.optimizers import FrontSearch, Scores, Search, SearchResult
from ...strategies.optimizers.base import OptimizerFactory
from ..engines import evaluator_for
from ..engines.multi_state import MultiStateEvaluator, check_covered
from ..scenarios import ScenarioLike
from .bound import CostBound, NoBoundError, cost_bound
from .design_space import DesignSpace
from .entry import begin, study
from .front import DesignFront
from .json_values import finite_or_none
from .reliability.figures import Estimate, figures_of
from .simulation import RunResult, simulate
from .weighted_sum import WEIGHTED_SUM, search_weighted_sum, split_weights
from .years import Years, year_table

DEFAULT_EVALUATIONS = 20_000
_CRUMB = 2e-3
"""Of a size's range."""


class SizingProblem:
    """A scenario as an objective for an optimiser. Metrics that are better when high change their sign."""

    def __init__(
        self,
        scenario: Scenario,
        objectives: Sequence[str],
        limits: Sequence[str] = (),
        seed: int = 0,
        years: Years | None = None,
        multi_state: bool = False,
    ) -> None:
        if not objectives or len(set(objectives)) < len(objectives):
            raise InputError(f"Name one or more objectives, each once, not [{', '.join(objectives)}].")
        self.designs = DesignSpace(scenario)
        self.metrics = [METRICS[name] for name in objectives]
        self.signs = np.array([-1.0 if metric.maximize else 1.0 for metric in self.metrics])
        self.limits = [Limit.parse(text, scenario) for text in limits]
        self.years = years or Years()
        self.evaluators = [evaluator_for(year, seed) for year in self.years.scenarios(scenario, seed)]
        self.multi_state = multi_state
        if multi_state:
            check_covered(scenario, [*objectives, *(limit.metric for limit in self.limits)])
            self.evaluators.append(MultiStateEvaluator(scenario))

    def accounts(self, points: Floats) -> list[Accounts]:
        """One for each year, and last those of the multi-state model, if it is used."""
        sizes = self.designs.sizes(points)
        return [evaluate(sizes) for evaluate in self.evaluators]

    def __call__(self, points: Floats) -> Scores:
        judged = self.accounts(points)
        years = judged[-1:] if self.multi_state else judged
        losses = (
            np.array([np.transpose([metric.total(year) for metric in self.metrics]) for year in years]) * self.signs
        )
        violations = [np.max([limit.violation(year) for year in judged], axis=0) for limit in self.limits]
        return Scores.of(self.years.combine(losses), sum(violations))


def _without_crumbs(problem: SizingProblem, found: SearchResult) -> SearchResult:
    """A search comes near 0 without reaching it. Such a size becomes 0, where that is no worse."""
    space, point, best = problem.designs.space, found.point, Scores.of([found.objective], found.violation)
    for variable in np.flatnonzero((space.lower == 0) & (point > 0) & (point < _CRUMB * space.width)):
        trial = np.where(np.arange(len(point)) == variable, 0.0, point)
        if not best.beat(score := problem(trial[None]))[0]:
            point, best = trial, score
    return replace(found, point=point, objective=float(best.objectives[0, 0]), violation=float(best.violation[0]))


def listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def optimizer_name(optimizer: str | OptimizerFactory) -> str:
    """A name for reports. A `functools.partial` has that of what it wraps."""
    return (
        optimizer
        if isinstance(optimizer, str)
        else getattr(getattr(optimizer, "func", optimizer), "__name__", "custom")
    )


@study("size")
def size(
    scenario: ScenarioLike,
    *,
    optimizer: str | OptimizerFactory | None = None,
    objective: str | Sequence[str] = "annual_cost",
    limits: Sequence[str] = (),
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int | None = None,
    polish: bool | None = None,
    bound: bool = False,
    years: int | None = None,
    risk: str | None = None,
    multi_state: bool = False,
    progress: Progress | None = None,
) -> "SizeResult":
    """Search the sizes of all assets that have a maximum, and simulate the best design with the agents.

    With one objective the optimiser is by default `ma-bfpso`, and the last tenth of the evaluations goes to a
    local search unless `polish` is false. With several it is `mopso`, the result has a `front`, and its design is
    the fuzzy best compromise. Objectives with weights, such as `["profit=0.7", "eir=0.3"]`, count as one: the
    weighted sum of their normalised values.

    `limits` are constraints such as `"lir<=0.03"`. If no design meets them, the result holds the nearest, and
    its `feasible` is false. `bound` adds an annual cost that no design can beat.

    With `years`, each design faces that many drawn years, and must meet the limits in all. The objective is then its
    mean over them, or with `risk="worst-tenth"` over the worst tenth of them.

    With `multi_state`, units fail and the objective is what the multi-state model expects. That model misses long
    calms, so the limits must hold both in it and on the data as given.
    """
    scenario, seed = begin(scenario, seed)
    objectives, weights = split_weights(listed(objective))
    single, scales = len(objectives) == 1 or weights is not None, None
    if polish and not single:
        raise InputError("The polish works on one objective. Leave it out, or name one objective.")
    if multi_state and years is not None:
        raise InputError("The multi-state model has its own weather, and draws no years. Use one of the two.")
    problem = SizingProblem(scenario, objectives, listed(limits), seed, Years.of(years, risk), multi_state)
    space, front, started = problem.designs.space, None, time.perf_counter()
    if optimizer is None:
        optimizer = "ma-bfpso" if single else "mopso"
    if weights is not None:
        found, scale = search_weighted_sum(
            problem, space, weights, optimizer, evaluations, seed, polish is not False, progress
        )
        scales = scale.table(objectives, problem.signs)
    elif single:
        found = Search(problem, space, optimizer, evaluations, seed, polish is not False).run(progress)
    else:
        pareto = FrontSearch(problem, space, optimizer, evaluations, seed).run(progress)
        front, found = DesignFront(problem.designs, pareto, objectives, problem.signs), pareto.at_compromise()
    if weights is None and single:
        found = _without_crumbs(problem, found)
    seconds = time.perf_counter() - started
    sizes = problem.designs.named(found.point)
    run = simulate(problem.designs.built(found.point), seed=seed)
    judged = problem.accounts(found.point[None]) if years or multi_state else [run.accounts]
    worst = {limit: max(judged, key=lambda year: limit.violation(year)[0]) for limit in problem.limits}
    result = SizeResult(
        run=run,
        sizes=sizes,
        objective=objectives[0] if scales is None else WEIGHTED_SUM,
        optimizer=optimizer_name(optimizer),
        search=found,
        search_seconds=seconds,
        on_bounds=problem.designs.on_bounds(found.point),
        broken_limits={
            str(limit): float(limit.worst(year)[0]) for limit, year in worst.items() if limit.violation(year)[0] > 0
        },
        limits=problem.limits,
        seed=seed,
        front=front,
        weighted_sum=scales,
        years=year_table(judged) if years else None,
        risk=problem.years.risk,
        expected=judged[-1] if multi_state else None,
    )
    return result.with_bound(progress) if bound else result


@dataclass(frozen=True, eq=False)
class SizeResult:
    """The best design found, and its simulation."""

    run: RunResult
    sizes: dict[str, dict[str, float]]
    objective: str
    """The first, if there are several; `weighted_sum` if they have weights."""
    optimizer: str
    search: SearchResult
    search_seconds: float
    """Without reading, compiling and the closing simulation."""
    on_bounds: dict[str, str]
    """The sizes that a bound decides, such as `{"north.pv_kw": "max"}`."""
    broken_limits: dict[str, float]
    """The limits that the design does not meet, with its values."""
    limits: Sequence[Limit] = ()
    seed: int = 0
    front: DesignFront | None = None
    """With several objectives. The design above is then its best compromise."""
    years: pd.DataFrame | None = None
    """The design's metrics in each drawn year, if it was chosen for several."""
    risk: str = "mean"
    bound: CostBound | None = None
    no_bound_reason: str | None = None
    """Why there is no bound, although one was asked for."""
    weighted_sum: pd.DataFrame | None = None
    """For each weighted objective: its `weight`, and the `best` and `worst` values that count as 0 and 1."""
    expected: Accounts | None = None
    """The design's books in the multi-state model, if it was chosen by that."""

    def with_bound(self, progress: Progress | None = None) -> "SizeResult":
        """This result with a `bound`, or with the reason why there is none. On a front, the gap is its cheap end's."""
        try:
            if "annual_cost" not in (self.front.objectives if self.front else [self.objective]):
                raise NoBoundError("it bounds annual_cost, which is not an objective of this search")
            if self.years is not None:
                raise NoBoundError("it is for the given year, and this design was chosen for others")
            if self.expected is not None:
                raise NoBoundError("it is for the given year, and this design was chosen by the multi-state model")
            if not self.feasible:
                raise NoBoundError("no design found meets the limits, so there is no gap to measure")
            cheap_end = self.front.scenario(self.front.best_in("annual_cost")) if self.front else None
            run = simulate(cheap_end, seed=self.seed) if cheap_end else self.run
            return replace(self, bound=cost_bound(run, self.limits, progress))
        except NoBoundError as error:
            return replace(self, no_bound_reason=str(error))

    @property
    def scenario(self) -> Scenario:
        """The scenario with the chosen sizes."""
        return self.run.scenario

    @property
    def line_sizes(self) -> dict[str, float]:
        """The kW of each line that has a cost or is searched. At 0 it is not worth building."""
        return self.scenario.line_sizes

    @property
    def accounts(self) -> Accounts:
        """The multi-state model's books if it chose the design, and else the simulation's."""
        return self.expected or self.run.accounts

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    @property
    def convergence(self) -> pd.DataFrame:
        """The best objective after each batch, and whether that design met the limits."""
        evaluations, best, violation = self.search.history.T
        columns = {self.objective: self._sign * best, "feasible": violation == 0}
        return pd.DataFrame(columns, index=pd.Index(evaluations.astype(int), name="evaluations"))

    @property
    def unpolished_objective(self) -> float:
        """What the optimiser reached before the local polish."""
        return self._sign * self.search.unpolished_objective

    @property
    def _sign(self) -> float:
        return -1.0 if self.weighted_sum is None and METRICS[self.objective].maximize else 1.0

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        search: dict[str, Any] = {
            "sizes": self.sizes,
            "line_sizes": self.line_sizes,
            "objective": self.objective,
            "optimizer": self.optimizer,
            "evaluations": self.search.evaluations,
            "search_seconds": self.search_seconds,
            "polish": {"evaluations": self.search.polish_evaluations, "before": self.unpolished_objective},
            "on_bounds": self.on_bounds,
            "feasible": self.feasible,
            "broken_limits": self.broken_limits,
        }
        if self.years is not None:
            search["years"] = {
                "count": len(self.years),
                "risk": self.risk,
                "objective": self._sign * self.search.objective,
            }
        if self.expected:
            search["multi_state"] = Estimate.of(figures_of(self.expected), self.scenario.names).to_dict()
        if self.front:
            search |= {"front": self.front.to_list(), "compromise": self.front.compromise}
        if self.weighted_sum is not None:
            search[WEIGHTED_SUM] = {"value": self.search.objective, "objectives": self.weighted_sum.to_dict("index")}
        if self.bound:
            search |= {"lower_bound": self.bound.lower_bound, "bound": self.bound.to_dict()}
        elif self.no_bound_reason:
            search |= {"lower_bound": None, "no_bound_reason": self.no_bound_reason}
        return self.run.to_dict() | finite_or_none(search)
