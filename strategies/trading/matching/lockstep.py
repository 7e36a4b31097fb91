"""The fair match without losses, in all lanes at once.

Where the worst cut of a network can be found in vector instructions, that is far quicker than routing each lane. The
rounds are those of `any_network`, and so is the answer.
"""

from ....environment.compiled import inline, inner
from ..pool import Pool
from .cuts import MOST_TO_ENUMERATE, cut_by_enumeration, cut_by_folding, is_overloaded
from .sharing import filled_share, group_volumes


@inline
def can_match_in_lockstep(pool: Pool) -> bool:
    clearing = pool.clearing[0]
    return not clearing.lossy and (len(pool.orders) <= MOST_TO_ENUMERATE or (clearing.foldable and not clearing.ranked))


@inner
def match_in_lockstep(pool: Pool) -> None:
    """Set `traded`. Without ranks it must hold the pro rata shares already."""
    clearing, few = pool.clearing[0], len(pool.orders) <= MOST_TO_ENUMERATE
    for order in pool.orders:
        for lane in range(clearing.lanes):
            order.group[lane] = order.inflow[lane] = 0.0
    for line in pool.lines:
        for lane in range(clearing.lanes):
            line.room[lane] = min(line.capacity[lane], clearing.supply[lane])  # finite, to be added and taken off
    if clearing.ranked:
        _share_out_by_pairs(pool)
    for _ in range(len(pool.orders) - 1 if clearing.limited else 0):
        if few:
            cut_by_enumeration(pool)
        else:
            cut_by_folding(pool)
        if not _split(pool):
            break
        if few:
            _share_out_by_pairs(pool)
        else:
            _share_out_by_groups(pool)


@inner
def _split(pool: Pool) -> bool:
    """In the lanes with an overloaded cut, fill its lines and part its two sides. Says whether there were any."""
    clearing = pool.clearing[0]
    lanes, found = clearing.lanes, 0
    for lane in range(lanes):
        clearing.chosen[lane] = 1.0 if is_overloaded(clearing, lane) else 0.0
        found += clearing.chosen[lane] > 0
    if not found:
        return False
    for order in pool.orders:
        for lane in range(lanes):
            order.side[lane] *= clearing.chosen[lane]
            order.group[lane] = 2 * order.group[lane] + order.side[lane]
    for line in pool.lines:
        start, end = pool.orders[line.start], pool.orders[line.end]
        for lane in range(lanes):
            flow = (start.side[lane] - end.side[lane]) * line.room[lane]
            line.room[lane] -= abs(flow)
            clearing.total[lane] = flow
        for lane in range(lanes):
            start.inflow[lane] -= clearing.total[lane]
        for lane in range(lanes):
            end.inflow[lane] += clearing.total[lane]
    return True


@inner
def _share_out_by_pairs(pool: Pool) -> None:
    """Each order looks at every other to find its group's sums, which is quickest for a few."""
    clearing = pool.clearing[0]
    lanes = clearing.lanes
    first = pool.orders[0]
    for order in pool.orders:
        for lane in range(lanes):
            together = 1.0 if first.group[lane] == order.group[lane] else 0.0
            kwh, clearing.total[lane] = together * first.admitted[lane], together * first.inflow[lane]
            clearing.to_sell[lane], clearing.to_buy[lane] = max(kwh, 0.0), max(-kwh, 0.0)
        for other in pool.orders[1:]:
            for lane in range(lanes):
                together = 1.0 if other.group[lane] == order.group[lane] else 0.0
                clearing.to_sell[lane] += together * max(other.admitted[lane], 0.0)
                clearing.to_buy[lane] -= together * min(other.admitted[lane], 0.0)
                clearing.total[lane] += together * other.inflow[lane]
        for lane in range(lanes):
            supply, demand = clearing.to_sell[lane], clearing.to_buy[lane]
            to_sell, to_buy = group_volumes(supply, demand, clearing.total[lane])
            sells = order.admitted[lane] > 0
            clearing.total[lane] = to_sell if sells else to_buy
            clearing.tied[lane] = supply if sells else demand
        if clearing.ranked:
            for other in pool.orders:
                for lane in range(lanes):
                    theirs = other.admitted[lane]
                    rival = max(theirs if order.admitted[lane] > 0 else -theirs, 0.0)
                    rival *= 1.0 if other.group[lane] == order.group[lane] else 0.0
                    lead = order.rank[lane] - other.rank[lane]
                    clearing.total[lane] -= rival if lead > 0 else 0.0
                    clearing.tied[lane] -= rival if lead != 0 else 0.0
        for lane in range(lanes):
            order.traded[lane] = order.admitted[lane] * filled_share(clearing.total[lane], clearing.tied[lane])


@inner
def _share_out_by_groups(pool: Pool) -> None:
    """Number each lane's groups from 0, and add up group number n in the row of node n."""
    clearing, orders, nodes = pool.clearing[0], pool.orders, pool.nodes
    for lane in range(clearing.lanes):
        if not clearing.chosen[lane]:
            for order in orders:
                order.group[lane] /= 2
            continue
        for node in nodes:
            node.leader = node.via = -1  # the new numbers of the two halves of the group that had this node's number
        groups = 0
        for order in orders:
            label, kwh = int(order.group[lane]), order.admitted[lane]
            old = nodes[label >> 1]
            number = old.via if label & 1 else old.leader
            if number < 0:
                number, groups = groups, groups + 1
                old.leader, old.via = (old.leader, number) if label & 1 else (number, old.via)
                nodes[number].supply = nodes[number].demand = nodes[number].inflow = 0.0
            order.group[lane], group = number, nodes[number]
            group.supply += max(kwh, 0.0)
            group.demand -= min(kwh, 0.0)
            group.inflow += order.inflow[lane]
        for group in nodes[:groups]:
            to_sell, to_buy = group_volumes(group.supply, group.demand, group.inflow)
            group.sold, group.bought = filled_share(to_sell, group.supply), filled_share(to_buy, group.demand)
        for order in orders:
            group, kwh = nodes[int(order.group[lane])], order.admitted[lane]
            order.traded[lane] = max(kwh, 0.0) * group.sold + min(kwh, 0.0) * group.bought
