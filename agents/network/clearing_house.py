"""Where the aggregator clears one market: it carries bids into the first lane of a pool, and trades out."""

from collections.abc import Mapping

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
        self._midway = market.setting.spec.price is None
        self._flow = _first_lane(pool.lines, "flow")
        self._recorded_flows: memoryview[float] = memoryview(ledger.line_flows.reshape(-1))  # pyright: ignore
        self._lines = list(zip(market.line_numbers, market.directions, strict=True))
        self._all_lines = ledger.line_flows.shape[1]

    def seat(self, places: Mapping[str, int]) -> None:
        """Learn where each microgrid's bid stands in the list. One that has none does not trade."""
        self.seats = [(row, places[name], name) for row, name in enumerate(self.market.names) if name in places]
        self.pool.orders["position"] = 0.0

    def post(self, bids: list[Bid], tariff: Tariff) -> bool:
        """Take in this market's bids. Says whether it has both buyers and sellers."""
        position, asks, limits = self._position, self._ask, self._bid
        sellers = buyers = False
        for row, place, _ in self.seats:
            bid = bids[place]
            position[row] = kwh = bid.kwh
            asks[row] = limits[row] = bid.limit_price
            if kwh > 0:
                sellers = True
            elif kwh < 0:
                buyers = True
        if not (sellers and buyers):
            return False
        self.open(tariff)
        return True

    def open(self, tariff: Tariff) -> None:
        self.step = step = tariff.step
        buy_price, sell_price, peer_price = self._terms
        buy_price[0], sell_price[0] = tariff.buy_price, tariff.sell_price
        peer_price[0] = (tariff.buy_price + tariff.sell_price) / 2 if self._midway else self._peer_price[step]
        if len(self.market.limits) > 1:
            limits = self.market.limits[step]
            self.pool.lines["least"], self.pool.lines["capacity"] = limits, limits[:, None]

    def revise(self, row: int, limit_price: float) -> None:
        self._ask[row] = self._bid[row] = limit_price

    def clear(self) -> None:
        pool = self.pool
        for stage in self._stages:
            stage(pool)

    def gain(self, row: int, true_limit: float) -> float:
        return -self._traded[row] * true_limit - self._payment[row]

    def hand_out(self, trades: list[Trade]) -> None:
        """Fill in this market's `trades`, which stand in the order of the bids."""
        traded, payments = self._traded, self._payment
        for row, place, name in self.seats:
            kwh = traded[row]
            trades[place] = Trade(name, kwh, 0.0, payments[row]) if kwh >= 0 else Trade(name, 0.0, -kwh, payments[row])

    def carry(self, trades: Mapping[str, Trade], tariff: Tariff) -> float:
        """Load the lines with trades that its rule did not make. Returns the kWh that find no way."""
        self.open(tariff)
        for row, name in enumerate(self.market.names):
            self._traded[row] = trades[name].sold_kwh - trades[name].bought_kwh if name in trades else 0.0
        self.pool.clearing["routed"] = False
        self.record_flows()
        return float(abs(self.pool.nodes["spare"]).sum())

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
