"""The general kernel's part for microgrids that run in order of merit. That goes lane by lane.

Each lane's state is copied into one `SITUATION`, and the same compiled `quote` and `settle` that the agents call work
on it. `merit` has the plans, as `[step, design, microgrid]`.
"""

import math

from ....environment.arrays import Record
from ....environment.compiling import inline, inner
from ....environment.components.generator import fuel_to_burn
from ....strategies.bidding.orders import enter_order, quote
from ....strategies.dispatch.demand_response import marginal_cost
from ....strategies.dispatch.merit import must_run, settle
from ....strategies.trading.order_book import OrderBook, Slot
from .batteries import add_up_headroom, battery_rows, carry_out_request
from .records import Assets, Inputs, Merit
from .settling import load_of, run_generator


@inline
def hear_flexible_loads(microgrid: Record, now: Record, merit: Merit, step: int, lanes: int) -> None:
    for lane in range(lanes if microgrid.flexible_column >= 0 else 0):
        microgrid.flexible[lane] = kwh = merit.flexible_kwh[step, merit.designs[lane], microgrid.flexible_column]
        microgrid.flexible_kwh[lane] += kwh
        microgrid.demand_kwh[lane] += kwh
        microgrid.load_value[lane] += kwh * now.buy_price


@inline
def place_orders(assets: Assets, inputs: Inputs, merit: Merit, step: int, number: int, book: OrderBook) -> None:
    """Its own order gives way to those of its assets. The position that it had is kept as its `surplus`."""
    microgrid = assets.microgrids[number]
    own = book.orders[number]
    lanes = book.clearing[0].lanes
    terms = merit.terms[step, number]
    now = merit.situation[0]
    generators = merit.generators[: microgrid.generators]
    others = book.orders[microgrid.first_order : microgrid.first_order + microgrid.orders]
    if microgrid.valued:
        add_up_headroom(microgrid, assets.batteries[battery_rows(microgrid)], lanes)
    for lane in range(lanes):
        microgrid.surplus[lane] = own.position[lane]
    for lane in range(lanes if len(book.nodes) > 1 else 0):
        storage_value = merit.tranches[_describe(assets, inputs, merit, step, number, lane)]
        quote(now, generators, storage_value, merit.curve, merit.quotes, merit.by_asset)
        microgrid.own_import[lane] = now.own_import_kwh
        own.position[lane] = merit.quotes[Slot.OWN.value].kwh
        if merit.by_asset:
            enter_order(own, merit.quotes[Slot.OWN.value], terms.ask_markup, terms.bid_markup, lane)
            for order in others:
                enter_order(order, merit.quotes[order.slot], terms.ask_markup, terms.bid_markup, lane)


@inner
def revise_cuts(microgrid: Record, number: int, book: OrderBook) -> None:
    """Bring its position back from the orders, with the load cut more by what that sold, and less by what it bought."""
    own = book.orders[number]
    lanes = book.clearing[0].lanes
    for lane in range(lanes):
        own.position[lane] = microgrid.surplus[lane]
    if not microgrid.responds:
        return
    for order in book.orders[microgrid.first_order : microgrid.first_order + microgrid.orders]:
        for lane in range(lanes if order.slot >= Slot.CUT_MORE else 0):
            change = order.traded[lane]
            if change:
                cut = microgrid.cut[lane] + change
                incentive = marginal_cost(cut, microgrid.linear, microgrid.quadratic)
                microgrid.incentive_cost[lane] += cut * incentive - microgrid.cut[lane] * microgrid.incentive[lane]
                microgrid.cut[lane] = cut
                microgrid.incentive[lane] = incentive
                microgrid.cut_left[lane] -= change
                microgrid.load_cut_kwh[lane] += change
                microgrid.net[lane] += change
                own.position[lane] += change


@inline
def dispatch_by_merit(
    assets: Assets, inputs: Inputs, merit: Merit, step: int, number: int, order: Record, lanes: int
) -> None:
    """Let the batteries and generators act, with the trades."""
    microgrid = assets.microgrids[number]
    generators = assets.generators[microgrid.first_generator : microgrid.first_generator + microgrid.generators]
    now = merit.situation[0]
    committed = merit.generators[: len(generators)]
    for lane in range(lanes):
        microgrid.surplus[lane] = order.position[lane]
        storage_value = merit.tranches[_describe(assets, inputs, merit, step, number, lane)]
        settle(now, committed, storage_value, merit.curve, order.traded[lane])
        microgrid.request[lane] = now.flow_kwh
        microgrid.withheld[lane] = now.withheld_kwh
        microgrid.fed_in[lane] = now.fed_in_kwh
        for row in range(len(generators)):
            generators[row].wanted[lane] = committed[row].output_kwh
        if microgrid.holds_reserve:
            microgrid.reserve_shortfall_kwh[lane] += now.lacking_kwh
            for row in range(len(generators)):
                generators[row].spinning[lane] = committed[row].running_kwh
    if microgrid.valued:
        carry_out_request(microgrid, assets.batteries[battery_rows(microgrid)], order, lanes)
    for row in range(len(generators)):
        run_generator(microgrid, generators[row], 0.0, 0.0, lanes, min(row, 1))


@inner
def _reserve_for_plants(assets: Assets, inputs: Inputs, step: int, number: int, lane: int) -> float:
    microgrid = assets.microgrids[number]
    kwh = 0.0
    for row in range(microgrid.first_plant, microgrid.first_plant + microgrid.plants):
        plant = assets.plants[row]
        output = (
            inputs.tables[step, plant.table, lane] if plant.table >= 0 else plant.kw[lane] * inputs.per_kw[step, row]
        )
        kwh += plant.reserve * output
    return kwh


@inline
def _describe(assets: Assets, inputs: Inputs, merit: Merit, step: int, number: int, lane: int) -> slice:
    """Fill in one lane's situation and generators. Returns the rows of its storage value."""
    microgrid = assets.microgrids[number]
    given = inputs.conditions[step, number]
    now = merit.situation[0]
    now.shortfall_kwh = -microgrid.surplus[lane]
    now.load_kwh = load_of(microgrid, given.load, lane)
    now.own_import_kwh = microgrid.own_import[lane]
    now.may_withhold = microgrid.may_withhold
    now.reserve_kwh = 0.0
    if microgrid.holds_reserve and given.import_limit == 0:
        now.reserve_kwh = microgrid.load_reserve * now.load_kwh + _reserve_for_plants(
            assets, inputs, step, number, lane
        )

    now.import_limit_kwh = given.import_limit
    now.export_limit_kwh = given.export_limit
    now.buy_price = given.buy_price
    now.sell_price = given.sell_price
    now.unserved_price = given.unserved_price
    now.cap_kwh = math.inf
    now.peak_kwh = assets.meters[given.meter].import_peak[lane] if given.meter >= 0 else 0.0
    now.price_above_cap = merit.terms[step, number].price_above_cap
    now.is_public = microgrid.public

    now.cut_kwh = microgrid.cut[lane]
    now.max_cut_kwh = microgrid.max_cut[lane]
    now.incentive = microgrid.incentive[lane]
    now.linear_cost = microgrid.linear
    now.quadratic_cost = microgrid.quadratic

    for row in range(microgrid.generators):
        generator = assets.generators[microgrid.first_generator + row]
        state = merit.generators[row]
        state.rating_kwh = generator.rating[lane]
        state.stage_kwh = generator.stage
        state.fuel_left = generator.fuel_left[lane]
        state.min_load = generator.min_load
        state.idle_fuel = generator.idle_fuel
        state.fuel_per_kwh = generator.fuel_per_kwh
        state.fuel_price = generator.fuel_price
        state.exports = generator.exports
        if merit.fuel_needs.shape[2]:
            need = merit.fuel_needs[step, merit.designs[lane], microgrid.first_generator + row]
            state.fuel_left = fuel_to_burn(state.fuel_left, need.now, need.later, given.import_limit)

    now.usable_kwh = microgrid.usable[lane]
    if not now.usable_kwh:
        now.bids_plan = now.fills = now.must_run = 0.0
        return slice(0, 0)
    now.usable_kwh += microgrid.released[lane]
    now.stored_kwh = microgrid.stored[lane]
    now.charge_efficiency = microgrid.charging[lane]
    now.discharge_efficiency = microgrid.discharging[lane]
    now.wear_per_kwh = microgrid.wear_per_kwh[lane]
    now.max_charge_kwh = microgrid.take[lane]
    now.max_discharge_kwh = microgrid.give[lane]

    planned = merit.plans[step, merit.designs[lane], microgrid.plan_column]
    now.planned_kwh = planned.flow_kwh
    now.is_firm = planned.is_firm
    now.cap_kwh = max(planned.cap_kwh, now.peak_kwh)
    now.bids_plan = microgrid.bids_plan
    now.fills = microgrid.fills
    now.must_run = must_run(microgrid.generated[lane], now.stored_kwh, now.usable_kwh, microgrid.setpoint)
    return slice(planned.first, planned.end)
