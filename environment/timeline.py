"""The steps of a simulation, and series placed on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .compiled import Floats
from .errors import InputError

TYPICAL_START = cast(pd.Timestamp, pd.Timestamp("2018-01-01"))
"""The calendar of data without a year of its own: 365 days from a Monday."""


@dataclass(frozen=True)
class Timeline:
    """Evenly spaced steps, each named after its start."""

    start: pd.Timestamp
    steps: int
    step_minutes: int

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        return self.steps * self.step_minutes / 60

    @property
    def per_year(self) -> float:
        """The factor from the horizon to a year. 365 and 366 days both count as one year."""
        return 1.0 if self.hours in (8760, 8784) else 8760 / self.hours

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        """The start of each step, on the local clock."""
        return pd.date_range(self.start, periods=self.steps, freq=f"{self.step_minutes}min", name="time")

    @cached_property
    def calendar(self) -> pd.DataFrame:
        """`month`, `day` (counted from 0), `weekday` (Monday is 0) and `hour` of each step."""
        clock = self.index.tz_localize(None).to_series().dt
        day = (clock.normalize() - clock.normalize().iloc[0]).dt.days
        return pd.DataFrame({"month": clock.month, "day": day, "weekday": clock.weekday, "hour": clock.hour})

    @cached_property
    def month_starts(self) -> NDArray[np.intp]:
        """The first step of each calendar month that the horizon touches."""
        return np.flatnonzero(np.diff(self.calendar["month"].to_numpy(), prepend=0))


@dataclass(frozen=True)
class Series:
    """Mean values over the steps of its own timeline."""

    source: str
    timeline: Timeline
    values: Floats

    def on(self, timeline: Timeline) -> Floats:
        """The values on another timeline, matched by day of the year and clock, with energy conserved."""
        own = self.timeline
        grain = np.gcd(own.step_minutes, timeline.step_minutes)
        values = np.repeat(self.values, own.step_minutes // grain)
        parts = timeline.step_minutes // grain
        if own.start != timeline.start or own.hours < timeline.hours:
            have = _minute_of_year(Timeline(own.start, len(values), grain))
            need = _minute_of_year(Timeline(timeline.start, timeline.steps * parts, grain))
            lookup = np.full(13 * 32 * 1440, np.nan)
            lookup[have] = values
            leap_day = slice((2 * 32 + 29) * 1440, (2 * 32 + 30) * 1440)
            if np.isnan(lookup[leap_day]).all():
                lookup[leap_day] = lookup[leap_day.start - 1440 : leap_day.start]
            values = lookup[need]
            if np.isnan(values).any():
                raise InputError(f"{self.source}: it does not cover the scenario's period. Use a longer file.")
        return values[: timeline.steps * parts].reshape(-1, parts).mean(axis=1)


def _minute_of_year(timeline: Timeline) -> NDArray[np.intp]:
    clock = timeline.index.to_series().dt
    return ((clock.month * 32 + clock.day) * 1440 + clock.hour * 60 + clock.minute).to_numpy()
