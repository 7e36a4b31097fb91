"""The general kernel's part for a DNO that watches each step. It works on one design, in the first lane."""

from ....environment.arrays import Record, Records
from ....environment.compiling import inline, inner
from ....environment.components.battery import operate, share_to_give_up
from .batteries import battery_rows
from .records import Assets, Inputs
from .settling import exchange_of, terms_of


@inner
def keep_to_the_cut(assets: Assets, inputs: Inputs, step: int, number: int, order: Record) -> None:
    """For a microgrid whose assets have acted. They give way as far as they can, and the rest is `cut_by_dno`."""
    microgrid = assets.microgrids[number]
    now = inputs.conditions[step, number]
    connection = inputs.connections[step, number]
    microgrid.cut_by_dno[0] = 0.0
    connection.wanted_kwh = _draw(microgrid, now, order, connection)
    connection.drawn_kwh = min(max(connection.wanted_kwh, connection.min_kwh), connection.max_kwh)
    cut = connection.wanted_kwh - connection.drawn_kwh
    if cut != 0:
        released = min(max(cut, 0.0), microgrid.withheld[0])
        microgrid.withheld[0] -= released
        _give_way(microgrid, assets.batteries[battery_rows(microgrid)], order, cut - released)
        microgrid.cut_by_dno[0] = _draw(microgrid, now, order, connection) - connection.drawn_kwh
    connection.cut_kwh = microgrid.cut_by_dno[0]


@inline
def _draw(microgrid: Record, now: Record, order: Record, connection: Record) -> float:
    imported, exported, _, _, _ = exchange_of(microgrid, terms_of(microgrid, now), order, 0)
    return imported - exported - connection.carries_trades * order.traded[0]


@inline
def _give_way(microgrid: Record, batteries: Records, order: Record, cut: float) -> None:
    """The batteries act anew from where they were, with less of the flow that is in the way."""
    charged = discharged = 0.0
    for battery in batteries:
        charged += max(battery.flow[0], 0.0)
        discharged += max(-battery.flow[0], 0.0)
    share = share_to_give_up(cut, charged, discharged)
    for battery in batteries:
        flow = battery.flow[0]
        if flow * cut > 0:
            traits = battery.charge_efficiency, battery.discharge_efficiency, battery.retention
            before = battery.stored[0] / battery.retention - flow * (traits[0] if flow > 0 else 1 / traits[1])
            charge, discharge, battery.stored[0] = operate(
                flow * (1 - share), before, battery.usable[0], battery.power[0], *traits
            )
            battery.flow[0] = charge - discharge
            microgrid.charge[0] += charge - max(flow, 0.0)
            order.position[0] += flow - battery.flow[0]
