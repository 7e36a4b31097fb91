"""How long work tells its progress, and is asked to stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], None]
"""Told the work done and the work in all. It may raise `Stop`, or any other exception to cancel."""

_TICKS = 100
_ASKED: ContextVar[Event | None] = ContextVar("stop", default=None)


class Stop(KeyboardInterrupt):
    """Raised by a `progress` callback, it makes a search, such as `size` or `game`, end with their best so far."""


@contextmanager
def stoppable(progress: Progress) -> Iterator[Progress]:
    """Within this, `is_stopping` tells whether `progress` has raised `Stop`."""
    asked = _ASKED.get() or Event()

    def listening(done: int, total: int) -> None:
        try:
            progress(done, total)
        except Stop:
            asked.set()

    token = _ASKED.set(asked)
    try:
        yield listening
    finally:
        _ASKED.reset(token)


def is_stopping() -> bool:
    """A search then ends as soon as it has anything to show."""
    return (asked := _ASKED.get()) is not None and asked.is_set()


def part_of(progress: Progress | None, number: int, parts: int) -> Progress | None:
    """The progress of one of some equal parts, counted from 0, as progress of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(number * _TICKS + done * _TICKS // max(total, 1), parts * _TICKS)
