"""The report of `mix`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...environment.scenario import Scenario
from ..studies.mix import MixResult
from .decision import decision, what_is_new
from .labels import about, limit_in_words
from .report import Chart, Report, Table, format_value
from .style import BLUE, GREY, INK, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_LINES = 6


def mix_report(result: MixResult) -> Report:
    ranking = result.ranking
    loads = result.load_variation
    mapped = result.map
    years = result.scenario.spec.economics.project_years
    shown = ranking.drop(columns=["unserved_kwh", "curtailed_kwh"])
    tables = [
        Table("ranking", "The combinations, best first", shown),
        Table(
            "life_cycle",
            f"Life-cycle cost over {years} years, in present values",
            result.life_cycle,
            False,
            of_present_values=True,
        ),
        Table(
            "lir_by_load",
            "The share of the load not served when the load changes",
            by_load(loads, "lir"),
            is_detail=True,
        ),
        Table("curtailed_by_load", "Unused kWh when the load changes", by_load(loads, "curtailed_kwh"), False),
    ]
    height = 1.2 + 0.28 * len(ranking)
    charts = [
        Chart("ranking", "Cost per kWh served.", lambda figure: _draw_ranking(figure, ranking), (8.0, height)),
        load_chart(loads.loc[list(ranking.index[:_MAX_LINES])]),
    ]
    data = {"load_variation": lambda: loads}
    if mapped is not None:
        data["map"] = lambda: mapped
        if min(mapped.index.to_frame().nunique()) > 1:
            charts.append(map_chart("map", "the best design", mapped, result.best.scenario))
    title = f"{result.scenario.name}: the technology mix"
    notices = list(result.scenario.notices)
    return Report(title, _findings(result), notices, tables, charts, data, result.best.scenario)


def by_load(loads: pd.DataFrame, figure: str) -> pd.DataFrame:
    """A row for each combination, and a column for each change of the load."""
    table = loads.pivot_table(figure, *loads.index.names, sort=False, dropna=False)
    return table.rename(columns=lambda change: f"{change:+g} %" if change else "as given").rename_axis(columns=None)


def _findings(result: MixResult) -> list[str]:
    best = result.best
    name = result.ranking.index[0]
    row = result.ranking.iloc[0]
    limits = " and ".join(map(limit_in_words, best.limits)) or "no limit"
    findings = [
        f"Build {what_is_new(best.scenario) or 'nothing new'}. At {about(row['lcoe'])} per kWh served, {name} is the "
        f"cheapest combination with {limits}."
        if best.feasible
        else f"No combination has {limits}. {name} comes nearest."
    ]
    findings += decision(best.run, True)[1:]
    if best.expected is not None:
        findings.append(
            "The table's figures are the multi-state model's. Limits are met only if the data as given meet them too."
        )
    if best.on_bounds:
        bounds = ", ".join(f"{label} ({side})" for label, side in best.on_bounds.items())
        findings.append(f"A bound decides these of its sizes, and a wider one may do better: {bounds}.")
    return findings


def _draw_ranking(figure: "Figure", ranking: pd.DataFrame) -> None:
    axes = figure.subplots()
    rows = np.arange(len(ranking))
    lcoe = ranking["lcoe"].to_numpy()
    for feasible, colour, label in ((True, BLUE, "meets the limits"), (False, GREY, "does not")):
        if (chosen := (ranking["feasible"].to_numpy() == feasible) & np.isfinite(lcoe)).any():
            bars = axes.barh(rows[chosen], lcoe[chosen], color=colour, label=label)
            axes.bar_label(bars, [format_value(value) for value in lcoe[chosen]], padding=3)
    axes.set_yticks(rows, list(ranking.index))
    axes.invert_yaxis()
    axes.margins(x=0.08, y=0.02)
    axes.set(xlabel="LCOE")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)


def load_chart(loads: pd.DataFrame) -> Chart:
    def draw(figure: "Figure") -> None:
        panels: Any = figure.subplots(1, 2, sharex=True)
        for name, table in loads.groupby(level=0, sort=False):
            changes = table.index.get_level_values(1)
            panels[0].plot(changes, 100 * table["lir"], "o-", ms=3, label=name)
            panels[1].plot(changes, table["curtailed_kwh"] / 1000, "o-", ms=3)
        for axes, label in zip(panels, ("% of the load unserved", "Unused energy, MWh"), strict=True):
            axes.set(xlabel="Change of the load, %", ylabel=label, xticks=loads.index.unique(1), ylim=(0, None))
            axes.grid(axis="y")
            thousands(axes.yaxis)
        figure.legend(loc="outside upper center", ncols=3)

    return Chart("load_variation", "The chosen designs under more and less load.", draw, (9.0, 3.8))


def map_chart(name: str, subject: str, mapped: pd.DataFrame, design: Scenario) -> Chart:
    labels: Sequence[Any] = mapped.index.names
    sizes = {variable.label: variable.size.given for variable in design.variables}

    def draw(figure: "Figure") -> None:
        from matplotlib.colors import PowerNorm

        panels: Any = figure.subplots(1, 2, sharey=True)
        maps = (("lcoe", 1, "LCOE", "viridis_r"), ("unserved_kwh", 1000, "Unserved energy, MWh", "magma_r"))
        for axes, (key, unit, title, colours) in zip(panels, maps, strict=True):
            table = mapped[key].unstack(0) / unit
            # The far corners are extreme, and would leave one colour for all the designs that matter.
            norm = PowerNorm(0.5, vmax=np.nanquantile(table.to_numpy(), 0.9) if table.notna().to_numpy().any() else 1)
            mesh = axes.pcolormesh(table.columns, table.index, table.to_numpy(), cmap=colours, norm=norm)
            figure.colorbar(mesh, ax=axes, extend="max")
            axes.plot(*(sizes.get(label, 0.0) for label in labels), "o", mfc="white", mec=INK, ms=8, clip_on=False)
            axes.set(title=title, xlabel=labels[0])
            thousands(axes.xaxis)
            thousands(axes.yaxis)
        panels[0].set(ylabel=labels[1])

    return Chart(name, f"Two sizes varied around {subject}, which is the dot. The others stay.", draw, (9.5, 3.8))
