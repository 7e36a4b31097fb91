"""What an owner knows when it is its turn to invest."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from numbers import Real
from typing import NamedTuple, Protocol

import numpy as np

from ...environment.arrays import Floats
from ...environment.economics.accounts import Accounts
from ...environment.errors import InputError, suggestion
from ...environment.scenario import Scenario
from ...environment.scenario.terms import Terms

_ROUNDING = 1e-9


class Plans(NamedTuple):
    """Where some owners' best responses ended."""

    design: Floats
    converged: bool


class Engine(Protocol):
    """What the model asks of the studies, which have the engines and the searches."""

    def evaluator(self, scenario: Scenario) -> Callable[[Floats], Accounts]:
        """From sizes `[variable, design]` to their accounts."""
        ...

    def plans(self, scenario: Scenario, owners: Collection[str]) -> Plans:
        """The Nash equilibrium of these owners, while the others keep the sizes that the scenario states."""
        ...


class Prospect:
    """One year's scenario on offer, for those who have yet to decide. Nothing is worked out before it is asked for."""

    def __init__(self, scenario: Scenario, undecided: Collection[str], engine: Engine) -> None:
        self.scenario = scenario
        self._undecided = undecided
        self._engine = engine
        self.settled = True
        """Unless plans were asked for, and best responses found no equilibrium."""

    @cached_property
    def planned(self) -> Floats:
        plans = self._engine.plans(self.scenario, self._undecided)
        self.settled = plans.converged
        return plans.design

    @cached_property
    def evaluate(self) -> Callable[[Floats], Accounts]:
        return self._engine.evaluator(self.scenario)


class Offer:
    """What an owner may add in one year, and what that would bring. Sizes go by keys such as `pv_kw`.

    The model makes it, and hands it to `OwnerAgent.invest`.

    Args:
        prospect: That year's scenario.
        owner: The microgrid's name.
        year: From 1.
        terms: The key that the DNO resets, with this year's value.
    """

    year: int
    terms: Terms
    standing: dict[str, float]
    """What works already, after its fade."""
    room: dict[str, float]
    """The most that may be added."""

    def __init__(self, prospect: Prospect, owner: str, year: int, terms: Terms) -> None:
        self.year = year
        self.terms = dict(terms)
        self._prospect = prospect
        self._owner = owner
        variables = prospect.scenario.variables
        self._rows = {
            each.key: row
            for row, each in enumerate(variables)
            if each.asset.owner == owner and each.searched and not each.of_line
        }
        self._sizes = {key: variables[row].size for key, row in self._rows.items()}
        self.standing = {key: size.existing for key, size in self._sizes.items()}
        self.room = {key: (size.maximum or 0.0) - size.existing for key, size in self._sizes.items()}

    @property
    def best(self) -> dict[str, float]:
        """What pays it most, if the others whose turn it is also add what pays them most."""
        planned = self._prospect.planned
        return {key: float(planned[row]) - self.standing[key] for key, row in self._rows.items()}

    def price(self, added: Mapping[str, float]) -> float:
        """What these additions cost up front, before any grant."""
        return float(self._accounts(added).capital_cost[self._number] @ [-1, 1])

    def saving(self, added: Mapping[str, float]) -> float:
        """By how much they lower its annual cost, which counts what they cost, if nobody else adds anything."""
        return float(self._accounts(added).annual_cost[self._number] @ [1, -1])

    def _design_with(self, added: Mapping[str, float]) -> Floats:
        """Whatever the scenario makes it buy, such as a `min_kw`, is a part of the additions."""
        if not isinstance(added, Mapping):
            raise InputError(f'{self._place}: give the additions by name, as in {{"pv_kw": 5}}, not {added!r}.')
        design = self._prospect.scenario.design
        for key, amount in added.items():
            self._check(key, amount)
            row = self._rows[key]
            design[row] = max(design[row], self.standing[key] + min(amount, self.room[key]))
        return design

    def _check(self, key: str, amount: float) -> None:
        if key not in self._rows:
            raise InputError(f'{self._place}: it has no size "{key}" with a range. {suggestion(str(key), self._rows)}')
        room = self.room[key]
        slack = _ROUNDING * (self.standing[key] + room)
        if isinstance(amount, bool) or not isinstance(amount, Real) or not -slack <= float(amount) <= room + slack:
            raise InputError(f"{self._place}: it may add from 0 to {room:g} of {key}, not {amount!r}. Nothing is sold.")
        module = self._sizes[key].module
        is_due = math.isclose(self.standing[key] + amount, self._sizes[key].given)
        if module and not (is_due or math.isclose(amount / module, round(amount / module), abs_tol=1e-6)):
            raise InputError(f"{self._place}: {key} comes in units of {module:g}, so it cannot add {amount:g}.")

    def _accounts(self, added: Mapping[str, float]) -> Accounts:
        """Without the additions, and with them."""
        return self._prospect.evaluate(np.column_stack([self._design_with({}), self._design_with(added)]))

    @property
    def _number(self) -> int:
        return self._prospect.scenario.network.numbers[self._owner]

    @property
    def _place(self) -> str:
        return f"{self._owner}, year {self.year}"


def design_with(offer: Offer, added: Mapping[str, float]) -> Floats:
    """The offer's scenario's sizes, with these additions by its owner. It refuses what the owner may not add."""
    return offer._design_with(added)
