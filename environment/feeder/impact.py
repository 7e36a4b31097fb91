"""What the microgrids' exchanges do to the feeder that they hang on."""

import logging
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..arrays import Floats
from ..notices import Notice, caution
from ..scenario import Scenario
from .connections import Connections
from .extremes import Extremes
from .model import Feeder
from .power_flow import Cases, PowerFlow, joined


def totals(steps: pd.DataFrame, hours: Floats | float) -> dict[str, float]:
    """Sums and extremes of `Flows.summary` over steps that stand for so many hours each."""
    return {
        "loss_kwh": float((steps["loss_kw"] * hours).sum()),
        "voltage_violation_hours": float(((steps["voltage_excess_pu"] > 0) * hours).sum()),
        "current_violation_hours": float(((steps["overload"] > 0) * hours).sum()),
        "unsolved_hours": float((steps["loss_kw"].isna() * hours).sum()),
        "min_voltage_pu": float(steps["min_voltage_pu"].min()),
        "max_voltage_pu": float(steps["max_voltage_pu"].max()),
        "min_security_margin": float(steps["security_margin"].min()),
    }


@dataclass(frozen=True, eq=False, repr=False)
class FeederImpact:
    """The feeder in each step with the microgrids (`hourly`), and with only its own loads (`base_hourly`)."""

    feeder: Feeder
    hourly: pd.DataFrame
    base_hourly: pd.DataFrame
    total: dict[str, float]
    """Over the horizon. Keys that start with `base_` are without the microgrids."""
    carries_trades: bool
    notices: tuple[Notice, ...]
    connected: tuple[str, ...]
    """The microgrids that are on the feeder."""
    buses: pd.DataFrame
    """Each bus's worst `voltage_pu`, its `time` and `margin_pu`, and the `violation_hours`, with the microgrids."""
    branches: pd.DataFrame
    """Likewise each branch's highest `current_a` and `loading`."""
    step_hours: float = 1.0

    @classmethod
    def of(cls, scenario: Scenario, design: Floats, draws_kwh: Floats) -> "FeederImpact":
        """The draws are `[step, microgrid]`."""
        connections = Connections.of(scenario).with_design(design)
        solver = PowerFlow(connections.feeder)
        index = scenario.timeline.index
        hours = scenario.timeline.step_hours
        extremes = Extremes(connections.feeder, index, hours)
        summaries = []
        for flows in solver.in_batches(connections.with_draws(draws_kwh)):
            extremes.add(flows)
            summaries.append(flows.summary())
        hourly = pd.DataFrame(joined(summaries), index)
        base = pd.DataFrame(_summary_alone(solver, connections.alone()), index)
        total = totals(hourly, hours) | {f"base_{name}": value for name, value in totals(base, hours).items()}
        total["added_loss_kwh"] = float((hourly["loss_kw"] - base["loss_kw"]).sum() * hours)
        notices = [*connections.notices()]
        if total["unsolved_hours"] or total["base_unsolved_hours"]:
            notices.insert(0, _collapse(hourly, base, total))
        for notice in notices:
            logging.getLogger("tieline").info(notice)
        return cls(
            feeder=connections.feeder,
            hourly=hourly,
            base_hourly=base,
            total=total,
            carries_trades=scenario.grid_carries_trades,
            notices=tuple(notices),
            connected=tuple(scenario.sites[microgrid].name for microgrid in connections.buses),
            buses=extremes.buses(),
            branches=extremes.branches(),
            step_hours=hours,
        )

    def hours_broken(self, alone: bool = False) -> float:
        """Those in which any limit is broken or the flow has no solution: with the microgrids, or `alone`."""
        steps = self.base_hourly if alone else self.hourly
        is_broken = (steps["voltage_excess_pu"] > 0) | (steps["overload"] > 0) | steps["loss_kw"].isna()
        return float(is_broken.sum()) * self.step_hours

    @property
    def worst_bus(self) -> int | None:
        """The number of the bus that is furthest beyond a limit, or nearest to one. None if no step is solved."""
        margins = self.buses["margin_pu"]
        return int(margins.argmin()) if margins.notna().any() else None

    @property
    def worst_branch(self) -> int | None:
        """The number of the branch with the highest loading. None too if no branch has a rating."""
        loadings = self.branches["loading"]
        return int(loadings.argmax()) if loadings.notna().any() else None

    def to_dict(self) -> dict[str, Any]:
        return self.total | {
            "connected": list(self.connected),
            "worst_bus": _record(self.buses, self.worst_bus),
            "worst_branch": _record(self.branches, self.worst_branch),
        }


def _summary_alone(solver: PowerFlow, steps: Cases) -> dict[str, Floats]:
    """Steps with the same factors are solved once."""
    distinct, case_of_step = steps.distinct()
    return {name: values[case_of_step] for name, values in solver.summarise(distinct).items()}


def _collapse(hourly: pd.DataFrame, base: pd.DataFrame, total: dict[str, float]) -> Notice:
    unsolved = (hourly if total["unsolved_hours"] else base)["loss_kw"].isna()
    when = f"first at {unsolved.idxmax():%Y-%m-%d %H:%M}"
    alone = f"{total['base_unsolved_hours']:,g} hours with no microgrid"
    if not total["unsolved_hours"]:
        hours = f"{alone}, {when}"
    else:
        hours = f"{total['unsolved_hours']:,g} hours, {when}" + f" (and in {alone})" * bool(
            total["base_unsolved_hours"]
        )
    return caution(
        "feeder.unsolved",
        f"The power flow does not converge in {hours}: that is more than the feeder can carry. Its losses and "
        "violations leave those hours out.",
        key="feeder",
    )


def _record(table: pd.DataFrame, row: int | None) -> dict[str, Any] | None:
    if row is None:
        return None
    record = table.iloc[[row]].reset_index().to_dict("records")[0]
    return record | {"time": record["time"].isoformat()}
