"""A year's load from a part of one, from twelve monthly bills, or from both, and its scaling to a total."""

from dataclasses import replace
from datetime import UTC

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..notices import caution
from ..resources.load_profiles import standard_load_kw
from ..schema import LoadSpec
from ..schema.tariff import MONTHS
from ..time.alignment import Horizon, align
from ..time.timeline import Series, Timeline, gaps_message


def to_monthly_totals(spec: LoadSpec, timeline: Timeline) -> Floats:
    """A standard profile, with each month's energy as `monthly_kwh` gives it, if it does."""
    if spec.monthly_kwh is None:
        return standard_load_kw(spec, timeline)
    load = standard_load_kw(LoadSpec(profile=spec.profile, peak_kw=1), timeline)
    return _scaled_by_month(load, np.ones(timeline.steps, bool), spec.monthly_kwh, timeline)


def completed(series: Series, spec: LoadSpec) -> Series:
    """The series, followed by what makes it a year. What was measured stays as it is."""
    own = series.timeline
    if own.hours >= 8760:
        raise InputError(f'{series.source} has a year already. Remove "complete_with" and "monthly_kwh".')
    if stopping := [gap for gap in series.gaps if not gap.filled]:
        raise InputError(gaps_message(stopping))
    year = replace(own, steps=8760 * 60 // own.step_minutes)
    made = np.arange(year.steps) >= own.steps
    if spec.complete_with:
        shape = standard_load_kw(LoadSpec(profile=spec.complete_with, peak_kw=1), year)
        source = spec.complete_with
        shape = shape * series.values.sum() / shape[~made].sum()
    else:
        week = 10_080 // own.step_minutes
        day = 1440 // own.step_minutes
        cycle = own.steps // week * week or own.steps // day * day or own.steps
        shape = series.values[np.arange(year.steps) % cycle]
        source = "its own days"
    load = np.where(made, shape, np.resize(series.values, year.steps))
    if spec.monthly_kwh:
        load = _scaled_by_month(load, made, spec.monthly_kwh, year)
        source = f"{source} and the monthly totals"
    words = f"{own.hours / 24:,.0f} days are measured, and the rest of the year is made from {source}."
    return replace(
        series,
        timeline=year,
        values=load,
        notices=(*series.notices, caution("file.completed", f"{series.source}: {words}", key="complete_with")),
    )


def _scaled_by_month(load: Floats, free: np.ndarray, totals: list[float], timeline: Timeline) -> Floats:
    """The `free` steps make up each month's total. A month that is covered in part has that part of it."""
    months = timeline.calendar["month"].to_numpy() - 1
    load = load.copy()
    shares = np.bincount(months[timeline.month_starts], timeline.month_shares, 12)
    for month in np.unique(months[free]):
        own = months == month
        left = totals[month] * shares[month] / timeline.step_hours - load[own & ~free].sum()
        if left < 0 or (left and not load[own & free].any()):
            raise InputError(f"monthly_kwh: {MONTHS[month].title()}'s total does not fit what was measured. Check it.")
        load[own & free] *= left / (load[own & free].sum() or 1.0)
    return load


def scale_factor(spec: LoadSpec, series: Series, load: Floats, timeline: Timeline) -> float:
    """The factor to the peak or the annual energy. Where the horizon is a part of the file, they are the whole's."""
    if series.timeline.hours > timeline.hours + 24:
        timeline = series.timeline.in_steps_of(timeline.step_minutes)
        load = align(replace(series, gaps=()), Horizon(timeline, timeline.zone or UTC), [])
    if not np.nanmax(load) > 0:
        raise InputError(f'{series.source}: a load that is always 0 cannot be scaled. Check "column".')
    if spec.peak_kw is not None:
        return spec.peak_kw / np.nanmax(load)
    return (spec.annual_kwh or 0.0) / float(np.nanmean(load) * timeline.hours * timeline.per_year)
