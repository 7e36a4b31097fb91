"""The life-cycle cost and its parts (Paliwal 2022, Eq. 3 and 4).

It is the annual cost in every year of the project, discounted. Over the energy served, discounted alike, it is `lcoe`.
"""

import numpy as np

from ..arrays import Floats
from ..scenario.sizes import assets_of
from ..scenario.spec import EconomicsSpec
from .accounts import Accounts
from .finance import capital_recovery_factor, real_rate


def present_worth_factor(economics: EconomicsSpec) -> float:
    """Today's worth of one unit of money in each year of the project."""
    rate = real_rate(economics.discount_rate, economics.inflation)
    return 1 / capital_recovery_factor(rate, float(economics.project_years))


def life_cycle_cost(accounts: Accounts) -> Floats:
    return accounts.annual_cost * present_worth_factor(accounts.scenario.spec.economics)


def life_cycle_parts(accounts: Accounts) -> dict[str, Floats]:
    """Present values as `[microgrid, design]`, which add up to the life-cycle cost.

    `salvage` is negative. It holds what worn-out assets fetch, and the worth of the years that the last ones have left.
    """
    scenario, costs = accounts.scenario, accounts.asset_costs
    economics = scenario.spec.economics
    rate, years = real_rate(economics.discount_rate, economics.inflation), present_worth_factor(economics)
    capital, bought = np.zeros(accounts.sizes.shape[1:]), np.zeros(accounts.sizes.shape[1:])
    for asset in assets_of(scenario.sites):
        life, place = accounts.life_years(asset), (asset.kind, asset.microgrid)
        covered_years = np.ceil(economics.project_years / life - 1e-9) * life
        capital[asset.microgrid] += scenario.costs(asset).capital * accounts.sizes[place]
        bought[asset.microgrid] += costs.investment[place] / capital_recovery_factor(rate, covered_years)
    horizons = years * accounts.per_year
    return {
        "capital": capital,
        "om": costs.om.sum(axis=0) * years,
        "replacements": bought - capital,
        "energy": accounts.energy_cost * horizons,
        "unmet_load": accounts.sums["unserved_cost"] * horizons,
        "carbon": accounts.carbon_cost * horizons,
        "salvage": (costs.investment - costs.salvage).sum(axis=0) * years - bought,
    }
