"""The report of a comparison of trading rules."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..studies.comparing.result import Comparison
from .anarchy_report import COLUMNS, add_anarchy
from .labels import about, broken_in_words
from .report import Chart, Report, Table, format_value
from .size_report import sizes_table
from .style import BLUE, INK, ORANGE, VERMILION, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_COLUMNS = 12
_TIE = 0.005


def comparison_report(comparison: Comparison) -> Report:
    rules = comparison.rules
    names = comparison.scenario.names
    height = 1.3 + 0.36 * len(rules)
    money = ["annual_cost", "saving", "operator_surplus", "fairness", "worse_off"]
    market = ["efficiency", "false_bid_gain", "withholding_gain", "price_spread", "price_volatility", "rent_per_year"]
    tables = [
        Table("rules", "Money", rules.loc[:, money]),
        Table(
            "markets",
            "Energy and prices",
            rules.drop(columns=[*money, *market, *COLUMNS], errors="ignore"),
            is_detail=True,
        ),
        Table(
            "efficiency",
            "Efficiency, and the most that one owner gains by a false bid",
            rules.loc[:, market],
            is_detail=True,
        ),
        Table(
            "savings",
            "Each microgrid's saving against grid-only, per year",
            savings(comparison),
            len(names) <= 8,
            has_keys=False,
        ),
    ]
    if len(comparison.intervals):
        tables.append(Table("intervals", "Over the seeds: means, with their 95 % intervals", _intervals(comparison)))
    if comparison.sized:
        sizes = {name: sizes_table(result.sizes) for name, result in comparison.sized.items()}
        tables.append(Table("sizes", "What to build under each rule", pd.concat(sizes, names=["rule"]), False))
        if comparison.scenario.line_sizes:
            lines = pd.DataFrame.from_dict(
                {name: each.line_sizes for name, each in comparison.sized.items()}, orient="index"
            )
            tables.append(Table("line_sizes", "Tie-lines under each rule, kW", lines.rename_axis("rule")))
    if comparison.scenario.spec.feeder:
        impacts = {name: run.feeder.total for name, run in comparison.runs.items() if run.feeder}
        tables.append(
            Table(
                "feeder",
                "The feeder",
                pd.DataFrame.from_dict(impacts, orient="index").rename_axis("rule"),
                is_detail=True,
            )
        )
    tables.append(Table("microgrids", "Each rule and microgrid", comparison.microgrids, in_terminal=False))
    some = f" The {_MAX_COLUMNS} microgrids most affected are shown." if len(names) > _MAX_COLUMNS else ""
    charts = [
        Chart(
            "savings",
            f"Who gains and who loses: the yearly saving against grid-only.{some}",
            lambda figure: _draw_savings(figure, comparison),
            (9.5, height + 0.4),
        ),
        Chart(
            "markets",
            "Where the gain goes, how much is traded, and at what mean prices.",
            lambda figure: _draw_markets(figure, comparison),
            (9.5, height + 0.4),
        ),
    ]
    title = f"{comparison.scenario.name}: trading rules compared"
    of_the_feeder = (notice for run in comparison.runs.values() if run.feeder for notice in run.feeder.notices)
    notices = [*comparison.notices, *dict.fromkeys(of_the_feeder)]
    report = Report(title, _findings(comparison), notices, tables, charts, scenario=comparison.scenario)
    if "selfish_cost" in rules:
        add_anarchy(report, comparison)
    return report


def savings(comparison: Comparison) -> pd.DataFrame:
    """A row for each rule and a column for each microgrid."""
    table = comparison.microgrids["saving"].to_numpy().reshape(len(comparison.runs), -1)
    return pd.DataFrame(table, comparison.rules.index, pd.Index(comparison.scenario.names))


def _intervals(comparison: Comparison) -> pd.DataFrame:
    table = comparison.intervals.rename(columns={"mean": "", "low": "_low", "high": "_high"})
    parts = [table.xs(key, level="figure")[["", "_low", "_high"]].add_prefix(key) for key in ("saving", "efficiency")]
    return pd.concat([*parts, table.xs("saving", level="figure")[["seeds"]]], axis=1)


def _recommendation(comparison: Comparison) -> str:
    """The rule that saves most while nobody loses. Among those that save alike, the one that shares most evenly."""
    rules = comparison.rules
    money = comparison.scenario.spec.economics.currency
    safe = rules[(rules["worse_off"] == "") & (rules["saving"] > 0)]
    if safe.empty:
        best = rules["saving"].idxmax()
        return (
            f"Under each rule that saves anything, someone loses. {best} saves most, "
            f"{about(rules['saving'].max(), money)} a year, and needs payments between the owners."
        )
    alike = safe[safe["saving"] >= safe["saving"].max() * (1 - _TIE)]
    fairest = list(alike.index[alike["fairness"] >= alike["fairness"].max() - _TIE])
    saved = f"{about(alike.loc[fairest[0], 'saving'], money)} a year against not trading"
    if len(fairest) > 1:
        return f"These rules tie: {', '.join(fairest)}. Each saves {saved}, shared alike, and nobody is worse off."
    why = (
        "Of the rules that save that much, it shares the gain most evenly" if len(alike) > 1 else "Nobody is worse off"
    )
    return f"Use {fairest[0]}. It saves {saved}. {why}{', and nobody is worse off' * (len(alike) > 1)}."


def _findings(comparison: Comparison) -> list[str]:
    saving = comparison.rules["saving"]
    best = [str(name) for name, own in saving.items() if own >= saving.max() - 1e-9 * abs(saving.max())]
    findings = [
        f"The greatest saving against grid-only is {format_value(saving.max())} a year, under {', '.join(best)}."
    ]
    if saving.max() <= 0:
        findings = ["No rule saves anything against grid-only."]
    elif not comparison.games:
        findings.insert(0, _recommendation(comparison))
    for name, run in comparison.runs.items():
        if losers := comparison.worse_off(name):
            findings.append(f"Worse off under {name} than with the grid alone: {', '.join(losers)}.")
        if unsettled := (run.negotiations["outcome"] != "settled").sum():
            findings.append(f"Under {name}, {unsettled:,} negotiations ended without an equilibrium.")
    if comparison.sized:
        findings.append("Each rule has its own sizes, chosen for the network as a whole, and so has grid-only.")
    for name, result in comparison.sized.items():
        if missed := broken_in_words(result.limits, result.broken_limits):
            findings.append(f"Under {name}, no design found keeps {missed}.")
    return findings


def _draw_savings(figure: "Figure", comparison: Comparison) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    table = savings(comparison)
    table = table.iloc[:, np.sort(np.argsort(-table.abs().max().to_numpy(), kind="stable")[:_MAX_COLUMNS])]
    values = table.to_numpy()
    axes = figure.subplots()
    largest = np.abs(values).max() or 1.0
    colours = LinearSegmentedColormap.from_list("saving", [VERMILION, "white", BLUE])
    axes.imshow(values, colours, vmin=-largest, vmax=largest, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if abs(value) > 0.7 * largest else INK
        axes.text(column, row, format_value(value), ha="center", va="center", color=colour, size=8.5)
    axes.set_xticks(range(len(table.columns)), list(table.columns), rotation=30 * (len(table.columns) > 8))
    axes.set_yticks(range(len(table)), list(table.index))
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)


def _draw_markets(figure: "Figure", comparison: Comparison) -> None:
    table = comparison.rules
    rows = np.arange(len(comparison.rules))
    panels: Any = figure.subplots(1, 3, sharey=True)
    gain, volume, price = panels
    gain.barh(rows, table["saving"], 0.65, color=BLUE, label="microgrids' saving")
    gain.barh(rows, table["operator_surplus"], 0.65, table["saving"].clip(lower=0), color=ORANGE, label="aggregator")
    volume.barh(rows, table["traded_kwh"] / 1000, 0.65, color=BLUE)
    price.plot(table["price_paid"], rows, "o", color=INK, ms=8, mfc="none", label="buyers pay")
    price.plot(table["price_received"], rows, "D", color=VERMILION, ms=4, label="sellers get")
    gain.set_yticks(rows, list(table.index))
    gain.invert_yaxis()
    for axes, label in zip(panels, ("Gain per year", "MWh traded", "Price per kWh"), strict=True):
        axes.set_xlabel(label)
        axes.grid(axis="x")
        axes.locator_params(axis="x", nbins=4)
        thousands(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=4)
