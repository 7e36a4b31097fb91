"""How long work tells its progress."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], None]
"""Told the work done and the work in all. It may raise an exception to cancel."""

_TICKS = 100


def part_of(progress: Progress | None, number: int, parts: int) -> Progress | None:
    """The progress of one of some equal parts, counted from 0, as progress of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(number * _TICKS + done * _TICKS // max(total, 1), parts * _TICKS)
