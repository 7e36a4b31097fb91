"""A walk to the bottom of a nearly convex function of few variables, each of whose values is dear.

It is BFGS within bounds, on finite differences. It is written out here, since SciPy's L-BFGS-B has no way to do the
three things that save values. The first model has each variable's own curvature, from a wide stencil, so small and
large sizes are alike to it. A step's length is found from values alone. And a variable that rests on a bound is left
out of the gradients until the next stencil.

A stencil also ends it: each variable is moved up and down by a share of its own value. So a size is right even where it
is too small to show in the total. Points and gradients are `[variable]`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats

WIDE = 0.4
_NEAR = 0.03
_NEAREST = 1e-3
_DIFFERENCE = 0.01
"""These four are shares of a variable's value."""
_SMALLEST = 1e-3
"""A variable counts as at least this share of its range."""
_MIN_LEFT = 0.15
_SHORTER = 0.3, 0.08
_LONGER = 2.5
_SLOW_STEPS = 2
_FAR_MORE = 8
_FEW = 4
"""With so few variables, gradients are cheap enough to follow for gains that do not count."""


class Surface(NamedTuple):
    """What is known of the function."""

    values: Callable[[Floats], Floats]
    """Of points `[point, variable]`."""
    tolerance: Callable[[float], float]
    """At a value, the gain that no longer counts."""
    likeness: Floats
    """`[variable, variable]`: a guess at how far one can stand in for the other, from 0 to 1."""


class Stencil(NamedTuple):
    """What a step down and a step up along each variable show."""

    gradient: Floats
    curvature: Floats
    gains: Floats
    rises: Floats
    """To the highest of the three points. Where the middle one is lowest, a convex function hides no more than this."""
    best_point: Floats
    best_value: float


class Walk:
    """`point` is always the best so far, so the function may end the walk by raising."""

    def __init__(self, surface: Surface, lower: Floats, upper: Floats, point: Floats) -> None:
        self._values = surface.values
        self._tolerance = surface.tolerance
        self._likeness = surface.likeness
        self._lower = lower
        self._upper = upper
        self._width = upper - lower
        self.point = np.clip(point, lower, upper)
        self.value = float(surface.values(self.point[None])[0])

    def approach(self, reach: float = WIDE, rival: float = np.inf) -> None:
        """Until two steps in a row gain nothing that counts, or it is clear that it will not get below `rival`.

        Where ripples or kinks stop it before that, it begins again from a narrower stencil.
        """
        while self._width.any() and reach > _NEAR:
            if self._follow(self._stencil(reach * np.maximum(self._scale, reach**2 * self._width)), rival):
                return
            reach /= 2

    def settle(self) -> None:
        """Until no variable gains by a move of its own. At a kink, the moves get ever shorter."""
        reach = _NEAR * (self._width > 0)
        while reach.any():
            steps = reach * self._scale
            stencil = self._stencil(steps)
            tolerance = self._tolerance(self.value)
            # A smaller gain counts too, if it shows that the best value lies well beyond the stencil. Among variables
            # that stand in for each other, the weightiest sets that bar.
            bars = np.where(self._likeness > 0, stencil.curvature * steps**2, 0.0).max(axis=1)
            counts = np.clip(bars, 1e-3 * tolerance, tolerance)
            if (stencil.gains > counts).any():
                self._follow(stencil)
                continue
            if stencil.gains.any() and np.count_nonzero(reach) <= _FEW:
                self._follow(stencil)
            elif stencil.gains.any():
                self._take_best_of(stencil)
            is_kink = (stencil.rises > 4 * tolerance) & (reach > _NEAREST)
            reach = np.where(is_kink, reach / 4, 0.0)

    @property
    def _scale(self) -> Floats:
        return np.maximum(np.abs(self.point), _SMALLEST * self._width)

    @property
    def _lowest_next(self) -> Floats:
        """A variable nears its lower bound by stages. Two that only pay together could not leave it again."""
        left = _MIN_LEFT * (self.point - self._lower)
        return self._lower + np.where(left > _SMALLEST * self._width, left, 0.0)

    def _follow(self, stencil: Stencil, rival: float = np.inf) -> bool:
        """BFGS from this stencil, whose best point stands if the first step is no better. False if it got stuck."""
        gradient = stencil.gradient
        hessian = self._first_model(stencil)
        moving = (np.diag(hessian) > 0) & ~self._rests(gradient)
        slow_steps = 0
        while True:
            point = self.point
            value = self.value
            step = self._newton_step(gradient, hessian, moving)
            promised = -float(gradient @ step) / 2
            self._go_along(step, gradient)
            self._take_best_of(stencil)
            gain = value - self.value
            slow_steps = slow_steps + 1 if gain <= self._tolerance(self.value) else 0
            if self.value - rival > _FAR_MORE * max(gain, promised):
                return True
            if not gain or slow_steps == _SLOW_STEPS:
                return promised <= _FAR_MORE * self._tolerance(self.value)
            before = gradient
            gradient = np.where(moving, self._gradient(moving, np.diag(hessian)), before)
            hessian = _updated(hessian, self.point - point, gradient - before)
            moving &= ~(self._rests(gradient) & (self.point == point))

    def _first_model(self, stencil: Stencil) -> Floats:
        """Where the stencil shows no curvature, a variable is given enough to keep its first step in proportion."""
        way_up = np.minimum(self._upper - self.point, np.maximum(2 * self._scale, 0.1 * self._width))
        way = np.where(stencil.gradient > 0, self.point - self._lower, way_up)
        needed = np.abs(stencil.gradient) / np.where(way > 0, way, np.inf)
        roots = np.sqrt(stencil.curvature)
        return self._likeness * np.outer(roots, roots) + np.diag(np.maximum(needed - stencil.curvature, 0.0))

    def _rests(self, gradient: Floats) -> NDArray[np.bool_]:
        return np.where(gradient > 0, self.point <= self._lower, self.point >= self._upper)

    def _newton_step(self, gradient: Floats, hessian: Floats, moving: NDArray[np.bool_]) -> Floats:
        """To the model's lowest point within the bounds, as a problem of least squares."""
        from scipy.optimize import lsq_linear

        step = np.zeros(len(gradient))
        if not gradient[moving].any():
            return step
        units = 1 / np.sqrt(np.diag(hessian)[moving])
        scaled = hessian[np.ix_(moving, moving)] * np.outer(units, units)
        factor = np.linalg.cholesky(scaled + 1e-9 * np.eye(len(units)))
        target = -np.linalg.solve(factor, gradient[moving] * units)
        units *= np.linalg.norm(target)
        bounds = [(edge - self.point)[moving] / units for edge in (self._lowest_next, self._upper)]
        step[moving] = lsq_linear(factor.T, target / np.linalg.norm(target), bounds, "bvls").x * units
        return step

    def _go_along(self, step: Floats, gradient: Floats) -> None:
        """The whole step, then longer ones for as long as the slope holds, or shorter ones if it fails."""
        if not step.any():
            return
        start = self.point
        value = self.value
        slope = float(gradient @ step)
        self._take_best((start + step)[None])
        if self.value > value + 0.2 * slope:
            self._take_best(start + np.outer(_SHORTER, step))
            return
        length = 1.0
        while self.value < value + 0.75 * length * slope < value:
            length *= _LONGER
            self._take_best(np.maximum(start + length * step, self._lowest_next)[None])

    def _gradient(self, moving: NDArray[np.bool_], curvature: Floats) -> Floats:
        """By a difference to one side, less what the model's curvature adds to that."""
        steps = np.minimum(_DIFFERENCE * self._scale, self._width / 2) * moving
        steps = np.where(self.point + steps > self._upper, -steps, steps)
        gradient = (self._values_beside(steps) - self.value) / np.where(moving, steps, 1.0)
        return gradient - np.clip(curvature * steps / 2, -np.abs(gradient), np.abs(gradient))

    def _stencil(self, steps: Floats) -> Stencil:
        down = np.maximum(-steps, self._lower - self.point)
        up = np.minimum(steps, self._upper - self.point)
        rises = self._values_beside(down, up) - self.value
        below, above = rises.reshape(2, -1)
        has_both = (down < 0) & (up > 0)
        span = np.where(up > down, up - down, 1.0)
        bend = above / np.where(has_both, up, 1.0) - below / np.where(has_both, down, 1.0)
        best_move = np.vstack([np.diag(down), np.diag(up)])[rises.argmin()]
        return Stencil(
            gradient=(above - below) / span,
            curvature=np.where(has_both, np.maximum(2 * bend / span, 0.0), 0.0),
            gains=np.maximum(-np.minimum(below, above), 0.0),
            rises=np.where(has_both, np.maximum(below, above), 0.0),
            best_point=self._within_bounds(self.point + best_move),
            best_value=self.value + rises.min(),
        )

    def _values_beside(self, *steps: Floats) -> Floats:
        """After each of these steps of one variable. A step of 0 is not tried."""
        moves = np.vstack([np.diag(each) for each in steps])
        tried = moves.any(axis=1)
        values = np.full(len(moves), self.value)
        if tried.any():
            values[tried] = self._values(self._within_bounds(self.point + moves[tried]))
        return values

    def _take_best(self, points: Floats) -> None:
        points = self._within_bounds(points)
        values = self._values(points)
        if values.min() < self.value:
            self.point = points[values.argmin()]
            self.value = float(values.min())

    def _take_best_of(self, stencil: Stencil) -> None:
        if stencil.best_value < self.value:
            self.point = stencil.best_point
            self.value = float(stencil.best_value)

    def _within_bounds(self, points: Floats) -> Floats:
        """What only rounding keeps from a bound is put on it."""
        hair = 1e-9 * self._width
        points = np.where(points < self._lower + hair, self._lower, points)
        return np.where(points > self._upper - hair, self._upper, points)


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps the model a bowl."""
    expected = hessian @ step
    bend = float(step @ expected)
    if bend <= 0:
        return hessian
    if step @ change < 0.2 * bend:
        share = 0.8 * bend / (bend - step @ change)
        change = share * change + (1 - share) * expected
    return hessian - np.outer(expected, expected) / bend + np.outer(change, change) / (step @ change)
