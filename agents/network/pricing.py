"""How a microgrid prices its bid: what a kWh is worth to it in a step, and what its bidder makes of that."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ...environment.components import Generator
from ...environment.components.grid import NEGLIGIBLE_KWH, worth_without_peers
from ...environment.errors import InputError
from ...environment.registry import user_fault
from ...environment.scenario.site import Site
from ...strategies.bidding.bidders import Bidder, Limits, Situation, bidding_of
from ...strategies.trading.pool import Slot
from .dno import DnoAgent
from .member import Wired, read_by_step
from .messages import Order


class Pricing(Wired):
    """A shortfall costs less while a generator can run, so each generator has limits of its own."""

    WIRES = ("_views", "asks", "bids", "_true_asks", "_true_bids")

    def __init__(self, site: Site, number: int, seed: int) -> None:
        self.site, self.number = site, number
        bidding = bidding_of(site, seed)
        self.bidder = bidding if isinstance(bidding, Bidder) else None
        """Set if it decides its limit step by step."""
        self.situation: Situation | None = None
        """What that bidder knew in this step, if there was anything to bid for."""
        self.backup: Generator | None = None
        self._limits = {}
        for generator in (None, *site.generators):
            true = Limits(site.surplus_value, site.shortfall_cost_with(generator))
            stated = true if self.bidder else bidding_of(site, seed, generator) if generator else bidding
            self._limits[generator] = (*stated, *true)  # pyright: ignore[reportGeneralTypeIssues]
        self.wire()

    def wire(self) -> None:
        self._views = {generator: [*map(read_by_step, series)] for generator, series in self._limits.items()}
        self.rely_on(self.backup)

    def rely_on(self, generator: Generator | None) -> None:
        """The cheapest generator that can run in this step."""
        self.backup = generator
        self.asks, self.bids, self._true_asks, self._true_bids = self._views[generator]

    def true_limits(self, step: int, dno: DnoAgent) -> tuple[float, float]:
        """What a kWh of surplus earns without peers, and what one of shortfall costs, at the terms posted."""
        if dno.as_planned:
            return self._true_asks[step], self._true_bids[step]
        value, cost = worth_without_peers(*dno.post_terms(self.number, step), self.site.unserved_price[step])
        return float(value), min(float(cost), self.backup.full_load_cost if self.backup else math.inf)

    def limit_price(self, step: int, kwh: float, dno: DnoAgent) -> float:
        """A limit that was set in advance keeps its distance from the true one, if the DNO posts other prices."""
        value, cost = self.true_limits(step, dno)
        if self.bidder is None:
            if kwh > 0:
                return self.asks[step] - self._true_asks[step] + value
            return self.bids[step] - self._true_bids[step] + cost
        true, far = (value, cost) if kwh > 0 else (cost, value)
        self.situation = Situation(step, kwh, true, far) if abs(kwh) > NEGLIGIBLE_KWH else None
        if self.situation is None:
            return true
        with self._blaming_the_bidder(step):
            if not math.isfinite(limit := float(self.bidder.limit_price(self.situation))):
                raise ValueError(f"the limit is {limit}")
        return limit

    def priced(self, step: int, orders: list[Order], dno: DnoAgent) -> list[Order]:
        """The bidder moves the limits of surplus and shortfall. The other assets state their true ones."""
        firm = [order for order in orders[:2] if order.slot <= Slot.PRESSING]
        kwh = sum(order.kwh for order in firm)
        true = self.true_limits(step, dno)[kwh <= 0]
        if not (markup := self.limit_price(step, kwh, dno) - true):
            return orders
        return [*(order._replace(limit_price=order.limit_price + markup) for order in firm), *orders[len(firm) :]]

    def learn(self, traded_kwh: float, payment: float) -> None:
        if self.situation and self.bidder:
            with self._blaming_the_bidder(self.situation.step):
                self.bidder.learn(self.situation, -traded_kwh * self.situation.true_limit - payment)

    @contextmanager
    def _blaming_the_bidder(self, step: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise InputError(f"microgrids.{self.site.name}.bidder, in step {step}, {user_fault(error)}") from error
