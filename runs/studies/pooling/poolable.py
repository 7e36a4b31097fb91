"""Whether a network, and each coalition in it, costs just what one microgrid with all its loads and assets would."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from ....environment.components import Battery
from ....environment.components.pv import Pv
from ....environment.components.wind import Wind
from ....environment.economics.life import Life
from ....environment.scenario import Scenario
from ....environment.scenario.site import Site
from ....strategies.dispatch.registry import valuation_of
from ....strategies.trading.rules import steps_with_trade

FEW_MEMBERS = 12
"""Up to so many, every size and every coalition can be tried by itself."""

_ROUNDING = 1e-6
_RULES = "proportional nearest-first mid-market supply-demand-ratio bill-sharing double-auction nash-bargaining"
"""They clear all surplus against all shortfall, and the aggregator keeps nothing."""
_SIZES = "kind costs fade_per_year forced_outage_rate repair_hours existing_age_years"
_SIZES += " kw min_kw max_kw unit_kw existing_kw kwh min_kwh max_kwh unit_kwh existing_kwh"
_KINDS = {
    Pv: f"{_SIZES} profile {' '.join(Pv.Spec.WEATHER_KEYS)}",
    Wind: f"{_SIZES} profile {' '.join(Wind.Spec.WEATHER_KEYS)}",
    Battery: f"{_SIZES} model c_rate charge_efficiency discharge_efficiency min_soc max_soc initial_soc"
    " self_discharge_per_hour",
}
_SCENARIO = "format description seed time economics grid market costs game uncertainty feeder siting microgrids members"
_TABLES = {
    "economics": "discount_rate inflation unserved_price unserved_factor project_years price_growth load_growth"
    " tax_rate stages currency",
    "grid": "buy_price sell_price tariff metering holidays co2_kg_per_kwh outage_load forced_outage_rate repair_hours",
    "market": "rule price k wires",
}
_MICROGRID = "load weather pv wind battery assets critical_share buy_price sell_price tariff metering bus dispatch"
_MICROGRID += " bargaining_weight guard_peak share priority group owners"


def why_not_pooled(scenario: Scenario, searched: bool = False) -> str | None:
    """The first thing in the way, or `None`. With `searched`, it must hold for all sizes within the ranges.

    Only what is listed here is known to pool. Any other key, kind of asset or rule is in the way.
    """
    return next(_obstacles(scenario, searched), None)


def why_not_sized_as_one(scenario: Scenario) -> str | None:
    """The pool's own sizing also needs costs that are in proportion to the sizes."""
    for asset, size in (variable for variable in scenario.variables if variable.searched):
        if size.module or scenario.costs(asset).capital_fixed:
            return f"the {'whole units' if size.module else 'fixed cost'} of {asset.place}"
        if scenario.costs(asset).grant_max is not None:
            return f"the cap on the grant for {asset.place}"
    return why_not_pooled(scenario, searched=True)


def agree(real: float, *pooled: float) -> str | None:
    """An obstacle, unless the parts of the pool's cost add up to what an engine gave."""
    close = abs(real - sum(pooled)) <= _ROUNDING * sum(map(abs, pooled))
    return None if close else f"a pooled cost of {sum(pooled):,.2f} where the simulation gives {real:,.2f}"


def _obstacles(scenario: Scenario, searched: bool) -> Iterator[str]:
    spec = scenario.spec
    first = scenario.sites[0]
    yield from _other_keys(spec, _SCENARIO, "")
    for table, known in _TABLES.items():
        yield from _other_keys(getattr(spec, table), known, f"{table}.")
    if spec.market.rule not in _RULES.split():
        yield f'the rule "{spec.market.rule}"'
    if Life.of(scenario).older_by.any():
        yield "assets whose existing and new parts fade apart"
    for site in scenario.sites:
        yield from _other_keys(site.spec, _MICROGRID, f"microgrids.{site.name}.")
        yield from _obstacles_of(scenario, site)
        if not (np.array_equal(site.buy_price, first.buy_price) and np.array_equal(site.sell_price, first.sell_price)):
            yield f"the different prices of {first.name} and {site.name}"
    if (first.buy_price < np.abs(first.sell_price)).any():
        yield "steps in which the buying price is negative or below the selling price"
    if not steps_with_trade(scenario).all():
        yield "steps in which the peer price stops all trade"
    if _batteries_differ(scenario, searched):
        yield "batteries that differ in more than their size"


def _obstacles_of(scenario: Scenario, site: Site) -> Iterator[str]:
    if site.is_metered or site.is_limited:
        yield f"the charges or limits at the meter of {site.name}"
    for name in sorted(site.spec.assets.keys() - {asset.name for asset in site.assets}):
        yield f"microgrids.{site.name}.assets.{name}"
    for asset in site.assets:
        if type(asset) not in _KINDS or asset.in_service is not None:
            yield asset.place
        else:
            yield from _other_keys(asset.spec, _KINDS[type(asset)], f"{asset.place}.")
    if site.batteries:
        strategy = valuation_of(scenario, site)
        if not (site.spec.dispatch.name == "optimal" and strategy and strategy.serves == "network"):
            yield f"microgrids.{site.name}.dispatch"


def _other_keys(table: BaseModel, known: str, place: str) -> Iterator[str]:
    """The keys that are not `known`, and do not have their default of format 2."""
    listed = known.split()
    for key, field in type(table).model_fields.items():
        if key not in listed and getattr(table, key) != field.get_default(call_default_factory=True):
            yield f"{place}{key}"


def _batteries_differ(scenario: Scenario, searched: bool) -> bool:
    shapes = []
    hours = scenario.timeline.step_hours
    batteries = [battery for site in scenario.sites for battery in site.batteries]
    is_alone = len(scenario.sites) == len(batteries) == 1
    for battery in batteries:
        varies = searched and any(size.maximum for size in battery.sizes)
        if len(battery.sizes) > 1 and ((varies and not is_alone) or battery.spec.fade_per_year):
            return True
        if (traits := battery.traits(hours) if varies else battery.as_built(hours)).usable:
            shapes.append((traits.power / traits.usable, traits.initial / traits.usable, *traits[3:]))
    return bool(shapes) and not np.allclose(shapes, shapes[0], rtol=1e-12, atol=0)
