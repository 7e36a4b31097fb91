"""Some microgrids' assets and series, laid out for the compiled step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.billing.hourly import hour_ends, hourly_means, sellers_part_of_premium, shares_hourly
from ...environment.billing.rate import READINGS
from ...environment.compiling import LANES, new_records
from ...environment.components.asset import Asset
from ...environment.components.battery import BatteryTraits
from ...environment.economics.accounts import HELD, MICROGRID_SUMS
from ...environment.scenario import Scenario
from ...strategies.bidding.bidders import Limits
from ...strategies.bidding.conduct import bidding_in, runs_by_merit
from ...strategies.dispatch.by_merit import plans_ahead
from ...strategies.dispatch.demand_response import response_plan
from ...strategies.dispatch.registry import StepPlan, dispatch_of
from ...strategies.dispatch.storage_value import Valuation
from .choice import is_plain
from .kernels.records import (
    BATTERY,
    CLOCK,
    CONDITIONS,
    CONNECTION,
    DUES,
    GENERATOR,
    HOUR,
    METER,
    MICROGRID,
    OFFER,
    PLAN,
    PLANT,
    Assets,
    Inputs,
)

TAKEN = "taken_kwh"
"""Where there is imbalance, the sums have this too, as `[microgrid, design, step]`."""


class Fleet:
    """Carries designs into the records of the compiled step, and their sums out."""

    def __init__(self, scenario: Scenario, microgrids: Sequence[int], seed: int) -> None:
        self.scenario = scenario
        self.rows = np.array(microgrids)[:, None]
        self.steps = scenario.timeline.steps
        self.step_hours = scenario.timeline.step_hours
        self.sites = sites = [scenario.sites[number] for number in microgrids]
        self.plants = [plant for site in sites for plant in site.plants]
        self.batteries = [battery for site in sites for battery in site.batteries]
        self.generators = [generator for site in sites for generator in site.generators]
        self.tabled = [plant for plant in self.plants if not plant.proportional]
        self._failing = [asset for asset in (*self.batteries, *self.generators) if asset.in_service is not None]
        metered = (scenario.meters[site.name] for site in sites if site.is_metered)
        self._periods = np.array([row for rows in metered for row in range(rows.start, rows.stop)], int)[:, None]
        self.is_plain = all(is_plain(scenario, site) for site in sites)
        self._shares_hourly = shares_hourly(scenario.spec.market, scenario.timeline) and len(sites) > 1
        self._nets_hourly = [site.billing.nets_hourly and self.step_hours < 1 for site in sites]
        self.blank = self._blank_assets()
        conditions, offers = self._conditions(seed)
        per_kw = [plant.per_kw * self.step_hours for plant in self.plants]
        self.inputs = Inputs(
            conditions=conditions,
            plans=self._plans(conditions),
            per_kw=self._side_by_side([*per_kw, np.zeros(self.steps)]),
            tables=np.zeros((self.steps, 0, LANES)),
            shares=self._side_by_side([asset.in_service for asset in self._failing]),
            offers=offers,
            dues=self._dues(),
            clock=self._clock(),
            taken_kwh=np.zeros((self.steps, 0, 1)),
            held=np.zeros((self.steps, 0, 1)),
            connections=np.zeros((self.steps, 0, 1), CONNECTION),
        )
        self._kwh_per_kw = np.array([series.sum() for series in per_kw])[:, None]
        self.blank.microgrids["demand_kwh"] = np.array([[column.sum()] for column in conditions["load"].T.copy()])
        self._numbers = [np.array([*map(scenario.number_of, part)], int)[:, None] for part in self._parts]
        self.stores = np.vstack(self._numbers[1:])[:, 0]
        """The places of its batteries, and then of its generators, among the scenario's assets."""
        self._main_sizes = [[scenario.rows_of(asset).start for asset in part] for part in self._parts]
        self._power_sizes = [scenario.rows_of(battery).stop - 1 for battery in self.batteries]
        traits = [battery.traits(self.step_hours) for battery in self.batteries]
        self._traits = np.reshape(traits, (-1, len(BatteryTraits._fields))).T[..., None]
        reserves = [(each.spec.reserve_share, each.spec.initial_reserve_share) for each in self.batteries]
        self._to_keep, self._kept_at_first = np.reshape(reserves, (-1, 2)).T[..., None]

    @property
    def _parts(self) -> tuple[Sequence[Asset], ...]:
        return self.plants, self.batteries, self.generators

    def new_assets(self) -> Assets:
        return Assets(*(new_records(part.dtype, len(part)) for part in self.blank))

    def build(self, assets: Assets, sizes: Floats) -> Inputs:
        """Put designs `[variable, design]` into `assets`, as they are before the first step. Returns their inputs."""
        count = sizes.shape[1]
        usable, power, initial, *_ = self._traits
        for part, blank in zip(assets, self.blank, strict=True):
            part.view(np.uint8)[:] = blank.view(np.uint8)
        kw, kwh, ratings = (sizes[rows] for rows in self._main_sizes)
        batteries = assets.batteries[:-1]
        assets.plants["kw"][:-1, :count] = kw
        assets.generators["whole_rating"][:, :count] = ratings * self.step_hours
        batteries["usable"][:, :count] = kwh * usable
        batteries["power"][:, :count] = batteries["whole_power"][:, :count] = sizes[self._power_sizes] * power
        batteries["stored"][:, :count] = batteries["before"][:, :count] = kwh * initial
        if self._to_keep.any():
            batteries["usual_usable"] = batteries["usable"]
            batteries["to_keep"][:, :count] = kwh * self._to_keep
            batteries["kept"][:, :count] = kwh * self._kept_at_first
        inputs = self.inputs
        if self.scenario.spec.market.imbalance:
            inputs = inputs._replace(taken_kwh=np.empty((self.steps, len(self.sites), count)))
        if self.scenario.spec.resilience:
            inputs = inputs._replace(held=np.empty((self.steps, len(self.stores), count)))
        if not self.tabled:
            return inputs
        tables = np.zeros((self.steps, len(self.tabled), LANES))
        for number, plant in enumerate(self.tabled):
            tables[:, number, :count] = plant.outputs_kw(kw[self.plants.index(plant)]) * self.step_hours
        return inputs._replace(tables=tables)

    def hand_over(self, assets: Assets, inputs: Inputs, sizes: Floats, sums: dict[str, Floats], designs: Any) -> None:
        """Write the sums of the finished steps into these microgrids' and assets' rows, for some designs."""
        count = sizes.shape[1]
        plants, batteries, generators = self._numbers

        columns = slice(designs[0], designs[-1] + 1) if (np.diff(designs) == 1).all() else None

        def write(name: str, rows: Any, amounts: Floats) -> None:
            if name in sums and len(rows):
                sums[name][(rows[:, 0], columns) if columns else (rows, designs)] = amounts[: len(rows), :count]

        for name in (*MICROGRID_SUMS, "outside_sales"):
            if name in sums:
                write(name, self.rows, assets.microgrids[name])
        if TAKEN in sums:
            sums[TAKEN][self.rows, designs] = inputs.taken_kwh.transpose(1, 2, 0)
        if HELD in sums:
            hourly = inputs.held[:: 60 // self.scenario.timeline.step_minutes]
            sums[HELD][self.stores[:, None], designs] = hourly.transpose(1, 2, 0)
        for name in READINGS if len(self._periods) else ():
            write(name, self._periods, assets.meters[name])
        if "output_kwh" in sums:
            output = assets.plants["kw"][:-1] * self._kwh_per_kw
            output[assets.plants["table"][:-1] >= 0] = inputs.tables.sum(axis=0)
            write("output_kwh", plants, output)
            write("sales", plants, assets.plants["sales"])
            for name in ("output_kwh", "charge_kwh", "sales", "reserve_kwh"):
                write(name, batteries, assets.batteries[name])
        initial = sizes[self._main_sizes[1]] * (self._traits[2] + self._kept_at_first)
        at_the_end = assets.batteries["stored"] + assets.batteries["kept"]
        write("stored_change_kwh", batteries, at_the_end[:-1, :count] - initial)
        for name in ("output_kwh", "fuel_litres"):
            write(name, generators, assets.generators[name])
        write("running_hours", generators, assets.generators["running_steps"] * self.step_hours)

    def _side_by_side(self, series: Sequence[Any]) -> Floats:
        return np.ascontiguousarray(np.reshape(series, (-1, self.steps)).T, dtype=float)

    def _blank_assets(self) -> Assets:
        counts = (
            len(self.sites),
            len(self.plants) + 1,
            len(self.batteries) + 1,
            len(self.generators),
            len(self._periods),
            len(self.sites) + 1 if self._shares_hourly or any(self._nets_hourly) else 0,
        )
        blank = Assets(*map(new_records, (MICROGRID, PLANT, BATTERY, GENERATOR, METER, HOUR), counts))
        if any(self._nets_hourly):
            blank.hours["nets"][:-1] = self._nets_hourly
        for part, first in (
            ("plants", "first_plant"),
            ("batteries", "first_battery"),
            ("generators", "first_generator"),
        ):
            blank.microgrids[part] = [len(getattr(site, part)) for site in self.sites]
            blank.microgrids[first] = np.cumsum(blank.microgrids[part]) - blank.microgrids[part]
        tables, shares = ({asset: n for n, asset in enumerate(some)} for some in (self.tabled, self._failing))
        blank.plants["table"] = [*(tables.get(plant, -1) for plant in self.plants), -1]
        for record, site in zip(blank.microgrids, self.sites, strict=True):
            record["keeps_charge"] = any(battery.spec.reserve_share for battery in site.batteries)
            if reserve := site.spec.reserve:
                record["holds_reserve"] = True
                record["load_reserve"] = reserve.load
                for row, plant in enumerate(site.plants, record["first_plant"]):
                    blank.plants["reserve"][row] = reserve.share_of(plant.kind)
        blank.batteries["charge_efficiency"] = blank.batteries["discharge_efficiency"] = 1.0
        for record, battery in zip(blank.batteries[:-1], self.batteries, strict=True):
            record["share"] = shares.get(battery, -1)
            traits = battery.traits(self.step_hours)
            for key in ("charge_efficiency", "discharge_efficiency", "retention"):
                record[key] = getattr(traits, key)
        for record, generator in zip(blank.generators, self.generators, strict=True):
            record["share"] = shares.get(generator, -1)
            record["fuel_left"] = generator.spec.fuel_stock
            record["exports"] = generator.spec.exports
            record["stands_by"] = generator.spec.stands_by
            record["stage"] = generator.stage_kwh(self.step_hours)
            for key, value in generator.traits._asdict().items():
                record[key] = value
        return blank

    def _conditions(self, seed: int) -> tuple[Records, Records]:
        conditions = new_records(CONDITIONS, self.steps, len(self.sites))
        offers = new_records(OFFER, self.steps, len(self.generators))
        columns = iter(offers.T)
        periods = 0
        for site, column, record in zip(self.sites, conditions.T, self.blank.microgrids, strict=True):
            column["load"] = site.load_kw * self.step_hours
            column["import_limit"] = site.import_limit_kw * self.step_hours
            column["export_limit"] = site.export_limit_kw * self.step_hours
            column["buy_price"] = site.buy_price
            column["sell_price"] = site.sell_price
            column["unserved_price"] = site.unserved_price
            column["meter"] = -1
            if site.is_metered:
                rate = site.rate(self.scenario.timeline)
                column["meter"] = periods + rate.billing_period
                periods = periods + len(rate.month)
            column["ask"], column["bid"] = _in_advance(bidding_in(self.scenario, site, seed))
            record["load_value"] = (site.load_kw * site.buy_price).sum() * self.step_hours
            for generator, offer in zip(site.generators, columns, strict=False):
                offer["ask"], offer["bid"] = _in_advance(bidding_in(self.scenario, site, seed, generator))
                offer["shortfall_cost"] = site.shortfall_cost_with(generator)
        return conditions, offers

    def _dues(self) -> Records:
        scenario = self.scenario
        dues = new_records(DUES, self.steps)
        dues["levy"] = scenario.levy
        dues["carries_trades"] = scenario.grid_carries_trades
        if scenario.co2_by_step is not None:
            dues["co2_kg_per_kwh"] = scenario.co2_by_step
        if scenario.dno_series is not None:
            dues["wholesale_price"] = scenario.dno_series["wholesale_price"]
            dues["network_charge"] = scenario.dno_series["network_charge"]
        return dues

    def _clock(self) -> Records:
        scenario = self.scenario
        if not len(self.blank.hours):
            return new_records(CLOCK, 0)
        clock = new_records(CLOCK, self.steps)
        ends = hour_ends(scenario.timeline)
        clock["ends_hour"][ends] = True
        clock["premium"][ends] = hourly_means(scenario.premium, scenario.timeline) * self._shares_hourly
        clock["sellers_part"] = sellers_part_of_premium(scenario.spec.market)
        return clock

    def _plans(self, conditions: Records) -> Records:
        """The plans of batteries and loads, which are also noted in the blank microgrids. A row of 0 is local-first."""
        microgrids = self.blank.microgrids
        timeline = self.scenario.timeline
        strategies = [dispatch_of(self.scenario, site) for site in self.sites]
        loads = [response_plan(site, timeline) for site in self.sites]
        microgrids["by_merit"] = [runs_by_merit(self.scenario, site) for site in self.sites]
        microgrids["charge_efficiency"] = 1.0
        microgrids["public"] = self.scenario.spec.market.is_public
        microgrids["may_withhold"] = [plans_ahead(site) for site in self.sites]
        plans = new_records(PLAN, 0 if self.is_plain else self.steps, len(self.sites))
        for number, (site, strategy, load) in enumerate(zip(self.sites, strategies, loads, strict=True)):
            record = microgrids[number]
            plan = plans[:, number]
            if isinstance(strategy, Valuation):
                record["valued"] = True
                record["bids_plan"] = strategy.serves is not None
                record["fills"] = strategy.fills
                record["setpoint"] = strategy.setpoint
            elif strategy:
                assert isinstance(strategy, StepPlan), "a controller that decides each step needs the agents"
                plan["cover_above"], plan["draw"], plan["target"], record["timing"], record["charge_efficiency"] = (
                    strategy
                )
            if load:
                conditions["load"][:, number] = load.load
                plan["shortfall_cost"] = site.shortfall_cost_with(None)
                plan["max_kwh"] = load.max_kwh
                plan["kept_for_later"] = load.kept_for_later
                plan["starts_day"] = load.starts_day
                record["daily_cap"] = load.daily_cap
                record["linear"] = load.linear
                record["quadratic"] = load.quadratic
                record["responds"] = True
                record["load_shifted_kwh"] = np.maximum(load.shifted, 0).sum()
                record["incentive_cost"] = load.shift_cost.sum()
        return plans


def _in_advance(limits: object) -> Limits:
    assert isinstance(limits, Limits), "a bidder that decides each step needs the agents"
    return limits
