"""The feeder and its candidates over some days, before any size or bus is chosen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.components.battery import BatteryTraits
from ....environment.errors import InputError, at
from ....environment.feeder.connections import Connections, kva_per_kw
from ....environment.feeder.power_flow import Cases
from ....environment.feeder.series import by_hour
from ....environment.scenario import Scenario
from ....environment.scenario.feeder_spec import SitedBatterySpec
from ....strategies.dispatch.peak_shifting import daily_cycle, peak_periods
from .candidates import Candidate, Candidates
from .days import Days, named_days, typical_days


@dataclass(frozen=True, eq=False)
class Operation:
    """Each array has a value for each step of the days, one day after another."""

    times: pd.Index
    hours: Floats
    """The hours of a mean day that the step stands for."""
    unbuilt: Cases
    """The feeder's own powers and those of the microgrids."""
    import_price: Floats
    """With the transmission fee."""
    export_price: Floats
    co2_kg_per_kwh: Floats
    output: Floats
    """`[candidate, step]`: kW fed in per kW or kWh of size, negative while a battery charges."""
    kva_per_kw: Any
    """Each candidate's complex power for each kW of its output (Patnaik et al. 2022, Eq. 18)."""
    soc: dict[str, Floats]
    """Each battery's state of charge at the end of the step."""


class SitingInputs:
    """A scenario's feeder, candidates and series. Microgrids on the feeder are simulated once, as they are."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        if scenario.spec.siting is None:
            raise InputError(
                f"{scenario.name}: there is no table [siting], which says what may be built. Add one, or try the "
                'bundled scenario "feeder-69".'
            )
        self.scenario = scenario
        self.spec = scenario.spec.siting
        self.connections = Connections.of(scenario, with_siting=True)
        self.feeder = self.connections.feeder
        self.years = self.spec.years
        if "project_years" in scenario.spec.economics.model_fields_set:
            self.years = scenario.spec.economics.project_years
            if "years" in self.spec.model_fields_set and self.spec.years != self.years:
                raise InputError(f"{scenario.name}: siting.years and economics.project_years differ. Keep one.")
        self.candidates = Candidates(scenario, self.feeder)
        self.series = self.connections.series
        self.timeline = self.series.timeline
        self.import_price = self.series.buy_price + self.series.transmission_fee
        co2 = self.spec.co2_kg_per_kwh
        self.co2_kg_per_kwh = self.series.co2_kg_per_kwh if co2 is None else by_hour(co2, self.timeline)
        self.unbuilt = self.connections.alone()
        if self.connections.buses:
            from ..simulation.study import simulate

            self.unbuilt = self.connections.with_draws(simulate(scenario, seed=seed).ledger.draws_kwh())

    def chosen_days(self) -> Days:
        with at(f"{self.scenario.name}: siting.days"):
            if isinstance(self.spec.days, dict):
                return named_days(self.timeline, self.spec.days)
            load = self.unbuilt.total_load_kw(self.feeder)
            pv = list(self.series.pv_per_kw.values())
            return typical_days(self.timeline, self.spec.days, load, pv, [self.import_price])

    def on(self, days: Days) -> Operation:
        steps = days.steps.ravel()
        output = []
        soc = {}
        for candidate in self.candidates.all:
            if candidate.kind == "pv":
                output.append(self.series.pv_per_kw[candidate.name][steps])
            else:
                given, soc[candidate.name] = self._cycles(candidate, days)
                output.append(given)
        return Operation(
            times=self.timeline.index.take(steps),
            hours=np.repeat(days.weights, days.steps.shape[1]) * self.timeline.step_hours,
            unbuilt=self.unbuilt.take(steps),
            import_price=self.import_price[steps],
            export_price=self.series.sell_price[steps],
            co2_kg_per_kwh=self.co2_kg_per_kwh[steps],
            output=np.array(output),
            kva_per_kw=np.array([kva_per_kw(candidate.spec.power_factor) for candidate in self.candidates.all]),
            soc=soc,
        )

    def _cycles(self, battery: Candidate, days: Days) -> tuple[Floats, Floats]:
        spec = battery.spec
        hour = self.timeline.calendar["hour"].to_numpy()
        assert isinstance(spec, SitedBatterySpec)
        traits = BatteryTraits.of(spec, self.timeline.step_hours)
        cycles = []
        for day in days.steps:
            if spec.charge_hours and spec.discharge_hours:
                periods = np.isin(hour[day], spec.charge_hours), np.isin(hour[day], spec.discharge_hours)
            else:
                periods = peak_periods(self.import_price[day])
            cycles.append(daily_cycle(traits, *periods))
        given, stored = np.hstack(cycles)
        return given / self.timeline.step_hours, spec.min_soc + stored
