"""Moving amounts across any network, in all lanes at once.

Each order's `spare` is pushed toward the nearest shortfall, along lines with `room`, until no more fits. With losses,
nearest means with the least loss, and undoing a flow wins its loss back, as in `flow`.
"""

from ....environment.arrays import Record
from ....environment.compiled import apart, inline, inner
from ..pool import Pool
from .flow import PRECISION

FAR = 1e30
"""The `distance` of a microgrid that has no route."""
TO_SHORTFALL, FROM_SURPLUS = 1.0, -1.0


@inline
def empty_the_lines(pool: Pool) -> None:
    """Begin a step. The clearing's `left_over` is the amount that counts as rounding."""
    clearing = pool.clearing[0]
    for lane in range(clearing.lanes):
        clearing.left_over[lane] = PRECISION * (clearing.supply[lane] + clearing.demand[lane])
    for order in pool.orders:
        for lane in range(clearing.lanes):
            order.spare[lane] = order.excess[lane] = 0.0
    for line in pool.lines:
        for lane in range(clearing.lanes):
            line.load[lane] = 0.0


@inner
def route_trades(pool: Pool, as_before: bool) -> None:
    """Route what `traded` has changed by since the last call, and first along that call's routes if `as_before`.

    Each order is left with its distance to a shortfall.
    """
    clearing, orders, lines = pool.clearing[0], pool.orders, pool.lines
    for order in orders:
        for lane in range(clearing.lanes):
            order.spare[lane] += order.traded[lane] - order.excess[lane]
            order.excess[lane] = order.traded[lane]
    for _ in range((len(orders) + 1) ** 2 * len(lines)):  # more than any network needs
        if not as_before:
            find_distances(pool, TO_SHORTFALL)
            waiting = 0
            for order in orders:
                for lane in range(clearing.lanes):
                    waiting += (order.spare[lane] > clearing.left_over[lane]) & (order.distance[lane] < FAR)
            if not waiting:
                return
        as_before = False
        for turn in range(2 * len(lines) - 1):
            number = min(turn, 2 * len(lines) - 2 - turn)
            line = lines[number]
            _push(line, orders[line.start], orders[line.end], clearing, number + 1.0)


@inner
def find_distances(pool: Pool, way: float) -> None:
    """Bellman-Ford. With losses it also sets `gain`: what a kWh here is worth at the route's far end."""
    clearing, orders, lines = pool.clearing[0], pool.orders, pool.lines
    for order in orders:
        for lane in range(clearing.lanes):
            is_end = -way * order.spare[lane] > clearing.left_over[lane]
            order.distance[lane], order.gain[lane] = (0.0, 1.0) if is_end else (FAR, 0.0)
            order.via[lane] *= 0.0 if way > 0 else 1.0
    number, stride, quiet = 0, 1, 0  # to and fro along the lines, until each has had a turn since the last change
    for _ in range(2 * len(orders) * len(lines)):
        line = lines[number]
        if clearing.lossy:
            shortened = _cheapen(line, orders[line.start], orders[line.end], clearing, number + 1.0, way)
        else:
            shortened = _shorten(line, orders[line.start], orders[line.end], clearing)
        quiet = 1 if shortened else quiet + 1
        if not 0 <= number + stride < len(lines):
            if quiet >= len(lines):
                return
            stride, quiet = -stride, 1
        number += stride


@apart
def _shorten(line: Record, start: Record, end: Record, clearing: Record) -> bool:
    found = 0
    for lane in range(clearing.lanes):
        room, load = line.room[lane] - clearing.left_over[lane], line.load[lane]
        a, b = start.distance[lane], end.distance[lane]
        forward, backward = (room > max(load, 0.0)) & (b + 1 < a), (room > max(-load, 0.0)) & (a + 1 < b)
        start.distance[lane], end.distance[lane] = b + 1 if forward else a, a + 1 if backward else b
        found += forward | backward
    return found > 0


@apart
def _cheapen(line: Record, start: Record, end: Record, clearing: Record, name: float, way: float) -> bool:
    """On the way to a shortfall, `via` becomes the line's `name`, or its negative where that undoes its flow."""
    cost, found = line.cost, 0
    keep, regain = (line.keep, 1 / line.keep) if way > 0 else (1 / line.keep, line.keep)
    for lane in range(clearing.lanes):
        dust, load = clearing.left_over[lane], way * line.load[lane]
        a, b, gain_a, gain_b = start.distance[lane], end.distance[lane], start.gain[lane], end.gain[lane]
        room, against, along = line.room[lane] - dust, load < -dust, load > dust
        by_end, by_start = b + (-cost if against else cost), a + (-cost if along else cost)
        forward = (room > max(load, 0.0)) & (by_end < a - 1e-11)
        backward = (room > max(-load, 0.0)) & (by_start < b - 1e-11)
        via_a, via_b = start.via[lane], end.via[lane]
        start.distance[lane], end.distance[lane] = by_end if forward else a, by_start if backward else b
        start.gain[lane] = gain_b * (regain if against else keep) if forward else gain_a
        end.gain[lane] = gain_a * (regain if along else keep) if backward else gain_b
        start.via[lane] = (-name if against else name) if forward & (way > 0) else via_a
        end.via[lane] = (-name if along else name) if backward & (way > 0) else via_b
        found += forward | backward
    return found > 0


@apart
def _push(line: Record, start: Record, end: Record, clearing: Record, name: float) -> None:
    keep, regain = line.keep, 1 / line.keep
    for lane in range(0 if clearing.lossy else clearing.lanes):
        dust, load, room = clearing.left_over[lane], line.load[lane], line.room[lane]
        a, b, slope = start.spare[lane], end.spare[lane], start.distance[lane] - end.distance[lane]
        forward = min(a, room - load) if (slope == 1) & (a > dust) & (room > 0) else 0.0
        backward = min(b, room + load) if (slope == -1) & (b > dust) & (room > 0) else 0.0
        moved = forward - backward
        line.load[lane], start.spare[lane], end.spare[lane] = load + moved, a - moved, b + moved
    for lane in range(clearing.lanes if clearing.lossy else 0):
        dust, load, room = clearing.left_over[lane], line.load[lane], line.room[lane]
        a, b, via_a, via_b = start.spare[lane], end.spare[lane], start.via[lane], end.via[lane]
        forward = abs(via_a) == name
        spare, via, own = (a if forward else b), (via_a if forward else via_b), (load if forward else -load)
        most = -own * keep if via < 0 else room - own
        sent = max(min(spare, most), 0.0) if (abs(via) == name) & (spare > dust) else 0.0
        arrives = sent * (regain if via < 0 else keep)
        entered = arrives if via < 0 else sent
        line.load[lane] = load + (entered if forward else -entered)
        start.spare[lane], end.spare[lane] = a + (-sent if forward else arrives), b + (arrives if forward else -sent)
