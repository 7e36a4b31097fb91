"""One day of one microgrid, cut out of a scenario and put as a scheduling problem."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ....environment.components import Battery, BatterySpec, CostSpec, Generator
from ....environment.components.asset import Asset
from ....environment.components.battery import BatteryTraits
from ....environment.components.generator import GeneratorTraits
from ....environment.economics.asset_costs import CostTable
from ....environment.errors import InputError
from ....environment.notices import Notice, caution, remark
from ....environment.scenario import Scenario
from ....environment.schema import MarketSpec
from ....strategies.day_ahead.day import Day
from ....strategies.dispatch.demand_response import response_plan

Kind = TypeVar("Kind", bound=Asset)

MAX_DEPTH = 0.8
"""The depth of discharge to which the battery agent holds the operator (Lee et al. 2021, section 3.2.2)."""


def one_day(scenario: Scenario, microgrid: str | None, day: str | datetime.date | None) -> Scenario:
    """The microgrid alone on that day, with notices of what was chosen and left out."""
    if not scenario.sites:
        raise InputError(f"{scenario.name}: there is no microgrid to schedule. Add one.")
    able = [site.name for site in scenario.sites if _offered(site.batteries) or site.spec.demand_response]
    name = microgrid or (able or scenario.names)[0]
    alone = scenario.only([name])
    spec = alone.sites[0].spec
    notices: list[Notice] = []
    battery = _battery_of(alone)
    for each in alone.sites[0].flexible:
        raise InputError(
            f"{each.place}: a day's schedule has no place for it among the assets. Remove it, or use `run`."
        )
    on_its_own = alone.spec.model_copy(update={"market": MarketSpec(), "dno": None})
    alone = replace(alone, spec=on_its_own, imbalance_prices=None, dno_series=None)
    if len(scenario.sites) > 1:
        notices.append(
            remark(
                "schedule.one-microgrid",
                f'The schedule is for "{name}" alone, without its neighbours. --microgrid picks another.',
            )
        )
    steps = _steps_of(alone, day)
    if day is None and len(steps) < scenario.timeline.steps:
        notices.append(
            remark(
                "schedule.median-day",
                "The day is the one with the median bill before any battery. --day picks another.",
            )
        )
    notices += [
        remark("schedule.nothing-to-plan", f'"{name}" has no {key}, so that method changes nothing.')
        for key, there in (("battery", battery), ("demand_response", spec.demand_response))
        if not there
    ]
    keys = alone.to_dict()["microgrids"]
    keys[name]["dispatch"] = "local-first"
    keys[name].pop("bidder", None)
    keys[name].pop("reserve", None)
    if generator := _generator_of(alone):
        table = (keys[name] if generator.spec.kind is None else keys[name]["assets"])[generator.name]
        table.pop("exports", None)
        if generator.stage_kwh(1.0):
            table["staged"] = False
            notices.append(remark("schedule.one-set", "In a day's schedule the generator's units run as one set."))
    if battery:
        table = (keys[name] if battery.spec.kind is None else keys[name]["assets"])[battery.name]
        table.pop("wear_per_kwh", None)
        notices += _fit_the_battery(battery, alone.costs(battery), table)
    alone = alone.with_settings({"microgrids": keys, "market.bids": "microgrids"})
    part = alone.window(int(steps[0]), len(steps))
    return replace(part, notices=(*scenario.notices, *notices))


def _fit_the_battery(battery: Battery, costs: CostSpec, table: dict[str, Any]) -> Iterator[Notice]:
    """Change a battery's keys to what a day's schedule can take, and say so."""
    spec = battery.spec
    capacity, *inverter = battery.sizes
    if capacity.maximum is not None and (capacity.existing or costs.capital_fixed):
        raise InputError(
            f'{battery.place}: a schedule prices every kWh alike, so it cannot size a battery with "existing_kwh" or '
            '"capital_fixed". Remove those, or "max_kwh".'
        )
    if inverter and capacity.maximum is not None:
        kw, kwh = (size.given or size.maximum or 0.0 for size in (inverter[0], capacity))
        for key in ("kw", "min_kw", "max_kw", "unit_kw", "existing_kw"):
            table.pop(key, None)
        table["c_rate"] = kw / kwh if kw and kwh else spec.c_rate
        yield caution(
            "schedule.battery-changed",
            f"The inverter grows with the battery here, at {table['c_rate']:.3g} kW for each kWh.",
            battery.place,
        )
    if spec.max_soc - spec.min_soc > MAX_DEPTH + 1e-9:
        start = spec.min_soc if spec.initial_soc is None else spec.initial_soc
        top = max(spec.min_soc + MAX_DEPTH, start)
        table |= {"max_soc": top, "min_soc": min(top - MAX_DEPTH, start)}
        yield caution(
            "schedule.battery-changed",
            f"The battery agent allows a depth of discharge of {MAX_DEPTH:g}, which narrows its window.",
            battery.place,
        )


def _offered(assets: Sequence[Kind]) -> list[Kind]:
    return [asset for asset in assets if asset.size or asset.spec.max_size]


def _the_one(scenario: Scenario, assets: Sequence[Kind]) -> Kind | None:
    if len(assets) > 1:
        names = " and ".join(asset.place for asset in assets)
        raise InputError(f"{scenario.name}: a schedule is for one battery and one generator, not {names}. Keep one.")
    if assets and assets[0].has_its_own_law:
        raise InputError(f"{scenario.name}: a schedule cannot follow the law of {assets[0].place}. Remove it.")
    for asset in assets:
        key = "reserve_soc" if isinstance(asset, Battery) else "runs"
        if asset.spec.reserve_share if isinstance(asset, Battery) else asset.spec.stands_by:
            raise InputError(f"{scenario.name}: a day's schedule cannot follow {asset.place}.{key}. Remove it.")
    return assets[0] if assets else None


def _battery_of(scenario: Scenario) -> Battery | None:
    return _the_one(scenario, _offered(scenario.sites[0].batteries))


def _generator_of(scenario: Scenario) -> Generator | None:
    return _the_one(scenario, [generator for generator in scenario.sites[0].generators if generator.size])


def _steps_of(scenario: Scenario, day: str | datetime.date | None) -> np.ndarray:
    timeline = scenario.timeline
    (site,) = scenario.sites
    numbers = timeline.calendar["day"].to_numpy()
    dates = timeline.index.to_series().dt.strftime("%Y-%m-%d").to_numpy()
    if day is None:
        bills = np.bincount(numbers, np.maximum(-_surplus_kw(scenario), 0) * site.shortfall_cost)
        lengths = np.bincount(numbers)
        whole = np.flatnonzero(lengths >= 0.9 * lengths.max())
        return np.flatnonzero(numbers == whole[np.argsort(bills[whole], kind="stable")[len(whole) // 2]])
    text = str(day)[:10]
    found = next((date for date in dates if text in (date, date[5:])), None)
    if found is None:
        raise InputError(
            f'--day {day}: give a date from {dates[0]} to {dates[-1]}, or its month and day, such as "{dates[0][5:]}".'
        )
    return np.flatnonzero(dates == found)


def _surplus_kw(scenario: Scenario) -> np.ndarray:
    return scenario.sites[0].output_kw - scenario.sites[0].load_kw


def with_battery(scenario: Scenario, kwh: float) -> Scenario:
    """The day with a battery of this size, or with none at all."""
    if (battery := _battery_of(scenario)) is None:
        return scenario
    if kwh < battery.sizes[0].existing:
        return scenario.with_settings({f'microgrids.*{".assets" * bool(battery.spec.kind)}."{battery.name}"': None})
    return scenario.with_sizes({battery.owner: {f"{battery.name}_kwh": kwh}})


def battery_price(scenario: Scenario, kwh: float = 0.0, discharge_kwh: float = 0.0) -> float:
    """What a kWh of capacity costs for this day, if a battery of `kwh` gives out so much every day (Eq. 18 and 19)."""
    if (battery := _battery_of(scenario)) is None:
        return 0.0
    table = CostTable([battery], [scenario.costs(battery)], scenario.spec.economics)
    per_year = scenario.timeline.per_year
    sizes = np.array([[size.given] for size in battery.sizes])
    if battery.spec.max_size is not None:
        sizes[0] = kwh or 1.0
    life = table.life_years(sizes, {"output_kwh": np.array([[discharge_kwh]])}, per_year)
    return float(table.yearly(sizes, life).net[0, 0] / sizes[0, 0] / per_year)


def problem_of(scenario: Scenario, ends_as_it_began: bool) -> Day:
    """The day with all that its microgrid has."""
    (site,) = scenario.sites
    hours = scenario.timeline.step_hours
    battery = _battery_of(scenario)
    generator = _generator_of(scenario)
    plan = response_plan(site, scenario.timeline)
    traits = BatteryTraits.of(BatterySpec(), hours)
    sizes = (0.0, 0.0, 0.0)
    if battery:
        traits = battery.traits(hours)._replace(wear_per_kwh=0.0)  # the battery's price stands for its wear
        _, given, min_kwh, max_kwh, module, _ = battery.sizes[0]
        sizes = (given, given, 0.0) if max_kwh is None else (min_kwh, max_kwh, module)
        if len(battery.sizes) > 1:
            traits = traits._replace(power=battery.as_built(hours).power / given)
    return Day(
        surplus=_surplus_kw(scenario) * hours - (plan.shifted if plan else 0.0),
        buy_price=site.buy_price,
        sell_price=site.sell_price,
        unserved_price=site.unserved_price,
        import_limit=site.import_limit_kw * hours,
        export_limit=site.export_limit_kw * hours,
        battery=traits,
        battery_range=sizes,
        battery_price=battery_price(scenario),
        ends_as_it_began=ends_as_it_began,
        max_cut=plan.max_kwh if plan else np.zeros(scenario.timeline.steps),
        daily_cap=plan.daily_cap if plan else 0.0,
        linear=plan.linear if plan else 0.0,
        quadratic=plan.quadratic if plan else 0.0,
        fixed_cost=float(plan.shift_cost.sum()) if plan else 0.0,
        generator=generator.traits if generator else GeneratorTraits(0.0, 0.0, 0.0, 0.0),
        generator_kwh=generator.size * hours if generator else 0.0,
        fuel_litres=generator.spec.fuel_stock if generator else 0.0,
    )
