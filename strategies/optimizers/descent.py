"""A descent, for nearly convex objectives that are dear to evaluate. It starts a search, and draws no random numbers.

A fixed cost makes a cliff at zero, which no gradient sees. So the first walk keeps a speck of each variable that has
one, and all fixed costs are paid. Then it tries doing without each, and lets the other variables make up for that.
Last, whole units are rounded, and the rest settle around them.

Gains are held against the *stake*: what the best point saves against the lower bounds, at which nothing is built.
Breaking a limit has a price.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...environment.arrays import Floats
from ...environment.progress import Progress, is_stopping
from .base import Objective, Scores, SearchSpace
from .quasi_newton import WIDE, Surface, Walk

WORTH_GOING_ON = 1e-4
"""The least gain that counts, as a share of the stake."""
_SPECK = 2e-4
"""Of a variable's range."""
_LIKENESS = 0.8
_PRICE = 0.5
"""Of a unit of violation, as a share of the objective at the origin. Far beyond a limit, a unit more costs less."""


class Start(NamedTuple):
    """A point for a search to begin with, and the evaluations that it took."""

    point: Floats
    score: Scores
    evaluations: int
    stake: float | None = None


class Hints(NamedTuple):
    """What the caller knows of the variables."""

    kinds: Sequence[Hashable] = ()
    """For each. Those of one kind can mostly stand in for each other."""
    optional: Sequence[Sequence[int]] = ()
    """Sets of variables that it may pay to do without, though a little less of them would not pay."""


class _Spent(Exception):
    pass


def descend(
    objective: Objective,
    space: SearchSpace,
    evaluations: int,
    origin: Floats | None = None,
    progress: Progress | None = None,
    hints: Hints | None = None,
    reach: float = WIDE,
) -> Start | None:
    """A good point by the first objective, or `None` if the evaluations are too few for a step.

    It may end beyond a limit. `reach` is how far off the `origin` may be, as a share of each variable's value.
    """
    count = np.count_nonzero(space.width)
    if not count or evaluations <= 2 * count + 5:
        return None
    descent = _Descent(objective, space, evaluations - 1, progress, hints or Hints())
    with suppress(_Spent):
        descent.run(space.lower + 0.25 * space.width if origin is None else origin, reach)
    if descent.walk is None:
        return None
    best = space.snap(descent.without_specks(descent.walk.point))
    return Start(best, objective(best[None]), descent.used + 1, descent.stake(descent.walk.value))


class _Descent:
    def __init__(
        self, objective: Objective, space: SearchSpace, evaluations: int, progress: Progress | None, hints: Hints
    ) -> None:
        self._objective = objective
        self._space = space
        self._evaluations = evaluations
        self._progress = progress
        self._optional = [[*each] for each in hints.optional if not space.lower[[*each]].any()]
        self._specks = np.zeros(len(space))
        for each in self._optional:
            self._specks[each] = _SPECK * space.width[each]
        kinds = hints.kinds or range(len(space))
        is_alike = np.array([[one == other for one in kinds] for other in kinds])
        likeness = _LIKENESS * is_alike + (1 - _LIKENESS) * np.eye(len(space))
        self._surface = Surface(self._values, lambda value: WORTH_GOING_ON * self.stake(value), likeness)
        self._with_nothing = np.inf
        self._price = 0.0
        self.walk: Walk | None = None
        """The best so far."""
        self.used = 0

    def run(self, origin: Floats, reach: float) -> None:
        space = self._space
        self._with_nothing = float(self._objective(space.lower[None]).objectives[0, 0])
        self.used += 1
        self.walk = Walk(self._surface, space.lower + self._specks, space.upper, origin)
        self.walk.approach(reach)
        self._do_without(self.walk)
        point = self.without_specks(self.walk.point)
        is_fixed = space.whole | (point < self._specks)
        point = space.snap(point)
        lower = np.where(is_fixed, point, space.lower + self._specks)
        self.walk = Walk(self._surface, lower, np.where(is_fixed, point, space.upper), point)
        self.walk.settle()

    def stake(self, value: float) -> float:
        """It is at most the value itself, and at least a thousandth of that."""
        return float(np.clip(self._with_nothing - value, 1e-3 * abs(value), abs(value)))

    def without_specks(self, point: Floats) -> Floats:
        return np.where((self._specks > 0) & (point <= self._specks), 0.0, point)

    def _do_without(self, walk: Walk) -> None:
        """Each optional set in turn. A trial ends as soon as it is clear that it will not catch up."""
        lower = self._specks + self._space.lower
        upper = self._space.upper
        for each in self._optional:
            if not self.without_specks(walk.point)[each].any():
                continue
            is_kept = ~np.isin(np.arange(len(lower)), each)
            trial = Walk(self._surface, lower * is_kept, upper * is_kept, walk.point)
            try:
                trial.approach(rival=walk.value)
            finally:
                if trial.value < walk.value:
                    self.walk = walk = trial
                    lower = lower * is_kept
                    upper = upper * is_kept

    def _values(self, points: Floats) -> Floats:
        if self.used + len(points) > self._evaluations or (self.walk and is_stopping()):
            raise _Spent
        scores = self._objective(points)
        self._price = self._price or _PRICE * abs(float(scores.objectives[0, 0])) or 1.0
        values = scores.objectives[:, 0] + self._price * np.log1p(scores.violation)
        self.used += len(points)
        if self._progress:
            self._progress(self.used, self._evaluations)
        if not np.isfinite(values).all():
            raise _Spent
        return values
