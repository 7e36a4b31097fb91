"""One market with its fleet, and each thread's working memory for them."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats
from ...environment.compiling import LANES, entry_point, function_pointer, type_of
from ...environment.compiling.ahead import compile_ahead
from ...environment.notices import log_once
from ...environment.scenario.sizes import line_rows
from ...strategies.planning.held import Held
from ...strategies.planning.rounds import Rounds
from ...strategies.trading.last_resort import serve_lost_load
from ...strategies.trading.market import Market
from ...strategies.trading.matching.any_network import UNFINISHED_MATCH
from ...strategies.trading.matching.choice import quickest
from ...strategies.trading.order_book import ORDER_BOOK_TYPE, STAGE_TYPE, OrderBook, Stage
from ...strategies.trading.order_log import OrderLog, do_nothing, record, replay
from ...strategies.trading.rules import GRID_ONLY, PROPORTIONAL, ArrayRule, Rule, trial_stages
from .fleet import Fleet
from .kernels.general import run_steps
from .kernels.records import MERIT_TYPE, Assets, Detail, Inputs, Merit
from .kernels.vector import run_vector_steps
from .merit_fleet import MeritFleet
from .threads import thread_count

VECTOR = 8
"""Lanes in the widest vector instruction."""
_ORDERS_IN_LOG = 512


class Batch(NamedTuple):
    """Some designs on their way through the steps."""

    assets: Assets
    inputs: Inputs
    order_book: OrderBook
    merit: Merit | None
    rule: Rule
    """With its memory of these designs, if it has any."""


class Group:
    """Evaluates one group of joined microgrids, `LANES` designs at a time."""

    def __init__(self, fleet: Fleet, market: Market, rule: Rule, seed: int) -> None:
        self.fleet = fleet
        self.market = market
        self.rule = rule = rule if len(market.names) > 1 else GRID_ONLY
        rows = line_rows(fleet.scenario.variables)
        self._sized_lines = {line: rows[number] for line, number in enumerate(market.line_numbers) if number in rows}
        self.hops = rule.routes and rule.routes(market)
        self.memory = threading.local()
        self._seed = seed
        self.merit = MeritFleet(fleet, market, seed) if fleet.blank.microgrids["by_merit"].any() else None
        self.logged_steps = 0
        if isinstance(rule, ArrayRule):
            # What acts after the market, or a tank that empties, makes bids depend on earlier trades.
            tanks = any(generator.spec.fuel_litres is not None for generator in fleet.generators)
            waits = tanks or self.merit or fleet.blank.microgrids["timing"].any()
            self.logged_steps = 1 if waits else max(_ORDERS_IN_LOG // len(market.names), 1)
        self.max_designs = self.merit.max_designs * (4 if self.logged_steps else 1) if self.merit else LANES
        """In one call of `evaluate`."""
        self._prepare_kernel()

    def _prepare_kernel(self) -> None:
        """Load or compile the rule's stages. The largest kernel is compiled meanwhile, by a second process."""
        fleet = self.fleet
        market = self.market
        rule = self.rule
        arrays = map(type_of, (fleet.blank, fleet.inputs, market.setting.terms, market.limits))
        self._types = *arrays, numba.int64, ORDER_BOOK_TYPE, *[STAGE_TYPE] * 3
        if fleet.is_plain:
            self._types += (numba.boolean,)
        else:
            self._types += (MERIT_TYPE if self.merit else numba.none, *[STAGE_TYPE] * 4)
        if self.merit and thread_count() > 1:
            compile_ahead(run_steps, *self._types)
        self._stages = self._pointers((record, replay, do_nothing) if isinstance(rule, ArrayRule) else rule.stages)
        trial = trial_stages(rule) if self.merit and fleet.generators else (do_nothing,) * 3
        last_resort = serve_lost_load if len(market.rows) > len(market.names) else do_nothing
        self._further_stages = self._pointers((*trial, last_resort))
        if not self.merit:
            _ = self._kernel
        self._at_peer_price = len(market.names) == 1 or (rule is PROPORTIONAL and not market.lossy)

    def _pointers(self, stages: tuple[Stage, ...]) -> list[object]:
        return [function_pointer(stage, ORDER_BOOK_TYPE) for stage in quickest(stages, self.market)]

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        return entry_point(run_vector_steps if self.fleet.is_plain else run_steps, *self._types)

    @cached_property
    def planner(self) -> MeritFleet:
        """Also of a group that makes no plans, whose draws the DNO has to foresee."""
        return self.merit or MeritFleet(self.fleet, self.market, self._seed)

    def evaluate(
        self, sizes: Floats, designs: NDArray[np.intp], sums: dict[str, Floats], detail: Detail, held: Held | None
    ) -> None:
        """Fill in this group's rows of `sums`, for some of the designs."""
        sizes = sizes[:, designs]
        batch = self.built(sizes, held)
        self.run(batch, 0, self.fleet.steps, detail)
        self.hand_over(batch, sizes, sums, designs)

    def hand_over(self, batch: Batch, sizes: Floats, sums: dict[str, Floats], designs: NDArray[np.intp]) -> None:
        if batch.order_book.clearing["unfinished"][0]:
            log_once(UNFINISHED_MATCH)
        self.fleet.hand_over(batch.assets, batch.inputs, sizes, sums, designs)

    def built(self, sizes: Floats, held: Held | None = None, plan: Callable[[Floats], Rounds] | None = None) -> Batch:
        """These designs in this thread's memory, as they are before the first step. `plan` replaces its own plans."""
        if not hasattr(self.memory, "order_book"):
            self.memory.assets = self.fleet.new_assets()
            self.memory.order_book = self.market.new_order_book(self.hops, self.logged_steps)
            self.memory.order_book.orders["varies"][: len(self.market.names)] |= (
                self.fleet.blank.microgrids["generators"] > 0
            )
        assets = self.memory.assets
        book = self.memory.order_book
        for line, row in self._sized_lines.items():
            book.lines["size"][line] = np.resize(sizes[row], LANES) * self.fleet.step_hours
        count = sizes.shape[1]
        book.clearing["lanes"] = count if self.logged_steps or self.merit else math.ceil(count / VECTOR) * VECTOR
        inputs = self.fleet.build(assets, sizes)
        merit = self.merit and self.merit.build(assets, sizes, plan or (lambda design: self.planner.plan(design, held)))
        return Batch(assets, inputs, book, merit, self.rule.started())

    def run(self, batch: Batch, first: int, end: int, detail: Detail) -> None:
        """These steps, as many at a time as the rule can take."""
        at_once = self.logged_steps or self.fleet.steps
        for step in range(first, end, at_once):
            self.advance(batch, slice(step, min(step + at_once, end)), detail)

    def advance(self, batch: Batch, steps: slice, detail: Detail) -> None:
        """Run some steps. For a rule in NumPy: rehearse them to learn the bids, clear them, and run them again."""
        series = batch.inputs.during(steps), self.market.setting.terms[steps], self.market.limits_in(steps)
        merit = batch.merit and batch.merit.during(steps)
        further = (self._at_peer_price,) if self.fleet.is_plain else (merit, *self._further_stages)

        def run(detail: Detail, *stages: object) -> None:
            self._kernel(batch.assets, *series, int(detail), batch.order_book, *stages, *further)

        if not self.logged_steps:
            run(detail, *self._stages)
            return
        record, replay, nothing = self._stages
        before = [part.view(np.uint8).copy() for part in batch.assets]
        run(Detail.BIDS, record, nothing, nothing)
        for part, saved in zip(batch.assets, before, strict=True):
            part.view(np.uint8)[:] = saved
        batch.rule.clear(OrderLog(self.market, batch.order_book, steps))
        run(detail, replay, nothing, nothing)
