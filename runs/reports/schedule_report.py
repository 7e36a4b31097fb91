"""The report of a day's schedule."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...environment.scenario import Scenario
from ..studies.schedule.result import ScheduleResult
from .report import Chart, Report, Table, format_value
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES: dict[str, dict[str, Any]] = {
    "base": {"color": GREY, "lw": 3.5},
    "battery": {"color": GREEN, "lw": 1.5},
    "demand-response": {"color": ORANGE, "lw": 1.5},
    "hybrid": {"color": BLUE, "lw": 1.5, "ls": "--"},
    "fixed-incentive": {"color": PURPLE, "lw": 1.5, "ls": ":"},
}


def schedule_report(result: ScheduleResult, source: Scenario | None = None) -> Report:
    """`source` is the scenario that the day came from."""
    base = result.methods["base"]
    hybrid = result.methods["hybrid"]
    gap = max(method.gap or 0.0 for method in result.methods.values())
    solved = all(each.exact_cost is not None for each in result.methods.values() if each.lower_bound is not None)
    summary = [
        f"The hybrid method, with {format_value(hybrid.battery_kwh)} kWh of battery and "
        f"{format_value(hybrid.run.total['load_cut_kwh'])} kWh of load cut, costs {format_value(hybrid.cost)}, "
        f"against {format_value(base.cost)} with neither.",
        f"{result.optimizer} and a local search came within {100 * gap:.3f} % of "
        f"{'the exact optimum' if solved else 'a lower bound'} in every method.",
    ]
    if not result.ends_as_it_began:
        summary.append("The battery may end the day empty, as in the paper, so its first charge counts as free energy.")
    data = {"hourly": lambda: pd.concat({name: each.hourly for name, each in result.methods.items()}, names=["method"])}
    if "fixed-incentive" in result.methods:
        data["incentive_offers"] = lambda: result.methods["demand-response"].run.incentive_offers
    tables = [
        Table("methods", "The day's cost by method", result.table),
        Table(
            "battery_game",
            "The battery agent's price per kWh and day, and the operator's answer",
            result.battery_game,
            is_detail=True,
        ),
    ]
    title = f"{result.scenario.name}: the schedule of {result.scenario.names[0]} on {result.day}"
    return Report(title, summary, list(result.scenario.notices), tables, [schedule_chart(result)], data, source)


def schedule_chart(result: ScheduleResult) -> Chart:
    return Chart("schedule", "The day under each method.", lambda figure: _draw(figure, result), (9.5, 6.5))


def _draw(figure: "Figure", result: ScheduleResult) -> None:
    timeline = result.scenario.timeline
    edges = timeline.start.hour + timeline.start.minute / 60 + np.arange(timeline.steps + 1) * timeline.step_hours
    panels: Any = figure.subplots(2, 2, sharex=True)
    (purchases, charge), (load, incentives) = panels
    for name, method in result.methods.items():
        table = method.hourly
        style = {"baseline": None, **_STYLES[name]}
        purchases.stairs(table["grid_import_kwh"] / timeline.step_hours, edges, label=name, **style)
        if method.battery_kwh:
            stored = np.r_[method.run.ledger.stored_at_start, table["stored_kwh"]]
            charge.plot(edges, 100 * stored / method.battery_kwh, **_STYLES[name])
        if name != "battery":
            load.stairs(table["load_kwh"] / timeline.step_hours, edges, **style)
        if "incentive" in table:
            incentives.stairs(table["incentive"].where(table["load_cut_kwh"] > 1e-9), edges, **style)
    incentives.stairs(result.scenario.sites[0].buy_price, edges, baseline=None, color=INK, lw=1, label="buying price")
    purchases.set(title="Purchases from the grid", ylabel="kW")
    charge.set(title="The battery's charge", ylabel="%", ylim=(0, 100))
    load.set(title="Load, with and without response", ylabel="kW")
    incentives.set(title="Incentives", ylabel="Per kWh")
    if not charge.lines:
        charge.text(0.5, 0.5, "No battery is used.", transform=charge.transAxes, ha="center")
    for axes in (load, incentives):
        axes.set(xlabel="Hour of the day", xlim=(edges[0], edges[-1]))
        axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
        axes.locator_params(axis="x", steps=[1, 3, 6], nbins=8)
    figure.legend(loc="outside upper center", ncols=6)
