"""Time-of-use tariffs: prices by hour, weekday and month."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from .base import Number, Spec

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAY_GROUPS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}

Selection = str | int | list[str | int]


class TimesSpec(Spec):
    """Times by the local clock."""

    hours: Selection | None = None
    """`"16-21"` is 16:00 to 21:00. Also `"22:30-6:00"`, or a list of such spans or of whole hours. Default: all."""
    days: Selection | None = None
    """Such as `"mon-fri"`, `"weekends"` or `["sat", "sun"]`. Default: all."""
    months: Selection | None = None
    """Such as `"jun-sep"`, `"11-2"` or `[6, 7, 8]`, with both ends. Default: all."""

    def applies(self) -> NDArray[np.bool_]:
        """Whether it holds, by `[month, weekday, minute of the day]`."""
        months = _chosen(self.months, 12, lambda text: _named_span(text, MONTHS, "months"))
        days = _chosen(self.days, 7, lambda text: _named_span(_DAY_GROUPS.get(text) or text, _DAYS, "days"))
        return months[:, None, None] & days[None, :, None] & _chosen(self.hours, 1440, _clock_span)

    @model_validator(mode="after")
    def _is_legible(self) -> Self:
        match self.hours:
            case [int(first), int(last)] if abs(last - first) > 1:
                raise ValueError(
                    f'hours = [{first}, {last}] may be a span or two hours. Write "{first}-{last}", '
                    f'or ["{first}-{first + 1}", "{last}-{last + 1}"]'
                )
        self.applies()
        return self


class PeriodSpec(TimesSpec):
    """The times at which one price holds, by the local clock."""

    price: Number
    """Per kWh."""


class TariffSpec(Spec):
    """A time-of-use tariff."""

    default: Number | None = None
    """Price per kWh outside all periods. Needed unless they cover every time."""
    periods: Annotated[list[PeriodSpec], Field(max_length=1000)] = Field(default_factory=list)
    """The periods. Where two overlap, the first holds."""

    def prices(self) -> NDArray[np.float64]:
        """The price by `[month, weekday, minute of the day]`."""
        prices = np.full((12, 7, 1440), np.nan)
        for number, period in enumerate(self.periods):
            open_ = period.applies() & np.isnan(prices)
            if not open_.any():
                raise ValueError(f"periods.{number} never holds, as the periods before it come first. Move it up")
            prices[open_] = period.price
        return prices if self.default is None else np.where(np.isnan(prices), self.default, prices)

    @model_validator(mode="after")
    def _covers_every_time(self) -> Self:
        for month, day, minute in np.argwhere(np.isnan(self.prices()))[:1]:
            when = f"{minute // 60:02}:{minute % 60:02} on a {_DAYS[day].title()} in {MONTHS[month].title()}"
            raise ValueError(f'no period holds at {when}. Add one, or a "default" price')
        return self


def _chosen(choice: Selection | None, count: int, span: Callable[[str], tuple[int, int]]) -> NDArray[np.bool_]:
    """The members of a cycle that lie in any of the spans. A span may run over the cycle's end."""
    chosen = np.full(count, choice is None)
    for entry in [] if choice is None else choice if isinstance(choice, list) else [choice]:
        for text in str(entry).lower().replace("–", "-").replace(" ", "").split(","):
            first, end = span(text)
            chosen[np.arange(first, end if end > first else end + count) % count] = True
    return chosen


def _clock_span(text: str) -> tuple[int, int]:
    found = [re.fullmatch(r"(\d\d?)(?::([0-5]\d))?", part) for part in text.split("-")]
    minutes = [int(part[1]) * 60 + int(part[2] or 0) for part in found if part]
    if len(found) == len(minutes) == 1:
        minutes.append(minutes[0] + 60)
    if not all(found) or len(minutes) != 2 or max(minutes) > 1440 or minutes[0] == minutes[1]:
        raise ValueError(f'hours: "{text}" is no span of the day. Write it as "16-21" or "22:30-6:00"')
    return minutes[0], minutes[1]


def _named_span(text: str, names: Sequence[str], key: str) -> tuple[int, int]:
    known = {name[:length]: number for number, name in enumerate(names) for length in range(3, 10)}
    if key == "months":  # people number weekdays in several ways, but months in one
        known |= {f"{number + 1:0{width}}": number for number in range(12) for width in (1, 2)}
    ends = text.split("-")
    if len(ends) > 2 or not all(end in known for end in ends):
        raise ValueError(f'{key}: "{text}" is not understood. Write it as "{names[0][:3]}-{names[4][:3]}"')
    return known[ends[0]], known[ends[-1]] + 1
