"""The figures of a simulation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...environment.components import ASSET_KINDS
from ...environment.economics.ledger import Ledger
from ..studies.simulation.study import RunResult
from .network_chart import network_chart
from .report import Chart
from .spread_charts import MAX_BARS, spread_chart
from .style import INK, colour_of, label_of, thousands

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
_MAX_PANELS = 6
_PANELS_OF_MANY = 3


def sources_of(ledger: Ledger) -> dict[str, str]:
    """Where energy comes from, each with its column: every kind of plant, and then the rest."""
    return {plant.kind: plant.output_column for site in ledger.scenario.sites for plant in site.plants} | _OTHER_SOURCES


def run_charts(run: RunResult) -> list[Chart]:
    count = len(run.scenario.sites)
    week = "The week with the most trade" if run.total["peer_bought_kwh"] else "The week with the most load"
    many = count > _MAX_PANELS
    some = f" All are added up, and below that stand the {_PANELS_OF_MANY} with the largest loads." * many
    charts = [
        Chart(
            "dispatch",
            f"{week if run.scenario.timeline.hours > 168 else 'Dispatch'}: sources above zero, other uses below.{some}",
            lambda figure: draw_week(figure, run),
            (9.5, 1.0 + 1.7 * (_PANELS_OF_MANY + 1 if many else count)),
        ),
        Chart(
            "costs",
            f"What the annual cost consists of{', on average' * (count > MAX_BARS)}. Income is left of zero.",
            lambda figure: draw_costs(figure, run),
            (9.0, 2.0 if count > MAX_BARS else 1.6 + min(0.4 * count, 2.4 + 0.16 * count)),
        ),
    ]
    if count > MAX_BARS:
        amounts = {"Cost per year": run.microgrids["annual_cost"], "Gain, in today's money": run.microgrids["npv"]}
        amounts = {label: np.asarray(values) for label, values in amounts.items() if np.isfinite(values).all()}
        charts.append(spread_chart("spread", "How costs and gains are spread over the microgrids.", amounts))
    return [*charts, network_chart(run)] if run.scenario.network.lines else charts


def _largest(run: RunResult, count: int) -> list[int]:
    return sorted(np.argsort(-run.microgrids["load_kwh"].to_numpy(), kind="stable")[:count].tolist())


def draw_week(figure: "Figure", run: RunResult) -> None:
    from matplotlib.dates import DateFormatter

    timeline = run.scenario.timeline
    ledger = run.ledger
    length = min(168 * 60 // timeline.step_minutes, timeline.steps)
    running = np.cumsum([0, *ledger["peer_bought_kwh" if run.total["peer_bought_kwh"] else "load_kwh"].sum(axis=0)])
    day = timeline.steps_a_day
    first = day * int(np.argmax((running[length:] - running[:-length])[::day]))
    start = np.datetime64(timeline.index[first].tz_localize(None))  # pyright: ignore
    edges = start + np.arange(length + 1) * np.timedelta64(timeline.step_minutes, "m")
    names = run.scenario.names
    shown = [(name, slice(number, number + 1)) for number, name in enumerate(names)]
    if len(names) > _MAX_PANELS:
        shown = [(f"All {len(names):,}", slice(None)), *(shown[number] for number in _largest(run, _PANELS_OF_MANY))]
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    legend: dict[str, Any] = {}
    for axes, (title, rows) in zip(panels, shown, strict=True):

        def kw(column: str, rows: slice = rows) -> np.ndarray:
            values = ledger[column][rows, first : first + length].sum(axis=0) / timeline.step_hours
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
        axes.set(title=title, ylabel="kW", xlim=(edges[0], edges[-1]))
        thousands(axes.yaxis)
    panels[-1].xaxis.set_major_formatter(DateFormatter("%a %d %b" if length > 4 * day else "%d %b\n%H:%M"))
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=len(legend))


def draw_costs(figure: "Figure", run: RunResult) -> None:
    table = run.microgrids
    per_year = run.scenario.timeline.per_year
    accounts = run.accounts
    kinds = dict.fromkeys((*ASSET_KINDS, *(asset.kind for asset in run.scenario.assets)))
    parts = {
        kind: accounts.of_assets(accounts.asset_costs.net, lambda asset, kind=kind: asset.kind == kind)[:, 0]
        for kind in kinds
    }
    parts["generator"] = parts["generator"] + table["fuel_cost"].to_numpy() * per_year
    parts["grid"] = (table["grid_cost"] + table["peak_cost"] + table["fixed_cost"]).to_numpy() * per_year
    parts["peers"] = table["peer_cost"].to_numpy() * per_year
    parts["incentives"] = table["incentive_cost"].to_numpy() * per_year
    parts["imbalance"] = table["imbalance_cost"].to_numpy() * per_year
    parts["congestion"] = table["congestion_cost"].to_numpy() * per_year
    parts["wear"] = table["wear_cost"].to_numpy() * per_year
    parts["carbon"] = table["carbon_cost"].to_numpy() * per_year
    parts["unserved"] = table["unserved_cost"].to_numpy() * per_year
    parts["tax"] = table["income_tax"].to_numpy()
    later = table["annual_cost"].to_numpy() - sum(parts.values())
    parts["other years"] = later * (np.abs(later) > 1e-9 * np.abs(table["annual_cost"].to_numpy()))
    names = list(table.index)
    costs = table["annual_cost"].to_numpy()
    if len(names) > MAX_BARS:
        names = [f"Mean of {len(names):,}"]
        costs = costs.mean(keepdims=True)
        parts = {kind: cost.mean(keepdims=True) for kind, cost in parts.items()}
    axes = figure.subplots()
    rows = np.arange(len(names))
    right, left = np.zeros((2, len(names)))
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
            right = right + np.maximum(cost, 0)
            left = left + np.minimum(cost, 0)
    axes.plot(costs, rows, "D", color=INK, mec="white", label="annual cost")
    axes.axvline(0, color=INK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(rows, names)
    axes.invert_yaxis()
    axes.set_xlabel("Cost per year")
    axes.grid(axis="x")
    thousands(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=8)
