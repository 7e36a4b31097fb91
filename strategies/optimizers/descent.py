"""A descent along slopes, for objectives that are nearly convex and dear to evaluate. It gives a search its start."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...environment.arrays import Floats
from .base import Objective, SearchSpace

_STEP = 2e-3
"""Of the differences that stand for slopes, as a share of a variable's value, or of a tenth of its range."""
_STALL, _PATIENCE = 2e-5, 4


class _Done(Exception):
    pass


def descend(
    objective: Objective, space: SearchSpace, evaluations: int, spent: Callable[[int], None] = lambda count: None
) -> tuple[Floats, int]:
    """A good point by the first objective, with no regard for whole units or limits, and the evaluations used.

    It is L-BFGS-B, with each slope from one batch. It ends when several steps together have gained next to nothing.
    """
    from scipy.optimize import minimize

    free, width = np.flatnonzero(space.width > 0), space.width[space.width > 0]
    best, lows, used, scale = space.lower + 0.25 * space.width, [np.inf], 0, 0.0

    def value_and_slope(shares: Floats) -> tuple[float, Floats]:
        nonlocal best, used, scale
        if used + len(free) + 1 > evaluations:
            raise _Done
        steps = _STEP * np.maximum(shares, 0.1)
        steps = np.where(shares + steps > 1, -steps, steps)
        points = np.tile(space.lower, (len(free) + 1, 1))
        points[:, free] += (shares + np.vstack([np.zeros(len(free)), np.diag(steps)])) * width
        values = objective(points).objectives[:, 0]
        used += len(points)
        spent(used)
        if not np.isfinite(values).all():
            raise _Done
        best = points[0] if values[0] < lows[-1] else best
        lows.append(min(values[0], lows[-1]))
        if len(lows) > _PATIENCE + 2 and lows[-1 - _PATIENCE] - lows[-1] <= _STALL * abs(lows[-1]):
            raise _Done
        slope = (values[1:] - values[0]) / steps
        scale = scale or 4 * float(np.linalg.norm(slope)) or 1.0
        return values[0] / scale, slope / scale

    with suppress(_Done):
        if len(free):
            start, options = np.full(len(free), 0.25), {"ftol": 0.0, "gtol": 0.0, "maxcor": 20}
            minimize(value_and_slope, start, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * len(free), options=options)
    return best, used
