"""A microgrid: it plans, hears from its assets, bids, and settles."""

from collections.abc import Iterable
from typing import Any

import mesa
from mesa.discrete_space import FixedAgent

from ...environment.components import Battery, FlexibleLoad, Generator
from ...environment.components.asset import Asset
from ...environment.components.grid import after_cut, at_the_meter, limit_beside
from ...environment.economics.ledger import Ledger
from ...environment.errors import InputError, suggestion
from ...environment.scenario import Scenario
from ...strategies.bidding.bidders import Bidder, Situation
from ...strategies.dispatch.by_merit import keeps_fuel
from ...strategies.planning.expectation import Expectation, Prospects
from ...strategies.planning.planner import plan_store
from .assets import AssetAgent, GeneratorAgent, PlantAgent, PvAgent, WindAgent
from .base import NetworkAgent, chosen_type
from .battery import BatteryAgent
from .battery_strategies import ByValue, battery_strategy
from .dispatchers import dispatcher_for
from .dno import DnoAgent
from .flexible import FlexibleLoadAgent
from .load import LoadAgent, negotiate_cut
from .messages import Bid, Exchange, Tariff, Terms, Trade
from .pricing import pricing_for
from .storage import Storage


def _named(name: str) -> Any:
    def set_agent(microgrid: "MicrogridAgent", agent: AssetAgent) -> None:
        microgrid.install(name, agent)

    return property(lambda microgrid: microgrid.assets.get(name), set_agent, doc=f'Its asset "{name}", or `None`.')


def _agent_for(asset: Asset, *named: tuple[str, Iterable[str]]) -> type[AssetAgent]:
    """A user's agent for its kind, or else for plants of any kind, or else ours."""
    if isinstance(asset, Battery | Generator):
        return chosen_type(BatteryAgent if isinstance(asset, Battery) else GeneratorAgent, *named)
    ours = {"pv": PvAgent, "wind": WindAgent}.get(asset.kind, PlantAgent)
    return next((kind for each in (ours, PlantAgent) if (kind := chosen_type(each, *named)) is not each), ours)


class MicrogridAgent(NetworkAgent, FixedAgent):
    """One node of the tie-line graph. `assets` has the agents of its assets by name.

    Its scenario's keys choose three strategies: `battery_strategy`, `dispatcher` and `pricing`.

    Args:
        model: The `NetworkModel` that it belongs to.
        scenario: The scenario that is simulated.
        number: Its place in the scenario.
        ledger: The model's record of all steps.
        seed: Decides what its bidder draws.
    """

    pv, wind, battery, generator = map(_named, ("pv", "wind", "battery", "generator"))

    def __init__(self, model: mesa.Model, scenario: Scenario, number: int, ledger: Ledger, seed: int) -> None:
        super().__init__(model)
        self.number = number
        self.seed = seed
        self.site = site = scenario.sites[number]
        self.name = site.name
        self.terms = Terms(0.0, 0.0, 0.0, 0.0)
        """What the DNO offers it in this step."""
        self.demand_kwh = 0.0
        """What its load reported in this step."""
        self.surplus_kwh = self.position_kwh = 0.0
        """Output less load in this step, before the batteries and after them."""
        self.true_bid = Bid(self.name, 0.0, 0.0)
        """This step's, before its bidder changed it."""
        self._stated_bid = self.true_bid
        self._trade = Trade(self.name)
        self._generated_kwh = 0.0
        """These three are the step's, once it has settled."""
        self._ledger = ledger
        self._is_public = scenario.spec.market.is_public

        named = (f"microgrids.{site.name}.agents", site.spec.agents), ("agents", scenario.spec.agents)
        self.load = chosen_type(LoadAgent, *named)(model, scenario, number, ledger)
        kind = chosen_type(FlexibleLoadAgent, *named)
        self.flexible = {each.name: kind(model, each, ledger.flexible[number, each.name]) for each in site.flexible}
        """The agents of its cars and heat pumps, by name."""
        self.assets: dict[str, Any] = {}
        self.plants: list[PlantAgent] = []
        self.generators: list[GeneratorAgent] = []
        """From the cheapest."""
        self.storage = Storage()
        for asset in site.assets:
            self.install(asset.name, _agent_for(asset, *named).build(model, scenario, site, asset))

        self.battery_strategy = self.own_strategy = battery_strategy(scenario, site, self.storage)
        """The two differ while someone else steers its batteries."""
        self.dispatcher = dispatcher_for(self, scenario)
        self.pricing = pricing_for(self, scenario)
        self.pricing.prepare(scenario)

    # ---- One step

    def bid(self, tariff: Tariff) -> Bid:
        """Hear from the assets, let the batteries act unless they wait for the market, and bid for the rest."""
        step = tariff.step
        self.surplus_kwh = self._find_surplus(step)
        left_kwh = self.storage.prepare(step, self.terms.import_limit_kwh, self.surplus_kwh)
        self.position_kwh = self.battery_strategy.before_market(step, left_kwh)
        return self.bid_for(step, self.position_kwh)

    def bid_for(self, step: int, kwh: float) -> Bid:
        """The bid for this surplus, or if negative this shortfall."""
        self.true_bid = self.dispatcher.true_bid(step, kwh)
        return self.pricing.stated_bid(step, self.true_bid)

    def settle(self, step: int, bid: Bid, trade: Trade, dno: DnoAgent) -> None:
        """Run the assets for what the market left, and take the rest to the grid."""
        self.pricing.learn(trade)
        self._stated_bid = bid
        self._trade = trade
        self._generated_kwh = self._dispatch(step, trade)
        self._record(step, self._meet_the_grid(dno, step))

    def draw_less(self, step: int, kwh: float, dno: DnoAgent) -> float:
        """The DNO cuts what it has just drawn, or if `kwh` is negative fed in. Returns the load or output that is lost.

        First its plants stop making way for imports, and its batteries give up the flow that is in the way.
        """
        before = self._meet_the_grid(dno, step)
        released_kwh = min(max(kwh, 0.0), self.dispatcher.withheld_kwh)
        self.dispatcher.withheld_kwh -= released_kwh
        self.position_kwh += self.battery_strategy.give_way(kwh - released_kwh)
        after = self._meet_the_grid(dno, step)
        lost_kwh = kwh - (before.net_imported_kwh - after.net_imported_kwh)
        self._record(step, Exchange(*after_cut(*after[:4], lost_kwh, self.terms.buy_price, self.terms.sell_price)))
        return lost_kwh

    def _find_surplus(self, step: int) -> float:
        """The plants' output less the loads, after any cut that it agrees on."""
        output_kwh = 0.0
        for plant in self.plants:
            plant.kwh = plant.report(step)
            output_kwh += plant.kwh
        load = self.load
        self.demand_kwh = load.kwh = load.report(step)
        if load.plan:
            load.shift(step)
        if self.flexible:
            load.kwh += sum(each.report(step) for each in self.flexible.values())
        if load.plan:
            load.cut(step, *self.call_for_cut(step, load.kwh - output_kwh))
        return output_kwh - load.kwh

    def call_for_cut(self, step: int, shortfall_kwh: float) -> tuple[float, float]:
        """The kWh by which the load is to be cut, and the incentive for them."""
        return self.negotiate(step, self.load.can_cut(step, shortfall_kwh))

    def negotiate(self, step: int, most_kwh: float) -> tuple[float, float]:
        """Agree with the load on a cut. A kWh is worth what it would cost without peers."""
        _, shortfall_cost = self.dispatcher.true_limits(step, self.cheapest_generator(step))
        return negotiate_cut(self.load, step, shortfall_cost, most_kwh)

    def cheapest_generator(self, step: int) -> Generator | None:
        """Of those that can run in this step."""
        for generator in self.generators:
            if generator.can_run(step):
                return generator.asset
        return None

    def _dispatch(self, step: int, trade: Trade) -> float:
        """The load makes the cut that it has sold, and the batteries and generators act. Returns the kWh generated."""
        traded_kwh = trade.net_sold_kwh
        if cut_kwh := trade.cut_kwh:
            self.load.revise_cut(step, cut_kwh)
            self.surplus_kwh += cut_kwh
            self.position_kwh += cut_kwh
        limit_kwh = self.terms.import_limit_kwh
        if self._is_public and traded_kwh:
            limit_kwh = limit_beside(limit_kwh, traded_kwh)
        self.position_kwh = self.battery_strategy.after_market(step, self.position_kwh, traded_kwh, limit_kwh)
        return self.dispatcher.dispatch(step, traded_kwh, limit_kwh)

    def _meet_the_grid(self, dno: DnoAgent, step: int) -> Exchange:
        generated_kwh = self._generated_kwh
        traded_kwh = self._trade.net_sold_kwh
        left_kwh = self.position_kwh - traded_kwh
        passing_kwh = traded_kwh if self._is_public else 0.0
        withheld_kwh = self.dispatcher.withheld_kwh
        fed_in_kwh = self.dispatcher.fed_in_kwh
        if not (withheld_kwh or fed_in_kwh):
            return dno.exchange(self.number, step, left_kwh, generated_kwh, passing_kwh)
        metered = at_the_meter(left_kwh, generated_kwh, withheld_kwh, fed_in_kwh)
        exchange = Exchange(*dno.exchange(self.number, step, *metered, passing_kwh))
        return exchange._replace(curtailed_kwh=exchange.curtailed_kwh + withheld_kwh)

    def _record(self, step: int, exchange: Exchange) -> None:
        trade = self._trade
        self.dispatcher.note(step, exchange.imported_kwh + self._is_public * trade.bought_kwh, self._generated_kwh)
        bid_kwh, limit_price = self._stated_bid.in_all()
        settled = (self.load.kwh, bid_kwh, limit_price, trade.sold_kwh, trade.bought_kwh, trade.payment, *exchange)
        self._ledger.record(self.number, step, settled, self.assets.values(), self.terms.buy_price)

    # ---- Planning

    def prepare(self, expected: Scenario) -> None:
        """Set the strategies that go by the steps to come anew, for what the agents say that those will bring."""
        self.load.prepare(expected)
        self.pricing.prepare(expected)
        is_steered = self.battery_strategy is not self.own_strategy
        self.own_strategy = battery_strategy(expected, expected.sites[self.number], self.storage)
        self.battery_strategy = self.battery_strategy if is_steered else self.own_strategy

    @property
    def has_plans(self) -> bool:
        """For cars, heat stores, batteries or a stock of fuel."""
        return bool(self.flexible) or isinstance(self.own_strategy, ByValue) or keeps_fuel(self.site)

    def expect(self, prospects: Prospects) -> Expectation:
        """With the sizes that its assets have now."""
        sizes = {asset.name: self._ledger.sizes.of(asset) for asset in self.site.assets}
        return prospects.expect(sizes)

    def plan(self, expectation: Expectation, load: FlexibleLoad | None) -> None:
        """Ask the aggregator for its outlook, and plan this car or heat store, or with `None` the batteries."""
        outlooks = self.model.aggregator.outlooks()
        plan_store(expectation, outlooks, load)

    def follow(self, expectation: Expectation) -> None:
        """Hand the finished plans to those who carry them out."""
        for name, agent in self.flexible.items():
            agent.planned_kwh = expectation.flexible_kwh[name]
        self.dispatcher.keep_fuel(expectation.fuel_needs)
        if isinstance(self.own_strategy, ByValue):
            self.own_strategy.plan = expectation.storage_plan
            self.dispatcher.follow(expectation.storage_plan, self.own_strategy.valuation)

    # ---- Its assets and its bidder

    def install(self, name: str, agent: AssetAgent) -> None:
        """Let this agent stand for one of the scenario's assets, in place of any that did."""
        known = {asset.name: asset for asset in self.site.assets}
        if name not in known:
            cure = suggestion(name, known) if known else "Add it to the scenario, with a size of 0 if need be."
            raise InputError(f'microgrids.{self.name} has no asset "{name}". {cure}')
        if (former := self.assets.get(name)) not in (None, agent):
            former.remove()
        self.assets[name] = agent
        agent.stand_for(known[name], self)
        if isinstance(agent, BatteryAgent) and not self.model.steps_done:
            self._ledger.stored_at_first[self._ledger.scenario.number_of(agent.asset)] = agent.stored_kwh
        self._sort_assets()

    def take_out(self, agent: AssetAgent) -> None:
        del self.assets[agent.asset.name]
        agent.microgrid = None
        self._sort_assets()

    def _sort_assets(self) -> None:
        def agents_of(assets: Iterable[Asset]) -> list[Any]:
            return [self.assets[asset.name] for asset in assets if asset.name in self.assets]

        self.plants = agents_of(self.site.plants)
        self.generators = agents_of(self.site.generators)
        self.storage.batteries = {agent.asset: agent for agent in agents_of(self.site.batteries)}

    @property
    def bidder(self) -> Bidder | None:
        """Set if it decides its limit step by step."""
        return self.pricing.bidder

    @property
    def situation(self) -> Situation | None:
        return self.pricing.situation
