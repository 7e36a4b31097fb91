"""Trading rules: how the aggregator turns bids into trades and payments."""

from .rules import RULES, Rule

__all__ = ["RULES", "Rule"]
