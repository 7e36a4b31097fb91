"""A small table with a header, as people and spreadsheets save it."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path.name}: {error.strerror}. Paths are relative to the scenario file.") from None


@dataclass(frozen=True)
class Cells:
    source: str
    header: list[str]
    rows: list[tuple[int, list[str]]]

    def number(self, text: str, line: int, column: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f'{self.source}, line {line}: "{column}" is "{text}", which is not a number. Mend it.')
        return value


def read_cells(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Cells:
    rows = list(enumerate(csv.reader(read_text(path).splitlines()), 1))
    return Cells(path.name, rows[0][1], rows[1:])
