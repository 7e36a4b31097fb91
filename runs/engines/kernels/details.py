"""The sums of the compiled step that a search for the least cost does without."""

from ....environment.arrays import Record, Records
from ....environment.compiling import inline, inner
from ....environment.components.grid import self_supplied
from ....environment.economics.owners import earnings_per_kwh, has_output
from .batteries import battery_rows
from .records import Assets, Detail, Inputs
from .settling import exchange_of, load_of, terms_of


@inline
def add_up(assets: Assets, inputs: Inputs, step: int, number: int, order: Record, lanes: int, detail: int) -> None:
    """For a microgrid that has settled the step."""
    microgrid = assets.microgrids[number]
    _add_details(
        microgrid,
        assets.batteries[battery_rows(microgrid)],
        inputs.conditions[step, number],
        inputs.dues[step],
        order,
        lanes,
    )
    if detail == Detail.SALES:
        _add_sales(assets, inputs, step, number, order, lanes)


@inner
def _add_details(microgrid: Record, batteries: Records, now: Record, dues: Record, order: Record, lanes: int) -> None:
    demand = now.load
    levy = dues.levy
    co2 = dues.co2_kg_per_kwh
    wholesale_price = dues.wholesale_price
    network_charge = dues.network_charge
    buy_price = now.buy_price
    terms = terms_of(microgrid, now)
    for battery in batteries:
        for lane in range(lanes):
            battery.charge_kwh[lane] += max(battery.flow[lane], 0.0)
            battery.output_kwh[lane] += max(-battery.flow[lane], 0.0)
    for lane in range(lanes):
        output = microgrid.output[lane]
        load = load_of(microgrid, demand, lane)
        position = order.position[lane]
        traded = order.traded[lane]
        imported, exported, _, curtailed, _ = exchange_of(microgrid, terms, order, lane)
        discharge = max(position + microgrid.refill[lane] - (output - load), 0.0)
        microgrid.self_supply_value[lane] += self_supplied(output, load, discharge) * buy_price
        microgrid.peer_sold_kwh[lane] += max(traded, 0.0)
        microgrid.peer_bought_kwh[lane] += max(-traded, 0.0)
        microgrid.grid_import_kwh[lane] += imported
        microgrid.import_co2_kg[lane] += imported * co2
        microgrid.grid_export_kwh[lane] += exported
        microgrid.curtailed_kwh[lane] += curtailed
        microgrid.peak_import_kwh[lane] = max(microgrid.peak_import_kwh[lane], imported - terms[0] * min(traded, 0.0))
        microgrid.sharing_cost[lane] += max(-traded, 0.0) * levy
        microgrid.wholesale_cost[lane] += (imported - exported) * wholesale_price
        microgrid.network_charges[lane] += max(-traded, 0.0) * network_charge


@inner
def _add_sales(assets: Assets, inputs: Inputs, step: int, number: int, order: Record, lanes: int) -> None:
    """What each plant and battery earns in the step."""
    microgrid = assets.microgrids[number]
    now = inputs.conditions[step, number]
    load = now.load
    terms = terms_of(microgrid, now)
    buy_price = now.buy_price
    sell_price = now.sell_price
    for lane in range(lanes):
        output = microgrid.output[lane]
        position = order.position[lane]
        traded = order.traded[lane]
        discharge = max(position + microgrid.refill[lane] - (output - load_of(microgrid, load, lane)), 0.0)
        _, exported, _, curtailed, _ = exchange_of(microgrid, terms, order, lane)
        receipts = exported * sell_price - (order.payment[lane] if traded > 0 else 0.0)
        sent_away = max(traded, 0.0) + exported + curtailed
        microgrid.price[lane] = earnings_per_kwh(output + discharge, sent_away, receipts, buy_price)
        microgrid.outside_sales[lane] += receipts if has_output(output + discharge) else 0.0
    for row in range(microgrid.first_plant, microgrid.first_plant + microgrid.plants):
        plant = assets.plants[row]
        per_kw = inputs.per_kw[step, row]
        amounts, factor = (inputs.tables[step, plant.table], 1.0) if plant.table >= 0 else (plant.kw[:], per_kw)
        for lane in range(lanes):
            plant.sales[lane] += amounts[lane] * factor * microgrid.price[lane]
    for battery in assets.batteries[battery_rows(microgrid)]:
        for lane in range(lanes):
            battery.sales[lane] += max(-battery.flow[lane], 0.0) * microgrid.price[lane]
            battery.reserve_kwh[lane] += min(battery.before[lane], battery.stored[lane])  # Ali (2021), Eq. 2.37
            battery.before[lane] = battery.stored[lane]
