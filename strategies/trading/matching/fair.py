"""Who trades how much: the greatest volume that the lines allow, shared as evenly as they permit.

The shares filled are max-min fair among the buyers and among the sellers. Without losses that answer is
unique: it is the lexicographically optimal flow of Megiddo (1974). Where no limit binds it is pro rata, so
that is tried first, and only the lanes that overload a line go on to an exact method.
"""

import math

from ....environment.compiled import inline, kernel
from ..pool import Pool
from .any_network import match_lane
from .lockstep import can_match_in_lockstep, match_in_lockstep
from .sharing import filled_share, group_volumes


@kernel
def match_fairly(pool: Pool) -> None:
    """Set `traded` from `admitted`; with ranks, lower ranks first."""
    desk = pool.desk[0]
    desk.routed = False
    if desk.lossy:
        for order in pool.orders:
            order.sent[:] = 0.0
    if not _share_pro_rata(pool):
        return
    if not desk.lossy and not desk.ranked and not (desk.limited and _may_bind(pool) and _overloads_tree(pool)):
        return
    if can_match_in_lockstep(pool):
        match_in_lockstep(pool)
        return
    for lane in range(desk.lanes):
        if min(desk.supply[lane], desk.demand[lane]) > 0 and (desk.lossy or desk.ranked or desk.worst[lane] > 0):
            match_lane(pool, lane)
            desk.routed = desk.lanes == 1


@inline
def add_up_bids(pool: Pool) -> None:
    """Set the desk's `supply` and `demand` to the sums of the admitted bids."""
    desk = pool.desk[0]
    lanes = desk.lanes
    for lane in range(lanes):
        desk.supply[lane] = desk.demand[lane] = 0.0
    for order in pool.orders:
        for lane in range(lanes):
            desk.supply[lane] += max(order.admitted[lane], 0.0)
            desk.demand[lane] -= min(order.admitted[lane], 0.0)


@inline
def _share_pro_rata(pool: Pool) -> bool:
    """Share as if there were no lines. Says whether any lane trades."""
    desk = pool.desk[0]
    lanes, trading = desk.lanes, 0
    add_up_bids(pool)
    for lane in range(lanes):
        to_sell, to_buy = group_volumes(desk.supply[lane], desk.demand[lane], 0.0)
        desk.to_sell[lane] = filled_share(to_sell, desk.supply[lane])
        desk.to_buy[lane] = filled_share(to_buy, desk.demand[lane])
        trading += to_sell > 0
    for order in pool.orders:
        for lane in range(lanes):
            kwh, to_sell, to_buy = order.admitted[lane], desk.to_sell[lane], desk.to_buy[lane]
            order.traded[lane] = kwh * (to_sell if kwh > 0 else to_buy)
    return trading > 0


@inline
def _may_bind(pool: Pool) -> bool:
    """Whether any lane trades more in all than the weakest line carries."""
    desk, weakest, over = pool.desk[0], math.inf, 0
    for line in pool.lines:
        weakest = min(weakest, line.limit)
    for lane in range(desk.lanes):
        over += min(desk.supply[lane], desk.demand[lane]) > weakest
    return over > 0


@inline
def _overloads_tree(pool: Pool) -> bool:
    """Set `worst` above 0 in the lanes whose trades do not fit on the network's strongest spanning tree."""
    desk = pool.desk[0]
    lanes, overloaded = desk.lanes, 0
    for order in pool.orders:
        for lane in range(lanes):
            order.excess[lane] = order.traded[lane]
    for lane in range(lanes):
        desk.worst[lane] = 0.0
    for node in pool.nodes[:-1]:
        line = pool.lines[node.branch]
        leaf, parent, limit = (
            pool.orders[node.leaf],
            pool.orders[line.start + line.end - node.leaf],
            line.limit,
        )
        for lane in range(lanes):
            parent.excess[lane] += leaf.excess[lane]
            desk.worst[lane] = max(desk.worst[lane], abs(leaf.excess[lane]) - limit)
    for lane in range(lanes):
        overloaded += desk.worst[lane] > 0
    return overloaded > 0
