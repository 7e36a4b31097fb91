"""The cheapest times at which a car or a heat pump fills its store: a battery's backward pass, with a duty to meet.

The store must hold its duty's `least` at the end of each step, so the storage value is over what lies above that. Under
a demand charge, a search by golden sections finds how far each month's peak should rise for it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Record, Records
from ...environment.compiling import inline, kernel
from ...environment.components.flexible import FlexibleLoad, StoreTraits, flow_range, stored_after
from ..dispatch.golden import cheapest_by_month
from ..dispatch.storage_value import Store, best_flow
from .backward_pass import (
    TRANCHES_PER_STEP,
    Flows,
    Work,
    cut_list,
    keep_storage_value,
    merge_step,
    undo_self_discharge,
)
from .expectation import Expectation
from .non_convex import convex_around, search_the_charge
from .outlook import Outlook, set_curve_ends

_ROUNDS = 9
_NO_ROOM = 1e-9


def plan_load(load: FlexibleLoad, expectation: Expectation, outlook: Outlook, month_starts: NDArray[np.intp]) -> Floats:
    """What it takes in each step, or if negative gives. The expectation and the outlook are those without it."""
    duty = load.duty
    peaks = expectation.peaks
    terms = expectation.terms
    outlook = without_end(outlook)._replace(preferred_kwh=duty["at_once"].copy())
    if not outlook.is_convex:
        no_cap = np.full(len(duty), np.inf)
        flows_kwh = search_the_charge(outlook, duty, load.store, 0.0, no_cap)
        outlook = convex_around(outlook, flows_kwh, round_trip_of(load), no_cap)
    levels = outlook.prices.shape[1]
    surplus_kwh = expectation.surplus_kwh
    peaks_without = peaks.highest(-surplus_kwh)[:-1]

    def flows_under(rises: Floats) -> Floats:
        caps = np.append(np.maximum(peaks_without + rises[peaks.month], 0.0), np.inf)
        work = Work.new(len(duty), levels, TRANCHES_PER_STEP * len(duty))
        while not _plan(outlook, duty, load.store, caps, work):
            work = work.with_room()
        return work.flow_kwh

    def monthly_costs(rises: Floats) -> Floats:
        need = flows_under(rises) - surplus_kwh
        energy = np.add.reduceat(need * np.where(need > 0, terms["buy_price"], terms["sell_price"]), month_starts)
        return energy + peaks.by_month(peaks.highest(need), len(month_starts))

    rises = np.zeros(len(month_starts))
    if len(peaks.month):
        lowest = rises - duty["most_out"].max()
        highest = rises + duty["most_in"].max()
        rises = cheapest_by_month(monthly_costs, rises, lowest, highest, _ROUNDS)
    return flows_under(rises)


def round_trip_of(load: FlexibleLoad) -> float:
    return min(float(load.duty["gain"].min()) * load.store.discharge_efficiency, 1.0)


def without_end(outlook: Outlook) -> Outlook:
    """The duty is met at any price, so a last and dearest level has no end."""
    dearest = outlook.prices.max(axis=1)
    never = np.full(len(dearest), np.inf)
    return outlook._replace(
        prices=np.column_stack([outlook.prices, dearest + 1e-6 * np.abs(dearest) + 1e-9]),
        ends_kwh=np.column_stack([outlook.ends_kwh, never]),
        imports_from_kwh=np.column_stack([outlook.imports_from_kwh, never]),
    )


@kernel
def _plan(outlook: Outlook, duty: Records, traits: StoreTraits, caps: Floats, work: Work) -> bool:
    """Fill in `work`. False if there is no room for the tranches."""
    ends = work.curve_ends
    work.values[0] = 0.0
    work.up_to_kwh[0] = traits.capacity - duty[-1].least
    count = 1
    for step in range(len(duty) - 1, -1, -1):
        keep_storage_value(work, step, count, room_above(duty[step], traits))
        set_curve_ends(outlook, step, float(caps[outlook.window[step]]), ends)
        needed_before = duty[step - 1].least if step else 0.0
        count = step_back(outlook.prices[step], duty[step], needed_before, traits, 0.0, work, count)
    if work.rows[0] > len(work.tranches):
        return False
    stored = traits.usual
    for step in range(len(duty)):
        set_curve_ends(outlook, step, float(caps[outlook.window[step]]), ends)
        storage_value = work.tranches[work.rows[step + 1] : work.rows[step]]
        work.flow_kwh[step], stored = step_forward(
            outlook.preferred_kwh[step], outlook.prices[step], ends, storage_value, stored, duty[step], traits, 0.0
        )
    return True


@inline
def room_above(now: Record, traits: StoreTraits) -> float:
    """What the store can hold beyond its duty. The storage value is over that."""
    return max(traits.capacity - now.least, _NO_ROOM)


@inline
def step_back(
    prices: Floats, now: Record, needed_before: float, traits: StoreTraits, wear_per_kwh: float, work: Work, count: int
) -> int:
    """Take the list of `work` from a step's end to the end of the one before, along its `curve_ends`."""
    capacity, _, retention, efficiency = traits
    flows = Flows(now.most_in, now.most_out, now.gain, efficiency, wear_per_kwh)
    count, charged = merge_step(prices, work.curve_ends, flows, work.values, work.up_to_kwh, count)
    spare = needed_before * retention + charged - now.draw - now.least
    count = cut_list(work.values, work.up_to_kwh, count, max(spare, 0.0), (capacity - needed_before) * retention)
    return undo_self_discharge(work.values, work.up_to_kwh, count, retention)


@inline
def step_forward(
    preferred_kwh: float,
    prices: Floats,
    ends: Floats,
    storage_value: Records,
    stored: float,
    now: Record,
    traits: StoreTraits,
    wear_per_kwh: float,
) -> tuple[float, float]:
    """The best flow along a step's cost curve that meets the duty, and what is then stored."""
    capacity, _, retention, efficiency = traits
    left = stored * retention - now.draw
    low, high = flow_range(left, now.most_in, now.gain, now.most_out, now.least, capacity, efficiency)
    high = min(high, max(ends[len(prices) - 1], 0.0))
    store = Store(
        left - now.least, capacity - now.least, now.gain, efficiency, high, -low, wear_per_kwh, math.inf, -math.inf
    )
    flow = min(max(best_flow(preferred_kwh, prices, ends, len(prices), storage_value, store), low), high)
    return flow, stored_after(left, flow, now.gain, efficiency)
