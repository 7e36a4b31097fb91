"""The batch evaluator: the accounts of many designs at once, on all cores."""

import copy
import math
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from ...environment.arrays import Floats
from ...environment.billing.imbalance import imbalance_charges
from ...environment.economics.accounts import HELD, Accounts, zero_sums
from ...environment.economics.life import Life
from ...environment.economics.owners import SALES_BY_ASSET, SALES_BY_MICROGRID
from ...environment.scenario import Scenario
from ...strategies.forecasting.forecast import a_day_ahead
from ...strategies.planning.held import Held
from ...strategies.planning.rounds import Rounds
from .fleet import TAKEN
from .group import VECTOR
from .kernels.records import DETAILS, Detail
from .layouts import Layouts
from .on_the_grid import OnTheGrid
from .other_runs import OtherRuns
from .threads import run_in_threads, thread_count

_MAX_STEPS_KEPT = 4_000_000


class BatchEvaluator:
    """Call it with sizes `[variable, design]`. Building one loads or compiles its machine code.

    With `sales`, the accounts also hold what the game between the assets' owners needs.
    """

    def __init__(self, scenario: Scenario, seed: int = 0, detailed: bool = False, *, sales: bool = False) -> None:
        self.scenario = scenario
        self._layouts = Layouts(scenario, seed)
        detailed = detailed or scenario.spec.dno is not None  # its books need the details
        self._detail = Detail.SALES if sales else Detail.ALL if detailed else Detail.COSTS
        self._others = OtherRuns(scenario, seed, partial(BatchEvaluator, seed=seed))
        self._held: Held | None = None
        self._grid = OnTheGrid(scenario, self._layouts) if scenario.spec.dno_watches_steps else None
        self._day_ahead = None if scenario.imbalance_prices is None else BatchEvaluator(a_day_ahead(scenario), seed)
        self._layouts.sort(scenario.design[:, None])

    def __call__(self, sizes: Floats) -> Accounts:
        def with_details() -> dict[str, Floats]:
            self._detail = max(self._detail, Detail.ALL)  # whoever asked will ask again
            return self._add_up(sizes)

        return Accounts(self.scenario, sizes, _Sums(self._add_up(sizes), with_details), self._others)

    def _holding(self, design: Floats, movers: Collection[str]) -> "BatchEvaluator":
        plans = {each.prospects.name: each for rounds in self._plans(design) for each in rounds.expectations}
        holding = copy.copy(self)
        holding._held = Held(design, plans, movers)
        holding._day_ahead = self._day_ahead and self._day_ahead._holding(design, movers)
        life = Life.of(self.scenario)
        holding._others = self._others.through(
            lambda evaluator, year: evaluator._holding(life.standing(year, design[:, None])[:, 0], movers)
        )
        return holding

    def _plans(self, design: Floats) -> list[Rounds]:
        return [group.merit.plan(design, self._held) for group, _ in self._layouts.sort(design[:, None]) if group.merit]

    def _add_up(self, sizes: Floats) -> dict[str, Floats]:
        """Imbalance needs every step of every design, so with it they go a few at a time."""
        terms = self.scenario.spec.market.imbalance
        prices = self.scenario.imbalance_prices
        if self._day_ahead is None or terms is None or prices is None:
            return self._run(sizes, keeps_steps=False)
        at_once = max(_MAX_STEPS_KEPT // (len(self.scenario.sites) * len(prices)), 1)
        parts = []
        for first in range(0, sizes.shape[1], at_once):
            some = sizes[:, first : first + at_once]
            sums = self._run(some, keeps_steps=True)
            error_kwh = sums.pop(TAKEN) - self._day_ahead._run(some, keeps_steps=True)[TAKEN]
            charged = imbalance_charges(error_kwh, prices, terms.pooled)
            sums["imbalance_kwh"], sums["imbalance_cost"] = (part.sum(axis=2) for part in charged)
            parts.append(sums)
        return {name: np.hstack([sums[name] for sums in parts]) for name in parts[0]}

    def _run(self, sizes: Floats, keeps_steps: bool) -> dict[str, Floats]:
        detail = self._detail
        sums = zero_sums(self.scenario, sizes.shape[1])
        if keeps_steps:
            sums[TAKEN] = np.empty((*sums["grid_cost"].shape, self.scenario.timeline.steps))
        if self.scenario.spec.resilience:
            sums[HELD] = np.zeros((*sums["fuel_litres"].shape, math.ceil(self.scenario.timeline.hours)))
        if detail == Detail.SALES:
            sums |= {name: np.zeros_like(sums["output_kwh"]) for name in SALES_BY_ASSET}
            sums |= {name: np.zeros_like(sums["grid_cost"]) for name in SALES_BY_MICROGRID}
        elif detail == Detail.COSTS:
            sums = {name: amounts for name, amounts in sums.items() if name not in DETAILS}
        if self._grid:
            self._grid.evaluate(sizes, sums, detail, self._held)
            return sums
        groups = list(self._layouts.sort(sizes))
        per_thread = math.ceil(sum(len(designs) for _, designs in groups) / thread_count())
        parts = []
        for group, designs in groups:
            width = min(per_thread if group.merit else math.ceil(per_thread / VECTOR) * VECTOR, group.max_designs)
            if group.rule.has_memory:  # it holds the interpreter's lock, so threads gain nothing
                width = group.max_designs
            parts += [(group, designs[first : first + width]) for first in range(0, len(designs), width)]
        run_in_threads(lambda group, designs: group.evaluate(sizes, designs, sums, detail, self._held), parts)
        return sums


def holding(evaluator: BatchEvaluator, design: Floats, movers: Collection[str]) -> BatchEvaluator:
    """An evaluator in which only these microgrids plan. The others keep the plans that they make in this design.

    The evaluator may itself be holding, so that one mover follows another.
    """
    return evaluator._holding(design, movers)


def own_bills(evaluator: BatchEvaluator, design: Floats, mover: str) -> Callable[[Floats], Floats] | None:
    """Of the one mover of an evaluator that is `holding` from this design: its bills, as `Held.own_bills`."""
    for group, _ in evaluator._layouts.sort(design[:, None]):
        if mover in group.market.names and group.merit and evaluator._held:
            return group.merit.own_bills(design, evaluator._held)
    return None


class _Sums(dict[str, Floats]):
    """Sums that compute their details when one is first asked for."""

    def __init__(self, sums: dict[str, Floats], with_details: Callable[[], dict[str, Floats]]) -> None:
        super().__init__(sums)
        self.with_details = with_details

    def __missing__(self, name: str) -> Floats:
        sums = self.with_details()
        self.update(sums)
        return sums[name]
