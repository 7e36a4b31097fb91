"""The report of a search for sizes."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..studies.sizing import SizeResult
from .report import Chart, Report, Table, format_value
from .run_report import run_report
from .style import BLUE, GREY, VERMILION, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def size_report(result: SizeResult) -> Report:
    report = run_report(result.run)
    report.title = f"{result.scenario.name}: the best sizes found"
    report.summary += _findings(result)
    report.tables.insert(0, Table("sizes", "What to build", sizes_table(result.sizes)))
    caption = "The best design so far, as the search went on."
    report.charts.append(Chart("convergence", caption, lambda figure: _draw_convergence(figure, result), (8.0, 3.4)))
    report.data["convergence"] = lambda: result.convergence
    return report


def sizes_table(sizes: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(sizes, orient="index").rename_axis("microgrid")


def _findings(result: SizeResult) -> list[str]:
    search = result.search
    findings = [f"{result.optimizer} tried {search.evaluations:,} designs in {result.search_seconds:.1f} s."]
    if search.polish_evaluations:
        findings[0] += (
            f" The last {search.polish_evaluations:,} were a local polish, which took {result.objective} from "
            f"{format_value(result.unpolished_objective)} to {format_value(result.run.total[result.objective])}."
        )
    if result.on_bounds:
        bounds = ", ".join(f"{label} ({side})" for label, side in result.on_bounds.items())
        findings.append(f"A bound decides these sizes, and a wider one may do better: {bounds}.")
    for limit, value in result.broken_limits.items():
        findings.append(f"No design found meets {limit}. This is the nearest, with {format_value(value)}.")
    return findings


def _draw_convergence(figure: "Figure", result: SizeResult) -> None:
    axes, history, search = figure.subplots(), result.convergence, result.search
    best = history[result.objective].replace([np.inf, -np.inf], np.nan)
    for feasible, colour, label in ((False, VERMILION, "breaks a limit"), (True, BLUE, "best design")):
        if (chosen := history["feasible"] == feasible).any():
            axes.step(history.index[chosen], best[chosen], ".-", where="post", ms=2, color=colour, label=label)
    if search.polish_evaluations:
        start = search.evaluations - search.polish_evaluations
        axes.axvspan(start, search.evaluations, color=GREY, alpha=0.25, lw=0, label="local polish")
    axes.set(xlabel="Designs tried", ylabel=result.objective, xlim=(0, search.evaluations))
    axes.grid(axis="y")
    axes.legend()
    thousands(axes.xaxis)
    thousands(axes.yaxis)
