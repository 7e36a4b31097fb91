"""The progress of a study that plays many games."""

from ....environment.progress import Progress
from ..game.effort import Effort

_FIRST_GUESS = 3000
"""The designs of a game, before one has been played."""
_EVEN_UNTIL = 0.85


class Pace:
    """Counts games against an estimate, and the designs of each against those of the games before it.

    It reports once as it is made, which tells a sweep that the arguments have been checked.
    """

    def __init__(self, progress: Progress | None, expected_games: float) -> None:
        self.evaluations = 0
        self._effort = Effort(progress)
        self._expected_games = expected_games
        self._games = 0.0
        self._before_this_game = 0
        self._report()

    def spend(self, evaluations: int) -> None:
        self.evaluations += evaluations
        self._report()

    def advance(self, games: float = 1.0) -> None:
        self._games += games
        self._before_this_game = self.evaluations
        self._report()

    def finish(self) -> None:
        self._effort.finish()

    def _report(self) -> None:
        usual = self._before_this_game / max(self._games, 1.0) or _FIRST_GUESS
        share = (self._games + min((self.evaluations - self._before_this_game) / usual, 0.95)) / self._expected_games
        if share > _EVEN_UNTIL:  # the estimate may be too low, so the rest of the bar never runs out
            share = 1 - (1 - _EVEN_UNTIL) ** 2 / (share + 1 - 2 * _EVEN_UNTIL)
        self._effort.reach(share)
