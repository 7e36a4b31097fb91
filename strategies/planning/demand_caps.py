"""Demand charges: the caps on import at which one battery's plan costs least (Benders decomposition).

A month's cost is convex in its caps and in the charge at its two ends. The duals of each backward pass give a plane
below that cost for every month, and the lowest point above all planes gives the next caps, until the two meet. The
variables are each month's cost and the charge as it begins, then the caps, and then what each demand charge costs.

Most caps end as low as the battery can keep them, so that is where the search starts. A month whose caps stay, and
which is handed the same storage value by the next, needs no further pass.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.billing.peaks import Peaks
from ...environment.compiling import inline, kernel, new_records, record_type
from ...environment.components.battery import BatteryTraits
from .backward_pass import Work, pass_backward
from .dual_simplex import SmallProgramme, add_range, solve
from .duals import cost_at_value, next_value, rent_of_capacity
from .expectation import Expectation
from .lowest_caps import lowest_caps_kwh
from .outlook import Outlook, set_curve_ends

MAX_PLANS = 80
_TOLERANCE = 1e-10
_WORTH_TELLING = 1e-6
"""Both are shares of the cost."""
_ROUNDING = 1e-13

_MONTH = record_type(scalars="cost value", integers="first end first_cap end_cap tranches is_stale")
"""A month's steps and caps, and what a pass finds of it.

A kWh that is stored as it begins has this `value`. Its `cost` is that if it begins empty, and sells what is left at the
next month's value. The storage value at its end has so many `tranches`. It `is_stale` if that or one of its caps has
changed since its last pass.
"""

_CAP = record_type(scalars="kwh gradient min_kwh max_kwh best_kwh")
"""The cap on a window's imports, and the cost's `gradient` in it. The last is infinite, for steps in no window."""


class _Memory(NamedTuple):
    """What the last passes had: the caps, and the storage value at each month's end. `charges` is scratch."""

    caps_kwh: Floats
    values: Floats
    up_to_kwh: Floats
    charges: Floats


def best_caps_kwh(
    expectation: Expectation, outlook: Outlook, month_starts: NDArray[np.intp], work: Work
) -> tuple[Floats, float]:
    """The caps by window, with a last one for the steps in none. `work` is scratch.

    Also returns what better caps might still save, which is 0 unless the plans run out before that is known.
    """
    peaks = expectation.peaks
    battery = expectation.battery
    months = new_records(_MONTH, len(month_starts))
    months["first"] = month_starts
    months["end"] = [*month_starts[1:], len(outlook.prices)]
    edges = np.searchsorted(peaks.month, np.arange(len(months) + 1))
    months["first_cap"] = edges[:-1]
    months["end_cap"] = edges[1:]
    months["is_stale"] = True

    caps = new_records(_CAP, len(peaks.month) + 1)
    limit_kwh = expectation.terms["import_limit_kwh"]
    caps["max_kwh"] = peaks.highest(np.minimum(battery.power - expectation.surplus_kwh, limit_kwh))
    caps["min_kwh"] = np.minimum(lowest_caps_kwh(expectation, outlook, months), caps["max_kwh"])
    caps["kwh"] = caps["min_kwh"]
    caps["kwh"][-1] = np.inf

    variables = 2 * len(months) + len(peaks.month) + peaks.charges
    rows = 2 * variables + len(peaks.slope) + MAX_PLANS * len(months)
    programme = SmallProgramme.new(variables, rows, 3 + np.diff(edges).max())
    memory = _Memory(
        caps_kwh=np.full(len(caps), np.inf),
        values=np.zeros((len(months), len(work.values))),
        up_to_kwh=np.zeros((len(months), len(work.values))),
        charges=np.empty(peaks.charges),
    )
    unproven_cost = _search(outlook, battery, months, caps, work, peaks, programme, memory, MAX_PLANS)
    return caps["best_kwh"].copy(), unproven_cost


@kernel
def _search(
    outlook: Outlook,
    battery: BatteryTraits,
    months: Records,
    caps: Records,
    work: Work,
    peaks: Peaks,
    programme: SmallProgramme,
    memory: _Memory,
    max_plans: int,
) -> float:
    """Set each cap's `best_kwh`, and return what is unproven."""
    rows = 0
    lowest = gap = math.inf
    scale = 0.0
    for _ in range(max_plans):
        _pass_stale_months(outlook, battery, months, caps, work, memory)
        _price_months(outlook, battery, months, caps, work)
        scale = _cost_of_caps(peaks, caps, memory.charges)
        cost = scale - months[0].value * battery.initial
        for month in months:
            cost += month.cost
            scale += abs(month.cost)
        if cost <= lowest:
            lowest = cost
            for cap in caps:
                cap.best_kwh = cap.kwh
        rows = _add_planes(programme, rows or _open(programme, months, caps, peaks, battery), months, caps)
        solve(programme, rows, 0.01 * _TOLERANCE * scale / len(months))
        gap = lowest - _move_caps(programme, len(months), caps, peaks)
        if gap <= _TOLERANCE * scale:
            break
    return gap if gap > _WORTH_TELLING * scale else 0.0


@inline
def _pass_stale_months(
    outlook: Outlook, battery: BatteryTraits, months: Records, caps: Records, work: Work, memory: _Memory
) -> None:
    """From the last. A battery forgets within days, so a change seldom reaches beyond the month before."""
    for number in range(len(months) - 1, -1, -1):
        month = months[number]
        for window in range(month.first_cap, month.end_cap):
            cap = caps[window]
            if abs(cap.kwh - memory.caps_kwh[window]) > _ROUNDING * cap.kwh:
                memory.caps_kwh[window] = cap.kwh
                month.is_stale = True
            cap.kwh = memory.caps_kwh[window]
        if not month.is_stale:
            continue
        month.is_stale = False
        _copy(memory.values[number], work.values, month.tranches)
        _copy(memory.up_to_kwh[number], work.up_to_kwh, month.tranches)
        count = pass_backward(outlook, battery, memory.caps_kwh, work, month.first, month.end, month.tranches)
        if number:
            before = months[number - 1]
            before.is_stale |= count != before.tranches
            before.is_stale |= _copy(work.values, memory.values[number - 1], count)
            before.is_stale |= _copy(work.up_to_kwh, memory.up_to_kwh[number - 1], count)
            before.tranches = count


@inline
def _copy(source: Floats, destination: Floats, count: int) -> bool:
    """Says whether that changed anything."""
    has_changed = False
    for row in range(count):
        has_changed |= destination[row] != source[row]
        destination[row] = source[row]
    return has_changed


@inline
def _price_months(outlook: Outlook, battery: BatteryTraits, months: Records, caps: Records, work: Work) -> None:
    """By duality a month costs what its steps do at the values of a stored kWh, less the rent of the capacity."""
    ends = work.curve_ends
    steps = len(outlook.prices)
    value = next_value(0.0, battery, work.value_ranges[0])
    for cap in caps:
        cap.gradient = 0.0
    for month in months:
        month.value = value
        month.cost = 0.0
        for step in range(month.first, month.end):
            cap = caps[outlook.window[step]]
            set_curve_ends(outlook, step, cap.kwh, ends)
            cost, gradient = cost_at_value(
                value, outlook.prices[step], ends, outlook.imports_from_kwh[step], cap.kwh, battery
            )
            later_value = next_value(value, battery, work.value_ranges[step + 1]) if step + 1 < steps else 0.0
            month.cost += cost - battery.usable * rent_of_capacity(value, later_value, battery)
            cap.gradient += gradient
            value = later_value


@inline
def _cost_of_caps(peaks: Peaks, caps: Records, charges: Floats) -> float:
    charges[:] = 0.0
    cost = 0.0
    for line in range(len(peaks.slope)):
        height = peaks.height[line] + peaks.slope[line] * caps[peaks.of_window[line]].kwh
        charges[peaks.charge[line]] = max(charges[peaks.charge[line]], height)
    for charge in charges:
        cost += charge
    return cost


@inline
def _move_caps(programme: SmallProgramme, months: int, caps: Records, peaks: Peaks) -> float:
    """Each cap goes as high as the charges at the lowest point pay for. Returns that point's cost."""
    first_charge = 2 * months + len(caps) - 1
    bound = 0.0
    for cap in caps[:-1]:
        cap.kwh = cap.max_kwh
    for line in range(len(peaks.slope)):
        cap = caps[peaks.of_window[line]]
        paid = programme.point[first_charge + peaks.charge[line]]
        cap.kwh = max(min(cap.kwh, (paid - peaks.height[line]) / peaks.slope[line]), cap.min_kwh)
    for variable in range(len(programme.point)):
        bound += programme.point[variable] if variable < months or variable >= first_charge else 0.0
    return bound


@inline
def _open(programme: SmallProgramme, months: Records, caps: Records, peaks: Peaks, battery: BatteryTraits) -> int:
    rows = 0
    count = len(months)
    first_charge = 2 * count + len(caps) - 1
    for number, month in enumerate(months):
        reach = (abs(month.value) + (abs(months[number + 1].value) if number + 1 < count else 0.0)) * battery.usable
        for window in range(month.first_cap, month.end_cap):
            cap = caps[window]
            reach += abs(cap.gradient) * (cap.max_kwh - cap.min_kwh)
            rows = add_range(programme, rows, 2 * count + window, 0.0, cap.min_kwh, cap.max_kwh)
        emptiest, fullest = (0.0, battery.usable * battery.retention) if number else (battery.initial, battery.initial)
        rows = add_range(programme, rows, number, 1.0, month.cost - 2 * reach - 1, 1e300)
        rows = add_range(programme, rows, count + number, 0.0, emptiest, fullest)
    for variable in range(first_charge, len(programme.point)):
        rows = add_range(programme, rows, variable, 1.0, 0.0, 1e300)
    for line in range(len(peaks.slope)):
        variables = programme.variables[rows + line]
        factors = programme.factors[rows + line]
        variables[0] = first_charge + peaks.charge[line]
        variables[1] = 2 * count + peaks.of_window[line]
        factors[0] = 1.0
        factors[1] = -peaks.slope[line]
        programme.bounds[rows + line] = peaks.height[line]
    return rows + len(peaks.slope)


@inline
def _add_planes(programme: SmallProgramme, rows: int, months: Records, caps: Records) -> int:
    count = len(months)
    for number, month in enumerate(months):
        last = number + 1 == count
        variables = programme.variables[rows + number]
        factors = programme.factors[rows + number]
        variables[0] = number
        variables[1] = count + number
        variables[2] = 0 if last else count + number + 1
        factors[0] = 1.0
        factors[1] = month.value
        factors[2] = 0.0 if last else -months[number + 1].value
        height = month.cost
        for window in range(month.first_cap, month.end_cap):
            term = 3 + window - month.first_cap
            variables[term] = 2 * count + window
            factors[term] = -caps[window].gradient
            height -= caps[window].gradient * caps[window].kwh
        programme.bounds[rows + number] = height
    return rows + count
