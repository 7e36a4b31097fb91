"""How long a game's searches go on, and its progress, since their number is not known beforehand."""

from collections.abc import Callable

from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....strategies.games import Maximiser
from ....strategies.optimizers.base import OptimizerFactory
from ...engines.choice import designs_are_dear
from ..sizing.budget import default_evaluations, default_patience

_TICKS = 1000
_FIRST_SEARCH = 0.1


def maximiser_for(
    scenario: Scenario,
    optimizer: str | OptimizerFactory | None,
    evaluations: int | None,
    seed: int,
    spent: Callable[[int], None],
    share: float = 1.0,
) -> Maximiser:
    """For a game over this `share` of the sizes. By default, searches of dear designs end when converged."""
    budget = max(round(share * (evaluations or default_evaluations(scenario))), 1)
    dear = designs_are_dear(scenario)
    patience = default_patience(scenario, ["annual_cost"], []) if dear and not (optimizer or evaluations) else None
    return Maximiser(optimizer or "ma-bfpso", budget, seed, spent, dear, patience)


class Effort:
    """Counts the designs tried against an estimate. Progress never falls, and is full only at the end."""

    def __init__(self, progress: Progress | None) -> None:
        self.progress = progress
        self.expected = 1.0
        self.evaluations = 0
        self._share = 0.0

    def spend(self, evaluations: int) -> None:
        self.evaluations += evaluations
        self.reach(self.evaluations / (self.expected + 0.1 * self.evaluations))

    def of_the_first_search(self, done: int, total: int) -> None:
        """That for the first best, which comes before the game."""
        self.reach(_FIRST_SEARCH * done / max(total, 1))

    def reach(self, share: float) -> None:
        self._share = max(self._share, share)
        if self.progress:
            self.progress(min(int(self._share * _TICKS), _TICKS - 1), _TICKS)

    def finish(self) -> None:
        if self.progress:
            self.progress(_TICKS, _TICKS)
