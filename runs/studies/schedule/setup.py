"""One day of one microgrid, cut out of a scenario and put as a scheduling problem."""

import datetime
from dataclasses import replace

import numpy as np

from ....environment.components.battery import BatteryTraits
from ....environment.components.generator import GeneratorTraits
from ....environment.economics.finance import real_rate, yearly_cost
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import PV, WIND, given_sizes
from ....environment.schema import BatterySpec, GeneratorSpec
from ....strategies.day_ahead.day import Day
from ....strategies.dispatch.demand_response import response_plan

MOST_DEPTH = 0.8
"""The depth of discharge to which the battery agent holds the operator (Lee et al. 2021, section 3.2.2)."""


def one_day(scenario: Scenario, microgrid: str | None, day: str | datetime.date | None) -> Scenario:
    """The microgrid alone on that day, with notices of what was chosen and left out."""
    if not scenario.sites:
        raise InputError(f"{scenario.name}: there is no microgrid to schedule. Add one.")
    able = [site.name for site in scenario.sites if site.spec.battery or site.spec.demand_response]
    name = microgrid or (able or scenario.names)[0]
    alone = scenario.only([name])
    spec, notices = alone.sites[0].spec, []
    if len(scenario.sites) > 1:
        notices.append(f'The schedule is for "{name}" alone, without its neighbours. --microgrid picks another.')
    steps = _steps_of(alone, day)
    if day is None and len(steps) < scenario.timeline.steps:
        notices.append("The day is the one with the median bill before any battery. --day picks another.")
    notices += [
        f'"{name}" has no {key}, so that method changes nothing.'
        for key in ("battery", "demand_response")
        if not getattr(spec, key)
    ]
    if alone.sites[0].peak_charge:
        notices.append("A day's schedule leaves out the monthly charge on peak demand.")
    if spec.dispatch.name != "local-first":
        notices.append(f'The schedule takes the place of the dispatch strategy "{spec.dispatch.name}".')
    changes: dict[str, object] = {"dispatch": None}
    if spec.battery and spec.battery.max_soc - spec.battery.min_soc > MOST_DEPTH + 1e-9:
        start = spec.battery.min_soc if spec.battery.initial_soc is None else spec.battery.initial_soc
        top = max(spec.battery.min_soc + MOST_DEPTH, start)
        changes |= {"battery.max_soc": top, "battery.min_soc": min(top - MOST_DEPTH, start)}
        notices.append(f"The battery agent allows a depth of discharge of {MOST_DEPTH:g}, which narrows its window.")
    alone = alone.with_settings({f"microgrids.*.{key}": value for key, value in changes.items()})
    part = alone.window(int(steps[0]), len(steps))
    return replace(part, notices=(*scenario.notices, *notices))


def _steps_of(scenario: Scenario, day: str | datetime.date | None) -> np.ndarray:
    timeline, (site,) = scenario.timeline, scenario.sites
    numbers, dates = timeline.calendar["day"].to_numpy(), timeline.index.to_series().dt.strftime("%Y-%m-%d").to_numpy()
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
    (site,), sizes = scenario.sites, given_sizes(scenario.sites)[:, 0]
    return sizes[PV] * site.pv_per_kw + sizes[WIND] * site.wind_per_kw - site.load_kw


def battery_price(scenario: Scenario, life_years: float = np.inf) -> float:
    """What a kWh of capacity costs for this day, if wear ends its life after `life_years` (Eq. 18 and 19)."""
    battery, economics = scenario.sites[0].spec.battery, scenario.spec.economics
    costs = (battery and battery.costs) or scenario.spec.costs.battery
    rate = real_rate(economics.discount_rate, economics.inflation)
    return float(
        yearly_cost(costs, rate, np.array([min(costs.life_years, life_years)]))[0] / scenario.timeline.per_year
    )


def problem_of(scenario: Scenario, ends_as_it_began: bool) -> Day:
    """The day with all that its microgrid has."""
    (site,), hours = scenario.sites, scenario.timeline.step_hours
    battery, generator = site.spec.battery or BatterySpec(), site.spec.generator or GeneratorSpec()
    plan, sized = response_plan(site, scenario.timeline), battery.max_size is not None
    return Day(
        surplus=_surplus_kw(scenario) * hours - (plan.shifted if plan else 0.0),
        buy_price=site.buy_price,
        sell_price=site.sell_price,
        unserved_price=site.unserved_price,
        grid_limit=site.grid_limit_kw * hours,
        battery=BatteryTraits.of(battery, hours),
        battery_range=(battery.min_size, battery.max_size or 0.0, battery.unit_size or 0.0)
        if sized
        else (battery.size, battery.size, 0.0),
        battery_price=battery_price(scenario),
        ends_as_it_began=ends_as_it_began,
        most_cut=plan.most if plan else np.zeros(scenario.timeline.steps),
        daily_cap=plan.daily_cap if plan else 0.0,
        linear=plan.linear if plan else 0.0,
        quadratic=plan.quadratic if plan else 0.0,
        fixed_cost=float(plan.shift_cost.sum()) if plan else 0.0,
        generator=GeneratorTraits.of(generator),
        generator_kwh=generator.size * hours,
        fuel_litres=generator.fuel_stock,
    )
