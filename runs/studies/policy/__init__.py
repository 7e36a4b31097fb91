"""`policy`: the terms that a leader should set, if it foresees how the owners answer. It is a Stackelberg game."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....environment.economics.limits import Limit
from ....environment.economics.metrics import metric_in
from ....environment.errors import InputError
from ....environment.progress import Progress, is_stopping
from ....environment.scenario import Scenario
from ....environment.scenario.terms import with_terms
from ....strategies.games.leader import expected_trials
from ....strategies.optimizers.base import OptimizerFactory
from ...scenarios import ScenarioLike
from ..arguments import listed
from ..entry import UNFINISHED, begin, no_microgrids, study, with_notices
from ..simulation.study import simulate
from .choices import Choices
from .doubts import check_costs_to_recover, notices_of
from .followers import Play, selfish
from .pace import Pace
from .result import Naive, PolicyResult
from .trials import Aim, AnsweredTrials, Outcome, Trials

_SHARE_WITHOUT_ANSWER = 0.03
"""What a trial without the owners' game takes, beside one with it."""


@study("policy", can_stop=True)
def policy(
    scenario: ScenarioLike,
    choose: Mapping[str, Any] | None = None,
    *,
    objective: str = "social_cost",
    limits: str | Sequence[str] = (),
    optimizer: str | OptimizerFactory | None = None,
    evaluations: int | None = None,
    damping: float = 0.0,
    rounds: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> PolicyResult:
    """Find the terms that a DNO, an aggregator or a regulator should set, given how the owners then build and run.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        choose: For each dotted key, a range `(low, high)` or a list of values, such as names of rules. A list of just
            two numbers is a range too. Text is read as on the command line: `"0.1:0.5"` or `"a,b"`.
        objective: Any metric. Margins are made greatest, and costs least.
        limits: What the terms must keep, such as `"dno_margin>=0"` or `"flats.annual_cost<=9000"`.
        optimizer: Of the owners' searches, as in `game`.
        evaluations: The budget of a search over all sizes, as in `game`.
        damping: The share of the way to its best response that an owner does not go.
        rounds: The most rounds of best responses at each set of terms. Default: 30.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        progress: Called with the work done and the work in all. If it raises `Stop`, the result is the best so far.

    Returns:
        The terms, all that were tried, and who wins and loses against the scenario's own.

    Examples:
        >>> from tieline.runs import load_scenario, policy
        >>> two_days = load_scenario("four-microgrids", {"time.days": 2})
        >>> found = policy(two_days, {"market.fee": "0,0.02"}, objective="aggregator_margin", evaluations=200)
        >>> found.terms
        {'market.fee': 0.02}
    """
    scenario, seed = begin(scenario, seed)
    if not scenario.sites:
        raise no_microgrids(scenario, "answer the terms")
    choices = Choices.of(scenario, choose)
    aim = _aim(scenario, choices, objective, listed(limits))
    play = Play.checked(optimizer, evaluations, seed, damping, rounds)

    count = len(choices.combinations) * expected_trials(len(choices.ranges))
    pace = Pace(progress, 2 + count * (1 + _SHARE_WITHOUT_ANSWER))
    unanswered = Trials(scenario, choices, aim, play, lambda: pace.advance(_SHARE_WITHOUT_ANSWER))
    unanswered.search()
    trials = AnsweredTrials(scenario, choices, aim, play, pace.advance, pace.spend)
    naive = Naive(unanswered.best, trials.outcome(unanswered.best.terms))
    naive = None if is_stopping() else naive
    trials.search()
    chosen = trials.best
    if math.isnan(chosen.value):
        raise InputError(f"{scenario.name}: {objective} has no value under these terms. Choose another objective.")

    options = {"objective": objective, "limits": limits}
    result = PolicyResult(
        objective=objective,
        limits=tuple(aim.limits),
        run=simulate(_built(scenario, chosen, options), seed=seed),
        chosen=chosen,
        today=trials.today,
        naive=naive,
        notices=(*[UNFINISHED] * is_stopping(), *notices_of(trials)),
        evaluations=pace.evaluations,
        _choices=choices,
        _outcomes=tuple(trials.outcomes),
        _without_answer=tuple(unanswered.outcomes),
    )
    pace.finish()
    return result


def _aim(scenario: Scenario, choices: Choices, objective: str, limits: Sequence[str]) -> Aim:
    """It is checked against terms that may be chosen, since those may bring the DNO or its costs."""
    highest = with_terms(scenario, choices.terms_at(choices.combinations[-1], np.ones(len(choices.ranges))))
    if not isinstance(objective, str):
        raise InputError(f"objective: name one metric, not {objective!r}. Give any others as limits.")
    metric_in(scenario, objective)
    aim = Aim(objective, [Limit.parse(text, scenario) for text in limits])
    if any(each.metric == "dno_margin" and not each.at_most and each.bound <= 0 for each in aim.limits):
        check_costs_to_recover(highest)
    elif highest.spec.dno is None and "dno_margin" in (objective, *(each.metric for each in aim.limits)):
        raise InputError(
            f'{scenario.name}: dno_margin needs a DNO. Add [dno], with "wholesale_price" and "fixed_cost".'
        )
    return aim


def _built(scenario: Scenario, chosen: Outcome, options: Mapping[str, Any]) -> Scenario:
    """With the notices of these terms, under which other keys may count than under today's."""
    under_terms = with_notices(with_terms(scenario, chosen.terms), "policy", options)
    return selfish(under_terms).with_design(np.array([chosen.sizes[each.label] for each in under_terms.variables]))
