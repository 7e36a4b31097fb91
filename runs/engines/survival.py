"""Outages from many starting times at once. A lane is one start, and joins the ordinary hour when its time comes."""

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats
from ...environment.compiled import LANES
from .group import Group


def steps_survived(
    group: Group, sizes: Floats, starts: NDArray[np.intp], stored: Floats, fuel: Floats, most: int
) -> NDArray[np.intp]:
    """Whole steps until load is first unserved, `most` at most, as `[microgrid of the group, start]`.

    There are at most `LANES` starts, rising. `stored` (above the reserve) and `fuel` are `[microgrid, start]`.
    An outage that passes the end of the horizon goes on at its start.
    """
    plants, pool = group.built(np.repeat(sizes[..., None], LANES, axis=2))
    pool.clearing["lanes"] = LANES
    rows, count = group.market.microgrids, len(starts)
    unserved, charge, fuel_left = plants["unserved_steps"][:, :count], plants["stored"], plants["fuel_left"]
    lasted = np.zeros(unserved.shape, np.intp)
    running, lane = np.zeros(unserved.shape, bool), 0
    for step in range(starts[0], starts[-1] + most):
        if lane < count and step == starts[lane]:
            charge[:, lane], fuel_left[:, lane] = stored[rows, lane], fuel[rows, lane]
            unserved[:, lane], running[:, lane] = 0.0, True
            lane += 1
        here = step % len(group.conditions)
        group.advance(plants, pool, slice(here, here + 1), False)
        running &= unserved == 0
        lasted += running
        if lane == count and not running.any():
            break
    return np.minimum(lasted, most)
