"""Demand charges: the monthly caps on import at which one battery's plan costs least (Benders decomposition).

A month's cost is convex in its cap and in the charge at its two ends. Each plan gives a plane below that cost for every
month, and the lowest point above all planes gives the next caps, until the two meet.
"""

import math

from ....environment.arrays import Records
from ....environment.compiled import inline, kernel
from ....environment.components.battery import BatteryTraits
from .cuts import Cuts, add_range, solve
from .recursion import Outlook, Work, plan_under_caps

MOST_PLANS = 60
_TOLERANCE = 1e-10


def new_cuts(months: int) -> Cuts:
    """Each month has three variables: its cap, the charge as it begins, and its cost."""
    return Cuts.new(3 * months, (6 + MOST_PLANS) * months)


@kernel
def plan_with_best_caps(outlook: Outlook, battery: BatteryTraits, months: Records, work: Work, cuts: Cuts) -> bool:
    """Like `plan_under_caps`, with each cap chosen from the month's `least` to its `most`."""
    rows, lowest, is_best = 0, math.inf, True
    for _ in range(MOST_PLANS):
        if not plan_under_caps(outlook, battery, months, work):
            return False
        cost = scale = 0.0
        for month in months:
            cost += month.cost + month.charge * month.cap
            scale += abs(month.cost) + month.charge * month.most
        is_best = cost <= lowest
        if is_best:
            lowest = cost
            for month in months:
                month.best = month.cap
        rows = _add_planes(cuts, rows or _open(cuts, months, battery), months)
        solve(cuts, rows, 0.01 * _TOLERANCE * scale / len(months))
        bound = 0.0
        for number, month in enumerate(months):
            month.cap = min(max(cuts.point[3 * number], month.least), month.most)
            bound += month.charge * month.cap + cuts.point[3 * number + 2]
        if lowest - bound <= _TOLERANCE * scale:
            break
    for month in months:
        month.cap = month.best
    return is_best or plan_under_caps(outlook, battery, months, work)


@inline
def _open(cuts: Cuts, months: Records, battery: BatteryTraits) -> int:
    rows = 0
    for number, month in enumerate(months):
        later = months[number + 1].value if number + 1 < len(months) else 0.0
        reach = abs(month.slope) * (month.most - month.least) + (abs(month.value) + abs(later)) * battery.usable
        emptiest, fullest = (0.0, battery.usable * battery.retention) if number else (month.stored, month.stored)
        rows = add_range(cuts, rows, 3 * number, month.charge, month.least, month.most)
        rows = add_range(cuts, rows, 3 * number + 1, 0.0, emptiest, fullest)
        rows = add_range(cuts, rows, 3 * number + 2, 1.0, month.cost - 2 * reach - 1, 1e300)
    return rows


@inline
def _add_planes(cuts: Cuts, rows: int, months: Records) -> int:
    for number, month in enumerate(months):
        last = number + 1 == len(months)
        value, stored = (0.0, 0.0) if last else (months[number + 1].value, months[number + 1].stored)
        variables, factors = cuts.variables[rows + number], cuts.factors[rows + number]
        variables[0], variables[1], variables[2] = 3 * number, 3 * number + 1, 3 * number + 2
        variables[3] = 0 if last else 3 * number + 4
        factors[0], factors[1], factors[2], factors[3] = -month.slope, month.value, 1.0, -value
        cuts.bounds[rows + number] = month.cost - month.slope * month.cap + month.value * month.stored - value * stored
    return rows + len(months)
