"""Where the years lead: to rest, or away. A `path` has a value for each year."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from .record import Record

Runaway: TypeAlias = Literal["unrecoverable", "defection", "accelerating"]

AT_REST = 0.005
"""The share of its value by which a path at rest has moved, at most."""
DEFECTION_RISE = 5
DEFECTION_IMPORTS = 0.2
GROWING_STEPS = 3
_LARGE_STEP = 0.02


def is_at_rest(path: Floats, adoption: float) -> bool:
    """Over as many steps as it takes to draw all owners once, on average."""
    steps = round(1 / adoption) if adoption else 1
    last = path[-1 - steps :]
    return len(path) > steps and bool(np.ptp(last) <= AT_REST * np.abs(last).max())


def runaway_of(records: Sequence[Record], years: pd.DataFrame, path: Floats, imports_before: float) -> Runaway | None:
    """`path` is that of the DNO's key. In each case it still makes a loss, or its members have left."""
    if any(not each.recovered and each.years[-1]["dno_margin"] < 0 for each in records):
        return "unrecoverable"
    has_soared = 0 < DEFECTION_RISE * path[0] <= path[-1]
    if has_soared and years["grid_import_kwh"].iloc[-1] <= DEFECTION_IMPORTS * imports_before:
        return "defection"
    last_years = years.iloc[-GROWING_STEPS:]
    steps = np.abs(np.diff(path))[-GROWING_STEPS:]
    is_growing = len(steps) == GROWING_STEPS and (np.diff(steps) > 0).all() and steps[-1] >= _LARGE_STEP * abs(path[-1])
    if is_growing and (last_years["dno_margin"] < 0).all() and (last_years["capital_cost"] > 0).all():
        return "accelerating"
    return None
