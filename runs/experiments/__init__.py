"""Experiments: a study, run for many variants of a scenario."""

from ...environment.moved import names_that_left

__getattr__ = names_that_left(__name__)
