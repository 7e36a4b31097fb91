"""What the DNO and the aggregator keep, and the cost to all.

Every figure is per year, levelled as `annual_cost` is, and `[microgrid, design]`. The microgrids have equal parts of
what the DNO spends on all of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..scenario.dno_spec import GridAsset
from .accounts import Accounts
from .life import Life
from .tax import Taxes


class DnoBooks(NamedTuple):
    """The first is what it gets, and the others are what it pays."""

    income: Floats
    """The members' bills, the network charges on what they share, and the rent from its congestion prices."""
    energy_cost: Floats
    compensation: Floats
    asset_cost: Floats
    fixed_cost: Floats

    @classmethod
    def of(cls, accounts: Accounts) -> "DnoBooks":
        scenario = accounts.scenario
        if (dno := scenario.spec.dno) is None:
            return cls._make(np.zeros((len(cls._fields), *accounts.shape)))
        equal_parts = np.full(accounts.shape, 1 / len(scenario.sites))
        is_its_own = [isinstance(asset, GridAsset) for asset in scenario.assets]
        return cls(
            income=_yearly(accounts, _income),
            energy_cost=_yearly(accounts, _passed_through if dno.wholesale_price is None else _bought_wholesale),
            compensation=_yearly(accounts, lambda year: year.sums["compensation"]),
            asset_cost=equal_parts * accounts.asset_costs.net[is_its_own].sum(axis=0),
            fixed_cost=equal_parts * dno.fixed_cost,
        )

    @property
    def margin(self) -> Floats:
        return self.income - self.energy_cost - self.compensation - self.asset_cost - self.fixed_cost


def dno_margin(accounts: Accounts) -> Floats:
    return DnoBooks.of(accounts).margin


def aggregator_margin(accounts: Accounts) -> Floats:
    return _yearly(accounts, lambda year: year.peer_cost - year.sharing_cost)


def social_cost(accounts: Accounts) -> Floats:
    """What the two keep of a member's payments is a transfer, and so is the tax that it saves by paying that."""
    kept = aggregator_margin(accounts) + dno_margin(accounts)
    return accounts.annual_cost - kept * (1 - Taxes.of(accounts.scenario).rates)


def _yearly(accounts: Accounts, amount: Callable[[Accounts], Floats]) -> Floats:
    return accounts.levelled(amount, Life.of(accounts.scenario).prices)


def _income(year: Accounts) -> Floats:
    bills = year.grid_cost + year.peak_cost + year.fixed_cost
    return bills + year.sums["network_charges"] + year.sums["congestion_rent"]


def _passed_through(year: Accounts) -> Floats:
    return year.grid_cost


def _bought_wholesale(year: Accounts) -> Floats:
    return year.sums["wholesale_cost"] + year.sums["loss_cost"]
