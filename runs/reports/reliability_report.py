"""The report of `reliability`."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...environment.scenario import Scenario
from ..studies.reliability import ReliabilityResult
from ..studies.reliability.survival import Survival
from .labels import about
from .report import Chart, Report, Table, format_value
from .style import BLUE, GREY, ORANGE, colour_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 6
_MAX_BARS = 20
_MAX_NAMED = 4

_WEATHER = {
    "recorded": "runs with the same weather and other failures",
    "resampled": "years of weather resampled from the data",
    "independent": "years of weather drawn hour by hour",
}


def reliability_report(result: ReliabilityResult) -> Report:
    scenario = result.scenario
    found = result.monte_carlo
    shares = result.load_shares
    years = scenario.spec.economics.project_years
    life_cycle = result.life_cycle.assign(total=result.life_cycle.sum(axis=1))
    tables = [
        Table("methods", f"Expected over {format_value(scenario.timeline.hours)} hours", _methods(result)),
        Table(
            "microgrids",
            "The share of each microgrid's load that is not served",
            _lirs(result),
            in_terminal=len(scenario.sites) > 1,
        ),
        Table("load_shares", "Shares of the load, in the multi-state model", shares, is_detail=True),
        Table(
            "life_cycle",
            f"Life-cycle cost over {years} years, in present values",
            life_cycle,
            of_present_values=True,
            is_detail=True,
        ),
    ]
    height = 1.3 + 0.3 * min(len(shares), _MAX_BARS)
    caption = "Where the load comes from, in the multi-state model."
    charts = [Chart("load_shares", caption, lambda figure: draw_shares(figure, shares), (8.0, height))]
    data = {"years": lambda: found.yearly}
    if not found.exact and found.mean.total["lir"] > 0:
        caption = "The load lost in each simulated year, and the two methods' means."
        charts.insert(0, Chart("years", caption, lambda figure: _draw_years(figure, result), (8.0, 3.4)))
    if result.outages is not None:
        tables.append(Table("outages", "The stated outages, if nothing fails", result.outages))
    if survival := result.survival:
        title = f"Survival of the critical load in an outage of {survival.outage_hours:g} hours, over all its starts"
        tables.append(Table("survival", title, survival.summary))
        if survival.with_failures is not None:
            tables.append(Table("survival_with_failures", "The same with units that fail", survival.with_failures))
        cases = {"alone": survival.alone, "networked": survival.networked}
        data["survival_hours"] = lambda: pd.concat(cases, names=["case"])
        charts.append(_survival_chart(survival))
    notices = [*scenario.notices, *result.notices]
    return Report(f"{scenario.name}: reliability", _findings(result), notices, tables, charts, data, scenario)


def _estimates(result: ReliabilityResult) -> dict[str, Any]:
    found = result.monte_carlo
    alone = result.monte_carlo_alone
    columns = {"Monte Carlo": found.mean, "± (95 %)": found.half_width}
    if alone is None:
        return {"multi-state": result.multi_state, **columns}
    return {"multi-state, alone": result.multi_state, "Monte Carlo, alone": alone.mean, **columns}


def _methods(result: ReliabilityResult) -> pd.DataFrame:
    return pd.DataFrame({name: each.total for name, each in _estimates(result).items()}).rename_axis("figure")


def _lirs(result: ReliabilityResult) -> pd.DataFrame:
    return pd.DataFrame({name: each.microgrids["lir"] for name, each in _estimates(result).items()})


def _findings(result: ReliabilityResult) -> list[str]:
    found = result.monte_carlo
    alone = result.monte_carlo_alone
    lir, width, model = (each.total["lir"] for each in (found.mean, found.half_width, result.multi_state))
    if np.isnan(lir):
        return ["There is no load to lose."]
    findings = [
        f"On the data as given, {_per_cent(lir)} of the load is unserved."
        if found.exact
        else f"In {found.years:,} {_WEATHER[result.sampling]}, {_per_cent(lir)} ± {_per_cent(width)} of the "
        "load is unserved."
    ]
    if alone and alone.mean.total["lir"] > 0:
        findings.append(f"Without trade it would be {_per_cent(alone.mean.total['lir'])}.")
    findings.append(f"The multi-state model{', which has no trade,' if alone else ''} expects {_per_cent(model)}.")
    like = alone or found
    if result.sampling != "independent" and model < like.mean.total["lir"] - like.half_width.total["lir"]:
        findings[-1] += " It takes all hours as independent, and so misses long calms and long repairs."
    if result.outages is not None:
        findings += _stated_outages(result.outages)
    if result.survival:
        findings += _weakest(result.survival, result.scenario, alone is not None)
    return findings


class OutageVerdict(NamedTuple):
    survived: bool
    words: str


def outage_verdicts(table: pd.DataFrame) -> list[OutageVerdict]:
    """One for each outage in a table of `stated_outages`."""
    verdicts = []
    for start, rows in table.reset_index().groupby("start", sort=False):
        short = rows[~rows["survived"]].nlargest(_MAX_NAMED, "unserved_kwh")
        who = [
            f"{row['microgrid']} is short from {row['short_from']}, by {about(row['unserved_kwh'], 'kWh')} in all and "
            f"{about(row['max_short_kw'], 'kW')} at most"
            for row in short.to_dict("records")
        ]
        who += [f"so are {more} more"] if (more := int((~rows["survived"]).sum()) - len(short)) else []
        words = f"The outage of {start} is {'not survived: ' + '; '.join(who) if who else 'survived'}."
        if off_kwh := float(rows["switched_off_kwh"].to_numpy().sum()):
            words += f" {about(off_kwh, 'kWh')} of load that is not critical are switched off in it."
        verdicts.append(OutageVerdict(not who, words))
    return verdicts


def _stated_outages(table: pd.DataFrame) -> list[str]:
    findings = [verdict.words for verdict in outage_verdicts(table)]
    more = len(findings) - _MAX_NAMED
    return findings[:_MAX_NAMED] + [f"The table has {more} more outages."] * (more > 0)


def _weakest(survival: Survival, scenario: Scenario, trades: bool) -> list[str]:
    """A mean over the microgrids would hide the one that goes dark."""
    with_load = [site.name for site in scenario.sites if site.demand_kw.any() and site.spec.critical_share]
    if not with_load:
        return []
    summary = survival.summary.to_dict("index")
    name = min(
        with_load, key=lambda each: (summary[each, "networked"]["mean_hours"], summary[each, "alone"]["mean_hours"])
    )
    joined = summary[name, "networked"]
    whose = f"The weakest microgrid is {name}. " * (len(with_load) > 1)
    words = (
        f"{whose}In an outage of {survival.outage_hours:g} hours, {'its' if whose else 'the'} critical load lasts "
        f"{format_value(joined['mean_hours'])} hours on average and {format_value(joined['least_hours'])} at worst, "
        f"and gets through {_per_cent(joined['share_survived'])} of the starts."
    )
    if trades:
        words += f" Alone it would last {format_value(summary[name, 'alone']['mean_hours'])} hours on average."
    if survival.with_failures is None:
        return [words]
    failing = survival.with_failures.to_dict("index")
    name = min(with_load, key=lambda each: failing[each]["share_survived"])
    share = f"{_per_cent(failing[name]['share_survived'])} ± {_per_cent(failing[name]['half_width'])}"
    return [f"{words} That is if nothing fails.", f"With units that fail, {name} gets through {share} of the starts."]


def _per_cent(share: float) -> str:
    return f"{np.format_float_positional(round(100 * share, 8), 3, fractional=False, trim='-')} %"


def draw_shares(figure: "Figure", shares: pd.DataFrame) -> None:
    """A bar for each row, of its sources' shares of the load."""
    axes = figure.subplots()
    shown = 100 * shares.dropna().head(_MAX_BARS)
    left = np.zeros(len(shown))
    rows = np.arange(len(shown))
    for source, share in shown.items():
        if share.to_numpy().sum() > 1e-6:
            axes.barh(rows, share, left=left, color=colour_of(str(source)), label=source)
            left += share.to_numpy()
    axes.set_yticks(rows, [str(name) for name in shown.index])
    axes.invert_yaxis()
    first = f" (the first {_MAX_BARS} microgrids)" if len(shares) > _MAX_BARS else ""
    axes.set(xlim=(0, 100), xlabel=f"% of the load{first}")
    if len(shown):
        figure.legend(loc="outside upper center", ncols=6)


def _draw_years(figure: "Figure", result: ReliabilityResult) -> None:
    axes = figure.subplots()
    found = result.monte_carlo
    mean = 100 * found.mean.total["lir"]
    width = 100 * found.half_width.total["lir"]
    axes.hist(100 * found.yearly["lir"], bins=min(found.years // 4 + 3, 40), color=GREY, label="simulated years")
    axes.axvspan(max(mean - width, 0), mean + width, color=BLUE, alpha=0.25, lw=0)
    axes.axvline(mean, color=BLUE, label="Monte Carlo, with its 95 % interval")
    label = "multi-state, alone" if result.monte_carlo_alone else "multi-state"
    axes.axvline(100 * result.multi_state.total["lir"], color=ORANGE, ls="--", lw=2, label=label)
    axes.set(xlabel="% of the load unserved", ylabel="Years")
    axes.locator_params(axis="y", integer=True)
    figure.legend(loc="outside upper center", ncols=3)


def _survival_chart(survival: Survival) -> Chart:
    names = sorted(survival.alone, key=lambda name: survival.alone[name].to_numpy().mean())[:_MAX_PANELS]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)

    def draw(figure: "Figure") -> None:
        panels: Any = figure.subplots(rows, columns, sharey=True, squeeze=False)
        for axes, name in zip(panels.flat, names, strict=False):
            for case, colour, width in (("alone", ORANGE, 3.5), ("networked", BLUE, 1.5)):
                hours = np.sort(getattr(survival, case)[name].to_numpy())
                edges = np.unique(np.r_[0, hours, survival.outage_hours])
                served = 100 * (1 - np.searchsorted(hours, edges[1:]) / len(hours))
                axes.stairs(served, edges, baseline=None, color=colour, lw=width, label=case)
            axes.set(title=name, xlim=(0, survival.outage_hours), ylim=(-2, 102))
            axes.grid(axis="y")
        for axes in panels.flat[len(names) :]:
            axes.remove()
        figure.supxlabel("Hours into the outage", size="medium")
        figure.supylabel("% of the starts still served", size="medium")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)

    some = f", in the {_MAX_PANELS} weakest microgrids" if survival.alone.shape[1] > _MAX_PANELS else ""
    return Chart("survival", f"How long the critical load lasts without the grid{some}.", draw, (9.0, 1 + 2.4 * rows))
