"""The last look at a search's design: each size is tried at zero, and one that is nearly at its maximum there."""

from dataclasses import replace

import numpy as np

from ....environment.arrays import Floats
from ....strategies.optimizers import Scores, SearchResult
from .problem import SizingProblem

CRUMB = 2e-3
"""Of a size's range."""
_WORTH_A_CRUMB = 1e-6
"""Of the objective. A crumb that gains less is not built."""


def on_the_edges(problem: SizingProblem, found: SearchResult, polish: bool, each_size: bool = True) -> SearchResult:
    """A search comes near 0 without reaching it, and may never see that a whole asset is better left out.

    Without `polish` only crumbs are tried, so that the design stays the optimiser's own. Without `each_size`, only
    crumbs and the optional sets are tried, and the crumbs all at once.
    """
    space = problem.designs.space
    point = found.point
    best = Scores.of([found.objective], found.violation)
    can_go = (space.lower == 0) & (point > 0)
    is_crumb = can_go & (point < CRUMB * space.width)
    is_nearly_full = (found.start_evaluations > 0) & (point < space.upper) & (space.upper - point < CRUMB * space.width)
    edges = np.where(is_nearly_full, space.upper, 0.0)

    def moved(places: list[int]) -> Floats:
        trial = point.copy()
        trial[places] = edges[places]
        return trial

    near = np.flatnonzero(is_crumb | is_nearly_full).tolist()
    for places in [[place] for place in near] if each_size else [near] * bool(near):
        score = problem(moved(places)[None])
        allowed = (
            _WORTH_A_CRUMB * abs(found.objective) if is_crumb[places].any() and np.isfinite(found.objective) else 0
        )
        if not best.beat(Scores.of(score.objectives - allowed, score.violation))[0]:
            point = moved(places)
            best = score

    edges[:] = 0.0
    sets = [[place for place in each if can_go[place]] for each in problem.designs.hints.optional]
    sets += [[place] for place in np.flatnonzero(can_go & each_size).tolist() if [place] not in sets]
    while polish and (sets := [places for places in sets if point[places].any()]):
        scores = problem(np.array([*map(moved, sets)]))
        sets = [sets[row] for row in scores.order() if scores[[row]].beat(best)[0]]
        if sets:
            point = moved(sets[0])
            best = scores[[scores.best()]]
    return replace(found, point=point, objective=float(best.objectives[0, 0]), violation=float(best.violation[0]))
