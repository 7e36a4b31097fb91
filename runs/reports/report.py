"""What a report consists of, whatever it is shown on."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...environment.notices import Notice
from .labels import MONEY, Label, label_for
from .labels import format_value as format_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...environment.scenario import Scenario

_OF_MEMBERS = {"microgrid", "member", "player", "line"}
_MAX_ROWS = 30
_FIRST_ROWS = 10
_SPREAD = {"least": 0.0, "median": 0.5, "greatest": 1.0}


@dataclass(frozen=True)
class Table:
    """A small table. It is saved as `name.csv`, and its index is its first column."""

    name: str
    title: str
    frame: pd.DataFrame
    in_terminal: bool = True
    in_appendix: bool = False
    has_keys: bool = True
    """Its columns are keys of results, shown as their labels. With an index `metric` or `figure`, its rows."""
    hides_zeros: bool = False
    """Columns with nothing but 0 are saved, and not shown."""
    of_present_values: bool = False
    """Its columns are sums over the project, also those whose keys are yearly amounts elsewhere."""
    is_detail: bool = False
    """The decision does not rest on it, so a terminal shows it only with `--verbose`."""

    scenario_keys: Collection[str] = ()
    """Those of its keys that are a scenario's, and are shown as they are."""

    @property
    def shown(self) -> pd.DataFrame:
        some = self.frame.fillna(0).any() if self.hides_zeros else None
        return self.frame if some is None or not some.any() else self.frame.loc[:, some]

    def cut_short(self) -> tuple["Table", str]:
        """For a reader, and words that say so: of many members' rows the first, their spread, and any total."""
        frame = self.shown
        has_total = len(frame) > 0 and frame.index[-1] == _name_of_total(frame.index[:-1])
        members, total = (frame.iloc[:-1], [frame.iloc[-1:]]) if has_total else (frame, [])
        if len(members) <= _MAX_ROWS or frame.index.names[0] not in _OF_MEMBERS:
            return self, ""
        parts = [members.iloc[:_FIRST_ROWS]]
        numbers = members.select_dtypes("number")
        if frame.index.nlevels == 1 and numbers.shape == members.shape:
            spread = numbers.quantile(list(_SPREAD.values()))
            parts.append(spread.set_axis([f"({word})" for word in _SPREAD]))
        short = pd.concat([*parts, *total]).rename_axis(frame.index.names)
        return replace(self, frame=short, hides_zeros=False), f"The first {_FIRST_ROWS} of {len(members):,} rows."

    def cells(self, currency: str = "") -> tuple[list[str], list[list[str]]]:
        """The header and the rows, as text."""
        index = self.frame.index
        by_row = self.frame.index.name in ("metric", "figure")
        columns = [self._label(key) if self.has_keys and not by_row else Label(str(key)) for key in self.shown.columns]
        if self.of_present_values:
            columns = [Label(each.name, MONEY) for each in columns]
        header = [*(label_for(name or "").name for name in index.names), *(each.heading(currency) for each in columns)]
        rows = []
        for key, values in zip(index, self.shown.to_numpy(dtype=object), strict=True):
            names = (
                [self._label(key).heading(currency)] if by_row else map(str, key if isinstance(key, tuple) else [key])
            )
            labels = [self._label(key)] * len(values) if by_row else columns
            rows.append([*names, *map(Label.written, labels, values)])
        return header, rows

    def _label(self, key: Any) -> Label:
        return Label(key) if key in self.scenario_keys else label_for(key)

    def text_columns(self) -> list[bool]:
        """For each column of `cells`, whether it holds words and not numbers."""
        words = [all(isinstance(value, str) for value in column) for _, column in self.shown.items()]
        return [True] * self.frame.index.nlevels + words


@dataclass(frozen=True)
class Chart:
    """A figure, drawn only if it is wanted. It is saved as `name.png`."""

    name: str
    caption: str
    draw: Callable[["Figure"], None]
    size_inches: tuple[float, float] = (9.0, 4.5)
    in_appendix: bool = False
    for_print: bool = False
    """It is also saved as `name.pdf`."""


@dataclass
class Report:
    """A study's result, ready to be shown."""

    title: str
    summary: list[str] = field(default_factory=list)
    """The findings, a sentence each. The first is the decision."""
    notices: list[Notice] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    data: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    """Long tables by name, which are saved as CSV and never shown."""
    scenario: "Scenario | None" = None
    """Saved as `scenario.toml`, with its data."""
    extra_files: Callable[[Path], None] | None = None
    """Writes anything else into the folder."""
    doubts: list[Notice] = field(default_factory=list)
    """How sure the decision is."""
    appendix: list[str] = field(default_factory=list)
    """Findings for those who know the method."""
    to_paste: list[str] = field(default_factory=list)
    """Lines that a terminal shows last."""
    inputs: list[tuple[str, str]] = field(default_factory=list)

    def add_files(self, write: Callable[[Path], None]) -> None:
        """Let `write` follow any `extra_files` that there are."""
        earlier = self.extra_files

        def both(folder: Path) -> None:
            if earlier:
                earlier(folder)
            write(folder)

        self.extra_files = both

    @property
    def currency(self) -> str:
        return self.scenario.spec.economics.currency if self.scenario else ""

    @property
    def warnings(self) -> list[Notice]:
        """The notices that may change the answer, and the `doubts`."""
        return [*(notice for notice in self.notices if notice.changes_answer), *self.doubts]


def with_total(table: pd.DataFrame, total: Mapping[Any, Any]) -> pd.DataFrame:
    """The table with a last row of totals."""
    return pd.concat([table, pd.DataFrame([total], pd.Index([_name_of_total(table.index)]))])


def _name_of_total(rows: pd.Index) -> str:
    """One that no microgrid has."""
    names = {str(row).lower() for row in rows}
    name = "total"
    while name in names:
        name = f"grand {name}"
    return name
