"""The Mesa model of a network of microgrids."""

import logging
import operator
from collections.abc import Mapping
from functools import partial
from os import PathLike
from typing import Any

import mesa
import networkx as nx
import numpy as np
from mesa.discrete_space import Network

from ...environment.economics.ledger import Ledger
from ...environment.economics.size_record import SizeRecord
from ...environment.errors import InputError, at
from ...environment.scenario import Scenario
from ...environment.scenario.opening import open_scenario
from ...strategies.forecasting.forecast import a_day_ahead
from ..lifetime import release
from .aggregator import AggregatorAgent
from .base import NetworkAgent, chosen_type
from .battery_strategies import ByController
from .dno import DnoAgent
from .foresight import Foresight
from .messages import Clearing
from .microgrid import MicrogridAgent

# Mesa logs every step, which floods any program that logs at INFO. Its `log_to_stderr` still shows them.
logging.getLogger("MESA.mesa.model").addFilter(
    lambda record: record.levelno > logging.INFO or not logging.getLogger("MESA").propagate
)

_DAYS_BETWEEN_PLANS = 7
_LARGE_CHANGE = 0.05
_COLLECTED = ("load_kwh", "pv_kwh", "wind_kwh", "stored_kwh", "peer_bought_kwh", "grid_import_kwh", "grid_export_kwh")


class NetworkModel(mesa.Model):
    """Microgrids, their assets, an aggregator and a DNO. Each `step()` is one step of the scenario.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        rng: A seed or a NumPy generator. Default: the scenario's `seed` if it states one, and else a fresh one.
        collect: Whether a Mesa `datacollector` keeps the network's totals for each step. The `ledger` has everything.
        microgrid_type: A subclass for all microgrids. A scenario's `agents` can replace any of the classes.
        seed: Another name for `rng`.

    Examples:
        >>> from tieline.agents import NetworkModel
        >>> model = NetworkModel("four-microgrids")
        >>> model.step()
        >>> [bid.microgrid for bid in model.clearing.bids]
        ['town', 'offices', 'farm', 'factory']
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] | Mapping[str, Any],
        rng: Any = None,
        collect: bool = True,
        microgrid_type: type[MicrogridAgent] = MicrogridAgent,
        seed: Any = None,
    ) -> None:
        scenario = open_scenario(scenario)
        own_seed = _seed_of(scenario, rng, seed)
        super().__init__(rng=own_seed)
        self.seed_used = own_seed
        """Repeats this run, also if it was drawn afresh."""
        self.world = scenario
        """The scenario. Mesa keeps the name `scenario` for itself."""
        self.steps_done = 0
        self.steppers: list[NetworkAgent] = []
        """The agents whose class has a `step` of its own."""
        self.calls_steppers = False
        self.ledger = Ledger(scenario)
        graph = nx.convert_node_labels_to_integers(scenario.network.graph, label_attribute="name")
        self.grid = Network(graph, random=self.random)
        """Its nodes are the microgrids' numbers, which Mesa's drawings need, and each has its `name`."""
        self.clearing: Clearing | None = None
        """The last step's bids and trades."""
        self._microgrid_type = microgrid_type
        self._congestion = scenario.spec.congestion
        self._foresight: Foresight | None = None
        self._planned: _Planned | None = None
        with at(scenario.name):
            self._add_agents(microgrid_type)
        reporters = {column: partial(_network_total, column=column) for column in _COLLECTED}
        self.datacollector = mesa.DataCollector(model_reporters=reporters) if collect else None

    def step(self) -> None:
        if not self.running:
            return
        step = self.steps_done
        try:
            self._take_turns(step)
        except BaseException:
            self.ledger.entries[:, step] = 0.0  # the record ends with the last whole step
            raise
        self.steps_done = step + 1
        self.running = self.steps_done < self.world.timeline.steps
        if self.datacollector:
            self.datacollector.collect(self)

    def _take_turns(self, step: int) -> None:
        self.call_steppers()
        foresight = self._plan(step)
        tariff = self.dno.begin_step(step)
        bids = [microgrid.bid(tariff) for microgrid in self.microgrids]
        bids = self.aggregator.revise(bids, tariff)
        self.clearing = self.aggregator.clear(bids, tariff)
        trades = self.aggregator.confirm(self.clearing, bids, tariff)
        for microgrid, bid, trade in zip(self.microgrids, bids, trades, strict=True):
            microgrid.settle(step, bid, trade, self.dno)
        if self._congestion:
            self.dno.keep_limits(step)
        foresight.check(self.microgrids, step)

    def call_steppers(self) -> None:
        """Users' own `step` methods. With the first call, the sizes that stand count as bought."""
        self.ledger.sizes.are_bought = True
        self.calls_steppers = True
        try:
            for agent in self.steppers.copy():
                agent.step()
        finally:
            self.calls_steppers = False

    def _plan(self, step: int) -> Foresight:
        """The microgrids plan before the first step, and again when the sizes have moved from those of the plans."""
        if self._foresight is None:
            self._foresight = self._look_ahead()
            self._commit()
        if self._planned is None or self._planned.is_stale(self.ledger.sizes, step):
            self._planned = _Planned(self.ledger.sizes, step, self.world.timeline.steps_a_day)
            expected = self._foresight.expected
            if self._congestion == "envelopes":
                expected = self.dno.give_envelopes(expected)
                self._prepare_for(expected)
            if self._congestion or any(microgrid.has_plans for microgrid in self.microgrids):
                self.aggregator.call_for_plans(expected)
        return self._foresight

    def _commit(self) -> None:
        """Where imbalance is priced, each microgrid commits to what it would take if the forecasts came true."""
        if self.world.imbalance_prices is None:
            return
        rehearsal = NetworkModel(a_day_ahead(self.world), self.seed_used, False, self._microgrid_type)
        rehearsal.run_model()
        self.ledger.committed_kwh = rehearsal.ledger.taken_kwh
        rehearsal.close()

    def _look_ahead(self) -> Foresight:
        foresight = Foresight(self)
        if foresight.expected is not self.world:
            self._prepare_for(foresight.expected)
        return foresight

    def _prepare_for(self, expected: Scenario) -> None:
        for microgrid in self.microgrids:
            microgrid.prepare(expected)
        self._introduce_controllers()

    def _add_agents(self, microgrid_type: type[MicrogridAgent]) -> None:
        scenario = self.world
        named = "agents", scenario.spec.agents
        self.dno = chosen_type(DnoAgent, named)(self, scenario)
        self.aggregator = chosen_type(AggregatorAgent, named)(self, scenario, self.ledger)
        self.microgrids: list[MicrogridAgent] = []
        cells: dict[Any, Any] = {cell.coordinate: cell for cell in self.grid.all_cells}
        for number, site in enumerate(scenario.sites):
            own = f"microgrids.{site.name}.agents", site.spec.agents
            if chosen_type(DnoAgent, own) is not DnoAgent or chosen_type(AggregatorAgent, own) is not AggregatorAgent:
                raise InputError(
                    f'{own[0]}: the DNO and the aggregator serve all. Name them in the top-level "agents".'
                )
            kind = chosen_type(MicrogridAgent, own, named)
            kind = microgrid_type if kind is MicrogridAgent else kind
            self.microgrids.append(kind(self, scenario, number, self.ledger, self.seed_used))
            self.microgrids[-1].cell = cells[number]
        self._introduce_controllers()

    def _introduce_controllers(self) -> None:
        strategies = [microgrid.own_strategy for microgrid in self.microgrids]
        controllers = [each.controller for each in strategies if isinstance(each, ByController)]
        for controller in controllers:
            controller.ledger = self.ledger
        for controller in controllers:
            controller.join(controllers)

    def network_total(self, column: str) -> float:
        """A column of the ledger in the last step, added up over the microgrids."""
        return float(self.ledger[column][:, self.steps_done - 1].sum())

    def close(self) -> None:
        """Let Python free this model once nothing else refers to it."""
        release(self)


class _Planned:
    """The sizes for which the plans were made, and when."""

    def __init__(self, sizes: SizeRecord, step: int, steps_a_day: int) -> None:
        self._sizes = sizes.now.copy()
        self._changes = sizes.changes
        self._old_from = step + _DAYS_BETWEEN_PLANS * steps_a_day

    def is_stale(self, sizes: SizeRecord, step: int) -> bool:
        """A large change counts at once. A slow drift, such as ageing, counts once the plans are old."""
        if sizes.changes == self._changes:
            return False
        return step >= self._old_from or not np.allclose(sizes.now, self._sizes, rtol=_LARGE_CHANGE, atol=0)


def _network_total(model: NetworkModel, column: str) -> float:
    return model.network_total(column)


def _seed_of(scenario: Scenario, rng: Any, seed: Any) -> int:
    """A plain number, since the versions of Mesa differ in what they make of any other."""
    if rng is not None and seed is not None:
        raise InputError('"rng" and "seed" are two names for one thing. Give one of them.')
    given = seed if rng is None else rng
    if given is None and "seed" in scenario.spec.model_fields_set:
        return scenario.spec.seed
    if not isinstance(given, int | np.integer):
        return int(np.random.default_rng(given).integers(2**32))
    if given < 0:
        raise InputError(f"The seed must be 0 or more, not {given}.")
    return operator.index(given)
