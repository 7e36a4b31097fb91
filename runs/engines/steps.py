"""The hour, compiled, for one group of joined microgrids and up to `LANES` designs.

This file only calls the laws and rules in the order of the hour, and adds up what they return.
"""

import math

from ...environment.arrays import Floats, Record, Records
from ...environment.compiled import inline, inner, kernel, record_type
from ...environment.components.battery import operate
from ...environment.components.generator import generate
from ...environment.components.grid import NEGLIGIBLE_KWH, exchange, falls_short
from ...environment.economics.accounts import SUMS
from ...strategies.dispatch.demand_response import best_cut, best_incentive, cut_on_offer
from ...strategies.dispatch.plan import Timing, leeway, planned_wish, shared_position
from ...strategies.trading.pool import Pool, Stage, open_step

DETAILS = (
    "battery_charge_kwh",
    "battery_discharge_kwh",
    "self_supply_value",
    "peer_sold_kwh",
    "peer_bought_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "curtailed_kwh",
    "monthly_peaks_kwh",
    "peak_import_kwh",
)
"""The sums that cost and reliability do not need. They take a third of the time, so they are optional."""

PLANT = record_type(
    lanes=" ".join(SUMS)
    + " pv wind usable power stored generator fuel_left output month_peak net charge take give cut cut_left"
    " whole_power whole_generator",
    scalars="charge_efficiency discharge_efficiency retention min_load idle_fuel fuel_per_kwh fuel_price"
    " daily_cap linear quadratic",
    integers="has_generator has_plan timing responds fails",
)
"""A microgrid's assets in each design, their state, and its sums so far."""

CONDITIONS = record_type(scalars="load pv wind buy_price sell_price unserved_price grid_limit ask bid")
"""What a microgrid faces in one step. Energies are kWh in the step; `pv` and `wind` are per kW."""

PLAN = record_type(scalars="cover_above draw target most kept_for_later starts_day worth battery_share generator_share")
"""One step of the plans for a battery and for demand response, and the shares of the assets that work."""


@kernel
def run_steps(
    plants: Records,
    conditions: Records,
    plans: Records,
    terms: Records,
    limits: Floats,
    detailed: bool,
    pool: Pool,
    admit: Stage,
    match: Stage,
    pay: Stage,
) -> None:
    """Run all the steps of `terms`. `conditions` and `plans` are `[step, microgrid]`; `plans` may be empty."""
    orders, lanes, sharing = pool.orders, pool.clearing[0].lanes, False
    for plant in plants:
        sharing |= plant.timing == Timing.IN_MARKET
    for step in range(len(terms)):
        open_step(pool, terms, limits, step)
        for number in range(len(plants)):
            plant, now, order = plants[number], conditions[step, number], orders[number]
            order.ask, order.bid = now.ask, now.bid
            if plant.has_plan:
                _bid_by_plan(plant, now, plans[step, number], order, lanes)
            else:
                _bid(plant, now, order, lanes)
        if sharing:
            _share_batteries(plants, pool)
        admit(pool)
        match(pool)
        pay(pool)
        for number in range(len(plants)):
            plant, now, order = plants[number], conditions[step, number], orders[number]
            if plant.timing != Timing.BEFORE_MARKET:
                _follow_plan(plant, plans[step, number], order, lanes, 1.0)
            if plant.has_generator or plant.has_plan or now.grid_limit < math.inf:
                _settle(plant, now, order, lanes)
            else:
                _settle_plainly(plant, now, order, lanes)
            if detailed:
                _add_details(plant, now, order, lanes)
                if terms[step].ends_month:
                    _close_month(plant, terms[step].ends_month, lanes)


@inline
def _bid(plant: Record, now: Record, order: Record, lanes: int) -> None:
    load, pv, wind = now.load, now.pv, now.wind
    traits = plant.charge_efficiency, plant.discharge_efficiency, plant.retention
    for lane in range(lanes):
        net = plant.pv[lane] * pv + plant.wind[lane] * wind - load
        charge, discharge, plant.stored[lane] = operate(
            net, plant.stored[lane], plant.usable[lane], plant.power[lane], *traits
        )
        order.position[lane] = net - charge + discharge


@inner
def _bid_by_plan(plant: Record, now: Record, plan: Record, order: Record, lanes: int) -> None:
    load, pv, wind = now.load, now.pv, now.wind
    efficiencies = plant.charge_efficiency, plant.discharge_efficiency
    if plant.fails:
        _derate(plant, plan, lanes)
    if plant.responds:
        _cut_load(plant, now, plan, lanes)
    for lane in range(lanes):
        plant.net[lane] = order.position[lane] = (
            plant.pv[lane] * pv + plant.wind[lane] * wind - (load - plant.cut[lane])
        )
    if plant.timing == Timing.BEFORE_MARKET:
        _follow_plan(plant, plan, order, lanes, 0.0)
    elif plant.timing == Timing.IN_MARKET:
        for lane in range(lanes):
            order.position[lane], plant.take[lane], plant.give[lane] = leeway(
                plant.net[lane], plant.stored[lane], plant.usable[lane], plant.power[lane], *efficiencies
            )


@inner
def _derate(plant: Record, plan: Record, lanes: int) -> None:
    battery, generator = plan.battery_share, plan.generator_share
    for lane in range(lanes):
        plant.power[lane] = plant.whole_power[lane] * battery
        plant.generator[lane] = plant.whole_generator[lane] * generator


@inner
def _cut_load(plant: Record, now: Record, plan: Record, lanes: int) -> None:
    """Go straight to where the agents' negotiation ends."""
    load, pv, wind, terms = now.load, now.pv, now.wind, (plant.linear, plant.quadratic)
    most_now, kept, worth = plan.most, plan.kept_for_later, plan.worth
    if plan.starts_day:
        plant.cut_left[:] = plant.daily_cap
    for lane in range(lanes):
        most = cut_on_offer(
            load - (plant.pv[lane] * pv + plant.wind[lane] * wind), most_now, plant.cut_left[lane], kept
        )
        incentive = best_incentive(worth, most, *terms)
        plant.cut[lane] = cut = best_cut(incentive, most, *terms) if most > NEGLIGIBLE_KWH else 0.0
        plant.cut_left[lane] -= cut
        plant.load_cut_kwh[lane] += cut
        plant.incentive_cost[lane] += cut * incentive


@inner
def _follow_plan(plant: Record, plan: Record, order: Record, lanes: int, traded_share: float) -> None:
    """Act on the surplus less the trades, if they count yet. `position` becomes the surplus after the battery."""
    terms = plan.cover_above, plan.draw, plan.target, plant.charge_efficiency
    traits = plant.charge_efficiency, plant.discharge_efficiency, plant.retention
    for lane in range(lanes):
        net, stored = plant.net[lane], plant.stored[lane]
        wish = planned_wish(net - traded_share * order.traded[lane], stored, *terms)
        charge, discharge, plant.stored[lane] = operate(wish, stored, plant.usable[lane], plant.power[lane], *traits)
        plant.charge[lane] = charge
        order.position[lane] = net - charge + discharge


@inner
def _share_batteries(plants: Records, pool: Pool) -> None:
    clearing = pool.clearing[0]
    lanes = clearing.lanes
    for lane in range(lanes):
        clearing.total[lane] = clearing.to_buy[lane] = clearing.to_sell[lane] = 0.0
    for number in range(len(plants)):
        plant, order = plants[number], pool.orders[number]
        for lane in range(lanes):
            clearing.total[lane] += order.position[lane]
            clearing.to_buy[lane] += plant.take[lane]
            clearing.to_sell[lane] += plant.give[lane]
    for number in range(len(plants)):
        plant, order = plants[number], pool.orders[number]
        for lane in range(lanes):
            network = clearing.total[lane], clearing.to_buy[lane], clearing.to_sell[lane]
            order.position[lane] = shared_position(order.position[lane], plant.take[lane], plant.give[lane], *network)


@inline
def _settle_plainly(plant: Record, now: Record, order: Record, lanes: int) -> None:
    """`_settle` with no generator, plan or grid limit, so that the compiler can drop what those need."""
    buy_price, sell_price = now.buy_price, now.sell_price
    for lane in range(lanes):
        imported, _, _, _, bill = exchange(
            order.position[lane] - order.traded[lane], 0.0, math.inf, buy_price, sell_price
        )
        plant.short_steps[lane] += 1.0 if falls_short(imported, 0.0, 0.0) else 0.0
        plant.peer_cost[lane] += order.payment[lane]
        plant.grid_cost[lane] += bill


@inner
def _settle(plant: Record, now: Record, order: Record, lanes: int) -> None:
    terms, unserved_price = (now.grid_limit, now.buy_price, now.sell_price), now.unserved_price
    if plant.has_generator:
        _generate(plant, now, order, lanes)
    for lane in range(lanes):
        imported, _, unserved, _, bill = exchange(order.position[lane] - order.traded[lane], plant.output[lane], *terms)
        plant.short_steps[lane] += 1.0 if falls_short(imported, unserved, plant.charge[lane]) else 0.0
        plant.peer_cost[lane] += order.payment[lane]
        plant.grid_cost[lane] += bill
        plant.unserved_kwh[lane] += unserved
        plant.unserved_steps[lane] += 1.0 if unserved > NEGLIGIBLE_KWH else 0.0
        plant.unserved_cost[lane] += unserved * unserved_price


@inner
def _generate(plant: Record, now: Record, order: Record, lanes: int) -> None:
    limit, buy_price = now.grid_limit, now.buy_price
    traits = plant.min_load, plant.idle_fuel, plant.fuel_per_kwh, plant.fuel_price
    for lane in range(lanes):
        shortfall = order.traded[lane] - order.position[lane]
        output, fuel = generate(shortfall, limit, buy_price, plant.generator[lane], plant.fuel_left[lane], *traits)
        plant.output[lane] = output
        plant.fuel_left[lane] -= fuel
        plant.fuel_litres[lane] += fuel
        plant.generator_kwh[lane] += output
        plant.generator_steps[lane] += 1.0 if output > 0 else 0.0


@inner
def _add_details(plant: Record, now: Record, order: Record, lanes: int) -> None:
    demand, pv, wind, buy_price = now.load, now.pv, now.wind, now.buy_price
    terms = now.grid_limit, now.buy_price, now.sell_price
    for lane in range(lanes):
        renewable, load = plant.pv[lane] * pv + plant.wind[lane] * wind, demand - plant.cut[lane]
        position, traded = order.position[lane], order.traded[lane]
        from_battery = position - (renewable - load)
        imported, exported, _, curtailed, _ = exchange(position - traded, plant.output[lane], *terms)
        plant.battery_charge_kwh[lane] += max(-from_battery, 0.0)
        plant.battery_discharge_kwh[lane] += max(from_battery, 0.0)
        plant.self_supply_value[lane] += (min(renewable, load) + max(from_battery, 0.0)) * buy_price
        plant.peer_sold_kwh[lane] += max(traded, 0.0)
        plant.peer_bought_kwh[lane] += max(-traded, 0.0)
        plant.grid_import_kwh[lane] += imported
        plant.grid_export_kwh[lane] += exported
        plant.curtailed_kwh[lane] += curtailed
        plant.month_peak[lane] = max(plant.month_peak[lane], imported)


@inner
def _close_month(plant: Record, share: float, lanes: int) -> None:
    for lane in range(lanes):
        plant.monthly_peaks_kwh[lane] += share * plant.month_peak[lane]
        plant.peak_import_kwh[lane] = max(plant.peak_import_kwh[lane], plant.month_peak[lane])
        plant.month_peak[lane] = 0.0
