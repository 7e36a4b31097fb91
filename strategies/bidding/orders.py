"""The orders of a microgrid's assets: what each could take or give beside what it would do alone, and at what price.

The microgrid is first dispatched without peers. Each asset then offers to move from there, at its marginal cost: a
battery at its storage value, a generator at its fuel, and a load at the incentive that it needs. So a trade at these
limits leaves nobody worse off than alone. `quotes` has a row for each `Slot`, with 0 kWh where there is no order.
"""

import math
from typing import NamedTuple

from ...environment.arrays import Record, Records
from ...environment.compiling import inline, inner, record_type
from ...environment.components.generator import max_output
from ...environment.components.grid import NEGLIGIBLE_KWH
from ..dispatch.demand_response import marginal_cost
from ..dispatch.merit import dispatch, store_of
from ..dispatch.situation import CostCurve
from ..dispatch.storage_value import marginal_value
from ..trading.order_book import PRICE_ROUNDING, TIER, Slot


class Order(NamedTuple):
    """What one of a microgrid's assets offers (`kwh` > 0) or asks for, and at what limit.

    Attributes:
        slot: What it is for, such as `DISCHARGE`.
        kwh: In the step.
        limit_price: Per kWh.
    """

    slot: Slot
    kwh: float
    limit_price: float
    merit: float
    """Its rank under a rule that gives none."""
    terms: tuple[float, ...] = ()
    """Of an order to start a generator."""


OF_BATTERIES = Slot.DISCHARGE, Slot.DISCHARGE_MORE, Slot.CHARGE, Slot.CHARGE_MORE


QUOTE = record_type(scalars="kwh price merit stage min_load idle_cost running_cost")
"""What an asset offers, or with negative `kwh` asks for. From `stage` to `running_cost` are the terms of a start."""

_MIN_GAIN = 10 * PRICE_ROUNDING
"""For no gain a battery stays with its plan, as it does when it settles."""
_NEARLY = 0.999


@inner
def quote(
    now: Record, generators: Records, storage_value: Records, curve: CostCurve, quotes: Records, by_asset: bool
) -> None:
    """Fill in `quotes`. Unless it bids `by_asset`, the microgrid has only a quantity, which is its `OWN`.

    A firm flow is bid as a part of the load. Beside that its batteries offer only to serve load that would be lost.
    """
    for_lost_load = _make_firm_flow_a_load(now, storage_value) if now.is_firm and now.usable_kwh else (0.0, 0.0)
    dispatch(now, generators, storage_value, curve, 0.0)
    flow = now.flow_kwh
    now.own_import_kwh = now.imported_kwh
    if now.bids_plan and not now.generated_kwh:
        flow = min(max(now.planned_kwh, -now.max_discharge_kwh), now.max_charge_kwh)
    if not by_asset:
        position = -now.shortfall_kwh - (min(flow, max(-now.shortfall_kwh, 0.0)) if now.generated_kwh else flow)
        quotes[Slot.OWN.value].kwh = _through_the_meter(now, position)
        now.own_import_kwh = max(-position, 0.0)
        return
    for each in quotes:
        each.kwh = 0.0
    position = now.surplus_kwh + now.fed_in_kwh - now.imported_kwh - now.unserved_kwh + now.flow_kwh - flow
    now.own_import_kwh = max(-position, 0.0)
    _quote_position(now, position, flow, storage_value, quotes)
    if now.usable_kwh:
        if position > -NEGLIGIBLE_KWH or flow <= 0:  # to charge less on imports would be to sell those
            _quote_battery(
                now, flow, -1.0, storage_value, quotes[Slot.DISCHARGE.value], quotes[Slot.DISCHARGE_MORE.value]
            )
        _quote_battery(now, flow, 1.0, storage_value, quotes[Slot.CHARGE.value], quotes[Slot.CHARGE_MORE.value])
    elif position > -NEGLIGIBLE_KWH:
        _offer(quotes[Slot.DISCHARGE.value], *for_lost_load)
    if len(generators):
        _quote_generators(now, generators, storage_value, quotes)
    if now.max_cut_kwh > now.cut_kwh:
        more = (
            now.max_cut_kwh * marginal_cost(now.max_cut_kwh, now.linear_cost, now.quadratic_cost)
            - now.cut_kwh * now.incentive
        )
        _offer(quotes[Slot.CUT_MORE.value], now.max_cut_kwh - now.cut_kwh, more / (now.max_cut_kwh - now.cut_kwh))
    _offer(quotes[Slot.CUT_LESS.value], -now.cut_kwh, now.incentive)
    if now.is_public:
        _keep_to_the_meter(now, position, quotes)


@inline
def _make_firm_flow_a_load(now: Record, storage_value: Records) -> tuple[float, float]:
    """Returns the kWh that the batteries could give beyond it, and their price for those."""
    flow = min(max(now.planned_kwh, -now.max_discharge_kwh), now.max_charge_kwh)
    value, end = marginal_value(flow, -1.0, storage_value, store_of(now, now.max_charge_kwh))
    now.shortfall_kwh += flow
    now.load_kwh += flow
    now.usable_kwh = now.bids_plan = 0.0
    return flow - end, max(value, _NEARLY * now.unserved_price)


@inline
def enter_order(order: Record, offer: Record, ask_markup: float, bid_markup: float, lane: int) -> None:
    """Put a quote into an order book. The microgrid's bidder moves the limits of its surplus or shortfall."""
    markup = (ask_markup if offer.kwh > 0 else bid_markup) if order.slot <= Slot.OVER_LIMIT else 0.0
    order.position[lane] = offer.kwh
    order.merit[lane] = offer.merit
    order.ask[lane] = order.bid[lane] = offer.price + markup
    if order.slot == Slot.START:
        order.stage[lane] = offer.stage
        order.min_load[lane] = offer.min_load
        order.idle_cost[lane] = offer.idle_cost
        order.running_cost[lane] = offer.running_cost


@inline
def _through_the_meter(now: Record, position: float) -> float:
    return min(max(position, -now.import_limit_kwh), now.export_limit_kwh) if now.is_public else position


@inline
def _keep_to_the_meter(now: Record, position: float, quotes: Records) -> None:
    """Over public wires peers relieve no limit and no peak, and a meter runs one way at a time."""
    quotes[Slot.OWN.value].kwh = _through_the_meter(now, position)
    quotes[Slot.OVER_LIMIT.value].kwh = 0.0
    to_sell = max(now.export_limit_kwh - position, 0.0) if position > -NEGLIGIBLE_KWH else 0.0
    to_buy = max(min(now.import_limit_kwh, now.cap_kwh) + position, 0.0) if position < NEGLIGIBLE_KWH else 0.0
    for slot in range(Slot.DISCHARGE.value, len(quotes)):
        kwh = min(max(quotes[slot].kwh, -to_buy), to_sell)
        kwh = 0.0 if slot == Slot.STOP and kwh != quotes[slot].kwh else kwh
        quotes[slot].kwh = kwh
        to_sell = to_sell - max(kwh, 0.0)
        to_buy = to_buy + min(kwh, 0.0)


@inline
def _offer(quote: Record, kwh: float, price: float) -> None:
    if abs(kwh) > NEGLIGIBLE_KWH:
        quote.kwh = kwh
        quote.price = price
        quote.merit = TIER + (price if kwh > 0 else -price)


@inline
def _quote_position(now: Record, position: float, flow: float, storage_value: Records, quotes: Records) -> None:
    """Surplus at what it would otherwise fetch, and shortfall at what it would otherwise cost."""
    own = quotes[Slot.OWN.value]
    over_limit = quotes[Slot.OVER_LIMIT.value]
    own.merit = 0.0
    over_limit.merit = -TIER
    if position >= 0:
        own.price = max(now.sell_price, 0.0)
        over_limit.kwh = max(position - now.export_limit_kwh, 0.0)
        over_limit.price = 0.0
    elif now.unserved_kwh > NEGLIGIBLE_KWH:
        own.price = now.buy_price
        over_limit.price = now.unserved_price
        over_limit.merit = -2 * TIER
        over_limit.kwh = max(position, -now.unserved_kwh)
    else:
        own.price = now.buy_price
        over_limit.price = now.price_above_cap
        over_limit.kwh = min(position + now.cap_kwh, 0.0) if now.cap_kwh < now.import_limit_kwh else 0.0
        if now.import_limit_kwh == 0 and now.usable_kwh:  # it is for the battery's plan
            own.price = max(
                now.buy_price, marginal_value(flow, -1.0, storage_value, store_of(now, now.max_charge_kwh))[0]
            )
    own.kwh = position - over_limit.kwh


@inline
def _quote_battery(now: Record, flow: float, way: float, storage_value: Records, first: Record, second: Record) -> None:
    """The next two tranches of the storage value."""
    for each in (first, second):
        if (now.max_charge_kwh - flow if way > 0 else flow + now.max_discharge_kwh) > NEGLIGIBLE_KWH:
            value, end = marginal_value(flow, way, storage_value, store_of(now, now.max_charge_kwh))
            if value > 0 or way < 0:
                _offer(each, flow - end, value - way * _MIN_GAIN)
            flow = end


@inline
def _quote_generators(now: Record, generators: Records, storage_value: Records, quotes: Records) -> None:
    down = up = dearest = 0.0
    cheapest = math.inf
    start = quotes[Slot.START.value]
    for generator in generators:
        cost = generator.fuel_per_kwh * generator.fuel_price
        idle = generator.rating_kwh - generator.running_kwh
        if generator.output_kwh - generator.min_kwh > NEGLIGIBLE_KWH:
            down = down + generator.output_kwh - generator.min_kwh
            cheapest = min(cheapest, cost)
        if generator.max_kwh - generator.output_kwh > NEGLIGIBLE_KWH:
            up = up + generator.max_kwh - generator.output_kwh
            dearest = max(dearest, cost)
        whole = max_output(
            generator.rating_kwh, generator.fuel_left, generator.min_load, generator.idle_fuel, generator.fuel_per_kwh
        )
        if not start.kwh and whole == generator.rating_kwh:
            start.stage = generator.stage_kwh
            start.min_load = generator.min_load
            start.idle_cost = generator.idle_fuel * generator.fuel_price
            start.running_cost = cost
            _offer(start, idle, start.idle_cost + cost)
    _offer(quotes[Slot.TURN_DOWN.value], -down, cheapest)
    _offer(quotes[Slot.WASTED.value], now.wasted_kwh, 0.0)
    _offer(quotes[Slot.TURN_UP.value], up, dearest)
    charged = min(max(now.flow_kwh, 0.0), now.generated_kwh - now.wasted_kwh)
    used = now.generated_kwh - now.wasted_kwh - charged
    if used > NEGLIGIBLE_KWH:
        value = (
            marginal_value(now.flow_kwh, -1.0, storage_value, store_of(now, now.max_charge_kwh))[0]
            if charged > 0
            else 0.0
        )
        _offer(quotes[Slot.STOP.value], -used, (now.fuel_cost - charged * value) / used)
