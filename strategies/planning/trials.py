"""What a microgrid would pay at other positions, with the others' orders as they stand, under any trading rule.

The rule is not asked for its prices, since a plugin need not have any. The book is cleared instead, in all steps, with
one of the microgrid's positions in each lane. Orders are quoted and trades settled by the laws of the real step, for
microgrids whose batteries' flows are a part of their load. `positions` and what is found are `[step, lane]`.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np

from ...environment.arrays import Floats, Record, Records, shared
from ...environment.compiling import entry_point, function_pointer, inline, kernel, new_records, record_type, type_of
from ...environment.scenario import Scenario
from ...environment.scenario.sizes import line_rows
from ..bidding.bidders import Limits, decides_each_step
from ..bidding.conduct import bidding_in, order_slots
from ..bidding.orders import OF_BATTERIES, QUOTE, enter_order, quote
from ..dispatch.merit import settle
from ..dispatch.situation import GENERATOR, SITUATION, Commitment, CostCurve, GeneratorState
from ..dispatch.storage_value import TRANCHE
from ..trading.blocks import place_blocks
from ..trading.last_resort import add_up_by_microgrid, serve_lost_load
from ..trading.market import Market
from ..trading.matching.choice import quickest
from ..trading.order_book import ORDER_BOOK_TYPE, STAGE_TYPE, OrderBook, Slot, Stage, has_asset_orders, open_step
from ..trading.order_log import OrderLog, do_nothing, record, replay
from ..trading.rules import ArrayRule, rule_of, trial_stages
from .expectation import Expectation, Prospects

FOUND = record_type(scalars="cost imported_kwh exported_kwh traded_kwh")
"""`cost` is all but the grid's bill: what is paid to peers, for fuel and for lost load."""

_STANDING = record_type(
    scalars="buy_price sell_price import_limit_kwh export_limit_kwh price_above_cap unserved_price "
    "output_kwh cap_kwh ask bid ask_markup bid_markup"
)
"""What a microgrid faces in a step, the limits that it states for one whole bid, and how far they are from the truth.
"""

_ORDERS_IN_LOG = 512
_NO_LIMIT = 1e30
_OF_BATTERIES_AND_CUTS = {*OF_BATTERIES, Slot.CUT_MORE, Slot.CUT_LESS}
_PLACING, _SETTLING, _QUOTING = range(3)


class _Bidder(NamedTuple):
    """One microgrid as the kernel sees it. `rows` are those of its orders, and the last four arrays are scratch."""

    standing: Records
    rows: np.ndarray
    by_asset: bool
    generators: Records
    situation: Records
    quotes: Records
    curve: Floats
    no_storage_value: Records


class TrialMarket:
    """One market, in any design. Bidders who decide step by step are taken to be truthful."""

    def __init__(self, scenario: Scenario, market: Market, seed: int) -> None:
        self._scenario = scenario
        self._seed = seed
        self._rule = rule_of(scenario)
        rows = line_rows(scenario.variables)
        network = market.setting.network
        lines = [
            replace(line, in_service=None, limit_kw=_NO_LIMIT if number in rows and line.limit_kw else line.limit_kw)
            for number, line in enumerate(network.lines)
        ]
        slots = {
            name: [slot for slot in own if slot not in _OF_BATTERIES_AND_CUTS]
            for name, own in order_slots(scenario).items()
        }
        setting = replace(market.setting, network=replace(network, lines=tuple(lines)), slots=slots, pieces={})
        self.market = market = Market(setting, market.names)
        self._sized_lines = {line: rows[number] for line, number in enumerate(market.line_numbers) if number in rows}
        self._steps_in_log = max(_ORDERS_IN_LOG // len(market.rows), 1) * isinstance(self._rule, ArrayRule)
        self._standings: dict[str, Records] = {}
        self._memory = threading.local()
        self._machine_code: Any = None

    def new_orders(self) -> Records:
        """Room for all orders, as `[step, row]`."""
        return np.zeros((self._scenario.timeline.steps, len(self.market.rows)), QUOTE)

    def place(self, orders: Records, expectation: Expectation, design: Floats) -> None:
        """Write a microgrid's orders for its position as it stands."""
        positions = expectation.position_kwh[:, None].copy()
        self._run(_QUOTING, slice(None), self._book(design, 1), orders, self._bidder(expectation), positions, _NOTHING)

    def try_out(self, orders: Records, expectation: Expectation, design: Floats, positions: Floats) -> Records:
        """What comes of each of these positions of one microgrid, as `FOUND`."""
        book = self._book(design, positions.shape[1])
        found = np.empty(positions.shape, FOUND)
        arguments = book, orders, self._bidder(expectation), np.ascontiguousarray(positions), found
        if not isinstance(self._rule, ArrayRule):
            self._run(_SETTLING, slice(None), *arguments)
            return found
        rule = self._rule.started()
        for first in range(0, len(positions), self._steps_in_log):
            steps = slice(first, first + self._steps_in_log)
            self._run(_PLACING, steps, *arguments)
            rule.clear(OrderLog(self.market, book, steps))
            self._run(_SETTLING, steps, *arguments)
        return found

    def _run(
        self,
        task: int,
        steps: slice,
        book: OrderBook,
        orders: Records,
        bidder: _Bidder,
        positions: Floats,
        found: Records,
    ) -> None:
        market = self.market
        bidder = bidder._replace(standing=bidder.standing[steps])
        arrays = market.setting.terms[steps], market.limits_in(steps), orders[steps], positions[steps], found[steps]
        if self._machine_code is None:
            types = ORDER_BOOK_TYPE, numba.typeof(bidder), *map(type_of, arrays), numba.int64, *[STAGE_TYPE] * 7
            self._machine_code = entry_point(_work_out, *types)
        self._machine_code(book, bidder, *arrays, task, *self._stages[task == _PLACING])

    @cached_property
    def _stages(self) -> list[list[Any]]:
        """For settling, and for only placing: the rule's three, the three that try blocks, and the last resort."""
        market = self.market
        rule = self._rule
        has_blocks = any(slot is Slot.START for _, slot in market.rows)
        further = (
            *(trial_stages(rule) if has_blocks else [do_nothing] * 3),
            serve_lost_load if len(market.rows) > len(market.names) else do_nothing,
        )
        is_logged = isinstance(rule, ArrayRule)
        own = [(stage, do_nothing, do_nothing) for stage in (replay, record)] if is_logged else [rule.stages] * 2
        return [
            [function_pointer(each, ORDER_BOOK_TYPE) for each in quickest((*some, *further), market)] for some in own
        ]

    def _book(self, design: Floats, lanes: int) -> OrderBook:
        if not hasattr(self._memory, "book"):
            routes = self._rule.routes and self._rule.routes(self.market)
            self._memory.book = self.market.new_order_book(routes, self._steps_in_log)
            self._memory.book.orders["varies"] = True
        book = self._memory.book
        book.clearing["lanes"] = lanes
        for line, row in self._sized_lines.items():
            book.lines["size"][line] = design[row] * self._scenario.timeline.step_hours
        return book

    def _bidder(self, expectation: Expectation) -> _Bidder:
        prospects = expectation.prospects
        site = prospects.site
        standing = self._standing_of(prospects).view(float).copy().view(_STANDING)
        standing["output_kwh"] = expectation.output_kwh
        standing["cap_kwh"] = expectation.storage_plan.cap_kwh if expectation.storage_plan else np.inf
        able = expectation.generators[expectation.generators["kwh"] > 0]
        if len(able):
            standing["bid"] = np.minimum(standing["bid"], able["price"].min() + standing["bid_markup"])
        situation = new_records(SITUATION, 1)
        situation["is_public"] = self._scenario.spec.market.is_public
        situation["may_withhold"] = prospects.may_withhold
        return _Bidder(
            standing=standing,
            rows=np.flatnonzero(self.market.nodes_of_rows == self.market.names.index(site.name)),
            by_asset=self._scenario.spec.market.bids == "assets",
            generators=np.array([state + Commitment() for state in _generators_of(expectation)], GENERATOR),
            situation=situation,
            quotes=new_records(QUOTE, len(Slot)),
            curve=np.array(CostCurve.new(len(site.generators))),
            no_storage_value=np.zeros(0, TRANCHE),
        )

    def _standing_of(self, prospects: Prospects) -> Records:
        """The fields that no design or plan changes."""
        if prospects.name not in self._standings:
            site = prospects.site
            true = Limits(site.surplus_value, site.shortfall_cost_with(None))
            stated: Any = true if decides_each_step(site) else bidding_in(self._scenario, site, self._seed)
            standing = np.zeros(prospects.timeline.steps, _STANDING)
            for name in prospects.terms.dtype.names or ():
                standing[name] = prospects.terms[name]
            standing["ask"], standing["bid"] = stated
            standing["ask_markup"] = stated.ask - true.ask
            standing["bid_markup"] = stated.bid - true.bid
            self._standings[site.name] = shared(standing)
        return self._standings[prospects.name]


_NOTHING = np.zeros((0, 0), FOUND)


def _generators_of(expectation: Expectation) -> Sequence[GeneratorState]:
    site = expectation.prospects.site
    return [
        GeneratorState(
            0.0 if each.spec.stands_by else expectation.sizes[each.name][0] * site.step_hours,
            each.stage_kwh(site.step_hours),
            each.spec.fuel_stock,
            *each.traits,
            float(each.spec.exports),
        )
        for each in site.generators
    ]


@kernel
def _work_out(
    book: OrderBook,
    bidder: _Bidder,
    terms: Records,
    limits: Floats,
    orders: Records,
    positions: Floats,
    found: Records,
    task: int,
    admit: Stage,
    match: Stage,
    pay: Stage,
    try_admit: Stage,
    try_match: Stage,
    try_pay: Stage,
    last_resort: Stage,
) -> None:
    """It is one kernel for all tasks, so that the order of merit is compiled once."""
    now = bidder.situation[0]
    curve = CostCurve(bidder.curve[0], bidder.curve[1], bidder.curve[2])
    own = book.orders[bidder.rows[0]]
    lanes = positions.shape[1]
    for step in range(len(terms)):
        standing = bidder.standing[step]
        if task != _QUOTING:
            open_step(book, terms, limits, step)
            _copy_to_the_lanes(orders[step], book.orders, lanes)
        for lane in range(lanes):
            _describe(now, standing, positions[step, lane], standing.cap_kwh)
            quote(now, bidder.generators, bidder.no_storage_value, curve, bidder.quotes, bidder.by_asset)
            found_import = now.own_import_kwh
            for row in bidder.rows:
                _enter(book.orders[row], bidder, standing, lane)
            if task == _SETTLING:
                found[step, lane].imported_kwh = found_import
        if task == _QUOTING:
            for row in bidder.rows:
                _keep(book.orders[row], orders[step, row])
            continue
        if has_asset_orders(book):
            place_blocks(book, try_admit, try_match, try_pay)
        admit(book)
        match(book)
        pay(book)
        if task == _PLACING:
            continue
        if has_asset_orders(book):
            last_resort(book)
            add_up_by_microgrid(book)
        for lane in range(lanes):
            result = found[step, lane]
            _describe(now, standing, positions[step, lane], math.inf)
            now.own_import_kwh = result.imported_kwh
            settle(now, bidder.generators, bidder.no_storage_value, curve, own.traded[lane])
            result.cost = own.payment[lane] + now.fuel_cost + now.unserved_kwh * now.unserved_price
            result.imported_kwh = now.imported_kwh
            result.exported_kwh = min(now.surplus_kwh, now.export_limit_kwh) + now.fed_in_kwh
            result.traded_kwh = own.traded[lane]


@inline
def _describe(now: Record, standing: Record, position_kwh: float, cap_kwh: float) -> None:
    now.shortfall_kwh = -position_kwh
    now.load_kwh = standing.output_kwh - position_kwh
    now.import_limit_kwh = standing.import_limit_kwh
    now.export_limit_kwh = standing.export_limit_kwh
    now.buy_price = standing.buy_price
    now.sell_price = standing.sell_price
    now.unserved_price = standing.unserved_price
    now.price_above_cap = standing.price_above_cap
    now.cap_kwh = cap_kwh
    now.peak_kwh = standing.cap_kwh


@inline
def _enter(order: Record, bidder: _Bidder, standing: Record, lane: int) -> None:
    offer = bidder.quotes[order.slot]
    if bidder.by_asset:
        enter_order(order, offer, standing.ask_markup, standing.bid_markup, lane)
    else:
        order.position[lane] = offer.kwh
        order.ask[lane] = order.bid[lane] = standing.ask if offer.kwh > 0 else standing.bid


@inline
def _keep(order: Record, kept: Record) -> None:
    kept.kwh = order.position[0]
    kept.price = order.ask[0]
    kept.merit = order.merit[0]
    kept.stage = order.stage[0]
    kept.min_load = order.min_load[0]
    kept.idle_cost = order.idle_cost[0]
    kept.running_cost = order.running_cost[0]


@inline
def _copy_to_the_lanes(kept: Records, orders: Records, lanes: int) -> None:
    for row in range(len(orders)):
        order = orders[row]
        offer = kept[row]
        if order.slot == Slot.START:
            for lane in range(lanes):
                enter_order(order, offer, 0.0, 0.0, lane)
            continue
        kwh = offer.kwh
        price = offer.price
        merit = offer.merit
        for lane in range(lanes):
            order.position[lane] = kwh
            order.ask[lane] = order.bid[lane] = price
            order.merit[lane] = merit
