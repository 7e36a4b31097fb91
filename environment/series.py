"""A series as it was read: its values on its own timeline, and what is known about them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from .compiled import Floats
from .timeline import Timeline

Kind = Literal["load", "price", "pv", "wind"]

Dates = Literal["real", "typical", "none"]
"""Whether the steps have dates, have only days of the year, or are just rows."""


class Gap(NamedTuple):
    """Steps in a row for which the file has no value."""

    first: int
    steps: int
    filled: bool
    place: str
    """The file and its lines."""
    words: str
    """The length and the column, as a sentence."""


class Origin(NamedTuple):
    """Where in a file a series stands."""

    layout: str
    column: str
    unit: str


@dataclass(frozen=True, eq=False)
class Series:
    """Means over the steps of its own timeline. A step in a gap that was not filled is NaN."""

    source: str
    timeline: Timeline
    values: Floats
    dates: Dates = "real"
    gaps: tuple[Gap, ...] = ()
    notices: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """What stops a scenario from using it, each with its cure. `inspect` shows them and goes on."""
    origin: Origin | None = None
    step_is_open: bool = False
    """Nothing in the file settles the step, so the scenario's is taken."""
    per_step: bool = False
    """The file holds energy in each step, so the values depend on the step."""
    longitude: float | None = None


def gaps_message(gaps: list[Gap], most: int = 5) -> str:
    """The gaps that stop a run, and the cure."""
    lines = [f"{gap.place}: {gap.words}" for gap in gaps[:most]]
    if len(gaps) > most:
        lines.append(f"There are {len(gaps) - most:,} more gaps.")
    return "\n".join(lines) + ' Fill them, or set gaps = "typical", "interpolate" or "zero".'
