"""How a microgrid sets its limit price."""

from ...environment.moved import names_that_left
from .bidders import BIDDERS, Bidder, Limits, Situation, bidder

__all__ = ["BIDDERS", "Bidder", "Limits", "Situation", "bidder"]

__getattr__ = names_that_left(__name__)
