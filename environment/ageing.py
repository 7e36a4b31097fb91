"""How use wears a battery out."""

from typing import TypeVar

import numpy as np

from .compiled import Floats

Depth = TypeVar("Depth", float, Floats)


def cycle_life(depth: Depth) -> Depth:
    """Cycles that a lithium-ion battery lasts at this depth of discharge (Lee et al. 2021, Eq. 20)."""
    return 2731.7 * depth**-0.679 * np.exp(1.614 * (1 - depth))
