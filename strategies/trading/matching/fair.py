"""Who trades how much: the greatest volume that the lines allow, shared as evenly as they permit.

The shares filled are max-min fair among the buyers and among the sellers. Without losses that answer is
unique: it is the lexicographically optimal flow of Megiddo (1974). Where no limit binds it is pro rata, so
that is tried first, and only the lanes that overload a line go on to an exact method.
"""

import math

from ....environment.compiled import inline, kernel
from ..pool import Pool, has_asset_orders
from .any_network import match_lane
from .lockstep import can_match_in_lockstep, match_in_lockstep
from .sharing import filled_share, group_volumes


@kernel
def match_fairly(pool: Pool) -> None:
    """Set `traded` from `admitted`; with ranks, lower ranks first."""
    clearing = pool.clearing[0]
    clearing.routed = False
    if clearing.lossy:
        for order in pool.orders:
            order.sent[:] = 0.0
    if not _share_pro_rata(pool):
        return
    if has_asset_orders(pool):
        _match_by_merit(pool)
        return
    if (
        not clearing.lossy
        and not clearing.ranked
        and not (clearing.limited and _may_bind(pool) and _overloads_tree(pool))
    ):
        return
    if can_match_in_lockstep(pool):
        match_in_lockstep(pool)
        return
    for lane in range(clearing.lanes):
        if min(clearing.supply[lane], clearing.demand[lane]) > 0 and (
            clearing.lossy or clearing.ranked or clearing.worst[lane] > 0
        ):
            clearing.routed = match_lane(pool, lane) and clearing.lanes == 1


@inline
def rank_by_merit(pool: Pool) -> None:
    """Under a rule that ranks no orders, the pressing ones go first, and those of assets after the microgrids' own."""
    clearing = pool.clearing[0]
    for order in pool.orders if not clearing.ranked else pool.orders[:0]:
        for lane in range(clearing.lanes):
            order.rank[lane] = order.merit[lane]


@inline
def _match_by_merit(pool: Pool) -> None:
    clearing = pool.clearing[0]
    rank_by_merit(pool)
    ranked, clearing.ranked = clearing.ranked, True
    for lane in range(clearing.lanes):
        if min(clearing.supply[lane], clearing.demand[lane]) > 0:
            clearing.routed = match_lane(pool, lane) and clearing.lanes == 1
    clearing.ranked = ranked


@inline
def add_up_bids(pool: Pool) -> None:
    """Set the clearing's `supply` and `demand` to the sums of the admitted bids."""
    clearing = pool.clearing[0]
    lanes = clearing.lanes
    for lane in range(lanes):
        clearing.supply[lane] = clearing.demand[lane] = 0.0
    for order in pool.orders:
        for lane in range(lanes):
            clearing.supply[lane] += max(order.admitted[lane], 0.0)
            clearing.demand[lane] -= min(order.admitted[lane], 0.0)


@inline
def _share_pro_rata(pool: Pool) -> bool:
    """Share as if there were no lines. Says whether any lane trades."""
    clearing = pool.clearing[0]
    lanes, trading = clearing.lanes, 0
    add_up_bids(pool)
    for lane in range(lanes):
        to_sell, to_buy = group_volumes(clearing.supply[lane], clearing.demand[lane], 0.0)
        clearing.to_sell[lane] = filled_share(to_sell, clearing.supply[lane])
        clearing.to_buy[lane] = filled_share(to_buy, clearing.demand[lane])
        trading += to_sell > 0
    for order in pool.orders:
        for lane in range(lanes):
            kwh, to_sell, to_buy = order.admitted[lane], clearing.to_sell[lane], clearing.to_buy[lane]
            order.traded[lane] = kwh * (to_sell if kwh > 0 else to_buy)
    return trading > 0


@inline
def _may_bind(pool: Pool) -> bool:
    """Whether any lane trades more in all than the weakest line carries."""
    clearing, weakest, over = pool.clearing[0], math.inf, 0
    for line in pool.lines:
        weakest = min(weakest, line.least)
    for lane in range(clearing.lanes):
        over += min(clearing.supply[lane], clearing.demand[lane]) > weakest
    return over > 0


@inline
def _overloads_tree(pool: Pool) -> bool:
    """Set `worst` above 0 in the lanes whose trades do not fit on the network's strongest spanning tree."""
    clearing = pool.clearing[0]
    lanes, overloaded = clearing.lanes, 0
    for order in pool.orders:
        for lane in range(lanes):
            order.excess[lane] = order.traded[lane]
    for lane in range(lanes):
        clearing.worst[lane] = 0.0
    for node in pool.nodes[:-1]:
        line = pool.lines[node.branch]
        leaf, parent = pool.orders[node.leaf], pool.orders[line.start + line.end - node.leaf]
        for lane in range(lanes):
            parent.excess[lane] += leaf.excess[lane]
            clearing.worst[lane] = max(clearing.worst[lane], abs(leaf.excess[lane]) - line.capacity[lane])
    for lane in range(lanes):
        overloaded += clearing.worst[lane] > 0
    return overloaded > 0
