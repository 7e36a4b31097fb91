"""The plan of one microgrid's batteries against an outlook, with foresight."""

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import kernel, new_records
from ...environment.components.battery import BatteryTraits
from ...environment.components.flexible import DUTY, StoreTraits
from ..dispatch.storage_value import StoragePlan
from .backward_pass import CAP, MONTH, TRANCHES_PER_STEP, Work, plan_under_caps
from .demand_caps import MAX_PLANS, new_planes, plan_with_best_caps
from .expectation import Expectation
from .non_convex import convex_around, search_the_charge
from .outlook import Outlook


def plan_battery(expectation: Expectation, outlook: Outlook, month_starts: NDArray[np.intp]) -> StoragePlan:
    """The cheapest, with the caps on import at which the demand charges are lowest too."""
    if outlook.is_convex:
        return _plan_exactly(expectation, outlook, month_starts)
    outlook = _without_empty_levels(outlook)
    battery = expectation.battery
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    cap_kwh = np.full(len(outlook.prices), np.inf)
    if len(expectation.peaks.month):
        preferred_kwh = np.clip(outlook.preferred_kwh, -battery.power, battery.power)
        cap_kwh = _plan_exactly(
            expectation, convex_around(outlook, preferred_kwh, round_trip, cap_kwh), month_starts
        ).cap_kwh
    flows_kwh = search_the_charge(outlook, *as_store(battery, len(cap_kwh)), battery.wear_per_kwh, cap_kwh)
    return _plan_exactly(expectation, convex_around(outlook, flows_kwh, round_trip, cap_kwh), month_starts)


def as_store(battery: BatteryTraits, steps: int) -> tuple[Records, StoreTraits]:
    """A battery is a store on which no use draws. Its loss in one step counts as at the start of the next."""
    duty = new_records(DUTY, steps)
    duty["most_in"] = duty["most_out"] = battery.power
    duty["gain"] = battery.charge_efficiency
    initial = battery.initial / battery.retention
    return duty, StoreTraits(battery.usable, initial, battery.retention, battery.discharge_efficiency)


def _without_empty_levels(outlook: Outlook) -> Outlook:
    """A price at which nothing is to be had, such as that of an unbuilt generator, must not decide among equal caps."""
    prices, ends_kwh, imports_from_kwh = curves = np.array([outlook.prices, outlook.ends_kwh, outlook.imports_from_kwh])
    levels = _drop_empty_levels(prices, ends_kwh, imports_from_kwh)
    prices, ends_kwh, imports_from_kwh = np.ascontiguousarray(curves[:, :, :levels])
    return outlook._replace(prices=prices, ends_kwh=ends_kwh, imports_from_kwh=imports_from_kwh)


@kernel
def _drop_empty_levels(prices: Floats, ends_kwh: Floats, imports_from_kwh: Floats) -> int:
    """The others move up, and the last is repeated to the end. Returns the most levels that any step keeps."""
    last = prices.shape[1] - 1
    most = 1
    for step in range(len(prices)):
        ends = ends_kwh[step]
        imports_from = imports_from_kwh[step]
        kept = 1
        for level in range(1, last + 1):
            if level == last or ends[level] != ends[kept - 1] or imports_from[level] != imports_from[kept - 1]:
                prices[step, kept] = prices[step, level]
                ends[kept] = ends[level]
                imports_from[kept] = imports_from[level]
                kept += 1
        prices[step, kept:] = prices[step, kept - 1]
        ends[kept:] = ends[kept - 1]
        imports_from[kept:] = imports_from[kept - 1]
        most = max(most, kept)
    return most


def _plan_exactly(expectation: Expectation, outlook: Outlook, month_starts: NDArray[np.intp]) -> StoragePlan:
    battery = expectation.battery
    peaks = expectation.peaks
    steps, levels = outlook.prices.shape
    months, caps = _months_and_caps(expectation, outlook, month_starts)
    room = max(TRANCHES_PER_STEP, 2 * levels) * steps
    unproven_cost = 0.0
    while True:
        work = Work.new(steps, levels, room)
        if len(peaks.month):
            memory = new_planes(len(months), peaks), np.empty(peaks.charges)
            fits, unproven_cost = plan_with_best_caps(outlook, battery, months, caps, work, peaks, *memory, MAX_PLANS)
        else:
            fits = plan_under_caps(outlook, battery, months, caps, work)
        if fits:
            tranches = work.tranches[: work.rows[0]]
            cap_kwh = caps["kwh"][peaks.window]
            return StoragePlan(work.flow_kwh, cap_kwh, outlook.is_firm, work.rows, tranches, battery, unproven_cost)
        room *= 3


def _months_and_caps(
    expectation: Expectation, outlook: Outlook, month_starts: NDArray[np.intp]
) -> tuple[Records, Records]:
    """With no demand charge the horizon is one month. Each cap starts low in the range that it can have."""
    peaks = expectation.peaks
    months = new_records(MONTH, len(month_starts) if len(peaks.month) else 1)
    caps = new_records(CAP, len(peaks.month) + 1)
    months["end"] = len(outlook.prices)
    if len(peaks.month):
        months["first"] = month_starts
        months["end"][:-1] = month_starts[1:]
        edges = np.searchsorted(peaks.month, np.arange(len(months) + 1))
        months["first_cap"] = edges[:-1]
        months["end_cap"] = edges[1:]
        power = expectation.battery.power
        max_relief = outlook.max_from_peers_kwh + expectation.generators["kwh"].sum() + power
        limit_kwh = expectation.terms["import_limit_kwh"]
        caps["max_kwh"] = peaks.highest(np.minimum(power - expectation.surplus_kwh, limit_kwh))
        caps["min_kwh"] = peaks.highest(np.minimum(-expectation.surplus_kwh - max_relief, limit_kwh))
        caps["kwh"] = 0.7 * caps["min_kwh"] + 0.3 * caps["max_kwh"]
    caps["kwh"][-1] = np.inf
    return months, caps
