"""What `policy` ends with: the terms, what they come to, and for whom."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....environment.economics.limits import Limit
from ....environment.economics.members import by_member
from ....environment.notices import Notice
from ..json_values import finite_or_none
from ..simulation.study import RunResult
from .choices import Choices
from .trials import Outcome


class Naive(NamedTuple):
    """The terms of a leader who takes the sizes to stay as the scenario states them."""

    expected: Outcome
    """With those sizes."""
    got: Outcome
    """After the owners' answer."""

    @property
    def terms(self) -> dict[str, Any]:
        return self.got.terms


@dataclass(frozen=True, eq=False, repr=False)
class PolicyResult:
    """What `policy` found. Begin with `terms`, `owners` and `tried`.

    Attributes:
        objective: The metric that the leader sought.
        limits: What the terms had to keep.
        run: The simulation of the chosen terms, with what the owners then build.
        chosen: What the chosen terms come to: their `terms`, the objective's `value`, `metrics`, `sizes` and `costs`.
        today: The same for the scenario's own terms, also after the owners' answer.
        naive: What a leader who expects no answer would have chosen: its `terms`, what it `expected`, and what it
            `got`. It is `None` if the search was stopped before that.
        notices: What was assumed, and what the figures rest on.
        evaluations: The designs that the owners tried, in all their games.
        unfinished: The search was stopped before its end.
    """

    objective: str
    limits: tuple[Limit, ...]
    run: RunResult
    chosen: Outcome
    today: Outcome
    naive: Naive | None
    notices: tuple[Notice, ...]
    evaluations: int
    _choices: Choices
    _outcomes: tuple[Outcome, ...]
    _without_answer: tuple[Outcome, ...]
    unfinished: bool = False

    def __repr__(self) -> str:
        return f"<PolicyResult of {self.run.scenario.name}: {self.terms}>"

    @property
    def terms(self) -> dict[str, Any]:
        """The value of each chosen key. If no terms keep the limits, these come nearest."""
        return self.chosen.terms

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The low and high end of each key that had a range."""
        return {key: (each.low, each.high) for key, each in self._choices.ranges.items()}

    @property
    def feasible(self) -> bool:
        """Whether the terms keep all limits."""
        return self.chosen.feasible

    @property
    def broken_limits(self) -> dict[str, float]:
        """Each limit that the terms break, with the value that they reach."""
        return self.chosen.broken_limits

    @property
    def converged(self) -> bool:
        """Whether the owners settle in an equilibrium at these terms."""
        return self.chosen.converged

    @property
    def regret(self) -> dict[str, float]:
        """What each microgrid could still gain in a year by building or running otherwise."""
        return self.chosen.regret

    @property
    def sizes(self) -> dict[str, dict[str, float]]:
        """What stands after the owners' answer, by microgrid."""
        return self.run.scenario.sizes

    @cached_property
    def tried(self) -> pd.DataFrame:
        """A row for each set of terms, in the order of their trials.

        It has each key under its own name, the objective and other metrics, the sizes added up, whether the terms are
        `feasible`, whether the owners `converged`, and their greatest `relative_regret`.
        """
        return _table(self._outcomes)

    @cached_property
    def tried_without_answer(self) -> pd.DataFrame:
        """The same, as the `naive` leader expects it."""
        return _table(self._without_answer).drop(columns=["converged", "relative_regret"], errors="ignore")

    @cached_property
    def owners(self) -> pd.DataFrame:
        """Who wins and loses: each member's `cost_today`, its `cost_then`, and its `saving`, per year.

        `cost_change` is a share of today's cost. What members own together counts for them, by their shares.
        """
        scenario = self.run.scenario
        before = by_member(scenario, self.today.costs)
        after = by_member(scenario, self.chosen.costs)
        table = pd.DataFrame({"cost_today": before, "cost_then": after}).rename_axis("member")
        today = table["cost_today"]
        saving = (today - table["cost_then"]).mask(np.isclose(today, table["cost_then"], rtol=1e-9, atol=1e-9), 0.0)
        return table.assign(saving=saving, cost_change=0.0 - saving / today.where(today > 0))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the keys of `run` for the chosen terms, and those of the leader."""
        naive = self.naive and {
            "terms": self.naive.terms,
            "expected": self.naive.expected.to_dict(),
            "got": self.naive.got.to_dict(),
        }
        found = {
            "terms": self.terms,
            "objective": self.objective,
            "value": self.chosen.value,
            "limits": [str(limit) for limit in self.limits],
            "feasible": self.feasible,
            "broken_limits": self.broken_limits,
            "converged": self.converged,
            "regret": self.regret,
            "sizes": self.sizes,
            "line_sizes": self.run.scenario.line_sizes,
            "on_bounds": self.chosen.on_bounds,
            "owners": self.owners.to_dict("index"),
            "today": self.today.to_dict(),
            "naive": naive,
            "tried": self.tried.to_dict("records"),
            "evaluations": self.evaluations,
            "unfinished": self.unfinished,
        }
        run = self.run.to_dict()
        return run | finite_or_none(found) | {"notices": [*run["notices"], *self.notices]}


def _table(outcomes: tuple[Outcome, ...]) -> pd.DataFrame:
    rows = [
        each.terms
        | each.metrics
        | {
            limit_column(limit): value
            for limit, value in each.limits.items()
            if limit_column(limit) not in each.metrics
        }
        | each.totals
        | {"feasible": each.feasible, "converged": each.converged, "relative_regret": each.relative_regret}
        for each in outcomes
    ]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="trial"))


def limit_column(limit: Limit) -> str:
    """The column of `tried` that has the limit's metric."""
    return f"{limit.microgrid}.{limit.metric}" if limit.microgrid else limit.metric
