"""Where supply and demand cross, as if there were no lines.

Sellers are lined up from the lowest ask and buyers from the highest bid, as in any call auction. The last of each side
that still finds a partner is *marginal*, and the two marginal limits bound the price. It reads the orders of an
`OrderBook`, and writes its `clearing`, in each lane.
"""

from ...environment.arrays import Records
from ...environment.compiling import inline, inner
from ...environment.components.grid import NEGLIGIBLE_KWH
from .matching.turns import line_up
from .order_book import PRICE_ROUNDING, OrderBook
from .posted_price import NO_PRICE

_MAX_BY_PAIRS = 40
_BY_PAIRS_PER_LANE = 2
"""Up to so many orders in all, and for each lane, to compare all pairs at once is quicker than to sort each lane."""


@inner
def find_margins(book: OrderBook, ties_by_size: bool) -> None:
    """Set `floor` to the highest accepted ask, and `ceiling` to the lowest accepted bid, less the fee.

    A bid is accepted if the other side has more for it than the better bids on its own side take; its `excess` is
    that much. `to_sell` and `to_buy` become the smallest accepted quantities at those two prices.
    """
    clearing = book.clearing[0]
    lanes = clearing.lanes
    fee = clearing.fee
    if len(book.orders) <= min(_MAX_BY_PAIRS, _BY_PAIRS_PER_LANE * lanes):
        _compare_pairs(book, ties_by_size)
    else:
        for lane in range(lanes):
            _walk_the_curves(book.orders, lane, fee, ties_by_size)
    for lane in range(lanes):
        clearing.floor[lane] = -NO_PRICE
        clearing.ceiling[lane] = NO_PRICE
    for order in book.orders:
        for lane in range(lanes):
            kwh = order.admitted[lane]
            accepted = order.excess[lane] > NEGLIGIBLE_KWH
            ask = order.ask[lane]
            bid = order.bid[lane] - fee
            floor = clearing.floor[lane]
            ceiling = clearing.ceiling[lane]
            to_sell = clearing.to_sell[lane]
            to_buy = clearing.to_buy[lane]
            last_seller = accepted & (kwh > 0) & ((ask > floor) | ((ask == floor) & (kwh < to_sell)))
            last_buyer = accepted & (kwh < 0) & ((bid < ceiling) | ((bid == ceiling) & (-kwh < to_buy)))
            clearing.floor[lane] = ask if last_seller else floor
            clearing.to_sell[lane] = kwh if last_seller else to_sell
            clearing.ceiling[lane] = bid if last_buyer else ceiling
            clearing.to_buy[lane] = -kwh if last_buyer else to_buy


@inline
def _compare_pairs(book: OrderBook, ties_by_size: bool) -> None:
    clearing = book.clearing[0]
    lanes = clearing.lanes
    fee = clearing.fee
    for order in book.orders:
        for lane in range(lanes):
            clearing.total[lane] = 0.0
        for other in book.orders:
            for lane in range(lanes):
                own = order.admitted[lane]
                theirs = other.admitted[lane]
                ask = order.ask[lane]
                bid = order.bid[lane]
                their_ask = other.ask[lane]
                their_bid = other.bid[lane]
                supply = max(theirs, 0.0)
                demand = max(-theirs, 0.0)
                sells_first = (their_ask < ask) | (ties_by_size & (their_ask == ask) & (theirs > own))
                buys_first = (their_bid > bid) | (ties_by_size & (their_bid == bid) & (theirs < own))
                as_seller = (demand if ask <= their_bid - fee + PRICE_ROUNDING else 0.0) - (
                    supply if sells_first else 0.0
                )
                as_buyer = (supply if their_ask <= bid - fee + PRICE_ROUNDING else 0.0) - (
                    demand if buys_first else 0.0
                )
                clearing.total[lane] += as_seller if own > 0 else as_buyer
        for lane in range(lanes):
            order.excess[lane] = clearing.total[lane]


@inner
def _walk_the_curves(orders: Records, lane: int, fee: float, ties_by_size: bool) -> None:
    """Each side is lined up from its best limit. An order's `sold` is then its side's kWh up to and with it."""
    sellers = _line_up_side(orders, lane, 0, 1.0, ties_by_size)
    placed = _line_up_side(orders, lane, sellers, -1.0, ties_by_size)
    for first, end, others, last in ((0, sellers, sellers, placed - 1), (sellers, placed, 0, sellers - 1)):
        ahead = 0.0
        for place in range(first, end):
            order = orders[orders[place].in_turn]
            before = orders[orders[max(place - 1, first)].in_turn]
            if order.turn != before.turn or order.tie != before.tie:
                ahead = before.sold
            while last >= others and order.turn + orders[orders[last].in_turn].turn > PRICE_ROUNDING - fee:
                last -= 1
            order.excess[lane] = (orders[orders[last].in_turn].sold if last >= others else 0.0) - ahead


@inner
def _line_up_side(orders: Records, lane: int, first: int, sign: float, ties_by_size: bool) -> int:
    end = first
    so_far = 0.0
    for number in range(len(orders)):
        order = orders[number]
        if sign * order.admitted[lane] > 0:
            order.turn = order.ask[lane] if sign > 0 else -order.bid[lane]
            order.tie = -abs(order.admitted[lane]) if ties_by_size else 0.0
            orders[end].in_turn = number
            end += 1
    line_up(orders, first, end)
    for place in range(first, end):
        order = orders[orders[place].in_turn]
        so_far += abs(order.admitted[lane])
        order.sold = so_far
    return end
