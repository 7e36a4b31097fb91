"""The owners' answer to some terms: the Nash game of `game`, from a given start and without the first best."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ....environment.arrays import Floats
from ....environment.components.asset import Asset
from ....environment.economics.accounts import Accounts
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....strategies.games import Dynamics, Equilibrium, nash_equilibrium
from ....strategies.games.strategic import Block
from ....strategies.optimizers.base import OPTIMIZERS, OptimizerFactory
from ..comparing.yardstick import FirstBest, serving
from ..game.effort import maximiser_for
from ..game.rivals import Rivals
from ..sizing.design_space import searched_rows


class Play(NamedTuple):
    """How the owners search, and take their turns."""

    optimizer: str | OptimizerFactory | None
    evaluations: int | None
    seed: int
    dynamics: Dynamics

    @classmethod
    def checked(
        cls,
        optimizer: str | OptimizerFactory | None,
        evaluations: int | None,
        seed: int,
        damping: float = 0.0,
        rounds: int | None = None,
    ) -> "Play":
        for label, number in (("evaluations", evaluations), ("rounds", rounds)):
            if number is not None and number < 1:
                raise InputError(f"{label} must be 1 or more, not {number}.")
        if isinstance(optimizer, str):
            OPTIMIZERS[optimizer]
        return cls(optimizer, evaluations, seed, Dynamics(damping=damping, rounds=rounds or Dynamics.rounds))


def selfish(scenario: Scenario) -> Scenario:
    """A store that plans serves its owner, unless the scenario says otherwise."""
    return serving(scenario, "owner", unless_stated=True)


class Followers(Rivals):
    """The microgrids under one set of terms. They choose the sizes that have a range, of assets that are `on_offer`.

    `spent` is told the size of each batch of designs.
    """

    def __init__(
        self,
        scenario: Scenario,
        play: Play,
        spent: Callable[[int], None],
        on_offer: Callable[[Asset], bool] = lambda asset: True,
    ) -> None:
        self._on_offer = on_offer
        scenario = selfish(scenario)
        rows = searched_rows(scenario)
        share = sum(on_offer(scenario.variables[row].asset) for row in rows) / max(len(rows), 1)
        maximiser = maximiser_for(scenario, play.optimizer, play.evaluations, play.seed, spent, share)
        super().__init__(scenario, maximiser, play.dynamics, play.seed, FirstBest(scenario.design, np.nan))

    def _parties(self, asset: Asset) -> Block:
        return super()._parties(asset) if self._on_offer(asset) else ()

    def settle(self, start: Mapping[str, float]) -> Equilibrium:
        """From these sizes, by their labels, and else from those that the scenario states.

        No end can build a line alone, so both begin by proposing the largest.
        """
        point = self.start
        if self.designs:
            space = self.game.space
            sizes = np.array([start.get(each.label, each.size.given) for each in self.scenario.variables])
            of_lines = [each.of_line for each in self.designs.variables]
            point = space.snap(np.where(of_lines, space.upper, space.clip(self.designs.point_of(sizes))))
        return nash_equilibrium(self.game, point, self.maximiser, self.structure(), self.dynamics)

    def design(self, point: Floats) -> Floats:
        return self.sizes(point[None])[:, 0]

    def accounts(self, design: Floats) -> Accounts:
        return self._evaluate(design[:, None])
