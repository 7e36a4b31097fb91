"""Wind output per kW installed, from weather."""

import numpy as np

from ..arrays import Floats
from ..schema import WindSpec
from .weather import Weather

_EXPONENTS = {"linear": 1, "cubic": 3}


def wind_per_kw(weather: Weather, spec: WindSpec) -> Floats:
    """Output in each step of the weather, as a share of the rating."""
    return power_curve(speed_at_hub(weather.column("wind_speed"), weather.wind_height_m, spec), spec)


def speed_at_hub(speed_m_s: Floats, measured_at_m: float, spec: WindSpec) -> Floats:
    """The power law of wind shear."""
    return speed_m_s * (spec.hub_height_m / measured_at_m) ** spec.shear


def power_curve(speed_m_s: Floats, spec: WindSpec) -> Floats:
    """Share of the rating at these hub speeds. A tabulated turbine stands still outside its table."""
    if not isinstance(spec.curve, str):
        speeds, shares = np.transpose(spec.curve)
        return np.interp(speed_m_s, speeds, shares, left=0.0, right=0.0)
    n = _EXPONENTS[spec.curve]
    rise = (speed_m_s**n - spec.cut_in_m_s**n) / (spec.rated_m_s**n - spec.cut_in_m_s**n)
    return np.where(speed_m_s > spec.cut_out_m_s, 0.0, np.clip(rise, 0.0, 1.0))
