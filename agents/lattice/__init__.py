"""The Mesa model of optimiser agents on a lattice."""

from ...environment.moved import names_that_left

__getattr__ = names_that_left(__name__)
