"""Who trades how much, within the limits and losses of the lines."""

from ....environment.moved import names_that_left

__getattr__ = names_that_left(__name__)
