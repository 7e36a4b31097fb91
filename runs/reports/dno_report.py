"""The DNO in the report of a run: how it keeps the grid's limits, what that costs, and its books."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...environment.economics.margins import DnoBooks
from ..studies.simulation.dno_outcome import DnoOutcome
from ..studies.simulation.study import RunResult
from .labels import about, in_hours, per_cent
from .report import Chart, Report, Table
from .style import BLUE, INK, ORANGE, VERMILION, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEANS = {
    "curtail": "by cuts in the step",
    "envelopes": "by envelopes that it gives ahead",
    "prices": "by congestion prices",
}
_BOOKS = {
    "income": "Income",
    "energy_cost": "Energy bought",
    "compensation": "Compensation",
    "asset_cost": "Assets",
    "fixed_cost": "Fixed cost",
    "margin": "Margin",
}


def add_dno(report: Report, run: RunResult, dno: DnoOutcome) -> None:
    report.summary += [*_limits(run, dno), _books(run, dno)]
    books = pd.DataFrame({"yearly_amount": [dno.total[key] for key in _BOOKS]}, pd.Index(_BOOKS.values(), name="item"))
    report.tables.append(
        Table("dno", "The DNO's books: its income, less the next four, is its margin", books, is_detail=True)
    )
    report.data["dno_hourly"] = lambda: dno.hourly.replace(np.inf, np.nan)
    caption = "The microgrids' net flow through the substation, from the hour of most import to that of most export."
    report.charts.append(Chart("substation", caption, lambda figure: _draw_flows(figure, run, dno), (9.0, 3.4)))


def _limits(run: RunResult, dno: DnoOutcome) -> Iterator[str]:
    total = dno.total
    congestion = run.scenario.spec.congestion
    if congestion is None:
        if total["overload_hours"]:
            yield (
                f"The substation is overloaded for {in_hours(total['overload_hours'])}. The DNO only reports that, so "
                "these costs leave out what it would take to keep its limits."
            )
        return
    words = f"The DNO keeps the grid's limits {MEANS[congestion]}."
    if total["curtailed_hours"]:
        output_kwh = sum(run.ledger[column].sum() for column in _output_columns(run))
        words += (
            f" {about(total['curtailed_kwh'], 'kWh')} are curtailed in {in_hours(total['curtailed_hours'])}, which is "
            f"{per_cent(total['curtailed_kwh'] / output_kwh)} of the output. Uncut, the net export would peak at "
            f"{about(total['uncut_peak_export_kw'], 'kW')}, not {about(total['peak_export_kw'])}."
        )
        if congestion == "envelopes" and run.scenario.spec.dno and run.scenario.spec.dno.compensation:
            words += " Output that an envelope holds back earns no compensation."
    if total["unserved_hours"]:
        words += (
            f" {about(total['unserved_kwh'], 'kWh')} of load are cut in {in_hours(total['unserved_hours'])}, and count "
            "as unserved."
        )
    yield words + " Nothing has to be cut." * (not total["curtailed_hours"] + total["unserved_hours"])


def _output_columns(run: RunResult) -> set[str]:
    sites = run.scenario.sites
    return {asset.output_column for site in sites for asset in (*site.plants, *site.generators)} or {"load_kwh"}


def _books(run: RunResult, dno: DnoOutcome) -> str:
    spec = run.scenario.spec
    assert spec.dno is not None
    margin = dno.total["margin"]
    costs = sum(abs(dno.total[key]) for key in DnoBooks._fields)
    amount = about(abs(margin), spec.economics.currency)
    outcome = "breaks even" if abs(margin) <= 1e-9 * costs else f"{'keeps' if margin > 0 else 'loses'} {amount} a year"
    words = f"The DNO {outcome}. The cost to all, with the DNO's, is {about(run.total['social_cost'])} a year."
    losses = ", and the feeder's losses cost nothing" * bool(spec.feeder)
    passes = f" With no dno.wholesale_price, energy passes through at the members' prices{losses}."
    return words + passes * (spec.dno.wholesale_price is None)


def _draw_flows(figure: "Figure", run: RunResult, dno: DnoOutcome) -> None:
    step_hours = run.scenario.timeline.step_hours
    table = dno.hourly
    flow_kw = table["net_import_kw"].to_numpy()
    uncut_kw = flow_kw + (table["unserved_kwh"] - table["curtailed_kwh"]).to_numpy() / step_hours
    hours = np.arange(len(table) + 1) * step_hours
    axes: Any = figure.subplots()
    if not np.allclose(uncut_kw, flow_kw):
        axes.stairs(-np.sort(-uncut_kw), hours, baseline=None, color=ORANGE, lw=1.5, label="uncut")
    axes.stairs(-np.sort(-flow_kw), hours, baseline=None, color=BLUE, lw=2, label="net import")
    label = "limit"
    for way, key in ((1, "import_limit_kw"), (-1, "export_limit_kw")):
        limits_kw = table[key].to_numpy()
        if math.isfinite(limits_kw[0]) and (limits_kw == limits_kw[0]).all():
            axes.axhline(way * limits_kw[0], color=VERMILION, ls="--", lw=1, label=label)
            label = None
    axes.axhline(0, color=INK, lw=0.6)
    axes.set(xlabel="Hours", ylabel="kW (exports are below 0)", xlim=(0, hours[-1]))
    axes.grid(axis="y")
    thousands(axes.xaxis)
    thousands(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3)
