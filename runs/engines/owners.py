"""The batch evaluator with the asset owners' books, which need each step's sales by kind of asset."""

import numba
import numpy as np

from ...environment.arrays import Floats, Record, Records
from ...environment.compiled import LANES, entry_point, inner, kernel, new_records, record_type
from ...environment.components.grid import exchange
from ...environment.economics.accounts import SUMS, Accounts
from ...environment.economics.owners import OWNER_SUMS, earnings_per_kwh, owner_accounts
from ...environment.errors import InputError
from ...environment.scenario import Scenario
from ...strategies.trading.market import Market, Setting
from ...strategies.trading.pool import POOL_TYPE, STAGE_TYPE, Pool, Stage
from ...strategies.trading.rules import GRID_ONLY, Rule, rule_of
from . import evaluator_for
from .by_agents import AgentEvaluator
from .group import Group
from .steps import run_steps
from .threads import run_in_threads

BOOK = record_type(lanes=" ".join((*OWNER_SUMS, "stored_before")))


class OwnerEvaluator:
    """From sizes `[asset, microgrid, design]` to the items of the owners' profits, each `[owner, design]`."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        for site in scenario.sites:
            if site.spec.generator:
                raise InputError(
                    f"{scenario.name}: microgrids.{site.name}.generator: the asset owners' accounts have no place "
                    "for a generator. Remove it, or use --players microgrids."
                )
        if isinstance(engine := evaluator_for(scenario, seed), AgentEvaluator):
            raise InputError(
                f"{scenario.name}: {engine.reason} decides step by step, which the asset owners' accounts cannot "
                "follow. Choose another, or use --players microgrids."
            )
        self.scenario, rule = scenario, rule_of(scenario)
        self._groups = [
            _BookedGroup(scenario, market, rule if len(market.names) > 1 else GRID_ONLY, seed)
            for market in Setting.of(scenario).markets()
        ]

    def __call__(self, sizes: Floats) -> dict[str, Floats]:
        sums = np.empty((len(SUMS) + len(OWNER_SUMS), *sizes.shape[1:]))
        parts = [slice(first, first + LANES) for first in range(0, sizes.shape[2], LANES)]
        detailed = any(site.peak_charge for site in self.scenario.sites)
        run_in_threads(
            lambda group, lanes: group.evaluate(sizes[..., lanes], sums[..., lanes], detailed),
            [(group, lanes) for group in self._groups for lanes in parts],
        )
        named = {name: sums[row, :] for row, name in enumerate((*SUMS, *OWNER_SUMS))}
        return owner_accounts(Accounts(self.scenario, sizes, named), named)


class _BookedGroup(Group):
    """Runs the usual compiled hour one step at a time, and writes up the books after each."""

    def __init__(self, scenario: Scenario, market: Market, rule: Rule, seed: int) -> None:
        super().__init__(scenario, market, rule, seed)
        self.tape_steps = min(self.tape_steps, 1)
        unbooked = self.run_steps
        arrays = new_records(BOOK, 1), self.blank, self.conditions, self.plans, market.setting.terms, market.limits
        booked = entry_point(_run_and_book, *map(numba.typeof, arrays), numba.boolean, POOL_TYPE, *[STAGE_TYPE] * 3)

        def run(*arguments: object) -> None:
            rehearsal = self.tape_steps and arguments[-3] is self.stages[0]
            return unbooked(*arguments) if rehearsal else booked(self.memory.books, *arguments)

        self.run_steps = run

    def evaluate(self, sizes: Floats, sums: Floats, detailed: bool) -> None:
        self.memory.books = books = new_records(BOOK, len(self.blank))
        super().evaluate(sizes, sums[: len(SUMS)], detailed)
        for row, name in enumerate(OWNER_SUMS, len(SUMS)):
            sums[row, self.market.microgrids] = books[name][:, : sizes.shape[2]]


@kernel
def _run_and_book(
    books: Records,
    plants: Records,
    conditions: Records,
    plans: Records,
    terms: Records,
    limits: Floats,
    detailed: bool,
    pool: Pool,
    admit: Stage,
    match: Stage,
    pay: Stage,
) -> None:
    lanes = pool.clearing[0].lanes
    for step in range(len(terms)):
        for number in range(len(plants)):
            book, plant = books[number], plants[number]
            for lane in range(lanes):
                book.stored_before[lane] = plant.stored[lane]
        now, row = slice(step, step + 1), min(step, len(limits) - 1)
        run_steps(
            plants, conditions[now], plans[now], terms[now], limits[row : row + 1], detailed, pool, admit, match, pay
        )
        for number in range(len(plants)):
            _book(books[number], plants[number], conditions[step, number], pool.orders[number], lanes)


@inner
def _book(book: Record, plant: Record, now: Record, order: Record, lanes: int) -> None:
    load, pv_per_kw, wind_per_kw = now.load, now.pv, now.wind
    limit, buy_price, sell_price = now.grid_limit, now.buy_price, now.sell_price
    for lane in range(lanes):
        pv, wind = plant.pv[lane] * pv_per_kw, plant.wind[lane] * wind_per_kw
        position, traded, payment = order.position[lane], order.traded[lane], order.payment[lane]
        discharge = max(position - (pv + wind - (load - plant.cut[lane])), 0.0)
        _, exported, _, curtailed, _ = exchange(position - traded, 0.0, limit, buy_price, sell_price)
        receipts = exported * sell_price - (payment if traded > 0 else 0.0)
        price = earnings_per_kwh(pv + wind + discharge, max(traded, 0.0) + exported + curtailed, receipts, buy_price)
        book.pv_sales[lane] += pv * price
        book.wind_sales[lane] += wind * price
        book.battery_sales[lane] += discharge * price
        book.outside_sales[lane] += receipts
        book.reserve_kwh[lane] += min(book.stored_before[lane], plant.stored[lane])  # Eq. 2.37
