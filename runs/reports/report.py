"""What a report consists of, whatever it is shown on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...environment.scenario import Scenario


@dataclass(frozen=True)
class Table:
    """A small table. It is saved as `name.csv`, and its index is its first column."""

    name: str
    title: str
    frame: pd.DataFrame
    in_terminal: bool = True

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows, as text."""
        index = self.frame.index
        header = [str(name or "") for name in (*index.names, *self.frame.columns)]
        labels = [key if isinstance(key, tuple) else (key,) for key in index]
        rows = zip(labels, self.frame.to_numpy(dtype=object), strict=True)
        return header, [[*map(str, label), *map(format_value, values)] for label, values in rows]

    def text_columns(self) -> list[bool]:
        """For each column of `cells`, whether it holds words and not numbers."""
        words = [all(isinstance(value, str) for value in column) for _, column in self.frame.items()]
        return [True] * self.frame.index.nlevels + words


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only if it is wanted. It is saved as `name.png`."""

    name: str
    caption: str
    draw: Callable[["Figure"], None]
    size_inches: tuple[float, float] = (9.0, 4.5)


@dataclass
class Report:
    """A study's result, ready to be shown."""

    title: str
    summary: list[str] = field(default_factory=list)
    """The findings, a sentence each."""
    notices: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    data: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    """Long tables by name, which are saved as CSV and never shown."""
    scenario: "Scenario | None" = None
    """Saved as `scenario.toml`, with its data."""
    extra_files: Callable[[Path], None] | None = None
    """Writes anything else into the folder."""


def format_value(value: Any) -> str:
    """A number with about four significant digits and no exponent. A missing one is a dash."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return "–" if value is None else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "–"
    if abs(number) < 5e-7:
        return "0"
    if number.is_integer():
        return f"{number:,.0f}"
    return f"{number:,.{min(max(3 - math.floor(math.log10(abs(number))), 0), 6)}f}"
