"""What the agents tell each other in a step. Amounts are kWh in the step, and prices are per kWh."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...strategies.bidding.orders import Order as Order
from ...strategies.trading.order_book import Slot


@dataclass(slots=True)
class Tariff:
    """The DNO's general prices. A microgrid may have its own.

    Attributes:
        step: Its number.
        buy_price: What a microgrid pays the grid for a kWh.
        sell_price: What it gets for one.
    """

    step: int
    buy_price: float
    sell_price: float


class Terms(NamedTuple):
    """What the DNO offers one microgrid in a step."""

    import_limit_kwh: float
    """What its connection can bring: 0 while the grid is down."""
    export_limit_kwh: float
    buy_price: float
    sell_price: float


@dataclass(slots=True)
class Bid:
    """An offer to sell (`kwh` > 0) for at least `limit_price`, or to buy (`kwh` < 0) for at most that.

    That is the microgrid's own surplus or shortfall. Where assets bid, it brings their `orders` too.

    Attributes:
        microgrid: Its name.
        kwh: What it offers, or if negative asks for.
        limit_price: Per kWh.
        orders: Those of its assets.
    """

    microgrid: str
    kwh: float
    limit_price: float
    orders: tuple[Order, ...] = ()

    @property
    def over_limit(self) -> Order | None:
        """The part of its surplus or shortfall that lies beyond the connection's limit, or the month's peak."""
        return self.orders[0] if self.orders and self.orders[0].slot is Slot.OVER_LIMIT else None

    def in_all(self) -> tuple[float, float]:
        """Its whole surplus or shortfall, and one limit for it, as the ledger shows them.

        The pieces of a curve count at their mean limit. Beside a part that is over a limit, the larger part's counts.
        """
        kwh = self.kwh
        limit_price = self.limit_price
        if not self.orders:
            return kwh, limit_price
        if self.orders[-1].slot is Slot.OWN:
            pieces = [self, *(order for order in self.orders if order.slot is Slot.OWN)]
            if whole := sum(piece.kwh for piece in pieces):
                kwh = whole
                limit_price = sum(piece.kwh * piece.limit_price for piece in pieces) / whole
        if over := self.over_limit:
            return kwh + over.kwh, limit_price if abs(kwh) > abs(over.kwh) else over.limit_price
        return kwh, limit_price


@dataclass(slots=True)
class Trade:
    """What came of one bid. `payment` goes to the aggregator, and is negative for a seller.

    Attributes:
        microgrid: Its name.
        sold_kwh: Sent to peers.
        bought_kwh: Received from them.
        payment: With the fee and the losses.
    """

    microgrid: str
    sold_kwh: float = 0.0
    bought_kwh: float = 0.0
    payment: float = 0.0
    cut_kwh: float = 0.0
    """The part of the trade that the load is to give up, or if negative to take up again."""

    @property
    def net_sold_kwh(self) -> float:
        """Negative for a buyer."""
        return self.sold_kwh - self.bought_kwh

    @property
    def price(self) -> float | None:
        """Per kWh sent or received, with fee and losses. Without a trade there is no price."""
        kwh = self.bought_kwh - self.sold_kwh
        return self.payment / kwh if kwh else None


@dataclass(slots=True)
class Clearing:
    """The aggregator's answer: one trade for each bid, in the same order.

    Attributes:
        step: Its number.
        bids: What the microgrids sent.
        trades: What came of each.
    """

    step: int
    bids: list[Bid]
    trades: list[Trade]

    @property
    def volume_kwh(self) -> float:
        return sum(trade.bought_kwh for trade in self.trades)

    @property
    def price(self) -> float | None:
        """The mean that sellers got, or `None` if nothing was traded."""
        return sellers_price(self.trades)


class Exchange(NamedTuple):
    """What passed between a microgrid and the grid, and what neither the grid nor anyone else covered."""

    imported_kwh: float
    exported_kwh: float
    unserved_kwh: float
    curtailed_kwh: float
    cost: float
    """For the imports, less the credit for the exports."""

    @property
    def net_imported_kwh(self) -> float:
        return self.imported_kwh - self.exported_kwh


def sellers_price(trades: Iterable[Trade]) -> float | None:
    """The mean that the sellers among these got, or `None` if there are none."""
    sold = received = 0.0
    for trade in trades:
        if trade.sold_kwh:
            sold = sold + trade.sold_kwh
            received = received - trade.payment
    return received / sold if sold else None
