"""Driving an optimiser: keeping bounds and units, counting evaluations, and remembering the best."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from ...environment.arrays import Floats
from ...environment.errors import InputError
from ...environment.progress import Progress, is_stopping
from ...environment.seeds import whole_seed
from .base import OPTIMIZERS, Objective, Optimizer, OptimizerFactory, Scores, SearchSpace
from .descent import WORTH_GOING_ON, Start
from .polish import Polish

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator

Result = TypeVar("Result")

POLISH_SHARE = 0.1


@dataclass(frozen=True)
class SearchResult:
    """The best point of a search.

    Attributes:
        point: Its variables.
        objective: Its value.
        violation: How far it is outside the constraints: 0 if it is feasible.
        evaluations: The points that were tried.
        polish_evaluations: Those of them that went into the polish.
        start_objective: The value of its start, if it was given one.
    """

    point: Floats
    objective: float
    violation: float
    evaluations: int
    history: Floats
    """A row for each batch: evaluations so far, and the best point's objective and violation."""
    polish_evaluations: int
    unpolished_objective: float
    """What the optimiser itself reached."""
    start_evaluations: int = 0
    """Those that went into its start, if it was given one."""
    start_objective: float = np.nan


class Driver(ABC, Generic[Result]):
    """A search that advances one batch at a time, so that it can be watched and cancelled."""

    def __init__(self, objective: Objective, space: SearchSpace, evaluations: int, seed: Seed) -> None:
        if evaluations < 1:
            raise InputError(f"evaluations must be 1 or more, not {evaluations}.")
        if isinstance(seed, Real):
            seed = whole_seed(seed)
        self.objective = objective
        self.space = space
        self.budget = evaluations
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0

    @abstractmethod
    def step(self) -> None:
        """Ask for a batch, score it, and tell."""

    @abstractmethod
    def result(self) -> Result:
        """The best so far."""

    @property
    def finished(self) -> bool:
        return self.evaluations >= self.budget or (self.evaluations > 0 and is_stopping())

    def run(self, progress: Progress | None = None) -> Result:
        while not self.finished:
            self.step()
            if progress:
                progress(self.evaluations, self.budget)
        return self.result()

    def _start(self, optimizer: str | OptimizerFactory, evaluations: int) -> Optimizer:
        factory = OPTIMIZERS[optimizer] if isinstance(optimizer, str) else optimizer
        return factory(self.space, evaluations, self.rng)

    def _score_batch(self, optimizer: Optimizer, until: int) -> tuple[Floats, Scores]:
        """The optimiser's next points and their scores. The batch is cut short at `until` evaluations in all."""
        asked = optimizer.ask()
        points = self.space.snap(asked[: until - self.evaluations])
        scores = self.objective(points)
        if len(points) == len(asked):
            optimizer.tell(scores.copy())
        self.evaluations += len(points)
        return points, scores


class Search(Driver[SearchResult]):
    """The search for the best point by one objective.

    Args:
        objective: Scores a batch of points `[point, variable]`.
        space: The bounds and units of the variables.
        optimizer: A name, or an `Optimizer` class.
        evaluations: The budget. It includes the polish, and what `start` took.
        seed: Decides what the optimiser draws.
        polish: Give the last tenth of the budget to a local search.
        start: A good point to begin with.
        patience: End the optimiser once so many evaluations have gained next to nothing. A third as many then go to the
            polish, unless the start was a descent's end and still stands.

    Examples:
        >>> from tieline.strategies.optimizers import Scores, Search, SearchSpace
        >>> bowl = lambda points: Scores.of(((points - 3) ** 2).sum(axis=1))
        >>> Search(bowl, SearchSpace([0, 0], [10, 10]), "pso", 2000).run().point.round(1).tolist()
        [3.0, 3.0]
    """

    def __init__(
        self,
        objective: Objective,
        space: SearchSpace,
        optimizer: str | OptimizerFactory,
        evaluations: int,
        seed: Seed = 0,
        polish: bool = False,
        start: Start | None = None,
        patience: int | None = None,
    ) -> None:
        super().__init__(objective, space, evaluations, seed)
        self._main_budget = evaluations - int(evaluations * POLISH_SHARE * polish)
        self._given = start
        self.evaluations = start.evaluations if start else 0
        self.optimizer = self._start(optimizer, self._main_budget - self.evaluations)
        self.best_point = space.lower
        self.best_score = Scores.of([np.inf])
        self._active: Optimizer = self.optimizer
        self._history: list[tuple[float, float, float]] = []
        self._unpolished = np.inf
        self._patience = patience
        if start:
            self.optimizer.start_from(start.point)
            self._note(start.point[None], start.score)

    def step(self) -> None:
        if self.evaluations == self._main_budget:
            left = self.budget - self.evaluations
            self._active = Polish(self.space, left, self.rng, self.best_point, self.best_score)
        limit = self._main_budget if self._active is self.optimizer else self.budget
        self._note(*self._score_batch(self._active, limit))
        if self._patience and self._active is self.optimizer and self._has_converged(self._patience):
            polish = 0 if self._start_stands() else min(self.budget - self._main_budget, self._patience // 3)
            self._main_budget = self.evaluations
            self.budget = self.evaluations + polish

    def _start_stands(self) -> bool:
        """Whether it is a descent's end, and nothing that counts has been gained on it."""
        if not (self._given and self._given.stake):
            return False
        objectives = self._given.score.objectives - WORTH_GOING_ON * self._given.stake
        return not self.best_score.beat(Scores.of(objectives, self._given.score.violation))[0]

    def _has_converged(self, patience: int) -> bool:
        now, best, _ = self._history[-1]
        stake = self._given.stake if self._given and self._given.stake else abs(best)
        for evaluations, before, violation in reversed(self._history):
            if evaluations <= now - patience:
                return not violation and before - best <= WORTH_GOING_ON * stake
        return False

    def _note(self, points: Floats, scores: Scores) -> None:
        best = [scores.best()]
        if not self._history or scores[best].beat(self.best_score)[0]:
            self.best_point = points[best[0]]
            self.best_score = scores[best]
        self._history.append((self.evaluations, self.best_score.objectives[0, 0], self.best_score.violation[0]))
        if self._active is self.optimizer:
            self._unpolished = float(self.best_score.objectives[0, 0])

    def result(self) -> SearchResult:
        return SearchResult(
            point=self.best_point,
            objective=float(self.best_score.objectives[0, 0]),
            violation=float(self.best_score.violation[0]),
            evaluations=self.evaluations,
            history=np.array(self._history),
            polish_evaluations=max(self.evaluations - self._main_budget, 0),
            unpolished_objective=self._unpolished,
            start_evaluations=self._given.evaluations if self._given else 0,
            start_objective=float(self._given.score.objectives[0, 0]) if self._given else np.nan,
        )
