"""The figures of a leader's game: the objective over the terms, and who wins and loses."""

from collections.abc import Iterator
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...environment.scenario.terms import is_number
from ..studies.policy import PolicyResult
from ..studies.policy.result import limit_column
from .labels import label_for
from .report import Chart
from .spread_charts import MAX_BARS, spread_chart
from .style import BLUE, GREY, INK, PALETTE, VERMILION, colour_of, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_LIMITS = 2
_TITLE_WIDTH = 28
_MAX_IN_LEGEND = 8
_MARKS = "Hollow points break a limit, and a cross marks terms at which the owners do not settle."


def objective_charts(result: PolicyResult) -> Iterator[Chart]:
    """One for the combinations of values, a map of two ranges alone, or else one for each key that had a range."""
    if not result.ranges:
        yield _values_chart(result)
    elif len(result.ranges) == len(result.terms) == 2:
        yield _map_chart(result)
    else:
        for number, key in enumerate(result.ranges):
            yield _range_chart(result, key, "objective" + f"_{number + 1}" * bool(number))


def _panels(result: PolicyResult) -> dict[str, list[float]]:
    """The objective and the first limits, each with its bounds."""
    panels: dict[str, list[float]] = {result.objective: []}
    for limit in result.limits[:_MAX_LIMITS]:
        panels.setdefault(limit_column(limit), []).append(limit.bound)
    return panels


def _title(column: str, result: PolicyResult) -> str:
    microgrid, _, metric = column.rpartition(".")
    title = label_for(metric).unscaled(result.run.scenario.spec.economics.currency)
    whose = {"": "", "*": "Worst microgrid: "}.get(microgrid, f"{microgrid}: ")
    return fill(whose + title, _TITLE_WIDTH)


def _names(table: pd.DataFrame, result: PolicyResult) -> list[str]:
    """For each trial, its values of the keys that had no range."""
    keys = [key for key in result.terms if key not in result.ranges]
    return [", ".join(str(row[key]) for key in keys) for row in table.to_dict("records")]


def _range_chart(result: PolicyResult, key: str, name: str) -> Chart:
    tried = result.tried.sort_values(key)
    names = np.array(_names(tried, result))
    is_a_curve = len(result.ranges) == 1
    has_one_curve = is_a_curve and len(set(names)) == 1
    panels = _panels(result)
    sizes = [size for size in result.chosen.totals if tried[size].any()] if has_one_curve else []

    def draw(figure: "Figure") -> None:
        all_axes: Any = figure.subplots(1, len(panels) + bool(sizes), sharex=True, squeeze=False)[0]
        for axes, (column, bounds) in zip(all_axes, panels.items(), strict=False):
            for number, each in enumerate(dict.fromkeys(names)):
                rows = tried.loc[names == each]
                colour = PALETTE[number % len(PALETTE)]
                label = each or "With the owners' answer"
                axes.plot(rows[key], rows[column], "-" if is_a_curve else ".", color=colour, label=label)
                _mark_trials(axes, rows[key], rows[column], rows, colour)
            if has_one_curve and result.naive:
                unanswered = result.tried_without_answer.sort_values(key)
                axes.plot(unanswered[key], unanswered[column], "--", color=GREY, label="With no answer", zorder=1)
            for bound in bounds:
                axes.axhline(bound, color=VERMILION, lw=1, label="Limit")
            axes.set_title(_title(column, result))
        for size in sizes:
            colour = colour_of(size.rpartition("_")[0])
            all_axes[-1].plot(tried[key], tried[size], ".-", color=colour, label=label_for(size).heading())
            all_axes[-1].set_title("What then stands")
        for axes in all_axes:
            _mark_terms(axes, result, key)
            axes.set_xlabel(key)
            axes.grid(axis="y")
            axes.locator_params(axis="x", nbins=5)
            thousands(axes.yaxis)
        _legend(figure)

    others = "" if is_a_curve else " The other keys differ from point to point."
    return Chart(name, f"What each trial of {key} comes to.{others} {_MARKS}", draw, (10.0, 3.8))


def _map_chart(result: PolicyResult) -> Chart:
    tried = result.tried
    across, up = result.ranges
    panels = _panels(result)

    def draw(figure: "Figure") -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        all_axes: Any = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, column in zip(all_axes, panels, strict=True):
            scale = ScalarMappable(Normalize(tried[column].min(), tried[column].max()), "viridis")
            _mark_trials(axes, tried[across], tried[up], tried, scale.to_rgba(tried[column].to_numpy(float)), 60)
            label = "Chosen" if result.feasible else "Nearest"
            axes.plot(
                result.terms[across], result.terms[up], "s", ms=14, mfc="none", color=VERMILION, label=label, zorder=5
            )
            axes.set(title=_title(column, result), xlabel=across)
            axes.grid()
            thousands(figure.colorbar(scale, ax=axes).ax.yaxis)
        all_axes[0].set_ylabel(up)
        _legend(figure)

    return Chart("objective", f"What each trial of {across} and {up} comes to. {_MARKS}", draw, (10.0, 4.2))


def _mark_trials(axes: Any, across: Any, up: Any, rows: pd.DataFrame, colours: Any, size: float = 26) -> None:
    """In one colour, or in one each."""
    from matplotlib.colors import to_rgba_array

    edges = to_rgba_array(colours)
    faces = np.where(rows["feasible"].to_numpy(bool)[:, None], edges, 1.0)
    axes.scatter(across, up, s=size, facecolors=faces, edgecolors=edges, linewidths=1.5, zorder=3)
    unsettled = ~rows["converged"].to_numpy(bool)
    if unsettled.any():
        points = np.asarray(across)[unsettled], np.asarray(up)[unsettled]
        axes.scatter(*points, s=3 * size, marker="x", color=INK, linewidths=1, zorder=4, label="Not settled")


def _mark_terms(axes: Any, result: PolicyResult, key: str) -> None:
    axes.axvline(result.terms[key], color=INK, lw=1, label="Chosen" if result.feasible else "Nearest")
    low, high = result.ranges[key]
    if is_number(today := result.today.terms[key]) and low <= today <= high:
        axes.axvline(today, color=INK, lw=1, ls=":", label="Today")


def _legend(figure: "Figure") -> None:
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = len(entries) if len(entries) <= _MAX_IN_LEGEND else _MAX_IN_LEGEND // 2
        figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def _values_chart(result: PolicyResult) -> Chart:
    tried = result.tried
    names = _names(tried, result)
    is_chosen = [all(row[key] == value for key, value in result.terms.items()) for row in tried.to_dict("records")]
    word = " (chosen)" if result.feasible else " (nearest)"
    panels = _panels(result)

    def draw(figure: "Figure") -> None:
        all_axes: Any = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        rows = np.arange(len(tried))
        for axes, (column, bounds) in zip(all_axes, panels.items(), strict=True):
            _mark_trials(axes, tried[column], rows, tried, BLUE)
            for bound in bounds:
                axes.axvline(bound, color=VERMILION, lw=1, label="Limit")
            axes.set_title(_title(column, result))
            axes.grid()
            axes.locator_params(axis="x", nbins=max(6 // len(panels), 2))
            thousands(axes.xaxis)
        all_axes[0].set_yticks(rows, [name + word * chosen for name, chosen in zip(names, is_chosen, strict=True)])
        all_axes[0].set_ylim(len(rows) - 0.5, -0.5)
        _legend(figure)

    caption = f"What each trial of {', '.join(result.terms)} comes to. {_MARKS}"
    return Chart("objective", caption, draw, (10.0, 1.5 + 0.3 * len(tried)))


def owners_chart(result: PolicyResult) -> Chart:
    scenario = result.run.scenario
    title = f"Gain against today's terms, {scenario.spec.economics.currency} a year".replace(",  ", ", ")
    caption = "Who wins and loses, with the owners' answer both to today's terms and to the chosen ones."
    gains = result.owners["saving"].sort_values()
    if len(gains) > MAX_BARS:
        return spread_chart("owners", caption, {title: gains}, "Members")
    margins = {"The DNO": "dno_margin", "The aggregator": "aggregator_margin"}
    changes = {name: result.chosen.metrics[key] - result.today.metrics[key] for name, key in margins.items()}
    operators = {name: change for name, change in changes.items() if abs(change) > 1e-6}

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        amounts = [*gains, *operators.values()]
        colours = [BLUE if gain > 0 else VERMILION for gain in gains] + [GREY] * len(operators)
        bars = axes.barh(range(len(amounts)), amounts, color=colours)
        shares = result.owners["cost_change"][gains.index]
        words = [
            f"cost {100 * share:+.{1 if abs(share) < 0.1 else 0}f} %" if -1 < share < np.inf else "" for share in shares
        ]
        axes.bar_label(bars, words + [""] * len(operators), padding=3, fontsize=8)
        axes.set_yticks(range(len(amounts)), [*gains.index, *operators])
        axes.set_ylim(len(amounts) - 0.4, -0.6)
        axes.use_sticky_edges = False
        axes.margins(x=0.18)
        axes.axvline(0, color=INK, lw=0.8)
        axes.set_title(title)
        axes.grid(axis="x")
        thousands(axes.xaxis)

    return Chart("owners", caption, draw, (9.0, 1.2 + 0.24 * (len(gains) + len(operators))))
