"""`compare`: trading rules side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...environment.errors import InputError
from ...environment.progress import Progress, part_of
from ...environment.scenario import Scenario
from ...strategies.dispatch.registry import valuation_of
from ...strategies.trading import RULES
from ..scenarios import ScenarioLike, load_scenario
from .entry import begin, study
from .json_values import finite_or_none
from .simulation import RunResult, simulate
from .sizing import SizeResult, size

BASELINE = "grid-only"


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
    progress: Progress | None = None,
) -> "Comparison":
    """Simulate the scenario under each rule (default: all), and under `grid-only`, against which savings count.

    With `resize` the network is first sized under each rule, with `optimizer`, `limits` and `evaluations`.
    """
    scenario, seed = begin(scenario, seed)
    if not resize and (optimizer or limits or evaluations):
        raise InputError("The optimizer, limits and evaluations are for sizing. Add --resize, or leave them out.")
    names = list(dict.fromkeys(RULES if rules is None else [rules] if isinstance(rules, str) else rules))
    if not names:
        raise InputError('There is no rule to compare. Name some, such as "proportional,mid-market".')
    for name in names:
        RULES[name]
    variants = {name: load_scenario(scenario.with_rule(name)) for name in (BASELINE, *names)}
    runs, sized = {}, {}
    for number, (name, variant) in enumerate(variants.items()):
        share = part_of(progress, number, len(variants))
        if resize:
            sized[name] = size(
                variant, optimizer=optimizer, limits=limits, evaluations=evaluations, seed=seed, progress=share
            )
        runs[name] = sized[name].run if resize else simulate(variant, seed=seed, progress=share)
    return Comparison(scenario, {name: runs[name] for name in names}, runs[BASELINE], sized)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The runs by rule. `sized` holds the searches, if the network was sized under each rule."""

    scenario: Scenario
    runs: dict[str, RunResult]
    baseline: RunResult
    sized: dict[str, SizeResult]

    @cached_property
    def microgrids(self) -> pd.DataFrame:
        """A row for each rule and microgrid. Costs and savings are per year, and prices are means between peers."""
        tables = {name: self._microgrids_under(run) for name, run in self.runs.items()}
        return pd.concat(tables, names=["rule", "microgrid"])

    @cached_property
    def rules(self) -> pd.DataFrame:
        """A row for each rule.

        `fairness` is Jain's index of the savings: 1 if all save the same, and 1 / n if one takes all.
        `operator_surplus` is what stays with the aggregator in a year, with its fees.
        """
        rows = {name: self._network_under(name, run) for name, run in self.runs.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")

    def worse_off(self, rule: str) -> list[str]:
        """The microgrids that pay more under this rule than under `grid-only`."""
        table = self.microgrids.loc[rule]
        return list(table.index[table["saving"] < 0])

    @property
    def notices(self) -> list[str]:
        losers = {name for rule in self.runs for name in self.worse_off(rule)}
        sharing = [
            site.name
            for site in self.scenario.sites
            if site.name in losers and getattr(valuation_of(self.scenario, site), "serves", None) == "network"
        ]
        why = (
            f"The batteries of {', '.join(sharing)} serve the network, and may buy for neighbours at prices that a rule"
            ' does not pay back. With dispatch = { name = "optimal", serves = "owner" } they serve their owners.'
        )
        return [*self.scenario.notices, *([why] if sharing else ())]

    def _microgrids_under(self, run: RunResult) -> pd.DataFrame:
        table, alone = run.microgrids, self.baseline.microgrids["annual_cost"]
        saving, (paid, received) = alone - table["annual_cost"], _payments(run)
        columns = {
            "annual_cost": table["annual_cost"],
            "saving": saving.where(saving.abs() > 1e-10 * alone.abs().sum(), 0.0),
            "peer_bought_kwh": table["peer_bought_kwh"],
            "peer_sold_kwh": table["peer_sold_kwh"],
            "price_paid": paid / table["peer_bought_kwh"].replace(0.0, np.nan),
            "price_received": received / table["peer_sold_kwh"].replace(0.0, np.nan),
            "self_sufficiency": table["self_sufficiency"],
            "grid_peak_kw": table["peak_import_kw"],
        }
        return pd.DataFrame(columns)

    def _network_under(self, name: str, run: RunResult) -> dict[str, Any]:
        total, timeline, (paid, received) = run.total, run.scenario.timeline, _payments(run)
        savings = self.microgrids.loc[name]["saving"].to_numpy()
        return {
            "annual_cost": total["annual_cost"],
            "saving": savings.sum(),
            "traded_kwh": total["peer_bought_kwh"],
            "price_paid": paid.sum() / (total["peer_bought_kwh"] or np.nan),
            "price_received": received.sum() / (total["peer_sold_kwh"] or np.nan),
            "self_sufficiency": total["self_sufficiency"],
            "grid_peak_kw": run.ledger["grid_import_kwh"].sum(axis=0).max() / timeline.step_hours,
            "fairness": max(savings.sum(), 0) ** 2 / (len(savings) * (savings**2).sum() or np.nan),
            "operator_surplus": total["peer_cost"] * timeline.per_year,
            "worse_off": ", ".join(self.worse_off(name)),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: each rule as `run` or `size` would, with its row of the comparison."""
        rules = {}
        for name, run in self.runs.items():
            row = self.rules.loc[name].to_dict() | {"worse_off": self.worse_off(name)}
            row["microgrids"] = self.microgrids.loc[name].to_dict("index")
            rules[name] = self.sized.get(name, run).to_dict() | {"comparison": finite_or_none(row)}
        return {"rules": rules, "notices": self.notices}


def _payments(run: RunResult) -> tuple[np.ndarray, np.ndarray]:
    """What each microgrid paid as a buyer, and received as a seller."""
    payment, bought = run.ledger["peer_cost"], run.ledger["peer_bought_kwh"] > 0
    return (payment * bought).sum(axis=1), 0.0 - (payment * ~bought).sum(axis=1)
