"""The aggregator, who calls for the microgrids' plans and clears their bids."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mesa

from ...environment.economics.ledger import Ledger
from ...environment.errors import InputError
from ...environment.scenario import Scenario
from ...strategies.bidding.conduct import curve_pieces, order_slots
from ...strategies.bidding.negotiation import OUTCOMES, negotiate
from ...strategies.dispatch.plan import leeway, shared_position
from ...strategies.planning.coordinator import Coordinator
from ...strategies.planning.expectation import Prospects
from ...strategies.planning.outlook import Outlooks, Turns
from ...strategies.planning.planner import planning_notices
from ...strategies.planning.rounds import Rounds
from ...strategies.trading.appraisal import TrueOrders
from ...strategies.trading.audit import ROUNDING, RuleError
from ...strategies.trading.market import Market, Setting
from ...strategies.trading.rules import GRID_ONLY, Rule, rule_of
from .base import NetworkAgent
from .bookkeeper import BookkeepingHouse
from .clearing_house import ClearingHouse
from .messages import Bid, Clearing, Tariff, Trade

_NEGLIGIBLE_GAIN = 1e-9


class AggregatorAgent(NetworkAgent):
    """Applies the trading rule to each group of joined microgrids, and loads the lines.

    Args:
        model: The `NetworkModel` that it belongs to.
        scenario: The scenario that is simulated.
        ledger: The model's record of all steps.
    """

    def __init__(self, model: mesa.Model, scenario: Scenario, ledger: Ledger) -> None:
        super().__init__(model)
        self._scenario = scenario
        self._ledger = ledger
        self._names = frozenset(scenario.names)
        self._trading = [] if self.rule is GRID_ONLY else self._houses
        self._microgrids: dict[str, Any] = {}
        self._outlooks: Outlooks | None = None

    @property
    def rule(self) -> Rule:
        return rule_of(self._scenario)

    @cached_property
    def _houses(self) -> list[ClearingHouse]:
        """One for each market that has more than one microgrid."""
        scenario = self._scenario
        setting = Setting.of(scenario, order_slots(scenario), self.model.seed_used)
        markets = replace(setting, pieces=curve_pieces(scenario)).markets()
        return [ClearingHouse(market, self._ledger) for market in markets if len(market.names) > 1]

    @property
    def income(self) -> float:
        """Received so far, less paid: its fees, and any gap between the buyers' and the sellers' prices."""
        done = self.model.steps_done
        passed_on = self._ledger["peer_bought_kwh"][:, :done].sum(axis=0) @ self._scenario.levy[:done]
        return float(self._ledger["peer_cost"][:, :done].sum() - passed_on)

    def keep_books(self) -> list[TrueOrders]:
        """From now on, note each market's true orders and what they traded."""
        houses = [BookkeepingHouse(house.market, self.model) for house in self._trading]
        self._trading = houses
        return [house.true_orders for house in houses]

    # ---- Planning

    def call_for_plans(self, expected: Scenario) -> None:
        """In each market, hear what the microgrids expect, and let them plan in turn."""
        self._microgrids = {each.name: each for each in self.model.microgrids}
        setting = Setting.of(expected, seed=self.model.seed_used)
        markets = [self._plan_in(market, expected) for market in setting.markets()]
        if expected.spec.congestion:
            self._call_on(self.model.dno.review_plans(markets))
        for expectation in (each for rounds in markets for each in rounds.expectations):
            self._microgrids[expectation.prospects.name].follow(expectation)

    def _plan_in(self, market: Market, expected: Scenario) -> Rounds:
        prospects = [Prospects(expected, name) for name in market.names]
        expectations = [self._microgrids[each.name].expect(each) for each in prospects]
        rounds = Rounds(Coordinator(expected, market, prospects, self.model.seed_used), expectations, expected.design)
        self._call_on(rounds.turns())
        regrets = rounds.regrets(rounds.owners)
        self._ledger.dispatch_regret |= {each.owner: each.per_year for each in regrets}
        for notice in planning_notices(expectations, regrets):
            self._ledger.notify(notice)
        return rounds

    def _call_on(self, turns: Turns) -> None:
        for (expectation, load), outlooks in turns:
            self._outlooks = outlooks
            self._microgrids[expectation.prospects.name].plan(expectation, load)
        self._outlooks = None

    def outlooks(self) -> Outlooks:
        """For the microgrid whose turn it is to plan: what a kWh more would cost in each step ahead."""
        assert self._outlooks is not None
        return self._outlooks

    # ---- One step

    def revise(self, bids: list[Bid], tariff: Tariff) -> list[Bid]:
        """The final bids. `shared` batteries and `best-response` bidders answer the others' first ones."""
        microgrids = self.model.microgrids
        sharing = {each.name: each for each in microgrids if each.battery_strategy.shares}
        negotiating = {each.name: each for each in microgrids if each.pricing.negotiates}
        if not (sharing or negotiating):
            return bids
        by_name = {bid.microgrid: bid for bid in bids} | self._share_batteries(tariff.step, sharing)
        parties = {name: each for name, each in negotiating.items() if each.situation}
        for house in self._trading:
            by_name |= self._negotiate(house, by_name, tariff, parties)
        return [by_name[bid.microgrid] for bid in bids]

    def clear(self, bids: list[Bid], tariff: Tariff) -> Clearing:
        """The bids may come in any order. A microgrid without one does not trade."""
        by_name = {bid.microgrid: bid for bid in bids}
        if len(by_name) < len(bids) or not by_name.keys() <= self._names:
            names = [bid.microgrid for bid in bids]
            raise InputError(f"Each bid must name a microgrid of the scenario, and none twice, not {names}.")
        trades: dict[str, Trade] = {}
        for house in self._trading:
            trades |= house.clear(by_name, tariff)
        return Clearing(tariff.step, bids, [trades.get(name) or Trade(name) for name in by_name])

    def confirm(self, clearing: Clearing, bids: list[Bid], tariff: Tariff) -> list[Trade]:
        """The trades in the order of these bids. Those that a subclass has made or changed must fit the lines."""
        if not self.overrides(AggregatorAgent.clear):
            return clearing.trades
        trades = {trade.microgrid: trade for trade in clearing.trades}
        self.load_lines(trades, tariff)
        return [trades.get(bid.microgrid) or Trade(bid.microgrid) for bid in bids]

    def load_lines(self, trades: Mapping[str, Trade], tariff: Tariff) -> None:
        amounts = {name: trade.sold_kwh + trade.bought_kwh for name, trade in trades.items()}
        joined = {name for house in self._houses for name in house.market.names}
        stranded = sum(house.carry(trades, tariff.step) for house in self._houses)
        stranded += sum(kwh for name, kwh in amounts.items() if name not in joined)
        if not stranded <= ROUNDING * (1 + sum(amounts.values())):
            raise RuleError(
                f"{type(self).__name__}, in step {tariff.step}, made trades of which {stranded:.6g} kWh find no way "
                "along the lines. What is sold must be what is bought, with its losses, and within the limits."
            )

    def _share_batteries(self, step: int, sharing: Mapping[str, Any]) -> dict[str, Bid]:
        """Tell the `shared` batteries of each group its imbalance, and let their microgrids bid anew."""
        positions = {each.name: each.position_kwh for each in self.model.microgrids}
        bids = {}
        for group in self._scenario.network.groups if sharing else ():
            headrooms = (sharing[name].storage.headroom_kwh() if name in sharing else (0.0, 0.0) for name in group)
            leeways = {name: leeway(positions[name], *own) for name, own in zip(group, headrooms, strict=True)}
            in_all = [sum(part) for part in zip(*leeways.values(), strict=True)]
            for name in filter(sharing.__contains__, group):
                bids[name] = sharing[name].bid_for(step, shared_position(*leeways[name], *in_all))
        return bids

    def _negotiate(
        self, house: ClearingHouse, bids: Mapping[str, Bid], tariff: Tariff, parties: Mapping[str, Any]
    ) -> dict[str, Bid]:
        """Hold trial clearings in which the `best-response` bidders revise their limits, one after another."""
        here = [parties[name] for name in house.market.names if name in parties]

        def revised(limits: Sequence[float]) -> dict[str, Bid]:
            return {each.name: _at_limit(bids[each.name], limit) for each, limit in zip(here, limits, strict=True)}

        def gain(party: int, limits: list[float]) -> float:
            trial = {**bids, **revised(limits)}
            return house.trial_gain(trial, tariff, here[party].name, here[party].situation.true_limit)

        if not here or not house.place(bids):
            return {}
        result = negotiate([each.bidder.choices(each.situation) for each in here], gain, _NEGLIGIBLE_GAIN)
        self._ledger.negotiations.append((tariff.step, result.rounds, result.regret, OUTCOMES.index(result.outcome)))
        return revised(result.choices)


def _at_limit(bid: Bid, limit_price: float) -> Bid:
    """With all of its surplus or shortfall at this limit."""
    orders = (bid.over_limit._replace(limit_price=limit_price), *bid.orders[1:]) if bid.over_limit else bid.orders
    return Bid(bid.microgrid, bid.kwh, limit_price, orders)
