"""The fair match on any network, with losses and ranks, one lane at a time.

Each round shares out every group of microgrids as if it had no lines, and tries to route the result. Where
that fails, the lines out of the stranded surplus are full in the answer too: they are fixed, and the two
sides go on as groups of their own (the decomposition algorithm; see `matching`). Where only the losses are
off, a secant search finds how much more a group's sellers must send than its buyers receive.
"""

import math

from ....environment.arrays import Record, Records
from ....environment.compiled import inner
from ..pool import Pool
from .flow import PRECISION, push, trace_losses
from .sharing import filled_share, group_volumes

_MOST_SEARCH_ROUNDS = 100


@inner
def match_lane(pool: Pool, lane: int) -> None:
    """Set `traded` and `sent` in one lane, and the lines' `flow`."""
    orders, nodes, lines, clearing = pool.orders, pool.nodes, pool.lines, pool.clearing[0]
    for number in range(len(orders)):
        node, order = nodes[number], orders[number]
        node.offer, node.want = max(order.admitted[lane], 0.0), max(-order.admitted[lane], 0.0)
        node.rank = order.rank[lane] if clearing.ranked else 0.0
        node.burden = 1.0
    for line in lines:
        line.limit = line.capacity[lane]
    _sort_by_rank(nodes)
    while True:
        _solve(nodes, lines)
        if not clearing.lossy:
            break
        trace_losses(nodes, lines)
        if not _withdraw_priced_out(pool, lane):
            break
    for number in range(len(orders)):
        node, order = nodes[number], orders[number]
        order.traded[lane] = node.sold - node.bought
        order.sent[lane] = node.bought * node.burden


@inner
def _sort_by_rank(nodes: Records) -> None:
    for place in range(1, len(nodes)):
        number = nodes[place].in_turn
        while place > 0:
            before = nodes[place - 1].in_turn
            if (nodes[before].rank, before) < (nodes[number].rank, number):
                break
            nodes[place].in_turn = before
            place -= 1
        nodes[place].in_turn = number


@inner
def _withdraw_priced_out(pool: Pool, lane: int) -> bool:
    """Take out the buyers whom losses push furthest above their limit. Says whether there were any."""
    nodes, fee, floor, worst = pool.nodes, pool.clearing[0].fee, pool.clearing[0].floor[lane], 0.0
    for number in range(len(nodes)):
        node = nodes[number]
        node.over = floor * node.burden + fee - pool.orders[number].bid[lane] if node.bought > 0 else 0.0
        worst = max(worst, node.over)
    if worst <= 1e-12:
        return False
    for node in nodes:
        if node.over >= worst * (1 - 1e-9):
            node.want = 0.0
    return True


@inner
def _solve(nodes: Records, lines: Records) -> None:
    volume = 0.0
    for node in nodes:
        node.inflow, node.settled, node.split = 0.0, False, True
        volume += node.offer + node.want
    for line in lines:
        line.flow, line.fixed = 0.0, line.limit <= 0
    dust = PRECISION * volume
    _regroup(nodes, lines)
    for _ in range(len(nodes) + _MOST_SEARCH_ROUNDS):
        _share_out(nodes)
        for line in lines:
            line.fixed |= nodes[line.start].settled
            if not line.fixed:
                line.flow = 0.0
        push(nodes, lines, dust)
        if _judge(nodes, lines, dust):
            return
    _keep_what_fits(nodes, lines, dust)


@inner
def _regroup(nodes: Records, lines: Records) -> None:
    """Give the nodes of groups that were `split` a common `leader` for each part that hangs together."""
    for number in range(len(nodes)):
        node = nodes[number]
        if node.split:
            node.leader = number
            node.loss, node.low, node.high = 0.0, 0.0, math.inf
            node.low_gap = node.high_gap = 0.0
    for line in lines:
        if not line.fixed and nodes[line.start].split:
            a, b = _root(nodes, line.start), _root(nodes, line.end)
            nodes[max(a, b)].leader = min(a, b)
    for node in nodes:
        node.leader = nodes[node.leader].leader
        node.split = False


@inner
def _root(nodes: Records, number: int) -> int:
    while nodes[number].leader != number:
        nodes[number].leader = nodes[nodes[number].leader].leader
        number = nodes[number].leader
    return number


@inner
def _share_out(nodes: Records) -> None:
    """Serve each group's sellers and buyers rank by rank. The leader's row holds the group's sums."""
    for node in nodes:
        node.supply = node.demand = node.arriving = 0.0
    for node in nodes:
        group = nodes[node.leader]
        group.supply += node.offer
        group.demand += node.want
        group.arriving += node.inflow
    for group in nodes:
        group.supply, group.demand = group_volumes(group.supply, group.demand, group.arriving - group.loss)
        group.tied_supply = group.tied_demand = 0.0
    first = 0
    while first < len(nodes):
        last = first
        while last < len(nodes) and nodes[nodes[last].in_turn].rank == nodes[nodes[first].in_turn].rank:
            node = nodes[nodes[last].in_turn]
            nodes[node.leader].tied_supply += node.offer
            nodes[node.leader].tied_demand += node.want
            last += 1
        for turn in range(first, last):
            node = nodes[nodes[turn].in_turn]
            group = nodes[node.leader]
            node.sold = node.offer * filled_share(group.supply, group.tied_supply)
            node.bought = node.want * filled_share(group.demand, group.tied_demand)
            node.spare = 0.0 if node.settled else node.sold - node.bought + node.inflow
        for turn in range(first, last):
            group = nodes[nodes[nodes[turn].in_turn].leader]
            group.supply -= group.tied_supply
            group.demand -= group.tied_demand
            group.tied_supply = group.tied_demand = 0.0
        first = last


@inner
def _judge(nodes: Records, lines: Records, dust: float) -> bool:
    """Settle, split or correct each group after a try at routing. Says whether all are settled."""
    for node in nodes:
        node.over = node.under = 0.0
    for node in nodes:
        group = nodes[node.leader]
        group.over += node.spare if node.spare > dust else 0.0
        group.under -= node.spare if node.spare < -dust else 0.0
    done, any_split = True, False
    for number in range(len(nodes)):
        node = nodes[number]
        group = nodes[node.leader]
        node.split = group.over > 0 and group.under > 0
        node.settled = not node.split and group.over + group.under <= 8 * dust
        done &= node.settled != 0
        any_split |= node.split != 0
        if node.leader == number and not node.split and not node.settled:
            _correct_loss(group, group.over - group.under)
    if any_split:
        for line in lines:
            start, end = nodes[line.start], nodes[line.end]
            if start.split and not line.fixed and (start.distance < math.inf) != (end.distance < math.inf):
                line.fixed = True
                start.inflow -= line.flow if line.flow > 0 else line.flow * line.keep
                end.inflow += line.flow * line.keep if line.flow > 0 else line.flow
        _regroup(nodes, lines)
    return done


@inner
def _correct_loss(group: Record, gap: float) -> None:
    """The gap has a kink at its zero, so each secant takes two points from the same side."""
    last, last_gap = (group.low, group.low_gap) if gap < 0 else (group.high, group.high_gap)
    guess = group.loss - gap
    if last_gap != 0:
        closer = abs(gap) < abs(last_gap) * (1 - 1e-9)
        guess = group.loss + (group.loss - last) * (gap / (last_gap - gap) if closer else 2.0)
    if gap < 0:
        group.low, group.low_gap = group.loss, gap
    else:
        group.high, group.high_gap = group.loss, gap
    group.loss = guess if group.low < guess < group.high else (group.low + group.high) / 2


@inner
def _keep_what_fits(nodes: Records, lines: Records, dust: float) -> None:
    """Should the search not close, trade the part of its last try that the lines do carry."""
    for node in nodes:
        node.spare = node.sold - node.bought
    for line in lines:
        line.flow, line.fixed = 0.0, False
    push(nodes, lines, dust)
    for node in nodes:
        node.sold = max(node.sold - max(node.spare, 0.0), 0.0)
        node.bought = max(node.bought + min(node.spare, 0.0), 0.0)
