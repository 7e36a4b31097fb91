"""The years of adoption, as a Mesa model.

In a year, what is worn out goes. Some owners are drawn, and add what pays them at that year's terms and costs. The
year is then run, and the DNO moves one key to where that year would have left it no margin. Owners take the terms to
last, so each rise can make more of them build, which calls for the next rise: the *utility death spiral*.
"""

import math
from typing import NamedTuple

import mesa
import numpy as np

from ...environment.arrays import Floats
from ...environment.economics.margins import DnoBooks
from ...environment.economics.vintages import Stock, YearAccounts
from ...environment.scenario import Scenario
from ...environment.scenario.terms import with_terms
from ...strategies.games.break_even import break_even
from ..network.base import NetworkAgent, chosen_type
from .offer import Engine, Offer, Prospect, design_with
from .owner import OwnerAgent


class Recovery(NamedTuple):
    """The key that the DNO resets, its first value, and how far it may go."""

    key: str
    start: float
    floor: float
    ceiling: float


class Year(NamedTuple):
    """What one year came to."""

    terms: dict[str, float]
    books: YearAccounts
    owners_settled: bool
    recovered: bool
    """Whether the DNO then found a value that leaves it no margin."""


class AdoptionModel(mesa.Model):
    """Each `step()` is a year. With no `recovery`, the terms stay as they are."""

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine,
        recovery: Recovery | None = None,
        adoption: float = 1.0,
        owner_type: type[OwnerAgent] = OwnerAgent,
        rng: int = 0,
    ) -> None:
        super().__init__(rng=rng)
        self.world = scenario
        """The scenario. Mesa keeps the name `scenario` for itself."""
        self.engine = engine
        self.recovery = recovery
        self.adoption = adoption
        self.terms = {recovery.key: recovery.start} if recovery else {}
        self.stock = Stock(scenario)
        self.year = 0
        """The year under way, or the last that was run, from 1."""
        self.last_year: Year | None = None
        self.steppers: list[NetworkAgent] = []
        """The agents whose class has a `step` of its own."""
        self.calls_steppers = True
        self.owners = [self._type_of(name, owner_type)(self, name) for name in scenario.names]

    def step(self) -> None:
        self.year += 1
        for agent in self.steppers:
            agent.step()
        owners_settled = self._let_owners_invest(self._draw_owners())
        terms = self.terms
        books = self._run_year()
        recovered = self._reset_terms(books)
        self.last_year = Year(terms, books, owners_settled, recovered)

    @property
    def _elapsed(self) -> int:
        """The stock counts its years from 0."""
        return self.year - 1

    def _type_of(self, name: str, otherwise: type[OwnerAgent]) -> type[OwnerAgent]:
        spec = self.world.spec
        own = f"microgrids.{name}.agents", spec.microgrids[name].agents
        named = chosen_type(OwnerAgent, own, ("agents", spec.agents))
        return otherwise if named is OwnerAgent else named

    def _draw_owners(self) -> list[OwnerAgent]:
        """The share `adoption` of those who may build, rounded up or down by chance.

        An owner who has to replace or buy something that it sizes gets a turn too.
        """
        stock = self.stock
        variables = self.world.variables
        with_range = self._owners_of(stock.is_chosen)
        candidates = [owner.name for owner in self.owners if owner.name in with_range]
        count = math.floor(self.adoption * len(candidates) + self.rng.random())
        drawn = set(self.rng.permutation(candidates)[:count].tolist())
        worn_out = {each.asset for each in stock.worn_out(self._elapsed)}
        is_prompted = np.array([each.asset in worn_out for each in variables], bool) | (stock.due(self._elapsed) > 0)
        drawn |= self._owners_of(stock.is_chosen & is_prompted)
        return [owner for owner in self.owners if owner.name in drawn]

    def _owners_of(self, variables: np.ndarray) -> set[str]:
        return {each.asset.owner for each, counts in zip(self.world.variables, variables, strict=True) if counts}

    def _let_owners_invest(self, drawn: list[OwnerAgent]) -> bool:
        """Owners with an `invest` of their own go first, so that the others answer what those really buy."""
        stock = self.stock
        under_terms = with_terms(self.world, self.terms)
        added = stock.due(self._elapsed)
        on_offer = stock.on_offer(under_terms, self._elapsed, added)
        own_minded = [owner for owner in drawn if owner.overrides(OwnerAgent.invest)]
        others = [owner for owner in drawn if owner not in own_minded]
        settled = True
        for group, undecided in ((own_minded, drawn), (others, others)):
            if group:
                prospect = Prospect(on_offer, {owner.name for owner in undecided}, self.engine)
                designs = [self._decision_of(owner, prospect) for owner in group]
                added = added + (np.max(designs, axis=0) - on_offer.design)
                on_offer = stock.on_offer(under_terms, self._elapsed, added)
                settled = settled and prospect.settled
        stock.buy(on_offer, self._elapsed, added)
        return settled

    def _decision_of(self, owner: OwnerAgent, prospect: Prospect) -> Floats:
        offer = Offer(prospect, owner.name, self.year, self.terms)
        return design_with(offer, owner.invest(offer))

    def _run_year(self) -> YearAccounts:
        books = books_of(self.stock, self.terms, self._elapsed, self.engine)
        self.stock.set_lives(books, self._elapsed)
        return self.stock.books(books, self._elapsed)

    def _reset_terms(self, books: YearAccounts) -> bool:
        if self.recovery is None:
            return True
        key, _, floor, ceiling = self.recovery

        def margin(value: float) -> float:
            is_known = value == self.terms[key]
            at_value = books if is_known else books_of(self.stock, {key: value}, self._elapsed, self.engine)
            return float(DnoBooks.of(at_value).margin.sum())

        turnover = float(np.abs(DnoBooks.of(books)).sum())
        value, found = break_even(margin, self.terms[key], floor, ceiling, turnover)
        self.terms = {key: value}
        return found


def books_of(stock: Stock, terms: dict[str, float], year: int, engine: Engine) -> YearAccounts:
    """Of a year, from 0, with what stands in it and under these terms."""
    in_use = stock.in_use(with_terms(stock.scenario, terms), year)
    return stock.books(engine.evaluator(in_use)(in_use.design[:, None]), year)
