"""A trading rule. Try: tieline compare four-microgrids --plugin examples/smallest_first.py"""

from tieline.strategies.trading import Book, Outcome, trading_rule


@trading_rule("smallest-first")
def smallest_first(book: Book, sellers_share: float = 0.5) -> Outcome:
    """Small bids are served first, at a price between the grid's."""
    price = book.sell_price + sellers_share * (book.buy_price - book.sell_price)
    return book.trade_at(price, rank=book.supply + book.demand)
