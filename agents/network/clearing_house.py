"""Where the aggregator clears one market: it carries bids into the first lane of a pool, and trades out."""

from ...environment.arrays import Records
from ...environment.compiled import entry_point
from ...environment.economics.ledger import Ledger
from ...strategies.trading.market import Market
from ...strategies.trading.matching.flow import find_flows
from ...strategies.trading.pool import POOL_TYPE, Pool, Stage
from ...strategies.trading.rules import ArrayRule, Rule
from ...strategies.trading.tape import Tape, record, replay
from .messages import Bid, Tariff, Trade


class ClearingHouse:
    def __init__(self, market: Market, rule: Rule, ledger: Ledger) -> None:
        self.market, self.rule, self.step = market, rule, 0
        self.pool = pool = market.new_pool(rule.routes and rule.routes(market), tape_steps=1)
        compiled = (record, replay) if isinstance(rule, ArrayRule) else rule.stages
        self._stages: list[Stage] = [entry_point(stage, POOL_TYPE) for stage in compiled]
        if isinstance(rule, ArrayRule):
            self._stages.insert(1, self._clear_tape)
        self._find_flows = entry_point(find_flows, POOL_TYPE)
        self._position, self._ask, self._bid, self._traded, self._payment = (
            _first_lane(pool.orders, field) for field in ("position", "ask", "bid", "traded", "payment")
        )
        self._terms = [_first_lane(pool.clearing, field) for field in ("buy_price", "sell_price", "peer_price")]
        self._peer_price = _first_lane(market.setting.terms, "peer_price")
        self._flow = _first_lane(pool.lines, "flow")
        self._recorded_flows: memoryview[float] = memoryview(ledger.line_flows.reshape(-1))  # pyright: ignore
        self._lines = list(zip(market.line_numbers, market.directions, strict=True))
        self._all_lines = ledger.line_flows.shape[1]

    def post(self, bids: list[Bid], tariff: Tariff) -> bool:
        """Take in this market's bids. Says whether it has both buyers and sellers."""
        position, asks, limits = self._position, self._ask, self._bid
        sellers = buyers = False
        for row, number in enumerate(self.market.microgrids):
            bid = bids[number]
            position[row] = kwh = bid.kwh
            asks[row] = limits[row] = bid.limit_price
            if kwh > 0:
                sellers = True
            elif kwh < 0:
                buyers = True
        if not (sellers and buyers):
            return False
        self.step = step = tariff.step
        buy_price, sell_price, peer_price = self._terms
        buy_price[0], sell_price[0], peer_price[0] = tariff.buy_price, tariff.sell_price, self._peer_price[step]
        if len(self.market.limits) > 1:
            self.pool.lines["limit"] = self.market.limits[step]
        return True

    def revise(self, row: int, limit_price: float) -> None:
        self._ask[row] = self._bid[row] = limit_price

    def clear(self) -> None:
        pool = self.pool
        for stage in self._stages:
            stage(pool)

    def gain(self, row: int, true_limit: float) -> float:
        return -self._traded[row] * true_limit - self._payment[row]

    def hand_out(self, trades: list[Trade]) -> float:
        """Fill in this market's `trades`, and return the sum of their payments."""
        market, takings = self.market, 0.0
        for number, name, kwh, payment in zip(market.microgrids, market.names, self._traded, self._payment):  # noqa: B905
            trades[number] = Trade(name, kwh, 0.0, payment) if kwh >= 0 else Trade(name, 0.0, -kwh, payment)
            takings += payment
        return takings

    def record_flows(self) -> None:
        self._find_flows(self.pool)
        recorded, first = self._recorded_flows, self.step * self._all_lines
        for (number, direction), flow in zip(self._lines, self._flow):  # noqa: B905
            recorded[first + number] = direction * flow

    def _clear_tape(self, pool: Pool) -> None:
        self.rule.clear(Tape(self.market, pool, slice(self.step, self.step + 1)))


def _first_lane(records: Records, field: str) -> "memoryview[float]":
    values = records[field]
    return memoryview(values if values.ndim == 1 else values[:, 0])  # pyright: ignore
