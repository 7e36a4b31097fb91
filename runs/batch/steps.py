"""The hour, compiled, for one group of joined microgrids and up to `LANES` designs.

This file only calls the laws and rules in the order of the hour, and adds up what they return.
"""

from collections.abc import Callable

from ...environment.accounts import SUMS
from ...environment.battery import operate
from ...environment.compiled import Floats, Record, Records, inline, inner, kernel, record_type
from ...environment.generator import generate
from ...environment.grid import NEGLIGIBLE_KWH, exchange
from ...strategies.trading.pool import Pool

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
    lanes=" ".join(SUMS) + " pv wind usable power stored generator fuel_left output month_peak",
    scalars="charge_efficiency discharge_efficiency retention min_load idle_fuel fuel_per_kwh fuel_price",
    integers="has_generator",
)
"""A microgrid's assets in each design, their state, and its sums so far."""

CONDITIONS = record_type(scalars="load pv wind buy_price sell_price unserved_price grid_limit ask bid")
"""What a microgrid faces in one step. Energies are kWh in the step; `pv` and `wind` are per kW."""

TERMS = record_type(scalars="buy_price sell_price peer_price", integers="ends_month")
"""What the whole market faces in one step."""


@kernel
def run_steps(
    plants: Records,
    conditions: Records,
    terms: Records,
    limits: Floats,
    detailed: bool,
    pool: Pool,
    admit: Callable[[Pool], None],
    match: Callable[[Pool], None],
    pay: Callable[[Pool], None],
) -> None:
    """Run the whole horizon. `conditions` is `[step, microgrid]`."""
    desk = pool.desk[0]
    for step in range(len(terms)):
        now = terms[step]
        desk.buy_price, desk.sell_price, desk.peer_price = now.buy_price, now.sell_price, now.peer_price
        if len(limits) > 1:
            for number in range(len(pool.lines)):
                pool.lines[number].limit = limits[step, number]
        for number in range(len(plants)):
            _bid(plants[number], conditions[step, number], pool.orders[number], desk.lanes)
        admit(pool)
        match(pool)
        pay(pool)
        for number in range(len(plants)):
            _settle(plants[number], conditions[step, number], pool.orders[number], desk.lanes)
            if detailed:
                _add_details(plants[number], conditions[step, number], pool.orders[number], desk.lanes)
                if now.ends_month:
                    _close_month(plants[number], desk.lanes)


@inline
def _bid(plant: Record, now: Record, order: Record, lanes: int) -> None:
    load, pv, wind = now.load, now.pv, now.wind
    charging, discharging, retention = plant.charge_efficiency, plant.discharge_efficiency, plant.retention
    order.ask, order.bid = now.ask, now.bid
    for lane in range(lanes):
        net = plant.pv[lane] * pv + plant.wind[lane] * wind - load
        charge, discharge, plant.stored[lane] = operate(
            net, plant.stored[lane], plant.usable[lane], plant.power[lane], charging, discharging, retention
        )
        order.position[lane] = net - charge + discharge


@inline
def _settle(plant: Record, now: Record, order: Record, lanes: int) -> None:
    limit, buy_price, sell_price, unserved_price = (
        now.grid_limit,
        now.buy_price,
        now.sell_price,
        now.unserved_price,
    )
    if plant.has_generator:
        _generate(plant, now, order, lanes)
    for lane in range(lanes):
        left = order.position[lane] - order.sold[lane] + order.bought[lane]
        output = plant.output[lane]
        imported, _, unserved, _, bill = exchange(left, output, limit, buy_price, sell_price)
        plant.short_steps[lane] += 1.0 if imported + unserved > NEGLIGIBLE_KWH else 0.0
        plant.peer_cost[lane] += order.payment[lane]
        plant.grid_cost[lane] += bill
        plant.unserved_kwh[lane] += unserved
        plant.unserved_cost[lane] += unserved * unserved_price


@inner
def _add_details(plant: Record, now: Record, order: Record, lanes: int) -> None:
    load, pv, wind = now.load, now.pv, now.wind
    limit, buy_price, sell_price = now.grid_limit, now.buy_price, now.sell_price
    for lane in range(lanes):
        renewable, position = plant.pv[lane] * pv + plant.wind[lane] * wind, order.position[lane]
        sold, bought = order.sold[lane], order.bought[lane]
        from_battery = position - (renewable - load)
        imported, exported, _, curtailed, _ = exchange(
            position - sold + bought, plant.output[lane], limit, buy_price, sell_price
        )
        plant.battery_charge_kwh[lane] += max(-from_battery, 0.0)
        plant.battery_discharge_kwh[lane] += max(from_battery, 0.0)
        plant.self_supply_value[lane] += (min(renewable, load) + max(from_battery, 0.0)) * buy_price
        plant.peer_sold_kwh[lane] += sold
        plant.peer_bought_kwh[lane] += bought
        plant.grid_import_kwh[lane] += imported
        plant.grid_export_kwh[lane] += exported
        plant.curtailed_kwh[lane] += curtailed
        plant.month_peak[lane] = max(plant.month_peak[lane], imported)


@inner
def _generate(plant: Record, now: Record, order: Record, lanes: int) -> None:
    limit, buy_price = now.grid_limit, now.buy_price
    traits = plant.min_load, plant.idle_fuel, plant.fuel_per_kwh, plant.fuel_price
    for lane in range(lanes):
        left = order.position[lane] - order.sold[lane] + order.bought[lane]
        output, fuel = generate(-left, limit, buy_price, plant.generator[lane], plant.fuel_left[lane], *traits)
        plant.output[lane] = output
        plant.fuel_left[lane] -= fuel
        plant.fuel_litres[lane] += fuel
        plant.generator_kwh[lane] += output
        plant.generator_steps[lane] += 1.0 if output > 0 else 0.0


@inner
def _close_month(plant: Record, lanes: int) -> None:
    for lane in range(lanes):
        plant.monthly_peaks_kwh[lane] += plant.month_peak[lane]
        plant.peak_import_kwh[lane] = max(plant.peak_import_kwh[lane], plant.month_peak[lane])
        plant.month_peak[lane] = 0.0
