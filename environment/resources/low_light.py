"""The PV curve of Patnaik et al. (2022), whose efficiency falls away in dim light."""

import numpy as np

from ..arrays import Floats
from .solar import PLANE_KEYS, PV_MODELS, PVWATTS_KEYS, PvModelSpec, refuse
from .weather import Weather

_RATED_W_M2, _KNEE_W_M2 = 1000.0, 150.0
_RATED_TEMPERATURE, _NOMINAL_CELL_TEMPERATURE = 25.0, 47.6


def low_light_share(irradiance: Floats, air_temperature: Floats, coefficient: float = -0.005) -> Floats:
    """Output as a share of the rating, from W/m² and °C (Eq. 1 to 3, Table 1)."""
    cell = air_temperature + (_NOMINAL_CELL_TEMPERATURE - 20) / 800 * irradiance
    light = np.clip(irradiance / _RATED_W_M2, 0, 1) * np.clip(irradiance / _KNEE_W_M2, 0, 1)
    return light * (1 + coefficient * (cell - _RATED_TEMPERATURE))


@PV_MODELS.register("low-light")
def low_light(weather: Weather, spec: PvModelSpec) -> Floats:
    """Quadratic below 150 W/m² and flat above 1,000, derated by cell temperature (Patnaik et al. 2022)."""
    refuse(spec, *PLANE_KEYS, *PVWATTS_KEYS)
    coefficient = -0.005 if spec.temperature_coefficient is None else spec.temperature_coefficient
    return low_light_share(weather.column("ghi"), weather.column("temp_air"), coefficient) * (1 - (spec.losses or 0))
