"""The figures of a feeder."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from ...environment.arrays import Floats
from ...environment.feeder.model import Feeder
from .style import BLUE, GREY, INK, ORANGE, VERMILION, thousands

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LABELS = 150
_MAX_TICKS = 24
OVERLOADED = "#8B1A00"

Places = dict[Any, tuple[float, float]]


def one_line_layout(feeder: Feeder) -> Places:
    """The longest path from each substation runs to the right, and laterals take the nearest free row."""
    paths = nx.multi_source_dijkstra_path(feeder.graph, set(feeder.substations), weight=lambda *_: 1)
    places: Places = {}
    taken: set[tuple[int, int]] = set()
    for path in sorted(paths.values(), key=len, reverse=True):
        if path[-1] in places:
            continue
        first = next(depth for depth, bus in enumerate(path) if bus not in places)
        home = int(places[path[first - 1]][1]) if first else 0
        columns = range(first - 1, len(path))
        rows = (home + step * side for step in range(len(paths) + 1) for side in (1, -1))
        row = next(row for row in rows if not any((column, row) in taken for column in columns))
        taken.update((column, row) for column in columns)
        places.update({path[depth]: (depth, row) for depth in range(first, len(path))})
    return places


def wire_between(places: Places, start: Any, end: Any) -> list[tuple[float, float]]:
    """The corners of a branch. A lateral bends into its row."""
    near, far = sorted((places[start], places[end]))
    return [near, (near[0] + 0.45, far[1]), far] if far[0] == near[0] + 1 else [near, far]


def draw_feeder(
    figure: "Figure", feeder: Feeder, voltage_pu: Floats, loading: Floats, marks: Mapping[Any, str] | None = None
) -> None:
    """Buses coloured by voltage, and branches by loading. `marks` puts a ring on some buses, and a note below."""
    axes = figure.subplots()
    places = one_line_layout(feeder)
    labelled = len(feeder.buses) <= _MAX_LABELS
    _draw_buses(axes, feeder, places, voltage_pu, area=70 if labelled else max(12 * 500 / max(len(places), 500), 2))
    _draw_branches(axes, feeder, places, loading, width=2.4 if labelled else 1.0)
    for name in feeder.numbers if labelled else ():
        axes.annotate(str(name), places[name], (0, 8), textcoords="offset points", ha="center", fontsize=7, color=INK)
    for name in feeder.substations:
        axes.plot(*places[name], "s", ms=11, mfc="none", mec=INK, zorder=4)
    for name, note in (marks or {}).items():
        axes.plot(*places[name], "o", ms=14, mfc="none", mec=BLUE, mew=1.8, zorder=4, label=f"Bus {name}: {note}")
    if entries := len(axes.get_legend_handles_labels()[0]):
        figure.legend(loc="outside lower center", ncols=min(entries, 3))
    x, y = np.array(list(places.values())).T
    axes.set(xlim=(x.min() - 1, x.max() + 1), ylim=(y.min() - 0.8, y.max() + 0.6))
    axes.set_axis_off()


def _draw_buses(axes: "Axes", feeder: Feeder, places: Places, voltage_pu: Floats, area: float) -> None:
    x, y = np.array([places[bus.name] for bus in feeder.buses]).T
    dots = axes.scatter(x, y, c=voltage_pu, s=area, cmap="viridis", linewidths=0, zorder=3)
    axes.figure.colorbar(dots, ax=axes, label="Voltage of buses (p.u.)", pad=0.01, aspect=30)
    low, high = feeder.voltage_limits_pu
    if (outside := (voltage_pu < low) | (voltage_pu > high)).any():
        axes.scatter(x[outside], y[outside], s=area * 2.2, color=VERMILION, linewidths=0, label="Outside its limits")


def _draw_branches(axes: "Axes", feeder: Feeder, places: Places, loading: Floats, width: float) -> None:
    """Those with no rating are thin and grey, and so are closed switches."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    wire = partial(wire_between, places)
    wires = [wire(branch.start, branch.end) for branch in feeder.branches]
    plain = [wires[number] for number in np.flatnonzero(~feeder.is_rated)] + [wire(*ends) for ends in feeder.couplers]
    axes.add_collection(LineCollection(plain, colors=GREY, linewidths=width / 2, zorder=0))
    if feeder.is_rated.any():
        fullest_last = [number for number in np.argsort(loading) if feeder.is_rated[number]]
        per_cent = 100 * loading[fullest_last]
        colours = LinearSegmentedColormap.from_list("loading", ["#C9CDD1", ORANGE, VERMILION])
        rated = LineCollection(
            [wires[number] for number in fullest_last],
            array=per_cent,
            cmap=colours.with_extremes(over=OVERLOADED),
            norm=Normalize(0, 100),
            linewidths=np.where(per_cent > 100, 2 * width, width),
            zorder=0.5,
        )
        axes.add_collection(rated)
        axes.figure.colorbar(rated, ax=axes, label="Loading of branches (%)", pad=0.01, aspect=30, extend="max")
    for branch, points in zip(feeder.branches, wires, strict=True):
        if branch.kind == "transformer" and len(feeder.buses) <= _MAX_LABELS:
            middle = np.mean(points[:1] + points[-1:] if points[0][1] == points[-1][1] else points[-2:], axis=0)
            axes.plot(*middle, "D", ms=6, mfc="white", mec=INK, zorder=2)


def draw_profile(figure: "Figure", feeder: Feeder, buses: pd.DataFrame, branches: pd.DataFrame) -> None:
    """Voltage by bus and current by branch, each with its limits. Where all branches have ratings, their loading."""
    top, bottom = figure.subplots(2, 1)
    top.plot(buses["voltage_pu"].to_numpy(), "o", ms=3.5, color=BLUE)
    for limits, label in zip(feeder.voltage_limits_pu, ("limit", None), strict=True):
        limit = np.where(feeder.is_held, np.nan, limits)
        top.step(range(len(limit)), limit, where="mid", color=VERMILION, lw=1, ls="--", label=label)
    if feeder.is_rated.all():  # currents at different voltages do not compare
        _draw_bars(bottom, 100 * branches["loading"].to_numpy())
        bottom.axhline(100, color=VERMILION, lw=1, ls="--")
    else:
        _draw_bars(bottom, branches["current_a"].to_numpy())
        rating = feeder.of_branches("rating_a")
        bottom.plot(np.where(rating < 5 * branches["current_a"].max(), rating, np.nan), "_", color=VERMILION)
    top.set(xlabel="Bus", ylabel="Voltage (p.u.)")
    bottom.set(xlabel="Branch, by the bus at its end", ylabel="Loading (%)" if feeder.is_rated.all() else "Current (A)")
    top.legend(loc="upper right", bbox_to_anchor=(1, 0.95))
    _name_ticks(top, list(feeder.numbers))
    _name_ticks(bottom, [branch.end if branch.end in feeder.numbers else branch.start for branch in feeder.branches])


def draw_hosting(figure: "Figure", hosting_kw: pd.Series) -> None:
    """Buses near a substation may take a hundred times what others do. The scale is then logarithmic."""
    axes = figure.subplots()
    bounded = hosting_kw[np.isfinite(hosting_kw)]
    _draw_bars(axes, bounded.to_numpy())
    if bounded.max() > 30 * bounded.min() > 0:
        axes.set_yscale("log")
    axes.set(xlabel="Bus", ylabel="Hosting capacity (kW)")
    thousands(axes.yaxis)
    _name_ticks(axes, list(bounded.index))


def _draw_bars(axes: "Axes", heights: Floats) -> None:
    """Thousands of separate bars would be slow to draw, and thinner than a pixel."""
    if len(heights) <= _MAX_LABELS:
        axes.bar(range(len(heights)), heights, color=BLUE)
    else:
        axes.vlines(range(len(heights)), 0, heights, color=BLUE, lw=1)


def _name_ticks(axes: "Axes", names: list[Any]) -> None:
    ticks = range(0, len(names), -(-len(names) // _MAX_TICKS))
    long = max(len(str(name)) for name in names) > 4
    axes.set_xticks(ticks, [str(names[tick]) for tick in ticks], rotation=90 * long)
    axes.grid(axis="y")


def draw_durations(figure: "Figure", cases: Mapping[str, pd.DataFrame], step_hours: float) -> None:
    """Losses and extreme voltages of each case, sorted from the worst hour to the best."""
    panels = {"loss_kw": "Losses (kW)", "min_voltage_pu": "Lowest voltage (p.u.)", "max_voltage_pu": "Highest (p.u.)"}
    for axes, (column, title) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for (label, steps), colour in zip(cases.items(), (GREY, BLUE), strict=True):
            values = np.sort(steps[column].dropna().to_numpy())[:: 1 if column == "min_voltage_pu" else -1]
            edges = np.arange(len(values) + 1) * step_hours
            axes.stairs(values.round(9), edges, baseline=None, color=colour, lw=1.6, label=label)
        axes.set(title=title, xlabel="Hours")
        axes.grid(axis="y")
        thousands(axes.xaxis)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
