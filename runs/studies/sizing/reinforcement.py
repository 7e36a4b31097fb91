"""The DNO's assets for microgrids whose sizes are given.

Cuts fall smoothly as the grid grows, and most parts of a grid need nothing. So each part is tried by itself along its
whole range, in turn, until none moves. Where two parts lie behind each other neither pays alone, so the turns start
from the largest grid that is allowed, and take away.
"""

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.accounts import Accounts
from ....environment.economics.metrics import METRICS
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ...engines import evaluator_for
from .design_space import DesignSpace

_MAX_TURNS = 4
_PRECISION = 2e-3
"""Of a size, as a share of its range."""
_NEXT_TO_NOTHING_KWH = 1e-3


def cheapest_grid(scenario: Scenario, seed: int, progress: Progress | None) -> Scenario:
    """With the grid of the least `social_cost`."""
    from scipy.optimize import minimize_scalar

    grids = _Grids(scenario, seed, progress)
    point = grids.space.snap(grids.space.upper)
    for _ in range(_MAX_TURNS if len(point) > 1 else 1):
        before = point
        for part, (low, high) in enumerate(zip(grids.space.lower, grids.space.upper, strict=True)):

            def cost(kw: float, point: Floats = point, part: int = part) -> float:
                return grids.total("social_cost", _with(point, part, kw))

            precision = _PRECISION * (high - low)
            found = minimize_scalar(cost, bounds=(low, high), method="bounded", options={"xatol": precision or 1.0})
            tried = [low, point[part], *grids.whole_sizes_near(part, float(found.x))]  # pyright: ignore
            point = _with(point, part, min(tried, key=cost))
        if np.allclose(point, before, rtol=0, atol=2 * _PRECISION * grids.space.width):
            break
    return grids.built(point)


def least_grid_without_cuts(scenario: Scenario, seed: int, progress: Progress | None) -> Scenario:
    """With the least grid on which no more is lost than on the largest that is allowed."""
    grids = _Grids(scenario, seed, progress)
    point = grids.space.snap(grids.space.upper)
    least_kwh = grids.lost_kwh(point) * (1 + 1e-9) + _NEXT_TO_NOTHING_KWH
    for part, (low, high) in enumerate(zip(grids.space.lower, point.copy(), strict=True)):
        if grids.lost_kwh(_with(point, part, low)) <= least_kwh:
            high = low
        while high - low > _PRECISION * grids.space.width[part]:
            middle = (low + high) / 2
            if grids.lost_kwh(_with(point, part, middle)) <= least_kwh:
                high = middle
            else:
                low = middle
        point = _with(point, part, max(grids.whole_sizes_near(part, high)))
    return grids.built(point)


class _Grids:
    """A point has the kW that are added to each part of the grid that has a maximum."""

    def __init__(self, scenario: Scenario, seed: int, progress: Progress | None) -> None:
        rows = [row for row, variable in enumerate(scenario.variables) if variable.of_dno and variable.searched]
        self._designs = DesignSpace(scenario, rows)
        self._evaluate = evaluator_for(scenario, seed)
        self._progress = progress
        self._known: dict[bytes, Accounts] = {}
        self.space = self._designs.space

    def total(self, metric: str, point: Floats) -> float:
        if point.tobytes() not in self._known:
            self._known[point.tobytes()] = self._evaluate(self._designs.sizes(point[None]))
            if self._progress:
                self._progress(len(self._known), len(self._known) + 10 * len(point))
        return float(METRICS[metric].total(self._known[point.tobytes()])[0])

    def lost_kwh(self, point: Floats) -> float:
        """In the year of the project that loses most."""
        self.total("social_cost", point)
        years = self._known[point.tobytes()].years
        return max(float((year.sums["curtailed_kwh"] + year.sums["unserved_kwh"]).sum()) for year in years)

    def whole_sizes_near(self, part: int, kw: float) -> list[float]:
        """Those on either side, if the part comes in units."""
        if not (unit := self.space.unit[part]):
            return [kw]
        near = (np.floor(kw / unit + 1e-9) * unit, np.ceil(kw / unit - 1e-9) * unit)
        return [float(self.space.snap(_with(self.space.lower, part, each))[part]) for each in near]

    def built(self, point: Floats) -> Scenario:
        return self._designs.built(point)


def _with(point: Floats, part: int, kw: float) -> Floats:
    changed = point.astype(float)
    changed[part] = kw
    return changed
