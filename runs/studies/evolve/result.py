"""What `evolve` ends with: the years, and where they lead."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ....environment.notices import Notice
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import totals_by_kind
from ..confidence import errors_to_each_side
from ..json_values import finite_or_none
from .record import Record, bills_of, metrics_of
from .spiral import Runaway, is_at_rest, runaway_of

_PURCHASE_COLUMNS = "seed year owner asset reason kw kwh capital_cost grant life_years fade_per_year"


@dataclass(frozen=True, eq=False, repr=False)
class EvolveResult:
    """What `evolve` found. Begin with `years` and `outcome`.

    Attributes:
        scenario: From which the years began.
        recover: The key that the DNO reset, if any.
        adoption: The share of the owners who were drawn each year.
        notices: What was assumed, and what the figures rest on.
        evaluations: The designs that the owners tried, in all years.
        unfinished: It was stopped before its last year.
    """

    scenario: Scenario
    recover: str | None
    adoption: float
    notices: tuple[Notice, ...]
    evaluations: int
    _records: tuple[Record, ...]
    unfinished: bool = False

    def __repr__(self) -> str:
        return f"<EvolveResult of {self.scenario.name}: {len(self.years)} years, {self.outcome}>"

    @property
    def seeds(self) -> list[int]:
        return [each.seed for each in self._records]

    @property
    def size_columns(self) -> list[str]:
        """The columns of `years` that say what stands, such as `pv_kw`."""
        return list(totals_by_kind(self.scenario.variables, self.scenario.design))

    @cached_property
    def by_seed(self) -> pd.DataFrame:
        """As `years`, with a row for each seed and year."""
        return pd.DataFrame([row for each in self._records for row in each.years]).set_index(["seed", "year"])

    @cached_property
    def years(self) -> pd.DataFrame:
        """A row for each year, from 1. With several seeds it is their mean.

        It has the value of `recover` in that year, under the key's own name; what stands, such as `pv_kw` and
        `battery_kwh`, and where that fades `working_pv_kw`; and the metrics, such as `dno_margin`. The members are in
        the groups `built`, `waiting` and `unable`: `members_built` counts them, `bill_built` is their mean yearly
        bill, and `bill_change_built` its change against their bills `before`, as a share.
        """
        return self.by_seed.groupby("year").mean()

    @cached_property
    def intervals(self) -> pd.DataFrame | None:
        """With several seeds, the 95 % confidence interval of each mean in `years`, as `["low"]` and `["high"]`."""
        if len(self._records) == 1:
            return None
        by_year = self.by_seed.groupby("year")
        counts = by_year.count()
        half = by_year.std() / np.sqrt(counts) * errors_to_each_side(counts.to_numpy())
        low = self.years - half
        amounts = [key for key in low if str(key).endswith(("_kw", "_kwh")) and self.by_seed[key].min() >= 0]
        low[amounts] = low[amounts].clip(lower=0.0)
        return pd.concat({"low": low, "high": self.years + half}, axis=1)

    @cached_property
    def members(self) -> pd.DataFrame:
        """A row for each seed, year and member: its `group`, its yearly `bill`, that `bill_before`, its `annual_cost`.

        What members own together counts for them, by their shares.
        """
        tables = []
        for record in self._records:
            table = pd.DataFrame(record.members)
            tables.append(table.assign(bill_before=table["member"].map(bills_of(record.before).__getitem__)))
        return pd.concat(tables).set_index(["seed", "year", "member"])

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """A row for each purchase, with its seed, year, owner, size, price, grant, life and fade."""
        rows = [row for each in self._records for row in each.purchases]
        return pd.DataFrame(rows, columns=pd.Index(_PURCHASE_COLUMNS.split())).rename_axis("purchase")

    @cached_property
    def before(self) -> dict[str, float]:
        """The metrics of the first year, if no owner had chosen to add anything."""
        return pd.DataFrame([metrics_of(each.before) for each in self._records]).mean().to_dict()

    @property
    def terms(self) -> dict[str, float]:
        """The value that the DNO sets after the last year. With several seeds it is their mean."""
        return pd.DataFrame([each.next_terms for each in self._records]).mean().to_dict()

    @property
    def runaway(self) -> Runaway | None:
        """Why the spiral counts as running away, if it does: `unrecoverable`, `defection` or `accelerating`."""
        if self.recover is None:
            return None
        return runaway_of(self._records, self.years, self._path, self.before["grid_import_kwh"])

    @property
    def outcome(self) -> Literal["settled", "moving", "runaway"]:
        """Whether the key has come to rest by the last year. With none to recover, whether the sizes have."""
        if self.runaway:
            return "runaway"
        paths = [self._path] if self.recover else [self.years[key].to_numpy() for key in self.size_columns]
        return "settled" if all(is_at_rest(path, self.adoption) for path in paths) else "moving"

    @property
    def _path(self) -> np.ndarray:
        """The key's value in each year, and after the last."""
        return np.array([*self.years[self.recover], *self.terms.values()])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `total` and `members` are of the last year."""
        last_year = self.members.xs(len(self.years), level="year")
        found = {
            "recover": self.recover,
            "adoption": self.adoption,
            "seeds": self.seeds,
            "currency": self.scenario.spec.economics.currency,
            "outcome": self.outcome,
            "runs_away": self.outcome == "runaway",
            "runaway": self.runaway,
            "terms": self.terms,
            "total": self.years.iloc[-1].to_dict(),
            "before": self.before,
            "years": _rows(self.years),
            "intervals": None
            if (both := self.intervals) is None
            else {end: _rows(both[end]) for end in ("low", "high")},
            "members": last_year.groupby("member", sort=False).mean(numeric_only=True).to_dict("index"),
            "purchases": self.purchases.to_dict("records"),
            "evaluations": self.evaluations,
            "unfinished": self.unfinished,
        }
        return finite_or_none(found) | {"notices": [*self.scenario.notices, *self.notices]}


def _rows(table: Any) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")
