"""The figures of a simulation."""

from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from ...environment.components import ASSET_KINDS
from ...environment.economics.ledger import Ledger
from ...environment.scenario.network import Network
from ..studies.simulation import RunResult
from .report import Chart, format_value
from .style import GREY, INK, ORANGE, SKY, VERMILION, colour_of, label_of, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHER_SOURCES = {
    "battery": "battery_discharge_kwh",
    "peers": "peer_bought_kwh",
    "grid": "grid_import_kwh",
    "generator": "generator_kwh",
    "unserved": "unserved_kwh",
}
SINKS = {
    "battery": "battery_charge_kwh",
    "peers": "peer_sold_kwh",
    "grid": "grid_export_kwh",
    "curtailed": "curtailed_kwh",
}
_MOST_PANELS, _MOST_BARS, _MOST_LABELLED_LINES = 6, 30, 16


def sources_of(ledger: Ledger) -> dict[str, str]:
    """Where energy comes from, each with its column: every kind of plant, and then the rest."""
    return {plant.kind: plant.output_column for site in ledger.scenario.sites for plant in site.plants} | _OTHER_SOURCES


def run_charts(run: RunResult) -> list[Chart]:
    count = len(run.scenario.sites)
    week = "The week with the most trade" if run.total["peer_bought_kwh"] else "The week with the most load"
    some = f" The {_MOST_PANELS} largest loads are shown." if count > _MOST_PANELS else ""
    charts = [
        Chart(
            "dispatch",
            f"{week if run.scenario.timeline.hours > 168 else 'Dispatch'}: sources above zero, other uses below.{some}",
            lambda figure: draw_week(figure, run),
            (9.5, 1.0 + 1.7 * min(count, _MOST_PANELS)),
        ),
        Chart(
            "costs",
            "What the annual cost consists of. Income is left of zero."
            + (f" The {_MOST_BARS} largest loads are shown." if count > _MOST_BARS else ""),
            lambda figure: draw_costs(figure, run),
            (9.0, 1.6 + 0.4 * min(count, _MOST_BARS)),
        ),
    ]
    if run.scenario.network.lines:
        caption = "The tie-lines. An arrow shows the main direction, and its width the energy carried."
        charts.append(Chart("network", caption, lambda figure: draw_network(figure, run), (8.0, 5.5)))
    return charts


def _largest(run: RunResult, count: int) -> list[int]:
    return sorted(np.argsort(-run.microgrids["load_kwh"].to_numpy(), kind="stable")[:count].tolist())


def draw_week(figure: "Figure", run: RunResult) -> None:
    from matplotlib.dates import DateFormatter

    timeline, ledger = run.scenario.timeline, run.ledger
    length = min(168 * 60 // timeline.step_minutes, timeline.steps)
    running = np.cumsum([0, *ledger["peer_bought_kwh" if run.total["peer_bought_kwh"] else "load_kwh"].sum(axis=0)])
    day = 1440 // timeline.step_minutes
    first = day * int(np.argmax((running[length:] - running[:-length])[::day]))
    start = np.datetime64(timeline.index[first].tz_localize(None))  # pyright: ignore
    edges = start + np.arange(length + 1) * np.timedelta64(timeline.step_minutes, "m")
    shown = _largest(run, _MOST_PANELS)
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    legend: dict[str, Any] = {}
    for axes, number in zip(panels, shown, strict=True):

        def kw(column: str, number: int = number) -> np.ndarray:
            values = ledger[column][number, first : first + length] / timeline.step_hours
            return np.append(values, values[-1])

        for sign, columns in ((1, sources_of(ledger)), (-1, SINKS)):
            base = np.zeros(length + 1)
            for kind, column in columns.items():
                if kw(column).max() > 1e-6:
                    top = base + sign * kw(column)
                    legend[label_of(kind)] = axes.fill_between(
                        edges, base, top, step="post", color=colour_of(kind), lw=0
                    )
                    base = top
        (legend["load"],) = axes.step(edges, kw("load_kwh"), where="post", color=INK, lw=1)
        axes.axhline(0, color=INK, lw=0.5)
        axes.set(title=run.scenario.names[number], ylabel="kW", xlim=(edges[0], edges[-1]))
        thousands(axes.yaxis)
    panels[-1].xaxis.set_major_formatter(DateFormatter("%a %d %b" if length > 4 * day else "%d %b\n%H:%M"))
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=len(legend))


def draw_costs(figure: "Figure", run: RunResult) -> None:
    shown = _largest(run, _MOST_BARS)
    table, per_year = run.microgrids.iloc[shown], run.scenario.timeline.per_year
    accounts, kinds = run.accounts, dict.fromkeys((*ASSET_KINDS, *(asset.kind for asset in run.scenario.assets)))
    parts = {
        kind: accounts.of_assets(accounts.asset_costs.net, lambda asset, kind=kind: asset.kind == kind)[shown, 0]
        for kind in kinds
    }
    parts["generator"] = parts["generator"] + table["fuel_cost"].to_numpy() * per_year
    parts["grid"] = (table["grid_cost"] + table["peak_cost"] + table["fixed_cost"]).to_numpy() * per_year
    parts["peers"] = table["peer_cost"].to_numpy() * per_year
    parts["incentives"] = table["incentive_cost"].to_numpy() * per_year
    parts["carbon"] = table["carbon_cost"].to_numpy() * per_year
    parts["unserved"] = table["unserved_cost"].to_numpy() * per_year
    later = table["annual_cost"].to_numpy() - sum(parts.values())
    parts["growth, fade and payments"] = later * (np.abs(later) > 1e-9 * np.abs(table["annual_cost"].to_numpy()))
    axes, rows = figure.subplots(), np.arange(len(shown))
    right, left = np.zeros((2, len(shown)))
    for kind, cost in parts.items():
        if np.abs(cost).max() > 1e-6:
            axes.barh(
                rows,
                cost,
                0.65,
                left=np.where(cost > 0, right, left),
                color=colour_of(kind),
                label=label_of(kind),
            )
            right, left = right + np.maximum(cost, 0), left + np.minimum(cost, 0)
    axes.plot(table["annual_cost"], rows, "D", color=INK, mec="white", label="annual cost")
    axes.axvline(0, color=INK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(rows, list(table.index))
    axes.invert_yaxis()
    axes.set_xlabel("Cost per year")
    axes.grid(axis="x")
    thousands(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=8)


def network_layout(network: Network) -> dict[str, np.ndarray]:
    """A place for each microgrid, within -1 to 1, the same every time."""
    graph = network.graph
    order = [name for group in network.groups for name in nx.dfs_preorder_nodes(graph, group[0]) if name in group]
    circle = nx.circular_layout(nx.path_graph(order))
    if len(graph) > 4 and not network.implicit and nx.is_connected(graph):
        return nx.kamada_kawai_layout(graph, pos=circle, weight=None)  # pyright: ignore[reportArgumentType]
    return circle


def draw_network(figure: "Figure", run: RunResult) -> None:
    from matplotlib.lines import Line2D

    network, axes = run.scenario.network, figure.subplots()
    place, few = network_layout(network), len(network.lines) <= _MOST_LABELLED_LINES
    carried = (run.lines["forward_kwh"] + run.lines["backward_kwh"]).to_numpy()
    radius = 14 if few else max(60 / len(network.names) ** 0.5, 2)
    for line, row, kwh in zip(network.lines, run.lines.to_dict("records"), carried, strict=True):
        tail, head = (line.start, line.end) if row["forward_kwh"] >= row["backward_kwh"] else (line.end, line.start)
        arrow = {
            "arrowstyle": "-|>" if kwh else "-",
            "lw": 0.8 + (5 if few else 2) * kwh / (carried.max() or 1),
            "color": VERMILION if row["hours_full"] else GREY,
            "linestyle": "-" if line.limit_kw else ":",
            "mutation_scale": 20 if few else 9,
            "shrinkA": radius + 2,
            "shrinkB": radius + 3,
        }
        axes.annotate("", tuple(place[head]), tuple(place[tail]), arrowprops=arrow)
        if few:
            text = f"{format_value(kwh / 1000)} MWh" if kwh >= 10_000 else f"{format_value(kwh)} kWh"
            text += f"\nfull for {format_value(row['hours_full'])} h" if row["hours_full"] else ""
            text = text if line.limit_kw else "not built"
            box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
            x, y = 0.58 * place[tail] + 0.42 * place[head]
            axes.text(x, y, text, ha="center", va="center", bbox=box, size=8.5)
    sells = (run.microgrids["peer_sold_kwh"] > run.microgrids["peer_bought_kwh"]).to_numpy()
    x, y = np.transpose([place[name] for name in network.names])
    axes.scatter(x, y, (2 * radius) ** 2, np.where(sells, ORANGE, SKY).tolist(), zorder=3)
    for name in network.names if len(network.names) <= 40 else ():
        offset = (0, (radius + 8) * (1 if place[name][1] > -0.5 else -1))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
        axes.annotate(name, tuple(place[name]), offset, textcoords="offset points", ha="center", va="center", bbox=box)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
    axes.axis("off")
    keys = {
        "sells more than it buys": Line2D([], [], marker="o", ms=9, ls="", color=ORANGE),
        "does not": Line2D([], [], marker="o", ms=9, ls="", color=SKY),
        "line that is full at times": Line2D([], [], lw=3, color=VERMILION),
        "never full": Line2D([], [], lw=3, color=GREY),
    }
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=4)
