"""The plan of one microgrid's batteries against an outlook, with foresight."""

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import kernel, new_records
from ...environment.components.battery import BatteryTraits
from ...environment.components.flexible import DUTY, StoreTraits
from ..dispatch.storage_value import StoragePlan
from .backward_pass import TRANCHES_PER_STEP, Work, plan_under_caps
from .demand_caps import best_caps_kwh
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
    steps, levels = outlook.prices.shape
    if len(expectation.peaks.month):
        work = Work.new(steps, levels, tranches=0)
        caps_kwh, unproven_cost = best_caps_kwh(expectation, outlook, month_starts, work)
        work = work.with_room()
    else:
        work = Work.new(steps, levels, max(TRANCHES_PER_STEP, 2 * levels) * steps)
        caps_kwh = np.array([np.inf])
        unproven_cost = 0.0
    work = plan_under_caps(outlook, battery, caps_kwh, work)
    tranches = work.tranches[: work.rows[0]]
    cap_kwh = caps_kwh[expectation.peaks.window]
    return StoragePlan(work.flow_kwh, cap_kwh, outlook.is_firm, work.rows, tranches, battery, unproven_cost)
