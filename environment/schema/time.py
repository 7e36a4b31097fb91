"""The keys that set the timeline."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from .base import Positive, Spec


def _known_zone(name: str) -> str:
    from ..time.zones import zone_named

    zone_named(name)
    return name


def _local_time(value: Any) -> str:
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        moment = None
    if moment is None or moment.tzinfo or moment.second or not 1900 <= moment.year <= 2200:
        raise ValueError(f'must be a local date such as "2025-07-01" or "2025-07-01 06:00", not {value!r}')
    return f"{moment:%Y-%m-%d %H:%M}"


ZoneName = Annotated[str, AfterValidator(_known_zone)]
LocalTime = Annotated[str, BeforeValidator(_local_time)]


class TimeSpec(Spec):
    """The steps of the simulation. The horizon is that of the data."""

    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 60
    """Length of a step."""
    step_from_load: StrictBool = True
    """Without `step_minutes`, a demand charge sets the load files' own step, down to 5."""
    timezone: ZoneName | None = None
    """Zone of the local clock, which tariffs and files without a zone follow. Default: that of the data."""
    start: LocalTime | None = None
    """Start of the horizon, such as `2025-07-01`. Default: that of the data."""
    days: Annotated[Positive, Field(le=36_525)] | None = None
    """Length of the horizon. Default: to the end of the data."""
