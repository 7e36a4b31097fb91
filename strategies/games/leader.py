"""The leader's side of a Stackelberg game: the best terms within limits, where each trial is dear and a little noisy.

Terms are a point of the unit box, and a trial tells their loss and how much room each limit has left. The search
first scans the box, since a price that earns more at first may earn less later. One number is then refined by Brent's
methods: a root where a limit begins to bind, and a minimum where the best lies between two worse. Several numbers are
refined by COBYQA (Ragonneau 2022), and then by the same root, since COBYQA may end just beyond a limit.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...environment.arrays import Floats

_SCAN = 5
"""Points along one number, with both ends."""
_SCAN_PER_NUMBER = 4
_NEAR = 0.08
"""A point of the scan is left out if one that is known lies this near."""
_PROBE = 0.03
_EDGE_TOLERANCE = 2e-4
_VALLEY_TOLERANCE = 4e-3
_MAX_STEPS = 8
_MAX_STEPS_IN_VALLEY = 6
_STEPS_PER_NUMBER = 12


class Verdict(NamedTuple):
    """What some terms come to."""

    loss: float
    slack: Floats
    """For each limit, the room that is left. Below 0 the limit is broken."""

    @property
    def least_slack(self) -> float:
        return float(self.slack.min(initial=np.inf))

    @property
    def feasible(self) -> bool:
        return self.least_slack >= 0

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better: first the limits, and then the loss."""
        return float(np.maximum(-self.slack, 0.0).sum()), self.loss


Judge = Callable[[Floats], Verdict]


def expected_trials(numbers: int) -> int:
    """About as many as `search_terms` takes."""
    return {0: 1, 1: _SCAN + 5}.get(numbers, (_SCAN_PER_NUMBER + _STEPS_PER_NUMBER) * numbers)


def search_terms(judge: Judge, numbers: int, known: Sequence[Floats] = ()) -> None:
    """Let `judge` try points of so many numbers. It keeps the record, from which the caller takes the best.

    `known` are points that it has tried before, and can answer at no cost.
    """
    search = _Search(judge)
    for point in known:
        search.verdict(point)
    if numbers == 0:
        search.verdict(np.zeros(0))
    elif numbers == 1:
        search.along_one_number()
    else:
        search.among_several(numbers)


class _Feasible(Exception):
    """Ends a search for any terms that keep the limits."""


class _Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.tried: dict[tuple[float, ...], Verdict] = {}

    def verdict(self, point: Floats | Sequence[float]) -> Verdict:
        key = tuple(np.clip(point, 0.0, 1.0).round(12).tolist())
        if key not in self.tried:
            self.tried[key] = self.judge(np.array(key))
        return self.tried[key]

    @property
    def best(self) -> tuple[float, ...]:
        return min(self.tried, key=lambda point: self.tried[point].rank)

    def along_one_number(self) -> None:
        for share in np.linspace(0, 1, _SCAN):
            if share in (0, 1) or all(abs(share - known) > _NEAR for (known,) in self.tried):
                self.verdict([share])
        if not self.tried[self.best].feasible:
            with suppress(_Feasible):
                self._descend_into_valley(self._violation)
        self._close_in_on_edges()
        if self.tried[self.best].feasible:
            self._descend_into_valley(lambda share: self.verdict([share]).loss)
            self._close_in_on_edges()

    def _violation(self, share: float) -> float:
        verdict = self.verdict([share])
        if verdict.feasible:
            raise _Feasible
        return verdict.rank[0]

    def _close_in_on_edges(self) -> None:
        """Wherever a limit stands between two neighbours, and the one beyond it would be the best."""
        for pair in pairwise(sorted(self.tried)):
            outside, inside = sorted(pair, key=lambda point: self.tried[point].feasible)
            if self.tried[inside].feasible and self._tempts(outside):
                self._close_in_on_edge(inside, outside)

    def _tempts(self, point: tuple[float, ...]) -> bool:
        verdict = self.tried[point]
        return not verdict.feasible and verdict.loss < self.tried[self.best].loss

    def _close_in_on_edge(self, inside: tuple[float, ...], outside: tuple[float, ...]) -> None:
        """It aims at a narrow band just inside the limit, and any point in that band counts as the root."""
        from scipy.optimize import brentq

        way = np.subtract(outside, inside)
        tolerance = _EDGE_TOLERANCE / np.abs(way).max()
        band = tolerance * (self.tried[inside].least_slack - self.tried[outside].least_slack)

        def off_the_band(share: float) -> float:
            slack = self.verdict(inside + share * way).least_slack
            return 0.0 if 0 <= slack <= band else slack - band / 2

        if tolerance < 1:
            brentq(off_the_band, 0.0, 1.0, xtol=tolerance, maxiter=_MAX_STEPS, disp=False)

    def _descend_into_valley(self, height: Callable[[float], float]) -> None:
        """From the best point, if both its neighbours are higher. At an end of the range, a probe looks inside."""
        from scipy.optimize import minimize_scalar

        if self.best in ((0.0,), (1.0,)):
            height(abs(self.best[0] - _PROBE))
        (middle,) = self.best
        below = [share for (share,) in self.tried if share < middle]
        above = [share for (share,) in self.tried if share > middle]
        if below and above and height(middle) < min(height(max(below)), height(min(above))):
            # SciPy's tolerance is relative, so the search runs from 1 to 2.
            bracket = (1 + max(below), 1 + middle, 1 + min(above))
            options = {"xtol": _VALLEY_TOLERANCE, "maxiter": _MAX_STEPS_IN_VALLEY}
            minimize_scalar(lambda shifted: height(shifted - 1), bracket, method="brent", options=options)

    def among_several(self, numbers: int) -> None:
        from scipy.optimize import NonlinearConstraint, minimize
        from scipy.stats import qmc

        for point in (*qmc.Halton(numbers, scramble=False).random(_SCAN_PER_NUMBER * numbers - 1), np.ones(numbers)):
            self.verdict(point)
        losses = [each.loss for each in self.tried.values() if np.isfinite(each.loss)]
        loss_scale = np.ptp(losses or [0.0]) or 1.0
        slack_scale = np.ptp([each.slack for each in self.tried.values()], axis=0)
        slack_scale[slack_scale == 0] = 1.0
        limits = NonlinearConstraint(lambda point: self.verdict(point).slack / slack_scale, 0.0, np.inf)
        minimize(
            lambda point: self.verdict(point).loss / loss_scale,
            np.array(self.best),
            method="COBYQA",
            bounds=[(0.0, 1.0)] * numbers,
            constraints=[limits] if len(slack_scale) else [],
            options={
                "maxfev": _STEPS_PER_NUMBER * numbers,
                "initial_tr_radius": 0.2,
                "final_tr_radius": _VALLEY_TOLERANCE,
            },
        )
        inside = self.best
        tempting = [point for point in self.tried if self._tempts(point)]
        if self.tried[inside].feasible and tempting:
            self._close_in_on_edge(inside, min(tempting, key=lambda point: self._loss_at_edge(inside, point)))

    def _loss_at_edge(self, inside: tuple[float, ...], outside: tuple[float, ...]) -> float:
        """If all were linear between the two."""
        near = self.tried[inside]
        far = self.tried[outside]
        share = near.least_slack / (near.least_slack - far.least_slack)
        return near.loss + share * (far.loss - near.loss)
