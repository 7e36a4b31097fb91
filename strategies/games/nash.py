"""Nash equilibrium by best responses (Ali 2021, section 2.5), with a certificate.

The players take turns, and each searches for what pays it most while the others hold still. Play ends when a whole
round moves nobody, when it returns to an earlier point, or when the rounds run out. Where the players also decide what
no variable holds, the point need never return, so play ends too when the gains stop falling. The certificate is each
player's *regret*: what a fresh search of its own variables could still gain. Points are `[variable]`, and payoffs
`[player]`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...environment.arrays import Floats
from ...environment.errors import InputError
from ...environment.progress import is_stopping
from ..optimizers.base import SearchSpace
from .strategic import Block, Maximiser, StrategicGame, for_moves

TOLERANCE = 5e-4
"""In an equilibrium nobody can gain more than this share of their payoff."""

_WORTH_A_MOVE = 0.02 * TOLERANCE
_CLOSE_ENOUGH = TOLERANCE / 2
"""Where the players also decide what no variable holds, some small gain is always left. This much ends the rounds."""
_MIN_STAKE = 1e-3
_RESPONSE_EFFORT = 0.6
_CERTIFICATE_EFFORT = 1.5
_RETURN = 0.02
_PATIENCE = 3
_PROGRESS = 0.9


@dataclass(frozen=True)
class Dynamics:
    """How the players take their turns."""

    simultaneous: bool = False
    """All answer the last round at once, as in the thesis. Otherwise each sees the moves before its own."""
    damping: float = 0.0
    """The share of the way to its best response that a player does not go."""
    rounds: int = 30
    """The most rounds. With 0, the start is only tested."""

    def __post_init__(self) -> None:
        if not 0 <= self.damping < 1:
            raise InputError(f"damping must be 0 or more and below 1, not {self.damping}. Try 0.5.")
        if self.rounds < 0:
            raise InputError(f"rounds must be 0 or more, not {self.rounds}.")


class Move(NamedTuple):
    """The state after a move. The start is round 0, in which nobody moves."""

    round: int
    movers: Block
    point: Floats
    payoffs: Floats


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Where best responses ended. It is an equilibrium only if `converged`.

    Attributes:
        structure: The blocks of players who acted as one.
        path: Every move on the way.
        outcome: `settled`, `cycle` or `unfinished`.
        rounds: How many were played.
    """

    structure: tuple[Block, ...]
    path: list[Move]
    regret: Floats
    """For each player, what its block could still gain alone, by a search that had no part in the path."""
    relative_regret: Floats
    """As a share of the block's payoff."""
    outcome: Literal["settled", "cycle", "unfinished"]
    rounds: int

    @property
    def converged(self) -> bool:
        return self.outcome == "settled"

    @property
    def point(self) -> Floats:
        return self.path[-1].point

    @property
    def payoffs(self) -> Floats:
        return self.path[-1].payoffs


def nash_equilibrium(
    game: StrategicGame,
    start: Floats,
    maximiser: Maximiser | None = None,
    structure: Sequence[Block] | None = None,
    dynamics: Dynamics | None = None,
) -> Equilibrium:
    """Let the players answer each other with their best responses, until none can gain.

    Args:
        game: The players' choices and payoffs.
        start: The point at which they begin.
        maximiser: Runs the searches. Default: PSO.
        structure: The blocks of players who act as one, by number. Those in no block act alone.
        dynamics: How they take their turns.

    Returns:
        Where they ended, and whether that is an equilibrium.

    Examples:
        >>> from tieline.strategies.games import StrategicGame, nash_equilibrium
        >>> from tieline.strategies.optimizers import SearchSpace
        >>> def profits(made):  # two sellers, at a price of 12 less all that is made
        ...     return made * (12 - made.sum(axis=1, keepdims=True))
        >>> duopoly = StrategicGame(["a", "b"], SearchSpace([0, 0], [12, 12]), [0, 1], profits)
        >>> nash_equilibrium(duopoly, [1.0, 1.0]).point.round().tolist()
        [4.0, 4.0]
    """
    dynamics = dynamics or Dynamics()
    given = tuple(structure or ())
    blocks = given + tuple((player,) for player in game.everyone if not any(player in block for block in given))
    play = _Play(game, np.asarray(start, dtype=float), maximiser or Maximiser(), blocks, dynamics)
    ends = [play.now.point]
    cycle = False
    rounds = 0
    while True:
        stopped = cycle or rounds == dynamics.rounds or is_stopping()
        if not stopped:
            rounds += 1
        if stopped or not play.round(rounds):
            regret, relative = play.certify()
            if relative.max() <= TOLERANCE or stopped:
                settled = relative.max() <= TOLERANCE and not is_stopping()  # searches cut short prove nothing
                outcome = "settled" if settled else "cycle" if cycle else "unfinished"
                return Equilibrium(blocks, play.path, regret, relative, outcome, rounds)
        else:
            ends.append(play.now.point)
            cycle = _has_returned(ends, game.space) or (game.holding is not None and _has_stalled(play.largest_gains))


class _Play:
    """The moves so far, and what the players have learnt."""

    def __init__(
        self, game: StrategicGame, start: Floats, maximiser: Maximiser, blocks: tuple[Block, ...], dynamics: Dynamics
    ) -> None:
        self.game = game
        self.maximiser = maximiser
        self.blocks = blocks
        self.dynamics = dynamics
        self.path = [Move(0, (), start, game.payoffs_at(start))]
        self.last_response = dict.fromkeys(blocks, start)
        self.content_with: dict[Block, Move] = {}
        """The state in which a block last had nothing to gain. It need not search that state again."""
        self.largest_gains: list[float] = []
        """Of any block in each round, as a share of its stake."""

    @property
    def now(self) -> Move:
        return self.path[-1]

    def round(self, number: int) -> bool:
        """Give every block a turn, and say whether there is a call for another round.

        What no variable holds settles anew only after the round. Until then each block takes it as the last left it.
        """
        before = self.now
        point = self.now.point
        movers = ()
        game = self.game
        self.largest_gains.append(0.0)
        for block in self.blocks:
            if self.content_with.get(block) is self.now:
                continue
            faced = game.left_by(block, self.now.point)
            response, gain = self._respond(faced, block, for_moves(self.maximiser), _RESPONSE_EFFORT)
            self.largest_gains[-1] = max(self.largest_gains[-1], gain / self._stake(block))
            if gain <= _WORTH_A_MOVE * self._stake(block):
                self.content_with[block] = self.now
                continue
            point = np.where(np.isin(self.game.chosen_by, block), self._damped(response), point)
            movers += block
            if not self.dynamics.simultaneous:
                game = faced if faced.holding else self.game
                self.path.append(Move(number, block, point, game.payoffs_at(point)))
                if not self.dynamics.damping:
                    self.content_with[block] = self.now
        if movers and self.dynamics.simultaneous:
            self.path.append(Move(number, movers, point, self.game.payoffs_at(point)))
        elif game is not self.game:
            self.path[-1] = self.now._replace(payoffs=self.game.payoffs_at(point))
        is_close = self.game.holding is not None and self.largest_gains[-1] <= _CLOSE_ENOUGH
        return self.now is not before and not is_close

    def certify(self) -> tuple[Floats, Floats]:
        """Each player's regret, and its share of the payoff. What is found here is played in the next round."""
        regret, relative = np.zeros((2, len(self.game.players)))
        for block in self.blocks:
            faced = self.game.left_by(block, self.now.point)
            _, gain = self._respond(faced, block, self.maximiser, _CERTIFICATE_EFFORT)
            regret[list(block)] = gain
            relative[list(block)] = gain / self._stake(block)
        self.content_with.clear()
        return regret, relative

    def _respond(self, game: StrategicGame, block: Block, maximiser: Maximiser, effort: float) -> tuple[Floats, float]:
        """The block's best response in the game that it faces, and what it gains by that."""
        response = game.best_response(block, np.array([self.now.point, self.last_response[block]]), maximiser, effort)
        self.last_response[block] = response
        if (response == self.now.point).all():
            return response, 0.0
        before = self.now.payoffs if game is self.game else game.payoffs_at(self.now.point)
        gain = (game.payoffs_at(response) - before)[list(block)].sum()
        return response, max(float(gain), 0.0)

    def _stake(self, block: Block) -> float:
        """The block's payoff, with a floor for one that is near zero."""
        payoffs = self.now.payoffs
        return max(abs(payoffs[list(block)].sum()), _MIN_STAKE * np.abs(payoffs).mean(), 1e-9)

    def _damped(self, response: Floats) -> Floats:
        """Steps in whole units round up, or damping could hold a player one unit short for ever."""
        space = self.game.space
        way = response - self.now.point
        step = (1 - self.dynamics.damping) * np.abs(way)
        unit = np.where(space.whole, space.unit, 1.0)
        step = np.where(space.whole, np.ceil(step / unit - 1e-9) * unit, step)
        return space.snap(self.now.point + np.sign(way) * step) if self.dynamics.damping else response


def _has_stalled(largest_gains: list[float]) -> bool:
    """Whether none of the last few rounds with a move has brought the gains well below the lowest before them."""
    gains = [gain for gain in largest_gains if gain > _WORTH_A_MOVE]
    return len(gains) > _PATIENCE and min(gains[-_PATIENCE:]) > _PROGRESS * min(gains[:-_PATIENCE])


def _has_returned(ends: list[Floats], space: SearchSpace) -> bool:
    """Whether the last round ended where an earlier one did, to within a small share of its own step."""
    distances = (np.abs(np.array(ends[:-1]) - ends[-1]) / np.where(space.width > 0, space.width, 1.0)).max(axis=1)
    return bool((distances[:-1] <= _RETURN * distances[-1]).any())
