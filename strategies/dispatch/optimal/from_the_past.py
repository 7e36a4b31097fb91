"""`predictive`: a course that knows the tariff, and of load and weather only what has happened.

Each midnight it takes some earlier days as what might come: for the load those of the same kind, working days or
weekends. It finds the value of a stored kWh under the latest of them, and acts on their mean. Under a demand charge it
aims a little below the cap on imports that was best for the last days, and the peak guard raises that where it must.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats, Records
from ....environment.compiled import kernel, new_records
from ....environment.components.battery import BatteryTraits, headroom, operate
from ....environment.time.timeline import Timeline
from ..stored_value import Course, Store, best_flow
from .peak_guard import Guard, cap_and_reserve
from .recursion import MONTH, MOST_STAIRS, Outlook, Work, plan_under_caps, ups_of
from .single import Member, plan_battery
from .surroundings import fill_outlook

_LEVELS = 24
"""Of charge, at which the values are averaged."""
_PLANS, _AIM = 4, 0.9
_FIRST_CHARGE_HOURS = 8


def plan_from_the_past(member: Member, levels: Floats, timeline: Timeline, past_days: int) -> Course:
    steps, day, battery = timeline.steps, 1440 // timeline.step_minutes, member.battery
    usual = member.terms.copy()
    usual["limit"] = usual["limit"].max()  # it knows of no outage before that begins
    days, output = np.arange(0, steps, day), member.net + member.load
    weekend = (timeline.calendar["weekday"].to_numpy()[min(day // 2, steps - 1)] + np.arange(len(days) + 1)) % 7 >= 5
    values, flow, cap = np.zeros((steps, _LEVELS)), np.zeros(steps), np.full(steps, np.inf)
    actual, state = _outlook(member, member.terms, levels, member.net), np.array([battery.initial, 0.0])
    worth = _worth_of_reserve(member)
    month_ends = np.append(timeline.month_starts[1:], steps)
    month_starts = np.isin(np.arange(steps), timeline.month_starts)
    work, month = Work.new(2 * day, levels.shape[1], 2 * day * MOST_STAIRS), new_records(MONTH, 1)
    for number, first in enumerate(days.tolist()):
        today, ahead = slice(first, min(first + day, steps)), slice(first, min(first + 2 * day, steps))
        days_left = (month_ends[month_ends > first][0] - first) // day
        cap[today] = _AIM * _cap_in_hindsight(member, usual, levels, first, days_left, day)
        month["end"], month["cap"] = ahead.stop - first, max(cap[first], 0.0 if month_starts[first] else state[1])
        loads = _paths(member.load, [_days_like(weekend[:number], weekend[number + n], past_days) for n in (0, 1)], day)
        outputs = _paths(output, [np.resize(np.arange(number)[::-1], past_days * (number > 0))] * 2, day)
        for net in (outputs - loads)[:_PLANS, : ahead.stop - first]:
            plan_under_caps(_outlook(member, usual[ahead], levels[ahead], net), battery, month, work)
            _add_values(work.ends, work.stairs, 1 / min(len(loads), _PLANS), values[today])
        seen = Outlook(*(part[today] for part in actual)), member.load[today], month_starts[today], worth[today]
        guard = Guard.of(loads, outputs, timeline.step_hours)
        _run_day(*seen, battery, guard, values[today], state, work.scratch, flow[today], cap[today])
    stairs = np.stack([values[::-1], np.broadcast_to(np.arange(1, _LEVELS + 1) / _LEVELS, values.shape)], axis=2)
    return Course(flow, cap, _LEVELS * np.arange(steps, -1, -1), stairs.reshape(-1, 2), battery)


def _paths(series: Floats, days: list[NDArray[np.intp]], day: int) -> Floats:
    """`[path, step]`: each of the first days, followed by one of the second. With no past, there is one of nothing."""
    if not len(days[0]):
        return np.zeros((1, 2 * day))
    return series[np.transpose(days)[:, :, None] * day + np.arange(day)].reshape(-1, 2 * day)


def _days_like(weekends: NDArray[np.bool_], weekend: bool, count: int) -> NDArray[np.intp]:
    """The latest of the days so far that are of this kind, or else of any, repeated to make up the count."""
    alike = np.flatnonzero(weekends == weekend)
    found = (alike if len(alike) else np.arange(len(weekends)))[::-1][:count]
    return np.resize(found, count) if len(found) else found


def _outlook(member: Member, terms: Records, levels: Floats, net: Floats) -> Outlook:
    ups, capped = np.empty(levels.shape), np.empty(levels.shape)
    fill_outlook(levels, terms, net, member.generators, np.zeros(levels.shape), ups, capped)
    return Outlook(levels, ups, capped, terms["limit"].copy(), net)


def _cap_in_hindsight(member: Member, terms: Records, levels: Floats, now: int, days_left: int, day: int) -> float:
    """Infinite with no demand charge. With no past, it leaves room to fill the battery."""
    if terms["beyond_cap"][now] == terms["buy"][now]:
        return np.inf
    if not now:
        return max(-member.net[0], 0.0) + member.battery.usable / _FIRST_CHARGE_HOURS * 24 / day
    past = slice(max(now - max(days_left // 2, 2) * day, 0), now)
    battery = member.battery._replace(initial=member.battery.usable * member.battery.retention)
    seen = terms[past].copy()  # the days seen stand for all that are left, and so bear their share of the charge
    seen["beyond_cap"] -= (seen["beyond_cap"] - seen["buy"]) * max(1 - len(seen) / (day * max(days_left, 1)), 0.0)
    levels = np.where(levels[past] == terms["beyond_cap"][past, None], seen["beyond_cap"][:, None], levels[past])
    lately = replace(member, terms=seen, net=member.net[past], battery=battery)
    return float(plan_battery(lately, np.sort(levels), np.zeros(levels.shape), np.zeros(1, np.intp)).cap[0])


@kernel
def _add_values(ends: NDArray[np.int64], stairs: Floats, weight: float, values: Floats) -> None:
    """Each level gets the value at its lower end, which errs on the side of a reserve."""
    for step in range(len(values)):
        row = ends[step + 1]
        for level in range(_LEVELS):
            while row < ends[step] - 1 and stairs[row, 1] <= level / _LEVELS + 1e-9:
                row += 1
            values[step, level] += weight * stairs[row, 0]


@kernel
def _run_day(
    outlook: Outlook,
    load: Floats,
    month_starts: NDArray[np.bool_],
    worth: Floats,
    battery: BatteryTraits,
    guard: Guard,
    values: Floats,
    state: Floats,
    scratch: Floats,
    flows: Floats,
    caps: Floats,
) -> None:
    """Live through a day alone, to learn the charge and the peak in `state`. Each step looks only at itself."""
    usable, power, _, charging, discharging, retention = battery
    stairs, ups, levels = scratch[:2].T, scratch[2], outlook.prices.shape[1]
    stored, peak = state[0], state[1]
    for step in range(len(flows)):
        net, peak = outlook.start[step], 0.0 if month_starts[step] else peak
        if caps[step] < np.inf:
            now = step, load[step], load[step] + net, max(caps[step], peak), stored
            caps[step], reserve = cap_and_reserve(guard, *now, battery)
            for level in range(_LEVELS):
                kept = level * usable < reserve * _LEVELS or len(guard.load) == 1
                values[step, level] = worth[step] if kept else min(values[step, level], worth[step])
        for level in range(_LEVELS):
            stairs[level, 0], stairs[level, 1] = values[step, level], (level + 1) / _LEVELS
        ups_of(outlook, step, caps[step], ups)
        take, give = headroom(stored, usable, power, charging, discharging)
        store = Store(stored, usable, charging, discharging, min(take, max(ups[levels - 1], 0.0)), give)
        flows[step] = flow = best_flow(net, outlook.prices[step], ups, levels, stairs[:_LEVELS], store)
        stored = operate(flow, stored, usable, power, charging, discharging, retention)[2]
        peak = max(peak, min(flow - net, outlook.limit[step]))
    state[0], state[1] = stored, peak


def _worth_of_reserve(member: Member) -> Floats:
    """Per stored kWh: enough to buy it below the cap, and too little to raise the cap or start a generator for it."""
    terms, battery = member.terms, member.battery
    beyond = np.minimum(terms["beyond_cap"], min((cost for cost, kwh in member.generators if kwh), default=np.inf))
    return np.maximum(1.01 * terms["buy"] / battery.charge_efficiency, 0.5 * beyond * battery.discharge_efficiency)
