"""The one driver for all optimisers: it keeps bounds and units, counts evaluations, and remembers the best."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...environment.compiled import Floats
from ...environment.errors import InputError
from .base import OPTIMIZERS, Objective, Optimizer, OptimizerFactory, Scores, SearchSpace
from .polish import Polish

Progress: TypeAlias = Callable[[int, int], None]
"""Told the work done and the work in all. It may raise an exception to cancel."""

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator

_POLISH_SHARE = 0.1


@dataclass(frozen=True)
class SearchResult:
    """The best point of a search."""

    point: Floats
    objective: float
    violation: float
    evaluations: int
    history: Floats
    """A row for each batch: evaluations so far, and the best point's objective and violation."""
    polish_evaluations: int
    unpolished_objective: float
    """What the optimiser itself reached."""


class Search:
    """A search that advances one batch at a time, so that it can be watched. The budget includes the polish."""

    def __init__(
        self,
        objective: Objective,
        space: SearchSpace,
        optimizer: str | OptimizerFactory,
        evaluations: int,
        seed: Seed = 0,
        polish: bool = False,
    ) -> None:
        if evaluations < 1:
            raise InputError(f"evaluations must be 1 or more, not {evaluations}.")
        if isinstance(seed, int) and seed < 0:
            raise InputError(f"The seed must be 0 or more, not {seed}.")
        self.objective, self.space, self.budget = objective, space, evaluations
        self.rng = np.random.default_rng(seed)
        self._main_budget = evaluations - int(evaluations * _POLISH_SHARE * polish)
        factory = OPTIMIZERS[optimizer] if isinstance(optimizer, str) else optimizer
        self.optimizer = factory(space, self._main_budget, self.rng)
        self.evaluations = 0
        self.best_point, self.best_score = space.lower, Scores.of([np.inf])
        self._active: Optimizer = self.optimizer
        self._history: list[tuple[float, float, float]] = []
        self._unpolished = np.inf

    @property
    def finished(self) -> bool:
        return self.evaluations >= self.budget

    def step(self) -> None:
        """Ask for a batch, score it, and tell."""
        if self.evaluations == self._main_budget:
            left = self.budget - self.evaluations
            self._active = Polish(self.space, left, self.rng, self.best_point, self.best_score)
        limit = self._main_budget if self._active is self.optimizer else self.budget
        asked = self._active.ask()
        points = self.space.snap(asked[: limit - self.evaluations])
        scores = self.objective(points)
        if len(points) == len(asked):
            self._active.tell(scores)
        best = [scores.best()]
        if not self.evaluations or scores[best].beat(self.best_score)[0]:
            self.best_point, self.best_score = points[best[0]], scores[best]
        self.evaluations += len(points)
        self._history.append((self.evaluations, self.best_score.objectives[0, 0], self.best_score.violation[0]))
        if self._active is self.optimizer:
            self._unpolished = float(self.best_score.objectives[0, 0])

    def run(self, progress: Progress | None = None) -> SearchResult:
        while not self.finished:
            self.step()
            if progress:
                progress(self.evaluations, self.budget)
        return self.result()

    def result(self) -> SearchResult:
        """The best so far."""
        return SearchResult(
            point=self.best_point,
            objective=float(self.best_score.objectives[0, 0]),
            violation=float(self.best_score.violation[0]),
            evaluations=self.evaluations,
            history=np.array(self._history),
            polish_evaluations=max(self.evaluations - self._main_budget, 0),
            unpolished_objective=self._unpolished,
        )
