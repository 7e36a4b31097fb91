"""The Mesa model of a network of microgrids."""

from typing import Any

import mesa
from mesa.discrete_space import Network

from ..environment.ledger import Ledger
from ..environment.scenario import Scenario
from .aggregator import AggregatorAgent
from .dno import DnoAgent
from .lifetime import release
from .messages import Clearing
from .microgrid import MicrogridAgent


class NetworkModel(mesa.Model):
    """Microgrids, their assets, an aggregator and a DNO. Each `step()` is one step of the scenario.

    Everything that happens goes into `ledger`. With `collect`, a Mesa `datacollector` also keeps the network's
    totals for each step.
    """

    def __init__(self, scenario: Scenario, rng: Any = 0, collect: bool = True) -> None:
        super().__init__(rng=rng)
        self.world = scenario
        """The scenario. Mesa keeps the name `scenario` for itself."""
        self.steps_done = 0
        self.ledger = Ledger(scenario)
        self.grid = Network(scenario.network.graph.copy(), random=self.random)
        self.dno = DnoAgent(self, scenario)
        self.aggregator = AggregatorAgent(self, scenario, self.ledger)
        self.microgrids = [MicrogridAgent(self, scenario, n, self.ledger) for n in range(len(scenario.sites))]
        cells = {cell.coordinate: cell for cell in self.grid.all_cells}
        for microgrid in self.microgrids:
            microgrid.cell = cells[microgrid.name]  # pyright: ignore[reportArgumentType]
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
        self.clearing = clearing = self.aggregator.clear(bids, tariff)
        for microgrid, trade in zip(self.microgrids, clearing.trades):  # noqa: B905
            microgrid.settle(step, trade, dno)
        self.steps_done = step + 1
        self.running = self.steps_done < self.world.timeline.steps
        if self.datacollector:
            self.datacollector.collect(self)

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
