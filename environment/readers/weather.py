"""Typical weather years in the TMY2 and TMY3 formats."""

from datetime import timedelta, timezone
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..schema import WeatherSpec
from ..timeline import TYPICAL_START, Timeline
from ..weather import Weather

_SAMPLES = {"miami": "12839.tm2", "greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv"}
_NAMES = ("ghi", "dni", "dhi", "temp_air", "wind_speed")


def read_weather(spec: WeatherSpec, folder: Path) -> Weather:
    """The weather that `spec` names."""
    import pvlib

    path = Path(pvlib.__file__).parent / "data" / _SAMPLES[spec.sample] if spec.sample else folder / str(spec.file)
    if not path.is_file():
        raise InputError(f"{spec.file}: there is no such file. Paths are relative to the scenario file.")
    table: Any
    place: Any
    if path.suffix == ".tm2":
        table, place = pvlib.iotools.read_tmy2(str(path))
        values = [table["GHI"], table["DNI"], table["DHI"], table["DryBulb"] / 10, table["Wspd"] / 10]
    else:
        table, place = pvlib.iotools.read_tmy3(path)
        values = [table[name] for name in _NAMES]
    timeline = Timeline(TYPICAL_START, len(table), 60)
    middles = (timeline.index + pd.Timedelta(minutes=30)).tz_localize(timezone(timedelta(hours=place["TZ"])))
    columns = {name: column.to_numpy(dtype=float) for name, column in zip(_NAMES, values, strict=True)}
    height = spec.wind_height_m or 10.0
    return Weather(path.name, timeline, columns, middles, place["latitude"], place["longitude"], height)
