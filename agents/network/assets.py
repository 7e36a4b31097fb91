"""A microgrid's plants as agents. Each keeps its own state, and follows the laws of `environment`."""

import mesa
import numpy as np

from ...environment.arrays import Floats
from ...environment.compiled import for_floats
from ...environment.components.generator import GeneratorTraits, generate
from ...environment.schema import GeneratorSpec


def by_step(series: Floats) -> "memoryview[float]":
    """A view of a series that gives plain floats, several times as fast as indexing the array."""
    return memoryview(np.ascontiguousarray(series, dtype=float))  # pyright: ignore


class _PlantAgent(mesa.Agent):
    def __init__(self, model: mesa.Model, kw: float, per_kw: Floats, step_hours: float) -> None:
        super().__init__(model)
        self.kw, self._kwh_per_kw = kw, by_step(per_kw if step_hours == 1 else per_kw * step_hours)
        self.kwh = 0.0
        """What it reported last."""

    def report(self, step: int) -> float:
        self.kwh = kwh = self.kw * self._kwh_per_kw[step]
        return kwh


class PvAgent(_PlantAgent):
    """Reports what the sun gives."""


class WindAgent(_PlantAgent):
    """Reports what the wind gives."""


class GeneratorAgent(mesa.Agent):
    """Runs where the grid cannot supply, or costs more."""

    def __init__(self, model: mesa.Model, spec: GeneratorSpec, step_hours: float, in_service: Floats | None) -> None:
        super().__init__(model)
        self.kw = spec.size
        self.traits = GeneratorTraits.of(spec)
        self.fuel_left_litres = spec.fuel_stock
        self.kwh = 0.0
        self._rating_kwh = spec.size * step_hours
        self._in_service = None if in_service is None else by_step(in_service)
        self._generate = for_floats(generate)

    def act(self, step: int, shortfall_kwh: float, grid_limit_kwh: float, buy_price: float) -> tuple[float, float]:
        """The kWh made and the litres burnt."""
        rating = self._rating_kwh if self._in_service is None else self._rating_kwh * self._in_service[step]
        self.kwh, litres = self._generate(
            shortfall_kwh, grid_limit_kwh, buy_price, rating, self.fuel_left_litres, *self.traits
        )
        self.fuel_left_litres -= litres
        return self.kwh, litres
