"""PV output per kW installed, from weather."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..errors import InputError
from ..registry import Registry
from ..schema.base import Number, Share, Spec
from .weather import Weather


class PvModelSpec(Spec):
    """The keys that say how an array turns weather into power."""

    model: str = "pvlib"
    """`pvlib` (tilted plane, cell temperature), or the papers' `linear`, `air-temperature` and `low-light`."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """Degrees from horizontal (`pvlib` only). Default: the latitude, at most 40."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Degrees clockwise from north (`pvlib` only). Default: facing the equator."""
    losses: Share | None = None
    """Share lost in wiring, dirt and the inverter. Default: 0.14 for `pvlib`, else 0."""
    temperature_coefficient: Annotated[Number, Field(ge=-0.02, le=0)] | None = None
    """Change of output per °C. Default: -0.004 for `pvlib`, else -0.005."""


PV_MODELS: Registry[Callable[[Weather, PvModelSpec], Floats]] = Registry("PV model")

_RATED_IRRADIANCE = 1000.0
_RATED_TEMPERATURE = 25.0
_MILD_AIR_C = 20.0
_LIGHT_AIR_M_S = 1.0
_LOWEST_SUN = 0.065
"""The least cosine of the zenith to divide by, as in pvlib's decomposition models."""


def pv_per_kw(weather: Weather, spec: PvModelSpec) -> Floats:
    """AC output in each step of the weather, as a share of the rating."""
    return np.maximum(PV_MODELS[spec.model](weather, spec), 0.0)


def columns_used(weather: Weather, spec: PvModelSpec) -> list[str]:
    """The columns of the weather whose gaps matter to the model."""
    return {"linear": ["ghi"], "air-temperature": ["ghi", "temp_air"]}.get(spec.model, list(weather.series))


def assumptions(weather: Weather, spec: PvModelSpec) -> Iterator[str]:
    """What the model `pvlib` puts in place of the columns that the weather lacks."""
    if spec.model != "pvlib":
        return
    has = weather.series
    if "ghi" not in has:
        yield f"{weather.source}: it has irradiance on a tilted plane only, so the PV lies in that plane."
    elif "dni" not in has and "dhi" not in has:
        yield f"{weather.source}: its irradiance is split into direct and diffuse by the Erbs model."
    if "temp_air" not in has:
        yield f"{weather.source}: it has no air temperature, so PV is worked out for {_MILD_AIR_C:g} °C."
    if "wind_speed" not in has:
        yield f"{weather.source}: it has no wind speed, so PV is cooled by {_LIGHT_AIR_M_S:g} m/s."


@PV_MODELS.register("pvlib")
def tilted_plane(weather: Weather, spec: PvModelSpec) -> Floats:
    """Hay-Davies irradiance on the tilted plane, Faiman cell temperature and the PVWatts power equation."""
    import pvlib

    irradiance = _on_the_plane(weather, spec)
    air: Any = weather.columns.get("temp_air", _MILD_AIR_C)
    wind: Any = weather.columns.get("wind_speed", _LIGHT_AIR_M_S)
    cell = pvlib.temperature.faiman(irradiance, air, wind)
    power = _rated_share(irradiance, np.asarray(cell), _given(spec.temperature_coefficient, -0.004))
    return power * (1 - _given(spec.losses, 0.14))


def _on_the_plane(weather: Weather, spec: PvModelSpec) -> Floats:
    import pvlib

    if "poa" in weather.series and "ghi" not in weather.series:
        if spec.tilt is not None or spec.azimuth is not None:
            raise InputError(f'{weather.source} has irradiance on its own plane only. Remove "tilt" and "azimuth".')
        return weather.column("poa")
    ghi, (latitude, longitude), times = weather.column("ghi"), weather.place, weather.sun_times
    sun: Any = pvlib.solarposition.ephemeris(times, latitude, longitude)
    zenith = sun["apparent_zenith"].to_numpy()
    dni, dhi = _direct_and_diffuse(weather, zenith)
    plane: Any = pvlib.irradiance.get_total_irradiance(
        surface_tilt=_given(spec.tilt, min(abs(latitude), 40.0)),
        surface_azimuth=_given(spec.azimuth, 180.0 if latitude >= 0 else 0.0),
        solar_zenith=zenith,
        solar_azimuth=sun["azimuth"].to_numpy(),
        dni=dni,
        ghi=ghi,
        dhi=dhi,
        dni_extra=np.asarray(pvlib.irradiance.get_extra_radiation(times)),
        model="haydavies",
    )
    return np.asarray(plane["poa_global"])


def _direct_and_diffuse(weather: Weather, zenith: Floats) -> tuple[Floats, Floats]:
    """One that is absent follows from ghi = dhi + dni cos(zenith); both, from Erbs et al. (1982)."""
    import pvlib

    ghi, dni, dhi = weather.column("ghi"), weather.columns.get("dni"), weather.columns.get("dhi")
    height = np.maximum(np.cos(np.radians(zenith)), 0.0)
    if dni is not None:
        return dni, np.maximum(ghi - dni * height, 0.0) if dhi is None else dhi
    if dhi is not None:
        return np.maximum(ghi - dhi, 0.0) / np.maximum(height, _LOWEST_SUN) * (height > 0), dhi
    split: Any = pvlib.irradiance.erbs(ghi, zenith, weather.sun_times.to_series().dt.day_of_year.to_numpy())
    return np.asarray(split["dni"]), np.asarray(split["dhi"])


@PV_MODELS.register("linear")
def linear(weather: Weather, spec: PvModelSpec) -> Floats:
    """Output in proportion to horizontal irradiance."""
    _refuse(spec, "tilt", "azimuth", "temperature_coefficient")
    return weather.column("ghi") / _RATED_IRRADIANCE * (1 - _given(spec.losses, 0.0))


@PV_MODELS.register("air-temperature")
def air_temperature(weather: Weather, spec: PvModelSpec) -> Floats:
    """Horizontal irradiance, less 0.5 % for each °C that the air is above 25 °C (Lee et al. 2021)."""
    _refuse(spec, "tilt", "azimuth")
    coefficient = _given(spec.temperature_coefficient, -0.005)
    power = _rated_share(weather.column("ghi"), weather.column("temp_air"), coefficient)
    return power * (1 - _given(spec.losses, 0.0))


def _rated_share(irradiance: Floats, temperature: Floats, coefficient: float) -> Floats:
    return irradiance / _RATED_IRRADIANCE * (1 + coefficient * (temperature - _RATED_TEMPERATURE))


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _refuse(spec: PvModelSpec, *keys: str) -> None:
    for key in keys:
        if getattr(spec, key) is not None:
            raise InputError(f'"{key}" has no effect on the model "{spec.model}". Remove it, or use "pvlib".')
