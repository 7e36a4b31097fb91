"""How `size` searches, and why. The engine that scores the designs is chosen in `engines/choice.py`.

| The search | Goes | Because |
|---|---|---|
| For a front, or a weighted sum | From anywhere | A start is good for one objective only |
| With `polish=False` | From anywhere | The user wants the optimiser alone |
| Of many microgrids whose assets bid, or a few that pool | From the pool's sizes | One position is quick to size |
| Under a limit on `survival_share` | From the end of the level method | It follows the limit's edge |
| Of designs that are dear | From the end of a descent | Some tens of gradients do most of the work |
| In stages | From the best that builds all at once | It can then only gain |
| Of any other | From anywhere | 20,000 designs take a second or two |

From its start the optimiser goes on. With one objective a polish follows, and the trials of `edges.py`. Under a limit
on `survival_share` it goes in rounds, as `worst_starts.py` says.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.progress import Progress, is_stopping
from ....strategies.optimizers import OPTIMIZERS, FrontSearch, Scores, Search, SearchResult, SearchSpace
from ....strategies.optimizers.base import OptimizerFactory
from ....strategies.optimizers.descent import WORTH_GOING_ON, Start, descend
from ....strategies.optimizers.quasi_newton import WIDE
from ...engines.choice import designs_are_dear
from ..pooling.seeding import Pooling, Seeding, sized_behind_one_meter, starts_from_pool
from .budget import Budget, default_patience, seeks_least_cost
from .edges import on_the_edges
from .front import DesignFront
from .penalised import along_the_limits
from .problem import SizingProblem
from .stages import StagedSpace
from .weighted_sum import search_weighted_sum

_TIE = 2 * WORTH_GOING_ON
_TO_SETTLE = 0.75
"""Of the default budget, the most that the first descent gets. It usually ends sooner."""
_REACH_AGAIN = 0.1
_MAX_ROUNDS = 12
_ROUNDS_TO_A_SEARCH = 4


class Aim(NamedTuple):
    """What a search is for."""

    objectives: Sequence[str]
    weights: Floats | None
    limits: Sequence[str]

    @property
    def kind(self) -> Literal["one", "weighted sum", "front"]:
        return "weighted sum" if self.weights is not None else "one" if len(self.objectives) == 1 else "front"


class Found(NamedTuple):
    """A search's best design, and what its kind adds."""

    best: SearchResult
    front: DesignFront | None = None
    scales: pd.DataFrame | None = None
    pooling: Pooling | None = None


@dataclass(frozen=True)
class Route:
    """The way of one search."""

    problem: SizingProblem
    aim: Aim
    optimizer: str | OptimizerFactory
    polish: bool
    evaluations: int
    patience: int | None
    """The designs without a gain after which it has converged, if it can tell."""
    pool: Seeding | None
    """Set if it starts from the pool's sizes."""
    descends: bool
    settles: bool
    """It seeks the least cost with no budget named, so its answer is the end of a descent, whatever the seed."""
    origin: Floats | None = None
    """A point that the search must not fall behind."""

    @classmethod
    def choose(
        cls,
        problem: SizingProblem,
        aim: Aim,
        optimizer: str | OptimizerFactory | None,
        evaluations: int | None,
        polish: bool,
        origin: Floats | None = None,
    ) -> "Route":
        """By the table above. What the user has not set gets its default."""
        scenario = problem.designs.scenario
        if optimizer is None:
            optimizer = "mopso" if aim.kind == "front" else "ma-bfpso"
        if isinstance(optimizer, str):
            OPTIMIZERS[optimizer]  # an unknown name is refused before any work
        has_a_start = polish and aim.kind == "one"
        pool = _seeding(problem, aim) if has_a_start and origin is None and starts_from_pool(scenario) else None
        descends = has_a_start and pool is None and designs_are_dear(scenario)
        patience = None
        settles = False
        if evaluations is None:
            budget = Budget.of(scenario, aim.objectives, aim.limits)
            evaluations = pool.default_evaluations if pool else budget.for_sizes(len(problem.designs.space))
            if polish and origin is None:
                patience = default_patience(scenario, aim.objectives, aim.limits)
                keeps_its_answer = scenario.spec.format == 1 and not descends
                settles = seeks_least_cost(aim.objectives, aim.limits) and not (pool or keeps_its_answer)
                evaluations *= 2 if settles and descends and budget.rough else 1  # each trial without is a descent
        return cls(problem, aim, optimizer, polish, evaluations, patience, pool, descends, settles, origin)

    def follow(self, seed: int, progress: Progress | None) -> Found:
        self.problem.watch_worst_starts()
        found = self._search(seed, progress)
        for _ in range(_MAX_ROUNDS):
            points = found.front.found.points if found.front else found.best.point[None]
            if is_stopping() or found.best.violation or not self.problem.learn_from(points):
                break
            found = self._search_again(found, seed, progress)
        return found

    def _search_again(self, found: Found, seed: int, progress: Progress | None) -> Found:
        """With one objective, a shorter search from the last one's end will do."""
        if self.aim.kind != "one":
            return self._search(seed, progress)
        problem = self.problem
        before = found.best
        space = problem.designs.space
        evaluations = max(self.evaluations // _ROUNDS_TO_A_SEARCH, min(self.evaluations, 20 * (len(space) + 1)))
        start = self.polish and along_the_limits(problem, space, 2 * evaluations // 3, before.point, None)
        start = start or Start(before.point, problem(before.point[None]), 1)
        search = Search(problem, space, self.optimizer, max(evaluations, 2), seed, self.polish, start)
        return found._replace(best=after(before, on_the_edges(problem, search.run(progress), self.polish)))

    def _search(self, seed: int, progress: Progress | None) -> Found:
        problem = self.problem
        space = problem.designs.space
        budget = self.optimizer, self.evaluations, seed
        if self.aim.weights is not None:
            best, scale = search_weighted_sum(problem, space, self.aim.weights, *budget, self.polish, progress)
            return Found(best, scales=scale.table(self.aim.objectives, problem.signs))
        if self.aim.kind == "front":
            pareto = FrontSearch(problem, space, *budget).run(progress)
            return Found(
                pareto.at_compromise(), DesignFront(problem.designs, pareto, self.aim.objectives, problem.signs)
            )
        start = self._start(progress)
        best = Search(problem, space, *budget, self.polish, start, self.patience).run(progress)
        if isinstance(problem.designs, StagedSpace) and self.polish:
            best = self._stage_by_stage(problem.designs, best, seed)
        if self.settles and not is_stopping():
            best = self._settled(start, best)
        if self.pool is None:
            return Found(on_the_edges(problem, best, self.polish))
        best, pooling = self.pool.settle(best)
        if pooling.obstacle or not pooling.start_kept:
            best = on_the_edges(problem, best, self.polish, self.pool.searches_each_size)
        return Found(best, pooling=pooling)

    def _settled(self, start: Start | None, found: SearchResult) -> SearchResult:
        """The start, if it ties with what was found. Else the end of a descent from that."""
        if start and start.stake and start.score.objectives[0, 0] <= found.objective + _TIE * start.stake:
            return replace(found, point=start.point, objective=float(start.score.objectives[0, 0]))
        designs = self.problem.designs
        left = self.evaluations - found.evaluations
        end = descend(self.problem, designs.space, left, found.point, None, designs.hints, _REACH_AGAIN)
        if end is None:
            return found
        if (objective := float(end.score.objectives[0, 0])) < found.objective:
            found = replace(found, point=end.point, objective=objective)
        evaluations = found.evaluations + end.evaluations
        history = np.vstack([found.history, [evaluations, found.objective, found.violation]])
        polish_evaluations = found.polish_evaluations + end.evaluations
        return replace(found, evaluations=evaluations, history=history, polish_evaluations=polish_evaluations)

    def _stage_by_stage(self, designs: StagedSpace, best: SearchResult, seed: int) -> SearchResult:
        """Search each stage's sizes by themselves. That finds what is better built later, together with its line."""
        space = designs.space
        stages = np.array_split(np.arange(len(space)), len(designs.scenario.spec.economics.stages))
        evaluations = self.evaluations // (_ROUNDS_TO_A_SEARCH * len(stages))
        for free in reversed(stages) if evaluations > 1 and not is_stopping() else ():
            is_free = np.isin(np.arange(len(space)), free)
            point = designs.rising(best.point)
            lower, upper = (np.where(is_free, edge, point) for edge in (space.lower, space.upper))
            start = Start(point, Scores.of([best.objective], best.violation), 0)
            search = Search(
                self.problem, SearchSpace(lower, upper, space.unit), self.optimizer, evaluations, seed, True, start
            )
            best = after(best, search.run())
        return best

    def _start(self, progress: Progress | None) -> Start | None:
        if self.pool:
            return self.pool.start(self.evaluations, progress)
        problem = self.problem
        given = None if self.origin is None else Start(self.origin, problem(self.origin[None]), 1)
        tell = progress and (lambda done, _: progress(done, self.evaluations))
        found = None
        if self.polish and (problem.watches_starts or (given and problem.limits)):
            found = along_the_limits(problem, problem.designs.space, 2 * self.evaluations // 3, self.origin, tell)
        elif self.descends:
            found = self._descent(tell)
        if given and found:
            return (found if found.score.beat(given.score)[0] else given)._replace(evaluations=found.evaluations + 1)
        return found or given

    def _descent(self, progress: Progress | None) -> Start | None:
        """A descent stalls in the fold along a limit, and the level method among ripples. So with limits both try."""
        problem = self.problem
        designs = problem.designs
        exact = sized_behind_one_meter(designs) if self.settles and problem.is_of_the_given_year else None
        origin, reach = (self.origin, WIDE) if exact is None else (exact, 0.0)
        evaluations = int(self.evaluations * (_TO_SETTLE if self.settles else 0.5))
        found = descend(problem, designs.space, evaluations, origin, progress, designs.hints, reach)
        if found is None or not problem.limits or is_stopping():
            return found
        left = 2 * self.evaluations // 3 - found.evaluations
        if (other := along_the_limits(problem, designs.space, left, None, None)) is None:
            return found
        best = other if other.score.beat(found.score)[0] else found
        return best._replace(evaluations=found.evaluations + other.evaluations)


def after(first: SearchResult, second: SearchResult) -> SearchResult:
    """The second search, with the evaluations and the history of both."""
    return replace(
        second,
        evaluations=first.evaluations + second.evaluations,
        history=np.vstack([first.history, second.history + np.array([first.evaluations, 0, 0])]),
        start_evaluations=first.start_evaluations,
        start_objective=first.start_objective,
    )


def _seeding(problem: SizingProblem, aim: Aim) -> Seeding:
    obstacle = None
    if not seeks_least_cost(aim.objectives, aim.limits):
        obstacle = f"the limit {aim.limits[0]}" if aim.limits else f"the objective {aim.objectives[0]}"
    elif not problem.is_of_the_given_year:
        obstacle = "the multi-state model" if problem.multi_state else "the drawn years"
    budget = Budget.of(problem.designs.scenario, aim.objectives, aim.limits)
    seeding = Seeding(problem.designs, problem, budget, obstacle)
    seeding.check(lambda point: float(problem.accounts(point[None])[0].annual_cost.sum()))
    return seeding
