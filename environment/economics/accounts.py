"""From sums over the horizon to yearly costs. Both engines hand their sums to this one place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..billing.bill import Bill, bill_of
from ..billing.hourly import sellers_part_of_premium
from ..billing.rate import READINGS
from ..components import Generator
from ..components.asset import ASSET_SUMS, Asset
from ..scenario import Scenario
from .asset_costs import Addition, AssetCosts, CostTable, Purchase
from .life import Life
from .tax import Taxes

ENERGY_SUMS = (
    "peer_bought_kwh",
    "peer_sold_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "curtailed_kwh",
    "unserved_kwh",
)
MICROGRID_SUMS = (
    *ENERGY_SUMS,
    "demand_kwh",  # before any cuts
    "load_value",  # the demand at the buying price, before any cuts or shifts
    "peer_cost",  # paid to the aggregator, less received from it
    "grid_cost",  # paid to the DNO for energy, less received from it
    "unserved_cost",
    "self_supply_value",  # renewable energy used at once, and discharge, at the buying price
    "short_steps",  # steps in which own assets and peers left some load to the grid, or unserved
    "unserved_steps",
    "peak_import_kwh",
    "load_cut_kwh",
    "load_shifted_kwh",
    "incentive_cost",
    "flexible_kwh",  # the part of the demand that cars and heat pumps take, less what they give
    "sharing_cost",  # the part of `peer_cost` that the aggregator passes on
    "hourly_premium",  # received for energy that is shared between the steps of an hour; in neither of those two
    "imbalance_kwh",  # after any netting
    "imbalance_cost",
    "reserve_shortfall_kwh",
    "import_co2_kg",  # only where the grid's emissions differ by step
    "wholesale_cost",  # with `[dno]`: the imports less the exports, at its wholesale price
    "network_charges",  # with `[dno]`: the part of `sharing_cost` that it gets
)
"""What an engine adds up for each microgrid and design."""
CONGESTION_SUMS = ("congestion_rent", "compensation", "loss_cost")
"""With `[dno]` there are these too. The microgrids have equal parts of the cost of the feeder's losses."""
SUMS = (*MICROGRID_SUMS, *ASSET_SUMS, *READINGS)
HELD = "held"
"""With `[resilience]` the sums have this too: as `[asset, design, hour]`, a battery's kWh above `min_soc` and a
generator's litres when each hour begins."""
NOT_CASH = ("unserved", "carbon")
"""The running costs that nobody pays."""


def zero_sums(scenario: Scenario, designs: int) -> dict[str, Floats]:
    """`SUMS`, as `[microgrid, design]`, `[asset, design]` or `[billing period of the scenario's meters, design]`."""
    rows = dict.fromkeys(MICROGRID_SUMS, len(scenario.sites)) | dict.fromkeys(ASSET_SUMS, len(scenario.assets))
    rows |= dict.fromkeys(READINGS, max((periods.stop for periods in scenario.meters.values()), default=0))
    rows |= dict.fromkeys(CONGESTION_SUMS if scenario.spec.dno else (), len(scenario.sites))
    return {name: np.zeros((count, designs)) for name, count in rows.items()}


class OtherRuns(Protocol):
    """What the books of one simulated year need beside it, and only an engine can give."""

    def year(self, year: int, sizes: Floats, outages: tuple[int, ...] | None = None) -> "Accounts":
        """Of a year of the project, from 0, in which these sizes work. It has these stated outages, or else all."""
        ...

    def lost_in_outages(self, accounts: "Accounts", starts: Sequence[int] | None = None) -> Floats:
        """The critical kWh that the outage of `[resilience]` leaves unserved, as `[microgrid, design, start]`.

        It starts in these hours of the horizon, or else in each.
        """
        ...

    @property
    def baseline(self) -> "Accounts":
        """Of building nothing new, and not trading."""
        ...


@dataclass(frozen=True, eq=False)
class Accounts:
    """The books of many designs. Every figure is an array `[microgrid, design]`, unless it says otherwise."""

    scenario: Scenario
    sizes: Floats
    """`[variable, design]`."""
    sums: Mapping[str, Floats]
    others: OtherRuns | None = None
    """Without them, all years are like this one but for their prices, and there is no net present value."""
    added: Floats | None = None
    """What is built in each of `Life.stages`, as `[stage, variable, design]`. Default: what the scenario states."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenario.sites), self.sizes.shape[1]

    def of_sites(self, values: list[float]) -> Floats:
        """One value for each microgrid, the same in every design."""
        return np.broadcast_to(np.array(values, dtype=float)[:, None], self.shape)

    def of_assets(self, amounts: Floats, counts: Callable[[Asset], bool] = lambda asset: True) -> Floats:
        """Amounts `[asset, design]` added up by microgrid, for the assets that count. A line's ends share its."""
        total = np.zeros(self.shape)
        numbers = self.scenario.network.numbers
        for asset, amount in zip(self.scenario.assets, amounts, strict=True):
            if counts(asset):
                for name, share in asset.payers.items():
                    total[numbers[name]] += share * amount
        return total

    def output_kwh(self, column: str) -> Floats:
        """What the assets with this `output_column` gave."""
        return self.of_assets(self.sums["output_kwh"], lambda asset: asset.output_column == column)

    @property
    def per_year(self) -> float:
        return self.scenario.timeline.per_year

    @cached_property
    def load_kwh(self) -> Floats:
        """After demand response."""
        return self.sums["demand_kwh"] - self.sums["load_cut_kwh"]

    @cached_property
    def life_years(self) -> Floats:
        """`[asset, design]`."""
        return CostTable.of(self.scenario).life_years(self.sizes, self.sums, self.per_year)

    @cached_property
    def additions(self) -> list[Addition]:
        """Each lasts as long as its asset's use allows in its first year."""
        life = Life.of(self.scenario)
        table = CostTable.of(self.scenario)
        found = []
        for stage, year in enumerate(life.stages):
            sizes = life.added[stage, :, None] + 0 * self.sizes if self.added is None else self.added[stage]
            first = self.years[life.simulated.index(year)]
            found.append(Addition(year, sizes, table.life_years(first.sizes, first.sums, self.per_year)))
        return found

    @cached_property
    def first_purchases(self) -> list[Purchase]:
        return CostTable.of(self.scenario).first_purchases(self.sizes, self.additions)

    @cached_property
    def asset_costs(self) -> AssetCosts:
        return CostTable.of(self.scenario).yearly(self.sizes, self.life_years, self.additions)

    @cached_property
    def asset_cost(self) -> Floats:
        return self.of_assets(self.asset_costs.net)

    @cached_property
    def fuel_cost(self) -> Floats:
        return self._of_fuel(lambda generator, litres: generator.fuel_cost(litres))

    @cached_property
    def wear_cost(self) -> Floats:
        """Where no battery has a price for it, the discharge is not asked for."""
        total = np.zeros(self.shape)
        for row, site in zip(total, self.scenario.sites, strict=True):
            for battery in (each for each in site.batteries if each.spec.wear_per_kwh):
                row += battery.spec.wear_per_kwh * self.sums["output_kwh"][self.scenario.number_of(battery)]
        return total

    @cached_property
    def bills(self) -> dict[str, Bill]:
        """Of the microgrids that are metered."""
        scenario = self.scenario
        sites = self.scenario.sites
        return {
            name: bill_of(rate, {key: self.sums[key][periods] for key in READINGS})
            for name, periods in scenario.meters.items()
            for rate in [sites[scenario.network.numbers[name]].rate(scenario.timeline)]
        }

    def _billed(self, plain: Floats, *items: str) -> Floats:
        amounts = plain.copy() if self.bills else plain
        for name, bill in self.bills.items():
            amounts[self.scenario.network.numbers[name]] = sum(getattr(bill, item).sum(axis=0) for item in items)
        return amounts

    @cached_property
    def grid_cost(self) -> Floats:
        """For energy, less the credit for exports."""
        return self._billed(self.sums["grid_cost"], "energy", "export")

    @cached_property
    def peak_cost(self) -> Floats:
        return self._billed(np.zeros(self.shape), "demand")

    @cached_property
    def fixed_cost(self) -> Floats:
        """Fixed and minimum charges."""
        return self._billed(np.zeros(self.shape), "fixed", "minimum")

    @property
    def peer_cost(self) -> Floats:
        return self.sums["peer_cost"] - self.sums["hourly_premium"]

    @property
    def sharing_cost(self) -> Floats:
        return self.sums["sharing_cost"] - self.sums["hourly_premium"]

    @property
    def congestion_cost(self) -> Floats:
        if self.scenario.spec.dno is None:
            return np.zeros(self.shape)
        return self.sums["congestion_rent"] - self.sums["compensation"]

    @cached_property
    def energy_cost(self) -> Floats:
        paid = self.grid_cost + self.peer_cost + self.sums["incentive_cost"] + self.fuel_cost
        paid += self.sums["imbalance_cost"] + self.congestion_cost
        return paid + self.peak_cost + self.fixed_cost if self.bills else paid

    @cached_property
    def annual_cost(self) -> Floats:
        """After tax. Where the years differ, it is the even yearly amount that has their present value."""
        if (life := Life.of(self.scenario)).is_steady:
            running = self.energy_cost + self.sums["unserved_cost"] + self.carbon_cost + self.wear_cost
            return self.asset_cost + running * self.per_year + self.income_tax
        return self.asset_cost + np.tensordot(life.weights, sum(self.running_costs.values()), 1) + self.income_tax

    @cached_property
    def income_tax(self) -> Floats:
        """What all costs and earnings change in the owner's tax, levelled as `annual_cost` is. Costs lower it."""
        if not (taxes := Taxes.of(self.scenario)).apply:
            return np.zeros(self.shape)
        credit, deducted = taxes.yearly(self.first_purchases, self.asset_costs.net)
        cash = sum(costs for item, costs in self.running_costs.items() if item not in NOT_CASH)
        running = np.tensordot(Life.of(self.scenario).weights, cash, 1)
        return -self.of_assets(credit) - taxes.rates * (self.of_assets(deducted) + running)

    def levelled(self, amount: "Callable[[Accounts], Floats]", prices: ArrayLike = 1.0) -> Floats:
        """The even yearly amount with the present value of this one over the project, at these prices by year."""
        if (life := Life.of(self.scenario)).is_steady:
            return amount(self) * self.per_year
        return np.tensordot(life.weights * np.asarray(prices), self._by_year(amount), 1).astype(float)

    @property
    def years(self) -> "list[Accounts]":
        """Those of `Life.simulated`, from this one on. Each has all the stated outages."""
        return [self, *self._later_years]

    @cached_property
    def _later_years(self) -> "list[Accounts]":
        return [self._year(year, None) for year in Life.of(self.scenario).simulated[1:]]

    @cached_property
    def _with_fewer_outages(self) -> "dict[tuple[int, ...], list[Accounts]]":
        life = Life.of(self.scenario)
        fewer = (case.outages for case in life.outage_cases if case.outages is not None)
        return {outages: [self._year(year, outages) for year in life.simulated] for outages in fewer}

    def _year(self, year: int, outages: tuple[int, ...] | None) -> "Accounts":
        if self.others is None:
            return replace(self)
        return self.others.year(year, Life.of(self.scenario).standing(year, self.sizes, self.added), outages)

    def _by_year(self, amount: "Callable[[Accounts], Floats]") -> Floats:
        """What is to be expected in each of the project's years, at the first year's prices."""
        life = Life.of(self.scenario)
        expected = 0.0
        for weight, outages in life.outage_cases:
            years = self.years if outages is None else self._with_fewer_outages[outages]
            expected = expected + weight * np.array([amount(each) for each in years])
        return np.tensordot(life.spread, expected * self.per_year, 1)

    @cached_property
    def running_costs(self) -> dict[str, Floats]:
        """In each of the project's years, as `[year, microgrid, design]`."""
        life = Life.of(self.scenario)
        by_year = self._by_year
        costs = {
            "energy": by_year(lambda year: year.energy_cost) * life.prices[:, None, None],
            "unserved": by_year(lambda year: year.sums["unserved_cost"]) * life.prices[:, None, None],
            "carbon": by_year(lambda year: year.carbon_cost),
        }
        if any(battery.spec.wear_per_kwh for site in self.scenario.sites for battery in site.batteries):
            costs["wear"] = by_year(lambda year: year.wear_cost) * life.prices[:, None, None]
        if life.fixed_premium:
            premium = by_year(lambda year: year._kwh_with_premium() * life.fixed_premium + year.sums["hourly_premium"])
            costs["energy"] += premium * (life.prices[:, None, None] - 1)  # takes back what it grew with the rest
        if life.payments.any():
            paid = by_year(lambda year: year.sums["output_kwh"]) * life.payments[:, :, None]
            costs["payments"] = -np.array([*map(self.of_assets, paid)])
        return costs

    def _kwh_with_premium(self) -> Floats:
        bought = self.sums["peer_bought_kwh"]
        sold = self.sums["peer_sold_kwh"]
        delivered = sold * bought.sum(axis=0) / np.maximum(sold.sum(axis=0), 1e-300)
        return bought + sellers_part_of_premium(self.scenario.spec.market) * (delivered - bought)

    @cached_property
    def capital_cost(self) -> Floats:
        """Up front, before any grant."""
        return self.of_assets(CostTable.of(self.scenario).capital_cost(self.sizes))

    @cached_property
    def npv(self) -> Floats:
        """Today's worth of all that the design saves against the baseline."""
        if self.others is None:
            return np.full(self.shape, np.nan)
        return (self.others.baseline.annual_cost - self.annual_cost) * Life.of(self.scenario).annuity_factor

    @cached_property
    def lost_in_outages(self) -> Floats:
        """From each start, as `OtherRuns` gives it. It is NaN without those, or without `[resilience]`."""
        if self.others is None or self.scenario.spec.resilience is None:
            return np.full((*self.shape, 1), np.nan)
        return self.others.lost_in_outages(self)

    @cached_property
    def carbon_cost(self) -> Floats:
        """At no price the emissions are not asked for, which spares the batch evaluator its details."""
        economics = self.scenario.spec.economics
        return economics.carbon_cost(self.co2_kg) if economics.carbon_price_per_tonne else np.zeros(self.shape)

    @cached_property
    def co2_kg(self) -> Floats:
        if self.scenario.co2_by_step is None:
            imported = self.sums["grid_import_kwh"] * np.asarray(self.scenario.spec.grid.co2_kg_per_kwh)
        else:
            imported = self.sums["import_co2_kg"]
        return imported + self._of_fuel(lambda generator, litres: generator.co2_kg(litres))

    def _of_fuel(self, amount: Callable[[Generator, Floats], Floats]) -> Floats:
        total = np.zeros(self.shape)
        for row, site in zip(total, self.scenario.sites, strict=True):
            for generator in site.generators:
                row += amount(generator, self.sums["fuel_litres"][self.scenario.number_of(generator)])
        return total
