"""The multi-state model of Paliwal (2022) as an evaluator: expected accounts, with every step independent."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.billing.rate import READINGS
from ...environment.compiling import LANES, new_records
from ...environment.components import Plant
from ...environment.components.asset import Asset
from ...environment.components.battery import BatteryTraits
from ...environment.components.generator import GeneratorTraits
from ...environment.economics.accounts import Accounts, zero_sums
from ...environment.errors import InputError, at
from ...environment.reliability.resources import Resources
from ...environment.reliability.units import capacity_table, unit_count
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from .chain import CHAIN, LEVEL_SUMS, SCRATCH_SHAPE, STATE, STEP, combine, run_chain
from .other_runs import OtherRuns
from .threads import run_in_threads

PEAK_SUMS = ("peak_import_kwh",)
"""A distribution for each step says nothing of the highest, so these are NaN."""

_SUPPLY_STATES = 24
_PLANT_STATES = 48
_NEGLIGIBLE_CHANCE = 1e-10
_NOTHING = np.zeros(1), np.ones(1)


Expected = tuple[dict[str, float], dict[Asset, dict[str, float]]]
"""The sums of a microgrid, and of each of its assets."""


class MultiStateEvaluator:
    """Has the interface of `BatchEvaluator`. Each microgrid stands alone; see `left_out`.

    Its sums also hold `KIND_used_kwh`, which each kind of plant and the generators give straight to the load, and the
    `probability_error`: how far the probabilities of any step were from adding up to 1.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.models = [SiteModel(scenario, site) for site in scenario.sites]
        self._others = OtherRuns(scenario, scenario.spec.seed)
        self._known: dict[tuple[int, bytes], Expected] = {}

    def __call__(self, sizes: Floats) -> Accounts:
        """A design that comes again, as those of whole units do, is not worked out again."""
        keys = [[(n, own.tobytes()) for own in sizes[model.rows].T] for n, model in enumerate(self.models)]
        run_in_threads(self._work_out, list({key for row in keys for key in row if key not in self._known}))
        sums = zero_sums(self.scenario, sizes.shape[1])
        for microgrid, row in enumerate(keys):
            for design, key in enumerate(row):
                own, by_asset = self._known[key]
                for place, amounts in (
                    (microgrid, own),
                    *((self.scenario.number_of(a), s) for a, s in by_asset.items()),
                ):
                    for name, amount in amounts.items():
                        if name not in sums:
                            sums[name] = np.zeros_like(sums["demand_kwh"])
                        sums[name][place, design] = amount
        for name in READINGS:
            sums[name][:] = np.nan
        if self.scenario.co2_by_step is not None:
            sums["import_co2_kg"] = sums["grid_import_kwh"] * self.scenario.co2_by_step.mean()
        return Accounts(self.scenario, sizes, sums, self._others)

    def _work_out(self, number: int, sizes: bytes) -> None:
        self._known[number, sizes] = self.models[number].expected_by_asset(np.frombuffer(sizes))


def left_out(scenario: Scenario, allowed: Collection[str] = ()) -> Iterator[str]:
    """What the scenario has and the multi-state model does not, apart from the `allowed` dispatch strategies."""
    if trades(scenario):
        yield "trade between microgrids"
    if scenario.spec.market.imbalance:
        yield "market.imbalance"
    if scenario.spec.dno:
        yield "[dno]"
    if scenario.co2_by_step is not None:
        yield "how grid.co2_kg_per_kwh differs by step"
    for site in scenario.sites:
        spec = site.spec
        place = f"microgrids.{site.name}"
        there = [asset for asset in site.assets if asset.size or asset.sizes[0].maximum]
        batteries, generators = (
            [asset for asset in part if asset in there] for part in (site.batteries, site.generators)
        )
        if batteries and spec.dispatch.name not in ("local-first", "load-following", *allowed):
            yield f"{place}.dispatch"
        if spec.demand_response:
            yield f"{place}.demand_response"
        yield from (each.place for each in site.flexible)
        yield from (f"{each.place}.fuel_litres" for each in generators if each.spec.fuel_litres is not None)
        yield from (f"{each.place}.exports" for each in generators if each.spec.exports)
        yield from (f"{each.place}.runs" for each in generators if each.spec.stands_by)
        yield from (f"{each.place}.reserve_soc" for each in batteries if each.spec.reserve_share)
        if spec.reserve:
            yield f"{place}.reserve"
        yield from (f"{each.place}.wear_per_kwh" for each in batteries if each.spec.wear_per_kwh)
        yield from (f"the law of {asset.place}" for asset in there if asset.has_its_own_law)
        for words, part in (("batteries", batteries), ("generators", generators)):
            if len(part) > 1:
                yield f"the {words} of {site.name} one by one (it takes them as one)"
        if spec.agents or scenario.spec.agents:
            yield f"the agents of {site.name}"
        if site.is_metered:
            yield f"the {'peak_charge' if site.billing.is_plain else 'tariff'} of {site.name}"


def check_covered(scenario: Scenario, metrics: Collection[str]) -> None:
    """Refuse to design by a model that would ignore a part of the scenario, or cannot give one of the metrics."""
    # A design must also hold on the data as given, where it does follow `optimal`.
    if missing := [*left_out(scenario, ["optimal"]), *({"peak_import_kw", "survival_share"} & set(metrics))]:
        raise InputError(
            f"{scenario.name}: the multi-state model cannot take in {'; '.join(missing)}. "
            "Remove that, or size without the model and check the design with `reliability`."
        )


def trades(scenario: Scenario) -> bool:
    joined = len(scenario.network.groups) < len(scenario.sites) or any(
        each.of_line and not each.of_dno and each.size.maximum for each in scenario.variables
    )
    return scenario.spec.market.rule != "grid-only" and joined


class SiteModel:
    """One microgrid's distributions and steps, from which any design's expected sums follow."""

    def __init__(self, scenario: Scenario, site: Site) -> None:
        self.site = site
        self.step_hours = scenario.timeline.step_hours
        self.grid_outage_rate = scenario.spec.grid.forced_outage_rate
        first = scenario.rows_of(site.assets[0]).start if site.assets else 0
        self.rows = slice(first, first + sum(len(asset.sizes) for asset in site.assets))
        """Where the site's sizes are in a design."""
        self.resources = resources = Resources.fit(scenario, site)
        self._steps_in_slot = np.bincount(resources.slots)
        self._per_kw = {p: _binned(resources.quantiles[p.name], p.kind) for p in site.plants if p.proportional}
        self.steps = steps = new_records(STEP, scenario.timeline.steps)
        steps["load"] = site.load_kw * self.step_hours
        steps["import_limit"] = site.import_limit_kw * self.step_hours
        steps["export_limit"] = site.export_limit_kw * self.step_hours
        steps["buy_price"] = site.buy_price
        steps["sell_price"] = site.sell_price
        steps["unserved_price"] = site.unserved_price
        steps["slot"] = resources.slots
        self.load_kwh = steps["load"].sum()
        self.load_value = (steps["load"] * site.buy_price).sum()

    def expected(self, sizes: Floats, fleet: tuple[Floats, Floats] | None = None) -> dict[str, float]:
        """The microgrid's sums for its own sizes. `fleet`, a capacity table in kW, stands for its generators."""
        return self.expected_by_asset(sizes, fleet)[0]

    def expected_by_asset(self, sizes: Floats, fleet: tuple[Floats, Floats] | None = None) -> Expected:
        site = self.site
        hours = self.step_hours
        own = dict(zip(site.assets, np.split(sizes, np.cumsum([len(a.sizes) for a in site.assets])), strict=False))
        size = {asset: float(values[0]) for asset, values in own.items()}
        batteries = {each: each.traits(hours).scaled(own[each]) for each in site.batteries}
        batteries = {each: traits for each, traits in batteries.items() if traits.usable and traits.power}
        generators = {each: size[each] for each in site.generators if size[each]}
        battery = BatteryTraits.pooled([*batteries.values()])
        traits = GeneratorTraits(0.0, 0.0, 0.0, 0.0)
        if generators:
            traits = np.average([each.traits for each in generators], axis=0, weights=[*generators.values()])
        chains = self._chain(battery, GeneratorTraits(*traits))
        chains["stage"] = max((each.stage_kwh(hours) for each in generators), default=0.0)
        with at(f"microgrids.{site.name}"):
            supply = self._supply({plant: size[plant] for plant in site.plants if size[plant]})
            powers = _states(_in_service({each: (size[each], traits.power) for each, traits in batteries.items()}), 1.0)
            ratings = _states(fleet or _in_service({each: (kw, kw) for each, kw in generators.items()}), hours)
        run_chain(chains, self.steps, supply, powers, ratings, np.zeros(SCRATCH_SHAPE))
        outputs = {plant: self._mean_kwh(plant, size[plant]) for plant in site.plants}
        sums, stored, generated = self._sums(chains[0], battery.initial, outputs)
        by_asset: dict[Asset, dict[str, float]] = {plant: {"output_kwh": kwh} for plant, kwh in outputs.items()}
        for amounts, weights in (
            (stored, {b: traits.usable for b, traits in batteries.items()}),
            (generated, generators),
        ):
            for asset, weight in weights.items():
                by_asset[asset] = {name: amount * weight / sum(weights.values()) for name, amount in amounts.items()}
        return sums, by_asset

    def _outputs_kw(self, plant: Plant, kw: float) -> Floats:
        """`[slot, quantile]`, with all units at work."""
        return plant.output_kw(kw, self.resources.quantiles[plant.name])

    def _mean_kwh(self, plant: Plant, kw: float) -> float:
        whole = self._outputs_kw(plant, kw).mean(axis=1) @ self._steps_in_slot * self.step_hours
        return whole * (1 - plant.spec.forced_outage_rate)

    def _supply(self, plants: dict[Plant, float]) -> Records:
        """The plants of one kind rise and fall together, and the kinds are independent."""
        kinds = []
        for kind in dict.fromkeys(("pv", "wind", *(plant.kind for plant in plants))):
            some = {plant: kw for plant, kw in plants.items() if plant.kind == kind}
            per_kw = self._per_kw.get(next(iter(some))) if len(some) == 1 else None
            if per_kw is None:
                outputs = sum(
                    (self._outputs_kw(*each) for each in some.items()), np.zeros((len(self._steps_in_slot), 1))
                )
                per_kw = _binned(outputs / (sum(some.values()) or 1.0), kind)
            working = _states(_in_service({plant: (kw, kw) for plant, kw in some.items()}), self.step_hours)
            kinds.append(_combined(per_kw, working[None], True, _PLANT_STATES))
        while len(kinds) > 2:
            kinds.append(_combined(kinds.pop(), kinds.pop(), False, _PLANT_STATES))
        return _combined(kinds[0], kinds[1], False, _SUPPLY_STATES)

    def _chain(self, battery: BatteryTraits, generator: GeneratorTraits) -> Records:
        chains = new_records(CHAIN, 1)
        levels = np.arange(LANES)
        for key, value in generator._asdict().items():
            chains[key] = value
        for key in ("usable", "charge_efficiency", "discharge_efficiency", "retention"):
            chains[key] = getattr(battery, key)
        chains["grid_outage_rate"] = self.grid_outage_rate
        chains["fuel_left"] = np.inf
        chains["stored"] = np.linspace(0, battery.usable, LANES)
        start = battery.initial / battery.usable * (LANES - 1) if battery.usable else 0.0
        chains["chance"] = np.maximum(1 - np.abs(levels - start), 0.0)
        return chains

    def _sums(self, chain: Records, initial_kwh: float, outputs: dict[Plant, float]) -> tuple[dict[str, float], ...]:
        """Those of the microgrid, of all its batteries, and of all its generators."""
        sums = {name: float(chain[name].sum()) for name in LEVEL_SUMS}
        stored = {
            "charge_kwh": max(chain["surplus_kwh"] - sums["spare_kwh"], 0.0),
            "output_kwh": max(chain["deficit_kwh"] - sums["shortfall_kwh"], 0.0),
            "stored_change_kwh": chain["chance"] @ chain["stored"] - initial_kwh,
        }
        generated = {
            "output_kwh": sums.pop("generator_kwh"),
            "fuel_litres": sums.pop("fuel_litres"),
            "running_hours": sums.pop("generator_steps") * self.step_hours,
        }
        # The chain tells PV from the rest, which the other kinds share by their output.
        rest = self.load_kwh - chain["deficit_kwh"] - chain["pv_used_kwh"]
        others = {plant: kwh for plant, kwh in outputs.items() if plant.kind != "pv"}
        used = {"pv_used_kwh": chain["pv_used_kwh"], "wind_used_kwh": 0.0}
        for plant, kwh in others.items():
            key = f"{plant.kind}_used_kwh"
            used[key] = used.get(key, 0.0) + rest * kwh / (sum(others.values()) or 1.0)
        sums |= used | {
            "demand_kwh": self.load_kwh,
            "load_value": self.load_value,
            "self_supply_value": self.load_value - sums["shortfall_value"],
            "generator_used_kwh": sums["shortfall_kwh"] - sums["grid_import_kwh"] - sums["unserved_kwh"],
            "probability_error": chain["probability_error"],
            **dict.fromkeys(PEAK_SUMS, np.nan),
        }
        return sums, stored, generated


def _in_service(assets: Mapping[Any, tuple[float, float]]) -> tuple[Floats, Floats]:
    """The capacity table of some assets together. Each comes with its main size and its power."""
    counts = {asset: unit_count(asset.spec, size) for asset, (size, _) in assets.items()}
    groups = [(assets[asset][1] / count, count, asset.spec.forced_outage_rate) for asset, count in counts.items()]
    if not any(rate for _, _, rate in groups):
        return np.array([sum(power for power, _, _ in groups)], dtype=float), np.ones(1)
    return capacity_table(groups, _NEGLIGIBLE_CHANCE)


def _states(table: tuple[Floats, Floats], kwh_per_size: float) -> Records:
    states = new_records(STATE, len(table[0]))
    states["kwh"] = table[0] * kwh_per_size
    states["chance"] = table[1]
    return states


def _binned(quantiles: Floats, kind: str) -> Records:
    states = new_records(STATE, *quantiles.shape)
    states["kwh"] = quantiles
    states["chance"] = 1 / quantiles.shape[1]
    states["pv"] = quantiles * (kind == "pv")
    return _combined(states, _states(_NOTHING, 1.0)[None], False, 2 * _PLANT_STATES)


def _combined(first: Records, second: Records, multiply: bool, count: int) -> Records:
    merged = new_records(STATE, len(first), count)
    combine(first, second, multiply, merged)
    return merged
