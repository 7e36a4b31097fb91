"""A scenario as an objective for an optimiser, on this machine or on a cluster."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.accounts import Accounts
from ....environment.economics.limits import Limit
from ....environment.economics.metrics import SURVIVAL_SHARE, metric_in
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....strategies.optimizers import Scores
from ...engines import evaluator_for
from ...engines.multi_state import MultiStateEvaluator, check_covered
from ...extensions.extras import require
from ...extensions.plugins import Extensions
from .design_space import DesignSpace
from .stages import StagedSpace
from .worst_starts import WorstStarts
from .years import Years


class SizingProblem:
    """Metrics that are better when high change their sign."""

    def __init__(
        self,
        scenario: Scenario,
        objectives: Sequence[str],
        limits: Sequence[str] = (),
        seed: int = 0,
        years: Years | None = None,
        multi_state: bool = False,
        staged: bool = False,
    ) -> None:
        if not objectives or len(set(objectives)) < len(objectives):
            raise InputError(f"Name one or more objectives, each once, not [{', '.join(objectives)}].")
        self.designs = StagedSpace(scenario) if staged else DesignSpace(scenario)
        self.metrics = [metric_in(scenario, name) for name in objectives]
        self.signs = np.array([-1.0 if metric.maximize else 1.0 for metric in self.metrics])
        self.limits = [Limit.parse(text, scenario) for text in limits]
        self.years = years or Years()
        self.evaluators = [evaluator_for(year, seed) for year in self.years.scenarios(scenario, seed)]
        self.multi_state = multi_state
        self._worst_starts: dict[Limit, WorstStarts] = {}
        self._terms = objectives, limits, seed, years, multi_state, staged
        self._latest: tuple[Floats, list[Accounts]] | None = None
        """A design that has been checked is often scored next."""
        self._cluster: Callable[[Floats], Scores] | None = None
        if multi_state:
            check_covered(scenario, [*objectives, *(limit.metric for limit in self.limits)])
            self.evaluators.append(MultiStateEvaluator(scenario))

    @property
    def is_of_the_given_year(self) -> bool:
        return not self.multi_state and self.years == Years()

    def accounts(self, points: Floats) -> list[Accounts]:
        """One for each year, and last those of the multi-state model, if it is used."""
        if (latest := self._latest) is None or not np.array_equal(latest[0], points):
            sizes = self.designs.sizes(points)
            added = self.designs.added(points)
            judged = [replace(evaluate(sizes), added=added) for evaluate in self.evaluators]
            latest = self._latest = points.copy(), judged
        return latest[1]

    def __call__(self, points: Floats) -> Scores:
        if self._cluster:
            return self._cluster(points)
        judged = self.accounts(points)
        years = judged[-1:] if self.multi_state else judged
        losses = (
            np.array([np.transpose([metric.total(year) for metric in self.metrics]) for year in years]) * self.signs
        )
        return Scores.of(self.years.combine(losses), sum(self._violation(limit, judged) for limit in self.limits))

    def watch_worst_starts(self) -> None:
        """From now on, judge survival by a few starts. Whoever asks for that must `learn_from` the designs found."""
        scenario = self.designs.scenario
        for limit in self.limits:
            if limit.metric == SURVIVAL_SHARE and not limit.at_most and self._cluster is None:
                self._worst_starts[limit] = WorstStarts(limit, scenario)

    @property
    def watches_starts(self) -> bool:
        return bool(self._worst_starts)

    def learn_from(self, points: Floats) -> bool:
        """Try these points from all starts. Says whether they fail some that were not watched, and now are."""
        judged = self.accounts(points) if self._worst_starts else []
        learnt = [starts.learn_from(judged) for starts in self._worst_starts.values()]
        return any(learnt)

    def _violation(self, limit: Limit, judged: Sequence[Accounts]) -> Floats:
        if limit in self._worst_starts:
            return self._worst_starts[limit].violation(judged)
        return np.max([limit.violation(year) for year in judged], axis=0)

    @contextmanager
    def on_cluster(self, scheduler: str | None) -> Iterator[None]:
        """Meanwhile, the workers of this Dask cluster score the points."""
        if not scheduler:
            yield
            return
        require("cluster")
        from ...experiments.cluster import Cluster
        from ...experiments.job import travelling

        job = _Job(travelling(self.designs.scenario), self._terms)
        with Cluster(scheduler, Extensions.pack_with(job), "search") as cluster:

            def score(points: Floats) -> Scores:
                parts = cluster.in_order(np.array_split(points, min(len(points), cluster.threads())))
                return Scores(np.vstack([p.objectives for p in parts]), np.concatenate([p.violation for p in parts]))

            self._cluster = score
            try:
                yield
            finally:
                self._cluster = None


@dataclass
class _Job:
    """What a worker holds. Each of its threads builds the problem once."""

    scenario: Scenario
    terms: tuple[Any, ...]

    def __post_init__(self) -> None:
        self._problems: dict[int, SizingProblem] = {}

    def perform(self, points: Floats) -> Scores:
        if (thread := threading.get_ident()) not in self._problems:
            self._problems[thread] = SizingProblem(self.scenario, *self.terms)
        return self._problems[thread](points)
