"""One market's inputs in the layout of the compiled hour, and each thread's working memory for it."""

import math
import threading
from collections.abc import Sequence

import numba
import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.compiled import LANES, entry_point, function_pointer, new_records
from ...environment.components.battery import BatteryTraits
from ...environment.components.generator import GeneratorTraits
from ...environment.economics.accounts import SUMS
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...environment.scenario.sizes import BATTERY, GENERATOR, PV, WIND
from ...environment.schema import BatterySpec
from ...strategies.bidding.bidders import Limits, bidding_of
from ...strategies.dispatch.demand_response import response_plan
from ...strategies.dispatch.registry import StepPlan, dispatch_of
from ...strategies.trading.market import Market
from ...strategies.trading.pool import POOL_TYPE, STAGE_TYPE, Pool
from ...strategies.trading.rules import ArrayRule, Rule, do_nothing
from ...strategies.trading.tape import Tape, record, replay
from .steps import CONDITIONS, PLAN, PLANT, run_steps

VECTOR = 8
"""Lanes in the widest vector instruction."""

_ORDERS_ON_TAPE = 512


class Group:
    """Evaluates one group of joined microgrids, `LANES` designs at a time."""

    def __init__(self, scenario: Scenario, market: Market, rule: Rule, seed: int) -> None:
        self.market, self.rule = market, rule
        self.step_hours = scenario.timeline.step_hours
        sites = [scenario.sites[number] for number in market.microgrids]
        batteries = [BatteryTraits.of(site.spec.battery or BatterySpec(), self.step_hours) for site in sites]
        self.batteries = BatteryTraits(*np.transpose(batteries)[..., None])
        self.blank = _blank_plants(sites, batteries)
        self.conditions = _conditions(sites, self.step_hours, seed)
        self.plans = _plans(scenario, sites, self.blank, self.conditions)
        self.hops = rule.routes and rule.routes(market)
        self.memory = threading.local()
        self.tape_steps = 0
        if isinstance(rule, ArrayRule):
            # A battery that acts after the market makes each step's bids depend on the last step's trades.
            self.tape_steps = 1 if self.blank["timing"].any() else max(_ORDERS_ON_TAPE // len(sites), 1)
        stages = (record, replay, do_nothing) if isinstance(rule, ArrayRule) else rule.stages
        self.stages = [function_pointer(stage, POOL_TYPE) for stage in stages]
        arrays = map(numba.typeof, (self.blank, self.conditions, self.plans, market.setting.terms, market.limits))
        self.run_steps = entry_point(run_steps, *arrays, numba.boolean, POOL_TYPE, *[STAGE_TYPE] * 3)

    def evaluate(self, sizes: Floats, sums: Floats, detailed: bool) -> None:
        """Fill in this group's rows of `sums`, for at most `LANES` designs."""
        rows, count = self.market.microgrids, sizes.shape[2]
        plants, pool = self.built(sizes)
        initial = plants["stored"][:, :count].copy()
        pool.clearing["lanes"] = count if self.tape_steps else math.ceil(count / VECTOR) * VECTOR
        at_once = self.tape_steps or len(self.conditions)
        for first in range(0, len(self.conditions), at_once):
            self.advance(plants, pool, slice(first, first + at_once), detailed)
        plants["stored_change_kwh"][:, :count] = plants["stored"][:, :count] - initial
        lanes = plants.view(np.float64).reshape(len(rows), -1)[:, : len(SUMS) * LANES]
        sums[:, rows] = lanes.reshape(len(rows), len(SUMS), LANES).swapaxes(0, 1)[..., :count]

    def built(self, sizes: Floats) -> tuple[Records, Pool]:
        """This thread's plants with these sizes, as they are before the first step, and its pool."""
        plants, pool = self._workspace()
        sizes, count = sizes[:, self.market.microgrids], sizes.shape[2]
        plants.view(np.uint8)[:] = self.blank.view(np.uint8)
        plants["pv"][:, :count] = sizes[PV]
        plants["wind"][:, :count] = sizes[WIND]
        plants["generator"][:, :count] = plants["whole_generator"][:, :count] = sizes[GENERATOR] * self.step_hours
        plants["usable"][:, :count] = sizes[BATTERY] * self.batteries.usable
        plants["power"][:, :count] = plants["whole_power"][:, :count] = sizes[BATTERY] * self.batteries.power
        plants["stored"][:, :count] = sizes[BATTERY] * self.batteries.initial
        return plants, pool

    def advance(self, plants: Records, pool: Pool, steps: slice, detailed: bool) -> None:
        """Run some steps. For a rule in NumPy: rehearse them to learn the bids, clear them, and run them again."""
        inputs = self._inputs(steps)
        if not self.tape_steps:
            self.run_steps(plants, *inputs, detailed, pool, *self.stages)
            return
        record, replay, nothing = self.stages
        before = plants.view(np.uint8).copy()
        self.run_steps(plants, *inputs, False, pool, record, nothing, nothing)
        plants.view(np.uint8)[:] = before
        self.rule.clear(Tape(self.market, pool, steps))
        self.run_steps(plants, *inputs, detailed, pool, replay, nothing, nothing)

    def _inputs(self, steps: slice) -> tuple[Records, Records, Records, Floats]:
        return self.conditions[steps], self.plans[steps], self.market.setting.terms[steps], self.market.limits_in(steps)

    def _workspace(self) -> tuple[Records, Pool]:
        if not hasattr(self.memory, "pool"):
            self.memory.plants = new_records(PLANT, len(self.blank))
            self.memory.pool = self.market.new_pool(self.hops, self.tape_steps)
        return self.memory.plants, self.memory.pool


def _conditions(sites: Sequence[Site], step_hours: float, seed: int) -> Records:
    conditions = new_records(CONDITIONS, len(sites[0].load_kw), len(sites))
    for site, column in zip(sites, conditions.T, strict=True):
        column["load"] = site.load_kw * step_hours
        column["pv"], column["wind"] = site.pv_per_kw * step_hours, site.wind_per_kw * step_hours
        column["buy_price"], column["sell_price"] = site.buy_price, site.sell_price
        column["unserved_price"] = site.unserved_price
        column["grid_limit"] = site.grid_limit_kw * step_hours
        limits = bidding_of(site, seed)
        assert isinstance(limits, Limits), "a bidder that decides each step needs the agents"
        column["ask"], column["bid"] = limits
    return conditions


def _plans(scenario: Scenario, sites: Sequence[Site], plants: Records, conditions: Records) -> Records:
    """Plans of batteries and loads, and failures, which are also noted in `plants`. Without any there are no rows."""
    batteries = [dispatch_of(scenario, site) for site in sites]
    loads = [response_plan(site, scenario.timeline) for site in sites]
    fails = [site.battery_in_service is not None or site.generator_in_service is not None for site in sites]
    plans = new_records(PLAN, scenario.timeline.steps if any(batteries + loads + fails) else 0, len(sites))
    for number, (site, battery, load) in enumerate(zip(sites, batteries, loads, strict=True)):
        plant, plan = plants[number], plans[:, number]
        plant["has_plan"], plant["responds"] = bool(battery or load or fails[number]), bool(load)
        if fails[number]:
            plant["fails"] = True
            plan["battery_share"] = 1.0 if site.battery_in_service is None else site.battery_in_service
            plan["generator_share"] = 1.0 if site.generator_in_service is None else site.generator_in_service
        if battery:
            assert isinstance(battery, StepPlan), "a controller that decides each step needs the agents"
            plan["cover_above"], plan["draw"], plan["target"], plant["timing"] = battery
        if load:
            conditions["load"][:, number], plan["worth"] = load.load, site.shortfall_cost
            plan["most"], plan["kept_for_later"], plan["starts_day"] = load.most, load.kept_for_later, load.starts_day
            plant["daily_cap"], plant["linear"], plant["quadratic"] = load.daily_cap, load.linear, load.quadratic
            plant["load_shifted_kwh"], plant["incentive_cost"] = (
                np.maximum(load.shifted, 0).sum(),
                load.shift_cost.sum(),
            )
    return plans


def _blank_plants(sites: Sequence[Site], batteries: Sequence[BatteryTraits]) -> Records:
    plants = new_records(PLANT, len(sites))
    for plant, site, battery in zip(plants, sites, batteries, strict=True):
        for key in ("charge_efficiency", "discharge_efficiency", "retention"):
            plant[key] = getattr(battery, key)
        if generator := site.spec.generator:
            plant["has_generator"] = True
            plant["fuel_left"] = generator.fuel_stock
            for key, value in GeneratorTraits.of(generator)._asdict().items():
                plant[key] = value
    return plants
