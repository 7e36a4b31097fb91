"""How use wears a battery out."""

from typing import TypeVar, cast

import numpy as np

from ..arrays import Floats
from ..schema import BatterySpec

Depth = TypeVar("Depth", float, Floats)


def cycle_life(depth: Depth) -> Depth:
    """Cycles that a lithium-ion battery lasts at this depth of discharge (Lee et al. 2021, Eq. 20)."""
    return cast(Depth, 2731.7 * depth**-0.679 * np.exp(1.614 * (1 - depth)))


def yearly_wear(spec: BatterySpec, kwh: Floats, yearly_discharge_kwh: Floats) -> Floats:
    """Share of its life that a battery uses in a year, with all its discharge counted in cycles of the whole window."""
    depth = spec.max_soc - spec.min_soc
    lifelong_kwh = cycle_life(depth) * depth * spec.discharge_efficiency * kwh
    return np.divide(yearly_discharge_kwh, lifelong_kwh, out=np.zeros(kwh.shape), where=kwh > 0)
