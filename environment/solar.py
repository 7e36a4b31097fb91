"""PV output per kW installed, from weather."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .compiled import Floats
from .errors import InputError
from .registry import Registry
from .schema import PvSpec
from .weather import Weather

PV_MODELS: Registry[Callable[[Weather, PvSpec], Floats]] = Registry("PV model")

_RATED_IRRADIANCE = 1000.0
_RATED_TEMPERATURE = 25.0


def pv_per_kw(weather: Weather, spec: PvSpec) -> Floats:
    """AC output in each step of the weather, as a share of the rating."""
    return np.maximum(PV_MODELS[spec.model](weather, spec), 0.0)


@PV_MODELS.register("pvlib")
def tilted_plane(weather: Weather, spec: PvSpec) -> Floats:
    """Hay-Davies irradiance on the tilted plane, Faiman cell temperature and the PVWatts power equation."""
    import pvlib

    sun: Any = pvlib.solarposition.ephemeris(weather.sun_times, weather.latitude, weather.longitude)
    plane: Any = pvlib.irradiance.get_total_irradiance(
        surface_tilt=_given(spec.tilt, min(abs(weather.latitude), 40.0)),
        surface_azimuth=_given(spec.azimuth, 180.0 if weather.latitude >= 0 else 0.0),
        solar_zenith=sun["apparent_zenith"].to_numpy(),
        solar_azimuth=sun["azimuth"].to_numpy(),
        dni=weather.column("dni"),
        ghi=weather.column("ghi"),
        dhi=weather.column("dhi"),
        dni_extra=np.asarray(pvlib.irradiance.get_extra_radiation(weather.sun_times)),
        model="haydavies",
    )
    irradiance = np.asarray(plane["poa_global"])
    cell = pvlib.temperature.faiman(irradiance, weather.column("temp_air"), cast(Any, weather.column("wind_speed")))
    power = _rated_share(irradiance, np.asarray(cell), _given(spec.temperature_coefficient, -0.004))
    return power * (1 - _given(spec.losses, 0.14))


@PV_MODELS.register("linear")
def linear(weather: Weather, spec: PvSpec) -> Floats:
    """Output in proportion to horizontal irradiance."""
    _refuse(spec, "tilt", "azimuth", "temperature_coefficient")
    return weather.column("ghi") / _RATED_IRRADIANCE * (1 - _given(spec.losses, 0.0))


@PV_MODELS.register("air-temperature")
def air_temperature(weather: Weather, spec: PvSpec) -> Floats:
    """Horizontal irradiance, less 0.5 % for each °C that the air is above 25 °C (Lee et al. 2021)."""
    _refuse(spec, "tilt", "azimuth")
    coefficient = _given(spec.temperature_coefficient, -0.005)
    power = _rated_share(weather.column("ghi"), weather.column("temp_air"), coefficient)
    return power * (1 - _given(spec.losses, 0.0))


def _rated_share(irradiance: Floats, temperature: Floats, coefficient: float) -> Floats:
    return irradiance / _RATED_IRRADIANCE * (1 + coefficient * (temperature - _RATED_TEMPERATURE))


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _refuse(spec: PvSpec, *keys: str) -> None:
    for key in keys:
        if getattr(spec, key) is not None:
            raise InputError(f'"{key}" has no effect on the model "{spec.model}". Remove it, or use "pvlib".')
