"""The report of a search for sizes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...environment.economics.life import Life
from ...environment.economics.metrics import METRICS
from ...environment.notices import Notice, Wording, caution, remark
from ...environment.scenario.sizes import size_words
from ..studies.simulation.statements import is_community
from ..studies.simulation.study import RunResult
from ..studies.sizing.bound import BOUNDED
from ..studies.sizing.study import SizeResult
from .front_report import add_front
from .labels import about, broken_in_words, label_for, limit_in_words, per_cent
from .report import Chart, Report, Table, format_value
from .run_report import run_report
from .spread_charts import MAX_BARS, spread_chart
from .stages_report import add_stages
from .style import BLUE, GREY, INK, VERMILION, thousands

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def size_report(result: SizeResult) -> Report:
    report = run_report(result.run, chosen=True, cheapest=seeks_least_cost(result))
    report.title = f"{result.scenario.name}: the best {'compromise' if result.front else 'sizes'} found"
    report.notices = [*result.notices, *report.notices[len(result.run.notices) :]]
    missed = broken_in_words(result.limits, result.broken_limits)
    nearest = [caution("search.limit-missed", f"No design found keeps {missed}."), "What follows is the nearest."]
    broken = nearest if missed else []
    report.summary = [*broken, *report.summary, *_aims(result), *([result.pooling.ties] if result.pooling else ())]
    report.doubts = [*_foresight_findings(result), *report.doubts, *_search_doubts(result)]
    of_the_bound = _bound_findings(result)
    report.summary += of_the_bound[:1]
    report.appendix += _findings(result) + of_the_bound[1:]
    report.tables.insert(
        0,
        Table(
            "sizes",
            "What to build, with what exists"
            if any(v.size.existing for v in result.scenario.variables)
            else "What to build",
            _builders_first(result) if is_community(result.scenario) else sizes_table(result.sizes),
            hides_zeros=True,
        ),
    )
    add_line_sizes(report, result.run, 1)
    add_stages(report, result, 1)
    add_spread_of_sizes(report, result.sizes)
    if result.bound:
        report.tables.append(
            Table(
                "bound_sizes",
                "What the bound's programme builds",
                sizes_table(result.bound.sizes),
                in_appendix=True,
                hides_zeros=True,
            )
        )
    if (scales := result.weighted_sum) is not None:
        table = scales.assign(chosen=[result.run.total[name] for name in scales.index])
        report.tables.append(Table("weighted_sum", "The weighted objectives: best counts as 0, and worst as 1", table))
    if (years := result.years) is not None:
        report.data["years"] = lambda: years
        costs = years["annual_cost"].to_numpy()
        report.summary.append(
            f"The design was chosen for {len(costs)} drawn years ({result.risk}), which cost "
            f"{format_value(costs.mean())} on average and {format_value(costs.max())} at worst. "
            "The accounts are those of the given data."
        )
    if result.expected:
        expects = (f"{name} {format_value(METRICS[name].total(result.expected)[0])}" for name in ("lcoe", "lir"))
        report.summary.append(
            f"The design was chosen by the multi-state model, which expects {' and '.join(expects)}. "
            "The accounts are those of the given data, with no failures."
        )
    if result.front:
        add_front(report, result.front)
        return report
    caption = "The best design so far, as the search went on."
    report.charts.append(
        Chart("convergence", caption, lambda figure: _draw_convergence(figure, result), (8.0, 3.4), True)
    )
    report.data["convergence"] = lambda: result.convergence
    return report


def seeks_least_cost(result: SizeResult) -> bool:
    """Whether the search had no other aim and no limit, and ran to its end."""
    return not (result.front or result.unfinished or _aims(result))


def sizes_table(sizes: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(sizes, orient="index").rename_axis("microgrid")


def _builders_first(result: SizeResult) -> pd.DataFrame:
    """Among many members, those who build something must not be lost in the rows of those who do not."""
    table = sizes_table(result.sizes)
    spent = result.run.microgrids["capital_cost"]
    return table.loc[sorted(table.index, key=lambda name: not spent[name] > 0)]


def add_spread_of_sizes(report: Report, sizes: dict[str, dict[str, float]]) -> None:
    """Of the sizes that many microgrids have."""
    columns = {size_words(str(key)): own.dropna() for key, own in sizes_table(sizes).items() if own.any()}
    if amounts := {label: own.to_numpy() for label, own in columns.items() if len(own) > MAX_BARS}:
        report.charts.insert(0, spread_chart("sizes", "How the sizes are spread over the microgrids.", amounts))


def add_line_sizes(report: Report, run: RunResult, place: int) -> None:
    """Say which of the searched tie-lines, and which parts of the DNO's grid, are worth building."""
    lines = [variable for variable in run.scenario.variables if variable.of_line]
    if not lines:
        return
    rows = {
        asset.owner: [size.given, size.given - size.existing, run.assets["asset_cost"][asset.owner, asset.name]]
        for asset, size in lines
    }
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="line"), pd.Index(["kw", "added_kw", "yearly_cost"]))
    kinds = dict.fromkeys("The DNO's grid" if variable.of_dno else "Tie-lines" for variable in lines)
    title = "Tie-lines to build" if list(kinds) == ["Tie-lines"] else ". ".join(kinds)
    report.tables.insert(place, Table("line_sizes", title, table))
    searched = [each for each in lines if each.searched and not (each.of_dno and run.scenario.grid_is_fixed)]
    if others := [
        asset.owner
        for asset, size in searched
        if size.given <= size.existing and not any(each.kw for each in asset.spec.added)
    ]:
        report.summary.append(
            f"Not worth building{' or enlarging' * any(v.size.existing for v in searched)}: {', '.join(others)}."
        )


def _foresight_findings(result: SizeResult) -> list[Notice]:
    if (real := result.without_foresight) is None:
        return []
    more = real.annual_cost - result.run.total["annual_cost"]
    npv = result.run.business_case.total.npv - more * Life.of(result.scenario).annuity_factor
    text = (
        'The batteries are run with perfect forecasts. With a controller that has none (dispatch = "predictive"), all '
        f"costs come to {about(real.annual_cost)} a year, and the plan is worth {about(npv)} today"
    )
    if real.unserved_kwh > result.run.total["unserved_kwh"] + 1:
        text += f"; {about(real.unserved_kwh, 'kWh')} then go unserved"
    if real.share_of_saving is not None:
        text += f". It keeps {round(100 * real.share_of_saving)} % of what the batteries save in running costs"
    if any(site.batteries and site.spec.dispatch.options.get("serves") != "owner" for site in result.scenario.sites):
        alone = ". That controller plans for its own microgrid alone; one that plans for the neighbours may do better"
        text += alone * bool(result.run.total["peer_bought_kwh"])
    return [caution("search.without-foresight", f"{text}.")]


def _findings(result: SizeResult) -> list[str]:
    search = result.search
    findings = [f"{result.optimizer} tried {search.evaluations:,} designs in {result.search_seconds:.1f} s."]
    pooling = result.pooling
    start = f"a start at {format_value(result.start_objective)}"
    if pooling and search.start_evaluations == 1:
        findings[0] += f" The first had the best sizes for the members as one pool, and gave it {start}."
    elif search.start_evaluations:
        way = " from the best sizes for the members as one pool" * bool(pooling)
        findings[0] += f" The first {search.start_evaluations:,} were a descent{way}, which gave it {start}."
    if search.polish_evaluations:
        reached = result.convergence[result.objective].iloc[-1]
        findings[0] += (
            f" The last {search.polish_evaluations:,} were a local polish, which took {result.objective} from "
            f"{format_value(result.unpolished_objective)} to {format_value(reached)}."
        )
    if (pooling and pooling.start_kept) or search.objective == search.start_objective:
        findings[0] += " The design shown is the start, which ties with the best of them."
    return findings


def _aims(result: SizeResult) -> list[str]:
    aim = "a weighted sum" if result.weighted_sum is not None else f'"{label_for(result.objective).name}"'
    limits = f", with {' and '.join(map(limit_in_words, result.limits))}" * bool(result.limits)
    plain = result.objective in ("annual_cost", "social_cost", "life_cycle_cost", "npv") and not limits
    binding = [
        f"{label_for(limit.metric).name} is at its worst in year {result.binding_years[str(limit)]}, and the limit "
        f"{'is broken there' if str(limit) in result.broken_limits else 'holds in every simulated year'}."
        for limit in result.limits
        if str(limit) in result.binding_years
    ]
    return (
        binding
        if plain or result.front
        else [remark("search.aim", f"The sizes were chosen for {aim}{limits}."), *binding]
    )


def _search_doubts(result: SizeResult) -> Iterator[Notice]:
    for side, words in (("max", "as large as allowed, and more"), ("min", "as small as allowed, and less")):
        if held := [label.partition(".") for label, own in result.on_bounds.items() if own == side]:
            names = [f"{label_for(key).name} of {owner}" for owner, _, key in held]
            more = f" and {len(names) - 5} more" * (len(names) > 5)
            yield caution(
                "search.on-bounds",
                f"A bound decides these sizes: {', '.join(names[:5])}{more}. They are {words} may do better.",
            )
    if result.bound and result.bound.gap is not None:
        gap = max(result.bound.gap, 0.0)
        amount = about(result.bound.cost - result.bound.lower_bound, result.scenario.spec.economics.currency)
        at_most = per_cent(max(gap, 1e-4)) if gap < 1 else f"{amount} a year"
        yield caution("search.gap", f"No other sizes within the ranges can lower the cost by more than {at_most}.")
    elif result.objective in BOUNDED and not result.no_bound_reason and len(result.stages) == 1:
        yield caution(
            "search.no-bound",
            Wording(
                "The sizes come from a search. With --bound, Tieline proves how near to the best they are.",
                "The sizes come from a search. With the lower bound on the Sizing tab, "
                "Tieline proves how near to the best "
                "they are.",
            ),
        )


def _bound_findings(result: SizeResult) -> list[str]:
    if (bound := result.bound) is None:
        return [f"There is no lower bound: {result.no_bound_reason}."] if result.no_bound_reason else []
    parts = bound.cost - bound.ideal_cost, bound.ideal_cost - bound.lower_bound
    running, building = (part if part > 5e-6 * abs(bound.cost) else 0.0 for part in parts)
    share = "" if bound.gap is None else f", or {format_value(round(100 * max(bound.gap, 0.0), 3))} % of its cost,"
    findings = [
        f"No design within the ranges can cost less than {format_value(bound.lower_bound)} a year. "
        f"The cheapest found is {format_value(running + building)}{share} above that.",
        "The gap contains the search's shortfall, and the price of the dispatch and trading rule. Perfect foresight "
        f"and shared batteries would save {format_value(running)} with these sizes, and {format_value(building)} more "
        "with sizes chosen for them.",
    ]
    if bound.line_sizes:
        lines = (f"{name} {format_value(kw)} kW" for name, kw in bound.line_sizes.items())
        findings.append(f"The programme's {'grid is' if result.run.dno else 'tie-lines are'}: {', '.join(lines)}.")
    if bound.relaxed:
        findings.append(f"The bound leaves out, and so the gap also contains: {'; '.join(bound.relaxed)}.")
    if not bound.converged:
        findings.append("The programme was stopped short of its optimum. The bound holds, but a higher one may too.")
    return findings


def _draw_convergence(figure: "Figure", result: SizeResult) -> None:
    axes = figure.subplots()
    history = result.convergence
    search = result.search
    best = history[result.objective].replace([np.inf, -np.inf], np.nan)
    for feasible, colour, label in ((False, VERMILION, "breaks a limit"), (True, BLUE, "best design")):
        if (chosen := history["feasible"] == feasible).any():
            axes.step(history.index[chosen], best[chosen], ".-", where="post", ms=2, color=colour, label=label)
    if search.start_evaluations:
        axes.axvspan(0, search.start_evaluations, color=BLUE, alpha=0.12, lw=0, label="descent")
    if search.polish_evaluations:
        start = search.evaluations - search.polish_evaluations
        axes.axvspan(start, search.evaluations, color=GREY, alpha=0.25, lw=0, label="local polish")
    if result.bound:
        axes.axhline(result.bound.lower_bound, color=INK, ls="--", lw=1, label="lower bound")
    aim = label_for(result.objective).unscaled(result.scenario.spec.economics.currency)
    axes.set(xlabel="Designs tried", ylabel=aim, xlim=(0, search.evaluations))
    axes.grid(axis="y")
    axes.legend()
    thousands(axes.xaxis)
    thousands(axes.yaxis)
