"""The profits of the owners of wind, PV and batteries (Ali 2021, Eq. 2.5 to 2.39).

Each owner has all the assets of its kind, in every microgrid. Together they supply the loads.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..compiled import TINY, law
from ..scenario import Scenario
from ..scenario.sizes import ASSETS, BATTERY, PV, WIND, assets_of
from .accounts import Accounts

OWNER_SUMS = ("pv_sales", "wind_sales", "battery_sales", "outside_sales", "reserve_kwh")
"""What an engine adds up for the owners, beside its usual sums. The first three are in the order of `ASSETS`."""


def owned_kinds(scenario: Scenario) -> list[int]:
    """The kinds of asset that have an owner, in the thesis's order."""
    present = {asset.kind for asset in assets_of(scenario.sites)}
    return [kind for kind in (WIND, PV, BATTERY) if kind in present]


@law
def earnings_per_kwh(output: float, sent_away: float, receipts: float, buy_price: float) -> float:
    """What a kWh of a microgrid's output earns in a step, so that all owners share curtailment alike (Eq. 2.7).

    What stays on site, for the load or the battery, earns the buying price. `sent_away` went to peers or the grid
    for `receipts`, or was curtailed.
    """
    return (max(output - sent_away, 0.0) * buy_price + receipts) / max(output, TINY)


def owner_accounts(accounts: Accounts, sums: Mapping[str, Floats]) -> dict[str, Floats]:
    """The items of the yearly profit, each as `[owner, design]`. Costs are negative, so the items add up to it."""
    scenario, kinds, costs = accounts.scenario, owned_kinds(accounts.scenario), accounts.asset_costs
    terms, per_year = scenario.spec.game, accounts.per_year
    sales = np.array([sums[f"{ASSETS[kind]}_sales"] for kind in kinds]) * per_year
    reserve = sums["reserve_kwh"] * scenario.timeline.step_hours * terms.reserve_price * per_year
    # The thesis adds kW to kWh (Eq. 2.14). Where nothing is built the bills are still due, and are shared equally.
    sizes = accounts.sizes[kinds]
    capacity = sizes.sum(axis=0)
    share = np.divide(sizes, capacity, out=np.full(sizes.shape, 1 / len(kinds)), where=capacity > 0)
    items = {
        "sales": sales,
        "subsidy": sales * terms.subsidy,
        "reserve": np.array([reserve * (kind == BATTERY) for kind in kinds]),
        "salvage": costs.salvage[kinds],
        "investment": -costs.investment[kinds],
        "om": -costs.om[kinds],
        "purchases": -share * (accounts.energy_cost + sums["outside_sales"]) * per_year,
        "unserved": -share * accounts.sums["unserved_cost"] * per_year,
        "carbon": -share * accounts.carbon_cost * per_year,
    }
    return {name: amounts.sum(axis=1) + 0.0 for name, amounts in items.items()}
