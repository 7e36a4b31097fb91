"""The multi-state model of Paliwal (2022) as an evaluator: expected accounts, with every step independent."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.compiled import LANES, new_records
from ...environment.components.battery import BatteryTraits
from ...environment.components.generator import GeneratorTraits
from ...environment.economics.accounts import SUMS, Accounts
from ...environment.errors import InputError, at
from ...environment.reliability.resources import Resources
from ...environment.reliability.units import capacity_table, unit_count
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...environment.scenario.sizes import BATTERY, GENERATOR, PV, WIND
from ...environment.schema import AssetSpec, BatterySpec, GeneratorSpec
from .chain import CHAIN, LEVEL_SUMS, SCRATCH_SHAPE, STATE, STEP, combine, run_chain
from .threads import run_in_threads

EXTRA_SUMS = ("pv_used_kwh", "wind_used_kwh", "generator_used_kwh", "probability_error")
"""What each source gives straight to the load, and how far the probabilities of any step were from adding up to 1."""

PEAK_SUMS = ("monthly_peaks_kwh", "peak_import_kwh")
"""A distribution for each step says nothing of the highest, so these are NaN."""

_SUPPLY_STATES, _PLANT_STATES = 24, 48
_NEGLIGIBLE_CHANCE = 1e-10
_NOTHING = np.zeros(1), np.ones(1)


class MultiStateEvaluator:
    """Has the interface of `BatchEvaluator`. Each microgrid stands alone; see `left_out`."""

    def __init__(self, scenario: Scenario) -> None:
        self.models = [SiteModel(scenario, site) for site in scenario.sites]
        self.scenario = replace(scenario, sites=tuple(model.mean_site for model in self.models))
        self._known: dict[tuple[int, bytes], list[float]] = {}

    def __call__(self, sizes: Floats) -> Accounts:
        """A design that comes again, as those of whole units do, is not worked out again."""
        keys = [[(number, own.tobytes()) for own in sizes[:, number].T] for number in range(len(self.models))]
        run_in_threads(self._work_out, list({key for row in keys for key in row if key not in self._known}))
        sums = np.moveaxis(np.array([[self._known[key] for key in row] for row in keys]), 2, 0)
        return Accounts(self.scenario, sizes, dict(zip((*SUMS, *EXTRA_SUMS), sums, strict=True)))

    def _work_out(self, number: int, sizes: bytes) -> None:
        sums = self.models[number].expected(np.frombuffer(sizes))
        self._known[number, sizes] = [sums.get(name, 0.0) for name in (*SUMS, *EXTRA_SUMS)]


def left_out(scenario: Scenario) -> Iterator[str]:
    """What the scenario has and the multi-state model does not."""
    if trades(scenario):
        yield "trade between microgrids"
    for site in scenario.sites:
        spec, place = site.spec, f"microgrids.{site.name}"
        if spec.battery and spec.dispatch.name != "local-first":
            yield f"{place}.dispatch"
        if spec.demand_response:
            yield f"{place}.demand_response"
        if spec.generator and spec.generator.fuel_litres is not None:
            yield f"{place}.generator.fuel_litres"
        if site.peak_charge:
            yield f"the peak_charge of {site.name}"


def check_covered(scenario: Scenario, metrics: Collection[str]) -> None:
    """Refuse to design by a model that would ignore a part of the scenario, or cannot give one of the metrics."""
    if missing := [*left_out(scenario), *({"peak_import_kw"} & set(metrics))]:
        raise InputError(
            f"{scenario.name}: the multi-state model cannot take in {'; '.join(missing)}. "
            "Remove that, or size without the model and check the design with `reliability`."
        )


def trades(scenario: Scenario) -> bool:
    return scenario.spec.market.rule != "grid-only" and len(scenario.network.groups) < len(scenario.sites)


class SiteModel:
    """One microgrid's distributions and steps, from which any design's expected sums follow."""

    def __init__(self, scenario: Scenario, site: Site) -> None:
        self.site, self.step_hours = site, scenario.timeline.step_hours
        self.grid_outage_rate = scenario.spec.grid.forced_outage_rate
        resources = Resources.fit(scenario, site)
        self.pv, self.wind = _per_kw(resources.pv, is_pv=True), _per_kw(resources.wind, is_pv=False)
        pv, wind = (
            mean * (1 - plant.forced_outage_rate if plant else 1)
            for mean, plant in zip(resources.means(), (site.spec.pv, site.spec.wind), strict=True)
        )
        self.mean_site = replace(site, pv_per_kw=pv, wind_per_kw=wind)
        self.steps = steps = new_records(STEP, scenario.timeline.steps)
        steps["load"], steps["grid_limit"] = site.load_kw * self.step_hours, site.grid_limit_kw * self.step_hours
        steps["buy_price"], steps["sell_price"] = site.buy_price, site.sell_price
        steps["unserved_price"], steps["slot"] = site.unserved_price, resources.slots
        self.load_kwh, self.load_value = steps["load"].sum(), (steps["load"] * site.buy_price).sum()

    def expected(self, sizes: Floats, fleet: tuple[Floats, Floats] | None = None) -> dict[str, float]:
        """The sums of one design. `fleet`, a capacity table in kW, takes the place of the site's own generator."""
        spec, hours = self.site.spec, self.step_hours
        battery = BatteryTraits.of(spec.battery or BatterySpec(), hours)
        with at(f"microgrids.{self.site.name}"):
            pv = _combined(self.pv, _states(_units(spec.pv, sizes[PV]), hours)[None], True, _PLANT_STATES)
            wind = _combined(self.wind, _states(_units(spec.wind, sizes[WIND]), hours)[None], True, _PLANT_STATES)
            powers = _states(_units(spec.battery, sizes[BATTERY]), battery.power)
            ratings = _states(fleet or _units(spec.generator, sizes[GENERATOR]), hours)
        chains = self._chain(battery, sizes[BATTERY])
        supply = _combined(pv, wind, False, _SUPPLY_STATES)
        run_chain(chains, self.steps, supply, powers, ratings, np.zeros(SCRATCH_SHAPE))
        return self._sums(chains[0], sizes[BATTERY] * battery.initial)

    def _chain(self, battery: BatteryTraits, kwh: float) -> Records:
        chains, levels = new_records(CHAIN, 1), np.arange(LANES)
        generator = GeneratorTraits.of(self.site.spec.generator or GeneratorSpec(min_load=0))
        for key, value in generator._asdict().items():
            chains[key] = value
        for key in ("charge_efficiency", "discharge_efficiency", "retention"):
            chains[key] = getattr(battery, key)
        chains["grid_outage_rate"], chains["usable"] = self.grid_outage_rate, kwh * battery.usable
        chains["fuel_left"], chains["stored"] = np.inf, np.linspace(0, kwh * battery.usable, LANES)
        start = battery.initial / battery.usable * (LANES - 1) if kwh else 0.0
        chains["chance"] = np.maximum(1 - np.abs(levels - start), 0.0)
        return chains

    def _sums(self, chain: Records, initial_kwh: float) -> dict[str, float]:
        sums = {name: float(chain[name].sum()) for name in LEVEL_SUMS}
        return sums | {
            "battery_charge_kwh": max(chain["surplus_kwh"] - sums["spare_kwh"], 0.0) * (chain["usable"] > 0),
            "battery_discharge_kwh": max(chain["deficit_kwh"] - sums["shortfall_kwh"], 0.0) * (chain["usable"] > 0),
            "self_supply_value": self.load_value - sums["shortfall_value"],
            "stored_change_kwh": chain["chance"] @ chain["stored"] - initial_kwh,
            "pv_used_kwh": chain["pv_used_kwh"],
            "wind_used_kwh": self.load_kwh - chain["deficit_kwh"] - chain["pv_used_kwh"],
            "generator_used_kwh": sums["shortfall_kwh"] - sums["grid_import_kwh"] - sums["unserved_kwh"],
            "probability_error": chain["probability_error"],
            **dict.fromkeys(PEAK_SUMS, np.nan),
        }


def _units(spec: AssetSpec | None, size: float) -> tuple[Floats, Floats]:
    """The capacity table of an asset."""
    if spec is None or not spec.forced_outage_rate or not size:
        return np.array([size]), np.ones(1)
    count = unit_count(spec, size)
    return capacity_table([(size / count, count, spec.forced_outage_rate)], _NEGLIGIBLE_CHANCE)


def _states(table: tuple[Floats, Floats], kwh_per_size: float) -> Records:
    states = new_records(STATE, len(table[0]))
    states["kwh"], states["chance"] = table[0] * kwh_per_size, table[1]
    return states


def _per_kw(quantiles: Floats, is_pv: bool) -> Records:
    states = new_records(STATE, *quantiles.shape)
    states["kwh"], states["chance"], states["pv"] = quantiles, 1 / quantiles.shape[1], quantiles * is_pv
    return _combined(states, _states(_NOTHING, 1.0)[None], False, 2 * _PLANT_STATES)


def _combined(first: Records, second: Records, multiply: bool, count: int) -> Records:
    merged = new_records(STATE, len(first), count)
    combine(first, second, multiply, merged)
    return merged
