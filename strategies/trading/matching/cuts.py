"""Finding, in all lanes at once, the microgrids whose surplus most exceeds the lines out of them.

Where a lane is overloaded, each method sets each order's `side` to 1 for those microgrids. The clearing's `worst`
becomes the kWh too many. `reach` has a third method, for any network.

That set is a minimum cut. A few microgrids try every set. Networks of series and parallel lines eliminate one node
after another, as in a network reduction, which is exact and takes time in proportion to their size.
"""

import networkx as nx

from ....environment.arrays import Record, Records
from ....environment.compiling import apart, inline, inner
from ..order_book import OrderBook
from .flow import PRECISION

MAX_TO_ENUMERATE = 7


@inline
def is_overloaded(clearing: Record, lane: int) -> bool:
    return clearing.worst[lane] > 10 * PRECISION * clearing.supply[lane]


@inner
def cut_by_enumeration(book: OrderBook) -> None:
    """Try every set. They come in Gray-code order, so each differs from the last by one microgrid."""
    clearing = book.clearing[0]
    count = len(book.orders)
    lanes = clearing.lanes
    for lane in range(lanes):
        clearing.total[lane] = clearing.cut[lane] = clearing.chosen[lane] = clearing.worst[lane] = 0.0
    in_set = 0
    for turn in range(1, 1 << (count - 1)):
        flipped = 0
        while not turn >> flipped & 1:
            flipped += 1
        in_set ^= 1 << flipped
        for line in book.lines:
            if line.start == flipped or line.end == flipped:
                sign = 1.0 if (in_set >> line.start ^ in_set >> line.end) & 1 else -1.0
                for lane in range(lanes):
                    clearing.cut[lane] += sign * line.room[lane]
        order = book.orders[flipped]
        sign = 1.0 if in_set >> flipped & 1 else -1.0
        inside = float(in_set)
        outside = float(in_set ^ ((1 << count) - 1))
        for lane in range(lanes):
            total = clearing.total[lane] + sign * (order.traded[lane] + order.inflow[lane])
            excess = abs(total) - clearing.cut[lane]
            worst = clearing.worst[lane]
            chosen = clearing.chosen[lane]
            clearing.total[lane] = total
            clearing.chosen[lane] = (inside if total > 0 else outside) if excess > worst else chosen
            clearing.worst[lane] = max(worst, excess)
    overloaded = 0
    for lane in range(lanes):
        overloaded += is_overloaded(clearing, lane)
    for number in range(count if overloaded else 0):
        order = book.orders[number]
        for lane in range(lanes):
            order.side[lane] = float(int(clearing.chosen[lane]) >> number & 1)


def elimination_order(graph: nx.Graph, last: int | None = None) -> list[tuple[int, ...]] | None:
    """An order in which each microgrid has at most two neighbours left, if there is one. It may end with `last`.

    Radial networks, rings and ladders have one. Eliminating a microgrid joins its two neighbours by a stand-in line.
    Each entry is the microgrid, its two neighbours, the lines to them, and the line that then joins them.
    """
    graph = graph.copy()
    eliminations = []
    waiting = [node for node in graph if len(graph[node]) <= 2]
    while waiting and len(graph) > 1:
        if (node := waiting.pop()) not in graph or node == last:
            continue
        lines = {neighbour: edge["number"] for neighbour, edge in graph[node].items()}
        left = min(lines)
        right = max(lines)
        graph.remove_node(node)
        if left != right and not graph.has_edge(left, right):
            graph.add_edge(left, right, number=lines[left])
        joined = graph.edges[left, right]["number"] if left != right else lines[left]
        eliminations.append((node, left, right, lines[left], lines[right], joined))
        waiting += [neighbour for neighbour in lines if len(graph[neighbour]) <= 2]
    return [*eliminations, (*graph, 0, 0, 0, 0, 0)] if len(graph) == 1 else None


def plan_elimination(graph: nx.Graph, nodes: Records) -> bool:
    """List the eliminations in `nodes`. Says whether they reduce the network to one node."""
    if (eliminations := elimination_order(graph)) is None:
        return False
    fields = ("eliminated", "left", "right", "left_line", "right_line", "joined_line")
    for field, column in zip(fields, zip(*eliminations, strict=True), strict=True):
        nodes[field] = column
    return True


@inline
def eliminate_between(own: float, a: float, b: float) -> tuple[float, float, float, float]:
    """Eliminate a microgrid with an excess of `own`, and lines of `a` and `b` to its two neighbours.

    Returns what is stranded there in any case, what the left and the right neighbour get, and the stand-in line.
    """
    # Its best gain when neither neighbour is inside the cut, only the left, only the right, and both.
    neither = max(own - a - b, 0.0)
    only_left = max(own - b, -a)
    only_right = max(own - a, -b)
    both = max(own, -a - b)
    room = (neither + both - only_left - only_right) / 2
    return neither, only_left - neither + room, only_right - neither + room, room


@inner
def cut_by_elimination(book: OrderBook) -> None:
    """Eliminate the microgrids one by one. Then, going back, each takes the side that suits its neighbours' sides."""
    clearing = book.clearing[0]
    orders = book.orders
    lines = book.lines
    lanes = clearing.lanes
    for order in orders:
        for lane in range(lanes):
            order.excess[lane] = order.traded[lane] + order.inflow[lane]
    for line in lines:
        for lane in range(lanes):
            line.wanted[lane] = line.room[lane]
    for lane in range(lanes):
        clearing.worst[lane] = 0.0
    for elimination in book.nodes[:-1]:
        left_line = lines[elimination.left_line]
        right_line = lines[elimination.right_line]
        joined = lines[elimination.joined_line]
        order = orders[elimination.eliminated]
        left = orders[elimination.left]
        right = orders[elimination.right]
        if elimination.right != elimination.left:  # as a constant, so that the loop over the lanes has no branch
            _eliminate(order, left, right, left_line, right_line, clearing, True)
        else:
            _eliminate(order, left, right, left_line, right_line, clearing, False)
        for lane in range(lanes if elimination.joined_line != elimination.left_line else 0):
            joined.wanted[lane] += left_line.wanted[lane]
    last = orders[book.nodes[-1].eliminated]
    overloaded = 0
    for lane in range(lanes):
        last.side[lane] = 1.0 if last.excess[lane] > 0 else 0.0
        clearing.worst[lane] += max(last.excess[lane], 0.0)
        overloaded += is_overloaded(clearing, lane)
    for turn in range(len(orders) - 2 if overloaded else -1, -1, -1):
        elimination = book.nodes[turn]
        _substitute_back(orders[elimination.eliminated], orders[elimination.left], orders[elimination.right], lanes)


@apart
def _eliminate(
    order: Record, left: Record, right: Record, left_line: Record, right_line: Record, clearing: Record, two: bool
) -> None:
    """The left line becomes the stand-in. Unless there are `two` neighbours, nothing on the right is used."""
    for lane in range(clearing.lanes):
        a = left_line.wanted[lane]
        b = right_line.wanted[lane] if two else 0.0
        order.left_room[lane] = a
        order.right_room[lane] = b
        neither, to_left, to_right, left_line.wanted[lane] = eliminate_between(order.excess[lane], a, b)
        left.excess[lane] += to_left
        if two:
            right.excess[lane] += to_right
        clearing.worst[lane] += neither


@apart
def _substitute_back(order: Record, left: Record, right: Record, lanes: int) -> None:
    for lane in range(lanes):
        pull = order.left_room[lane] * (2 * left.side[lane] - 1) + order.right_room[lane] * (2 * right.side[lane] - 1)
        order.side[lane] = 1.0 if order.excess[lane] + pull > 0 else 0.0


@inner
def cut_one_lane(nodes: Records, lines: Records, dust: float) -> bool:
    """The same for the nodes' `spare` and the lines' `stand_in`, which it uses up.

    Says whether more than `dust` is stranded. If so, those microgrids have a `side` of 1, and the others of -1.
    """
    stranded = 0.0
    for elimination in nodes[:-1]:
        node = nodes[elimination.eliminated]
        left_line = lines[elimination.left_line]
        node.left_room = left_line.stand_in
        node.right_room = lines[elimination.right_line].stand_in if elimination.right != elimination.left else 0.0
        neither, to_left, to_right, room = eliminate_between(node.spare, node.left_room, node.right_room)
        nodes[elimination.left].spare += to_left
        nodes[elimination.right].spare += to_right
        left_line.stand_in = 0.0
        lines[elimination.joined_line].stand_in += room
        stranded += neither
    last = nodes[nodes[-1].eliminated]
    if stranded + max(last.spare, 0.0) <= dust:
        return False
    last.side = 1 if last.spare > 0 else -1
    for turn in range(len(nodes) - 2, -1, -1):
        elimination = nodes[turn]
        node = nodes[elimination.eliminated]
        pull = node.left_room * nodes[elimination.left].side + node.right_room * nodes[elimination.right].side
        node.side = 1 if node.spare + pull > 0 else -1
    return True
