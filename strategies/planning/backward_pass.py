"""One battery's exact plan against an outlook, by dynamic programming, with no solver.

The least cost of the steps to come is convex and piecewise linear in the charge, so its slope, the storage value, is a
short list of tranches: each a value, and the stored kWh up to which it holds. The values fall. Going backward, each
step merges the segments of its own cost curve into that list, and cuts off what lies beyond empty and full. Going
forward, the battery then follows those values. The values at the two cuts also give the dual solution: see `duals.py`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import TINY, inline, kernel, record_type
from ...environment.components.battery import BatteryTraits, headroom, operate
from ..dispatch.storage_value import TRANCHE, Store, best_flow
from .outlook import Outlook, set_curve_ends

MAX_TRANCHES = 256
"""Beyond this many, the two nearest in value become one. Only storage for weeks on spot prices gets there."""
TRANCHES_PER_STEP = 6
"""The room that a plan is first given. It gets more if that runs out."""

VALUE_RANGE = record_type(scalars="when_full when_empty")
"""The storage value as a step begins. The first step begins with a known charge, so there the two are the same."""


class Flows(NamedTuple):
    """What a store can take and give in a step, its two efficiencies, and what giving a kWh costs it."""

    max_charge_kwh: float
    max_discharge_kwh: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float


class Work(NamedTuple):
    """A plan, and the memory that it is made in. The first three are those of a `StoragePlan`."""

    flow_kwh: Floats
    rows: NDArray[np.int64]
    tranches: Records
    value_ranges: Records
    values: Floats
    up_to_kwh: Floats
    """With `values`, the list of the step that the backward pass has reached."""
    curve_ends: Floats
    """Of that step's cost curve."""

    @classmethod
    def new(cls, steps: int, levels: int, tranches: int) -> "Work":
        values, up_to_kwh, curve_ends = np.empty((3, MAX_TRANCHES + 2 * levels + 2))
        return cls(
            flow_kwh=np.zeros(steps),
            rows=np.zeros(steps + 1, np.int64),
            tranches=np.empty(tranches, TRANCHE),
            value_ranges=np.empty(steps, VALUE_RANGE),
            values=values,
            up_to_kwh=up_to_kwh,
            curve_ends=curve_ends,
        )

    @property
    def has_all_tranches(self) -> bool:
        return bool(self.rows[0] <= len(self.tranches))

    def with_room(self) -> "Work":
        """For the tranches that the last pass found, and a few more."""
        return self._replace(tranches=np.empty(self.rows[0] + len(self.rows), TRANCHE))


def plan_under_caps(outlook: Outlook, battery: BatteryTraits, caps_kwh: Floats, work: Work) -> Work:
    """`work` filled in, or one with more room. `caps_kwh` is by window, and ends with that of the steps in none."""
    pass_backward(outlook, battery, caps_kwh, work, 0, len(outlook.prices), 0)
    if not work.has_all_tranches:
        return plan_under_caps(outlook, battery, caps_kwh, work.with_room())
    _pass_forward(outlook, battery, caps_kwh, work)
    return work


@kernel
def pass_backward(
    outlook: Outlook, battery: BatteryTraits, caps_kwh: Floats, work: Work, first: int, end: int, count: int
) -> int:
    """Take the list of `work`, of so many tranches, from the `end` of these steps to their `first`. Returns its count.

    It fills in their `value_ranges` and `rows`, and as many `tranches` as there is room for. With a count of 0 the
    horizon ends here, and what is left is worth nothing.
    """
    values = work.values
    up_to_kwh = work.up_to_kwh
    if not count:
        values[0] = 0.0
        up_to_kwh[0] = battery.usable
        count = 1
    flows = Flows(
        battery.power, battery.power, battery.charge_efficiency, battery.discharge_efficiency, battery.wear_per_kwh
    )
    for step in range(end - 1, first - 1, -1):
        keep_storage_value(work, step, count, battery.usable)
        set_curve_ends(outlook, step, float(caps_kwh[outlook.window[step]]), work.curve_ends)
        count, charged = merge_step(outlook.prices[step], work.curve_ends, flows, values, up_to_kwh, count)
        value_range = work.value_ranges[step]
        if step == 0:
            value_range.when_full = value_range.when_empty = _value_at(charged + battery.initial, work, count)
            break
        count = cut_list(values, up_to_kwh, count, charged, battery.usable * battery.retention)
        value_range.when_full = values[count - 1]
        value_range.when_empty = values[0]
        count = undo_self_discharge(values, up_to_kwh, count, battery.retention)
    return count


@inline
def keep_storage_value(work: Work, step: int, count: int, usable_kwh: float) -> None:
    """Keep the list as the value of what is stored at this step's end, if there is room."""
    first = work.rows[step + 1]
    work.rows[step] = first + count
    if first + count > len(work.tranches):
        return
    for row in range(count):
        work.tranches[first + row].value = work.values[row]
        work.tranches[first + row].up_to = work.up_to_kwh[row] * (1 / usable_kwh)
    work.tranches[first + count - 1].up_to = 1.0


@inline
def undo_self_discharge(values: Floats, up_to_kwh: Floats, count: int, retention: float) -> int:
    """From the start of a step to the end of the one before. Returns the count of tranches."""
    for row in range(count if retention < 1 else 0):
        values[row] *= retention
        up_to_kwh[row] /= retention
    while count > MAX_TRANCHES:
        count = _join_nearest(values, up_to_kwh, count)
    return count


@inline
def merge_step(
    prices: Floats, ends: Floats, flows: Flows, values: Floats, up_to_kwh: Floats, count: int
) -> tuple[int, float]:
    """A kWh more in store saves charging one, or allows discharging one. Returns the count, and the most charged."""
    low = -flows.max_discharge_kwh
    charged = 0.0
    for level in range(len(prices)):
        high = min(ends[level], flows.max_charge_kwh)
        high = max(high, 0.0) if level == len(prices) - 1 else high
        if min(high, 0.0) > low:
            width = (min(high, 0.0) - low) * (1 / flows.discharge_efficiency)
            value = (prices[level] - flows.wear_per_kwh) * flows.discharge_efficiency
            count = _insert(value, width, values, up_to_kwh, count)
        if high > max(low, 0.0):
            width = (high - max(low, 0.0)) * flows.charge_efficiency
            count = _insert(prices[level] * (1 / flows.charge_efficiency), width, values, up_to_kwh, count)
            charged += width
        low = max(low, high)
        if low >= flows.max_charge_kwh:
            break
    return count, charged


@inline
def _insert(value: float, width: float, values: Floats, up_to_kwh: Floats, count: int) -> int:
    """The tranches that are worth less make way by its width. Returns the count."""
    place = count
    while place and values[place - 1] < value:
        values[place] = values[place - 1]
        up_to_kwh[place] = up_to_kwh[place - 1] + width
        place -= 1
    values[place] = value
    up_to_kwh[place] = (up_to_kwh[place - 1] if place else 0.0) + width
    return count + 1


@inline
def cut_list(values: Floats, up_to_kwh: Floats, count: int, dropped_kwh: float, kept_kwh: float) -> int:
    """Drop so much from the dear end, and keep so much of the rest. Equal values become one. Returns the count."""
    first = 0
    while first < count - 1 and up_to_kwh[first] <= dropped_kwh:
        first += 1
    left = 0
    value_before = math.inf
    for row in range(first, count):
        value = values[row]
        end_kwh = up_to_kwh[row] - dropped_kwh
        left += value != value_before
        values[left - 1] = value_before = value
        up_to_kwh[left - 1] = min(max(end_kwh, 0.0), kept_kwh)
        if end_kwh >= kept_kwh:
            break
    return left


@inline
def _value_at(stored_kwh: float, work: Work, count: int) -> float:
    """By the list of `work`."""
    row = 0
    while row < count - 1 and work.up_to_kwh[row] <= stored_kwh:
        row += 1
    return work.values[row]


@inline
def _join_nearest(values: Floats, up_to_kwh: Floats, count: int) -> int:
    """The two neighbours whose mean changes the value of a charge least. Returns the count."""
    nearest = 0
    least_error = math.inf
    mean = start_kwh = 0.0
    for row in range(count - 1):
        width = up_to_kwh[row] - start_kwh
        next_width = up_to_kwh[row + 1] - up_to_kwh[row]
        fall = values[row] - values[row + 1]
        error = fall * min(width, next_width)
        if error < least_error:
            nearest = row
            least_error = error
            mean = values[row] - fall * next_width / max(width + next_width, TINY)
        start_kwh = up_to_kwh[row]
    for row in range(nearest, count - 1):
        values[row] = values[row + 1]
        up_to_kwh[row] = up_to_kwh[row + 1]
    values[nearest] = mean
    return count - 1


@kernel
def _pass_forward(outlook: Outlook, battery: BatteryTraits, caps_kwh: Floats, work: Work) -> None:
    """In each step, the best flow along its cost curve."""
    usable, power, stored, charging, discharging, retention, wear = battery
    ends = work.curve_ends
    levels = outlook.prices.shape[1]
    for step in range(len(outlook.prices)):
        set_curve_ends(outlook, step, float(caps_kwh[outlook.window[step]]), ends)
        max_charge, max_discharge = headroom(stored, usable, power, charging, discharging)
        max_charge = min(max_charge, max(float(ends[levels - 1]), 0.0))
        store = Store(stored, usable, charging, discharging, max_charge, max_discharge, wear, math.inf, -math.inf)
        storage_value = work.tranches[work.rows[step + 1] : work.rows[step]]
        flow = best_flow(outlook.preferred_kwh[step], outlook.prices[step], ends, levels, storage_value, store)
        work.flow_kwh[step] = flow
        stored = operate(flow, stored, usable, power, charging, discharging, retention)[2]
