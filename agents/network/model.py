"""The Mesa model of a network of microgrids."""

from typing import Any

import mesa
from mesa.discrete_space import Network

from ...environment.economics.ledger import Ledger
from ...environment.scenario import Scenario
from ...strategies.bidding.bidders import BestResponse, Situation
from ...strategies.dispatch import Controller, Timing
from ..lifetime import release
from .aggregator import AggregatorAgent
from .dno import DnoAgent
from .messages import Bid, Clearing
from .microgrid import MicrogridAgent


class NetworkModel(mesa.Model):
    """Microgrids, their assets, an aggregator and a DNO. Each `step()` is one step of the scenario.

    Everything that happens goes into `ledger`. With `collect`, a Mesa `datacollector` also keeps the network's
    totals for each step. `microgrid_type` may be a subclass with decisions of its own.
    """

    def __init__(
        self,
        scenario: Scenario,
        rng: Any = 0,
        collect: bool = True,
        microgrid_type: type[MicrogridAgent] = MicrogridAgent,
    ) -> None:
        super().__init__(rng=rng)
        seed = rng if isinstance(rng, int) else int(self.rng.integers(2**32))
        self.world = scenario
        """The scenario. Mesa keeps the name `scenario` for itself."""
        self.steps_done = 0
        self.ledger = Ledger(scenario)
        self.grid = Network(scenario.network.graph.copy(), random=self.random)
        self.dno = DnoAgent(self, scenario)
        self.aggregator = AggregatorAgent(self, scenario, self.ledger)
        self.microgrids = [microgrid_type(self, scenario, n, self.ledger, seed) for n in range(len(scenario.sites))]
        cells = {cell.coordinate: cell for cell in self.grid.all_cells}
        for microgrid in self.microgrids:
            microgrid.cell = cells[microgrid.name]  # pyright: ignore[reportArgumentType]
        batteries = {microgrid.number: microgrid.battery for microgrid in self.microgrids if microgrid.battery}
        controllers = [battery.strategy for battery in batteries.values() if isinstance(battery.strategy, Controller)]
        for controller in controllers:
            controller.join(controllers)
        self._sharing = {n: battery for n, battery in batteries.items() if battery.timing == Timing.IN_MARKET}
        self._negotiating = {m.number: m.bidder for m in self.microgrids if isinstance(m.bidder, BestResponse)}
        self._groups = [[scenario.names.index(name) for name in group] for group in scenario.network.groups]
        self.clearing: Clearing | None = None
        """The last step's bids and trades."""
        reporters = {column: [self.network_total, [column]] for column in _COLLECTED}
        self.datacollector = mesa.DataCollector(model_reporters=reporters) if collect else None

    def step(self) -> None:
        if not self.running:
            return
        step, dno = self.steps_done, self.dno
        tariff = dno.post_tariff(step)
        bids = [microgrid.bid(tariff) for microgrid in self.microgrids]
        if self._sharing:
            self._share_batteries(step, bids)
        if self._negotiating:
            bids = self.aggregator.negotiate(bids, tariff, self._parties())
        self.clearing = clearing = self.aggregator.clear(bids, tariff)
        for microgrid, bid, trade in zip(self.microgrids, bids, clearing.trades):  # noqa: B905
            microgrid.settle(step, bid, trade, dno)
        self.steps_done = step + 1
        self.running = self.steps_done < self.world.timeline.steps
        if self.datacollector:
            self.datacollector.collect(self)

    def _share_batteries(self, step: int, bids: list[Bid]) -> None:
        """Tell the sharing batteries of each group its imbalance, and let their microgrids bid anew."""
        for group in self._groups:
            imbalance = all_take = all_give = 0.0
            for number in group:
                kwh, battery = bids[number].kwh, self._sharing.get(number)
                own, take, give = battery.leeway(kwh) if battery else (kwh, 0.0, 0.0)
                imbalance, all_take, all_give = imbalance + own, all_take + take, all_give + give
            for number in group:
                if battery := self._sharing.get(number):
                    kwh = battery.shared_bid_kwh(bids[number].kwh, imbalance, all_take, all_give)
                    bids[number] = self.microgrids[number].bid_for(step, kwh)

    def _parties(self) -> dict[int, tuple[Situation, list[float]]]:
        situations = {number: self.microgrids[number].situation for number in self._negotiating}
        return {n: (known, self._negotiating[n].choices(known)) for n, known in situations.items() if known}

    def network_total(self, column: str) -> float:
        """A column of the ledger in the last step, added up over the microgrids."""
        return float(self.ledger[column][:, self.steps_done - 1].sum())

    def close(self) -> None:
        """Let Python free this model once nothing else refers to it."""
        release(self)


_COLLECTED = (
    "load_kwh",
    "pv_kwh",
    "wind_kwh",
    "stored_kwh",
    "peer_bought_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
)
