"""A microgrid: it hears from its assets, bids, and settles."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import mesa
from mesa.discrete_space import FixedAgent

from ...environment.components.grid import NEGLIGIBLE_KWH
from ...environment.economics.ledger import ROW_BYTES, Ledger
from ...environment.errors import InputError
from ...environment.registry import user_fault
from ...environment.scenario import Scenario
from ...strategies.bidding.bidders import Bidder, Situation, bidding_of
from ...strategies.dispatch import Controller, Timing
from .assets import GeneratorAgent, PvAgent, WindAgent, by_step
from .battery import BatteryAgent
from .dno import DnoAgent
from .load import LoadAgent, negotiate_cut
from .messages import Bid, Tariff, Trade


class MicrogridAgent(FixedAgent):
    """One node of the tie-line graph. An asset that its scenario does not name is `None`."""

    def __init__(self, model: mesa.Model, scenario: Scenario, number: int, ledger: Ledger, seed: int) -> None:
        super().__init__(model)
        self.number = number
        self.site = site = scenario.sites[number]
        self.name = site.name
        spec, hours = site.spec, scenario.timeline.step_hours
        self.load = LoadAgent(model, scenario, number, ledger)
        self.pv = spec.pv and PvAgent(model, spec.pv.size, site.pv_per_kw, hours)
        self.wind = spec.wind and WindAgent(model, spec.wind.size, site.wind_per_kw, hours)
        self.battery = spec.battery and BatteryAgent(model, scenario, site)
        self.generator = spec.generator and GeneratorAgent(model, spec.generator, hours, site.generator_in_service)
        bidding = bidding_of(site, seed)
        self.bidder = bidding if isinstance(bidding, Bidder) else None
        """Set if it decides its limit step by step."""
        self.situation: Situation | None = None
        """What that bidder knew in this step, if there was anything to bid for."""
        self.surplus_kwh = self.position_kwh = 0.0
        """Output less load in this step, before the battery and after it."""
        true = site.surplus_value, site.shortfall_cost
        self._ask, self._bid = map(by_step, true if isinstance(bidding, Bidder) else bidding)
        self._battery_waits = self.battery is not None and self.battery.timing != Timing.BEFORE_MARKET
        self._battery_may_overreach = self.battery is not None and isinstance(self.battery.strategy, Controller)
        self._write = ledger.writer(number)
        ledger.stored_at_start[number] = self.battery.stored_kwh if self.battery else 0.0

    def bid(self, tariff: Tariff) -> Bid:
        """Hear from the assets, let the battery act unless it waits for the market, and bid for the rest."""
        step, pv, wind, battery = tariff.step, self.pv, self.wind, self.battery
        renewable = (pv.report(step) if pv else 0.0) + (wind.report(step) if wind else 0.0)
        position = renewable - self.load.report(step)
        if self.load.plan:
            self.load.cut(step, *self.call_for_cut(step, -position))
            position = renewable - self.load.kwh
        self.surplus_kwh = position
        if battery and battery.can_fail:
            battery.derate(step)
        if battery and not self._battery_waits:
            battery.act(step, position)
            position = position - battery.charge_kwh + battery.discharge_kwh
        self.position_kwh = position
        return self.bid_for(step, position)

    def call_for_cut(self, step: int, shortfall_kwh: float) -> tuple[float, float]:
        """The kWh by which the load is to be cut, and the incentive for them."""
        return self.negotiate(step, self.load.can_cut(step, shortfall_kwh))

    def negotiate(self, step: int, most_kwh: float) -> tuple[float, float]:
        """Agree with the load on a cut. A kWh is worth what it would cost without peers."""
        return negotiate_cut(self.load, step, float(self.site.shortfall_cost[step]), most_kwh)

    def bid_for(self, step: int, kwh: float) -> Bid:
        limit = self._ask[step] if kwh > 0 else self._bid[step]
        if self.bidder:
            far_limit = self._bid[step] if kwh > 0 else self._ask[step]
            self.situation = Situation(step, kwh, limit, far_limit) if abs(kwh) > NEGLIGIBLE_KWH else None
            if self.situation:
                with self._blaming_the_bidder(step):
                    limit = float(self.bidder.limit_price(self.situation))
                    if not math.isfinite(limit):
                        raise ValueError(f"the limit is {limit}")
        return Bid(self.name, kwh, limit)

    @contextmanager
    def _blaming_the_bidder(self, step: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise InputError(f"microgrids.{self.name}.bidder, in step {step}, {user_fault(error)}") from error

    def settle(self, step: int, bid: Bid, trade: Trade, dno: DnoAgent) -> None:
        """Take what the market left to the generator and the grid, and write the step into the ledger."""
        pv, wind, battery, traded = self.pv, self.wind, self.battery, trade.sold_kwh - trade.bought_kwh
        if self.situation and self.bidder:
            with self._blaming_the_bidder(step):
                self.bidder.learn(self.situation, -traded * self.situation.true_limit - trade.payment)
        if self._battery_waits and battery:
            battery.act(step, self.surplus_kwh - traded)
            self.position_kwh = self.surplus_kwh - battery.charge_kwh + battery.discharge_kwh
        elif self._battery_may_overreach and battery and battery.charge_kwh:
            # It may bid for more than the grid can bring. What peers do not bring either is not taken from the load.
            missing = traded - self.position_kwh - dno.terms(self.number, step)[0]
            if missing > 0:
                battery.charge_less(missing)
                self.position_kwh = self.surplus_kwh - battery.charge_kwh
        left = self.position_kwh - traded
        generator = self.generator
        generated, litres = generator.act(step, -left, *dno.terms(self.number, step)) if generator else (0.0, 0.0)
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
