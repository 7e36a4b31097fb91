"""A game in which each player chooses some numbers, and the search by which a player chooses."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...environment.arrays import Floats
from ..optimizers.base import Objective, OptimizerFactory, Scores, SearchSpace
from ..optimizers.descent import Start, descend
from ..optimizers.polish import Polish
from ..optimizers.search import Search

Block: TypeAlias = tuple[int, ...]
"""The numbers of players who act as one."""

_MIN_EVALUATIONS = 1000
_MIN_WITH_DESCENT = 120
_POLISH_SHARE = 0.2
_SOME = 0.1
_FAR_OFF = 0.61
"""Both are shares of a range. An estimate is checked at the second too."""
_AGREEMENT = 1e-5


@dataclass(frozen=True, eq=False)
class StrategicGame:
    """A game in which each player chooses some variables.

    Attributes:
        players: Their names.
        space: The bounds of all variables.
    """

    players: Sequence[str]
    space: SearchSpace
    chosen_by: Sequence[int]
    """For each variable, the number of its player."""
    payoffs: Callable[[Floats], Floats]
    """From `[point, variable]` to `[point, player]`. More is better."""
    holding: Callable[[Block, Floats], "Callable[[Floats], Floats] | StrategicGame"] | None = None
    """Where the players also decide things that no variable holds: the `payoffs` of a block that leaves a point while
    the others keep to what they do there. It may give that whole game, whose `holding` is for the next block."""
    estimate: Callable[[Floats], Floats] | None = None
    """In the game that a block faces: its payoff at `[point, variable]`, but for a constant, if that is quicker to
    find. A best response goes by it for as long as `payoffs` bears it out."""

    @property
    def everyone(self) -> Block:
        return tuple(range(len(self.players)))

    def payoffs_at(self, point: Floats) -> Floats:
        return self.payoffs(point[None])[0]

    def left_by(self, block: Block, point: Floats) -> "StrategicGame":
        """The game that this block faces, if it alone leaves this point."""
        if self.holding is None or not np.isin(self.chosen_by, block).any():
            return self
        faced = self.holding(block, point)
        return faced if isinstance(faced, StrategicGame) else replace(self, payoffs=faced, holding=None)

    def best_response(self, block: Block, starts: Floats, maximiser: "Maximiser", effort: float = 1.0) -> Floats:
        """The point that pays `block` most in all, while the others stay as in `starts[0]`.

        It is never worse than any of `starts`, and a tie goes to the first.
        """
        own = np.isin(self.chosen_by, block)
        if not own.any():
            return starts[0]

        def whole(choices: Floats) -> Floats:
            points = np.tile(starts[0], (len(choices), 1))
            points[:, own] = choices
            return points

        def payoff(points: Floats) -> Floats:
            return self.payoffs(points)[:, list(block)].sum(axis=1)

        def best_by(gain: Callable[[Floats], Floats]) -> Floats:
            return maximiser.best(lambda choices: Scores.of(-gain(whole(choices))), space, starts[:, own], share)

        space = SearchSpace(self.space.lower[own], self.space.upper[own], self.space.unit[own])
        share = effort * own.mean()
        for_a_move = maximiser.patience == 0
        if self.estimate:
            best = best_by(self.estimate)
            if for_a_move and (best == starts[0, own]).all():
                return starts[0]
            far_off = [] if for_a_move else [space.snap(space.lower + _FAR_OFF * space.width)]
            checked = whole(np.array([starts[0, own], best, *far_off]))
            payoffs = payoff(checked)
            if np.ptp(payoffs - self.estimate(checked)) <= _AGREEMENT * np.abs(payoffs).max():
                return checked[1]
        return whole(best_by(payoff)[None])[0]


class Maximiser:
    """Runs the searches of a game, each with random numbers of its own.

    Args:
        optimizer: A name, or an `Optimizer` class.
        evaluations: The budget of a search over all variables.
        seed: Decides what the searches draw.
        spent: Is told the size of each batch.
        descent: Start each search where a descent from the best known point ends, so that it needs far fewer
            evaluations.
        patience: After a descent, end the optimiser once so many evaluations have gained next to nothing. With 0, the
            descent is all.
    """

    def __init__(
        self,
        optimizer: str | OptimizerFactory = "pso",
        evaluations: int = 4000,
        seed: int = 0,
        spent: Callable[[int], None] | None = None,
        descent: bool = False,
        patience: int | None = None,
    ) -> None:
        self.optimizer = optimizer
        self.evaluations = evaluations
        self.spent = spent
        self.descent = descent
        self.patience = patience
        self._seeds = np.random.SeedSequence(seed)

    def fork(self) -> "Maximiser":
        """One for another process, with random numbers of its own and nobody to tell."""
        forked = Maximiser(self.optimizer, self.evaluations, descent=self.descent, patience=self.patience)
        forked._seeds = self._seed()
        return forked

    def budget(self, share: float) -> int:
        """The evaluations of a search over this share of the variables."""
        minimum = _MIN_WITH_DESCENT if self.descent else _MIN_EVALUATIONS
        return max(int(self.evaluations * share), min(self.evaluations, minimum))

    def best(self, loss: Objective, space: SearchSpace, starts: Floats, share: float = 1.0) -> Floats:
        """Search afresh, and then polish the best of that search and `starts`."""

        def counted(points: Floats) -> Scores:
            if self.spent:
                self.spent(len(points))
            return loss(points)

        def note(points: Floats, scores: Scores) -> None:
            nonlocal best
            if scores[[row := scores.best()]].beat(best.score)[0]:
                best = best._replace(point=points[row], score=scores[[row]])

        starts = starts[np.sort(np.unique(starts, axis=0, return_index=True)[1])]
        best = Start(starts[0], Scores.of([np.inf]), 0)
        note(starts, counted(starts))
        budget = self.budget(share)
        closing = int(budget * _POLISH_SHARE)
        start = self._descend(counted, space, budget // 2, best.point) if self.descent else None
        if start:
            note(start.point[None], start.score)
            if len(without := _without_each(start.point, space)):
                note(without, counted(without))
            if self.patience == 0:
                return best.point
        patience = self.patience if start else None
        search = Search(counted, space, self.optimizer, budget - closing, self._seed(), False, start, patience)
        search.run()
        note(search.best_point[None], search.best_score)
        if patience and start:
            closing = min(closing, patience // 3) if search.best_score.beat(start.score)[0] else 0
        if closing:
            polish = partial(Polish, start=best.point, score=best.score)
            search = Search(counted, space, polish, closing, self._seed())
            search.run()
            note(search.best_point[None], search.best_score)
        return best.point

    def _descend(self, loss: Objective, space: SearchSpace, evaluations: int, point: Floats) -> Start | None:
        """A move looks near what stands. Any other search begins with some of all, since two may only pay together."""
        is_chosen = point > space.lower
        if self.patience == 0 and is_chosen.any():
            return descend(loss, space, evaluations, point, reach=0.0)
        return descend(loss, space, evaluations, np.where(is_chosen, point, space.lower + _SOME * space.width))

    def _seed(self) -> np.random.SeedSequence:
        return self._seeds.spawn(1)[0]


def for_moves(maximiser: Maximiser) -> Maximiser:
    """Where a search may end early, a descent will do for a move, since the certificate looks further."""
    quick = copy.copy(maximiser)
    quick.patience = maximiser.patience and 0
    return quick


def _without_each(point: Floats, space: SearchSpace) -> Floats:
    """With each variable in turn at its lower bound, where a fixed cost may fall away."""
    return np.where(np.eye(len(point), dtype=bool), space.lower, point)[point > space.lower]
