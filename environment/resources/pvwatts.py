"""NREL's PVWatts (Dobos 2014), from pvlib's parts."""

from typing import Any

import numpy as np

from ..arrays import Floats
from .plane import Plane

LOSSES = 0.140757
"""Soiling, shading, mismatch, wiring, connections, early ageing, nameplate and downtime together."""
TEMPERATURE_COEFFICIENT = -0.0037
DC_AC_RATIO = 1.2
INVERTER_EFFICIENCY = 0.96
ALBEDO = 0.2

_WIND_HEIGHT_M = 10.0
_SHEAR = 1 / 7


def dc_per_kw(plane: Plane, air_c: Any, wind_m_s: Any, wind_height_m: float, coefficient: float) -> Floats:
    """The modules' output before losses: what the glass lets through, derated by the cells' temperature.

    The temperature is that of King et al. (2004) for an open rack, whose figures are for the wind at 10 m.
    """
    import pvlib

    wind = pvlib.atmosphere.windspeed_powerlaw(wind_m_s, wind_height_m, _WIND_HEIGHT_M, exponent=_SHEAR)
    figures = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cell = pvlib.temperature.sapm_cell(plane.total, air_c, wind, **figures)
    passing = plane.direct * np.nan_to_num(pvlib.iam.physical(plane.incidence)) + plane.diffuse
    return np.asarray(pvlib.pvsystem.pvwatts_dc(passing, cell, 1.0, coefficient))


def ac_per_kw(dc: Floats, dc_ac_ratio: float, efficiency: float) -> Floats:
    """What an inverter rated at 1 / `dc_ac_ratio` gives. It is less efficient at part load, and clips."""
    import pvlib

    return np.asarray(pvlib.inverter.pvwatts(dc, 1 / dc_ac_ratio / efficiency, efficiency))
