"""The fair match on any network, with losses and ranks, one lane at a time.

Each round shares out every group of microgrids as if it had no lines, and tries to route the result. Where
that fails, the lines out of the stranded surplus are full in the answer too: they are fixed, and the two
sides go on as groups of their own (the decomposition algorithm; see `fair`). Where only the losses are
off, a secant search finds how much more a group's sellers must send than its buyers receive.

Without losses only those full lines matter, and on most networks a minimum cut finds them with no routing. The agents
route all the same, since they record the flows.
"""

import math

from ....environment.arrays import Record, Records
from ....environment.compiling import inline, inner
from ....environment.notices import caution
from ..order_book import PRICE_ROUNDING, OrderBook
from .cuts import cut_one_lane
from .flow import PRECISION, push, trace_losses
from .sharing import filled_share, group_volumes
from .turns import line_up

UNFINISHED_MATCH = caution(
    "solver.match",
    "In some steps the search for the lines' losses ran out of rounds. The trades there keep every limit, but more "
    "might have been possible.",
    "tie_lines",
)


@inner
def match_lane(book: OrderBook, lane: int) -> bool:
    """Set `traded` and `sent` in one lane, on top of the nodes' `base`. Says whether it also set the lines' `flow`."""
    orders = book.orders
    nodes = book.nodes
    lines = book.lines
    clearing = book.clearing[0]
    placed = 0
    for number in range(len(orders)):
        order = orders[number]
        order.traded[lane] = order.sent[lane] = 0.0
        kwh = order.admitted[lane]
        if kwh != 0:
            order.offer = max(kwh, 0.0)
            order.want = max(-kwh, 0.0)
            order.turn = order.rank[lane] if clearing.ranked else 0.0
            order.tie = number
            orders[placed].in_turn = number
            placed += 1
    line_up(orders, 0, placed)
    for node in nodes:
        node.burden = 1.0
    by_cuts = clearing.reducible != 0 and not (clearing.lossy or clearing.records_flows)
    for line in lines:
        line.limit = line.capacity[lane]
        by_cuts &= line.way == 0
    routes = clearing.limited != 0 or clearing.lossy != 0
    while True:
        if not _solve(orders, placed, nodes, lines, routes, by_cuts, clearing.max_rounds):
            clearing.unfinished += 1
        if not clearing.lossy:
            break
        trace_losses(nodes, lines)
        if not _withdraw_priced_out(book, placed, lane):
            break
    for turn in range(placed):
        order = orders[orders[turn].in_turn]
        order.traded[lane] = order.sold - order.bought
        order.sent[lane] = order.bought * nodes[order.node].burden
        if clearing.lossy:
            order.toll[lane] = nodes[order.node].toll
    return routes and not by_cuts


@inline
def price_above_limit(price: float, burden: float, fee: float, toll: float, limit: float) -> float:
    """For a buyer, who pays for all that is sent for their sake."""
    return price * burden + fee + toll - limit


@inner
def _withdraw_priced_out(book: OrderBook, placed: int, lane: int) -> bool:
    """Take out the buyers whom losses and tolls push furthest above their limit. Says whether there were any."""
    orders = book.orders
    fee = book.clearing[0].fee
    floor = book.clearing[0].floor[lane]
    worst = 0.0
    for withdraws in (False, True):
        for turn in range(placed):
            order = orders[orders[turn].in_turn]
            node = book.nodes[order.node]
            over = price_above_limit(floor, node.burden, fee, node.toll, order.bid[lane]) if order.bought > 0 else 0.0
            if not withdraws:
                worst = max(worst, over)
            elif over >= worst * (1 - 1e-9):
                order.want = 0.0
        if worst <= PRICE_ROUNDING:
            return False
    return True


@inner
def _solve(
    orders: Records, placed: int, nodes: Records, lines: Records, routes: bool, by_cuts: bool, max_rounds: int
) -> bool:
    """Set what the orders have `sold` and `bought`. False if the rounds ran out, and less is traded than could be."""
    volume = 0.0
    for node in nodes:
        node.inflow = node.base
        node.settled = False
        node.split = True
        volume += abs(node.base)
    for turn in range(placed):
        order = orders[orders[turn].in_turn]
        volume += order.offer + order.want
    for line in lines:
        line.flow = 0.0
        line.fixed = line.limit <= 0
    dust = PRECISION * volume
    _regroup(nodes, lines)
    for _ in range(max_rounds):
        _share_out(orders, placed, nodes)
        if not routes or (_fits_the_cuts(nodes, lines, volume) if by_cuts else _can_be_routed(nodes, lines, dust)):
            return True
    _keep_what_fits(orders, placed, nodes, lines, dust)
    return False


@inner
def _fits_the_cuts(nodes: Records, lines: Records, volume: float) -> bool:
    """If not, fill the lines of the worst cut, and part its two sides."""
    for line in lines:
        line.stand_in = 0.0 if line.fixed else min(line.limit, volume)
    if not cut_one_lane(nodes, lines, 10 * PRECISION * volume):
        return True
    fits = True
    for line in lines:
        start = nodes[line.start]
        end = nodes[line.end]
        if start.side != end.side and not line.fixed:
            line.fixed = True
            start.inflow -= start.side * line.limit
            end.inflow -= end.side * line.limit
            fits = False
    for node in nodes:
        node.split = True
    _regroup(nodes, lines)
    return fits


@inner
def _can_be_routed(nodes: Records, lines: Records, dust: float) -> bool:
    for line in lines:
        line.fixed |= nodes[line.start].settled
        if not line.fixed:
            line.flow = 0.0
    push(nodes, lines, dust)
    return _judge(nodes, lines, dust)


@inner
def _regroup(nodes: Records, lines: Records) -> None:
    """Give the nodes of groups that were `split` a common `leader` for each part that hangs together."""
    for number in range(len(nodes)):
        node = nodes[number]
        if node.split:
            node.leader = number
            node.loss = 0.0
            node.low = 0.0
            node.high = math.inf
            node.low_gap = node.high_gap = 0.0
    for line in lines:
        if not line.fixed and nodes[line.start].split:
            a = _root(nodes, line.start)
            b = _root(nodes, line.end)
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
def _share_out(orders: Records, placed: int, nodes: Records) -> None:
    """Serve each group's sellers and buyers rank by rank. The leader's row holds the group's sums."""
    for node in nodes:
        node.supply = node.demand = node.arriving = node.sold = node.bought = 0.0
    for node in nodes:
        nodes[node.leader].arriving += node.inflow
    for turn in range(placed):
        order = orders[orders[turn].in_turn]
        group = nodes[nodes[order.node].leader]
        group.supply += order.offer
        group.demand += order.want
    for group in nodes:
        group.supply, group.demand = group_volumes(group.supply, group.demand, group.arriving - group.loss)
        group.tied_supply = group.tied_demand = 0.0
    first = 0
    while first < placed:
        last = first
        rank = orders[orders[first].in_turn].turn
        while last < placed and orders[orders[last].in_turn].turn == rank:
            order = orders[orders[last].in_turn]
            group = nodes[nodes[order.node].leader]
            group.tied_supply += order.offer
            group.tied_demand += order.want
            last += 1
        for turn in range(first, last):
            order = orders[orders[turn].in_turn]
            node = nodes[order.node]
            group = nodes[node.leader]
            order.sold = order.offer * filled_share(group.supply, group.tied_supply) if order.offer else 0.0
            order.bought = order.want * filled_share(group.demand, group.tied_demand) if order.want else 0.0
            node.sold += order.sold
            node.bought += order.bought
        for turn in range(first, last):
            group = nodes[nodes[orders[orders[turn].in_turn].node].leader]
            group.supply -= group.tied_supply
            group.demand -= group.tied_demand
            group.tied_supply = group.tied_demand = 0.0
        first = last
    for node in nodes:
        node.spare = 0.0 if node.settled else node.sold - node.bought + node.inflow


@inner
def _judge(nodes: Records, lines: Records, dust: float) -> bool:
    """Settle, split or correct each group after a try at routing. Says whether all are settled."""
    for node in nodes:
        node.over = node.under = 0.0
    for node in nodes:
        group = nodes[node.leader]
        group.over += node.spare if node.spare > dust else 0.0
        group.under -= node.spare if node.spare < -dust else 0.0
    done = True
    any_split = False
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
            start = nodes[line.start]
            end = nodes[line.end]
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
        group.low = group.loss
        group.low_gap = gap
    else:
        group.high = group.loss
        group.high_gap = gap
    group.loss = guess if group.low < guess < group.high else (group.low + group.high) / 2


@inner
def _keep_what_fits(orders: Records, placed: int, nodes: Records, lines: Records, dust: float) -> None:
    """Should the search not close, trade the part of its last try that the lines do carry."""
    for node in nodes:
        node.spare = node.sold - node.bought + node.base
    for line in lines:
        line.flow = 0.0
        line.fixed = False
    push(nodes, lines, dust)
    for turn in range(placed):
        order = orders[orders[turn].in_turn]
        node = nodes[order.node]
        order.sold *= filled_share(node.sold - max(node.spare, 0.0), node.sold)
        order.bought *= filled_share(node.bought + min(node.spare, 0.0), node.bought)
    for node in nodes:
        node.sold = max(node.sold - max(node.spare, 0.0), 0.0)
