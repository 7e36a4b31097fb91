"""Who trades with whom, for a rule in NumPy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...environment.arrays import Floats
from ...environment.components.grid import NEGLIGIBLE_KWH
from .pairs import strike_one_deal
from .tape import Tape, do_nothing, replay


class Struck(NamedTuple):
    """One deal in each case. `seller` and `buyer` are rows of the book, and `price` is per kWh sent."""

    seller: NDArray[np.intp]
    buyer: NDArray[np.intp]
    sent: Floats
    received: Floats
    price: Floats
    rounds: NDArray[np.intp]


class Deals:
    """The deals struck so far. It unpacks like an `Outcome`, and a rule can return it as one.

    Args:
        tape: The orders. `book.deals()` makes it.
        supply: What each order offers.
        demand: What each asks for.
    """

    def __init__(self, tape: Tape, supply: Floats, demand: Floats) -> None:
        self._tape, self._offered, self._wanted = tape, supply, demand
        self._traded, self._payment = np.zeros(supply.shape), np.zeros(supply.shape)
        self._struck: list[Struck] = []
        self.supply, self.demand = supply, demand
        """`[order, case]`: the kWh that each order has left."""

    def __iter__(self) -> Iterator[Floats]:
        return iter((np.maximum(self._traded, 0.0), np.maximum(-self._traded, 0.0), self._payment.copy()))

    def strike(
        self, seller: ArrayLike, buyer: ArrayLike, price: ArrayLike, kwh: ArrayLike = np.inf, rounds: ArrayLike = 0
    ) -> Floats:
        """Let two orders trade what they have left, as far as the lines have room and both limits accept the price.

        Args:
            seller: The row of the selling order. Like the others, it is one number or one for each case.
            buyer: The row of the buying order.
            price: Per kWh sent. The buyer pays that, and the fee on what it receives.
            kwh: The most that the buyer takes. In a case where it is 0, nothing happens.
            rounds: How long the pair negotiated, for the record.

        Returns:
            The kWh received in each case.
        """
        tape, cases = self._tape, np.arange(self.supply.shape[1])
        seller, buyer, rounds = (np.broadcast_to(part, cases.shape).astype(np.intp) for part in (seller, buyer, rounds))
        price = np.array(np.broadcast_to(price, cases.shape), float)
        offer, want = self.supply[seller, cases], np.minimum(self.demand[buyer, cases], kwh)
        if not (possible := (offer > 0) & (want > 0) & np.isfinite(price)).any():
            return np.zeros(len(cases))
        position, before = np.zeros(self.supply.shape), self._traded
        position[seller, cases], position[buyer, cases] = np.where(possible, offer, 0.0), np.where(possible, -want, 0.0)
        tape["position"], tape["price"] = position, np.where(possible, price, 0.0)
        tape["traded"], tape["payment"] = before, self._payment
        tape.play((replay, strike_one_deal, do_nothing))
        self._traded, self._payment = tape["traded"], tape["payment"]
        left = self._offered - np.maximum(self._traded, 0.0), self._wanted + np.minimum(self._traded, 0.0)
        self.supply, self.demand = (np.where(part > NEGLIGIBLE_KWH, part, 0.0) for part in left)
        change = self._traded - before
        self._struck.append(Struck(seller, buyer, change[seller, cases], 0.0 - change[buyer, cases], price, rounds))
        return self._struck[-1].received.copy()
