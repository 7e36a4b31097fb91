"""The game that an owner faces when it tries other sizes, and takes the others' schedules as they are.

The batch evaluator gives its payoffs, by running the whole market. Where the owner's bill and its assets' cost are all
of its payoff, those two give an estimate from the owner's site alone, which is several times as quick. The estimate is
not offered for a say in a line, on a DNO's grid, or over years that differ, and each best response checks it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ....environment.arrays import Floats
from ....strategies.games import StrategicGame
from ....strategies.games.strategic import Block
from ...engines.evaluator import BatchEvaluator, holding, own_bills
from ..pooling.position import Community
from .players import Microgrids


class HeldSchedules:
    def __init__(self, players: Microgrids) -> None:
        self._players = players

    def game(self, evaluate: BatchEvaluator) -> StrategicGame:
        """The players' game, in which those who stay keep to the schedules that this evaluator gives them."""
        return replace(self._players.game, holding=partial(self._left_by, evaluate))

    def _left_by(self, before: BatchEvaluator, block: Block, point: Floats) -> StrategicGame:
        players = self._players
        design = players.sizes(point[None])[:, 0]
        evaluate = holding(before, design, {players.names[player] for player in block})

        def payoffs(points: Floats) -> Floats:
            return -evaluate(players.sizes(points)).annual_cost.T

        estimate = self._estimate(evaluate, block, design)
        return replace(self.game(evaluate), payoffs=_remembering(payoffs), estimate=estimate and _remembering(estimate))

    def _estimate(self, evaluate: BatchEvaluator, block: Block, design: Floats) -> Callable[[Floats], Floats] | None:
        players = self._players
        player = block[0]
        has_a_line = any(player in ends and len(ends) > 1 for ends in players.parties.values())
        if len(block) > 1 or has_a_line or players.scenario.spec.dno or len(self._community.years) > 1:
            return None
        if (bills := own_bills(evaluate, design, players.names[player])) is None:
            return None
        weight = self._community.years[0].weight

        def estimate(points: Floats) -> Floats:
            designs = players.sizes(points).T
            return -weight * bills(designs) - [self._community.asset_costs(each)[player] for each in designs]

        return estimate

    @cached_property
    def _community(self) -> Community:
        return Community(self._players.scenario)


def _remembering(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """A best response asks for some points several times."""
    known: dict[bytes, Floats] = {}

    def remembered(points: Floats) -> Floats:
        if new := {each.tobytes(): each for each in points if each.tobytes() not in known}:
            known.update(zip(new, function(np.array([*new.values()])), strict=True))
        return np.array([known[each.tobytes()] for each in points])

    return remembered
