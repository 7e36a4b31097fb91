"""The report of the years of adoption: where the DNO's price goes, what is built, and who pays."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..studies.evolve import EvolveResult
from ..studies.evolve.record import GROUPS
from ..studies.evolve.spiral import GROWING_STEPS
from .labels import about, format_value, label_for, per_cent
from .report import Chart, Report, Table
from .style import BLUE, GREEN, GREY, INK, VERMILION, colour_of, thousands
from .terms import amounts_in_words, roughly, sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHO = {"built": "those who built", "waiting": "those who have not built yet", "unable": "those who cannot build"}
_COLOURS = {"built": GREEN, "waiting": GREY, "unable": VERMILION}


def evolve_report(result: EvolveResult) -> Report:
    count = len(result.years)
    has_seeds = result.intervals is not None
    return Report(
        title=f"{result.scenario.name}: {_years(count)} of adoption",
        summary=[f"{_verdict(result)} {_last_year(result)}", *_margin(result), _method(result)],
        notices=[*result.scenario.notices, *result.notices],
        tables=[*_tables(result)],
        charts=[_years_chart(result)],
        data={
            "years": lambda: result.years,
            "members": lambda: result.members,
            "purchases": lambda: result.purchases,
            **({"by_seed": lambda: result.by_seed} if has_seeds else {}),
        },
        scenario=result.scenario,
    )


def _years(count: int) -> str:
    return f"{count} year{'s' * (count != 1)}"


def _verdict(result: EvolveResult) -> str:
    years = result.years
    span = _years(len(years))
    if (key := result.recover) is None:
        state = "have stopped building" if result.outcome == "settled" else "may not have finished building"
        return f"After {span} at today's terms, the owners {state}."
    first = format_value(years[key].iloc[0])
    last = format_value(result.terms[key])
    if result.intervals is not None and (half := result.intervals["high"][key].iloc[-1] - years[key].iloc[-1]) > 0:
        last += f" (± about {roughly(half)} over {len(result.seeds)} seeds)"
    if result.runaway == "unrecoverable":
        where = f", in at least one of {len(result.seeds)} seeds" * (len(result.seeds) > 1)
        moved = f" It went from {first} to {last}." * (years[key].nunique() > 1)
        has_built = (result.purchases["reason"] == "chosen").any()
        lead = "The spiral runs away" if has_built else "The DNO cannot recover its costs, though nobody builds"
        return f"{lead}: after {span}, no value of {key} covers the DNO's costs{where}.{moved}"
    if result.runaway == "defection":
        left = per_cent(years["grid_import_kwh"].iloc[-1] / result.before["grid_import_kwh"])
        return (
            f"The spiral runs away: in {span}, {key} goes from {first} to {last}, and the members buy only {left} "
            "of what they did from the grid."
        )
    if result.runaway:
        return (
            f"The spiral runs away: in {span}, {key} goes from {first} to {last}, and its last {GROWING_STEPS} steps "
            "grew from year to year. More years would show where it ends."
        )
    if result.outcome == "settled":
        scenario = result.scenario
        drifts = scenario.spec.economics.load_growth or any(
            scenario.costs(asset).decline_per_year for asset in scenario.assets
        )
        again = " Costs or loads go on changing, so it may move again." * bool(drifts)
        return f"{key} comes to rest at {last}, from {first} in the first year.{again}"
    return f"In {span}, {key} goes from {first} to {last}, and has not come to rest."


def _sizes(result: EvolveResult) -> list[str]:
    return [key for key in result.size_columns if result.years[key].any()]


def _last_year(result: EvolveResult) -> str:
    last = result.years.iloc[-1].to_dict()
    standing = amounts_in_words({key: last[key] for key in _sizes(result)})
    parts = [f"year {len(result.years)} has {standing or 'nothing built'}"]
    of_each_seed = result.by_seed.xs(len(result.years), level="year")
    for group in (each for each in GROUPS if of_each_seed[f"members_{each}"].all()):
        change = last[f"bill_change_{group}"]
        if np.isfinite(change) and change > -1:
            amount = roughly(100 * abs(change))
            words = f"{amount} % {'more' if change > 0 else 'less'} than" if abs(change) >= 5e-4 else "the same as"
            parts.append(f"the bills of {_WHO[group]} are {words} before")
        else:
            bill = last[f"bill_{group}"]
            parts.append(f"{_WHO[group]} {'pay' if bill > 0 else 'earn'} {about(abs(bill))} a year each")
    return sentence("; ".join(parts))


def _margin(result: EvolveResult) -> Iterator[str]:
    if result.scenario.spec.dno is None:
        return
    margins = result.years["dno_margin"]
    currency = result.scenario.spec.economics.currency
    total = margins.sum()
    why = ", since each year's terms are set for the year before" * bool(result.recover and len(margins) > 1)
    yield (
        f"Over all years the DNO {'keeps' if total > 0 else 'loses'} {about(abs(total), currency)}{why}. In the last "
        f"its margin is {about(margins.iloc[-1])}."
    )


def _method(result: EvolveResult) -> str:
    who = (
        "every owner adds"
        if result.adoption == 1
        else f"{100 * result.adoption:.4g} % of the owners are drawn, and add"
    )
    growth = result.scenario.spec.economics.load_growth
    loads = (
        f" Loads {'grow' if growth > 0 else 'shrink'} by {100 * abs(growth):.4g} % a year, which counts in the bills."
    )
    return f"Each year, {who} what pays if that year's terms were to last. Nothing is sold.{loads * bool(growth)}"


def _shown_columns(result: EvolveResult) -> dict[str, list[str]]:
    """By the title of their panel."""
    years = result.years
    currency = result.scenario.spec.economics.currency
    panels = {
        result.recover or "": [result.recover] if result.recover else [],
        "What stands": _sizes(result),
        f"Mean bill, {currency} a year".replace(",  ", ", "): [
            f"bill_{group}" for group in GROUPS if years[f"bill_{group}"].count()
        ],
        label_for("dno_margin").heading(currency): ["dno_margin"] if result.scenario.spec.dno else [],
    }
    return {title: columns for title, columns in panels.items() if columns}


def _tables(result: EvolveResult) -> Iterator[Table]:
    columns = [key for some in _shown_columns(result).values() for key in some]
    means = result.years.loc[:, columns]
    if result.intervals is None:
        yield Table("overview", "Year by year", means, scenario_keys=result.terms)
        return
    title = f"Year by year, as the mean of {len(result.seeds)} seeds"
    yield Table("overview", title, means, scenario_keys=result.terms)
    half_widths = result.intervals["high"].loc[:, columns] - means
    yield Table(
        "half_widths", "Each mean is known to ± this, with 95 % confidence", half_widths, scenario_keys=result.terms
    )


def _years_chart(result: EvolveResult) -> Chart:
    years = result.years
    panels = _shown_columns(result)
    across = min(len(panels), 2)
    down = -(-len(panels) // across)

    def draw(figure: "Figure") -> None:
        for number, (title, columns) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(down, across, number)
            for key in columns:
                _draw_column(axes, result, key)
            if columns != [result.recover]:
                axes.axhline(0, color=INK, lw=0.8)
            if columns not in ([result.recover], ["dno_margin"]):
                axes.legend()
            axes.set(title=title, xlabel="Year", xlim=(0.6, len(years) + 0.4))
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
            axes.grid(axis="y")
            thousands(axes.yaxis)

    bands = f" Bands are 95 % intervals of the mean of {len(result.seeds)} seeds." * (result.intervals is not None)
    caption = f"The years. A bill is for energy and fuel, less what is earned, and leaves out the assets' cost.{bands}"
    return Chart("years", caption, draw, (9.0, 3.0 * down))


def _draw_column(axes: Any, result: EvolveResult, key: str) -> None:
    years = result.years
    group = key.removeprefix("bill_")
    colour = _COLOURS.get(group) or colour_of(key.rpartition("_")[0], BLUE)
    label = sentence(_WHO[group])[:-1] if group in _WHO else label_for(key).heading()
    axes.plot(years.index, years[key], ".-", color=colour, label=label)
    if f"working_{key}" in years:
        axes.plot(years.index, years[f"working_{key}"], "--", color=colour, label=f"{label}, after fade")
    if result.intervals is not None:
        low = result.intervals["low"][key]
        high = result.intervals["high"][key]
        axes.fill_between(years.index, low, high, color=colour, alpha=0.2, lw=0)
