"""From sums over the horizon to yearly costs. Both engines hand their sums to this one place."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..components.ageing import yearly_wear
from ..scenario import Scenario
from ..scenario.sizes import PV, WIND, Asset, assets_of
from ..schema import BatterySpec, GeneratorSpec
from .finance import real_rate, yearly_parts

ENERGY_SUMS = (
    "battery_charge_kwh",
    "battery_discharge_kwh",
    "peer_bought_kwh",
    "peer_sold_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "generator_kwh",
    "curtailed_kwh",
    "unserved_kwh",
)
SUMS = (
    *ENERGY_SUMS,
    "peer_cost",  # paid to the aggregator, less received from it
    "grid_cost",  # paid to the DNO for energy, less received from it
    "unserved_cost",
    "self_supply_value",  # renewable energy used at once, and discharge, at the buying price
    "short_steps",  # steps in which own assets and peers left some load to the grid, or unserved
    "unserved_steps",
    "fuel_litres",
    "generator_steps",
    "monthly_peaks_kwh",  # each month's highest import in a step, times the share of the month that is covered
    "peak_import_kwh",
    "stored_change_kwh",
    "load_cut_kwh",
    "load_shifted_kwh",
    "incentive_cost",
)
"""What an engine adds up for each microgrid and design."""


class AssetCosts(NamedTuple):
    """Per year, each as `[asset, microgrid, design]`."""

    investment: Floats
    om: Floats
    salvage: Floats

    @property
    def net(self) -> Floats:
        return self.investment + self.om - self.salvage


@dataclass(frozen=True, eq=False)
class Accounts:
    """The books of many designs. Every figure is an array `[microgrid, design]`."""

    scenario: Scenario
    sizes: Floats
    """`[asset, microgrid, design]`."""
    sums: Mapping[str, Floats]

    def of_sites(self, values: list[float]) -> Floats:
        """One value for each microgrid, the same in every design."""
        return np.broadcast_to(np.array(values, dtype=float)[:, None], self.sizes.shape[1:])

    @property
    def per_year(self) -> float:
        return self.scenario.timeline.per_year

    @cached_property
    def load_kwh(self) -> Floats:
        """After demand response."""
        return self._energy([site.load_kw for site in self.scenario.sites]) - self.sums["load_cut_kwh"]

    @cached_property
    def pv_kwh(self) -> Floats:
        return self.sizes[PV] * self._energy([site.pv_per_kw for site in self.scenario.sites])

    @cached_property
    def wind_kwh(self) -> Floats:
        return self.sizes[WIND] * self._energy([site.wind_per_kw for site in self.scenario.sites])

    @cached_property
    def load_value(self) -> Floats:
        """What the load would cost at the buying price."""
        return self._energy([site.load_kw * site.buy_price for site in self.scenario.sites])

    @cached_property
    def generator_hours(self) -> Floats:
        return self.sums["generator_steps"] * self.scenario.timeline.step_hours

    @cached_property
    def asset_costs(self) -> AssetCosts:
        economics = self.scenario.spec.economics
        rate = real_rate(economics.discount_rate, economics.inflation)
        per_size = np.zeros((3, *self.sizes.shape))
        for asset in assets_of(self.scenario.sites):
            per_size[:, asset.kind, asset.microgrid] = yearly_parts(
                self.scenario.costs(asset), rate, self.life_years(asset)
            )
        return AssetCosts(*(per_size * self.sizes))

    def life_years(self, asset: Asset) -> Floats:
        """The asset's life in each design: its calendar life, unless use wears it out sooner."""
        calendar = np.array([self.scenario.costs(asset).life_years])
        if isinstance(asset.spec, GeneratorSpec) and asset.spec.life_hours is not None:
            yearly_hours = self.generator_hours[asset.microgrid] * self.per_year
            return 1 / np.maximum(1 / calendar, yearly_hours / asset.spec.life_hours)
        if isinstance(asset.spec, BatterySpec) and asset.spec.cycle_ageing:
            yearly_kwh = self.sums["battery_discharge_kwh"][asset.microgrid] * self.per_year
            wear = yearly_wear(asset.spec, self.sizes[asset.kind, asset.microgrid], yearly_kwh)
            return 1 / np.maximum(1 / calendar, wear)
        return calendar

    @cached_property
    def asset_cost(self) -> Floats:
        return self.asset_costs.net.sum(axis=0)

    @cached_property
    def fuel_cost(self) -> Floats:
        return self.sums["fuel_litres"] * self._of_generators("fuel_price")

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
        price = self.scenario.spec.economics.carbon_price_per_tonne
        return self.co2_kg * (price / 1000) if price else np.zeros(self.sizes.shape[1:])

    @cached_property
    def co2_kg(self) -> Floats:
        imported = self.sums["grid_import_kwh"] * self.scenario.spec.grid.co2_kg_per_kwh
        return imported + self.sums["fuel_litres"] * self._of_generators("co2_kg_per_litre")

    def _energy(self, series_kw: list[Floats]) -> Floats:
        return self.of_sites([series.sum() * self.scenario.timeline.step_hours for series in series_kw])

    def _of_generators(self, key: str) -> Floats:
        return self.of_sites([getattr(site.spec.generator, key, 0.0) for site in self.scenario.sites])
