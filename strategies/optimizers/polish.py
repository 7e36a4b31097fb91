"""A closing local search around the best point."""

import numpy as np

from ...environment.compiled import Floats
from .base import Batches, Optimizer, Scores, SearchSpace
from .lattice_moves import scatter

_BATCH = 64


class Polish(Optimizer):
    """Tries steps of many lengths from the best point, and blends of the steps that did well before.

    Cost surfaces have narrow valleys that no axis follows; the blends learn their direction.
    """

    def __init__(
        self, space: SearchSpace, evaluations: int, rng: np.random.Generator, start: Floats, score: Scores
    ) -> None:
        super().__init__(space, evaluations, rng)
        self.point, self.score = start, score

    def batches(self) -> Batches:
        count = min(max(self.evaluations // 16, 8), _BATCH)
        good = self.point[None]
        while True:
            radius = 0.02 * 0.01**self.progress
            points = scatter(self.space, self.point, radius, count, self.rng)
            if len(good) > 1:
                weights = self.rng.normal(0.15, 0.6, (count // 2, len(good)))
                points[: count // 2] = self.point + weights @ (good - self.point)
            points = self.space.snap(points)
            scores = yield points
            order = scores.order()
            good = np.concatenate([points[order[: count // 8 + 1]], self.point[None]])
            if scores[order[:1]].beat(self.score)[0]:
                self.point, self.score = points[order[0]], scores[order[:1]]
