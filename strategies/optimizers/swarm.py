"""Particles that have a velocity and remember their best position."""

import numpy as np

from ...environment.compiled import Floats
from .base import Scores, SearchSpace


class Swarm:
    """Arrays `[particle, variable]`, and the particles' scores."""

    def __init__(self, space: SearchSpace, position: Floats) -> None:
        self.space, self.position = space, position
        self.velocity = np.zeros_like(position)
        self.scores = Scores.of(np.full(len(position), np.inf))
        self.best_position, self.best_scores = position.copy(), self.scores.copy()

    @property
    def leader(self) -> Floats:
        """The best position that any particle has seen."""
        return self.best_position[self.best_scores.best()]

    def record(self, scores: Scores) -> None:
        """Take in the scores of the present positions."""
        self.scores = scores.copy()
        improved = scores.beat(self.best_scores)
        self.best_position[improved], self.best_scores[improved] = self.position[improved], scores[improved]

    def adopt(self, other: "Swarm") -> bool:
        """Move the leading particle to the other swarm's best position, if that is better."""
        own, theirs = [self.best_scores.best()], [other.best_scores.best()]
        if not other.best_scores[theirs].beat(self.best_scores[own])[0]:
            return False
        self.position[own] = self.best_position[own] = other.best_position[theirs]
        self.scores[own] = self.best_scores[own] = other.best_scores[theirs]
        return True

    def accelerate(
        self, inertia: float, own_pull: Floats | float, social_pull: Floats | float, rng: np.random.Generator
    ) -> None:
        """The PSO velocity: inertia, and random pulls toward each particle's own best and the leader."""
        own, social = rng.random((2, *self.position.shape))
        self.velocity = (
            inertia * self.velocity
            + own_pull * own * (self.best_position - self.position)
            + social_pull * social * (self.leader - self.position)
        )

    def fly(self, step: Floats) -> None:
        """Move by `step`. A particle that hits a bound stops there."""
        wanted = self.position + step
        self.position = self.space.clip(wanted)
        self.velocity[wanted != self.position] = 0.0


def falling_inertia(progress: float) -> float:
    """From 0.9 to 0.4 over the search (Paliwal 2022, Table 2)."""
    return 0.9 - 0.5 * progress
