"""The keys of a distribution feeder, and of building on it."""

from .base import Table


class FeederSpec(Table):
    """A distribution feeder."""


class SitingSpec(Table):
    """What may be built on the feeder."""
