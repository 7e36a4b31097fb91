"""The timeline of a design that is built in stages."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..studies.simulation.study import RunResult
from ..studies.sizing.result import SizeResult
from ..studies.sizing.stages import stages_of
from .labels import about, label_for, per_cent
from .report import Chart, Report, Table
from .style import BLUE, GREY, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 6


def add_stages(report: Report, result: SizeResult, place: int) -> None:
    """A table at this place among the report's, a chart, and what staging saves."""
    stages = result.stages
    if len(stages) == 1:
        return
    table = timeline_table(result.run)
    timeline = table.frame.drop(columns="spent")
    report.tables.insert(place, table)
    by_microgrid = {each.year: pd.DataFrame.from_dict(each.sizes, orient="index") for each in stages}
    report.data["stages"] = lambda: pd.concat(by_microgrid, names=["after_year", "microgrid"])
    if columns := min(timeline.shape[1], _MAX_PANELS):
        caption = "What stands in each year of the project."
        size_inches = min(3.0 + 2.2 * columns, 9.5), 0.8 + 2.2 * -(-columns // 3)
        report.charts.insert(0, Chart("timeline", caption, lambda figure: _draw(figure, result, timeline), size_inches))
    report.summary += _against_building_at_once(result)


def timeline_table(run: RunResult) -> Table:
    """What stands after each stage, and what is spent then."""
    stages = stages_of(run.scenario)
    timeline = pd.DataFrame([_totals(each.sizes, each.line_sizes) for each in stages])
    timeline = timeline.loc[:, timeline.any()].set_axis(pd.Index([each.year for each in stages], name="after_year"))
    spent = [float(purchase.price.sum()) for purchase in run.accounts.first_purchases]
    title = "What stands after each stage" + ", in all microgrids together" * (len(run.scenario.sites) > 1)
    return Table("timeline", title, timeline.assign(spent=spent))


def _totals(sizes: dict[str, dict[str, float]], line_sizes: dict[str, float]) -> dict[str, float]:
    lines = {"line_kw": sum(line_sizes.values())} if line_sizes else {}
    return pd.DataFrame.from_dict(sizes, orient="index").sum().to_dict() | lines


def _against_building_at_once(result: SizeResult) -> list[str]:
    if (at_once := result.at_once) is None:
        return []
    if not at_once.feasible:
        return ["No design found that builds all at once keeps the limits."]
    money = result.scenario.spec.economics.currency
    whole = result.run.total["life_cycle_cost"] + at_once.staging_saves
    if abs(at_once.staging_saves) <= 1e-6 * abs(whole):
        return ["Building in stages saves nothing against building all at once."]
    verb = "saves" if at_once.staging_saves > 0 else "costs"
    return [
        f"Against the best design that builds all at once, for {about(at_once.capital_cost, money)} up front, staging "
        f"{verb} {about(abs(at_once.staging_saves), money)} in today's money: "
        f"{per_cent(abs(at_once.staging_saves / whole))} of all costs."
    ]


def _draw(figure: "Figure", result: SizeResult, timeline: pd.DataFrame) -> None:
    from matplotlib.ticker import MaxNLocator

    keys = [str(key) for key in timeline.columns[:_MAX_PANELS]]
    columns = min(len(keys), 3)
    panels: Any = figure.subplots(-(-len(keys) // columns), columns, squeeze=False)
    edges = np.r_[timeline.index, result.scenario.spec.economics.project_years]
    at_once = _totals(result.at_once.sizes, result.at_once.line_sizes) if result.at_once else None
    for axes, key in zip(panels.flat, keys, strict=False):
        axes.stairs(timeline[key], edges, baseline=None, color=BLUE, lw=2.5, label="in stages")
        if at_once:
            axes.axhline(at_once[key], color=GREY, ls="--", label="all at once")
        highest = max(timeline[key].to_numpy().max(), at_once[key] if at_once else 0.0)
        axes.set(title=label_for(key).heading(), xlabel="Year", xlim=(0, edges[-1]), ylim=(0, 1.1 * highest))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
        thousands(axes.yaxis)
    for axes in panels.flat[len(keys) :]:
        axes.remove()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
