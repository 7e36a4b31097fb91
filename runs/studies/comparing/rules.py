"""`compare`: trading rules side by side."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np

from ....environment.errors import InputError
from ....environment.progress import Progress, part_of
from ....environment.scenario import Scenario
from ....strategies.games import Dynamics
from ....strategies.trading import RULES
from ....strategies.trading.rules import why_not
from ...scenarios import ScenarioLike, load_scenario
from ..arguments import listed
from ..entry import begin, no_microgrids, study
from ..game import Play, game, rivals_game
from ..game.effort import Effort
from ..sizing.design_space import DesignSpace
from ..sizing.study import size
from .congestion import Answer, CongestionComparison, compare_cures
from .market_figures import appraised_run
from .result import Comparison as Comparison
from .self_interest import SelfInterest, on_one_yardstick
from .yardstick import Planner

BASELINE = "grid-only"
_SEEDS = 5
_STARTS = 3
_NEVER_RANDOM = ("truthful", "markup", "best-response")
_OVER_SEEDS = ("saving", "efficiency", "traded_kwh", "price_paid", "price_received", "operator_surplus", "fairness")


@overload
def compare(scenario: ScenarioLike, *, congestion: Literal[True], **options: Any) -> CongestionComparison: ...
@overload
def compare(scenario: ScenarioLike, *, congestion: Literal[False] = False, **options: Any) -> Comparison: ...
@study("compare")
def compare(
    scenario: ScenarioLike,
    *,
    rules: Sequence[str] | None = None,
    resize: bool = False,
    optimizer: str | None = None,
    limits: Sequence[str] = (),
    evaluations: int | None = None,
    seed: int | None = None,
    seeds: int | None = None,
    progress: Progress | None = None,
    equilibrium: bool = False,
    starts: int | None = None,
    congestion: bool = False,
) -> Comparison | CongestionComparison:
    """Find who gains under each trading rule. Savings count against `grid-only`, which is always simulated.

    Each rule is also run with stores that serve their owners, and held against one first best.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        rules: Their names. Default: all that can run this scenario.
        resize: Size the network under each rule first.
        optimizer: With `resize` or `equilibrium`, as in `size`.
        limits: With `resize`, as in `size`.
        evaluations: With `resize` or `equilibrium`, as in `size`.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        seeds: Where chance changes a rule's result, it is run with so many seeds, from `seed` on, for the `intervals`.
            Default: 5 if a bidder may draw random numbers, and else 1. The other tables are those of the first seed.
        progress: Called with the work done and the work in all.
        equilibrium: Play the Nash game under each rule, so that the owners also choose what to build.
        starts: With `equilibrium`, as in `game`. Default: 3.
        congestion: Compare the DNO's cures for a full grid in place of the rules: curtailment, envelopes, prices and
            reinforcement. With `resize` or `equilibrium` the microgrids' sizes answer each cure.

    Returns:
        Tables by rule and by microgrid, and each rule's run. With `congestion`, the same by cure.

    Examples:
        >>> from tieline.runs import compare, load_scenario
        >>> two_days = load_scenario("harbour", {"time.days": 2})
        >>> list(compare(two_days, rules=["mid-market", "double-auction"]).runs)
        ['mid-market', 'double-auction']
    """
    scenario, seed = begin(scenario, seed)
    _check_options(scenario, resize, equilibrium, bool(optimizer or evaluations), bool(limits), starts)
    if congestion:
        if rules is not None or seeds is not None:
            raise InputError("--congestion compares cures under one rule and seed. Leave out the rules and seeds.")
        options: dict[str, Any] = {"optimizer": optimizer, "evaluations": evaluations, "seed": seed}

        def answer(variant: Scenario, share: Progress | None) -> Answer:
            if equilibrium:
                played = game(variant, starts=starts, progress=share, **options)
                doubt = "the owners did not settle, so the figures are those of their last state"
                return Answer(played.run, doubt * bool(played.unsettled))
            best = size(variant, limits=limits, progress=share, **options)
            return Answer(best.run, f"no design found keeps {' and '.join(best.broken_limits)}" * (not best.feasible))

        return compare_cures(scenario, seed, progress, answer if resize or equilibrium else None)
    names = list(dict.fromkeys(RULES if rules is None else listed(rules)))
    left_out = {name: why for name, rule in RULES.items() if rules is None and (why := why_not(rule, scenario))}
    names = [name for name in names if name not in left_out]
    if seeds is None:
        seeds = 1 if all(site.spec.bidder.name in _NEVER_RANDOM for site in scenario.sites) else _SEEDS
    if not isinstance(seeds, int | np.integer) or seeds < 1:
        raise InputError(f"seeds is how many seeds to run, 1 or more, not {seeds!r}.")
    if not scenario.sites:
        raise no_microgrids(scenario, "simulate")
    if not names:
        raise InputError('There is no rule to compare. Name some, such as "proportional,mid-market".')
    for name in names:
        RULES[name]
    variants = {name: load_scenario(scenario.with_rule(name)) for name in (BASELINE, *names)}
    planner = Planner(scenario, seed)
    parts = len(variants) + equilibrium
    first_best = planner.size(optimizer, evaluations, part_of(progress, 0, parts)) if equilibrium else None
    runs = {}
    sized = {}
    games = {}
    figures = {}
    samples = {}
    selfish = {}
    for number, (name, variant) in enumerate(variants.items(), equilibrium):
        share = part_of(progress, number, parts)
        if resize:
            sized[name] = size(
                variant, optimizer=optimizer, limits=limits, evaluations=evaluations, seed=seed, progress=share
            )
        if first_best:
            play = Play(optimizer, evaluations, seed, Dynamics(), (), starts or _STARTS)
            games[name] = rivals_game(variant, play, planner, first_best, Effort(share))
        if searched := sized.get(name) or games.get(name):
            variant = searched.run.scenario
            share = None
        run, figures[name] = appraised_run(variant, seed, part_of(share, 0, seeds))
        runs[name] = searched.run if searched else run
        if name in games:
            selfish[name] = SelfInterest.in_equilibrium(games[name], seed)
        else:
            selfish[name] = SelfInterest.in_operation(runs[name], planner, seed)
        one = Comparison(scenario, {name: runs[name]}, runs[BASELINE], {}, figures)
        if name != BASELINE and (found := _over_seeds(one, range(seed + 1, seed + seeds), share)):
            samples[name] = found
    chosen = {name: runs[name] for name in names}
    return Comparison(
        scenario, chosen, runs[BASELINE], sized, figures, samples, seeds, left_out, games, on_one_yardstick(selfish)
    )


def _check_options(
    scenario: Scenario, resize: bool, equilibrium: bool, searches: bool, limits: bool, starts: int | None
) -> None:
    if resize and equilibrium:
        raise InputError("--resize has one planner choose the sizes, and --equilibrium the owners. Use one of the two.")
    if equilibrium and limits:
        raise InputError("Owners who look after themselves keep no common limits. Leave those out, or use --resize.")
    if (searches or limits) and not (resize or equilibrium):
        raise InputError("The optimizer, limits and evaluations are for sizing. Add --resize, or leave them out.")
    if starts is not None and not equilibrium:
        raise InputError("The starts are those of the owners' game. Add --equilibrium, or leave them out.")
    if starts is not None and starts < 1:
        raise InputError(f"starts must be 1 or more, not {starts}.")
    if equilibrium and scenario.sites:
        DesignSpace(scenario)  # refuses a scenario with nothing to size


def _over_seeds(first: Comparison, others: range, progress: Progress | None) -> list[dict[str, float]]:
    """One rule's figures in each seed. There are none if the second seed changes nothing in any step."""
    [(name, run)] = first.runs.items()
    found = []
    for number, seed in enumerate(others, 1):
        again, figures = appraised_run(run.scenario, seed, part_of(progress, number, len(others) + 1), false_bids=False)
        if not found and np.array_equal(again.ledger.entries, run.ledger.entries):
            return []
        found.append(Comparison(first.scenario, {name: again}, first.baseline, {}, {name: figures}).rules.loc[name])
    return [{key: row[key] for key in _OVER_SEEDS} for row in ([first.rules.loc[name], *found] if found else ())]
