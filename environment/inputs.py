"""From a scenario's keys to arrays on one timeline."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .compiled import Floats
from .errors import at
from .load_profiles import standard_load_kw
from .readers import read_series, read_weather
from .readers.series import Kind
from .schema import LoadSpec, MicrogridSpec, Price, PvSpec, ScenarioSpec, SeriesSpec, WeatherSpec, WindSpec
from .site import Site
from .solar import pv_per_kw
from .timeline import TYPICAL_START, Series, Timeline
from .weather import Weather
from .wind import wind_per_kw

T = TypeVar("T")

_UNSERVED_PRICE_FACTOR = 1.5


@dataclass
class DataFolder:
    """Where a scenario's files are, and what has been read from them.

    Variants of a scenario share one, so no file is read twice. It pickles with its contents, so a scenario
    works in a process that cannot see the files.
    """

    path: Path
    memory: dict[Hashable, Any] = field(default_factory=dict)

    def series(self, spec: SeriesSpec, kind: Kind) -> Series:
        source = spec.model_dump_json(include=set(SeriesSpec.model_fields))
        return self.remember((kind, source), lambda: read_series(spec, kind, self.path))

    def weather(self, spec: WeatherSpec) -> Weather:
        return self.remember(spec.model_dump_json(), lambda: read_weather(spec, self.path))

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self.memory:
            self.memory[key] = compute()
        return self.memory[key]


class Inputs(NamedTuple):
    """A scenario's series, and what was assumed in reading them."""

    timeline: Timeline
    sites: tuple[Site, ...]
    buy_price: Floats
    sell_price: Floats
    peer_price: Floats
    notices: tuple[str, ...]


def resolve_inputs(spec: ScenarioSpec, data: DataFolder) -> Inputs:
    """Read every series of the scenario, and place it on the timeline of the first."""
    timeline = _horizon(spec, data)
    with at("grid.buy_price"):
        buy = _price(spec.grid.buy_price, timeline, data)
    with at("grid.sell_price"):
        sell = _price(spec.grid.sell_price, timeline, data)
    with at("market.price"):
        peer = (buy + sell) / 2 if spec.market.price is None else _price(spec.market.price, timeline, data)
    sites = tuple(_site(name, spec, timeline, data, buy, sell) for name in spec.microgrids)
    return Inputs(timeline, sites, buy, sell, peer, ())


def _horizon(spec: ScenarioSpec, data: DataFolder) -> Timeline:
    step = spec.time.step_minutes
    for name, microgrid in spec.microgrids.items():
        plants = [(kind, getattr(microgrid, kind)) for kind in ("pv", "wind")]
        for kind, source in [("load", microgrid.load), *((k, p.profile) for k, p in plants if p)]:
            if source is not None and source.file is not None:
                with at(f"microgrids.{name}.{kind}"):
                    own = data.series(source, kind).timeline  # pyright: ignore[reportArgumentType]
                return Timeline(own.start, own.steps * own.step_minutes // step, step)
    return Timeline(TYPICAL_START, 8760 * 60 // step, step)


def _site(name: str, scenario: ScenarioSpec, timeline: Timeline, data: DataFolder, buy: Floats, sell: Floats) -> Site:
    spec = scenario.microgrids[name]
    with at(f"microgrids.{name}.load"):
        load = _load(spec.load, timeline, data)
    with at(f"microgrids.{name}.pv"):
        pv = _output(spec.pv, spec, timeline, data)
    with at(f"microgrids.{name}.wind"):
        wind = _output(spec.wind, spec, timeline, data)
    with at(f"microgrids.{name}"):
        buy = buy if spec.buy_price is None else _price(spec.buy_price, timeline, data)
        sell = sell if spec.sell_price is None else _price(spec.sell_price, timeline, data)
    unserved = scenario.economics.unserved_price
    return Site(
        name=name,
        spec=spec,
        load_kw=load,
        pv_per_kw=pv,
        wind_per_kw=wind,
        buy_price=buy,
        sell_price=sell,
        unserved_price=(
            _UNSERVED_PRICE_FACTOR * np.maximum(buy, 0.0) if unserved is None else np.full(timeline.steps, unserved)
        ),
        grid_limit_kw=np.full(timeline.steps, np.inf if spec.grid_limit_kw is None else spec.grid_limit_kw),
        peak_charge=scenario.grid.peak_charge if spec.peak_charge is None else spec.peak_charge,
    )


def _load(spec: LoadSpec | None, timeline: Timeline, data: DataFolder) -> Floats:
    if spec is None:
        return np.zeros(timeline.steps)
    if spec.profile is not None:
        return data.remember((spec, timeline), lambda: standard_load_kw(spec, timeline))
    load = data.series(spec, "load").on(timeline)
    if spec.peak_kw is not None:
        return load * (spec.peak_kw / load.max())
    if spec.annual_kwh is not None:
        return load * (spec.annual_kwh / (load.sum() * timeline.step_hours * timeline.per_year))
    return load


def _output(plant: PvSpec | WindSpec | None, spec: MicrogridSpec, timeline: Timeline, data: DataFolder) -> Floats:
    if plant is None:
        return np.zeros(timeline.steps)
    if plant.profile is not None:
        return data.series(plant.profile, "pv" if isinstance(plant, PvSpec) else "wind").on(timeline)
    assert spec.weather is not None
    weather = data.weather(spec.weather)

    def compute() -> Floats:
        values = pv_per_kw(weather, plant) if isinstance(plant, PvSpec) else wind_per_kw(weather, plant)
        return Series(weather.source, weather.timeline, values).on(timeline)

    return data.remember((spec.weather, plant.model_dump_json(include=set(plant.WEATHER_KEYS)), timeline), compute)


def _price(price: Price, timeline: Timeline, data: DataFolder) -> Floats:
    if isinstance(price, SeriesSpec):
        return data.series(price, "price").on(timeline)
    if isinstance(price, list):
        return np.array(price, dtype=float)[timeline.calendar["hour"].to_numpy()]
    return np.full(timeline.steps, float(price))
