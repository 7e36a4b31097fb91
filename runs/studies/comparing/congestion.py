"""`compare --congestion`: should the DNO curtail, give envelopes, set prices, or reinforce?

Each cure is one run of the same scenario. The first three have the grid that stands. `reinforce` adds what costs all
least, and curtails the rest. `reinforce-fully` adds the least with which no more is cut than on the largest grid that
is allowed. All are held against a run on the grid that stands in which no limit is kept, so the difference is what the
congestion costs.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....environment.errors import InputError
from ....environment.notices import Notice, caution, remark
from ....environment.progress import Progress, part_of
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import Variable
from ..json_values import finite_or_none
from ..simulation.study import RunResult, simulate
from ..sizing.reinforcement import cheapest_grid, least_grid_without_cuts

MEANS = ("curtail", "envelopes", "prices")
REINFORCEMENTS = {"reinforce": cheapest_grid, "reinforce-fully": least_grid_without_cuts}


class Answer(NamedTuple):
    """What the microgrids build and do on a given grid."""

    run: RunResult
    doubt: str = ""
    """Why it is not what was sought, to follow "Under prices, "."""


Answering = Callable[[Scenario, Progress | None], Answer]


@dataclass(frozen=True, eq=False, repr=False)
class CongestionComparison:
    """The cures for a full grid, side by side.

    Attributes:
        scenario: What was compared.
        runs: The simulation under each cure.
        baseline: The simulation on the grid that stands, with no limit kept.
    """

    scenario: Scenario
    runs: dict[str, RunResult]
    baseline: RunResult
    _notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return f"<CongestionComparison of {self.scenario.name}: {self.best} is cheapest>"

    @cached_property
    def cures(self) -> pd.DataFrame:
        """A row for each cure. Money is per year, and energy and hours are over the horizon.

        `added_cost` is the `social_cost` beyond that of the baseline. It is what `members_pay`, and `dno_pays` and
        `aggregator_pays` in lower margins, added up; under tax the two margins count after the members' tax.
        """
        rows = {name: self._row(run) for name, run in self.runs.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("cure")

    @cached_property
    def microgrids(self) -> pd.DataFrame:
        """What each microgrid pays in a year beyond the baseline, with a column for each cure."""
        before = self.baseline.microgrids["annual_cost"]
        return pd.DataFrame({name: run.microgrids["annual_cost"] - before for name, run in self.runs.items()})

    @property
    def best(self) -> str:
        """The cure with the least cost to all. Of those that tie, the first."""
        costs = self.cures["social_cost"]
        return str(costs.index[costs <= costs.min() + 1e-9 * abs(costs.min())][0])

    @property
    def notices(self) -> list[Notice]:
        of_runs = (notice for run in self.runs.values() for notice in run.notices if notice.family == "dno")
        feeder = self.baseline.feeder
        of_feeder = (each for each in feeder.notices if each.code != "feeder.unsolved") if feeder else ()
        return [*self.scenario.notices, *self._notices, *dict.fromkeys(of_runs), *of_feeder]

    def _row(self, run: RunResult) -> dict[str, float]:
        assert run.dno is not None
        dno = run.dno.total

        def more(metric: str) -> float:
            amount = run.total[metric] - self.baseline.total[metric]
            return amount if abs(amount) > 1e-9 * abs(run.total["social_cost"]) else 0.0

        return {
            "social_cost": run.total["social_cost"],
            "added_cost": more("social_cost"),
            "members_pay": more("annual_cost"),
            "dno_pays": 0.0 - more("dno_margin"),
            "aggregator_pays": 0.0 - more("aggregator_margin"),
            "added_kw": sum(each.size.given - each.size.existing for each in _of_dno(run.scenario)),
            "curtailed_kwh": dno["curtailed_kwh"],
            "unserved_kwh": dno["unserved_kwh"],
            "broken_hours": hours_broken(run),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        cures: dict[Any, Any] = self.cures.to_dict("index")
        for name, run in self.runs.items():
            cures[name] |= {"line_sizes": run.scenario.line_sizes, "microgrids": self.microgrids[name].to_dict()}
        baseline = {"social_cost": self.baseline.total["social_cost"], "broken_hours": hours_broken(self.baseline)}
        found = finite_or_none({"congestion": cures, "best": self.best, "baseline": baseline})
        return found | {"currency": self.scenario.spec.economics.currency, "notices": self.notices}


def hours_broken(run: RunResult) -> float:
    """Of the substation's limits or of the feeder's, whichever are more."""
    assert run.dno is not None
    return max(run.dno.total["overload_hours"], run.feeder.hours_broken() if run.feeder else 0.0)


def compare_cures(
    scenario: Scenario, seed: int, progress: Progress | None, answer: Answering | None = None
) -> CongestionComparison:
    """Without an `answer` the microgrids keep their stated sizes."""
    if scenario.spec.dno is None or not _under(scenario, "curtail").spec.congestion:
        raise InputError(
            f"{scenario.name}: the grid has no limits to keep. Add [dno] with an export_limit_kw, an import_limit_kw "
            'or a substation; or add [dno] and a [feeder], and give the microgrids each a "bus".'
        )

    def answered(variant: Scenario, part: int) -> Answer:
        share = part_of(progress, part, parts)
        return answer(variant, share) if answer else Answer(simulate(variant, seed=seed, progress=share))

    can_build = any(each.searched for each in _of_dno(scenario))
    parts = 1 + len(MEANS) + 2 * len(REINFORCEMENTS) * can_build
    standing = replace(_as_it_stands(scenario), grid_is_fixed=True)
    baseline = answered(_under(standing, "report"), 0)
    answers = {name: answered(_under(standing, name), part) for part, name in enumerate(MEANS, 1)}
    for number, (name, search) in enumerate(REINFORCEMENTS.items() if can_build else ()):
        part = 1 + len(MEANS) + 2 * number
        # The grid is chosen for what owners would build if it held nothing back.
        grid = search(_under(baseline.run.scenario, "curtail"), seed, part_of(progress, part, parts))
        answers[name] = answered(replace(grid, grid_is_fixed=True), part + 1)
    runs = {name: each.run for name, each in answers.items()}
    doubts = (
        caution("compare.unsettled", f"Under {name}, {each.doubt}.")
        for name, each in (answers | {"no limit": baseline}).items()
        if each.doubt
    )
    return CongestionComparison(scenario, runs, baseline.run, (*doubts, *_notices(scenario, runs, answer is not None)))


def _of_dno(scenario: Scenario) -> list[Variable]:
    return [variable for variable in scenario.variables if variable.of_dno]


def _under(scenario: Scenario, congestion: str) -> Scenario:
    return scenario.with_settings({"dno.congestion": congestion})


def _as_it_stands(scenario: Scenario) -> Scenario:
    """With the least that the DNO may build."""
    least = [each.size.minimum if each.of_dno and each.searched else each.size.given for each in scenario.variables]
    return scenario.with_design(np.array(least, dtype=float))


def _notices(scenario: Scenario, runs: Mapping[str, RunResult], resized: bool) -> Iterator[Notice]:
    if "reinforce" not in runs:
        yield caution(
            "compare.no-reinforcement",
            "Reinforcement is left out, as the DNO has nothing to build. Give dno.substation or dno.branches a "
            '"max_kw" and "costs".',
            key="dno",
        )
    elif resized:
        yield remark(
            "compare.reinforced-for",
            "The reinforcement is chosen for what the microgrids would build if no limit were kept. They then choose "
            "their sizes anew.",
        )
    stores = (site for site in scenario.sites if site.flexible or any(each.size for each in site.batteries))
    if not (resized or any(stores)):
        yield remark(
            "compare.nothing-answers",
            "No microgrid has a battery, a car or a heat store, so envelopes and prices only change who pays.",
        )
