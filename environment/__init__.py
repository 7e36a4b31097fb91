"""The world, with no decisions in it: scenarios, input files, physics, tie-lines and accounts."""

from . import moved as moved
