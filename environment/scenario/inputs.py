"""From a scenario's keys to arrays on one timeline."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Records, shared
from ..billing.clock import by_the_clock, tariff_prices
from ..billing.rate import Billing
from ..compiling import for_arrays
from ..components import ASSET_KINDS, FlexibleLoad, Plant
from ..components.asset import Asset, place_of
from ..components.grid import midway_price
from ..components.pv import PvSpec
from ..errors import InputError, at
from ..free_memory import check_memory
from ..input_limits import MICROGRID_STEPS, MICROGRIDS, check_limit
from ..notices import Notice, caution, gathered
from ..readers import with_step, without_a_guess
from ..readers.meters.behind_pv import with_output
from ..resources.weather import Weather
from ..schema import AssetSpec, LoadSpec, Price, SeriesSpec, WeatherSpec
from ..schema.series import PriceSeriesSpec
from ..schema.sizes import KindSpec
from ..schema.tariff import TariffSpec, TimesSpec
from ..time.alignment import Horizon, align
from ..time.timeline import Series, SeriesKind, Timeline
from ..time.zones import is_utc
from .completion import completed, scale_factor, to_monthly_totals
from .data_folder import DataFolder
from .dno_spec import dno_series
from .emissions import co2_by_step
from .forecasts import with_forecast_files
from .horizon import choose_horizon, in_market_time
from .outages import outage_steps
from .schemes import SCHEMES, Dues
from .site import Site
from .sources import sources_of
from .spec import ScenarioSpec
from .tariffs import Tariffs

_BYTES_A_STEP = 5 * 8
_BYTES_BY_THE_CLOCK = 200


class Inputs(NamedTuple):
    """A scenario's series, and what was assumed in reading them."""

    timeline: Timeline
    sites: tuple[Site, ...]
    buy_price: Floats
    sell_price: Floats
    peer_price: Floats
    charges: Floats
    premium: Floats
    imbalance_prices: Floats | None
    co2_by_step: Floats | None
    dno_series: Records | None
    notices: tuple[Notice, ...]


def resolve_inputs(spec: ScenarioSpec, data: DataFolder) -> Inputs:
    """Read every series of the scenario, and place them all on one timeline."""
    check_limit(len(spec.microgrids), MICROGRIDS, "microgrids", "Merge some, or split the scenario.")
    inputs = Resolver(spec, data)
    timeline = inputs.horizon.timeline
    cure = 'Set a longer "time.step_minutes", or fewer "time.days".'
    check_limit(len(spec.microgrids) * timeline.steps, MICROGRID_STEPS, "microgrid-steps", cure)
    size = f"{len(spec.microgrids):,} microgrids over {timeline.steps:,} steps"
    check_memory((len(spec.microgrids) * _BYTES_A_STEP + _BYTES_BY_THE_CLOCK) * timeline.steps, f"A scenario of {size}")
    with at("grid.buy_price"):
        buy = inputs.price(spec.grid.buy_price)
    with at("grid.sell_price"):
        sell = inputs.price(spec.grid.sell_price)
    sites = tuple(inputs.site(name, buy, sell) for name in spec.microgrids)
    if inputs.tariffs.general.tariff.energy:
        typical = sum((site.demand_kw for site in sites), np.zeros(timeline.steps)) / max(len(sites), 1)
        buy, sell = inputs.banded_prices(inputs.tariffs.general, typical, sell, False)
    dues = inputs.dues(buy, sell)
    charges = dues.network_charge + dues.tax
    with at("market.price"):
        peer = (
            for_arrays(midway_price)(buy, sell, charges - dues.premium)
            if spec.market.price is None
            else inputs.price(spec.market.price)
        )
    imbalance = inputs.imbalance_prices()
    co2 = inputs.co2_by_step()
    dno = spec.dno and dno_series(spec.dno, dues.network_charge, inputs.price, inputs.limit)
    notices = tuple(gathered(inputs.notices, inputs.sources))
    return Inputs(timeline, sites, buy, sell, peer, charges, dues.premium, imbalance, co2, dno, notices)


class Resolver:
    """Places the series of one scenario on its horizon, and gathers the notices."""

    def __init__(self, spec: ScenarioSpec, data: DataFolder) -> None:
        self.spec = spec
        self.data = data
        self.notices: list[Notice] = []
        self._aligned: dict[Hashable, Floats] = {}
        loads = []
        others = []
        self.sources: dict[str, str] = {}
        """For each file, the first key that names it."""
        for place, source, kind in sources_of(spec):
            with at(place):
                series = (
                    data.weather(source).any_series if isinstance(source, WeatherSpec) else self._read(source, kind)
                )
            (loads if kind == "load" else others).append(series)
            self.sources.setdefault(series.source, place)
        self.tariffs = Tariffs(spec, data.rate_record, self.notices)
        charged = any(spec.peak_charge_of(name) or own.tariff.demand for name, own in self.tariffs.of.items())
        self.horizon = choose_horizon(spec.time, loads, others, self.notices, charged)
        self.tariffs.check_steps(self.horizon.timeline)
        self._in_market_time = next((s for s in (*loads, *others) if in_market_time(s, self.horizon.zone)), None)
        if self._in_market_time and self.tariffs.go_by_the_clock:
            self.check_clock()

    def check_clock(self) -> None:
        """For whatever goes by the clock: tell if the scenario has only a market's time to take for it."""
        if self._in_market_time and not self.spec.time.timezone:
            words = (
                "it is in market time (UTC+10, with no summer time), which is taken for the clock of tariffs and "
                'routines. Set time.timezone, such as "Australia/Sydney" or "Australia/Brisbane".'
            )
            self.notices.append(caution("time.zone", words, key="time.timezone").about(self._in_market_time.source))

    def site(self, name: str, buy: Floats, sell: Floats) -> Site:
        scenario = self.spec
        spec = self.spec.microgrids[name]
        with at(f"microgrids.{name}.load"):
            load = self._load(name, spec.load)
        assets = tuple(self._asset(name, *entry) for entry in spec.all_assets.items())
        with at(f"microgrids.{name}"):
            buy = buy if spec.buy_price is None else self.price(spec.buy_price)
            sell = sell if spec.sell_price is None else self.price(spec.sell_price)
        if (billing := self.tariffs.of[name]).tariff.energy:
            buy, sell = self.banded_prices(billing, load, sell, spec.sell_price is not None)
        site = Site(
            name=name,
            spec=spec,
            assets=assets,
            step_hours=self.horizon.timeline.step_hours,
            load_kw=shared(load),
            buy_price=shared(buy),
            sell_price=shared(sell),
            unserved_price=shared(scenario.economics.lost_load_price(buy)),
            max_import_kw=self._limit(name, "import_limit_kw"),
            max_export_kw=self._limit(name, "export_limit_kw"),
            grid_is_down=np.zeros(len(load), bool),
            peak_charge=scenario.peak_charge_of(name),
            billing=billing,
            flexible=tuple(self._flexible_load(name, *entry) for entry in spec.flexible_loads.items()),
        )
        self.tariffs.check_exports(site)
        site = with_forecast_files(site, self._forecast)
        return site.cut_off(outage_steps(scenario, name, self.horizon.timeline, self.notices), scenario.grid)

    def banded_prices(self, billing: Billing, load: Floats, sell: Floats, has_own: bool) -> tuple[Floats, Floats]:
        """A selling price that the scenario gives takes the place of the tariff's, under net billing."""
        buy, earned = self.tariffs.prices(billing, self.horizon.timeline, load)
        given = has_own or "sell_price" in self.spec.grid.model_fields_set
        return buy, sell if given and not billing.net_metering else earned

    def dues(self, buy: Floats, sell: Floats) -> Dues:
        market = self.spec.market
        given = []
        for key in Dues._fields:
            with at(f"market.{key}"):
                given.append(self.price(getattr(market, key) or 0.0))
        return SCHEMES[market.scheme](Dues(*given), buy, sell) if market.scheme else Dues(*given)

    def co2_by_step(self) -> Floats | None:
        with at("grid.co2_kg_per_kwh"):
            return co2_by_step(self.spec.grid.co2_kg_per_kwh, lambda given: self.price(given, "plain"))

    def imbalance_prices(self) -> Floats | None:
        if (imbalance := self.spec.market.imbalance) is None:
            return None
        with at("market.imbalance.short"):
            short = self.price(imbalance.short)
        with at("market.imbalance.long"):
            return np.column_stack([short, self.price(imbalance.long)])

    def limit(self, given: Price) -> Floats:
        """In kW. A file is read as a load is."""
        if isinstance(given, PriceSeriesSpec):
            without_a_guess(self._read(given, "load"))
        limit_kw = self.price(given, "load")
        if limit_kw.min() < 0:
            raise InputError(f"it falls to {limit_kw.min():g} kW. Give limits of 0 or more, also for exports.")
        return limit_kw

    def _limit(self, microgrid: str, key: str) -> Floats:
        """Of a connection, one way."""
        spec = self.spec.microgrids[microgrid]
        both_ways_kw = np.inf if spec.grid_limit_kw is None else spec.grid_limit_kw
        given = getattr(spec, key)
        with at(f"microgrids.{microgrid}.{key}"):
            limit_kw = self.limit(both_ways_kw if given is None else given)
            if limit_kw.max() > both_ways_kw:
                raise InputError(
                    f"it reaches {limit_kw.max():g} kW, but grid_limit_kw = {both_ways_kw:g} holds both ways. Remove "
                    "that, and give import_limit_kw and export_limit_kw."
                )
        return shared(limit_kw)

    def _forecast(self, spec: SeriesSpec, kind: SeriesKind) -> Floats:
        """Another year's data can stand in for a load, but forecasts nothing."""
        series = self._read(spec, kind)
        first = len(self.notices)
        values = self._place(series)
        if any(notice.code == "time.other-year" for notice in self.notices[first:]):
            raise InputError(
                f"{series.source}: it covers {series.timeline.period}, but the horizon is "
                f"{self.horizon.timeline.period}. Give a forecast for all of that."
            )
        return values

    def price(self, price: Price, kind: SeriesKind = "price") -> Floats:
        if isinstance(price, PriceSeriesSpec):
            return (self.series(price, kind) + price.adder) * price.factor
        if isinstance(price, list | TariffSpec):
            self.check_clock()
            return tariff_prices(price, self.horizon.timeline, self.spec.grid.holidays)
        return np.full(self.horizon.timeline.steps, float(price))

    def series(self, spec: SeriesSpec, kind: SeriesKind) -> Floats:
        return self._place(self._read(spec, kind))

    def _read(self, spec: SeriesSpec, kind: SeriesKind) -> Series:
        series = with_step(self.data.series(spec, kind), self.spec.time.step_minutes)
        if isinstance(spec, LoadSpec) and not (spec.guess_unit or spec.is_scaled):
            series = without_a_guess(series)
        if isinstance(spec, LoadSpec) and (spec.complete_with or spec.monthly_kwh):
            return self.data.derive((series, spec.model_dump_json()), lambda: completed(_usable(series), spec))
        return _usable(series)

    def _place(self, series: Series, by_weekday: bool = False) -> Floats:
        if (series, by_weekday) not in self._aligned:
            self.notices += series.notices
            self._aligned[series, by_weekday] = align(series, self.horizon, self.notices, by_weekday)
        return self._aligned[series, by_weekday]

    def _load(self, microgrid: str, spec: LoadSpec | None) -> Floats:
        timeline = self.horizon.timeline
        if spec is None:
            return np.zeros(timeline.steps)
        if spec.profile is not None:
            key = (
                spec.model_dump_json(),
                timeline,
                str(timeline.zone),
            )  # times are equal across zones, but their clocks are not
            return self.data.derive(key, lambda: to_monthly_totals(spec, timeline))
        series = self._read(spec, "load")
        by_weekday = spec.align_by == "weekday"
        if spec.behind_pv:
            series = self._behind_pv(microgrid, spec, series)
        if not spec.is_scaled:
            return self._place(series, by_weekday)
        # The unit of a scaled load is of no account, nor are the notices that advise scaling it.
        notices = tuple(notice for notice in series.notices if notice.code != "file.load-unit")
        load = self._place(replace(series, notices=notices), by_weekday)
        return load * scale_factor(spec, series, load, timeline)

    def _behind_pv(self, microgrid: str, spec: LoadSpec, meter: Series) -> Series:
        """The load. With `behind_pv = true` the meter's series is still its net flow, and lacks the existing PV."""
        assets = self.spec.microgrids[microgrid].all_assets
        plants = {name: one for name, one in assets.items() if isinstance(one, PvSpec) and one.existing_kw}
        if spec.behind_pv is not True:
            words = f'{meter.source}: it is read as behind PV, but {microgrid} has no PV with "existing_kw". Add it.'
            self.notices += (
                [] if plants else [caution("file.behind-pv", words, key=f"microgrids.{microgrid}.load.behind_pv")]
            )
            return meter
        if not plants:
            raise InputError('behind_pv = true needs PV with "existing_kw". Add that, or give the file of its output.')
        # The output is that of the meter's own days, whichever the horizon's are.
        then = copy(self)
        output = np.zeros(meter.timeline.steps)
        then.horizon = Horizon(meter.timeline, self.horizon.zone)
        then.notices = []
        then._aligned = {}
        for name, one in plants.items():
            plant: Any = then._asset(microgrid, name, one)
            output += plant.output_kw(one.existing_kw, plant.resource)
        notices = ()
        if any(one.profile is None for one in plants.values()):
            words = "its PV's output is modelled, so its load by day is only as true as the weather is to those days."
            notices = (caution("file.behind-pv", f"{meter.source}: {words}"),)
        existing = replace(meter, source="the existing PV", values=output, gaps=(), notices=notices)
        return _usable(with_output(meter, existing, spec.negative is not None))

    def _asset(self, microgrid: str, name: str, spec: AssetSpec) -> Asset:
        kind = ASSET_KINDS[spec.kind or name]
        if not issubclass(kind, Plant):
            return kind(name=name, owner=microgrid, spec=spec)
        with at(place_of(microgrid, name, spec)):
            reader = _AssetReader(self, kind, self.spec.microgrids[microgrid].weather)
            return kind(name=name, owner=microgrid, spec=spec, resource=kind.read_checked(spec, reader))

    def _flexible_load(self, microgrid: str, name: str, spec: KindSpec) -> FlexibleLoad:
        kind = ASSET_KINDS[spec.kind or name]
        weather = self.spec.microgrids[microgrid].weather
        assert issubclass(kind, FlexibleLoad)
        if (key := (spec.model_dump_json(), weather and weather.model_dump_json())) not in self._aligned:
            with at(place_of(microgrid, name, spec)):
                self._aligned[key] = kind.read_checked(spec, _AssetReader(self, kind, weather))
        hours = self.horizon.timeline.step_hours
        return kind(name=name, owner=microgrid, spec=spec, asked=self._aligned[key], step_hours=hours)

    def from_weather(self, spec: WeatherSpec, key: Hashable, derive: Callable[[Weather], Series]) -> Floats:
        weather = self.data.weather(spec)
        zone = self.horizon.zone
        if not weather.timeline.zone and (self.horizon.timeline.zone or not is_utc(zone)):
            weather = replace(weather, local_zone=zone)
        return self._place(self.data.derive((spec.model_dump_json(), key, weather.local_zone), lambda: derive(weather)))


@dataclass(frozen=True)
class _AssetReader:
    """The resolver, as a kind of asset sees it."""

    resolver: Resolver
    kind: type[Plant | FlexibleLoad]
    weather: WeatherSpec | None

    @property
    def timeline(self) -> Timeline:
        return self.resolver.horizon.timeline

    def series(self, spec: SeriesSpec) -> Floats:
        return self.resolver.series(spec, self.kind.series_kind)

    def share_of(self, times: TimesSpec) -> Floats:
        self.resolver.check_clock()
        return by_the_clock(times.applies(), self.timeline, self.resolver.spec.grid.holidays)

    def from_weather(self, key: str, derive: Callable[[Weather], Series]) -> Floats:
        if self.weather is None:
            raise InputError('it has nothing to run on. Add "weather" to its microgrid.')
        return self.resolver.from_weather(self.weather, (self.kind.kind, key), derive)


def _usable(series: Series) -> Series:
    if series.faults:
        raise InputError("\n".join(series.faults))
    return series
