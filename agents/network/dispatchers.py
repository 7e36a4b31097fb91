"""What a microgrid truly has to offer, and how it runs its generators and planned batteries for the trades."""

from collections.abc import Sequence
from typing import Any

from ...environment.arrays import Floats
from ...environment.components import Generator
from ...environment.components.grid import value_without_peers
from ...environment.scenario import Scenario
from ...strategies.bidding.conduct import runs_by_merit
from ...strategies.bidding.merit_order import MeritOrder
from ...strategies.dispatch.situation import GeneratorState, Response
from ...strategies.dispatch.storage_value import StoragePlan, Valuation
from .messages import Bid, Terms

_NO_BATTERIES = 0.0, 0.0, 0.0, 0.0


class Dispatcher:
    """The rule of thumb: it bids its position, and its generators then answer in turn for what is still short."""

    def __init__(self, microgrid: Any) -> None:
        self.microgrid = microgrid
        self.withheld_kwh = 0.0
        """The plants' output that makes way for imports in this step, at a negative price."""
        self.fed_in_kwh = 0.0
        """What the generators export in this step."""

    def backup(self, step: int) -> Generator | None:
        """The generator whose fuel caps its own limit price: the cheapest that can run."""
        return self.microgrid.cheapest_generator(step)

    def true_limits(self, step: int, backup: Generator | None) -> tuple[float, float]:
        """What a kWh of surplus earns without peers, and what one of shortfall costs."""
        terms: Terms = self.microgrid.terms
        ask, bid = value_without_peers(*terms, self.microgrid.site.unserved_price.item(step))
        return ask, min(bid, backup.full_load_cost) if backup else bid

    def true_bid(self, step: int, position_kwh: float) -> Bid:
        ask, bid = self.true_limits(step, self.backup(step))
        return Bid(self.microgrid.name, position_kwh, ask if position_kwh > 0 else bid)

    def dispatch(self, step: int, traded_kwh: float, limit_kwh: float, wanted_kwh: Sequence[float] = ()) -> float:
        """Returns the kWh generated. `traded_kwh` is sold, or if negative bought. The grid can bring `limit_kwh`.

        Each generator is called on, from the cheapest. `wanted_kwh` is for each of the site's, if that is decided.
        """
        microgrid = self.microgrid
        generated_kwh = 0.0
        for generator in microgrid.generators:
            shortfall_kwh = traded_kwh - microgrid.position_kwh - generated_kwh
            wanted = wanted_kwh[microgrid.site.generators.index(generator.asset)] if wanted_kwh else None
            generated_kwh += generator.run(step, shortfall_kwh, (limit_kwh, microgrid.terms.buy_price), wanted)
        return generated_kwh

    def follow(self, plan: StoragePlan | None, valuation: Valuation) -> None:
        """Hear the batteries' plan."""

    def keep_fuel(self, needs: Floats | None) -> None:
        """Hear what each generator is to keep for the steps in which the grid will not do."""

    def note(self, step: int, metered_kwh: float, generated_kwh: float) -> None:
        """Hear what passed the meter in the step, and what the generators made."""


class MeritDispatcher(Dispatcher):
    """The order of merit: the cheapest use of the batteries, the generators and the grid, before the market and after.

    It says how things stand to the compiled law of `strategies/dispatch/merit.py`, and carries out the answer.
    """

    def __init__(self, microgrid: Any, scenario: Scenario) -> None:
        super().__init__(microgrid)
        self._order_of_merit = MeritOrder(scenario, microgrid.site)
        self._assets_bid = scenario.spec.market.bids == "assets"

    def backup(self, step: int) -> Generator | None:
        """Where assets bid, the generators place orders of their own."""
        return None if self._assets_bid else super().backup(step)

    def true_bid(self, step: int, position_kwh: float) -> Bid:
        self._describe(step, position_kwh)
        kwh, limit_price, orders = self._order_of_merit.orders(step, self._assets_bid)
        return Bid(self.microgrid.name, kwh, limit_price, orders) if self._assets_bid else super().true_bid(step, kwh)

    def dispatch(self, step: int, traded_kwh: float, limit_kwh: float, wanted_kwh: Sequence[float] = ()) -> float:
        microgrid = self.microgrid
        self._describe(step, microgrid.position_kwh)
        flow_kwh = self._order_of_merit.dispatch(step, traded_kwh)
        if microgrid.generators or microgrid.terms.buy_price < 0 or self.withheld_kwh:
            self.withheld_kwh, self.fed_in_kwh = self._order_of_merit.withheld_and_fed_in_kwh()
        if microgrid.battery_strategy.has_storage_value:
            microgrid.position_kwh = microgrid.storage.act(step, flow_kwh, microgrid.position_kwh)
        if microgrid.site.spec.reserve:
            self._hold_the_reserve()
        if not microgrid.generators:
            return 0.0
        return super().dispatch(step, traded_kwh, limit_kwh, self._order_of_merit.outputs_kwh())

    def follow(self, plan: StoragePlan | None, valuation: Valuation) -> None:
        self._order_of_merit.follow(plan, valuation)

    def keep_fuel(self, needs: Floats | None) -> None:
        self._order_of_merit.fuel_needs = needs

    def note(self, step: int, metered_kwh: float, generated_kwh: float) -> None:
        self._order_of_merit.note(step, metered_kwh, generated_kwh)

    def _reserve_kwh(self) -> float:
        """What its running units and batteries are to have to spare. With the grid, that is nothing."""
        microgrid = self.microgrid
        if microgrid.terms.import_limit_kwh:
            return 0.0
        shares = microgrid.site.spec.reserve
        for_plants = sum(shares.share_of(plant.asset.kind) * plant.kwh for plant in microgrid.plants)
        return shares.load * microgrid.load.kwh + for_plants

    def _hold_the_reserve(self) -> None:
        microgrid = self.microgrid
        running_kwh, lacking_kwh = self._order_of_merit.reserve_held()
        for generator in microgrid.generators:
            generator.spinning_kwh = running_kwh[microgrid.site.generators.index(generator.asset)]
        microgrid.model.ledger.reserve_shortfall_kwh[microgrid.number] += lacking_kwh

    def _describe(self, step: int, position_kwh: float) -> None:
        """Tell the order of merit how things stand."""
        microgrid = self.microgrid
        if microgrid.site.spec.demand_response:
            self._order_of_merit.set_response(microgrid.load.response(step) if microgrid.load.plan else Response())
        if microgrid.site.spec.reserve:
            self._order_of_merit.set_reserve(self._reserve_kwh())
        if microgrid.site.generators:
            agents = [microgrid.assets.get(generator.name) for generator in microgrid.site.generators]
            states = [agent.state(step) if agent else GeneratorState() for agent in agents]
            self._order_of_merit.set_generators(step, states, microgrid.terms.import_limit_kwh)
        batteries = microgrid.storage.as_one() if microgrid.battery_strategy.has_storage_value else _NO_BATTERIES
        self._order_of_merit.set_standing(-position_kwh, microgrid.load.kwh, microgrid.terms, batteries)


def dispatcher_for(microgrid: Any, scenario: Scenario) -> Dispatcher:
    return MeritDispatcher(microgrid, scenario) if runs_by_merit(scenario, microgrid.site) else Dispatcher(microgrid)
