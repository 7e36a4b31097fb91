"""The business case of a run, against building nothing new and not trading, and the bills before and after."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.billing.bill import Bill, bill_of
from ....environment.economics.accounts import NOT_CASH, Accounts
from ....environment.economics.asset_costs import CostTable
from ....environment.economics.finance import internal_rate_of_return, payback_years
from ....environment.economics.ledger import Ledger
from ....environment.economics.life import Life
from ....environment.economics.tax import Taxes
from ....environment.time.timeline import Timeline
from ..json_values import finite_or_none

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Case:
    """For one owner, or for all. Flows fall at the year's end, and are in today's money."""

    capital_cost: float
    """Before any grant."""
    npv: float
    items: pd.DataFrame
    """What is saved against the baseline, with a row for each year from 0 on and a column for each kind of cost."""
    residual_value: float = 0.0
    """The part of the last year's flow that is only what the assets are still worth, after tax."""
    npv_beside_cash: float = 0.0
    """The part of `npv` that is lost load and carbon, at their prices."""

    @property
    def cash_flow(self) -> Floats:
        return self.items.to_numpy().sum(axis=1)

    @property
    def first_year_saving(self) -> float:
        return float(self.cash_flow[1])

    @property
    def irr(self) -> float:
        """The real rate at which the NPV is 0. NaN if there is none."""
        return internal_rate_of_return(self.cash_flow)

    @property
    def payback_years(self) -> float:
        """Not discounted, and without the residual value. NaN if not within the project, or if it costs nothing."""
        flows = self.cash_flow
        flows[-1] -= self.residual_value
        return payback_years(flows)

    @property
    def cash(self) -> "Case":
        """The same with only the money that changes hands: without lost load and carbon."""
        items = self.items.drop(columns=list(NOT_CASH), errors="ignore")
        return Case(self.capital_cost, self.npv - self.npv_beside_cash, items, self.residual_value)

    def with_share_in(self, other: "Case", share: float) -> "Case":
        return Case(
            capital_cost=self.capital_cost + share * other.capital_cost,
            npv=self.npv + share * other.npv,
            items=self.items + share * other.items.to_numpy(),
            residual_value=self.residual_value + share * other.residual_value,
            npv_beside_cash=self.npv_beside_cash + share * other.npv_beside_cash,
        )

    def figures(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in ("capital_cost", "first_year_saving", "npv", "irr", "payback_years")}


@dataclass(frozen=True, eq=False)
class BusinessCase:
    total: Case
    microgrids: dict[str, Case]
    baseline_capital_cost: float
    """Of the generators that islands need in the baseline. Year 0 counts it as saved."""

    @classmethod
    def of(cls, accounts: Accounts, baseline: Accounts) -> "BusinessCase":
        scenario = accounts.scenario
        saved = _saved(accounts, baseline)
        saved.pop("depreciation", None)
        residual_value = saved.pop("residual_value")
        saved["salvage"] = saved["salvage"] + residual_value
        kept_value = (residual_value * (1 - Taxes.of(scenario).rates))[:, -1]
        beside_cash = np.sum([saved[item][:, 1:] for item in NOT_CASH], axis=0) @ Life.of(scenario).discounts
        amounts = np.array(list(saved.values()))

        def case(rows: slice) -> Case:
            return Case(
                capital_cost=float(accounts.capital_cost[rows].sum()),
                npv=float(accounts.npv[rows].sum()),
                items=pd.DataFrame(amounts[:, rows].sum(axis=1).T, columns=pd.Index(saved)).rename_axis("year"),
                residual_value=float(kept_value[rows].sum()),
                npv_beside_cash=float(beside_cash[rows].sum()),
            )

        owners = {name: case(slice(row, row + 1)) for row, name in enumerate(accounts.scenario.names)}
        return cls(case(slice(None)), owners, float(baseline.capital_cost.sum()))

    def table(self) -> pd.DataFrame:
        """A row for each microgrid."""
        rows = {name: case.figures() for name, case in self.microgrids.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("microgrid")

    def to_dict(self) -> dict[str, Any]:
        def plain(case: Case) -> dict[str, Any]:
            figures = case.figures()
            cash = case.cash.figures() if case.npv_beside_cash else figures
            return figures | {"cash_flow": case.cash_flow, "cash": cash}

        owners = {name: plain(case) for name, case in self.microgrids.items()}
        return finite_or_none(
            {"total": plain(self.total), "microgrids": owners, "baseline_capital_cost": self.baseline_capital_cost}
        )


def pro_forma(accounts: Accounts, baseline: Accounts) -> pd.DataFrame:
    """The cash that is saved against the baseline, with a row for each microgrid and year, in that year's own money.

    The items up to `before_tax` add up to it. `depreciation` is no cash, and only lowers the `taxable_income`.
    """
    saved = _saved(accounts, baseline)
    nothing = np.zeros_like(saved["energy"])
    of_tax = {item: saved.pop(item, nothing) for item in ("depreciation", "income_tax", "tax_credit")}
    columns = {item: amounts for item, amounts in saved.items() if item not in NOT_CASH}
    before_tax = np.sum(list(columns.values()), axis=0)
    columns |= {
        "before_tax": before_tax,
        "depreciation": of_tax["depreciation"],
        "taxable_income": before_tax - saved["capital"] - saved["grant"] + of_tax["depreciation"],
        "income_tax": of_tax["income_tax"],
        "tax_credit": of_tax["tax_credit"],
        "after_tax": before_tax + of_tax["income_tax"] + of_tax["tax_credit"],
    }
    years = np.arange(nothing.shape[1])
    inflated = (1 + accounts.scenario.spec.economics.inflation) ** years
    index = pd.MultiIndex.from_product([list(accounts.scenario.names), years.tolist()], names=["microgrid", "year"])
    return pd.DataFrame({item: (amounts * inflated).ravel() + 0.0 for item, amounts in columns.items()}, index)


def _saved(accounts: Accounts, baseline: Accounts) -> dict[str, Floats]:
    ours = _paid(accounts)
    theirs = _paid(baseline)
    scale = _ROUNDING * max(np.abs(amounts).max(initial=0.0) for amounts in theirs.values())
    saved = {item: theirs.get(item, 0.0) - amounts for item, amounts in ours.items()}
    return {item: np.where(np.abs(amounts) <= scale, 0.0, amounts) for item, amounts in saved.items()}


def _paid(accounts: Accounts) -> dict[str, Floats]:
    """By one design, as `[microgrid, year]` from year 0 on. Where there is tax, `depreciation` is among them."""
    running = {item: np.pad(costs[:, :, 0].T, ((0, 0), (1, 0))) for item, costs in accounts.running_costs.items()}

    def by_microgrid(amounts: Floats) -> Floats:
        if not amounts.any():
            return np.zeros_like(running["energy"])
        return np.hstack([accounts.of_assets(year[:, None]) for year in amounts.T])

    flows = CostTable.of(accounts.scenario).flows(accounts.sizes, accounts.life_years, accounts.additions)
    paid = {item: by_microgrid(amounts) for item, amounts in flows.items()} | running
    if (taxes := Taxes.of(accounts.scenario)).apply:
        allowed = taxes.by_year(accounts.first_purchases)
        paid["depreciation"] = by_microgrid(allowed.depreciation)
        deducted = sum(amounts for item, amounts in paid.items() if item not in ("capital", "grant", *NOT_CASH))
        paid["income_tax"] = -taxes.rates * deducted
        paid["tax_credit"] = -by_microgrid(allowed.credit)
    return paid


def monthly_bills(ledger: Ledger, baseline_meters: Sequence[Mapping[str, Floats]]) -> pd.DataFrame:
    """A row for each microgrid, month and `before` or `after`.

    `total` is the utility's bill, without `peers`, and any `imbalance` or `congestion`.
    """
    scenario = ledger.scenario
    rows = []
    timeline = scenario.timeline
    peer_cost = ledger["peer_cost"]
    hourly_premium = ledger.hourly_premium()
    for number, (site, meter) in enumerate(zip(scenario.sites, baseline_meters, strict=True)):
        rate = site.rate(timeline)
        firsts = np.searchsorted(rate.month, np.arange(len(rate.shares)))
        paid = peer_cost[number] - hourly_premium[number]
        for readings, peers in ((meter, 0 * paid), (ledger.readings(number), paid)):
            items = np.array(bill_of(rate, readings))[:, :, 0]
            amounts = [np.add.reduceat(readings[name][:, 0], firsts) for name in ("import_kwh", "export_kwh")]
            peaks = np.maximum.reduceat(readings["import_peak"][:, 0], firsts) / timeline.step_hours
            rows.append([*items, items.sum(axis=0), np.add.reduceat(peers, timeline.month_starts), *amounts, peaks])
    levels = [list(scenario.names), ["before", "after"], month_names(timeline)]
    index = pd.MultiIndex(levels, np.indices([*map(len, levels)]).reshape(3, -1), names=["microgrid", "case", "month"])
    columns = pd.Index([*Bill._fields, "total", "peers", "import_kwh", "export_kwh", "peak_kw"])
    bills = pd.DataFrame(np.swapaxes(rows, 1, 2).reshape(len(index), -1) + 0.0, index, columns)
    for place, (name, after) in enumerate(ledger.monthly_charges().items(), len(Bill._fields) + 2):
        bills.insert(place, name, np.stack([[meter[name] for meter in baseline_meters], after], axis=1).ravel())
    return bills


def month_names(timeline: Timeline) -> list[str]:
    return list(timeline.clock[timeline.month_starts].strftime("%Y-%m"))
