"""A kind of asset: a run-of-river hydro plant.

Try: tieline size examples/hydro.toml --plugin examples/hydro.py --bound
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from tieline.environment.components import Block, CostSpec, Plant, PlantSpec, SeriesSpec, asset_kind

KW_PER_M3_S_AND_M = 9.81
"""Water weighs 1,000 kg per m³, under 9.81 m/s²."""


class HydroSpec(PlantSpec):
    """A run-of-river plant. It has no reservoir, so water that it does not use is gone."""

    flow_m3_s: Annotated[list[float], Field(min_length=12, max_length=12)] | SeriesSpec
    """The river's flow: twelve monthly means, or a series."""
    head_m: Annotated[float, Field(gt=0)]
    """The fall that reaches the turbine."""
    residual_m3_s: Annotated[float, Field(ge=0)] = 0
    """The flow that must stay in the river."""
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.8
    """Of turbine and generator together."""


@asset_kind("hydro")
class Hydro(Plant):
    """A run-of-river plant, limited by its turbine or by the river."""

    Spec, label, colour = HydroSpec, "Hydro", "#1B7F8C"
    default_costs = CostSpec(capital=4000, om=80, life_years=40)

    @classmethod
    def read(cls, spec: HydroSpec, reader: Any) -> np.ndarray:
        """The power in the river, in kW."""
        if isinstance(spec.flow_m3_s, SeriesSpec):
            flow = reader.series(spec.flow_m3_s)
        else:
            flow = np.take(spec.flow_m3_s, reader.timeline.calendar["month"] - 1)
        return KW_PER_M3_S_AND_M * spec.efficiency * spec.head_m * np.maximum(flow - spec.residual_m3_s, 0)

    def output_kw(self, kw: np.ndarray, resource: np.ndarray) -> np.ndarray:
        return np.minimum(kw, resource)

    def add_block(self, programme: Any, sizes: Sequence[int], steps: Any) -> Block:
        """The same law for `size --bound`: output up to the size, and up to the river."""
        output = programme.columns(steps.count, most=0.0, growth=[(sizes[0], steps.hours)])
        programme.rows(steps.count, [(output, 1.0)], self.resource * steps.hours)
        return Block(gives=[(output, 1.0)])
