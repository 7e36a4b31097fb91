"""The leader's trials: what each set of terms comes to, with the owners' answer or without it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....environment.arrays import Floats
from ....environment.economics.accounts import Accounts
from ....environment.economics.limits import Limit
from ....environment.economics.metrics import METRICS
from ....environment.progress import is_stopping
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import totals_by_kind
from ....environment.scenario.terms import Terms, with_terms
from ....strategies.games.leader import Verdict, search_terms
from ...engines import evaluator_for
from .choices import Choices
from .followers import Followers, Play, selfish

BOOKS = ("social_cost", "annual_cost", "dno_margin", "aggregator_margin")
"""The metrics that every trial keeps."""
_FOR_THE_MEMBERS = 2e-3
"""Terms that cost the members a tenth more must be better by a tenth of this share. Less is the game's noise."""
_FOR_TODAY = 1e-8
"""Likewise for terms that are a whole range further from today's."""


class Aim(NamedTuple):
    """What the leader seeks."""

    objective: str
    limits: Sequence[Limit]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one set of terms comes to. Amounts of money are per year.

    Attributes:
        terms: The value of each chosen key.
        value: That of the objective.
        limits: For each limit, the value that is nearest to breaking it.
        metrics: The objective, `social_cost`, `annual_cost` and the two margins.
        costs: Each microgrid's annual cost.
        sizes: Each size, by a label such as `north.pv_kw`.
        totals: The sizes added up, by a key such as `pv_kw`.
        converged: Whether the owners settled in an equilibrium.
        regret: What each could still gain by building or running otherwise.
        relative_regret: The greatest of those, as a share of that owner's cost.
        on_bounds: The sizes that a bound decides.
    """

    terms: dict[str, Any]
    value: float
    limits: dict[Limit, float]
    metrics: dict[str, float]
    costs: dict[str, float]
    sizes: dict[str, float]
    totals: dict[str, float]
    converged: bool
    regret: dict[str, float]
    relative_regret: float
    on_bounds: dict[str, str]

    @property
    def slack(self) -> Floats:
        """For each limit, the room that is left, relative to its bound. A metric with no value breaks none."""
        room = [(each.bound - value) * (1 if each.at_most else -1) for each, value in self.limits.items()]
        return np.nan_to_num(np.array(room) / [abs(each.bound) or 1.0 for each in self.limits]).round(9)

    @property
    def broken_limits(self) -> dict[str, float]:
        rows = zip(self.limits.items(), self.slack, strict=True)
        return {str(limit): value for (limit, value), slack in rows if slack < 0}

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    def to_dict(self) -> dict[str, Any]:
        state = {"value": self.value, "feasible": self.feasible, "converged": self.converged}
        return {"terms": self.terms} | state | self.metrics | self.totals


class _Stopped(Exception):
    pass


class Trials:
    """Tries terms once each, and ranks them. Here the sizes stay as the scenario states them.

    `tried` is called after each trial.
    """

    def __init__(self, scenario: Scenario, choices: Choices, aim: Aim, play: Play, tried: Callable[[], None]) -> None:
        self.scenario = scenario
        self.choices = choices
        self.aim = aim
        self.play = play
        self._tried = tried
        self.outcomes: list[Outcome] = []
        """Of the terms that the leader may choose, in the order of their trials."""
        self.today = self._outcome(scenario, choices.today)
        if choices.allow(choices.today):
            self.outcomes.append(self.today)
        tried()

    def search(self) -> None:
        """Over the ranges, for each combination of the other values."""
        choices = self.choices
        with suppress(_Stopped):
            for combination in choices.combinations:
                known = [each.terms for each in self.outcomes if each.terms | combination == each.terms]
                search_terms(
                    lambda point, fixed=combination: self.verdict(
                        self._unless_stopping(choices.terms_at(fixed, point))
                    ),
                    len(choices.ranges),
                    [choices.point_of(terms) for terms in known],
                )

    def outcome(self, terms: Terms) -> Outcome:
        """A trial that was cut short proves nothing, and is kept only if there is no other."""
        found = next((each for each in self.outcomes if each.terms == terms), None)
        if found is None:
            found = self._outcome(with_terms(self.scenario, terms), terms)
            if not (is_stopping() and self.outcomes):
                self.outcomes.append(found)
            self._tried()
        return found

    def verdict(self, outcome: Outcome) -> Verdict:
        """Of terms that do equally well, the cheapest for the members win, and then the nearest to today's."""
        today = self.today
        loss = -outcome.value if METRICS[self.aim.objective].maximize else outcome.value
        dearer = outcome.metrics["annual_cost"] / (sum(map(abs, today.costs.values())) or 1.0)
        tie = _FOR_THE_MEMBERS * dearer + _FOR_TODAY * self.choices.distance(outcome.terms, today.terms)
        scale = abs(np.nan_to_num(today.value)) or _FOR_THE_MEMBERS
        return Verdict(math.inf if math.isnan(loss) else loss + scale * tie, outcome.slack)

    @property
    def best(self) -> Outcome:
        """Among those that keep the limits, any at which the owners settle comes before all at which they do not."""
        return min(self.outcomes, key=lambda each: (not each.feasible, not each.converged, self.verdict(each).rank))

    def _unless_stopping(self, terms: Terms) -> Outcome:
        if is_stopping() and self.outcomes:
            raise _Stopped
        return self.outcome(terms)

    def _outcome(self, scenario: Scenario, terms: Terms) -> Outcome:
        accounts = evaluator_for(selfish(scenario), self.play.seed)(scenario.design[:, None])
        return self._of_accounts(accounts, terms, converged=True, regret={}, relative_regret=0.0, on_bounds={})

    def _of_accounts(self, accounts: Accounts, terms: Terms, **of_the_game: Any) -> Outcome:
        scenario = accounts.scenario
        design = accounts.sizes[:, 0]
        metrics = {name: float(METRICS[name].total(accounts)[0]) for name in (self.aim.objective, *BOOKS)}
        return Outcome(
            terms=dict(terms),
            value=metrics[self.aim.objective],
            limits={limit: float(limit.worst(accounts)[0]) for limit in self.aim.limits},
            metrics=metrics,
            costs=dict(zip(scenario.names, accounts.annual_cost[:, 0].tolist(), strict=True)),
            sizes=dict(zip((each.label for each in scenario.variables), design.tolist(), strict=True)),
            totals=totals_by_kind(scenario.variables, design),
            **of_the_game,
        )


class AnsweredTrials(Trials):
    """The owners answer with their Nash game, which starts from the equilibrium of the nearest terms tried.

    `spent` is told the size of each batch of designs.
    """

    def __init__(
        self,
        scenario: Scenario,
        choices: Choices,
        aim: Aim,
        play: Play,
        tried: Callable[[], None],
        spent: Callable[[int], None],
    ) -> None:
        self._spent = spent
        self._played: list[Outcome] = []
        self.start_may_count = False
        """Whether owners fit their schedules to each other's sizes, which can leave a range of equilibria."""
        super().__init__(scenario, choices, aim, play, tried)

    def _outcome(self, scenario: Scenario, terms: Terms) -> Outcome:
        nearest = min(self._played, key=lambda each: self.choices.distance(each.terms, terms), default=None)
        owners = Followers(scenario, self.play, self._spent)
        found, _ = owners.with_dispatch_regret(owners.settle(nearest.sizes if nearest else {}))
        outcome = self._of_accounts(
            owners.accounts(owners.design(found.point)),
            terms,
            converged=found.converged,
            regret=dict(zip(scenario.names, found.regret.tolist(), strict=True)),
            relative_regret=float(found.relative_regret.max()),
            on_bounds=owners.designs.on_bounds(found.point) if owners.designs else {},
        )
        self._played.append(outcome)
        self.start_may_count |= bool(owners.designs and owners.game.holding and len(scenario.sites) > 1)
        return outcome
