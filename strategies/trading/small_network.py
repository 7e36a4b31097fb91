"""The fair match on a small network without losses, in all lanes at once.

A few microgrids can be divided in two in so few ways that trying them all, in vector instructions, is
quicker than routing each lane. The rounds are those of `any_network`, and so is the answer.
"""

from ...environment.compiled import inner
from .flow import PRECISION
from .pool import Pool
from .sharing import filled_share, group_volumes

MOST_MICROGRIDS = 7


@inner
def match_small(pool: Pool) -> None:
    """Set `traded`. Without ranks it must hold the pro rata shares already."""
    desk = pool.desk[0]
    for order in pool.orders:
        for lane in range(desk.lanes):
            order.group[lane] = order.inflow[lane] = 0.0
    for line in pool.lines:
        limit = line.limit
        for lane in range(desk.lanes):
            line.room[lane] = min(limit, desk.supply[lane])  # finite, so that it can be added and taken off
    if desk.ranked:
        _share_out(pool)
    for _ in range(len(pool.orders) - 1):
        if not desk.limited or not _find_worst_cut(pool):
            break
        _split(pool)
        _share_out(pool)


@inner
def _share_out(pool: Pool) -> None:
    desk = pool.desk[0]
    lanes = desk.lanes
    for order in pool.orders:
        for lane in range(lanes):
            desk.to_sell[lane] = desk.to_buy[lane] = desk.total[lane] = 0.0
        for other in pool.orders:
            for lane in range(lanes):
                together = 1.0 if other.group[lane] == order.group[lane] else 0.0
                desk.to_sell[lane] += together * max(other.admitted[lane], 0.0)
                desk.to_buy[lane] -= together * min(other.admitted[lane], 0.0)
                desk.total[lane] += together * other.inflow[lane]
        for lane in range(lanes):
            supply, demand = desk.to_sell[lane], desk.to_buy[lane]
            to_sell, to_buy = group_volumes(supply, demand, desk.total[lane])
            sells = order.admitted[lane] > 0
            desk.total[lane] = to_sell if sells else to_buy
            desk.tied[lane] = supply if sells else demand
        if desk.ranked:
            for other in pool.orders:
                for lane in range(lanes):
                    theirs = other.admitted[lane]
                    rival = max(theirs if order.admitted[lane] > 0 else -theirs, 0.0)
                    rival *= 1.0 if other.group[lane] == order.group[lane] else 0.0
                    lead = order.rank[lane] - other.rank[lane]
                    desk.total[lane] -= rival if lead > 0 else 0.0
                    desk.tied[lane] -= rival if lead != 0 else 0.0
        for lane in range(lanes):
            order.traded[lane] = order.admitted[lane] * filled_share(desk.total[lane], desk.tied[lane])


@inner
def _find_worst_cut(pool: Pool) -> bool:
    """Set `chosen` to the bits of the microgrids whose surplus most exceeds the lines out of them.

    The sets come in Gray-code order, so each differs from the last by one microgrid.
    """
    desk, count = pool.desk[0], len(pool.orders)
    lanes = desk.lanes
    for lane in range(lanes):
        desk.total[lane] = desk.cut[lane] = desk.chosen[lane] = 0.0
        desk.worst[lane] = 100 * PRECISION * desk.supply[lane]
    members = 0
    for turn in range(1, 1 << (count - 1)):
        flipped = 0
        while not turn >> flipped & 1:
            flipped += 1
        members ^= 1 << flipped
        for line in pool.lines:
            if line.start == flipped or line.end == flipped:
                sign = 1.0 if (members >> line.start ^ members >> line.end) & 1 else -1.0
                for lane in range(lanes):
                    desk.cut[lane] += sign * line.room[lane]
        order, sign = pool.orders[flipped], 1.0 if members >> flipped & 1 else -1.0
        inside, outside = float(members), float(members ^ ((1 << count) - 1))
        for lane in range(lanes):
            total = desk.total[lane] + sign * (order.traded[lane] + order.inflow[lane])
            excess, worst, chosen = abs(total) - desk.cut[lane], desk.worst[lane], desk.chosen[lane]
            desk.total[lane] = total
            desk.chosen[lane] = (inside if total > 0 else outside) if excess > worst else chosen
            desk.worst[lane] = max(worst, excess)
    found = 0
    for lane in range(lanes):
        found += desk.chosen[lane] > 0
    return found > 0


@inner
def _split(pool: Pool) -> None:
    """Fill the lines out of the chosen microgrids, and part them from the rest."""
    desk = pool.desk[0]
    lanes = desk.lanes
    for number in range(len(pool.orders)):
        order = pool.orders[number]
        for lane in range(lanes):
            inside = float(int(desk.chosen[lane]) >> number & 1)
            order.excess[lane] = inside
            order.group[lane] = 2 * order.group[lane] + inside
    for line in pool.lines:
        start, end = pool.orders[line.start], pool.orders[line.end]
        for lane in range(lanes):
            flow = (start.excess[lane] - end.excess[lane]) * line.room[lane]
            line.room[lane] -= abs(flow)
            desk.total[lane] = flow
        for lane in range(lanes):
            start.inflow[lane] -= desk.total[lane]
        for lane in range(lanes):
            end.inflow[lane] += desk.total[lane]
