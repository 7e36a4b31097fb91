"""The report of a leader's game: the terms, who wins and loses, and what it is worth to foresee the owners."""

from collections.abc import Iterator

import pandas as pd

from ...environment.economics.metrics import METRICS
from ...strategies.games.nash import TOLERANCE
from ..studies.policy import PolicyResult
from ..studies.policy.trials import Outcome
from . import policy_charts
from .decision import what_is_new
from .labels import about, amount_in_words, broken_in_words, limit_in_words, name_in_words
from .report import Report, Table
from .size_report import add_line_sizes, sizes_table
from .terms import amounts_in_words, in_a_row, roughly, sentence, terms_as_orders

_MAX_NAMES = 3
_ROUNDING = 1e-6
_NOTICEABLE = 5e-4
"""A change of a member's cost by less than this share is within what the game allows."""
_BALANCED = 2e-3
"""A margin within this share of all that the members pay counts as none."""


def policy_report(result: PolicyResult) -> Report:
    scenario = result.run.scenario
    report = Report(
        title=f"{scenario.name}: the terms for {_aim(result)}",
        summary=[_decision(result), *_against_today(result), *_of_the_naive(result)],
        notices=[*result.run.notices, *result.notices],
        tables=[
            Table("cases", "The terms, and what they come to", _cases(result), scenario_keys=result.terms),
            Table("owners", "Who wins and loses against today's terms", result.owners),
            Table("sizes", "What then stands", sizes_table(result.sizes), hides_zeros=True, in_terminal=False),
            Table("tried", "All terms tried", _without_zeros(result.tried, result), False, scenario_keys=result.terms),
        ],
        charts=[*policy_charts.objective_charts(result), policy_charts.owners_chart(result)],
        data={"microgrids": lambda: result.run.microgrids},
        scenario=scenario,
    )
    add_line_sizes(report, result.run, 3)
    if result.converged:
        report.appendix.append(
            f"Of {len(result.tried)} terms tried, the owners settled at {result.tried['converged'].sum()}. At the "
            f"chosen ones, a separate search finds nobody who can gain more than "
            f"{max(100 * result.chosen.relative_regret, 0.001):.3f} % of their cost; for sizes, "
            f"{100 * TOLERANCE:g} % is allowed."
        )
    return report


def _aim(result: PolicyResult) -> str:
    extreme = "greatest" if METRICS[result.objective].maximize else "least"
    limits = in_a_row([limit_in_words(limit) for limit in result.limits])
    return f"the {extreme} {name_in_words(result.objective)}" + f", with {limits}" * bool(limits)


def _decision(result: PolicyResult) -> str:
    orders = terms_as_orders(result.terms)
    if not result.feasible:
        first = f"No terms found keep {broken_in_words(result.limits, result.broken_limits)}. The nearest: {orders}."
    elif result.chosen is result.today:
        first = f"Keep today's terms: {orders}."
    else:
        first = sentence(orders)
    if not (result.converged or result.unfinished):
        first += " The owners do not settle there, so what follows is no equilibrium."
    builds = f"owners build {what_is_new(result.run.scenario) or 'nothing new'}"
    return f"{first} {sentence('; '.join([*_margins(result), builds, *_winners_and_losers(result)]))}"


def _margins(result: PolicyResult) -> Iterator[str]:
    metrics = result.chosen.metrics
    currency = result.run.scenario.spec.economics.currency
    if result.run.scenario.spec.dno:
        margin = metrics["dno_margin"]
        if 0 <= margin <= _BALANCED * sum(map(abs, result.chosen.costs.values())):
            yield "the DNO then covers its costs"
        else:
            yield f"the DNO then {'keeps' if margin > 0 else 'loses'} {about(abs(margin), currency)} a year"
    if result.objective == "aggregator_margin":
        yield f"the aggregator keeps {about(metrics['aggregator_margin'], currency)} a year"


def _winners_and_losers(result: PolicyResult) -> Iterator[str]:
    """A few by name, and many as a group. Only the first says against what."""
    owners = result.owners
    is_noticeable = owners["saving"].abs() > _NOTICEABLE * owners["cost_today"].abs()
    against = " than under today's terms"
    for sign in (-1, 1):
        side = owners.loc[is_noticeable & (sign * owners["saving"] > 0)]
        groups = {str(name): side.loc[[name]] for name in side.index}
        if len(side) > _MAX_NAMES:
            count = "all" if len(side) == len(owners) else f"{len(side):,} of"
            groups = {f"{count} {len(owners):,} members together": side}
        for who, group in groups.items():
            yield f"{who} {_pays(group)}{against}"
            against = ""


def _pays(group: pd.DataFrame) -> str:
    """In per cent, unless that is of next to nothing, or of earnings."""
    saving = float(group["saving"].sum())
    today = float(group["cost_today"].sum())
    if abs(saving) < today:
        return f"will pay {roughly(100 * abs(saving) / today)} % {'less' if saving > 0 else 'more'}"
    return f"will be {about(abs(saving))} a year {'better' if saving > 0 else 'worse'} off"


def _against_today(result: PolicyResult) -> Iterator[str]:
    today = result.today
    name = name_in_words(result.objective)
    reached = f"The {name} is {amount_in_words(result.objective, result.chosen.value, about)}."
    if result.chosen is today:
        yield reached
    else:
        value = amount_in_words(result.objective, today.value, about)
        yield f"{reached} Under today's terms it would be {value}, with {_stands(today)}{_missing(today)}."


def _of_the_naive(result: PolicyResult) -> Iterator[str]:
    if (naive := result.naive) is None:
        return
    who = "A leader who expects the sizes to stay as stated"
    if naive.terms == result.terms:
        yield f"{who} would have chosen the same."
        return
    objective = result.objective
    expected = amount_in_words(objective, naive.expected.value, about)
    got = amount_in_words(objective, naive.got.value, about)
    words = (
        f"{who} would {terms_as_orders(naive.terms)}, and expect the {name_in_words(objective)} to be {expected}. "
        f"With the owners' answer, {_stands(naive.got)}, it would get {got}{_missing(naive.got)}."
    )
    loss = (naive.got.value - result.chosen.value) * (-1 if METRICS[objective].maximize else 1)
    dearer = naive.got.metrics["annual_cost"] - result.chosen.metrics["annual_cost"]
    if naive.got.feasible and loss > _NOTICEABLE * abs(result.chosen.value):
        words += f" That is worse than the chosen terms by {amount_in_words(objective, loss, about)}."
    elif naive.got.feasible and dearer > _NOTICEABLE * abs(result.chosen.metrics["annual_cost"]):
        words += f" That is about as good, but the members would pay {about(dearer)} a year more."
    yield words + " The owners do not settle there." * (not naive.got.converged)


def _stands(outcome: Outcome) -> str:
    return f"{amounts_in_words(outcome.totals) or 'nothing'} standing"


def _missing(outcome: Outcome) -> str:
    """The limits that it breaks, after a comma."""
    broken = [(limit, value) for limit, value in outcome.limits.items() if str(limit) in outcome.broken_limits]
    parts = [
        f"the {name_in_words(limit.metric)} would be {amount_in_words(limit.metric, value, about)}"
        + {None: "", "*": " in one microgrid"}.get(limit.microgrid, f" in {limit.microgrid}")
        for limit, value in broken
    ]
    return f", and {in_a_row(parts)}, which breaks the limit{'s' * (len(parts) > 1)}" if parts else ""


def _cases(result: PolicyResult) -> pd.DataFrame:
    """A column for each case."""
    cases = {"Chosen" if result.feasible else "Nearest": result.chosen, "Today": result.today}
    if result.naive and result.naive.terms != result.terms:
        cases |= {"No answer expected": result.naive.expected, "The same, answered": result.naive.got}
    rows = pd.DataFrame(
        [each.terms | each.metrics | each.totals | {"feasible": each.feasible} for each in cases.values()],
        pd.Index(cases),
        dtype=object,
    )
    return _without_zeros(rows, result).T.rename_axis("figure")


def _without_zeros(table: pd.DataFrame, result: PolicyResult) -> pd.DataFrame:
    always = {*result.terms, result.objective, "converged", *["feasible"] * bool(result.limits)}

    def counts(key: str) -> bool:
        return key in always or (key != "feasible" and bool((table[key].astype(float).abs() > _ROUNDING).any()))

    return table.loc[:, list(filter(counts, table.columns))]
