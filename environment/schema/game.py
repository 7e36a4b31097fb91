"""The keys of the game between the owners of wind, PV and batteries."""

from .base import Amount, Spec


class GameSpec(Spec):
    """What asset owners earn beside the price of energy. Only `game --players assets` reads it."""

    subsidy: Amount = 0
    """Paid on top of the owners' sales, as a share of them."""
    reserve_price: Amount = 0
    """Paid to the battery's owner for each kWh held ready for an hour."""
