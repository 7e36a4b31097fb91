"""The life-cycle cost and its parts (Paliwal 2022, Eq. 3 and 4).

It is the annual cost in every year of the project, discounted. Over the energy served, discounted alike, it is `lcoe`.
"""

from ..arrays import Floats
from .accounts import Accounts
from .asset_costs import CostTable
from .finance import present_worth_factor


def _years(accounts: Accounts) -> float:
    """Today's worth of one unit of money in each year of the project."""
    table = CostTable.of(accounts.scenario)
    return present_worth_factor(table.rate, table.project_years)


def life_cycle_cost(accounts: Accounts) -> Floats:
    return accounts.annual_cost * _years(accounts)


def life_cycle_parts(accounts: Accounts) -> dict[str, Floats]:
    """Present values as `[microgrid, design]`, which add up to the life-cycle cost.

    `salvage` is negative. It holds what worn-out assets fetch, and the worth of the years that the last ones have left.
    """
    table, costs, years = CostTable.of(accounts.scenario), accounts.asset_costs, _years(accounts)
    capital = accounts.of_assets(table.capital_cost(accounts.sizes))
    bought = accounts.of_assets(table.purchases(accounts.sizes, accounts.life_years))
    horizons = years * accounts.per_year
    return {
        "capital": capital,
        "om": accounts.of_assets(costs.om) * years,
        "replacements": bought - capital,
        "energy": accounts.energy_cost * horizons,
        "unmet_load": accounts.sums["unserved_cost"] * horizons,
        "carbon": accounts.carbon_cost * horizons,
        "salvage": accounts.of_assets(costs.investment - costs.salvage) * years - bought,
    }
