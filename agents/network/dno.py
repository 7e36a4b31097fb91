"""The distribution network operator."""

import mesa

from ...environment.compiled import for_floats
from ...environment.components.grid import exchange
from ...environment.scenario import Scenario
from .assets import by_step
from .messages import Tariff


class DnoAgent(mesa.Agent):
    """Posts the grid's terms, and takes or supplies what the market leaves."""

    def __init__(self, model: mesa.Model, scenario: Scenario) -> None:
        super().__init__(model)
        self.income = 0.0
        """Received for energy so far, less paid."""
        self._buy, self._sell = by_step(scenario.buy_price), by_step(scenario.sell_price)
        self._step_hours = scenario.timeline.step_hours
        self._connections = [
            (by_step(site.grid_limit_kw), by_step(site.buy_price), by_step(site.sell_price)) for site in scenario.sites
        ]
        self._exchange = for_floats(exchange)

    def post_tariff(self, step: int) -> Tariff:
        return Tariff(step, self._buy[step], self._sell[step])

    def terms(self, microgrid: int, step: int) -> tuple[float, float]:
        """The kWh that a microgrid's connection carries (0 while the grid is down), and its buying price."""
        limit_kw, buy, _ = self._connections[microgrid]
        return limit_kw[step] * self._step_hours, buy[step]

    def exchange(
        self, microgrid: int, step: int, position_kwh: float, generated_kwh: float
    ) -> tuple[float, float, float, float, float]:
        """The kWh imported, exported, unserved and curtailed, and the bill."""
        limit_kw, buy, sell = self._connections[microgrid]
        result = self._exchange(position_kwh, generated_kwh, limit_kw[step] * self._step_hours, buy[step], sell[step])
        self.income += result[4]
        return result
