"""The report of a comparison of the cures for a full grid."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..studies.comparing.congestion import CongestionComparison, hours_broken
from .labels import about, in_hours
from .report import Chart, Report, Table
from .style import BLUE, GREEN, GREY, INK, ORANGE, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADVICE = {
    "curtail": "Curtail",
    "envelopes": "Give envelopes",
    "prices": "Set congestion prices",
    "reinforce": "Reinforce",
    "reinforce-fully": "Reinforce until nothing is cut",
}
_PAYERS = {"members_pay": ("microgrids", BLUE), "dno_pays": ("DNO", ORANGE), "aggregator_pays": ("aggregator", GREEN)}
_MAX_IN_TERMINAL = 15


def congestion_report(result: CongestionComparison) -> Report:
    cures = result.cures
    shown = cures.loc[:, cures.any() | cures.columns.isin(["added_cost", "members_pay", "dno_pays", "broken_hours"])]
    tables = [
        Table("cures", "Each cure, against keeping no limit", shown),
        Table(
            "who_pays",
            "What each microgrid pays more in a year than if no limit were kept",
            result.microgrids,
            in_terminal=len(result.microgrids) <= _MAX_IN_TERMINAL,
            has_keys=False,
        ),
    ]
    if cures["added_kw"].any():
        grids = pd.DataFrame({name: run.scenario.line_sizes for name, run in result.runs.items()}).rename_axis("line")
        tables.append(Table("line_sizes_by_cure", "Sizes under each cure, kW", grids, False, has_keys=False))
    caption = "What the congestion costs under each cure, who pays that, and how much is curtailed."
    chart = Chart("cures", caption, lambda figure: _draw(figure, result), (9.5, 1.5 + 0.4 * len(cures)))
    title = f"{result.scenario.name}: cures for a full grid"
    return Report(title, [*_findings(result)], result.notices, tables, [chart], scenario=result.scenario)


def _findings(result: CongestionComparison) -> Iterator[str]:
    cures = result.cures
    money = result.scenario.spec.economics.currency
    hours = hours_broken(result.baseline)
    if not hours:
        yield "The grid is never full, so it needs no cure."
        return
    best = cures.loc[result.best]
    added = f", by {about(best['added_kw'], 'kW')}" * bool(best["added_kw"])
    others = cures["added_cost"].drop(result.best)
    against = ", ".join(f"{about(cost)} with {name}" for name, cost in others.items())
    yield (
        f"{_ADVICE[result.best]}{added}. The congestion then costs all together {about(best['added_cost'], money)} a "
        f"year, against {against}."
    )
    yield f"Of that, the microgrids {_pays(best['members_pay'], 'pay', 'gain')}, and the DNO {_pays(best['dno_pays'])}."
    paid = result.microgrids[result.best]
    if len(paid) > 1 and paid.max() > 0:
        yield f"{paid.idxmax()} pays most: {about(paid.max(), money)} a year."
    yield f"If no limit were kept, the grid would be beyond its limits for {in_hours(hours)}."
    if "reinforce" not in cures.index:
        return
    if not cures["added_kw"]["reinforce"]:
        yield "No reinforcement pays for itself, so `reinforce` is the same as `curtail`."
    if (cures["curtailed_kwh"] + cures["unserved_kwh"])["reinforce-fully"] > 0.01:
        yield "Even the largest grid that is allowed needs cuts, so `reinforce-fully` still has some."


def _pays(amount: float, pays: str = "pays", gains: str = "gains") -> str:
    return f"{pays if amount >= 0 else gains} {about(abs(amount)) if amount else 'nothing'}"


def _draw(figure: "Figure", result: CongestionComparison) -> None:
    cures = result.cures
    rows = np.arange(len(cures))
    panels: Any = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    money, energy = panels
    right, left = np.zeros((2, len(cures)))
    for key, (label, colour) in _PAYERS.items():
        if (paid := cures[key].to_numpy()).any():
            money.barh(rows, paid, 0.65, np.where(paid > 0, right, left), color=colour, label=label)
            right = right + np.maximum(paid, 0)
            left = left + np.minimum(paid, 0)
    money.plot(cures["added_cost"], rows, "D", color=INK, mec="white", label="all together")
    money.axvline(0, color=INK, lw=0.8)
    money.use_sticky_edges = False
    money.set_yticks(rows, list(cures.index))
    money.invert_yaxis()
    money.set_xlabel(f"Paid, {result.scenario.spec.economics.currency} a year. Gains are left of 0")
    energy.barh(rows, cures["curtailed_kwh"], 0.65, color=GREY)
    energy.set_xlabel("Curtailed, kWh")
    energy.locator_params(axis="x", nbins=4)
    for axes in panels:
        axes.grid(axis="x")
        thousands(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=4)
