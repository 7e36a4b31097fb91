"""What the leader may choose: for each key, a range of numbers or some values."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ....environment.arrays import Floats
from ....environment.errors import InputError, at
from ....environment.scenario import Scenario
from ....environment.scenario.changes import parse_setting
from ....environment.scenario.terms import Terms, is_number, term_of, with_terms
from ....environment.schema.market import Choice as Strategy
from ....strategies.trading.rules import rule_of
from ...engines import why_agents

_DIGITS = 4
_TIMES_OF_DAY = re.compile(r"\d\d?:\d\d(, *\d\d?:\d\d)+")
_FORMS = 'Give a range such as "0.1:0.5", or values such as "mid-market,double-auction"'


@dataclass(frozen=True)
class Range:
    """Any number from `low` to `high`. With `whole`, the key takes only whole ones."""

    low: float
    high: float
    whole: bool = False

    def value_at(self, share: float) -> float:
        """To four digits or a thousandth of the range, so that the terms that are printed are those that were tried."""
        value = self.low + share * (self.high - self.low)
        if self.whole:
            return round(value)
        if not 0 < share < 1:
            return self.high if share >= 1 else self.low
        of_range = 3 - math.floor(math.log10(self.high - self.low))
        of_value = _DIGITS - 1 - math.floor(math.log10(abs(value))) if value else 0
        decimals = min(max(of_range, of_value), of_range + 3)
        return min(max(round(value, decimals), self.low), self.high)

    def share_of(self, value: Any) -> float:
        """What is no number counts as the low end."""
        return (value - self.low) / (self.high - self.low) if is_number(value) else 0.0

    def holds(self, value: Any) -> bool:
        return is_number(value) and self.low <= value <= self.high


@dataclass(frozen=True, eq=False)
class Choices:
    """All that the leader may choose. A point has a share of each of the `ranges`."""

    keys: tuple[str, ...]
    ranges: dict[str, Range]
    values: dict[str, list[Any]]
    today: dict[str, Any]
    """What the scenario has for each key. `None` stands for nothing, and for a table or a series."""

    @classmethod
    def of(cls, scenario: Scenario, choose: Mapping[str, Any] | None) -> "Choices":
        """Sets each value and each end of a range once, so that none is refused after the work has begun."""
        if not isinstance(choose, Mapping) or not choose:
            raise InputError("choose: name a key and what it may be, such as grid.buy_price from 0.1 to 0.5.")
        ranges = {}
        values = {}
        today = {}
        for key, given in _by_dotted_key(choose):
            with at(f"choose {key}"):
                if key == "seed":
                    raise InputError("the seed is no term. Choose another key.")
                choice = _parsed(given)
                if isinstance(choice, Range):
                    choice = ranges[key] = _fitted(choice, scenario, key)
                    samples = [choice.value_at(0), choice.value_at(1)]
                else:
                    samples = values[key] = choice
                for value in samples:
                    _check(with_terms(scenario, {key: value}))
                today[key] = _plain(term_of(scenario, key, samples[0]))
        return cls(tuple(today), ranges, values, today)

    @property
    def combinations(self) -> list[dict[str, Any]]:
        """Of the `values`. With none there is one, which is empty."""
        return [dict(zip(self.values, each, strict=True)) for each in product(*self.values.values())]

    def terms_at(self, combination: Terms, point: Floats) -> dict[str, Any]:
        shares = zip(self.ranges.items(), point.tolist(), strict=True)
        terms = {**combination, **{key: each.value_at(share) for (key, each), share in shares}}
        return {key: terms[key] for key in self.keys}

    def point_of(self, terms: Terms) -> Floats:
        return np.array([each.share_of(terms[key]) for key, each in self.ranges.items()])

    def allow(self, terms: Terms) -> bool:
        in_range = all(each.holds(terms[key]) for key, each in self.ranges.items())
        return in_range and all(terms[key] in some for key, some in self.values.items())

    def distance(self, one: Terms, other: Terms) -> float:
        """A whole range counts as 1, and so does another of the `values`."""
        apart = np.abs(self.point_of(one) - self.point_of(other)).sum()
        return float(apart) + sum(one[key] != other[key] for key in self.values)


def _by_dotted_key(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """An experiment file turns an unquoted `grid.buy_price` into nested tables."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _by_dotted_key(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _parsed(given: Any) -> Range | list[Any]:
    """Two numbers are a range, in a list too, since an experiment file has no tuples."""
    if isinstance(given, str):
        return _parsed_text(given)
    if not isinstance(given, Sequence | np.ndarray):
        raise InputError(f"{given!r} is neither a range nor a list. Give (low, high), or a list of names.")
    values = [each.item() if isinstance(each, np.generic) else each for each in given]
    if len(values) == 2 and all(map(is_number, values)):
        return _range(*values)
    return _distinct(values)


def _parsed_text(text: str) -> Range | list[Any]:
    if ":" in text and not _TIMES_OF_DAY.fullmatch(text):
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InputError(f'"{text}" is no range of numbers. {_FORMS}.') from None
        return _range(low, high)
    return _distinct([parse_setting(f"value={part}")[1] for part in text.split(",") if part.strip()])


def _range(low: float, high: float) -> Range:
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError("both ends of the range must be finite. Give two numbers.")
    if float(low) >= float(high):
        raise InputError(f"the range from {low:g} to {high:g} is empty. Give the low end first, and a higher one next.")
    return Range(float(low), float(high))


def _distinct(values: list[Any]) -> list[Any]:
    if not values:
        raise InputError(f"there is nothing to choose from. {_FORMS}.")
    return [value for number, value in enumerate(values) if value not in values[:number]]


def _fitted(given: Range, scenario: Scenario, key: str) -> Range:
    """A key that refuses a fraction between two whole ends takes only whole numbers."""
    if given.low.is_integer() and given.high.is_integer():
        try:
            _check(with_terms(scenario, {key: given.low + 0.5}))
        except InputError:
            return Range(int(given.low), int(given.high), whole=True)
    return given


def _check(scenario: Scenario) -> None:
    """The names of rules and strategies are looked up only when they are used."""
    rule_of(scenario)
    why_agents(scenario)


def _plain(value: Any) -> Any:
    if isinstance(value, Strategy):
        return None if value.options else value.name
    return value if isinstance(value, str | int | float) else None
