"""The moving plots: dispatch, prices and savings."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.economics.ledger import Ledger
from ....environment.errors import InputError, suggestion
from ....environment.scenario import Scenario
from ....environment.time.timeline import Timeline
from ...reports.run_charts import SINKS, sources_of
from ...reports.style import BLUE, GREY, INK, PALETTE, PURPLE, colour_of, label_of
from ..elements import Element, card, legend
from .plot import Plot, ticks_over

_SIZE = (410, 152)
_WINDOW_HOURS = 72
_MAX_STEPS = 288
_MAX_POINTS = 120
_MAX_LINES = 6


@lru_cache(maxsize=16)
def clock_of(timeline: Timeline, zone: str) -> pd.DatetimeIndex:
    """The zone is in the key because timelines that start at the same instant are equal."""
    return timeline.clock


def moment(timeline: Timeline, step: int) -> Any:
    """What the clock shows at the start of a step."""
    return clock_of(timeline, str(timeline.zone))[step]


def dispatch_card(ledger: Ledger, done: int, microgrid: str | None = None) -> Element:
    """Sources above zero and other uses below, as in the report of a run."""
    names = ledger.scenario.names
    timeline = ledger.scenario.timeline
    if microgrid is not None and microgrid not in names:
        raise InputError(f'there is no microgrid "{microgrid}". {suggestion(microgrid, names)}')
    steps, edges = window(timeline, done)
    rows = ledger.entries[:, steps].sum(axis=0) if microgrid is None else ledger.entries[names.index(microgrid), steps]
    kw: dict[str, Floats] = ledger.named(rows.T / timeline.step_hours)
    bands = []
    for sign, columns in ((1, sources_of(ledger)), (-1, SINKS)):
        base = np.zeros(len(rows))
        for kind, column in columns.items():
            if kw[column].max(initial=0) > 1e-6:
                bands.append((kind, base, base := base + sign * kw[column]))
    plot = time_plot(timeline, steps, ticks_over([0], *(top for _, _, top in bands), max_ticks=5), "kW")
    for kind, base, top in bands:
        plot.band(edges, base, top, colour_of(kind))
    plot.stairs(edges, kw["load_kwh"], INK, 1.2)
    keys = {label_of(kind): colour_of(kind) for kind, _, _ in bands} | {"load": INK}
    return card(f"Dispatch of {microgrid or 'all microgrids'}", plot.svg("Dispatch"), legend(keys))


def prices_card(ledger: Ledger, done: int) -> Element:
    scenario = ledger.scenario
    steps, edges = window(scenario.timeline, done)
    paid, received = peer_prices(ledger, steps)
    buy = scenario.buy_price[steps]
    sell = scenario.sell_price[steps]
    ticks = ticks_over(0, scenario.buy_price[steps.start], buy, sell, paid, received)
    plot = time_plot(scenario.timeline, steps, ticks, "per kWh")
    plot.stairs(edges, buy, INK)
    plot.stairs(edges, sell, GREY)
    plot.stairs(edges, paid, BLUE, 2.6)
    keys = {"from the grid": INK, "to the grid": GREY, "between peers": BLUE}
    if not np.allclose(paid, received, equal_nan=True):
        plot.stairs(edges, received, PURPLE, 2)
        keys = {"from the grid": INK, "to the grid": GREY, "peers pay": BLUE, "peers get": PURPLE}
    return card("Prices", plot.svg("Prices"), legend(keys))


def peer_prices(ledger: Ledger, steps: slice) -> tuple[Floats, Floats]:
    """The mean that buyers paid and that sellers got in each step, or NaN without a trade."""
    cost, bought, sold = (ledger[column][:, steps] for column in ("peer_cost", "peer_bought_kwh", "peer_sold_kwh"))
    paid = (cost * (bought > 0)).sum(axis=0)
    received = -(cost * (sold > 0)).sum(axis=0)
    bought = bought.sum(axis=0)
    sold = sold.sum(axis=0)
    return paid / np.where(bought > 1e-9, bought, np.nan), received / np.where(sold > 1e-9, sold, np.nan)


def savings_card(scenario: Scenario, savings: Floats, done: int, microgrid: str | None = None) -> Element:
    """`savings` is `[steps done, microgrid]`. A large network shows its total, or one microgrid."""
    timeline = scenario.timeline
    names = scenario.names
    points = np.unique(np.linspace(0, done, _MAX_POINTS).astype(int))
    lines = dict(zip(names, savings[points].T, strict=True))
    if len(names) > _MAX_LINES:
        lines = {microgrid: lines[microgrid]} if microgrid else {"all microgrids": savings[points].sum(axis=1)}
    end = max(done, _length(timeline))
    form = "%-d %b" if end * timeline.step_hours >= _WINDOW_HOURS else "%H:%M"
    dates = {float(step): _written(moment(timeline, step), form) for step in range(0, end, -(-end // 3))}
    plot = Plot(_SIZE, (0, end), dates, ticks_over([0], *lines.values()), "saved so far")
    colours = dict(zip(lines, PALETTE, strict=False))
    for name, saved in lines.items():
        plot.line(points, saved, colours[name], 3 if name == microgrid else 1.8)
    return card("Savings against grid-only", plot.svg("Savings"), legend(colours))


def _written(time: Any, form: str) -> str:
    return time.strftime(form.replace("%-d", str(time.day)))  # Windows has no "%-d"


def _length(timeline: Timeline) -> int:
    return min(_WINDOW_HOURS * 60 // timeline.step_minutes, _MAX_STEPS, timeline.steps)


def window(timeline: Timeline, done: int) -> tuple[slice, Floats]:
    first = max(done - _length(timeline), 0)
    return slice(first, done), np.arange(first, done + 1.0)


def time_plot(timeline: Timeline, steps: slice, y: Floats, unit: str) -> Plot:
    first = steps.start
    length = _length(timeline)
    clock = clock_of(timeline, str(timeline.zone)).to_numpy()[first : first + length]
    hours = length * timeline.step_hours
    every = 24 if hours > 36 else 6 if hours > 8 else 1
    marked = first + np.flatnonzero(clock.astype("datetime64[m]").astype(int) % (60 * every) < timeline.step_minutes)
    ticks = {step: _written(moment(timeline, step), "%-d %b" if every == 24 else "%H:%M") for step in marked.tolist()}
    return Plot(_SIZE, (first, first + length), ticks, y, unit)
