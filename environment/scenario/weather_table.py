"""A microgrid's weather as a table."""

import pandas as pd

from ..errors import InputError, at, suggestion
from ..time.alignment import Horizon, align
from .inputs import Resolver
from .scenario import Scenario


def weather_table(scenario: Scenario, microgrid: str) -> pd.DataFrame:
    """A microgrid's weather on the scenario's timeline, with those of the columns of `Weather` that it has.

    The wind is at the height of its measurement, which is `attrs["wind_height_m"]`.
    """
    if microgrid not in scenario.spec.microgrids:
        raise InputError(f'there is no microgrid "{microgrid}". {suggestion(microgrid, scenario.names)}')
    spec = scenario.spec.microgrids[microgrid].weather
    if spec is None:
        raise InputError(f'{scenario.name}: microgrids.{microgrid} has no "weather". Add it.')
    with at(f"{scenario.name}: microgrids.{microgrid}.weather"):
        weather = scenario.data.weather(spec)
        zone = scenario.timeline.zone or Resolver(scenario.spec, scenario.data).horizon.zone
        columns = {name: align(one, Horizon(scenario.timeline, zone), []) for name, one in weather.series.items()}
    table = pd.DataFrame(columns, scenario.timeline.index)
    table.attrs["wind_height_m"] = weather.wind_height_m
    return table
