"""From sums over the horizon to yearly costs. Both engines hand their sums to this one place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..components import Generator
from ..components.asset import ASSET_SUMS, Asset
from ..scenario import Scenario
from .asset_costs import AssetCosts, CostTable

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
    "monthly_peaks_kwh",  # each month's highest import in a step, times the share of the month that is covered
    "peak_import_kwh",
    "load_cut_kwh",
    "load_shifted_kwh",
    "incentive_cost",
)
"""What an engine adds up for each microgrid and design."""
SUMS = (*MICROGRID_SUMS, *ASSET_SUMS)


def zero_sums(scenario: Scenario, designs: int) -> dict[str, Floats]:
    """`SUMS`, as `[microgrid, design]` or `[asset, design]`."""
    rows = dict.fromkeys(MICROGRID_SUMS, len(scenario.sites)) | dict.fromkeys(ASSET_SUMS, len(scenario.assets))
    return {name: np.zeros((count, designs)) for name, count in rows.items()}


@dataclass(frozen=True, eq=False)
class Accounts:
    """The books of many designs. Every figure is an array `[microgrid, design]`, unless it says otherwise."""

    scenario: Scenario
    sizes: Floats
    """`[variable, design]`."""
    sums: Mapping[str, Floats]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenario.sites), self.sizes.shape[1]

    def of_sites(self, values: list[float]) -> Floats:
        """One value for each microgrid, the same in every design."""
        return np.broadcast_to(np.array(values, dtype=float)[:, None], self.shape)

    def of_assets(self, amounts: Floats, counts: Callable[[Asset], bool] = lambda asset: True) -> Floats:
        """Amounts `[asset, design]` added up by microgrid, for the assets that count. A line's ends share its."""
        total, numbers = np.zeros(self.shape), self.scenario.network.numbers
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
    def asset_costs(self) -> AssetCosts:
        return CostTable.of(self.scenario).yearly(self.sizes, self.life_years)

    @cached_property
    def asset_cost(self) -> Floats:
        return self.of_assets(self.asset_costs.net)

    @cached_property
    def fuel_cost(self) -> Floats:
        return self._of_fuel(lambda generator, litres: generator.fuel_cost(litres))

    @cached_property
    def peak_cost(self) -> Floats:
        """Monthly charges on peak demand."""
        charge = self.of_sites([site.peak_charge for site in self.scenario.sites])
        if not charge.any():
            return charge
        return charge * self.sums["monthly_peaks_kwh"] / self.scenario.timeline.step_hours

    @cached_property
    def energy_cost(self) -> Floats:
        paid = self.sums["grid_cost"] + self.sums["peer_cost"] + self.sums["incentive_cost"]
        return paid + self.fuel_cost + self.peak_cost

    @cached_property
    def annual_cost(self) -> Floats:
        return self.asset_cost + (self.energy_cost + self.sums["unserved_cost"] + self.carbon_cost) * self.per_year

    @cached_property
    def carbon_cost(self) -> Floats:
        """At no price the emissions are not asked for, which spares the batch evaluator its details."""
        economics = self.scenario.spec.economics
        return economics.carbon_cost(self.co2_kg) if economics.carbon_price_per_tonne else np.zeros(self.shape)

    @cached_property
    def co2_kg(self) -> Floats:
        imported = self.sums["grid_import_kwh"] * self.scenario.spec.grid.co2_kg_per_kwh
        return imported + self._of_fuel(lambda generator, litres: generator.co2_kg(litres))

    def _of_fuel(self, amount: Callable[[Generator, Floats], Floats]) -> Floats:
        total = np.zeros(self.shape)
        for row, site in zip(total, self.scenario.sites, strict=True):
            for generator in site.generators:
                row += amount(generator, self.sums["fuel_litres"][self.scenario.number_of(generator)])
        return total
