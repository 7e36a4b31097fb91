"""Rules that announce one price, at which everyone who accepts it trades."""

from ...environment.compiled import TINY, inline, kernel
from ..bidding import bid_quantities
from .pool import Pool

PRICE_ROUNDING = 1e-12


@inline
def admit_at_price(pool: Pool) -> None:
    """Admit the sellers who accept the desk's `price`, and the buyers who accept it with the fee on top."""
    desk = pool.desk[0]
    for order in pool.orders:
        ask, bid = order.ask - PRICE_ROUNDING, order.bid - desk.fee + PRICE_ROUNDING
        for lane in range(desk.lanes):
            price = desk.price[lane]
            supply, demand = bid_quantities(order.position[lane])
            order.offer[lane] = supply if ask <= price else 0.0
            order.want[lane] = demand if price <= bid else 0.0


@kernel
def admit_at_peer_price(pool: Pool) -> None:
    """The scenario's fixed price. In a step where the grid offers one side more, that side stays out."""
    desk = pool.desk[0]
    price = desk.peer_price
    for lane in range(desk.lanes):
        desk.price[lane] = desk.floor[lane] = price
    admit_at_price(pool)


@kernel
def pay_one_price(pool: Pool) -> None:
    """Sellers get the price for what they send. Each buyer pays it for what was sent to them, and the fee.

    Where losses would lift a buyer's cost above their limit, the price gives way, down to its floor.
    """
    desk = pool.desk[0]
    lanes, fee, lossy = desk.lanes, desk.fee, desk.lossy
    if lossy:
        for order in pool.orders:
            for lane in range(lanes):
                bearable = (order.bid - fee) * order.bought[lane] / max(order.sent[lane], TINY)
                if order.bought[lane] > 0:
                    desk.price[lane] = max(min(desk.price[lane], bearable), min(desk.price[lane], desk.floor[lane]))
    for order in pool.orders:
        for lane in range(lanes):
            bought, sent = order.bought[lane], order.sent[lane]
            order.payment[lane] = ((sent if lossy else bought) - order.sold[lane]) * desk.price[lane] + bought * fee
