"""The compiled order of merit for one microgrid in one design, as the agents call it.

It keeps what is known ahead: the batteries' plan, and the prices of peaks and of lost load. The microgrid tells it only
how things stand in the step.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Record, Records, shared
from ...environment.compiling import entry_point, inline, kernel, record_type, type_of
from ...environment.components.battery import BatteryTraits
from ...environment.components.generator import fuel_to_burn
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ..dispatch.by_merit import plans_ahead
from ..dispatch.merit import must_run, settle
from ..dispatch.situation import GENERATOR, SITUATION, Commitment, CostCurve, GeneratorState, Response
from ..dispatch.storage_value import StoragePlan, Valuation
from ..trading.order_book import Slot
from .orders import QUOTE, Order, quote

_DISPATCH, _QUOTE_THE_MICROGRID, _QUOTE_THE_ASSETS = range(3)
_SLOTS = tuple(Slot)
_START = Slot.START
_NUMBERS_PER_ORDER = 4
_KNOWN = record_type(scalars="unserved_price peak_price", integers="billing_period")
_NO_COMMITMENT = Commitment()
_NO_PLAN = StoragePlan.of_values(np.zeros(0), BatteryTraits.pooled([]))
_PlanArrays: TypeAlias = tuple[Floats, Floats, NDArray[np.bool_], NDArray[np.int64], Records]


Terms: TypeAlias = tuple[float, float, float, float]
"""The limits on import and export in kWh, and the prices of buying and selling."""

Batteries: TypeAlias = tuple[float, float, float, float]
"""The kWh that they hold above their reserves, that they can hold, and that they can take in and give out."""

_Standing: TypeAlias = tuple[float, float, Terms, Batteries]
_NOTHING_YET: _Standing = 0.0, 0.0, (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)


class _Memory(NamedTuple):
    """What lasts from call to call. `peaks_kwh` has the highest import so far in each billing period.

    `orders` has the slot, the kWh, the limit and the merit of each quote for any kWh, as plain numbers.
    """

    situation: Records
    generators: Records
    quotes: Records
    orders: Floats
    curve: Floats
    known: Records
    peaks_kwh: Floats


class MeritOrder:
    """Call `orders` before the market and `dispatch` after it, each after the `set_` methods. Then `note` the step."""

    def __init__(self, scenario: Scenario, site: Site) -> None:
        known = np.zeros(scenario.timeline.steps, _KNOWN)
        known["unserved_price"] = site.unserved_price
        known["peak_price"] = site.peaks(scenario.timeline).prices()
        known["billing_period"] = site.rate(scenario.timeline).billing_period if site.is_metered else 0
        self._memory = _new_memory(len(site.generators), shared(known))
        self._memory.situation["is_public"] = scenario.spec.market.is_public
        self._memory.situation["may_withhold"] = plans_ahead(site)
        self._pays_for_peaks = site.pays_for_peaks
        self._plan = _arrays_of(_NO_PLAN)
        self.fuel_needs: Floats | None = None
        """`[step, generator]`, with a last row of 0: the litres that it keeps for the steps from that one on."""
        self._standing = _NOTHING_YET
        self._valuation = 0.0, 0.0, 0.0
        self._generated_kwh = 0.0
        self._noted_step = -1
        self._peak_before_kwh = 0.0

    def follow(self, plan: StoragePlan | None, valuation: Valuation) -> None:
        """Without a plan the batteries take no part."""
        plan = plan or _NO_PLAN
        self._plan = _arrays_of(plan)
        self._valuation = valuation.setpoint, float(valuation.serves is not None), float(valuation.fills)
        situation = self._memory.situation
        situation["charge_efficiency"] = plan.battery.charge_efficiency
        situation["discharge_efficiency"] = plan.battery.discharge_efficiency
        situation["wear_per_kwh"] = plan.battery.wear_per_kwh

    def set_standing(self, shortfall_kwh: float, load_kwh: float, terms: Terms, batteries: Batteries) -> None:
        """The shortfall is before the batteries."""
        self._standing = shortfall_kwh, load_kwh, terms, batteries

    def set_response(self, response: Response) -> None:
        """Of a load that may be cut."""
        self._memory.situation[list(Response._fields)] = response

    def set_generators(self, step: int, states: Sequence[GeneratorState], limit_kwh: float) -> None:
        """One for each of the site's generators. The grid can bring `limit_kwh`."""
        for row, state in enumerate(states):
            if self.fuel_needs is not None:
                from_now, later = self.fuel_needs[step : step + 2, row]
                state = state._replace(fuel_left=fuel_to_burn(state.fuel_left, from_now - later, later, limit_kwh))
            self._memory.generators[row] = state + _NO_COMMITMENT

    def orders(self, step: int, by_asset: bool) -> tuple[float, float, tuple[Order, ...]]:
        """The kWh and the limit of its own order, and its assets' orders. Unless it bids `by_asset`, only the kWh."""
        task = _QUOTE_THE_ASSETS if by_asset else _QUOTE_THE_MICROGRID
        count = _machine_code()(
            self._memory, self._plan, self._standing, self._generated_kwh, self._valuation, step, task, 0.0
        )
        (_, own_kwh, own_price, _), *others = self._memory.orders[: int(count)].tolist()
        orders = ()
        for number, kwh, price, merit in others:
            slot = _SLOTS[int(number)]
            orders += (Order(slot, kwh, price, merit, self._terms_of_a_start() if slot is _START else ()),)
        return own_kwh, own_price, orders

    def _terms_of_a_start(self) -> tuple[float, ...]:
        _kwh, _price, _merit, *terms = self._memory.quotes.item(_START)
        return tuple(terms)

    def dispatch(self, step: int, traded_kwh: float) -> float:
        """The batteries' charge less their discharge. The generators' are then in `outputs_kwh`."""
        return _machine_code()(
            self._memory, self._plan, self._standing, self._generated_kwh, self._valuation, step, _DISPATCH, traded_kwh
        )

    def set_reserve(self, kwh: float) -> None:
        """What running units and batteries are to have to spare in this step."""
        self._memory.situation["reserve_kwh"] = kwh

    def reserve_held(self) -> tuple[list[float], float]:
        """The rating of each generator's running units, and the kWh that the reserve still lacks."""
        return self._memory.generators["running_kwh"].tolist(), self._memory.situation["lacking_kwh"].item()

    def outputs_kwh(self) -> list[float]:
        return self._memory.generators["output_kwh"].tolist()

    def withheld_and_fed_in_kwh(self) -> tuple[float, float]:
        """What the plants are to hold back for imports' sake, and what the generators are to export."""
        situation = self._memory.situation
        return situation["withheld_kwh"].item(), situation["fed_in_kwh"].item()

    def note(self, step: int, metered_kwh: float, generated_kwh: float) -> None:
        """What passed the meter in the step, and what the generators made. A cut may correct it."""
        self._generated_kwh = generated_kwh
        if self._pays_for_peaks:
            peaks_kwh = self._memory.peaks_kwh
            period = self._memory.known["billing_period"].item(step)
            if step != self._noted_step:
                self._noted_step = step
                self._peak_before_kwh = peaks_kwh.item(period)
            peaks_kwh[period] = max(self._peak_before_kwh, metered_kwh)


def _arrays_of(plan: StoragePlan) -> _PlanArrays:
    return plan.flow_kwh, plan.cap_kwh, plan.is_firm, plan.rows, plan.tranches


def _new_memory(generators: int, known: Records) -> _Memory:
    return _Memory(
        situation=np.zeros(1, SITUATION),
        generators=np.zeros(generators, GENERATOR),
        quotes=np.zeros(len(Slot), QUOTE),
        orders=np.zeros((len(Slot), _NUMBERS_PER_ORDER)),
        curve=np.array(CostCurve.new(generators)),
        known=known,
        peaks_kwh=np.zeros(known["billing_period"].max() + 1),
    )


@kernel
def _work_out(
    memory: _Memory,
    plan: _PlanArrays,
    standing: _Standing,
    generated_kwh: float,
    valuation: tuple[float, float, float],
    step: int,
    task: int,
    traded_kwh: float,
) -> float:
    """The batteries' flow, or the count of the `orders`.

    It is one kernel for all tasks, so that `dispatch` is compiled once.
    """
    flows_kwh, caps_kwh, is_firm, rows, tranches = plan
    now = memory.situation[0]
    known = memory.known[step]
    quotes = memory.quotes
    curve = CostCurve(memory.curve[0], memory.curve[1], memory.curve[2])
    _enter(now, standing)
    now.unserved_price = known.unserved_price
    now.price_above_cap = now.buy_price + known.peak_price
    now.peak_kwh = memory.peaks_kwh[known.billing_period]
    if len(flows_kwh) and now.usable_kwh:
        storage_value = tranches[rows[step + 1] : rows[step]]
        now.planned_kwh = flows_kwh[step]
        now.is_firm = is_firm[step]
        now.cap_kwh = max(caps_kwh[step], now.peak_kwh)
        setpoint, now.bids_plan, now.fills = valuation
        now.must_run = must_run(generated_kwh, now.stored_kwh, now.usable_kwh, setpoint)
    else:
        storage_value = tranches[:0]
        now.usable_kwh = now.bids_plan = now.fills = now.must_run = 0.0
        now.cap_kwh = math.inf
    if task == _DISPATCH:
        settle(now, memory.generators, storage_value, curve, traded_kwh)
        return now.flow_kwh
    quote(now, memory.generators, storage_value, curve, quotes, task == _QUOTE_THE_ASSETS)
    count = 0
    for slot in range(len(quotes) if task == _QUOTE_THE_ASSETS else 1):
        if slot == Slot.OWN.value or quotes[slot].kwh:
            order = memory.orders[count]
            order[0] = slot
            order[1] = quotes[slot].kwh
            order[2] = quotes[slot].price
            order[3] = quotes[slot].merit
            count += 1
    return count


@inline
def _enter(now: Record, standing: _Standing) -> None:
    now.shortfall_kwh, now.load_kwh, terms, batteries = standing
    now.import_limit_kwh, now.export_limit_kwh, now.buy_price, now.sell_price = terms
    now.stored_kwh, now.usable_kwh, now.max_charge_kwh, now.max_discharge_kwh = batteries


@cache
def _machine_code() -> Any:
    memory = type_of(_new_memory(1, np.zeros(1, _KNOWN)))
    standing = numba.typeof(_NOTHING_YET)
    numbers = numba.float64, numba.typeof((0.0, 0.0, 0.0)), numba.int64, numba.int64, numba.float64
    return entry_point(_work_out, memory, type_of(_arrays_of(_NO_PLAN)), standing, *numbers)
