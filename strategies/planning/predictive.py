"""`predictive`: the planner on forecasts, run anew at midnight and at the gate. It knows nothing that is still to come.

It weighs several futures, each with the stated forecasts and otherwise as on one of the days before. It runs the
backward pass for each, to the end of tomorrow, and the store then acts on the mean of their storage values, against
each step's true curve as that comes. While tomorrow's prices or forecast are not yet published, it takes them to be
today's. The outlooks of the futures are stacked as `[future, step, level]`.
"""

from typing import NamedTuple

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.compiling import inline, kernel
from ...environment.components import FlexibleLoad
from ...environment.components.battery import BatteryTraits
from ...environment.components.flexible import StoreTraits
from ...environment.scenario import Scenario
from ...environment.schema import SeriesSpec
from ..dispatch.storage_value import TRANCHE, StoragePlan
from ..forecasting.days import NO_STEP, Day, days_of, steps_before
from .backward_pass import Work
from .battery import as_store
from .expectation import Expectation
from .flexible import room_above, round_trip_of, step_back, step_forward, without_end
from .monthly_aim import MonthlyAim
from .non_convex import convex_around
from .outlook import Outlook, Outlooks, set_curve_ends
from .peak_guard import Guard, cap_and_reserve

_LEVELS = 32
"""Of charge, at which the values are averaged."""


class _Futures(NamedTuple):
    """Their outlooks as one, with `steps` rows for each, and their duties `[future, step]`, or one for all."""

    outlook: Outlook
    duties: Records
    steps: int


class _Window(NamedTuple):
    """One run of the planner: from the step `first`, for the values up to `until`, looking as far as `end`."""

    first: int
    until: int
    tomorrow: int
    end: int
    days_back: int
    """The steps of a day if tomorrow is taken to be like today, and else 0."""
    futures: int
    value_left: float
    """Of a kWh that is still stored at the end."""


def plan_on_forecasts(expectation: Expectation, outlooks: Outlooks, load: FlexibleLoad | None) -> StoragePlan:
    """Live through the horizon with this load, or with `None` the batteries."""
    controller = _Controller(expectation, outlooks, load)
    prospects = expectation.prospects
    for number, day in enumerate(days_of(prospects.timeline, prospects.scenario.spec.market.gate_minutes)):
        controller.live_through(day, min(max(number, 1), prospects.conduct.past_days))
    return controller.plan()


def waits_for_the_gate(scenario: Scenario) -> bool:
    """Whether anything is published day by day: prices from a file, or a forecaster's answers."""
    spec = scenario.spec
    prices = [
        getattr(table, key) for table in (spec.grid, *spec.microgrids.values()) for key in ("buy_price", "sell_price")
    ]
    prices += [spec.market.price, spec.market.network_charge, spec.market.tax, spec.market.premium]
    asks = any(table.forecast and table.forecast.name for table in spec.microgrids.values())
    return asks or any(isinstance(price, SeriesSpec) for price in prices)


class _Controller:
    def __init__(self, expectation: Expectation, outlooks: Outlooks, load: FlexibleLoad | None) -> None:
        timeline = expectation.prospects.timeline
        self.expectation = expectation
        self.battery = battery = expectation.battery
        self.duty, self.store = as_store(battery, timeline.steps) if load is None else (load.duty, load.store)
        self.wear_per_kwh = battery.wear_per_kwh * (load is None)
        round_trip = battery.charge_efficiency * battery.discharge_efficiency if load is None else round_trip_of(load)
        told = [outlooks.actual, *outlooks.forecast]
        if load is None and expectation.prospects.site.billing.net_metering:
            told = [*map(_for_its_own_load, told)]
        self.actual, *forecast = (_convex(each, load, round_trip) for each in told)
        stacked = Outlook.joined(forecast)
        self.futures = _Futures(stacked, self._duties(load, len(forecast)), timeline.steps)
        self.aim = MonthlyAim(expectation, load)
        self.days_back = timeline.steps_a_day * waits_for_the_gate(expectation.prospects.scenario)
        self.stored_kwh = self.store.usual
        self.tranches = np.zeros((timeline.steps, _LEVELS), TRANCHE)
        self.tranches["up_to"] = np.arange(1, _LEVELS + 1) / _LEVELS
        self.flow_kwh = np.zeros(timeline.steps)
        self.cap_kwh = np.full(timeline.steps, np.inf)
        self.work = Work.new(0, max(stacked.prices.shape[1], self.actual.prices.shape[1]), 0)

    def plan(self) -> StoragePlan:
        """Neighbouring levels of one value become one tranche."""
        tranches = self.tranches[::-1]
        is_last = np.ones(tranches.shape, bool)
        is_last[:, :-1] = tranches["value"][:, 1:] != tranches["value"][:, :-1]
        rows = np.append(0, is_last.sum(axis=1).cumsum())[::-1].copy()
        return StoragePlan(self.flow_kwh, self.cap_kwh, self.actual.is_firm, rows, tranches[is_last], self.battery)

    def live_through(self, day: Day, futures: int) -> None:
        guard = self.aim.guard_for(day, futures)
        for first, until, days_back in ((day.first, day.gate, self.days_back), (day.gate, day.end, 0)):
            if first == until:
                continue
            window = _Window(first, until, day.end, day.next_end, days_back, futures, self._value_left(day))
            _average_values(self.futures, window, self.store, self.wear_per_kwh, guard.caps, self.work, self.tranches)
            self.stored_kwh = _run(
                self.actual,
                window,
                self.duty,
                self.store,
                self.wear_per_kwh,
                self.battery,
                guard,
                self.tranches,
                self.stored_kwh,
                self.work.curve_ends,
                self.flow_kwh,
                self.cap_kwh,
            )

    def _value_left(self, day: Day) -> float:
        """Between what it takes to store surplus and what a kWh saves in the day's cheapest step. At the end, none."""
        if day.next_end == self.futures.steps:
            return 0.0
        today = slice(day.first, day.end)
        terms = self.expectation.terms[today]
        gain = float(self.duty["gain"][day.first])
        bought = min(self.store.discharge_efficiency, 1 / gain) * float(terms["buy_price"].min()) - self.wear_per_kwh
        return max((bought + min(float(terms["sell_price"].min()) / gain, bought)) / 2, 0.0)

    def _duties(self, load: FlexibleLoad | None, count: int) -> Records:
        """What the weather asks of a heat pump is as on the days before, unless the load has a stated forecast."""
        prospects = self.expectation.prospects
        if load is None or not load.follows_weather or prospects.forecast.load_error_kw is not None:
            return self.duty[None].copy()
        steps = np.array([steps_before(prospects.timeline, back, by_kind=False) for back in range(count)])
        duties = self.duty[np.where(steps == NO_STEP, 0, steps)]
        duties["least"] = self.duty["least"]
        return duties


def _for_its_own_load(outlook: Outlook) -> Outlook:
    """It cannot know whether a net-metered credit will ever be used, so what its battery would export counts for
    nothing.
    """
    own = outlook.with_first_level(np.minimum(outlook.prices[:, 0], 0.0), np.minimum(outlook.preferred_kwh, 0.0))
    return own._replace(is_firm=np.ones_like(outlook.is_firm))


def _convex(outlook: Outlook, load: FlexibleLoad | None, round_trip: float) -> Outlook:
    """A battery keeps near its microgrid's own surplus, and a load near filling at once."""
    if load is not None:
        outlook = without_end(outlook)._replace(preferred_kwh=load.duty["at_once"].copy())
    if outlook.is_convex:
        return outlook
    return convex_around(outlook, outlook.preferred_kwh, round_trip, np.full(len(outlook.prices), np.inf))


@kernel
def _average_values(
    futures: _Futures,
    window: _Window,
    store: StoreTraits,
    wear_per_kwh: float,
    caps: Floats,
    work: Work,
    means: Records,
) -> None:
    """Add each future's storage values to the `means` of the window's steps."""
    outlook = futures.outlook
    for future in range(window.futures):
        work.values[0] = window.value_left
        work.up_to_kwh[0] = store.capacity - futures.duties[0, window.end - 1].least
        count = 1
        for step in range(window.end - 1, window.first - 1, -1):
            is_tomorrow = step >= window.tomorrow
            duties = futures.duties[min(future + is_tomorrow, len(futures.duties) - 1)]
            if step < window.until:
                _add_values(work, count, room_above(duties[step], store), 1 / window.futures, means[step])
            row = (future + is_tomorrow) * futures.steps + step
            if is_tomorrow and window.days_back:
                row = future * futures.steps + min(max(step - window.days_back, 0), window.tomorrow - 1)
            set_curve_ends(outlook, row, float(caps[outlook.window[step]]), work.curve_ends)
            needed_before = duties[step - 1].least if step else 0.0
            count = step_back(outlook.prices[row], duties[step], needed_before, store, wear_per_kwh, work, count)


@inline
def _add_values(work: Work, count: int, room_kwh: float, weight: float, means: Records) -> None:
    """Each level gets the value at its middle."""
    row = 0
    for level in range(_LEVELS):
        while row < count - 1 and work.up_to_kwh[row] <= room_kwh * (level + 0.5) / _LEVELS:
            row += 1
        means[level].value += weight * work.values[row]


@kernel
def _run(
    outlook: Outlook,
    window: _Window,
    duty: Records,
    store: StoreTraits,
    wear_per_kwh: float,
    battery: BatteryTraits,
    guard: Guard,
    tranches: Records,
    stored: float,
    curve_ends: Floats,
    flows: Floats,
    caps: Floats,
) -> float:
    """Live through the window's steps, none of which looks ahead. Returns what is then stored."""
    for step in range(window.first, window.until):
        charge = outlook.window[step]
        caps[step] = guard.caps[charge]
        if len(guard.load):
            caps[step], reserve = cap_and_reserve(guard, step, stored * store.retention, battery)
            _keep_in_reserve(tranches[step], reserve / battery.usable, guard.reserve_value[step], charge >= 0)
        set_curve_ends(outlook, step, caps[step], curve_ends)
        flows[step], stored = step_forward(
            outlook.preferred_kwh[step],
            outlook.prices[step],
            curve_ends,
            tranches[step],
            stored,
            duty[step],
            store,
            wear_per_kwh,
        )
        imported = 0.0
        for imports_from in outlook.imports_from_kwh[step]:
            imported = max(imported, min(flows[step] - imports_from, guard.limit_kwh[step]))
        guard.reached[charge] = max(guard.reached[charge], imported)
        guard.caps[charge] = max(guard.caps[charge], imported)
    return stored


@inline
def _keep_in_reserve(tranches: Records, share: float, reserve_value: float, is_charged: bool) -> None:
    """Under a demand charge no kWh is worth more than the reserve, or the battery would raise the peak for it."""
    for level in range(_LEVELS):
        value = min(tranches[level].value, reserve_value) if is_charged else tranches[level].value
        tranches[level].value = max(value, reserve_value) if level < share * _LEVELS else value
