"""A scenario: its keys, and the series, assets and lines that they describe."""

from .scenario import Scenario

__all__ = ["Scenario"]
