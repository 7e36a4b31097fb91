"""What the leader's choice rests on, said beside it."""

import math
from collections.abc import Iterator
from itertools import combinations

from ....environment.errors import InputError
from ....environment.notices import Notice, caution, remark, with_cure
from ....environment.progress import is_stopping
from ....environment.scenario import Scenario
from ....environment.scenario.terms import is_number, term_of
from ...engines.choice import designs_are_dear
from ..game import short_searches
from ..keys.honoured import fits
from ..sizing.design_space import searched_rows
from .result import limit_column
from .trials import AnsweredTrials, Outcome, Trials

_MAX_NAMES = 6
_PUBLIC_MONEY = (
    "*.grant* *.tax_credit *.payment_* *.bonus *.depreciation *.tax_rate market.tax market.premium market.scheme"
)
_ENERGY_PRICES = ("buy_price", "sell_price")


def check_costs_to_recover(scenario: Scenario) -> None:
    dno = scenario.spec.dno
    cure = 'with "fixed_cost" for its yearly costs and "wholesale_price" for its energy'
    if dno is None:
        raise InputError(f"{scenario.name}: there is no DNO, so there are no costs to recover. Add [dno], {cure}.")
    has_assets = any(each.costs for each in dno.tables.values())
    if not (dno.fixed_cost or has_assets or dno.compensation or dno.wholesale_price):
        raise InputError(f"{scenario.name}: the DNO has no costs to recover. Give them under [dno], {cure}.")


def why_no_margin_moves(scenario: Scenario, key: str) -> str:
    """A sentence with a space before it, or nothing."""
    dno = scenario.spec.dno
    passes_through = dno and dno.wholesale_price is None and any(name in key for name in _ENERGY_PRICES)
    return ' With no "dno.wholesale_price", energy passes through at the members\' prices. Add one.' * bool(
        passes_through
    )


def bounds_notice(on_bounds: dict[str, str]) -> Iterator[Notice]:
    if on_bounds:
        held = [f"{label} ({side})" for label, side in on_bounds.items()]
        named = ", ".join(held[:_MAX_NAMES]) + f" and {len(held) - _MAX_NAMES} more" * (len(held) > _MAX_NAMES)
        yield caution(
            "search.on-bounds", f"A bound decides these sizes, and a wider one may change the result: {named}."
        )


def budget_notice(scenario: Scenario, evaluations: int | None) -> Iterator[Notice]:
    if evaluations:
        yield from short_searches(evaluations, len(searched_rows(scenario)), designs_are_dear(scenario))


def notices_of(trials: AnsweredTrials) -> Iterator[Notice]:
    scenario = trials.scenario
    if not is_stopping():
        yield from _unsettled(trials)
        yield from _of_each_key(trials)
    yield from bounds_notice(trials.best.on_bounds)
    yield from budget_notice(scenario, trials.play.evaluations)
    if trials.start_may_count:
        yield caution(
            "policy.several-equilibria",
            "Stores plan around their neighbours' sizes, so the owners may have several equilibria. Each trial has the "
            "one that is reached from the nearest terms tried before it. `game --starts 4` looks for others.",
        )
    searched = [scenario.variables[row] for row in searched_rows(scenario)]
    if not searched:
        yield caution(
            "policy.nothing-to-size",
            'No asset has "max_kw" or "max_kwh", so the owners answer only in how they run what they have.',
        )
    if any(each.of_line for each in searched):
        yield remark(
            "game.lines",
            "Each end of a line proposes its size, and the smaller proposal is built. Both start from the largest, "
            "since no end can build a line alone.",
            key="tie_lines",
        )


def _unsettled(trials: Trials) -> Iterator[Notice]:
    best = trials.best
    cures = "Try --damping 0.5, or more --rounds.", "Try a damping of 0.5, or more rounds."
    unsettled = [each for each in trials.outcomes if not each.converged]
    if not best.converged:
        owner = max(best.regret, key=best.regret.__getitem__)
        which = "any terms tried" if len(unsettled) == len(trials.outcomes) else "any terms that keep the limits"
        words = (
            f"The owners did not settle at {which}, so these figures are their last state and no equilibrium: "
            f"{owner} could still gain {best.regret[owner]:,.2f} a year."
        )
        yield caution("policy.unsettled", with_cure(words, *cures))
    elif unsettled:
        better = sum(trials.verdict(each).rank < trials.verdict(best).rank for each in unsettled)
        words = f"The owners did not settle at {len(unsettled)} of the {len(trials.outcomes)} terms tried."
        words += f" Those were passed over, though {better} looked better." if better else " None looked better."
        yield caution("policy.unsettled", with_cure(words, *cures))
    if not trials.today.converged and trials.today is not best:
        words = "The owners did not settle at today's terms, so who wins and loses is rough."
        yield caution("policy.today-unsettled", with_cure(words, *cures))


def _of_each_key(trials: Trials) -> Iterator[Notice]:
    best = trials.best
    choices = trials.choices
    for key in choices.keys:
        value = best.terms[key]
        if fits(key, _PUBLIC_MONEY):
            words = (
                f"{key} moves money to or from the state, which no metric counts: to the objective, a subsidy is free. "
                "Bound it by its range, or by a limit."
            )
            yield caution("policy.public-money", words, key)
        pairs = [pair for pair in combinations(trials.outcomes, 2) if _differ_only_in(key, *pair)]
        if pairs and all(
            _are_alike(one.costs, other.costs) and _are_alike(one.metrics, other.metrics) for one, other in pairs
        ):
            yield caution("policy.no-effect", f"{key} changed nothing in any trial, so its value says nothing.", key)
            continue
        for limit in best.limits:
            stays = all(math.isclose(one.limits[limit], other.limits[limit], abs_tol=1e-6) for one, other in pairs)
            if pairs and stays and str(limit) in best.broken_limits:
                why = why_no_margin_moves(trials.scenario, key) * (limit.metric == "dno_margin")
                yield caution("policy.no-effect", f"{key} does not move {limit_column(limit)}.{why}", key)
        if key not in choices.ranges:
            continue
        ends = {choices.ranges[key].low: "low", choices.ranges[key].high: "high"}
        if value in ends and value != 0 and value != choices.today[key]:
            words = f"{key} is at the {ends[value]} end of its range, and a wider range may hold better terms."
            yield caution("policy.on-bounds", words, key)
        stated = term_of(trials.scenario, key, value)
        if stated is not None and not is_number(stated):
            words = f"{key} varies over time in the scenario. The number that is chosen takes the place of all of it."
            yield caution("policy.flat", words, key)


def _differ_only_in(key: str, one: Outcome, other: Outcome) -> bool:
    return one.terms | {key: None} == other.terms | {key: None}


def _are_alike(one: dict[str, float], other: dict[str, float]) -> bool:
    return all(math.isclose(value, other[name], rel_tol=1e-9, abs_tol=1e-9) for name, value in one.items())
