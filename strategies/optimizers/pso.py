"""Particle swarm optimisation, with the settings of Lokesh and Badar (2023, section 5.1)."""

import numpy as np

from .base import OPTIMIZERS, Batches, Optimizer, SearchSpace
from .swarm import Swarm

_PAPER_ITERATIONS = 200


@OPTIMIZERS.register("pso")
class Pso(Optimizer):
    """Particle swarm optimisation.

    The paper damps the inertia by 0.99 in each of 200 iterations; here that decay is spread over the budget.
    Its inertia of 1 lets velocities grow without end, so they are held to a share of the bounds' width.
    """

    def __init__(
        self,
        space: SearchSpace,
        evaluations: int,
        rng: np.random.Generator,
        particles: int | None = None,
        acceleration: float = 2.0,
        damping: float = 0.99,
        top_speed: float = 0.2,
    ) -> None:
        super().__init__(space, evaluations, rng)
        self.swarm = Swarm(space, space.sample(particles or min(max(evaluations // 50, 10), 100), rng))
        self.acceleration, self.damping, self.top_speed = acceleration, damping, top_speed

    def batches(self) -> Batches:
        swarm, limit = self.swarm, self.top_speed * self.space.width
        while True:
            swarm.record((yield swarm.position))
            inertia = self.damping ** (_PAPER_ITERATIONS * self.progress)
            swarm.accelerate(inertia, self.acceleration, self.acceleration, self.rng)
            swarm.velocity = np.clip(swarm.velocity, -limit, limit)
            swarm.fly(swarm.velocity)
