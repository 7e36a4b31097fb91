"""The figures of a business case: the cash flow, the monthly bills, and the year at a glance."""

from typing import TYPE_CHECKING

import numpy as np

from ..studies.simulation.study import RunResult
from .report import Chart
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, colour_of, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ITEMS = {
    "energy": ("energy", BLUE),
    "demand": ("demand charges", ORANGE),
    "fixed": ("fixed charges", GREY),
    "minimum": ("minimum charges", PURPLE),
    "export": ("credit for exports", GREEN),
    "peers": ("paid to neighbours, less received", SKY),
    "imbalance": ("imbalance", VERMILION),
    "congestion": ("congestion", colour_of("congestion")),
}


def money_charts(run: RunResult) -> list[Chart]:
    whose = " All microgrids are added up." * (len(run.scenario.sites) > 1)
    charts = []
    if run.business_case.total.cash_flow.any():
        caption = "The cash flow, in today's money. The last year includes what the assets are still worth."
        charts.append(Chart("cash_flow", caption, lambda figure: _draw_cash_flow(figure, run), (9.0, 3.4)))
    if run.bills["total"].any():
        caption = f"Monthly bills: today on the left, and with the plan on the right.{whose}"
        charts.append(Chart("bills", caption, lambda figure: _draw_bills(figure, run), (9.0, 3.4)))
    if run.scenario.timeline.hours >= 28 * 24:
        caption = f"Every hour at a glance, with the days from left to right.{whose}"
        charts.append(Chart("year", caption, lambda figure: _draw_year(figure, run), (9.5, 4.6)))
    return charts


def _draw_cash_flow(figure: "Figure", run: RunResult) -> None:
    from matplotlib.ticker import MaxNLocator

    flows = run.business_case.total.cash_flow
    axes = figure.subplots()
    years = np.arange(len(flows))
    for chosen, colour, label in ((flows >= 0, GREEN, "saved in the year"), (flows < 0, VERMILION, "spent")):
        if chosen.any():
            axes.bar(years[chosen], flows[chosen], color=colour, label=label)
    axes.plot(years, flows.cumsum(), ".-", color=INK, label="so far")
    axes.axhline(0, color=INK, lw=0.8)
    axes.set(xlabel="Year", ylabel=run.scenario.spec.economics.currency)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    thousands(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3)


def _draw_bills(figure: "Figure", run: RunResult) -> None:
    table = run.bills.groupby(["case", "month"]).sum()
    axes = figure.subplots()
    legend = {}
    for case, offset in (("before", -0.2), ("after", 0.2)):
        bills = table.loc[case]
        places = np.arange(len(bills)) + offset
        above, below = np.zeros((2, len(bills)))
        for item, (label, colour) in _ITEMS.items():
            if item in bills and np.abs(amounts := bills[item].to_numpy()).max() > 1e-6:
                base = np.where(amounts >= 0, above, below)
                shade = 0.45 if case == "before" else 1.0
                legend[label] = axes.bar(places, amounts, 0.37, base, color=colour, alpha=shade)
                above = above + np.maximum(amounts, 0)
                below = below + np.minimum(amounts, 0)
    timeline = run.scenario.timeline
    months = timeline.clock[timeline.month_starts].strftime("%b" if len(timeline.month_starts) < 14 else "%b %y")
    every = 1 + len(months) // 14
    axes.set_xticks(range(0, len(months), every), months[::every])
    axes.axhline(0, color=INK, lw=0.8)
    axes.set(ylabel=run.scenario.spec.economics.currency, xlim=(-0.7, max(len(months), 4) - 0.3))
    axes.grid(axis="y")
    thousands(axes.yaxis)
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=len(legend))


def _draw_year(figure: "Figure", run: RunResult) -> None:
    timeline = run.scenario.timeline
    ledger = run.ledger

    def kw(column: str) -> np.ndarray:
        return ledger[column].sum(axis=0) / timeline.step_hours

    panels = {
        "From the grid (red) and to it (blue), kW": (kw("grid_import_kwh") - kw("grid_export_kwh"), "RdBu_r"),
        "Out of batteries (green) and into them (purple), kW": (
            kw("battery_discharge_kwh") - kw("battery_charge_kwh"),
            "PRGn",
        ),
        "Generators, kW": (kw("generator_kwh"), "RdPu"),
        "Load not served, kW": (kw("unserved_kwh"), "Reds"),
    }
    shown = {title: panel for title, panel in panels.items() if np.abs(panel[0]).max() > 1e-6}
    shown = shown or {"Load, kW": (kw("load_kwh"), "Greys")}
    day, hour = (timeline.calendar[key].to_numpy() for key in ("day", "hour"))
    counts = np.bincount(day * 24 + hour, minlength=24 * (day[-1] + 1))
    rows = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, (title, (values, colours)) in zip(rows, shown.items(), strict=True):
        image = np.bincount(day * 24 + hour, values, len(counts)) / np.where(counts, counts, np.nan)
        largest = np.nanmax(np.abs(image)) or 1.0
        both_ways = colours in ("RdBu_r", "PRGn")
        drawn = axes.imshow(
            image.reshape(-1, 24).T,
            colours,
            vmin=-largest * both_ways,
            vmax=largest,
            aspect="auto",
            origin="lower",
            extent=(0, day[-1] + 1, 0, 24),
            interpolation="nearest",
        )
        thousands(figure.colorbar(drawn, pad=0.01, aspect=8).ax.yaxis)
        axes.set(title=title, ylabel="Hour", yticks=[0, 12, 24])
    starts = timeline.month_starts[:: 1 + len(timeline.month_starts) // 14]
    rows[-1].set_xticks(day[starts], timeline.clock[starts].strftime("%b"))
