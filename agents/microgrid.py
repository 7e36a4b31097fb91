"""A microgrid: it hears from its assets, bids, and settles."""

import mesa
from mesa.discrete_space import FixedAgent

from ..environment.ledger import ROW_BYTES, Ledger
from ..environment.scenario import Scenario
from .assets import BatteryAgent, GeneratorAgent, LoadAgent, PvAgent, WindAgent, by_step
from .dno import DnoAgent
from .messages import Bid, Tariff, Trade


class MicrogridAgent(FixedAgent):
    """One node of the tie-line graph. An asset that its scenario does not name is `None`."""

    def __init__(self, model: mesa.Model, scenario: Scenario, number: int, ledger: Ledger) -> None:
        super().__init__(model)
        self.number = number
        self.site = site = scenario.sites[number]
        self.name = site.name
        spec, hours = site.spec, scenario.timeline.step_hours
        self.load = LoadAgent(model, site.load_kw, hours)
        self.pv = spec.pv and PvAgent(model, spec.pv.size, site.pv_per_kw, hours)
        self.wind = spec.wind and WindAgent(model, spec.wind.size, site.wind_per_kw, hours)
        self.battery = spec.battery and BatteryAgent(model, spec.battery, hours)
        self.generator = spec.generator and GeneratorAgent(model, spec.generator, hours)
        self.last_bid = Bid(self.name, 0.0, 0.0)
        self._surplus_value, self._shortfall_cost = by_step(site.surplus_value), by_step(site.shortfall_cost)
        self._write = ledger.writer(number)
        ledger.stored_at_start[number] = self.battery.stored_kwh if self.battery else 0.0

    def bid(self, tariff: Tariff) -> Bid:
        """Let the battery act on the microgrid's own balance, and bid for the rest."""
        step, pv, wind, battery = tariff.step, self.pv, self.wind, self.battery
        position = (pv.report(step) if pv else 0.0) + (wind.report(step) if wind else 0.0) - self.load.report(step)
        if battery:
            battery.act(position)
            position = position - battery.charge_kwh + battery.discharge_kwh
        limit = self._surplus_value[step] if position > 0 else self._shortfall_cost[step]
        self.last_bid = bid = Bid(self.name, position, limit)
        return bid

    def settle(self, step: int, trade: Trade, dno: DnoAgent) -> None:
        """Take what the market left to the generator and the grid, and write the step into the ledger."""
        bid, pv, wind, battery = self.last_bid, self.pv, self.wind, self.battery
        left = bid.kwh - trade.sold_kwh + trade.bought_kwh
        generated, litres = self.generator.act(-left, *dno.terms(self.number, step)) if self.generator else (0.0, 0.0)
        imported, exported, unserved, curtailed, bill = dno.exchange(self.number, step, left, generated)
        self._write(
            step * ROW_BYTES,
            self.load.kwh,
            pv.kwh if pv else 0.0,
            wind.kwh if wind else 0.0,
            battery.charge_kwh if battery else 0.0,
            battery.discharge_kwh if battery else 0.0,
            battery.reserve_kwh + battery.available_kwh if battery else 0.0,
            bid.kwh,
            bid.limit_price,
            trade.sold_kwh,
            trade.bought_kwh,
            trade.payment,
            generated,
            litres,
            imported,
            exported,
            unserved,
            curtailed,
            bill,
        )
