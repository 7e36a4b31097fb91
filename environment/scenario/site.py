"""A microgrid with its series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .spec import MicrogridSpec


@dataclass(frozen=True, eq=False)
class Site:
    """What one microgrid faces in each step of the timeline. Sites may share arrays: never write to them."""

    name: str
    spec: MicrogridSpec
    load_kw: Floats
    pv_per_kw: Floats
    wind_per_kw: Floats
    buy_price: Floats
    sell_price: Floats
    unserved_price: Floats
    grid_limit_kw: Floats
    """Infinite where there is no limit, and 0 while the grid is down."""
    peak_charge: float
    battery_in_service: Floats | None = None
    """Share of the battery's power that works in each step. Its charge stays. Default: all of it."""
    generator_in_service: Floats | None = None
    """Share of the generator's size that works in each step. Default: all of it."""

    @cached_property
    def surplus_value(self) -> Floats:
        """What a kWh of surplus earns without peers: the selling price, or nothing if it is curtailed."""
        return np.where(self.grid_limit_kw > 0, np.maximum(self.sell_price, 0.0), 0.0)

    @cached_property
    def shortfall_cost(self) -> Floats:
        """What a kWh of shortfall costs without peers: the buying price, going without, or a generator's fuel."""
        cost, generator = np.where(self.grid_limit_kw > 0, self.buy_price, self.unserved_price), self.spec.generator
        if generator and (generator.size or generator.max_size) and generator.fuel_stock:
            return np.minimum(cost, generator.full_load_cost)
        return cost
