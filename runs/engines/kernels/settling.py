"""The end of the general kernel's step: the generators run, a microgrid meets the grid, and its meter is read."""

from ....environment.arrays import Floats, Record, Records
from ....environment.compiling import inline, inner
from ....environment.components.generator import generate, running_rating
from ....environment.components.grid import NEGLIGIBLE_KWH, after_cut, at_the_meter, exchange, falls_short, limit_beside
from .records import Assets

Terms = tuple[float, float, float, float, float]


@inline
def load_of(microgrid: Record, demand: float, lane: int) -> float:
    """With its cars and heat pumps, and after any cut."""
    return demand + microgrid.flexible[lane] - microgrid.cut[lane]


@inline
def terms_of(microgrid: Record, now: Record) -> Terms:
    """They are read before a loop over the lanes, which can then become vector instructions."""
    return microgrid.public, now.import_limit, now.export_limit, now.buy_price, now.sell_price


@inline
def exchange_of(microgrid: Record, terms: Terms, order: Record, lane: int) -> tuple[float, float, float, float, float]:
    public, import_limit, export_limit, buy_price, sell_price = terms
    left = order.position[lane] - order.traded[lane]
    passing = public * order.traded[lane]
    limits = limit_beside(import_limit, passing), limit_beside(export_limit, passing)
    withheld = microgrid.withheld[lane]
    left, generated = at_the_meter(left, microgrid.generated[lane], withheld, microgrid.fed_in[lane])
    imported, exported, unserved, curtailed, _ = exchange(left, generated, *limits, buy_price, sell_price)
    cut = microgrid.cut_by_dno[lane]
    return after_cut(imported, exported, unserved, curtailed + withheld, cut, buy_price, sell_price)


@inline
def generate_in_turn(assets: Assets, microgrid: Record, now: Record, order: Record, lanes: int) -> None:
    """The rule of thumb: each generator, from the cheapest, answers the shortfall that is left."""
    for row in range(microgrid.generators):
        generator = assets.generators[microgrid.first_generator + row]
        kept = min(row, 1)
        for lane in range(lanes):
            generator.wanted[lane] = order.traded[lane] - order.position[lane] - kept * microgrid.generated[lane]
        run_generator(microgrid, generator, now.import_limit, now.buy_price, lanes, kept)


@inner
def run_generator(microgrid: Record, generator: Record, limit: float, buy_price: float, lanes: int, kept: int) -> None:
    """Answer the shortfall `wanted`. The first generator has `kept` 0, and overwrites the last step's output."""
    traits = (generator.min_load, generator.idle_fuel, generator.fuel_per_kwh, generator.fuel_price)
    stage = generator.stage
    for lane in range(lanes):
        wanted = generator.wanted[lane]
        rating = running_rating(max(wanted, generator.spinning[lane]), generator.rating[lane], stage)
        output, fuel = generate(wanted, limit, buy_price, rating, generator.fuel_left[lane], *traits)
        microgrid.generated[lane] = kept * microgrid.generated[lane] + output
        generator.fuel_left[lane] -= fuel
        generator.fuel_litres[lane] += fuel
        generator.output_kwh[lane] += output
        generator.running_steps[lane] += 1.0 if output > 0 else 0.0


@inner
def meet_the_grid(microgrid: Record, meters: Records, now: Record, order: Record, lanes: int) -> None:
    terms = terms_of(microgrid, now)
    unserved_price = now.unserved_price
    for lane in range(lanes):
        imported, _, unserved, _, bill = exchange_of(microgrid, terms, order, lane)
        charge = microgrid.charge[lane] + microgrid.refill[lane]
        microgrid.short_steps[lane] += 1.0 if falls_short(imported, unserved, charge) else 0.0
        microgrid.peer_cost[lane] += order.payment[lane]
        microgrid.grid_cost[lane] += bill
        microgrid.unserved_kwh[lane] += unserved
        microgrid.unserved_steps[lane] += 1.0 if unserved > NEGLIGIBLE_KWH else 0.0
        microgrid.unserved_cost[lane] += unserved * unserved_price
    if now.meter >= 0:
        _read_meter(meters[now.meter], microgrid, terms, order, lanes)


@inline
def _read_meter(meter: Record, microgrid: Record, terms: Terms, order: Record, lanes: int) -> None:
    public, _, _, buy_price, sell_price = terms
    for lane in range(lanes):
        imported, exported, _, _, _ = exchange_of(microgrid, terms, order, lane)
        shared = public * order.traded[lane]
        meter.import_kwh[lane] += imported
        meter.export_kwh[lane] += exported
        meter.import_cost[lane] += imported * buy_price
        meter.export_credit[lane] += exported * sell_price
        meter.import_peak[lane] = max(meter.import_peak[lane], imported - min(shared, 0.0))
        meter.export_peak[lane] = max(meter.export_peak[lane], exported + max(shared, 0.0))


@inline
def note_what_is_taken(microgrid: Record, now: Record, order: Record, taken_kwh: Floats) -> None:
    terms = terms_of(microgrid, now)
    for lane in range(len(taken_kwh)):
        imported, exported, _, _, _ = exchange_of(microgrid, terms, order, lane)
        taken_kwh[lane] = imported - exported - order.traded[lane]


@inner
def note_what_is_held(assets: Assets, held: Floats) -> None:
    """The batteries' charge above `min_soc`, and then the generators' fuel, as `[battery or generator, lane]`."""
    batteries = len(assets.batteries) - 1
    for lane in range(held.shape[1]):
        for row in range(batteries):
            held[row, lane] = assets.batteries[row].stored[lane] + assets.batteries[row].kept[lane]
        for row in range(len(assets.generators)):
            held[batteries + row, lane] = assets.generators[row].fuel_left[lane]
