"""A simulation that grows step by step, beside its twin under `grid-only`."""

import threading
from array import array
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...agents import NetworkModel
from ...environment.arrays import Floats
from ...environment.economics.ledger import Ledger
from ...environment.progress import Progress
from ...environment.scenario import Scenario
from ..studies.comparing.rules import BASELINE
from ..studies.entry import with_notices
from ..studies.simulation.study import RunResult


class Replay:
    """Steps that are `done` never change, so a page may read them while a thread adds more.

    Its running sums make a frame in December cost what one in January does.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.seed = seed
        self.done = 0
        self.ledger = Ledger(scenario)
        """Empty, until the model is built and brings its own."""
        steps = scenario.timeline.steps
        self.sums = np.zeros((steps + 1, len(self.ledger.columns)))
        """`[steps done, column]`: the ledger's columns, added up over the microgrids and the time so far."""
        self.savings = np.zeros((steps + 1, len(scenario.sites)))
        """`[steps done, microgrid]`: the running costs so far under `grid-only`, less those under the rule."""
        self.orders: dict[int, Sequence[float]] = {}
        """Those of the assets, in the steps that have any."""
        self._models: list[NetworkModel] = []
        self._assets_bid = scenario.spec.market.bids == "assets"
        self._stepping = threading.Lock()

    def extend(self, until: int, progress: Progress) -> None:
        """Simulate up to that many steps. After an error or a cancellation it can be called again."""
        with self._stepping:
            first = reached = self.done
            try:
                while reached < until:
                    self._step()
                    if self._assets_bid and (orders := orders_in(self._models[0])):
                        self.orders[reached] = orders
                    reached += 1
                    progress(reached, self.scenario.timeline.steps)
            finally:
                if reached > first:
                    self._add_up(first, reached)

    @cached_property
    def result(self) -> RunResult:
        """For when all steps are done."""
        return RunResult(with_notices(self.scenario, "run", {}), self.ledger)

    def _step(self) -> None:
        if not self._models:
            self._build()
        try:
            for model in self._models:
                model.step()
        except Exception:
            self._models = []  # they stopped in mid-step
            raise

    def _build(self) -> None:
        twin = [] if self.scenario.spec.market.rule == BASELINE else [self.scenario.with_rule(BASELINE)]
        models = [NetworkModel(scenario, rng=self.seed, collect=False) for scenario in (self.scenario, *twin)]
        for model in models:
            model.close()  # it still steps, and is freed with this replay
            for _ in range(self.done):
                model.step()
        self._models = models
        self._twin_ledger = models[-1].ledger
        self.ledger = models[0].ledger

    def _add_up(self, first: int, end: int) -> None:
        steps = slice(first, end)
        after = slice(first + 1, end + 1)
        saved = _running_costs(self._twin_ledger, steps) - _running_costs(self.ledger, steps)
        self.sums[after] = self.sums[first] + self.ledger.entries[:, steps].sum(axis=0).cumsum(axis=0)
        self.savings[after] = self.savings[first] + saved.T.cumsum(axis=0)
        self.done = end


def orders_in(model: NetworkModel) -> Sequence[float]:
    """What assets ordered in the last step beside their microgrids' bids: kWh, limit, kWh, limit and so on."""
    bids = model.clearing.bids if model.clearing else ()
    return array("f", [number for bid in bids for order in bid.orders for number in (order.kwh, order.limit_price)])


def _running_costs(ledger: Ledger, steps: slice) -> Floats:
    """`[microgrid, step]`: the costs that belong to a step, which monthly peak charges do not."""
    costs = ledger["grid_cost"][:, steps] + ledger["peer_cost"][:, steps]
    spec = ledger.scenario.spec
    if ledger.grid and spec.congestion:
        costs += ledger.grid.congestion_cost(ledger.draws_kwh())[steps].T
    by_step = ledger.scenario.co2_by_step
    co2 = np.asarray(spec.grid.co2_kg_per_kwh) if by_step is None else by_step[steps]
    costs += spec.economics.carbon_cost(ledger["grid_import_kwh"][:, steps] * co2)
    for number, site in enumerate(ledger.scenario.sites):
        costs[number] += ledger["unserved_kwh"][number, steps] * site.unserved_price[steps]
        for generator in site.generators:
            litres = ledger.of_asset(generator)[steps, 1]
            costs[number] += generator.fuel_cost(litres) + spec.economics.carbon_cost(generator.co2_kg(litres))
        if number in ledger.responses:
            costs[number] += ledger.responses[number]["incentive_cost"][steps]
    return costs
