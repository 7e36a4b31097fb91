"""Microgrids that each look after themselves, in what they build and in how they run it."""

from dataclasses import replace

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.metrics import METRICS
from ....environment.scenario import Scenario
from ....strategies.dispatch.by_merit import conduct_of
from ....strategies.games import Dynamics, Equilibrium, Maximiser, nash_equilibrium
from ....strategies.games.strategic import Block
from ....strategies.planning.certificate import dispatch_regrets
from ....strategies.planning.owners import Regret
from ...engines.evaluator import BatchEvaluator
from ..comparing.yardstick import FirstBest
from .held_schedules import HeldSchedules
from .players import Microgrids

STARTS = ("given sizes", "first best", "nothing built", "all built")


class Rivals(Microgrids):
    """A payoff is that of the owners' settled schedules. One who tries other sizes takes the others' as they are."""

    def __init__(
        self, scenario: Scenario, maximiser: Maximiser, dynamics: Dynamics, seed: int, first_best: FirstBest
    ) -> None:
        super().__init__(scenario, False, maximiser, dynamics, seed, rivals=True)
        self.first_best = first_best
        conducts = (conduct_of(scenario, site) for site in scenario.sites if site.batteries or site.flexible)
        can_hold = scenario.spec.congestion in (None, "curtail") and any(each.serves == "owner" for each in conducts)
        if can_hold and isinstance(self._evaluate, BatchEvaluator):
            self.game = HeldSchedules(self).game(self._evaluate)

    @property
    def joint(self) -> Floats:
        assert self.designs
        return self.game.space.snap(self.designs.point_of(self.first_best.design))

    def consider(self, point: Floats) -> None:
        """The first best is the planner's, and no point of this game."""

    def equilibria_from(self, structure: tuple[Block, ...], count: int) -> dict[str, Equilibrium]:
        """From the usual start, and from others until there are so many, or no more that differ."""
        first = self.equilibrium(structure)
        space = self.game.space
        starts = dict(zip(STARTS, (self.start, self.joint, space.lower, space.snap(space.upper)), strict=True))
        found = {next(name for name, start in starts.items() if np.array_equal(start, first.path[0].point)): first}
        for name, start in starts.items():
            if len(found) < count and not any(np.array_equal(start, each.path[0].point) for each in found.values()):
                found[name] = nash_equilibrium(self.game, start, self.maximiser, structure, self.dynamics)
        return found

    def social_cost(self, point: Floats) -> float:
        return float(METRICS["social_cost"].total(self._evaluate(self.sizes(point[None])))[0])

    def with_dispatch_regret(self, found: Equilibrium) -> tuple[Equilibrium, list[Regret]]:
        """What an owner could gain by running its stores otherwise joins its regret, and can spoil the equilibrium."""
        regrets = dispatch_regrets(self.built(found.point), self.seed)
        of_players = {each.owner: each.per_year for each in regrets}
        more = np.array([of_players.get(name, 0.0) for name in self.names])
        settled = found.converged and all(each.is_settled for each in regrets)
        found = replace(
            found,
            regret=found.regret + more,
            relative_regret=found.relative_regret + more / np.maximum(np.abs(found.payoffs), more + 1e-9),
            outcome="unfinished" if found.converged and not settled else found.outcome,
        )
        return found, regrets
