"""The keys that set how microgrids trade."""

from .base import Amount, Table
from .series import Price


class MarketSpec(Table):
    """The aggregator's market."""

    rule: str = "proportional"
    """The trading rule; `tieline list` shows them all."""
    price: Price | None = None
    """Peer price, for rules with a fixed one. Default: midway between the grid's prices."""
    fee: Amount = 0
    """What buyers pay the aggregator per kWh that they receive."""
