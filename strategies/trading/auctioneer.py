"""Clearing one market one step at a time, for the agents. It works on the first lane of an order book."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import entry_point, function_pointer, kernel, record_type, type_of
from ...environment.components.grid import midway_price
from ...environment.scenario import Scenario
from .blocks import place_blocks
from .deals import Struck
from .last_resort import add_up_by_microgrid, serve_lost_load
from .market import Market
from .matching.choice import quickest
from .matching.flow import find_flows
from .order_book import ORDER_BOOK_TYPE, STAGE_TYPE, OrderBook, Slot, Stage, open_step
from .order_log import OrderLog, record, replay
from .rules import NODAL, ArrayRule, rule_of, trial_stages

_PLACED = record_type(scalars="row kwh limit_price merit")
_START = record_type(scalars="row stage min_load idle_cost running_cost")
_NUMBERS_PER_ORDER = 4
_NO_STARTS = np.zeros(0, _START)


class Auctioneer:
    """Applies a scenario's rule to one market. `memory` is the instance of a rule that has been running."""

    def __init__(self, scenario: Scenario, market: Market, memory: Any = None) -> None:
        self.market = market
        self._scenario = scenario
        rule = rule_of(scenario)
        self.rule = rule = rule.started() if memory is None else replace(rule, memory=memory)
        self._book = book = market.new_order_book(rule.routes and rule.routes(market), logged_steps=1)
        book.clearing["records_flows"] = True
        self._traded = book.orders["traded"][:, 0]
        self._payments = book.orders["payment"][:, 0]
        self._is_midway = market.setting.spec.price is None
        self._step = 0
        self.withdraw_all()
        self._struck: list[Struck] = []
        self._lines = np.array([market.line_numbers, market.directions], np.int64)
        self._stages = self._compile_stages()
        arrays = [type_of(each) for each in (market.setting.terms, market.limits, np.zeros(1), _NO_STARTS)]
        prices = numba.float64, numba.float64, numba.boolean
        self._open = entry_point(_open, ORDER_BOOK_TYPE, *arrays, numba.int64, *prices)
        self._write_flows = entry_point(_write_flows, ORDER_BOOK_TYPE, type_of(self._lines), type_of(np.zeros(1)))
        self._add_up = entry_point(add_up_by_microgrid, ORDER_BOOK_TYPE)

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code cannot be copied, and between steps only the rule's memory counts."""
        return Auctioneer, (self._scenario, self.market, getattr(self.rule, "memory", None))

    def _compile_stages(self) -> list[Stage]:
        market = self.market
        rule = self.rule
        compiled = (record, replay) if isinstance(rule, ArrayRule) else quickest(rule.stages, market, many_lanes=False)
        stages: list[Stage] = [entry_point(stage, ORDER_BOOK_TYPE) for stage in compiled]
        if isinstance(rule, ArrayRule):
            stages.insert(1, self._ask_the_rule)
        if any(slot is Slot.START for _, slot in market.rows):
            trial = [function_pointer(stage, ORDER_BOOK_TYPE) for stage in trial_stages(rule)]
            place = entry_point(place_blocks, ORDER_BOOK_TYPE, *[STAGE_TYPE] * 3)
            stages.insert(0, lambda book: place(book, *trial))
        if len(market.rows) > len(market.names):
            stages.append(entry_point(serve_lost_load, ORDER_BOOK_TYPE))
        return stages

    def withdraw_all(self) -> None:
        self._placed: list[float] = []
        self._starts: list[tuple[float, ...]] = []

    def place(self, row: int, kwh: float, limit_price: float, merit: float = 0.0, terms: Sequence[float] = ()) -> None:
        """An order to sell, or if `kwh` is negative to buy. One to start a generator has `terms`."""
        self._placed += row, kwh, limit_price, merit
        if terms:
            self._starts.append((row, *terms))

    def take_orders_of(self, other: "Auctioneer") -> None:
        self._placed = other._placed
        self._starts = other._starts

    def placed(self) -> Records:
        return np.fromiter(self._placed, float, len(self._placed)).view(_PLACED)

    @property
    def has_work(self) -> bool:
        """That takes both a seller and a buyer. A rule with memory is asked in every step."""
        amounts = self._placed[1::_NUMBERS_PER_ORDER]
        return (bool(amounts) and max(amounts) > 0 > min(amounts)) or self.rule.has_memory

    def clear(self, step: int, buy_price: float, sell_price: float) -> None:
        """The orders that are placed, at the DNO's general prices."""
        self._step = step
        market = self.market
        placed = np.fromiter(self._placed, float, len(self._placed))
        starts = np.array(self._starts, _START) if self._starts else _NO_STARTS
        prices = buy_price, sell_price, self._is_midway
        self._open(self._book, market.setting.terms, market.limits, placed, starts, step, *prices)
        for stage in self._stages:
            stage(self._book)

    def try_out(self, step: int, buy_price: float, sell_price: float) -> None:
        """Clear, and leave no trace in the rule's memory."""
        rule = self.rule
        if isinstance(rule, ArrayRule) and rule.has_memory:
            self.rule = replace(rule, memory=copy.deepcopy(rule.memory))
        try:
            self.clear(step, buy_price, sell_price)
        finally:
            self.rule = rule

    def by_row(self) -> tuple[list[float], list[float]]:
        """What each order sold, or if negative bought, and what it pays."""
        return self._traded.tolist(), self._payments.tolist()

    def by_microgrid(self) -> tuple[list[float], list[float]]:
        """The same, with each microgrid's orders added up in its first row. Ask for this last."""
        if len(self._traded) > len(self.market.names):
            self._add_up(self._book)
        return self.by_row()

    def standing_kwh(self) -> Floats:
        """Of each order. A block that was not borne out has been withdrawn."""
        return self._book.orders["position"][:, 0]

    @property
    def gave_up(self) -> bool:
        """Whether the match has ever run out of rounds."""
        return self._book.clearing["unfinished"].item() > 0

    def write_flows(self, flows: Floats) -> None:
        """Of the last clearing, into an array over the network's lines."""
        self._write_flows(self._book, self._lines, flows)

    def route(self, step: int, traded_kwh: Sequence[float], flows: Floats) -> float:
        """The same for trades that the rule did not make, by microgrid. Returns the kWh that find no way."""
        now = slice(step, step + 1)
        _open_step(self._book, self.market.setting.terms[now], self.market.limits_in(now))
        self._traded[:] = 0.0
        self._traded[: len(traded_kwh)] = traded_kwh
        self._book.clearing["routed"] = False
        self.write_flows(flows)
        return float(abs(self._book.nodes["spare"]).sum())

    def node_prices(self) -> Floats | None:
        """Under `nodal`."""
        return self._book.orders["group"][: len(self.market.names), 0] if self.rule is NODAL else None

    def deals(self) -> Floats | None:
        """Under a rule that says who trades with whom, as `[deal, field of Struck]`. Sellers and buyers are rows."""
        if isinstance(self.rule, ArrayRule):
            return np.array(self._struck, float)[:, :, 0] if self._struck else None
        if not self.rule.in_pairs:
            return None
        deals = self._book.hops[: self._book.clearing["deals"][0]]
        return np.array([deals[field] for field in Struck._fields], float).T

    def _ask_the_rule(self, book: OrderBook) -> None:
        positions = book.orders["position"][:, 0]
        placed = positions.copy()
        self._struck = self.rule.clear(OrderLog(self.market, book, slice(self._step, self._step + 1))) or []
        positions[:] = placed  # the rule's own matches have written over them


@kernel
def _open(
    book: OrderBook,
    terms: Records,
    limits: Floats,
    placed: Floats,
    starts: Records,
    step: int,
    buy_price: float,
    sell_price: float,
    is_midway: bool,
) -> None:
    """Post the step's terms with the DNO's prices, and place the orders. Their numbers are those of `_PLACED`."""
    now = terms[step]
    now.buy_price = buy_price
    now.sell_price = sell_price
    if is_midway:
        now.peer_price = midway_price(buy_price, sell_price, now.levy)
    open_step(book, terms[step : step + 1], limits[step : step + 1] if len(limits) > 1 else limits, 0)
    for order in book.orders:
        order.position[0] = 0.0
    for first in range(0, len(placed), _NUMBERS_PER_ORDER):
        row, kwh, limit_price, merit = placed[first : first + _NUMBERS_PER_ORDER]
        order = book.orders[int(row)]
        order.position[0] = kwh
        order.ask[0] = order.bid[0] = limit_price
        order.merit[0] = merit
    for start in starts:
        order = book.orders[int(start.row)]
        order.stage[0] = start.stage
        order.min_load[0] = start.min_load
        order.idle_cost[0] = start.idle_cost
        order.running_cost[0] = start.running_cost


@kernel
def _open_step(book: OrderBook, terms: Records, limits: Floats) -> None:
    open_step(book, terms, limits, 0)


@kernel
def _write_flows(book: OrderBook, lines: NDArray[np.int64], flows: Floats) -> None:
    """`lines` has the number of each of the book's lines in the network, and the sign of its direction."""
    find_flows(book)
    for line in range(len(book.lines)):
        flows[lines[0, line]] = lines[1, line] * book.lines[line].flow
