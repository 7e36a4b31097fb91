"""The aggregator, who clears the microgrids' bids."""

import mesa

from ..environment.compiled import Records, entry_point
from ..environment.ledger import Ledger
from ..environment.scenario import Scenario
from ..strategies.trading.flow import find_flows
from ..strategies.trading.pool import POOL_TYPE, Market, markets_of
from ..strategies.trading.rules import GRID_ONLY, Rule, rule_of
from .assets import by_step
from .messages import Bid, Clearing, Tariff, Trade


class AggregatorAgent(mesa.Agent):
    """Applies the trading rule to each group of joined microgrids, and loads the lines."""

    def __init__(self, model: mesa.Model, scenario: Scenario, ledger: Ledger) -> None:
        super().__init__(model)
        self.rule = rule_of(scenario)
        self.income = 0.0
        """Received so far, less paid: its fees, and any gap between the buyers' and the sellers' prices."""
        markets = [] if self.rule is GRID_ONLY else markets_of(scenario)
        self._desks = [_Desk(market, self.rule, ledger) for market in markets if len(market.names) > 1]
        self._no_trades = [Trade(name) for name in scenario.names]

    def clear(self, bids: list[Bid], tariff: Tariff) -> Clearing:
        trades = self._no_trades.copy()
        for desk in self._desks:
            if desk.clear(bids, tariff, trades):
                self.income += desk.takings
                desk.record_flows(tariff.step)
        return Clearing(tariff.step, bids, trades)


class _Desk:
    """Carries one market's bids into the first lane of a pool, and its trades out."""

    def __init__(self, market: Market, rule: Rule, ledger: Ledger) -> None:
        self.market = market
        self.pool = pool = market.new_pool()
        self.takings = 0.0
        self._stages = [entry_point(stage, POOL_TYPE) for stage in rule.stages]
        self._find_flows = entry_point(find_flows, POOL_TYPE)
        self._bids = [_first_lane(pool.orders, field) for field in ("position", "ask", "bid")]
        self._trades = [_first_lane(pool.orders, field) for field in ("sold", "bought", "payment")]
        self._terms = [_first_lane(pool.desk, field) for field in ("buy_price", "sell_price", "peer_price")]
        self._peer_price = by_step(market.scenario.peer_price)
        self._flow = _first_lane(pool.lines, "flow")
        self._recorded_flows = memoryview(ledger.line_flows.reshape(-1))  # pyright: ignore
        self._lines = list(zip(market.line_numbers, market.directions, strict=True))
        self._all_lines = ledger.line_flows.shape[1]

    def clear(self, bids: list[Bid], tariff: Tariff, trades: list[Trade]) -> bool:
        """Fill in this market's `trades`. Says whether it had both buyers and sellers."""
        market, pool = self.market, self.pool
        position, asks, limits = self._bids
        sellers = buyers = False
        for row, number in enumerate(market.microgrids):
            bid = bids[number]
            position[row] = kwh = bid.kwh
            asks[row] = limits[row] = bid.limit_price
            if kwh > 0:
                sellers = True
            elif kwh < 0:
                buyers = True
        if not (sellers and buyers):
            return False
        buy_price, sell_price, peer_price = self._terms
        buy_price[0], sell_price[0], peer_price[0] = (
            tariff.buy_price,
            tariff.sell_price,
            self._peer_price[tariff.step],
        )
        if len(market.limits) > 1:
            pool.lines["limit"] = market.limits[tariff.step]
        for stage in self._stages:
            stage(pool)
        takings = 0.0
        for number, name, sold, bought, payment in zip(market.microgrids, market.names, *self._trades):  # noqa: B905
            trades[number] = Trade(name, sold, bought, payment)
            takings += payment
        self.takings = takings
        return True

    def record_flows(self, step: int) -> None:
        self._find_flows(self.pool)
        recorded, first = self._recorded_flows, step * self._all_lines
        for (number, direction), flow in zip(self._lines, self._flow):  # noqa: B905
            recorded[first + number] = direction * flow  # pyright: ignore


def _first_lane(records: Records, field: str) -> "memoryview[float]":
    values = records[field]
    return memoryview(values if values.ndim == 1 else values[:, 0])  # pyright: ignore
