"""One seed's years as rows: what stands, the terms, the metrics, and the bills of those who built and who did not."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....agents.adoption.model import Year
from ....environment.arrays import Floats
from ....environment.economics.members import by_member
from ....environment.economics.metrics import all_metrics
from ....environment.economics.vintages import Stock, Vintage, YearAccounts
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import totals_by_kind

GROUPS = ("built", "waiting", "unable")
"""Members who have an asset or a share in one, those who could have and have none yet, and those who cannot."""
_OF_A_WHOLE_PROJECT = ("npv", "life_cycle_cost")


@dataclass
class Record:
    """`before` has the books of the first year if no owner chooses to add anything."""

    seed: int
    before: YearAccounts
    years: list[dict[str, Any]] = field(default_factory=list)
    members: list[dict[str, Any]] = field(default_factory=list)
    purchases: list[dict[str, Any]] = field(default_factory=list)
    next_terms: dict[str, float] = field(default_factory=dict)
    unsettled_years: list[int] = field(default_factory=list)
    recovered: bool = True
    """After the last year."""
    at_maximum: list[str] = field(default_factory=list)
    """The labels of the sizes that have no room left."""

    def add(self, year: Year, stock: Stock, next_terms: dict[str, float]) -> None:
        elapsed = len(self.years)
        scenario = stock.scenario
        standing = stock.standing(elapsed)
        place = {"seed": self.seed, "year": elapsed + 1}
        groups = _groups(stock, standing)
        bills = bills_of(year.books)
        costs = _by_member(scenario, year.books.annual_cost)
        working = totals_by_kind(scenario.variables, stock.working(elapsed))
        self.years.append(
            place
            | year.terms
            | totals_by_kind(scenario.variables, standing)
            | {f"working_{key}": size for key, size in working.items() if key in _fading(scenario)}
            | _bills_by_group(groups, bills, bills_of(self.before))
            | metrics_of(year.books)
        )
        self.members += [
            place | {"member": name, "group": group, "bill": bills[name], "annual_cost": costs[name]}
            for name, group in groups.items()
        ]
        new = (each for each in stock.vintages if each.year == elapsed and each.reason != "existing")
        self.purchases += [place | _purchase(each) for each in new]
        self.next_terms = next_terms
        self.unsettled_years += [] if year.owners_settled else [elapsed + 1]
        self.recovered = year.recovered
        chosen = {each.asset for each in stock.vintages if each.reason == "chosen"}
        rows = zip(scenario.variables, stock.is_chosen, standing, strict=True)
        self.at_maximum = [
            each.label
            for each, is_chosen, size in rows
            if is_chosen and each.asset in chosen and size >= (1 - 1e-4) * (each.size.maximum or np.inf)
        ]


def metrics_of(books: YearAccounts) -> dict[str, float]:
    metrics = all_metrics(books.scenario)
    return {name: float(each.total(books)[0]) for name, each in metrics.items() if name not in _OF_A_WHOLE_PROJECT}


def bills_of(books: YearAccounts) -> dict[str, float]:
    """What each member pays in a year for energy and fuel, less what it earns."""
    return _by_member(books.scenario, books.levelled(lambda year: year.energy_cost))


def _by_member(scenario: Scenario, amounts: Floats) -> dict[str, float]:
    return by_member(scenario, dict(zip(scenario.names, amounts[:, 0].tolist(), strict=True)))


def _fading(scenario: Scenario) -> set[str]:
    fading = (each for each in scenario.assets if getattr(each.spec, "fade_per_year", 0))
    return {f"{each.kind}_{each.sizes[0].unit}" for each in fading}


def _groups(stock: Stock, standing: Floats) -> dict[str, str]:
    scenario = stock.scenario

    def members_with(flags: np.ndarray) -> dict[str, float]:
        owners = {each.asset.owner for each, flag in zip(scenario.variables, flags, strict=True) if flag}
        return by_member(scenario, {name: float(name in owners) for name in scenario.names})

    has_built = members_with(standing > 0)
    may_build = members_with(stock.is_chosen & [bool(each.size.maximum) for each in scenario.variables])
    return {name: "built" if has else "waiting" if may_build[name] else "unable" for name, has in has_built.items()}


def _bills_by_group(groups: dict[str, str], bills: dict[str, float], before: dict[str, float]) -> dict[str, float]:
    """The change is against the same members' bills before, since who is in a group changes over the years."""
    columns = {}
    for group in GROUPS:
        names = [name for name, own in groups.items() if own == group]
        now = sum(bills[name] for name in names)
        then = sum(before[name] for name in names)
        columns[f"members_{group}"] = len(names)
        columns[f"bill_{group}"] = now / len(names) if names else np.nan
        columns[f"bill_change_{group}"] = now / then - 1 if then > 0 else np.nan
    return columns


def _purchase(vintage: Vintage) -> dict[str, Any]:
    asset = vintage.asset
    sizes = {size.unit: amount for size, amount in zip(asset.sizes, vintage.sizes.tolist(), strict=True)}
    return {
        "owner": asset.owner,
        "asset": asset.name,
        "reason": vintage.reason,
        "kw": sizes.get("kw", np.nan),
        "kwh": sizes.get("kwh", np.nan),
        "capital_cost": vintage.price,
        "grant": vintage.grant,
        "life_years": vintage.life_years,
        "fade_per_year": getattr(asset.spec, "fade_per_year", 0.0),
    }
