"""The keys that set the timeline."""

from typing import Literal

from .base import Table


class TimeSpec(Table):
    """The steps of the simulation. The horizon is that of the data."""

    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 60
    """Length of a step."""
