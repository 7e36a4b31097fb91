"""The moving plots of the DNO's grid: the microgrids' net flow, the feeder's state, and the congestion price."""

from collections.abc import Iterator

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.ledger import Ledger
from ...reports.style import BLUE, INK, ORANGE, PURPLE, VERMILION, colour_of
from ..elements import Element, card, legend
from ..grid_steps import GridSteps
from .history import time_plot, window
from .plot import ticks_over

_DASHED = "5 3"


def grid_cards(grid: GridSteps, ledger: Ledger, done: int) -> Iterator[Element]:
    """Those that this grid has, for at least one step done."""
    steps, edges = window(grid.scenario.timeline, done)
    if grid.connections:
        summary = grid.summary(ledger, steps)
        if grid.connections.feeder.is_rated.any():
            yield _loading_card(grid, summary, steps, edges)
        yield _voltage_card(grid, summary, steps, edges)
    if ledger.grid and grid.scenario.spec.congestion == "prices":
        yield _price_card(grid, ledger.grid.prices[steps], steps, edges)


def net_flow_card(grid: GridSteps, ledger: Ledger, done: int) -> Element:
    """What is curtailed hangs below the flow, and what is unserved stands on it: the flow would have reached there."""
    timeline = grid.scenario.timeline
    steps, edges = window(timeline, done)
    net_kw = ledger.draws_kwh(steps).sum(axis=1) / timeline.step_hours
    wanted_kw = {
        "curtailed": net_kw - ledger["curtailed_kwh"][:, steps].sum(axis=0) / timeline.step_hours,
        "unserved": net_kw + ledger["unserved_kwh"][:, steps].sum(axis=0) / timeline.step_hours,
    }
    limits_kw = np.where(np.isfinite(grid.limits_kw[steps]), grid.limits_kw[steps] * [1, -1], np.nan)
    plot = time_plot(timeline, steps, ticks_over([0], limits_kw, *wanted_kw.values(), max_ticks=5), "kW drawn")
    keys = {"net flow": INK}
    for words, kw in wanted_kw.items():
        if not np.allclose(kw, net_kw):
            plot.band(edges, net_kw, kw, colour_of(words))
            keys[words] = colour_of(words)
    for limit_kw in limits_kw.T:
        if np.isfinite(limit_kw).any():
            plot.stairs(edges, limit_kw, PURPLE, 1.2, stroke_dasharray=_DASHED)
            keys["the substation's limit"] = PURPLE
    plot.stairs(edges, net_kw, INK)
    return card("All microgrids together", plot.svg("Net flow"), legend(keys))


def _loading_card(grid: GridSteps, summary: dict[str, Floats], steps: slice, edges: Floats) -> Element:
    loading = 100 * (1 - summary["security_margin"])
    plot = time_plot(grid.scenario.timeline, steps, ticks_over([0, 100], loading), "% of its rating")
    plot.stairs(edges, np.full(len(loading), 100.0), PURPLE, 1.2, stroke_dasharray=_DASHED)
    plot.stairs(edges, loading, VERMILION)
    return card("The fullest branch", plot.svg("Loading"), legend({"loading": VERMILION, "limit": PURPLE}))


def _voltage_card(grid: GridSteps, summary: dict[str, Floats], steps: slice, edges: Floats) -> Element:
    """Where the buses have different limits, it shows the narrowest."""
    assert grid.connections
    low, high = grid.connections.feeder.voltage_limits_pu
    limits = [limit for limit in (low.max(), high.min()) if np.isfinite(limit)]
    lowest = summary["min_voltage_pu"]
    highest = summary["max_voltage_pu"]
    plot = time_plot(grid.scenario.timeline, steps, ticks_over(limits, lowest, highest), "p.u.")
    for limit in limits:
        plot.stairs(edges, np.full(len(lowest), limit), PURPLE, 1.2, stroke_dasharray=_DASHED)
    plot.stairs(edges, lowest, BLUE)
    plot.stairs(edges, highest, ORANGE)
    return card("Voltages", plot.svg("Voltages"), legend({"highest": ORANGE, "lowest": BLUE, "limits": PURPLE}))


def _price_card(grid: GridSteps, prices: Floats, steps: slice, edges: Floats) -> Element:
    """`prices` is `[step, microgrid]`."""
    highest = prices.max(axis=1, initial=0.0)
    lowest = prices.min(axis=1, initial=0.0)
    plot = time_plot(grid.scenario.timeline, steps, ticks_over([0], lowest, highest), "per kWh drawn")
    plot.stairs(edges, highest, BLUE)
    plot.stairs(edges, lowest, ORANGE)
    keys = {"too much is drawn": BLUE, "too much is fed in": ORANGE}
    return card("Congestion price, where it is largest", plot.svg("Congestion price"), legend(keys))
