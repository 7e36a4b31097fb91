"""The key that the DNO resets: whether it can recover anything, where it starts, and how far it may go."""

import math

from ....agents.adoption.model import Recovery, books_of
from ....agents.adoption.offer import Engine
from ....environment.economics.margins import dno_margin
from ....environment.economics.vintages import Stock, YearAccounts
from ....environment.errors import InputError, at
from ....environment.scenario import Scenario
from ....environment.scenario.terms import is_number, term_of, with_terms
from ..policy.doubts import check_costs_to_recover, why_no_margin_moves

_FAR = 1000
"""The DNO looks up to so many times the key's first value, or that at which it would first break even."""
_A_FRACTION = 0.5


def first_books(scenario: Scenario, terms: dict[str, float], engine: Engine, all_built: bool = False) -> YearAccounts:
    """Of the first year, with what exists and what the scenario makes the owners buy, or else all that they may."""
    stock = Stock(scenario)
    bought = stock.room(0) if all_built else stock.due(0)
    stock.buy(stock.on_offer(scenario, 0, bought), 0, bought)
    return books_of(stock, terms, 0, engine)


def recovery_of(scenario: Scenario, key: str, engine: Engine) -> Recovery:
    if not isinstance(key, str):
        raise InputError(f"recover: name one key, such as grid.buy_price, not {key!r}.")
    with at(f"recover {key}"):
        with_terms(scenario, {key: _A_FRACTION})
        start = term_of(scenario, key, _A_FRACTION)
        if not is_number(start):
            part = f', or recover a part of it, such as "{key}.default"' * hasattr(start, "default")
            raise InputError(f"the DNO moves one number, and the scenario has none there. Set one to start at{part}.")
    check_costs_to_recover(scenario)
    floor = -math.inf if _takes(scenario, key, -1e-9) else 0.0
    ceiling = math.inf if _takes(scenario, key, abs(start) + 2.0) else 1.0
    far = _FAR * max(abs(start), abs(_first_break_even(scenario, key, start, ceiling, engine))) or _FAR
    return Recovery(key, float(start), max(floor, -far), min(ceiling, far))


def _takes(scenario: Scenario, key: str, value: float) -> bool:
    try:
        with_terms(scenario, {key: value})
    except InputError:
        return False
    return True


def _first_break_even(scenario: Scenario, key: str, start: float, ceiling: float, engine: Engine) -> float:
    """Roughly, by a straight line. It refuses a key that moves no margin.

    A price for exports counts only once something is built, and a minimum charge only once it is high.
    """
    near = min(2 * abs(start) or 1.0, ceiling) if start < ceiling else start / 2
    for other, all_built in ((near, False), (min(_FAR * near, ceiling), True)):
        here = float(dno_margin(first_books(scenario, {key: start}, engine, all_built)).sum())
        there = float(dno_margin(first_books(scenario, {key: other}, engine, all_built)).sum())
        if not math.isclose(here, there, rel_tol=1e-7, abs_tol=1e-5):
            return start - here * (other - start) / (there - here)
    why = why_no_margin_moves(scenario, key) or " Choose a price or a charge that the members pay to it."
    raise InputError(f"recover {key}: it does not move the DNO's margin.{why}")
