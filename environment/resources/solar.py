"""PV output per kW installed, from weather."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool

from ..arrays import Floats
from ..errors import InputError
from ..notices import Notice, caution, remark
from ..registry import Registry
from ..schema.base import Efficiency, Number, Share, Spec
from . import plane, pvwatts
from .weather import Weather


class PvModelSpec(Spec):
    """The keys that say how an array turns weather into power."""

    model: str = "pvwatts"
    """`pvwatts`; `pvlib`; or the papers' `linear`, `air-temperature` and `low-light`."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """Degrees from horizontal (`pvwatts`, `pvlib`). Default: the latitude, at most 40; for a tracker's axis, 0."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Degrees clockwise from north, so south is 180 (`pvwatts`, `pvlib`). Default: facing the equator."""
    tracker: StrictBool | None = None
    """The modules follow the sun about one axis, which has the `tilt` and `azimuth` (`pvwatts` only)."""
    dc_ac_ratio: Annotated[Number, Field(ge=0.5, le=3)] | None = None
    """The DC rating over that of the inverter, which clips the output (`pvwatts` only). Default: 1.2."""
    inverter_efficiency: Efficiency | None = None
    """Its nominal efficiency (`pvwatts` only). Default: 0.96."""
    losses: Share | None = None
    """Share lost to dirt, wiring and so on. Default: 0.1408 for `pvwatts`; 0.14 with the inverter for `pvlib`; or 0."""
    temperature_coefficient: Annotated[Number, Field(ge=-0.02, le=0)] | None = None
    """Change of output per °C. Default: -0.0037 for `pvwatts`, -0.004 for `pvlib`, else -0.005."""


PV_MODELS: Registry[Callable[[Weather, PvModelSpec], Floats]] = Registry("PV model")

RATED_IRRADIANCE = 1000.0
PAPERS_COEFFICIENT = -0.005
"""The change of output per °C in the papers' models."""
_RATED_TEMPERATURE = 25.0
_MILD_AIR_C = 20.0
_LIGHT_AIR_M_S = 1.0
_GROUND_OF_PVLIB = 0.25

FOLLOW_THE_SUN = ("pvwatts", "pvlib")
"""The models that need the sun's position."""
PLANE_KEYS = ("tilt", "azimuth")
PVWATTS_KEYS = ("tracker", "dc_ac_ratio", "inverter_efficiency")


def pv_per_kw(weather: Weather, spec: PvModelSpec) -> Floats:
    """AC output in each step of the weather, as a share of the rating."""
    return np.maximum(PV_MODELS[spec.model](weather, spec), 0.0)


def columns_used(weather: Weather, spec: PvModelSpec) -> list[str]:
    """The columns of the weather whose gaps matter to the model."""
    return {"linear": ["ghi"], "air-temperature": ["ghi", "temp_air"], "low-light": ["ghi", "temp_air"]}.get(
        spec.model, list(weather.series)
    )


def assumptions(weather: Weather, spec: PvModelSpec) -> Iterator[Notice]:
    """What the model puts in place of the columns that the weather lacks, and whether the array faces the pole."""
    if spec.model not in FOLLOW_THE_SUN:
        return
    has = weather.series
    yield from _facing_the_pole(weather, spec)
    if _lies_in_the_files_plane(weather, spec):
        unreflected = " No light is lost by reflection." * (spec.model == "pvwatts")
        yield remark(
            "weather.tilted",
            f"{weather.source}: it has irradiance on a tilted plane, so the PV lies in that plane.{unreflected}",
        )
    elif "dni" not in has and "dhi" not in has:
        yield remark(
            "weather.split", f"{weather.source}: its irradiance is split into direct and diffuse by the Erbs model."
        )
    if "temp_air" not in has:
        yield caution(
            "weather.no-temperature",
            f"{weather.source}: it has no air temperature, so PV is worked out for {_MILD_AIR_C:g} °C.",
        )
    if "wind_speed" not in has:
        yield remark(
            "weather.no-wind", f"{weather.source}: it has no wind speed, so PV is cooled by {_LIGHT_AIR_M_S:g} m/s."
        )


def _facing_the_pole(weather: Weather, spec: PvModelSpec) -> Iterator[Notice]:
    if spec.azimuth is None or weather.latitude is None or abs(weather.latitude) < 5:
        return
    off_the_pole = abs((spec.azimuth - (0 if weather.latitude > 0 else 180) + 180) % 360 - 180)
    if off_the_pole < 80 and _tilt(weather, spec) > 5:
        yield caution(
            "weather.azimuth",
            f"PV with azimuth = {spec.azimuth:g} faces the pole at latitude {weather.latitude:g}, and yields little. "
            f"Here south is 180, not 0 as in PVGIS. To turn it round, set azimuth = {(spec.azimuth + 180) % 360:g}.",
        )


@PV_MODELS.register("pvwatts")
def by_pvwatts(weather: Weather, spec: PvModelSpec) -> Floats:
    """NREL's PVWatts: Perez's sky, reflection, cell temperature, losses and a clipping inverter; fixed or tracking."""
    light = _on_the_plane(weather, spec, "perez", pvwatts.ALBEDO)
    air = weather.columns.get("temp_air", _MILD_AIR_C)
    wind = weather.columns.get("wind_speed", _LIGHT_AIR_M_S)
    coefficient = _given(spec.temperature_coefficient, pvwatts.TEMPERATURE_COEFFICIENT)
    dc = pvwatts.dc_per_kw(light, air, wind, weather.wind_height_m, coefficient)
    return pvwatts.ac_per_kw(
        dc * (1 - _given(spec.losses, pvwatts.LOSSES)),
        _given(spec.dc_ac_ratio, pvwatts.DC_AC_RATIO),
        _given(spec.inverter_efficiency, pvwatts.INVERTER_EFFICIENCY),
    )


@PV_MODELS.register("pvlib")
def tilted_plane(weather: Weather, spec: PvModelSpec) -> Floats:
    """Hay-Davies irradiance on the tilted plane, Faiman cell temperature and the PVWatts power equation."""
    import pvlib

    refuse(spec, *PVWATTS_KEYS)
    irradiance = _on_the_plane(weather, spec, "haydavies", _GROUND_OF_PVLIB).total
    air: Any = weather.columns.get("temp_air", _MILD_AIR_C)
    wind: Any = weather.columns.get("wind_speed", _LIGHT_AIR_M_S)
    cell = pvlib.temperature.faiman(irradiance, air, wind)
    power = _rated_share(irradiance, np.asarray(cell), _given(spec.temperature_coefficient, -0.004))
    return power * (1 - _given(spec.losses, 0.14))


def _on_the_plane(weather: Weather, spec: PvModelSpec, sky: str, albedo: float) -> plane.Plane:
    if _lies_in_the_files_plane(weather, spec):
        return plane.own_plane(weather)
    if "poa" in weather.series and "ghi" not in weather.series:
        raise InputError(
            f'{weather.source} has irradiance on its own plane only. Remove "tilt", "azimuth" and "tracker".'
        )
    weather.column("ghi")  # a file without light is told so before it is asked for its place
    azimuth = _given(spec.azimuth, 180.0 if weather.place[0] >= 0 else 0.0)
    return plane.tilted_plane(weather, _tilt(weather, spec), azimuth, sky, albedo, bool(spec.tracker))


def _lies_in_the_files_plane(weather: Weather, spec: PvModelSpec) -> bool:
    placed = spec.tilt is not None or spec.azimuth is not None or spec.tracker
    return "poa" in weather.series and ("ghi" not in weather.series or weather.ghi_is_derived) and not placed


def _tilt(weather: Weather, spec: PvModelSpec) -> float:
    return _given(spec.tilt, 0.0 if spec.tracker else min(abs(weather.place[0]), 40.0))


@PV_MODELS.register("linear")
def linear(weather: Weather, spec: PvModelSpec) -> Floats:
    """Output in proportion to horizontal irradiance."""
    refuse(spec, *PLANE_KEYS, *PVWATTS_KEYS, "temperature_coefficient")
    return weather.column("ghi") / RATED_IRRADIANCE * (1 - _given(spec.losses, 0.0))


@PV_MODELS.register("air-temperature")
def air_temperature(weather: Weather, spec: PvModelSpec) -> Floats:
    """Horizontal irradiance, less 0.5 % for each °C that the air is above 25 °C (Lee et al. 2021)."""
    refuse(spec, *PLANE_KEYS, *PVWATTS_KEYS)
    coefficient = _given(spec.temperature_coefficient, PAPERS_COEFFICIENT)
    power = _rated_share(weather.column("ghi"), weather.column("temp_air"), coefficient)
    return power * (1 - _given(spec.losses, 0.0))


def _rated_share(irradiance: Floats, temperature: Floats, coefficient: float) -> Floats:
    return irradiance / RATED_IRRADIANCE * derating(temperature, coefficient)


def derating(temperature: Floats, coefficient: float) -> Floats:
    """The factor on the output at these °C."""
    return 1 + coefficient * (temperature - _RATED_TEMPERATURE)


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def refuse(spec: PvModelSpec, *keys: str) -> None:
    """Stop at any of these keys, which the model does not use."""
    for key in keys:
        if getattr(spec, key) is not None:
            raise InputError(f'"{key}" has no effect on the model "{spec.model}". Remove it, or use model = "pvwatts".')
