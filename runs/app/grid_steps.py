"""The state of the DNO's grid in the steps of a run, worked out as they are looked at."""

import numpy as np

from ...environment.arrays import Floats
from ...environment.components.grid import NEGLIGIBLE_KWH
from ...environment.congestion.limits import substation_limits_kw
from ...environment.economics.ledger import Ledger
from ...environment.feeder.connections import Connections
from ...environment.feeder.power_flow import Flows, PowerFlow
from ...environment.scenario import Scenario
from ..studies.simulation.study import RunResult


class GridSteps:
    """Making one is slow enough to belong in a job. Its methods take any ledger of this scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.connections = Connections.of(scenario) if scenario.spec.feeder else None
        self._solver = self.connections and PowerFlow(self.connections.feeder)
        steps = scenario.timeline.steps
        self.limits_kw = np.full((steps, 2), np.inf)
        """`[step, import and export]`: those of the substation, on the microgrids' net flow."""
        if scenario.spec.dno:
            self.limits_kw = substation_limits_kw(scenario, scenario.design)
        self._is_solved = np.zeros(steps, dtype=bool)
        self._summary: dict[str, Floats] = {}

    def flows(self, ledger: Ledger, steps: slice) -> Flows:
        assert self.connections and self._solver
        cases = self.connections.with_draws(ledger.draws_kwh(steps), steps)
        return self._solver.solve(cases.load_kva(self.connections.feeder))

    def summary(self, ledger: Ledger, steps: slice) -> dict[str, Floats]:
        """`Flows.summary` of some steps. A window that moves on solves only those that are new to it."""
        if len(new := steps.start + np.flatnonzero(~self._is_solved[steps])):
            span = slice(new[0], new[-1] + 1)
            for name, values in self.flows(ledger, span).summary().items():
                if name not in self._summary:
                    self._summary[name] = np.full(len(self._is_solved), np.nan)
                self._summary[name][span] = values
            self._is_solved[span] = True
        return {name: values[steps] for name, values in self._summary.items()}


def worst_step(run: RunResult) -> int:
    """That of the DNO's largest cut, or else its highest price, the gravest breach, or the fullest grid."""
    ledger = run.ledger
    measures = []
    if ledger.grid:
        measures += [np.abs(ledger.grid.cut_kwh).sum(axis=1), np.abs(ledger.grid.prices).max(axis=1)]
    if run.feeder:
        hourly = {str(name): column.to_numpy() for name, column in run.feeder.hourly.items()}
        measures += [
            np.isnan(hourly["loss_kw"]),
            hourly["overload"] + hourly["voltage_excess_pu"],
            1 - hourly["security_margin"],
            hourly["max_voltage_pu"] - hourly["min_voltage_pu"],
        ]
    measures.append(np.abs(ledger.draws_kwh().sum(axis=1)))
    return next((int(np.nanargmax(each)) for each in measures if (each > NEGLIGIBLE_KWH).any()), 0)
