"""The aggregator, who clears the microgrids' bids."""

from collections.abc import Mapping
from dataclasses import replace

import mesa

from ...environment.economics.ledger import Ledger
from ...environment.scenario import Scenario
from ...strategies.bidding.bidders import Situation
from ...strategies.bidding.negotiation import OUTCOMES, negotiate
from ...strategies.trading.market import Setting
from ...strategies.trading.rules import GRID_ONLY, rule_of
from .clearing_house import ClearingHouse
from .messages import Bid, Clearing, Tariff, Trade

_NEGLIGIBLE_GAIN = 1e-9


class AggregatorAgent(mesa.Agent):
    """Applies the trading rule to each group of joined microgrids, and loads the lines."""

    def __init__(self, model: mesa.Model, scenario: Scenario, ledger: Ledger) -> None:
        super().__init__(model)
        self.rule = rule_of(scenario)
        self.income = 0.0
        """Received so far, less paid: its fees, and any gap between the buyers' and the sellers' prices."""
        markets = [] if self.rule is GRID_ONLY else Setting.of(scenario).markets()
        self._houses = [ClearingHouse(market, self.rule, ledger) for market in markets if len(market.names) > 1]
        self._no_trades = [Trade(name) for name in scenario.names]
        self._ledger = ledger

    def clear(self, bids: list[Bid], tariff: Tariff) -> Clearing:
        trades = self._no_trades.copy()
        for house in self._houses:
            if house.post(bids, tariff):
                house.clear()
                self.income += house.hand_out(trades)
                house.record_flows()
        return Clearing(tariff.step, bids, trades)

    def negotiate(
        self, bids: list[Bid], tariff: Tariff, parties: Mapping[int, tuple[Situation, list[float]]]
    ) -> list[Bid]:
        """Hold trial clearings in which the `parties`, by number, revise their limits. Returns the final bids.

        They take turns in the order of their names.
        """
        bids = bids.copy()
        for house in self._houses:
            seats = [(row, number) for row, number in enumerate(house.market.microgrids) if number in parties]
            if not seats or not house.post(bids, tariff):
                continue

            def gain(
                party: int, limits: list[float], house: ClearingHouse = house, seats: list[tuple[int, int]] = seats
            ) -> float:
                for (row, _), limit in zip(seats, limits, strict=True):
                    house.revise(row, limit)
                house.clear()
                row, number = seats[party]
                return house.gain(row, parties[number][0].true_limit)

            result = negotiate([parties[number][1] for _, number in seats], gain, _NEGLIGIBLE_GAIN)
            for (_, number), limit in zip(seats, result.choices, strict=True):
                bids[number] = replace(bids[number], limit_price=limit)
            self._ledger.negotiations.append(
                (tariff.step, result.rounds, result.regret, OUTCOMES.index(result.outcome))
            )
        return bids
