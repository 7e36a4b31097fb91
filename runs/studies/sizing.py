"""`size`: the search for the best capacities."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...environment.compiled import Floats
from ...environment.metrics import METRICS
from ...environment.scenario import Scenario
from ...strategies.optimizers import Scores, Search, SearchResult
from ...strategies.optimizers.base import OptimizerFactory
from ...strategies.optimizers.search import Progress
from ..batch import evaluator_for
from ..scenarios import ScenarioLike, load_scenario
from .design_space import DesignSpace
from .limits import Limit
from .simulation import RunResult, finite_or_none, simulate

DEFAULT_EVALUATIONS = 20_000


class SizingProblem:
    """A scenario as an objective for an optimiser. Metrics that are better when high change their sign."""

    def __init__(
        self, scenario: Scenario, objectives: Sequence[str], limits: Sequence[str] = (), seed: int = 0
    ) -> None:
        self.designs = DesignSpace(scenario)
        self.metrics = [METRICS[name] for name in objectives]
        self.signs = np.array([-1.0 if metric.maximize else 1.0 for metric in self.metrics])
        self.limits = [Limit.parse(text, scenario) for text in limits]
        self.evaluate = evaluator_for(scenario, seed)

    def __call__(self, points: Floats) -> Scores:
        accounts = self.evaluate(self.designs.sizes(points))
        values = np.transpose([metric.total(accounts) for metric in self.metrics])
        return Scores.of(values * self.signs, sum(limit.violation(accounts) for limit in self.limits))


def size(
    scenario: ScenarioLike,
    *,
    optimizer: str | OptimizerFactory = "ma-bfpso",
    objective: str = "annual_cost",
    limits: Sequence[str] = (),
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int = 0,
    polish: bool = True,
    progress: Progress | None = None,
) -> "SizeResult":
    """Search the sizes of all assets that have a maximum, and simulate the best design with the agents.

    `limits` are constraints such as `"lir<=0.03"`. If no design meets them, the result holds the nearest, and
    its `feasible` is false. With `polish`, the last tenth of the evaluations goes to a local search.
    """
    scenario = load_scenario(scenario)
    problem = SizingProblem(scenario, [objective], [limits] if isinstance(limits, str) else limits, seed)
    started = time.perf_counter()
    found = Search(problem, problem.designs.space, optimizer, evaluations, seed, polish).run(progress)
    seconds = time.perf_counter() - started
    sizes = problem.designs.named(found.point)
    run = simulate(scenario.with_sizes(sizes), seed=seed)
    return SizeResult(
        run=run,
        sizes=sizes,
        objective=objective,
        optimizer=optimizer if isinstance(optimizer, str) else getattr(optimizer, "__name__", "custom"),
        search=found,
        search_seconds=seconds,
        on_bounds=problem.designs.on_bounds(found.point),
        broken_limits={
            str(limit): float(limit.worst(run.accounts)[0])
            for limit in problem.limits
            if limit.violation(run.accounts)[0] > 0
        },
    )


@dataclass(frozen=True, eq=False)
class SizeResult:
    """The best design found, and its simulation."""

    run: RunResult
    sizes: dict[str, dict[str, float]]
    objective: str
    optimizer: str
    search: SearchResult
    search_seconds: float
    """Without reading, compiling and the closing simulation."""
    on_bounds: dict[str, str]
    """The sizes that a bound decides, such as `{"north.pv_kw": "max"}`."""
    broken_limits: dict[str, float]
    """The limits that the design does not meet, with its values."""

    @property
    def scenario(self) -> Scenario:
        """The scenario with the chosen sizes."""
        return self.run.scenario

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
        return -1.0 if METRICS[self.objective].maximize else 1.0

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        search = {
            "sizes": self.sizes,
            "objective": self.objective,
            "optimizer": self.optimizer,
            "evaluations": self.search.evaluations,
            "search_seconds": self.search_seconds,
            "polish": {"evaluations": self.search.polish_evaluations, "before": self.unpolished_objective},
            "on_bounds": self.on_bounds,
            "feasible": self.feasible,
            "broken_limits": self.broken_limits,
        }
        return self.run.to_dict() | finite_or_none(search)
