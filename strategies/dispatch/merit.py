"""One microgrid's step in order of merit: the cheapest use of its batteries, generators and the grid.

It is unit commitment for one step. A *commitment* says which units run. For each, the sources are lined up by price in
a cost curve, the batteries go to where that curve crosses their storage value, and the sources cover the rest. The
commitment that leaves least unserved, and lacks least of any operating reserve, wins. Among those it is the one that
costs least after the value of what is stored.

Both engines fill a `SITUATION` and its `GENERATOR`s. They call `dispatch` before the market, to learn what the
microgrid would do alone, and `settle` after it, with the trades.
"""

import math

from ...environment.arrays import Record, Records
from ...environment.compiling import inline, inner, law
from ...environment.components.generator import fuel_burnt, max_output
from ...environment.components.grid import NEGLIGIBLE_KWH, limit_beside
from .situation import CostCurve
from .storage_value import Store, best_flow, value_in_store

_CURTAILED, _EXPORTED, _WASTED, _FIRST_SOURCE = range(4)
"""The rows of a cost curve."""
_GRID = -1
_MAX_TO_COMBINE = 4
_IDLING_KWH = 10 * NEGLIGIBLE_KWH


@law
def must_run(generated_kwh: float, stored_kwh: float, usable_kwh: float, setpoint: float) -> bool:
    """Under `cycle-charging`, a generator that ran in the last step goes on until the battery is at its setpoint."""
    return generated_kwh > 0 and stored_kwh < setpoint * usable_kwh * (1 - 1e-9)


@inline
def store_of(now: Record, max_charge_kwh: float) -> Store:
    sell_price = max(now.sell_price, 0.0)
    return Store(
        now.stored_kwh,
        now.usable_kwh,
        now.charge_efficiency,
        now.discharge_efficiency,
        max_charge_kwh,
        now.max_discharge_kwh,
        now.wear_per_kwh,
        min(now.buy_price, sell_price) if now.is_firm else math.inf,
        max(now.buy_price, sell_price) if now.is_firm else -math.inf,
    )


@inline
def settle(now: Record, generators: Records, storage_value: Records, curve: CostCurve, traded_kwh: float) -> None:
    """`dispatch`, and then let the grid take the place of the plants, where it pays more for that than for exports."""
    dispatch(now, generators, storage_value, curve, traded_kwh)
    now.withheld_kwh = 0.0
    if now.buy_price >= 0 or not now.may_withhold or now.generated_kwh or traded_kwh > NEGLIGIBLE_KWH:
        return
    imported_kwh = min(now.load_kwh + now.flow_kwh + traded_kwh, now.import_limit_kwh)
    if now.price_above_cap > now.buy_price:  # it raises no peak for this
        imported_kwh = min(imported_kwh, now.cap_kwh if now.usable_kwh else now.peak_kwh + now.is_public * traded_kwh)
    more_kwh = imported_kwh - now.imported_kwh
    if -now.buy_price * more_kwh > max(now.sell_price, 0.0) * min(now.surplus_kwh, now.export_limit_kwh):
        now.withheld_kwh = now.surplus_kwh + more_kwh
        now.imported_kwh = imported_kwh
        now.surplus_kwh = 0.0


@inner
def dispatch(now: Record, generators: Records, storage_value: Records, curve: CostCurve, traded_kwh: float) -> None:
    """Set what is found, and the generators' output. `traded_kwh` is sold to peers, or if negative bought.

    No load goes without that a generator could serve, whatever that costs.
    """
    if now.is_public:
        now.import_limit_kwh = limit_beside(now.import_limit_kwh, traded_kwh)
        now.export_limit_kwh = limit_beside(now.export_limit_kwh, traded_kwh)
        now.cap_kwh = limit_beside(now.cap_kwh, min(traded_kwh, 0.0))
    need = now.shortfall_kwh + traded_kwh
    max_import = now.import_limit_kwh
    if traded_kwh > NEGLIGIBLE_KWH:  # the grid serves a microgrid, and never its peers
        max_import = min(max_import, now.own_import_kwh)
    if len(generators) == 0 and not now.usable_kwh:
        _take_from_the_grid(now, need, max_import)
        return
    for generator in generators:
        generator.running_kwh = generator.best_running_kwh = generator.min_kwh = generator.max_kwh = 0.0
    cost_with_none = _cost_of_commitment(now, generators, storage_value, curve, need, max_import)
    if len(generators) == 0:
        return
    _find_best_commitment(now, generators, storage_value, curve, need, max_import, cost_with_none)
    for generator in generators:
        _run(generator, generator.best_running_kwh)
    _cost_of_commitment(now, generators, storage_value, curve, need, max_import)
    if now.fills and now.generated_kwh > 0:
        _fill_the_batteries(now, generators, curve, need)
    if now.reserve_kwh:
        for generator in generators:  # a unit with no minimum load idles, and burns fuel for that
            generator.output_kwh = max(generator.output_kwh, min(generator.max_kwh, _IDLING_KWH))


@inline
def _take_from_the_grid(now: Record, need: float, max_import: float) -> None:
    """With no generator and no battery there is nothing to put in order."""
    now.surplus_kwh = max(-need, 0.0)
    now.imported_kwh = min(max(need, 0.0), max_import)
    now.unserved_kwh = max(need - max_import, 0.0)
    now.lacking_kwh = max(now.reserve_kwh - max(max_import - need, 0.0), 0.0)
    now.flow_kwh = now.wasted_kwh = now.generated_kwh = now.fuel_cost = now.fed_in_kwh = 0.0


@inline
def _find_best_commitment(
    now: Record,
    generators: Records,
    storage_value: Records,
    curve: CostCurve,
    need: float,
    max_import: float,
    best_cost: float,
) -> None:
    """Try each set of generators, with the last of the set running one unit more each time.

    A set is a whole number with a bit for each generator. Of many generators, only the cheapest so many are tried.
    """
    least_short = math.inf if now.must_run else now.unserved_kwh + now.lacking_kwh
    able = 0
    count = 0
    for number in range(len(generators)):
        if _run(generators[number], _rating_of(generators[number], 1)):
            able |= 1 << number
            count += 1
    committed = 0
    while committed != able:
        next_subset = (committed - able) & able
        committed = next_subset if count <= _MAX_TO_COMBINE else committed | next_subset
        last = _run_in_whole(generators, committed)
        units = 0
        cost_before = math.inf
        while last >= 0:
            units += 1
            if not _run(generators[last], _rating_of(generators[last], units)):
                break
            cost = _cost_of_commitment(now, generators, storage_value, curve, need, max_import)
            short_kwh = now.unserved_kwh + now.lacking_kwh
            serves_more = short_kwh < least_short - NEGLIGIBLE_KWH
            serves_less = short_kwh > least_short + NEGLIGIBLE_KWH
            if serves_more or (not serves_less and cost < best_cost - 1e-9 * now.fuel_cost):
                best_cost = cost
                least_short = short_kwh
                for generator in generators:
                    generator.best_running_kwh = generator.running_kwh
            all_units_run = generators[last].running_kwh >= generators[last].rating_kwh
            if all_units_run or (cost >= cost_before and short_kwh <= NEGLIGIBLE_KWH):
                break
            cost_before = cost


@inline
def _rating_of(generator: Record, units: int) -> float:
    return min(units * generator.stage_kwh, generator.rating_kwh) if generator.stage_kwh else generator.rating_kwh


@inline
def _run(generator: Record, rating_kwh: float) -> bool:
    """Let units of this rating run. Says whether they can."""
    generator.running_kwh = rating_kwh
    generator.min_kwh = generator.min_load * rating_kwh
    generator.max_kwh = max_output(
        rating_kwh, generator.fuel_left, generator.min_load, generator.idle_fuel, generator.fuel_per_kwh
    )
    return generator.max_kwh > 0


@inline
def _run_in_whole(generators: Records, committed: int) -> int:
    """Run all units of this set of generators. Returns the last of them, or -1 if one before it cannot run."""
    last = -1
    able = True
    for number in range(len(generators)):
        if committed >> number & 1:
            able &= last < 0 or generators[last].max_kwh > 0
            last = number
        _run(generators[number], generators[number].rating_kwh if committed >> number & 1 else 0.0)
    return last if able else -1


@inline
def _fill_the_batteries(now: Record, generators: Records, curve: CostCurve, need: float) -> None:
    """Under `cycle-charging`, the units that run make all that the batteries can take."""
    max_output_kwh = 0.0
    for generator in generators:
        max_output_kwh += generator.max_kwh
    flow = min(now.max_charge_kwh, max_output_kwh - need)
    if flow > now.flow_kwh:
        _allocate(now, generators, curve, _lay_out_curve(now, generators, curve, need, 0.0), need, flow)


@inner
def _cost_of_commitment(
    now: Record, generators: Records, storage_value: Records, curve: CostCurve, need: float, max_import: float
) -> float:
    """With the units that run: the step's least cost, less the value of what is then stored."""
    count = _lay_out_curve(now, generators, curve, need, max_import)
    spare_kwh = curve.ends[count - 2] + (now.max_discharge_kwh if now.usable_kwh else 0.0)
    now.lacking_kwh = max(now.reserve_kwh - max(spare_kwh, 0.0), 0.0)
    if not now.usable_kwh:
        return _allocate(now, generators, curve, count, need, 0.0)
    supplied = curve.ends[count - 2]
    # No load goes without for a charge.
    max_charge = max(supplied, min(supplied + now.load_kwh, 0.0), -now.max_discharge_kwh)
    store = store_of(now, min(now.max_charge_kwh, max_charge))
    flow = best_flow(now.planned_kwh, curve.prices, curve.ends, count, storage_value, store)
    cost = _allocate(now, generators, curve, count, need, flow)
    return cost - value_in_store(flow, storage_value, store) if len(generators) else cost


@inline
def _lay_out_curve(now: Record, generators: Records, curve: CostCurve, need: float, max_import: float) -> int:
    """Curtailed, exported, wasted, then each source by price, and last lost load. Returns the count of segments."""
    prices = curve.prices
    ends = curve.ends
    within_cap = min(now.cap_kwh, max_import)
    count = _add_source(curve, _FIRST_SOURCE, now.buy_price, within_cap, _GRID)
    if within_cap < max_import:
        count = _add_source(curve, count, now.price_above_cap, max_import - within_cap, _GRID)
    forced_kwh = 0.0
    waste_price = 0.0
    for number in range(len(generators)):
        generator = generators[number]
        forced_kwh += generator.min_kwh
        if generator.exports and generator.min_kwh and now.export_limit_kwh:
            waste_price = max(now.sell_price, 0.0)
        price = generator.fuel_per_kwh * generator.fuel_price
        count = _add_source(curve, count, price, generator.max_kwh - generator.min_kwh, number)
    prices[_CURTAILED] = 0.0
    ends[_CURTAILED] = -need - (now.export_limit_kwh if now.sell_price >= 0 else 0.0)
    prices[_EXPORTED] = max(now.sell_price, 0.0)
    ends[_EXPORTED] = -need
    prices[_WASTED] = waste_price
    ends[_WASTED] = forced_kwh - need
    for row in range(_FIRST_SOURCE, count):
        ends[row] += ends[row - 1]
    prices[count] = max(now.unserved_price, prices[count - 1]) * (1 + 1e-6)
    ends[count] = math.inf
    return count + 1


@inline
def _add_source(curve: CostCurve, count: int, price: float, kwh: float, source: int) -> int:
    """Insert it by its price. Until all are there, `ends` holds each segment's own kWh."""
    if kwh <= 0:
        return count
    row = count
    while row > _FIRST_SOURCE and curve.prices[row - 1] > price:
        curve.prices[row] = curve.prices[row - 1]
        curve.ends[row] = curve.ends[row - 1]
        curve.sources[row] = curve.sources[row - 1]
        row -= 1
    curve.prices[row] = price
    curve.ends[row] = kwh
    curve.sources[row] = source
    return count + 1


@inline
def _allocate(now: Record, generators: Records, curve: CostCurve, count: int, need: float, flow: float) -> float:
    """Fill in what is found at this flow, and return its cost."""
    ends = curve.ends
    now.flow_kwh = flow
    now.surplus_kwh = max(-need - flow, 0.0)
    now.wasted_kwh = max(ends[_WASTED] - max(flow, -need), 0.0)
    now.unserved_kwh = max(flow - ends[count - 2], 0.0)
    now.imported_kwh = import_cost = 0.0
    for generator in generators:
        generator.output_kwh = generator.min_kwh
    for row in range(_FIRST_SOURCE, count - 1):
        if flow > ends[row - 1]:
            kwh = min(flow, ends[row]) - ends[row - 1]
            if curve.sources[row] == _GRID:
                now.imported_kwh += kwh
                import_cost += kwh * curve.prices[row]
            else:
                generators[int(curve.sources[row])].output_kwh += kwh
    exported_kwh = min(now.surplus_kwh, now.export_limit_kwh)
    now.generated_kwh = now.fuel_cost = now.fed_in_kwh = 0.0
    for generator in generators:
        if generator.exports and now.sell_price > 0 and not (now.imported_kwh or now.unserved_kwh):
            _feed_in(now, generator, now.export_limit_kwh - exported_kwh - now.fed_in_kwh)
        litres = fuel_burnt(generator.running_kwh, generator.output_kwh, generator.idle_fuel, generator.fuel_per_kwh)
        now.generated_kwh += generator.output_kwh
        now.fuel_cost += litres * generator.fuel_price
    return import_cost + now.fuel_cost - (exported_kwh + now.fed_in_kwh) * curve.prices[_EXPORTED]


@inline
def _feed_in(now: Record, generator: Record, room_kwh: float) -> None:
    """Export what its minimum load would waste, and all that it can make if the price pays for the further fuel."""
    saved_kwh = min(now.wasted_kwh, generator.min_kwh, room_kwh)
    pays = generator.fuel_per_kwh * generator.fuel_price < now.sell_price
    more_kwh = min(generator.max_kwh - generator.output_kwh, room_kwh - saved_kwh) if pays else 0.0
    generator.output_kwh += more_kwh
    now.wasted_kwh -= saved_kwh
    now.fed_in_kwh += saved_kwh + more_kwh
