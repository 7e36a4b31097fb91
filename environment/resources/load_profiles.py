"""Standard load profiles, for a microgrid with no measured load."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..registry import Registry
from ..schema import LoadSpec
from ..time.timeline import Timeline
from . import ieee_rts

_QUARTER_HOUR = 15


def _ieee_rts(year: pd.DatetimeIndex) -> Floats:
    clock = year.to_series().dt
    week = (clock.day_of_year.to_numpy() - 1) // 7
    return ieee_rts.load_share(week, clock.day_of_week.to_numpy(), clock.hour.to_numpy())


def _bdew(code: str, year: pd.DatetimeIndex) -> Floats:
    from demandlib import bdew

    return np.asarray(getattr(bdew, code)(year), dtype=float)


LOAD_PROFILES: Registry[Callable[[pd.DatetimeIndex], Floats]] = Registry(
    "load profile",
    {
        "ieee-rts": _ieee_rts,
        "bdew-household": partial(_bdew, "H25"),
        "bdew-business": partial(_bdew, "G25"),
        "bdew-farm": partial(_bdew, "L25"),
        "constant": lambda year: np.ones(len(year)),
    },
)
"""Each gives the shape of a load, in any unit, over the quarter-hours of a calendar year."""


def standard_load_kw(spec: LoadSpec, timeline: Timeline) -> Floats:
    """The profile on the timeline's own weekdays and clock.

    `peak_kw` and `annual_kwh` hold for the whole calendar year, also when the horizon is a part of it. The
    peak is that of the timeline's steps.
    """
    assert spec.profile is not None
    grain = int(np.gcd(timeline.step_minutes, _QUARTER_HOUR))
    parts = timeline.step_minutes // grain
    clock = timeline.in_steps_of(grain).clock.to_series().dt
    years = clock.year.to_numpy()
    quarter = ((clock.day_of_year - 1) * 96 + clock.hour * 4 + clock.minute // _QUARTER_HOUR).to_numpy()
    load = np.empty(len(years))
    for year in np.unique(years):
        shape = _shape(spec.profile, int(year))
        if spec.peak_kw is not None:
            stepped = np.repeat(shape, _QUARTER_HOUR // grain).reshape(-1, parts).mean(axis=1)
            scale = spec.peak_kw / stepped.max()
        else:
            scale = (spec.annual_kwh or 0.0) / (shape.sum() / 4)
        load[years == year] = scale * shape[quarter[years == year]]
    return load.reshape(-1, parts).mean(axis=1)


@lru_cache(maxsize=32)
def _shape(profile: str, year: int) -> Floats:
    return LOAD_PROFILES[profile](pd.date_range(f"{year}-01-01", f"{year}-12-31 23:45", freq="15min"))
