"""The start of a community's search, which no seed changes, and the design that stands for all that tie with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....environment.arrays import Floats
from ....environment.notices import Notice, caution, with_cure
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....strategies.optimizers import Scores, Search, SearchResult
from ....strategies.optimizers.base import Objective
from ....strategies.optimizers.descent import Start, descend
from ....strategies.optimizers.search import POLISH_SHARE
from ..sizing.budget import Budget
from ..sizing.design_space import DesignSpace
from .blends import Blends
from .cheapest import TIE, PooledSizing
from .poolable import FEW_MEMBERS, agree, why_not_pooled, why_not_sized_as_one
from .position import Community

_FEW_SIZES = 40
"""Up to so many dear sizes are also searched one by one, by default."""
_TO_CONFIRM = 30
"""The designs that the optimiser and the polish get to try around a community's start."""
_SIZES_TO_CONFIRM = 1200
_MIN_TO_CONFIRM = 4
"""Among hundreds of sizes a blind try finds nothing, so there are fewer: so many sizes in all, and so many designs."""
_TIES = f"Designs within {100 * TIE:g} % of each other count as tied."


@dataclass(frozen=True)
class Pooling:
    """How a community's sizes were found."""

    obstacle: str | None
    """Why one pooled position does not give the answer. `None` if it does."""
    dials: int
    """How many blending weights set all the sizes at the start, if it does not. The JSON has this name."""
    evaluations_for_each_size: int | None
    """The budget with which the sizes would also have been searched one by one, if they were not."""
    start_kept: bool
    """The design is the start, which is the same from any seed."""

    @property
    def ties(self) -> str:
        """How ties were broken."""
        if not self.start_kept:
            done = "Assets that are worth exactly the same are shared out by yearly load, but another"
            return f"The search improved on its start. {'Another' if self.obstacle else done} seed may build otherwise."
        if self.obstacle:
            return f"{_TIES} Of those, this is the search's start, which is the same from any seed."
        return (
            f"{_TIES} Of those, this one shares each kind of asset by the members' yearly load, and departs from that "
            "only where one earns more than another. It is the same from any seed."
        )

    @property
    def notices(self) -> list[Notice]:
        if self.evaluations_for_each_size is None:
            return []
        return [
            caution(
                "search.not-pooled",
                with_cure(
                    f"The members cannot be sized as one pool, because of {self.obstacle}. "
                    f"So {self.dials} numbers were "
                    "searched, which blend what the pool would build, what each would build alone, and shares by load. "
                    "The costs are real, but a cheaper design may exist.",
                    f"--evaluations {self.evaluations_for_each_size} also searches each size by itself.",
                    f"With {self.evaluations_for_each_size} designs to try, each size is also searched by itself.",
                ),
            )
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"holds": not self.obstacle, "obstacle": self.obstacle, "dials": self.dials, "ties": self.ties}


def starts_from_pool(scenario: Scenario) -> bool:
    """Many microgrids whose assets bid, as by default in format 2, or a few that pool."""
    count = len(scenario.sites)
    if count < 2 or scenario.spec.market.bids != "assets":
        return False
    return count > FEW_MEMBERS or why_not_pooled(scenario, searched=True) is None


def sized_behind_one_meter(designs: DesignSpace) -> Floats | None:
    """The cheapest point of a single microgrid, if it is a pool of one. Its plan then gives exact gradients."""
    scenario = designs.scenario
    if len(scenario.sites) > 1 or why_not_sized_as_one(scenario):
        return None
    sizing = PooledSizing(Community(scenario), [0])
    design = designs.design(designs.space.lower)
    design[sizing.rows] = sizing.cheapest()
    return designs.point_of(design)


class Seeding:
    """For a scenario that `starts_from_pool`. `obstacle` is what the search's aim puts in the way of pooling."""

    def __init__(self, designs: DesignSpace, objective: Objective, budget: Budget, obstacle: str | None) -> None:
        self._designs = designs
        self._objective = objective
        self._budget = budget
        self._community = Community(scenario := designs.scenario)
        self._sizing = PooledSizing(self._community, range(len(scenario.sites)))
        self._obstacle = obstacle or why_not_sized_as_one(scenario)
        self._few = len(scenario.sites) <= FEW_MEMBERS
        self.pooled = self._point_of(self._sizing.evenest())
        """What the pool would build."""
        self._first = Start(self.pooled, Scores.of([np.inf]), 0)
        self.searches_each_size = True

    def check(self, annual_cost: Callable[[Floats], float]) -> None:
        """The engines have the last word on whether pooling holds."""
        if not self._obstacle:
            design = self._designs.design(self.pooled)
            parts = self._sizing.bill(design[self._sizing.rows]), self._community.asset_costs(design).sum()
            self._obstacle = agree(annual_cost(self.pooled), *parts)

    @property
    def default_evaluations(self) -> int:
        sizes = len(self._designs.space)
        if not self._obstacle and not self._few:
            return min(max(_SIZES_TO_CONFIRM // sizes, _MIN_TO_CONFIRM), _TO_CONFIRM)
        if sizes <= _FEW_SIZES or not (self._budget.dear and self._by_blends):
            return self._budget.for_sizes(sizes)
        return self._budget.for_sizes(len(self._blends.space)) + _TO_CONFIRM

    def start(self, evaluations: int, progress: Progress | None) -> Start | None:
        """It leaves some of the `evaluations` to the optimiser."""
        space = self._designs.space
        used = 0

        def counted(points: Floats) -> Scores:
            nonlocal used
            if progress:
                progress(used, evaluations)
            used += len(points)
            return self._objective(points)

        self.searches_each_size = (
            self._few
            or bool(self._obstacle and not self._by_blends)
            or evaluations >= self._budget.for_sizes(len(space))
        )
        room = (
            evaluations // 2
            if self.searches_each_size
            else max(int(evaluations * (1 - POLISH_SHARE)) - _TO_CONFIRM, evaluations // 2)
        )
        if room < 1:
            return None
        best = self._first = Start(self.pooled, counted(self.pooled[None]), 1)
        if self._by_blends:
            best = _better(best, self._search_blends(counted, room // (1 + self.searches_each_size) - used))
        if self.searches_each_size and (self._obstacle or self._few):
            best = _better(best, descend(counted, space, room - used, best.point, hints=self._designs.hints))
        if self._obstacle:
            self._first = best
        return best._replace(evaluations=used)

    def settle(self, found: SearchResult) -> tuple[SearchResult, Pooling]:
        """The start, if it ties with what was found."""
        to_beat = Scores.of([found.objective + TIE * abs(found.objective)], found.violation)
        point, score, *_ = self._first
        if not (kept := not to_beat.beat(score)[0]) and not self._obstacle:
            point = self._point_of(self._sizing.evened(self._designs.design(found.point)[self._sizing.rows]))
            score = self._objective(point[None])
        if not to_beat.beat(score)[0]:
            objective = float(score.objectives[0, 0])
            violation = float(score.violation[0])
            found = replace(found, point=point, objective=objective, violation=violation)
        blends = len(self._blends.space) if self._by_blends else 0
        more = self._budget.for_sizes(len(self._designs.space)) if blends and not self.searches_each_size else None
        return found, Pooling(self._obstacle, blends, more, kept)

    @property
    def _by_blends(self) -> bool:
        return bool(self._obstacle) and not self._few and len(self._blends.space) < len(self._designs.space)

    @cached_property
    def _blends(self) -> Blends:
        return Blends(self._designs, self._community, self.pooled)

    def _search_blends(self, objective: Objective, evaluations: int) -> Start | None:
        """Down the gradient. Where the cost is rough, a lattice whose seed is fixed goes on from there."""
        blends = self._blends

        def by_weights(settings: Floats) -> Scores:
            return objective(blends.points(settings))

        if (left := evaluations - len(blends.guesses)) < 0:
            return None
        scores = by_weights(blends.guesses)
        best = Start(blends.guesses[scores.best()], scores[[scores.best()]], 0)
        descent = descend(
            by_weights, blends.space, left // 3 if self._budget.rough else left, best.point, None, blends.hints
        )
        best = _better(best, descent)
        left = left - (descent.evaluations if descent else 0)
        if left > 1 and (self._budget.rough or not descent):
            found = Search(by_weights, blends.space, "ma-bfpso", left, 0, True, best._replace(evaluations=0)).run()
            best = Start(found.point, Scores.of([found.objective], found.violation), 0)
        return best._replace(point=blends.points(best.point[None])[0])

    def _point_of(self, sizes: Floats) -> Floats:
        design = self._designs.design(self._designs.space.lower)
        design[self._sizing.rows] = sizes
        return self._designs.space.snap(self._designs.point_of(design))


def _better(known: Start, other: Start | None) -> Start:
    return other if other and other.score.beat(known.score)[0] else known
