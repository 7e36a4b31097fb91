"""What follows every rule where assets bid: lost load is served, and each microgrid's orders are added up."""

from ...environment.compiled import TINY, inline, kernel
from ...environment.components.grid import NEGLIGIBLE_KWH
from .blocks import start_cost
from .matching.any_network import match_lane
from .pool import TIER, Pool, Slot
from .posted_price import NO_PRICE


@kernel
def serve_lost_load(pool: Pool) -> None:
    """Match the load that would go unserved with whatever is still on offer, cheapest first, on the lines' free room.

    Each seller gets the peer price, or its own cost if that is more, but no more than lost load is worth.
    """
    clearing = pool.clearing[0]
    for lane in range(clearing.lanes):
        worth = NO_PRICE
        for order in pool.orders:
            if order.merit[lane] == -2 * TIER and order.traded[lane] - order.position[lane] > NEGLIGIBLE_KWH:
                worth = min(worth, order.bid[lane])
        if worth < NO_PRICE and _admit_the_rest(pool, lane, worth):
            ranked, clearing.ranked, clearing.floor[lane] = clearing.ranked, True, -NO_PRICE
            for order in pool.orders:
                order.excess[lane] = order.traded[lane]
                pool.nodes[order.node].base += order.traded[lane]
            clearing.routed = match_lane(pool, lane) and clearing.lanes == 1
            clearing.ranked = ranked
            for node in pool.nodes:
                node.base = 0.0
            _pay(pool, lane, worth)


@inline
def _admit_the_rest(pool: Pool, lane: int, worth: float) -> bool:
    offered = False
    for order in pool.orders:
        left = (order.held[lane] if order.slot == Slot.START else order.position[lane]) - order.traded[lane]
        sells = left > NEGLIGIBLE_KWH and order.ask[lane] < worth * (1 - 1e-6)
        buys = left < -NEGLIGIBLE_KWH and order.merit[lane] == -2 * TIER
        order.admitted[lane], order.rank[lane] = left if sells or buys else 0.0, order.ask[lane] if sells else 0.0
        offered |= sells
    return offered


@inline
def _pay(pool: Pool, lane: int, worth: float) -> None:
    clearing, paid, delivered = pool.clearing[0], 0.0, 0.0
    for order in pool.orders:
        kwh, before = order.traded[lane], order.excess[lane]
        if kwh > 0:
            cost = kwh * order.ask[lane]
            if order.slot == Slot.START:
                cost = start_cost(order, lane, before + kwh) - (start_cost(order, lane, before) if before else 0.0)
            amount = min(max(cost, kwh * clearing.peer_price), kwh * worth)
            order.payment[lane], paid = order.payment[lane] - amount, paid + amount
        delivered += max(-kwh, 0.0)
    for order in pool.orders:
        order.payment[lane] += max(-order.traded[lane], 0.0) * (paid / max(delivered, TINY) + clearing.fee)
        order.traded[lane] += order.excess[lane]


@kernel
def add_up_by_microgrid(pool: Pool) -> None:
    """Put the sums of each microgrid's orders into its first row. What it trades with itself pays no fee."""
    clearing = pool.clearing[0]
    for order in pool.orders[len(pool.nodes) :]:
        own = pool.orders[order.node]
        for lane in range(clearing.lanes):
            kwh, so_far = order.traded[lane], own.traded[lane]
            with_itself = min(abs(kwh), abs(so_far)) if kwh * so_far < 0 else 0.0
            own.traded[lane] += kwh
            own.payment[lane] += order.payment[lane] - with_itself * clearing.fee
