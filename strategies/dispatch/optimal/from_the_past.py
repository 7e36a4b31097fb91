"""`predictive`: a course that knows the tariff, and of load and weather only what has happened.

Each midnight it takes some earlier days of the same kind, working days or weekends, as what might come, and finds the
value of a stored kWh under each. It acts on their mean, so it keeps a reserve for the worst of them. The cap on imports
is the best one for the last days in hindsight, or the month's peak so far. It is raised in time if the charge cannot
hold it through the hours to come.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats, Records
from ....environment.compiled import inline, kernel, new_records
from ....environment.components.battery import BatteryTraits, headroom, operate
from ....environment.time.timeline import Timeline
from ..stored_value import Course, Store, best_flow
from .recursion import MONTH, MOST_STAIRS, Outlook, Work, plan_under_caps, ups_of
from .single import Member, plan_battery
from .surroundings import fill_outlook

_LEVELS = 24
"""Of charge, at which the values are averaged."""
_CAP_DAYS = 7
_GUARD_HOURS = 8
_FADE_PER_HOUR = 0.85
"""Of the difference between this step and its forecast, as it is carried into the next hours."""


def plan_from_the_past(member: Member, levels: Floats, timeline: Timeline, past_days: int) -> Course:
    steps, day, battery = timeline.steps, 1440 // timeline.step_minutes, member.battery
    usual = member.terms.copy()
    usual["limit"] = usual["limit"].max()  # it knows of no outage before that begins
    days = np.arange(0, steps, day)
    weekend = (timeline.calendar["weekday"].to_numpy()[min(day // 2, steps - 1)] + np.arange(len(days) + 1)) % 7 >= 5
    values, flow, cap = np.empty((steps, _LEVELS)), np.zeros(steps), np.full(steps, np.inf)
    actual, state = _outlook(member, member.terms, levels, member.net), np.array([battery.initial, 0.0])
    month_starts = np.isin(np.arange(steps), timeline.month_starts)
    work, month = Work.new(2 * day, levels.shape[1], 2 * day * MOST_STAIRS), new_records(MONTH, 1)
    for today, first in enumerate(days):
        ahead, end = slice(first, min(first + 2 * day, steps)), min(first + day, steps)
        month["end"], month["cap"] = ahead.stop - first, max(_cap_in_hindsight(member, usual, levels, first, day), 0.0)
        month["cap"] = max(month["cap"][0], 0.0 if month_starts[first] else state[1])
        likes = [_days_like(weekend[:today], weekend[today + later], past_days) for later in (0, 1)]
        paths = [
            member.net[(np.array(pair)[:, None] * day + np.arange(day)).ravel()] for pair in zip(*likes, strict=True)
        ]
        paths = [path[: ahead.stop - first] for path in paths] or [np.zeros(ahead.stop - first)]
        values[first:end] = 0.0
        for path in paths:
            plan_under_caps(_outlook(member, usual[ahead], levels[ahead], path), battery, month, work)
            _add_values(work.ends, work.stairs, 1 / len(paths), values[first:end])
        today_ = slice(first, end)
        cap[today_] = month["cap"][0]
        guard = max(_GUARD_HOURS * day // 24, 1), _FADE_PER_HOUR**timeline.step_hours
        given = Outlook(*(part[today_] for part in actual)), battery, np.mean(paths, axis=0), month_starts[today_]
        _run_day(*given, *guard, values[today_], state, work.scratch, flow[today_], cap[today_])
    stairs = np.stack([values[::-1], np.broadcast_to(np.arange(1, _LEVELS + 1) / _LEVELS, values.shape)], axis=2)
    return Course(flow, cap, _LEVELS * np.arange(steps, -1, -1), stairs.reshape(-1, 2), battery)


def _days_like(weekends: NDArray[np.bool_], weekend: bool, count: int) -> NDArray[np.intp]:
    """The latest of the days so far that are of this kind, or else of any, repeated to make up the count."""
    alike = np.flatnonzero(weekends == weekend)
    found = (alike if len(alike) else np.arange(len(weekends)))[::-1][:count]
    return np.resize(found, count) if len(found) else found


def _outlook(member: Member, terms: Records, levels: Floats, net: Floats) -> Outlook:
    ups, capped = np.empty(levels.shape), np.empty(levels.shape)
    fill_outlook(levels, terms, net, member.generators, np.zeros(levels.shape), ups, capped)
    return Outlook(levels, ups, capped, terms["limit"].copy(), net)


def _cap_in_hindsight(member: Member, terms: Records, levels: Floats, now: int, day: int) -> float:
    """Infinite with no demand charge. With no past, it is as low as can be."""
    if terms["beyond_cap"][now] == terms["buy"][now]:
        return np.inf
    if not now:
        return 0.0
    past = slice(max(now - _CAP_DAYS * day, 0), now)
    battery = member.battery._replace(initial=member.battery.usable * member.battery.retention)
    lately = replace(member, terms=terms[past], net=member.net[past], battery=battery)
    return float(plan_battery(lately, levels[past], np.zeros(levels[past].shape), np.zeros(1, np.intp)).cap[0])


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
    battery: BatteryTraits,
    forecast: Floats,
    month_starts: NDArray[np.bool_],
    guard_steps: int,
    fade: float,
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
            coming = forecast[step : step + guard_steps]
            caps[step] = _cap_that_holds(max(caps[step], peak), coming, net, fade, stored * discharging, power)
        for level in range(_LEVELS):
            stairs[level, 0], stairs[level, 1] = values[step, level], (level + 1) / _LEVELS
        ups_of(outlook, step, caps[step], ups)
        take, give = headroom(stored, usable, power, charging, discharging)
        store = Store(stored, usable, charging, discharging, min(take, max(ups[levels - 1], 0.0)), give)
        flows[step] = flow = best_flow(net, outlook.prices[step], ups, levels, stairs[:_LEVELS], store)
        stored = operate(flow, stored, usable, power, charging, discharging, retention)[2]
        peak = max(peak, min(flow - net, outlook.limit[step]))
    state[0], state[1] = stored, peak


@inline
def _cap_that_holds(cap: float, forecast: Floats, net: float, fade: float, available: float, power: float) -> float:
    """The least cap from `cap` on under which the charge lasts through the stretch above it that begins now."""
    low, high = cap, max(cap, -net)
    for _ in range(20 if high > low else 0):
        trial, needed, surprise = (low + high) / 2, 0.0, net - forecast[0]
        for expected in forecast:
            above = -(expected + surprise) - trial
            if above <= 0:
                break
            needed, surprise = needed + min(above, power), surprise * fade
        low, high = (trial, high) if needed > available else (low, trial)
    return low
