"""What `size` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ....environment.economics.accounts import Accounts
from ....environment.economics.limits import Limit
from ....environment.economics.metrics import METRICS
from ....environment.notices import Notice, caution
from ....environment.progress import Progress, is_stopping
from ....environment.scenario import Scenario
from ....strategies.optimizers import SearchResult
from ...engines.multi_state import left_out
from ..entry import UNFINISHED
from ..json_values import finite_or_none
from ..pooling.seeding import Pooling
from ..reliability.figures import Estimate, figures_of
from ..simulation.study import RunResult, simulate
from .bound import BOUNDED, CostBound, NoBoundError, cost_bound
from .front import DesignFront
from .other_dispatch import OtherDispatch, cheaper_with_foresight, without_foresight
from .stages import AtOnce, Stage, stages_of
from .weighted_sum import WEIGHTED_SUM


@dataclass(frozen=True, eq=False)
class SizeResult:
    """The best design that `size` found, and its simulation.

    Attributes:
        run: The simulation of that design, with its costs and its business case.
        sizes: By microgrid, such as `{"north": {"pv_kw": 120.0}}`.
        optimizer: Its name.
        search: How the search went.
        limits: Those that were asked for.
        seed: It repeats the search.
        risk: What counted of the objective over the drawn years.
        bound: An annual cost that no design can beat, if one was asked for.
    """

    run: RunResult
    sizes: dict[str, dict[str, float]]
    objective: str
    """The first, if there are several; `weighted_sum` if they have weights."""
    optimizer: str
    search: SearchResult
    search_seconds: float
    """Without reading, compiling and the closing simulation."""
    on_bounds: dict[str, str]
    """The sizes that a bound decides, such as `{"north.pv_kw": "max"}`."""
    broken_limits: dict[str, float]
    """The limits that the design does not meet, with its values."""
    limits: Sequence[Limit] = ()
    seed: int = 0
    front: DesignFront | None = None
    """With several objectives. The design above is then its best compromise."""
    years: pd.DataFrame | None = None
    """The design's metrics in each drawn year, if it was chosen for several."""
    risk: str = "mean"
    bound: CostBound | None = None
    no_bound_reason: str | None = None
    """Why there is no bound, although one was asked for."""
    weighted_sum: pd.DataFrame | None = None
    """For each weighted objective: its `weight`, and the `best` and `worst` values that count as 0 and 1."""
    expected: Accounts | None = None
    """The design's books in the multi-state model, if it was chosen by that."""
    pooling: Pooling | None = None
    """For a community: whether it was sized as one pool, and how ties were broken."""
    unfinished: bool = False
    """The search was stopped before its end."""
    binding_years: Mapping[str, int] = field(default_factory=dict)
    """For each limit, the year of the project, from 1, that comes nearest to breaking it, where the years differ."""
    at_once: AtOnce | None = None
    """With `economics.stages` and one objective: the best design that builds all in year 0, and what staging saves."""

    def with_bound(self, progress: Progress | None = None) -> "SizeResult":
        """This result with a `bound`, or with the reason why there is none. On a front, the gap is its cheap end's."""
        try:
            objectives = self.front.objectives if self.front else [self.objective]
            if (metric := next((name for name in BOUNDED if name in objectives), None)) is None:
                raise NoBoundError("it bounds annual_cost, which is not an objective of this search")
            if self.unfinished or is_stopping():
                raise NoBoundError("the search was stopped")
            if self.years is not None:
                raise NoBoundError("it is for the given year, and this design was chosen for others")
            if self.expected is not None:
                raise NoBoundError("it is for the given year, and this design was chosen by the multi-state model")
            if not self.feasible:
                raise NoBoundError("no design found meets the limits, so there is no gap to measure")
            cheap_end = self.front.scenario(self.front.best_in(metric)) if self.front else None
            run = simulate(cheap_end, seed=self.seed) if cheap_end else self.run
            return replace(self, bound=cost_bound(run, self.limits, progress, metric))
        except NoBoundError as error:
            return replace(self, no_bound_reason=str(error))

    @property
    def scenario(self) -> Scenario:
        """The scenario with the chosen sizes."""
        return self.run.scenario

    @property
    def line_sizes(self) -> dict[str, float]:
        """The kW of each line that has a cost or is searched. At 0 it is not worth building."""
        return self.scenario.line_sizes

    @property
    def stages(self) -> list[Stage]:
        """For year 0 and each later stage, the `year` and the `sizes` and `line_sizes` that stand from then on."""
        return stages_of(self.scenario)

    @property
    def accounts(self) -> Accounts:
        """The multi-state model's books if it chose the design, and else the simulation's."""
        return self.expected or self.run.accounts

    @property
    def feasible(self) -> bool:
        return not self.broken_limits

    @cached_property
    def without_foresight(self) -> OtherDispatch | None:
        """What the design achieves under `predictive`, if its batteries were planned with foresight."""
        return without_foresight(self.run, self.seed)

    @cached_property
    def with_optimal_dispatch(self) -> OtherDispatch | None:
        """A design that is over 1 % cheaper with `optimal` batteries, if a short search finds one."""
        plain = self.objective == "annual_cost" and self.front is None and self.years is None and self.expected is None
        return cheaper_with_foresight(self.run, self.limits, self.seed) if plain and not self.unfinished else None

    @property
    def notices(self) -> list[Notice]:
        cheaper = self.with_optimal_dispatch
        own = [cheaper.advice(self.run.total["annual_cost"])] if cheaper else [UNFINISHED] * self.unfinished
        if self.expected and (missing := list(left_out(self.scenario))):
            own.append(
                caution(
                    "search.multi-state",
                    f"The multi-state model, which chose this design, leaves out {'; '.join(missing)}.",
                )
            )
        return [*own, *(self.pooling.notices if self.pooling else ()), *self.run.notices]

    @property
    def convergence(self) -> pd.DataFrame:
        """The best objective after each batch, and whether that design met the limits."""
        evaluations, best, violation = self.search.history.T
        columns = {self.objective: self._sign * best, "feasible": violation == 0}
        return pd.DataFrame(columns, index=pd.Index(evaluations.astype(int), name="evaluations"))

    @property
    def unpolished_objective(self) -> float:
        """What the optimiser reached before the local polish."""
        return self._sign * self.search.unpolished_objective

    @property
    def start_objective(self) -> float:
        """Where the descent ended, from which the optimiser began. NaN if there was none."""
        return self._sign * self.search.start_objective

    @property
    def _sign(self) -> float:
        return -1.0 if self.weighted_sum is None and METRICS[self.objective].maximize else 1.0

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        search: dict[str, Any] = {
            "sizes": self.sizes,
            "line_sizes": self.line_sizes,
            "objective": self.objective,
            "optimizer": self.optimizer,
            "evaluations": self.search.evaluations,
            "search_seconds": self.search_seconds,
            "polish": {"evaluations": self.search.polish_evaluations, "before": self.unpolished_objective},
            "descent": {"evaluations": self.search.start_evaluations, "reached": self.start_objective},
            "on_bounds": self.on_bounds,
            "unfinished": self.unfinished,
            "feasible": self.feasible,
            "broken_limits": self.broken_limits,
            "binding_years": dict(self.binding_years),
        }
        if len(stages := self.stages) > 1:
            search["stages"] = [stage._asdict() for stage in stages]
        if self.at_once:
            search["at_once"] = self.at_once.to_dict()
        if self.pooling:
            search["pooling"] = self.pooling.to_dict()
        if self.without_foresight:
            search["without_foresight"] = self.without_foresight.to_dict()
        if self.years is not None:
            search["years"] = {
                "count": len(self.years),
                "risk": self.risk,
                "objective": self._sign * self.search.objective,
            }
        if self.expected:
            search["multi_state"] = Estimate.of(figures_of(self.expected), self.scenario.names).to_dict()
        if self.front:
            search |= {"front": self.front.to_list(), "compromise": self.front.compromise}
        if self.weighted_sum is not None:
            search[WEIGHTED_SUM] = {"value": self.search.objective, "objectives": self.weighted_sum.to_dict("index")}
        if self.bound:
            search |= {"lower_bound": self.bound.lower_bound, "bound": self.bound.to_dict(), "no_bound_reason": None}
        elif self.no_bound_reason:
            search |= {"lower_bound": None, "no_bound_reason": self.no_bound_reason}
        return self.run.to_dict() | {"notices": self.notices} | finite_or_none(search)
