"""A statement for each member of a community: what it pays in, its bills alone and together, and its payback."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.billing.bill import bill_of
from ....environment.economics.ledger import FURTHER_CHARGES, Ledger
from ....environment.scenario import Scenario
from ..json_values import finite_or_none
from .business_case import BusinessCase, Case, month_names

ITEMS = ("utility", "shared_energy", "sharing_charges", "sharing_premium", "joint_assets")
"""The parts of a bill `together`. Any of the ledger's `FURTHER_CHARGES` come on top."""


def is_community(scenario: Scenario) -> bool:
    return scenario.spec.market.is_public or any(site.spec.group or site.spec.owners for site in scenario.sites)


@dataclass(frozen=True, eq=False)
class Statements:
    """The members are the microgrids that have no `owners`. Their statements add up to the community's accounts."""

    cases: dict[str, Case]
    """Each member's business case, with its shares in what is owned together."""
    shares: pd.DataFrame
    """A row for each member, and a column for each microgrid that is owned together."""
    months: pd.DataFrame
    """A row for each member and month, with its bills: `before` the project, `alone` with its own assets and no
    sharing, and `together`, which is the sum of the `ITEMS`."""
    per_year: float

    @classmethod
    def of(
        cls, ledger: Ledger, case: BusinessCase, bills: pd.DataFrame, alone: Sequence[Mapping[str, Floats]]
    ) -> "Statements":
        """`alone` has the readings of each meter in a run without trade."""
        scenario = ledger.scenario
        timeline = ledger.scenario.timeline
        is_member = np.array([site.spec.owners is None for site in scenario.sites])
        members, joint = (pd.Index(scenario.names)[rows] for rows in (is_member, ~is_member))
        shares = pd.DataFrame({name: scenario.spec.owners_of(name) for name in joint}, members, dtype=float).fillna(0.0)

        def by_month(amounts: Floats) -> Floats:
            return np.add.reduceat(amounts, timeline.month_starts, axis=-1)

        def of_joint(amounts: Floats) -> Floats:
            return shares.to_numpy() @ amounts[~is_member]

        total, peers = (bills[key].to_numpy().reshape(len(is_member), 2, -1) for key in ("total", "peers"))
        charges, premium = (
            np.array([by_month(bought * price) for bought in ledger["peer_bought_kwh"]])
            for price in (scenario.charges, -scenario.premium)
        )
        premium -= by_month(ledger.hourly_premium())
        unshared = np.array(
            [
                np.sum(bill_of(site.rate(timeline), own), axis=0)[:, 0]
                for site, own in zip(scenario.sites, alone, strict=True)
            ]
        )
        own_items = total[:, 1], peers[:, 1] - charges - premium, charges, premium
        items = [*(amounts[is_member] for amounts in own_items), of_joint(total[:, 1] + peers[:, 1])]
        columns = {
            "before": total[is_member, 0] + of_joint(total[:, 0]),
            "alone": unshared[is_member] + of_joint(total[:, 0]),
            "together": np.sum(items, axis=0),
            **dict(zip(ITEMS, items, strict=True)),
            **{key: by_month(ledger[key])[is_member] for key in ("peer_bought_kwh", "peer_sold_kwh")},
        }
        for name in (name for name in FURTHER_CHARGES if name in bills):
            before, after = bills[name].to_numpy().reshape(len(is_member), 2, -1).swapaxes(0, 1)
            columns[name] = after[is_member] + of_joint(after)
            columns["together"] += columns[name]
            columns["before"] += before[is_member] + of_joint(before)
            columns["alone"] += np.array([own[name] for own in alone])[is_member] + of_joint(before)
        index = pd.MultiIndex.from_product([members, month_names(timeline)], names=["member", "month"])
        months = pd.DataFrame({key: amounts.ravel() + 0.0 for key, amounts in columns.items()}, index)
        cases = {name: _with_shares(case.microgrids, name, own) for name, own in shares.to_dict("index").items()}
        return cls(cases, shares.rename_axis("member"), months, timeline.per_year)

    def table(self) -> pd.DataFrame:
        """A row for each member, with its bills per year."""
        cases = pd.DataFrame.from_dict({name: case.figures() for name, case in self.cases.items()}, orient="index")
        bills = self.months[["before", "alone", "together"]].groupby("member", sort=False).sum() * self.per_year
        return pd.concat([cases.iloc[:, :1], bills.add_prefix("bill_"), cases.iloc[:, 1:]], axis=1).rename_axis(
            "member"
        )

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {name: row | {"months": []} for name, row in self.table().to_dict("index").items()}
        for (name, month), row in self.months.to_dict("index").items():
            found[name]["months"].append({"month": month} | row)
        for name, shares in self.shares.to_dict("index").items():
            found[name]["shares"] = {joint: share for joint, share in shares.items() if share}
        return finite_or_none(found)


def _with_shares(cases: Mapping[str, Case], member: str, shares: Mapping[str, float]) -> Case:
    found = cases[member]
    for name, share in shares.items():
        found = found.with_share_in(cases[name], share) if share else found
    return found
