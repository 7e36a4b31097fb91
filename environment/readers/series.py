"""One column of a CSV file as a series."""

import csv
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError, suggestion
from ..schema import SeriesSpec
from ..timeline import TYPICAL_START, Series, Timeline

Kind = Literal["load", "price", "pv", "wind"]

_PER_KW = {"kw/kw": 1.0, "kw/kwp": 1.0, "w/kw": 1e-3, "w/kwp": 1e-3}
_UNITS = {
    "load": {"kw": 1.0, "w": 1e-3, "mw": 1e3, "kwh": 1.0, "wh": 1e-3, "mwh": 1e3},
    "price": {"/kwh": 1.0, "/mwh": 1e-3},
    "pv": _PER_KW,
    "wind": _PER_KW,
}


def read_series(spec: SeriesSpec, kind: Kind, folder: Path) -> Series:
    """Load in kW, a price per kWh, or output per kW installed. Rows without times are hours."""
    name = str(spec.file)
    try:
        rows = list(csv.reader((folder / name).read_text(encoding="utf-8-sig").splitlines()))
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Paths are relative to the scenario file.") from None
    top = next(number for number, row in enumerate(rows) if len(row) == len(rows[-1]))
    table = pd.DataFrame(rows[top + 1 :], columns=pd.Index(rows[top]))
    others = [str(column) for column in table if column != "time"]
    column = spec.column or (others[0] if len(others) == 1 else "")
    if column not in others:
        raise InputError(f'{name}: there is no column "{column}". {suggestion(column, others)}')
    values = np.asarray(pd.to_numeric(table[column], errors="coerce"), dtype=float)
    if not np.isfinite(values).all():
        line = top + 2 + int(np.argmin(np.isfinite(values)))
        raise InputError(f'{name}, line {line}: "{column}" is not a number. Fill it in.')
    timeline = Timeline(TYPICAL_START, len(values), 60)
    if "time" in table:
        times = pd.to_datetime(table["time"], format="ISO8601")
        steps = times.diff().dropna().unique()
        if len(steps) > 1:
            raise InputError(f"{name}: the times are not evenly spaced. Fill the gaps.")
        timeline = Timeline(times.iloc[0], len(values), int(steps[0].total_seconds() // 60) if len(steps) else 60)
    unit = (spec.unit or next(iter(_UNITS[kind]))).lower()
    if unit not in _UNITS[kind]:
        raise InputError(f'{name}: unknown unit "{spec.unit}". {suggestion(unit, _UNITS[kind])}')
    per_step = timeline.step_hours if kind == "load" and unit.endswith("h") else 1.0
    return Series(name, timeline, values * _UNITS[kind][unit] / per_step)
