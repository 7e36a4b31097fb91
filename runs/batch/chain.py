"""The multi-state model, compiled: a probability distribution of battery charge, carried from step to step.

The lanes are levels of charge, evenly spaced from empty to full. The laws are those of the ordinary hour.
"""

import math

from ...environment.battery import operate
from ...environment.compiled import LANES, TINY, Floats, Record, Records, inline, inner, kernel, record_type
from ...environment.generator import generate
from ...environment.grid import NEGLIGIBLE_KWH, exchange, falls_short

STATE = record_type(scalars="kwh chance pv")
"""An amount in a step, its probability, and how much of it comes from PV."""

STEP = record_type(scalars="load buy_price sell_price unserved_price grid_limit", integers="slot")

LEVEL_SUMS = (
    "shortfall_kwh",
    "shortfall_value",
    "spare_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "grid_cost",
    "curtailed_kwh",
    "unserved_kwh",
    "unserved_cost",
    "unserved_steps",
    "short_steps",
    "generator_kwh",
    "generator_steps",
    "fuel_litres",
)
"""Expected amounts, kept for each level. The first three are of what the battery leaves over."""

CHAIN = record_type(
    lanes=" ".join(LEVEL_SUMS) + " stored chance next",
    scalars="usable charge_efficiency discharge_efficiency retention min_load idle_fuel fuel_per_kwh fuel_price"
    " grid_outage_rate deficit_kwh surplus_kwh pv_used_kwh probability_error",
    integers="levels",
)
"""One microgrid in one design. `chance` is the probability of each level, and `stored` its kWh."""

SCRATCH_SHAPE = (3, 3 * LANES)

_TOP = LANES - 1
_NEVER = 1e-30  # smaller probabilities would decay into subnormal numbers, which are very slow


@kernel
def combine(first: Records, second: Records, multiply: bool, merged: Records) -> None:
    """The sum or product of two independent amounts `[slot, state]`. `second` may have one row for all slots.

    Near outcomes merge into one state at their mean. States lie closer together at small amounts, where load is lost.
    """
    bins = merged.shape[1]
    for slot in range(len(first)):
        these, those, into = first[slot], second[min(slot, len(second) - 1)], merged[slot]
        top = other_top = 0.0
        for a in these:
            top = max(top, a.kwh)
        for b in those:
            other_top = max(other_top, b.kwh)
        scale = bins**2 / max(top * other_top if multiply else top + other_top, 1e-30)
        for a in these:
            if a.chance == 0:
                continue
            for b in those:
                kwh, chance = a.kwh * b.kwh if multiply else a.kwh + b.kwh, a.chance * b.chance
                state = into[min(int(math.sqrt(max(kwh, 0.0) * scale)), bins - 1)]
                state.chance += chance
                state.kwh += chance * kwh
                state.pv += chance * (a.pv * b.kwh if multiply else a.pv + b.pv)
        for state in into:
            state.kwh /= max(state.chance, TINY)
            state.pv /= max(state.chance, TINY)


@kernel
def run_chain(
    chains: Records, steps: Records, supply: Records, batteries: Records, generators: Records, scratch: Floats
) -> None:
    """Add up one chain's expected amounts. `batteries` are states of power, falling; `generators` of rating."""
    chain, moves, below, padded = chains[0], scratch[0], scratch[1], scratch[2]
    per_kwh = _TOP / max(chain.usable, 1e-30)
    traits = chain.charge_efficiency, chain.discharge_efficiency, 1.0
    _cumulate(chain, below)
    for now in steps:
        lowest, highest = 2 * LANES, 0
        for state in supply[now.slot]:
            if state.chance == 0:
                continue
            net, weight = state.kwh - now.load, 0.0
            chain.deficit_kwh += state.chance * max(-net, 0.0)
            chain.surplus_kwh += state.chance * max(net, 0.0)
            chain.pv_used_kwh += state.chance * min(state.kwh, now.load) * state.pv / max(state.kwh, TINY)
            for number in range(len(batteries)):
                weight += state.chance * batteries[number].chance
                if number + 1 < len(batteries) and batteries[number + 1].kwh >= abs(net):
                    continue  # the next state has power enough too, and does the same
                power = batteries[number].kwh
                start = 0.0 if net > 0 else chain.usable
                shift = (operate(net, start, chain.usable, power, *traits)[2] - start) * per_kwh
                # Only levels from which the battery runs full or empty leave something over.
                reach = chain.levels if abs(net) > power else min(int(abs(shift)) // 8 * 8 + 8, chain.levels)
                if net > 0 and below[chain.levels] > below[chain.levels - reach]:
                    _spill(chain, now, net, power, weight, chain.levels - reach)
                elif net < 0 and below[reach] > 0:
                    _fall_short(chain, now, net, power, weight, reach, generators)
                place = int(shift + LANES)
                moves[place] += weight * (place + 1 - (shift + LANES))
                moves[place + 1] += weight * (shift + LANES - place)
                lowest, highest, weight = min(lowest, place), max(highest, place + 1), 0.0
        _move(chain, moves, lowest, highest, below, padded)
        if chain.retention < 1:
            _leak(chain)
        _cumulate(chain, below)
        chain.probability_error = max(chain.probability_error, abs(below[LANES] - 1))


@inline
def _spill(chain: Record, now: Record, net: float, power: float, weight: float, first: int) -> None:
    battery = chain.usable, power, chain.charge_efficiency, chain.discharge_efficiency, 1.0
    terms, up = (now.grid_limit, now.buy_price, now.sell_price), 1 - chain.grid_outage_rate
    for level in range(max(first, 0), chain.levels):
        spare, chance = net - operate(net, chain.stored[level], *battery)[0], weight * chain.chance[level]
        _, exported, _, _, bill = exchange(spare, 0.0, *terms)
        chain.spare_kwh[level] += chance * spare
        chain.grid_export_kwh[level] += chance * up * exported
        chain.grid_cost[level] += chance * up * bill


@inline
def _fall_short(
    chain: Record, now: Record, net: float, power: float, weight: float, end: int, generators: Records
) -> None:
    down = chain.grid_outage_rate if now.grid_limit > 0 else 0.0
    for grid_is_down in range(2 if down > 0 else 1):
        limit, share = (0.0, weight * down) if grid_is_down else (now.grid_limit, weight * (1 - down))
        for generator in generators:
            if generator.kwh > 0:
                _cover(chain, now, net, power, share * generator.chance, end, limit, generator.kwh, True)
            else:
                _cover(chain, now, net, power, share * generator.chance, end, limit, 0.0, False)


@inline
def _cover(
    chain: Record,
    now: Record,
    net: float,
    power: float,
    weight: float,
    end: int,
    limit: float,
    rating: float,
    generating: bool,
) -> None:
    battery = chain.usable, power, chain.charge_efficiency, chain.discharge_efficiency, 1.0
    engine = rating, math.inf, chain.min_load, chain.idle_fuel, chain.fuel_per_kwh, chain.fuel_price
    buy_price, sell_price, unserved_price = now.buy_price, now.sell_price, now.unserved_price
    for level in range(end):
        shortfall, chance = -net - operate(net, chain.stored[level], *battery)[1], weight * chain.chance[level]
        output, fuel = generate(shortfall, limit, buy_price, *engine) if generating else (0.0, 0.0)
        imported, _, unserved, curtailed, bill = exchange(-shortfall, output, limit, buy_price, sell_price)
        chain.shortfall_kwh[level] += chance * shortfall
        chain.shortfall_value[level] += chance * shortfall * buy_price
        chain.grid_import_kwh[level] += chance * imported
        chain.grid_cost[level] += chance * bill
        chain.unserved_kwh[level] += chance * unserved
        chain.unserved_cost[level] += chance * unserved * unserved_price
        chain.unserved_steps[level] += chance if unserved > NEGLIGIBLE_KWH else 0.0
        chain.short_steps[level] += chance if falls_short(imported, unserved, 0.0) else 0.0
        if generating:
            chain.curtailed_kwh[level] += chance * curtailed
            chain.generator_kwh[level] += chance * output
            chain.generator_steps[level] += chance if output > 0 else 0.0
            chain.fuel_litres[level] += chance * fuel


@inner
def _move(chain: Record, moves: Floats, lowest: int, highest: int, below: Floats, padded: Floats) -> None:
    """Shift the distribution by each of the `moves`, and clear them. What would pass an end stays there."""
    empty = full = 0.0
    for level in range(LANES):
        padded[LANES + level], chain.next[level] = chain.chance[level], 0.0
    for place in range(lowest, highest + 1):
        weight, shift, moves[place] = moves[place], place - LANES, 0.0
        if weight > 0:
            source = padded[LANES - shift :]
            for level in range(LANES):
                chain.next[level] += weight * source[level]
            empty += weight * below[max(-shift, 0)]
            full += weight * (below[LANES] - below[LANES - max(shift, 0)])
    chain.next[0] += empty
    chain.next[_TOP] += full
    for level in range(LANES):
        chain.chance[level] = chain.next[level] if chain.next[level] > _NEVER else 0.0


@inner
def _leak(chain: Record) -> None:
    for level in range(1, LANES):
        chance, place = chain.chance[level], level * chain.retention
        chain.chance[level], lower = 0.0, int(place)
        chain.chance[lower] += chance * (lower + 1 - place)
        chain.chance[min(lower + 1, level)] += chance * (place - lower)


@inline
def _cumulate(chain: Record, below: Floats) -> None:
    """`below[n]` becomes the probability of the lowest `n` levels."""
    total = 0.0
    for level in range(LANES):
        total += chain.chance[level]
        below[level + 1] = total
