"""The general kernel's part for a DNO that watches each step."""

from ....environment.arrays import Record, Records
from ....environment.compiling import inline, inner
from ....environment.components.battery import operate, share_to_give_up
from .batteries import battery_rows
from .records import Assets, Inputs
from .settling import Terms, exchange_of, terms_of


@inner
def keep_to_the_cut(assets: Assets, inputs: Inputs, step: int, number: int, order: Record) -> None:
    """For a microgrid whose assets have acted. They give way as far as they can, and the rest is `cut_by_dno`."""
    microgrid = assets.microgrids[number]
    terms = terms_of(microgrid, inputs.conditions[step, number])
    carries_trades = inputs.dues[step].carries_trades
    for lane in range(inputs.connections.shape[2]):
        connection = inputs.connections[step, number, lane]
        microgrid.cut_by_dno[lane] = 0.0
        connection.wanted_kwh = _draw(microgrid, terms, order, carries_trades, lane)
        drawn = min(max(connection.wanted_kwh, connection.min_kwh), connection.max_kwh)
        cut = connection.wanted_kwh - drawn
        if cut != 0:
            released = min(max(cut, 0.0), microgrid.withheld[lane])
            microgrid.withheld[lane] -= released
            _give_way(microgrid, assets.batteries[battery_rows(microgrid)], order, cut - released, lane)
            microgrid.cut_by_dno[lane] = _draw(microgrid, terms, order, carries_trades, lane) - drawn
        connection.cut_kwh = microgrid.cut_by_dno[lane]


@inline
def _draw(microgrid: Record, terms: Terms, order: Record, carries_trades: float, lane: int) -> float:
    imported, exported, _, _, _ = exchange_of(microgrid, terms, order, lane)
    return imported - exported - carries_trades * order.traded[lane]


@inline
def _give_way(microgrid: Record, batteries: Records, order: Record, cut: float, lane: int) -> None:
    """The batteries act anew from where they were, with less of the flow that is in the way."""
    charged = discharged = 0.0
    for battery in batteries:
        charged += max(battery.flow[lane], 0.0)
        discharged += max(-battery.flow[lane], 0.0)
    share = share_to_give_up(cut, charged, discharged)
    for battery in batteries:
        flow = battery.flow[lane]
        if flow * cut > 0:
            traits = battery.charge_efficiency, battery.discharge_efficiency, battery.retention
            before = battery.stored[lane] / battery.retention - flow * (traits[0] if flow > 0 else 1 / traits[1])
            charge, discharge, battery.stored[lane] = operate(
                flow * (1 - share), before, battery.usable[lane], battery.power[lane], *traits
            )
            battery.flow[lane] = charge - discharge
            microgrid.charge[lane] += charge - max(flow, 0.0)
            order.position[lane] += flow - battery.flow[lane]
