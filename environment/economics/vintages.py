"""What stands as the years pass, purchase by purchase, and the scenario and the books of one such year.

Years count from 0. A *vintage* is what one asset gained in one year. It keeps its own price, fades from its own first
year, and goes when its life is over. Sizes are vectors over the scenario's variables.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..arrays import Floats
from ..components.asset import Asset
from ..scenario import Scenario
from ..scenario.changes import microgrid_key
from ..scenario.sizes import stated_additions
from ..schema import CostSpec
from .accounts import Accounts
from .asset_costs import AssetCosts, CostTable
from .finance import capital_recovery_factor, sinking_fund_factor
from .life import one_year
from .tax import Taxes

_PRICES = ("capital", "capital_per_kw", "capital_fixed")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Vintage:
    """One purchase.

    Attributes:
        sizes: One for each size of the asset, the main one first.
        year: The first in which it works.
        reason: It was `existing`, the owner has `chosen` it, the scenario has `stated` it, or it has `renewed` such.
        age_years: In that first year.
        tax_relief: Today's worth of all that the tax gives back, as a share of what the owner paid.
    """

    asset: Asset
    sizes: Floats
    year: int
    reason: Literal["existing", "chosen", "stated", "renewed"]
    life_years: float
    price: float = 0.0
    grant: float = 0.0
    age_years: float = 0.0
    tax_relief: float = 0.0

    def stands_in(self, year: int) -> bool:
        """Its life is rounded to whole years. What is new lasts one at least."""
        years_left = max(round(self.life_years - self.age_years), self.reason != "existing")
        return self.year <= year < self.year + years_left

    def working_in(self, year: int) -> Floats:
        """Only the main size fades."""
        sizes = self.sizes.copy()
        sizes[0] *= (1 - getattr(self.asset.spec, "fade_per_year", 0.0)) ** (year - self.year)
        return sizes


class Stock:
    """All purchases so far. Owners choose the sizes of microgrids that have a range; the others stay as stated."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        variables = scenario.variables
        self.is_chosen = np.array([each.searched and not each.of_line for each in variables], dtype=bool)
        minimum = [getattr(each.asset.spec, f"min_{each.size.unit}") or 0.0 for each in variables]
        self._floor = np.where(self.is_chosen, minimum, scenario.design)
        self._ceiling = np.where(self.is_chosen, [each.size.maximum or 0.0 for each in variables], 0.0)
        self.vintages = [
            Vintage(asset, sizes, 0, "existing", scenario.costs(asset).life_years, age_years=age)
            for asset in scenario.assets
            for age in [asset.spec.existing_age_years]
            if (sizes := np.array([size.existing for size in asset.sizes])).any()
        ]

    def standing(self, year: int) -> Floats:
        """As it was bought."""
        return self._added_up((each, each.sizes) for each in self._in(year))

    def working(self, year: int) -> Floats:
        """After its fade."""
        return self._added_up((each, each.working_in(year)) for each in self._in(year))

    def worn_out(self, year: int) -> list[Vintage]:
        """What goes as this year begins."""
        stood = (each for each in self.vintages if year == 0 or each.stands_in(year - 1))
        return [each for each in stood if not each.stands_in(year)]

    def due(self, year: int) -> Floats:
        """What must be bought for this year: what the scenario states or adds, and what that has lost to age."""
        added = self._stated_additions(year)
        lacking = self._floor + added.sum(axis=0) - self.standing(year)
        return np.maximum(np.where(lacking > _ROUNDING * self._floor, lacking, 0.0), added[-1])

    def room(self, year: int) -> Floats:
        """The most that may be bought for this year."""
        ceiling = self._ceiling + self._stated_additions(year).sum(axis=0)
        left = ceiling - self.standing(year)
        return np.maximum(np.where(left > _ROUNDING * ceiling, left, 0.0), self.due(year))

    def on_offer(self, under_terms: Scenario, year: int, decided: Floats) -> Scenario:
        """The project that begins in this year, as `size` would judge it. What works exists, and `decided` is new."""
        working = self.working(year)
        highest = working + np.maximum(self.room(year), decided)
        changes = self._as_existing(working, working + decided, highest)
        for asset in self.scenario.assets:
            changes |= self._costs_changes(asset, self._prices_in(asset, year))
        return self._grown(under_terms, year).with_settings(changes)

    def buy(self, on_offer: Scenario, year: int, sizes: Floats) -> None:
        """At the prices of the scenario `on_offer`. A renewal gets no grant, and is deducted from the taxed income."""
        scenario = self.scenario
        table = CostTable.of(on_offer)
        (paid,) = table.first_purchases((self.working(year) + sizes)[:, None])
        is_chosen = sizes > self.due(year)
        is_stated = self._stated_additions(year)[-1] > 0
        for number, asset in enumerate(scenario.assets):
            rows = scenario.rows_of(asset)
            if not sizes[rows].any():
                continue
            price = float(paid.price[number, 0])
            rate = _tax_rate(on_offer, asset)
            life_years = scenario.costs(asset).life_years
            bought = Vintage(asset, sizes[rows], year, "renewed", life_years, price, tax_relief=rate)
            if year == 0 or is_chosen[rows].any() or is_stated[rows].any():
                bought = replace(
                    bought,
                    reason="chosen" if is_chosen[rows].any() else "stated",
                    grant=float(paid.grant[number, 0]),
                    tax_relief=float(1 - Taxes.of(on_offer).cost_of_basis(rate)[number, 0] / table.levelling[0]),
                )
            self.vintages.append(bought)

    def in_use(self, under_terms: Scenario, year: int) -> Scenario:
        """This year alone, with what works in it."""
        working = self.working(year)
        changes = self._as_existing(working, working, working) | {"economics.project_years": 1}
        for asset in self.scenario.assets:
            changes |= self._costs_changes(asset, self._payment_in(asset, year))
        return self._grown(under_terms, year).with_settings(changes)

    def set_lives(self, accounts: Accounts, year: int) -> None:
        """What is new lasts as long as its asset's use allows in its first year."""
        lives = accounts.life_years[:, 0].tolist()
        self.vintages = [
            replace(each, life_years=lives[self.scenario.number_of(each.asset)]) if each.year == year else each
            for each in self.vintages
        ]

    def books(self, accounts: Accounts, year: int) -> "YearAccounts":
        """Those of the scenario `in_use`. Each purchase costs the annuity of its own price, over its own life."""
        scenario = self.scenario
        table = CostTable.of(scenario)
        investment, om, salvage, spent, tax = np.zeros((5, len(scenario.assets), 1))
        for each in self._in(year):
            number = scenario.number_of(each.asset)
            annuity = (each.price - each.grant) * capital_recovery_factor(table.rate, each.life_years)
            investment[number] += annuity
            om[number] += table.om[number] * each.sizes[0]
            if each.reason != "existing":
                worth = table.salvage[number] * each.sizes[0]
                salvage[number] += worth * sinking_fund_factor(table.rate, each.life_years)
            spent[number] += each.price * (each.year == year)
            tax[number] += annuity * (_tax_rate(scenario, each.asset) - each.tax_relief)
        costs = AssetCosts(investment, om, salvage)
        return YearAccounts(
            accounts.scenario, accounts.sizes, accounts.sums, accounts.others, held=costs, spent=spent, more_tax=tax
        )

    def _in(self, year: int, asset: Asset | None = None) -> list[Vintage]:
        return [each for each in self.vintages if asset in (None, each.asset) and each.stands_in(year)]

    def _added_up(self, parts: Iterator[tuple[Vintage, Floats]]) -> Floats:
        total = np.zeros(len(self.scenario.variables))
        for vintage, sizes in parts:
            total[self.scenario.rows_of(vintage.asset)] += sizes
        return total

    def _stated_additions(self, year: int) -> Floats:
        """`[year, variable]`, up to this one."""
        return np.nan_to_num(stated_additions(self.scenario.variables, range(year + 1)))

    def _grown(self, scenario: Scenario, year: int) -> Scenario:
        growth = (1 + scenario.spec.economics.load_growth) ** year
        return replace(one_year(scenario, growth), first_year_only=False)

    def _as_existing(self, existing: Floats, stated: Floats, highest: Floats) -> dict[str, Any]:
        changes: dict[str, Any] = {"economics.stages": None, "economics.price_growth": None}
        for row, (asset, size) in enumerate(self.scenario.variables):
            keys = {"added": None, "existing_age_years": None, f"existing_{size.unit}": float(existing[row])}
            keys[asset.spec.key_of(size.unit)] = float(stated[row])
            if size.maximum is not None:
                keys |= {f"min_{size.unit}": float(stated[row]), f"max_{size.unit}": float(highest[row])}
                if highest[row] - stated[row] < size.module:  # no further unit fits
                    keys |= {f"min_{size.unit}": None, f"max_{size.unit}": float(stated[row])}
            changes |= {_key_of(asset, key): value for key, value in keys.items()}
        return changes

    def _costs_changes(self, asset: Asset, changed: dict[str, float]) -> dict[str, Any]:
        given = self.scenario.costs(asset).model_dump(exclude_unset=True, exclude_none=True)
        return {_key_of(asset, "costs"): given | changed} if changed else {}

    def _prices_in(self, asset: Asset, year: int) -> dict[str, float]:
        """The keys of its costs that differ from those of year 0."""
        costs = self.scenario.costs(asset)
        fallen = (1 - costs.decline_per_year) ** year
        changed = {key: getattr(costs, key) * fallen for key in _PRICES if fallen != 1}
        if costs.grant_max is not None:
            granted = sum(each.grant for each in self.vintages if each.asset is asset)
            changed["grant_max"] = max(costs.grant_max - granted, 0.0)
        return changed

    def _payment_in(self, asset: Asset, year: int) -> dict[str, float]:
        """Each vintage is paid for its output for its own `payment_years`."""
        costs: CostSpec = self.scenario.costs(asset)
        if not (costs.payment_per_kwh and costs.payment_years):
            return {}
        working = {each: each.working_in(year)[0] for each in self._in(year, asset)}
        paid = sum(size for each, size in working.items() if year - each.year < costs.payment_years)
        return {"payment_per_kwh": float(costs.payment_per_kwh * paid / (sum(working.values()) or 1.0))}


@dataclass(frozen=True, eq=False, kw_only=True)
class YearAccounts(Accounts):
    """One year's books, in which the assets cost what their purchases do. Those amounts are `[asset, 1]`."""

    held: AssetCosts
    spent: Floats
    """On what is new in this year."""
    more_tax: Floats
    """Beyond what the tax would be if each annuity were deducted."""

    @cached_property
    def asset_costs(self) -> AssetCosts:
        return self.held

    @cached_property
    def capital_cost(self) -> Floats:
        return self.of_assets(self.spent)

    @cached_property
    def income_tax(self) -> Floats:
        return super().income_tax + self.of_assets(self.more_tax)


def _key_of(asset: Asset, key: str) -> str:
    start = f"microgrids.{asset.owner}."
    if asset.place.startswith(start):
        return microgrid_key(asset.owner, f'{"assets." * (asset.spec.kind is not None)}"{asset.name}".{key}')
    return f"{asset.place}.{key}"


def _tax_rate(scenario: Scenario, asset: Asset) -> float:
    """That of those who pay for it."""
    rates = Taxes.of(scenario).rates[:, 0]
    return float(sum(share * rates[scenario.network.numbers[name]] for name, share in asset.payers.items()))
