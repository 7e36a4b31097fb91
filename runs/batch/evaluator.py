"""The batch evaluator: the accounts of many designs at once, on all cores."""

import math
import threading
from collections.abc import Callable, Sequence

import numba
import numpy as np

from ...environment.accounts import SUMS, Accounts
from ...environment.battery import BatteryTraits
from ...environment.compiled import LANES, Floats, Records, entry_point, function_pointer, new_records
from ...environment.generator import GeneratorTraits
from ...environment.scenario import Scenario
from ...environment.schema import BatterySpec
from ...environment.site import Site
from ...environment.sizes import BATTERY, GENERATOR, PV, WIND
from ...strategies.trading.pool import POOL_TYPE, Market, Pool, markets_of
from ...strategies.trading.rules import GRID_ONLY, Rule, rule_of
from .steps import CONDITIONS, DETAILS, PLANT, TERMS, run_steps
from .threads import run_in_threads, thread_count

_VECTOR = 8  # lanes in the widest vector instruction


class BatchEvaluator:
    """Call it with sizes `[asset, microgrid, design]`. Building one loads or compiles its machine code."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        rule, terms = rule_of(scenario), _terms(scenario)
        self._groups = [
            _Group(market, rule if len(market.names) > 1 else GRID_ONLY, terms) for market in markets_of(scenario)
        ]
        self._detailed = False

    def __call__(self, sizes: Floats) -> Accounts:
        def with_details() -> dict[str, Floats]:
            self._detailed = True  # whoever asked will ask again
            return self._add_up(sizes, detailed=True)

        return Accounts(self.scenario, sizes, _Sums(self._add_up(sizes, self._detailed), with_details))

    def _add_up(self, sizes: Floats, detailed: bool) -> dict[str, Floats]:
        designs = sizes.shape[2]
        sums = np.empty((len(SUMS), *sizes.shape[1:]))
        per_thread = math.ceil(designs * len(self._groups) / thread_count() / _VECTOR) * _VECTOR
        width = min(max(per_thread, _VECTOR), LANES)
        run_in_threads(
            lambda group, lanes: group.evaluate(sizes[..., lanes], sums[..., lanes], detailed),
            [(group, slice(first, first + width)) for group in self._groups for first in range(0, designs, width)],
        )
        return {name: sums[row, :] for row, name in enumerate(SUMS) if detailed or name not in DETAILS}


class _Sums(dict[str, Floats]):
    """Sums that compute their details when one is first asked for."""

    def __init__(self, sums: dict[str, Floats], with_details: Callable[[], dict[str, Floats]]) -> None:
        super().__init__(sums)
        self.with_details = with_details

    def __missing__(self, name: str) -> Floats:
        sums = self.with_details()
        self.update(sums)
        return sums[name]


class _Group:
    """One market's inputs in the layout of the compiled hour, and each thread's working memory."""

    def __init__(self, market: Market, rule: Rule, terms: Records) -> None:
        scenario = market.scenario
        self.market, self.rule, self.terms = market, rule, terms
        self.step_hours = scenario.timeline.step_hours
        sites = [scenario.sites[number] for number in market.microgrids]
        self.conditions = _conditions(sites, self.step_hours)
        batteries = [BatteryTraits.of(site.spec.battery or BatterySpec(), self.step_hours) for site in sites]
        self.batteries = BatteryTraits(*np.transpose(batteries)[..., None])
        self.blank = _blank_plants(sites, batteries)
        self.memory = threading.local()
        self.stages = [function_pointer(stage, POOL_TYPE) for stage in rule.stages]
        stage_type = numba.types.FunctionType(numba.void(POOL_TYPE))
        arrays = map(numba.typeof, (self.blank, self.conditions, terms, market.limits))
        self.run_steps = entry_point(run_steps, *arrays, numba.boolean, POOL_TYPE, *[stage_type] * 3)

    def evaluate(self, sizes: Floats, sums: Floats, detailed: bool) -> None:
        """Fill in this group's rows of `sums`, for at most `LANES` designs."""
        plants, pool = self._workspace()
        rows, count = self.market.microgrids, sizes.shape[2]
        sizes = sizes[:, rows]
        plants.view(np.uint8)[:] = self.blank.view(np.uint8)
        plants["pv"][:, :count] = sizes[PV]
        plants["wind"][:, :count] = sizes[WIND]
        plants["generator"][:, :count] = sizes[GENERATOR] * self.step_hours
        plants["usable"][:, :count] = sizes[BATTERY] * self.batteries.usable
        plants["power"][:, :count] = sizes[BATTERY] * self.batteries.power
        plants["stored"][:, :count] = initial = sizes[BATTERY] * self.batteries.initial
        pool.desk["lanes"] = math.ceil(count / _VECTOR) * _VECTOR
        self.run_steps(plants, self.conditions, self.terms, self.market.limits, detailed, pool, *self.stages)
        plants["stored_change_kwh"][:, :count] = plants["stored"][:, :count] - initial
        lanes = plants.view(np.float64).reshape(len(rows), -1)[:, : len(SUMS) * LANES]
        sums[:, rows] = lanes.reshape(len(rows), len(SUMS), LANES).swapaxes(0, 1)[..., :count]

    def _workspace(self) -> tuple[Records, Pool]:
        if not hasattr(self.memory, "pool"):
            self.memory.plants, self.memory.pool = new_records(PLANT, len(self.blank)), self.market.new_pool()
        return self.memory.plants, self.memory.pool


def _terms(scenario: Scenario) -> Records:
    terms = new_records(TERMS, scenario.timeline.steps)
    terms["buy_price"], terms["sell_price"] = scenario.buy_price, scenario.sell_price
    terms["peer_price"] = scenario.peer_price
    terms["ends_month"][scenario.timeline.month_starts - 1] = True
    return terms


def _conditions(sites: Sequence[Site], step_hours: float) -> Records:
    conditions = new_records(CONDITIONS, len(sites[0].load_kw), len(sites))
    for site, column in zip(sites, conditions.T, strict=True):
        column["load"] = site.load_kw * step_hours
        column["pv"], column["wind"] = site.pv_per_kw * step_hours, site.wind_per_kw * step_hours
        column["buy_price"], column["sell_price"] = site.buy_price, site.sell_price
        column["unserved_price"] = site.unserved_price
        column["grid_limit"] = site.grid_limit_kw * step_hours
        column["ask"], column["bid"] = site.surplus_value, site.shortfall_cost
    return conditions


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
