"""The dispatchable generator: a straight fuel curve, a minimum load and a stock of fuel."""

from typing import NamedTuple

from ..compiled import TINY, law
from ..schema import GeneratorSpec
from .grid import NEGLIGIBLE_KWH


class GeneratorTraits(NamedTuple):
    """A generator's constants. `idle_fuel` is in litres per kWh that it could make at full load."""

    min_load: float
    idle_fuel: float
    fuel_per_kwh: float
    fuel_price: float

    @classmethod
    def of(cls, spec: GeneratorSpec) -> "GeneratorTraits":
        return cls(spec.min_load, spec.idle_litres_per_kw_hour, spec.litres_per_kwh, spec.fuel_price)


@law
def generate(
    shortfall: float,
    grid_limit: float,
    buy_price: float,
    rating: float,
    fuel_left: float,
    min_load: float,
    idle_fuel: float,
    fuel_per_kwh: float,
    fuel_price: float,
) -> tuple[float, float]:
    """Output (kWh) and fuel burnt (litres) in a step. `rating` is the step's output at full load.

    The generator runs if the grid cannot supply the shortfall, or if running costs less than the purchase
    that it replaces.
    """
    least = min_load * rating
    most = min(rating, (fuel_left - idle_fuel * rating) / max(fuel_per_kwh, TINY))
    beyond_grid = shortfall - grid_limit
    wanted = shortfall if fuel_per_kwh * fuel_price < buy_price else beyond_grid
    output = min(max(wanted, least), most)
    fuel = idle_fuel * rating + fuel_per_kwh * output
    pays = fuel * fuel_price < min(output, shortfall) * buy_price
    able = (most >= least) & (output > NEGLIGIBLE_KWH) & (shortfall > NEGLIGIBLE_KWH)
    runs = able & ((beyond_grid > NEGLIGIBLE_KWH) | pays)
    return (output if runs else 0.0), (fuel if runs else 0.0)
