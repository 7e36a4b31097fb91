"""Weather at a site."""

from dataclasses import dataclass

import pandas as pd

from .compiled import Floats
from .errors import InputError
from .timeline import Timeline


@dataclass(frozen=True)
class Weather:
    """Means over each step: `ghi`, `dni`, `dhi` (W/m²), `temp_air` (°C) and `wind_speed` (m/s)."""

    source: str
    timeline: Timeline
    columns: dict[str, Floats]
    sun_times: pd.DatetimeIndex
    """The instant in each step, with its zone, for which the sun's position is taken."""
    latitude: float
    longitude: float
    wind_height_m: float

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            raise InputError(f'{self.source}: there is no "{name}" in this weather. Use a file that has it.')
        return self.columns[name]
