"""The answer of `site`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ....environment.feeder.model import Feeder
from ....environment.notices import Notice, caution, remark
from ....environment.scenario import Scenario
from ....strategies.optimizers import Front
from ..json_values import finite_or_none
from .days import whole_days
from .problem import SitingProblem
from .sited_design import SitedDesign


@dataclass(frozen=True, eq=False, repr=False)
class SiteResult:
    """What `site` found: the `front` of designs, and the best compromise among them as `design`.

    Attributes:
        optimizer: Its name.
        search_seconds: How long the search took.
    """

    _problem: SitingProblem
    _front: Front
    optimizer: str
    search_seconds: float
    unfinished: bool = False
    """The search was stopped before its end."""

    def __repr__(self) -> str:
        return f"<SiteResult of {self.scenario.name}: {len(self._front.points)} designs on the front>"

    @property
    def scenario(self) -> Scenario:
        return self._problem.inputs.scenario

    @property
    def feeder(self) -> Feeder:
        return self._problem.inputs.feeder

    @property
    def objectives(self) -> list[str]:
        return list(self._problem.labels)

    @property
    def evaluations(self) -> int:
        return self._front.evaluations

    @property
    def feasible(self) -> bool:
        """Whether the front keeps the limits on the days of the search. If not, it is of the nearest designs."""
        return self._front.violation == 0

    @cached_property
    def design(self) -> dict[str, dict[str, Any]]:
        """The best compromise: for each plant and battery its `kind`, `bus`, `modules`, and `kw` or `kwh`."""
        return self._problem.inputs.candidates.describe(self._point)

    @property
    def on_bounds(self) -> dict[str, str]:
        """The sizes that a bound decides, such as `{"solar": "max"}`."""
        return self._problem.inputs.candidates.on_bounds(self._point)

    @cached_property
    def chosen(self) -> SitedDesign:
        """The best compromise on the days of the search."""
        return SitedDesign(self._problem, self._problem.inputs.candidates.designs(self._point[None]))

    @cached_property
    def base(self) -> SitedDesign:
        """The same days with nothing built."""
        return SitedDesign(self._problem, self._problem.nothing)

    @cached_property
    def every_day(self) -> SitedDesign:
        """The best compromise on every whole day of the data, which tests the choice of days."""
        inputs = self._problem.inputs
        return SitedDesign(
            SitingProblem(inputs, whole_days(inputs.timeline)), inputs.candidates.designs(self._point[None])
        )

    @property
    def days(self) -> dict[str, float]:
        """The days of the search, and the share of all days that each stands for."""
        steps, weights = self._problem.days
        starts = self._problem.operation.times[:: steps.shape[1]]
        return {f"{start:%Y-%m-%d}": weight for start, weight in zip(starts, weights.tolist(), strict=True)}

    @cached_property
    def front(self) -> pd.DataFrame:
        """A row for each design: `NAME.bus`, `NAME.modules`, `NAME.kw` or `NAME.kwh`, objectives and `chosen`."""
        rows = [
            {f"{name}.{key}": v for name, built in row["design"].items() for key, v in built.items() if key != "kind"}
            | row["objectives"]
            | {"chosen": number == self._front.compromise}
            for number, row in enumerate(self._rows)
        ]
        return pd.DataFrame(rows, dtype=object).astype(dict.fromkeys(self.objectives, float) | {"chosen": bool})

    @cached_property
    def notices(self) -> list[Notice]:
        """What the siting assumed or found, beyond the scenario's own notices."""
        inputs = self._problem.inputs
        operation = self._problem.operation
        notices = [*inputs.connections.notices()]
        for candidate, output in zip(inputs.candidates.all, operation.output, strict=True):
            if candidate.spec.costs is None and candidate.kind not in self.scenario.spec.costs.model_fields_set:
                notices.append(
                    caution(
                        "site.assumed-cost",
                        f"Not in the scenario, so assumed: costs.{candidate.kind} = {candidate.costs.capital:g}.",
                        key="costs",
                    )
                )
            if candidate.kind == "battery" and not output.any():
                notices.append(
                    remark(
                        "site.idle-battery",
                        f"The battery {candidate.name} is idle, as the price is the same all day. Give grid.buy_price "
                        "by hour, or give the battery charge_hours and discharge_hours.",
                    )
                )
        if "discount_rate" not in self.scenario.spec.economics.model_fields_set:
            rate = self.scenario.spec.economics.discount_rate
            notices.append(
                caution(
                    "site.assumed-rate",
                    f"Not in the scenario, so assumed: economics.discount_rate = {rate:g}.",
                    key="economics.discount_rate",
                )
            )
        if self.feasible and self.every_day.broken_steps:
            hours = self.every_day.broken_steps * inputs.timeline.step_hours
            hourly = self.every_day.hourly
            worst = (hourly["voltage_excess_pu"] + hourly["overload"]).fillna(float("inf")).idxmax()
            notices.append(
                caution(
                    "site.other-day",
                    "The design keeps the limits on the days of the search, "
                    f"but breaks one for {hours:,g} hours of the "
                    f"other days, most on {worst:%Y-%m-%d}. Name that day in siting.days to have it kept too.",
                    key="siting.days",
                )
            )
        return list(dict.fromkeys(notices))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return finite_or_none(
            {
                "design": self.design,
                "objectives": self._rows[self._front.compromise]["objectives"],
                "total": self.chosen.total,
                "base": self.base.total,
                "every_day": self.every_day.total,
                "feasible": self.feasible,
                "on_bounds": self.on_bounds,
                "days": self.days,
                "optimizer": self.optimizer,
                "evaluations": self.evaluations,
                "search_seconds": self.search_seconds,
                "unfinished": self.unfinished,
                "front": self._rows,
                "notices": [*self.scenario.notices, *self.notices],
            }
        )

    @property
    def _point(self) -> Any:
        return self._front.points[self._front.compromise]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        describe = self._problem.inputs.candidates.describe
        return [
            {"design": describe(point), "objectives": dict(zip(self.objectives, (0.0 - scores).tolist(), strict=True))}
            for point, scores in zip(self._front.points, self._front.objectives, strict=True)
        ]
