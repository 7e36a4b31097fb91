"""Prices that follow the local clock."""

import math

import numpy as np

from ..arrays import Floats
from ..schema.tariff import TariffSpec
from ..time.timeline import Timeline
from ..time.zones import DAY

_EPOCH_WEEKDAY = 3


def tariff_prices(tariff: TariffSpec | list[float], timeline: Timeline) -> Floats:
    """The price in each step, from a tariff or 24 prices by hour. A step in two periods gets their mean by time."""
    if isinstance(tariff, list):
        table = np.broadcast_to(np.repeat(np.array(tariff, dtype=float), 60), (12, 7, 1440))
    else:
        table = tariff.prices()
    edges = np.flatnonzero(np.diff(table).any(axis=(0, 1))) + 1
    grain = math.gcd(timeline.step_minutes, timeline.start.minute, *edges.tolist())
    days, seconds = np.divmod(timeline.in_steps_of(grain).clock_seconds, DAY)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    return table[months, (days + _EPOCH_WEEKDAY) % 7, seconds // 60].reshape(timeline.steps, -1).mean(axis=1)
