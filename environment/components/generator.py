"""The dispatchable generator: a straight fuel curve, a minimum load and a stock of fuel."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import StrictBool, model_validator

from ..arrays import Floats
from ..compiling import TINY, law
from ..programme import Numbers, Programme
from ..schema.base import Amount, Positive, Share
from ..schema.costs import CostSpec
from ..schema.sizes import PlantSpec
from .asset import Asset, Block, Steps, Sums, asset_kind
from .grid import NEGLIGIBLE_KWH


class GeneratorSpec(PlantSpec):
    """A dispatchable generator. The default fuel curve is that of a small diesel set."""

    fuel_price: Amount = 1.0
    """Per litre."""
    litres_per_kwh: Amount = 0.25
    """Slope of the fuel curve."""
    idle_litres_per_kw_hour: Amount = 0.08
    """Fuel per running hour and kW installed, whatever the output."""
    min_load: Share = 0.3
    """Least output while running, as a share of the size. Output that nobody needs is curtailed."""
    staged: StrictBool = True
    """Only as many units of `unit_kw` run as are needed. With `false` all run as one set."""
    fuel_litres: Amount | None = None
    """Fuel for the whole horizon. Default: no limit."""
    exports: StrictBool = False
    """It may feed the grid, and also runs for that where the selling price pays for its fuel."""
    runs: Literal["always", "in-outages"] = "always"
    """`in-outages` makes it an emergency generator, which runs only while its microgrid is without the grid."""
    life_hours: Positive | None = None
    """Running hours until it is replaced, if that comes before `life_years`."""
    co2_kg_per_litre: Amount = 2.68
    """Emissions of the fuel."""

    @property
    def full_load_litres(self) -> float:
        """For a kWh."""
        return self.litres_per_kwh + self.idle_litres_per_kw_hour

    @property
    def stands_by(self) -> bool:
        return self.runs == "in-outages"

    @model_validator(mode="after")
    def _a_standby_exports_nothing(self) -> Self:
        if self.exports and self.stands_by:
            raise ValueError('"exports" has no effect where it runs only "in-outages". Remove one of the two')
        return self

    @property
    def fuel_stock(self) -> float:
        return float("inf") if self.fuel_litres is None else self.fuel_litres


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
def may_run(stands_by: float, import_limit: float) -> bool:
    """An emergency generator runs only without the grid."""
    return (stands_by == 0) | (import_limit == 0)


@law
def max_output(rating: float, fuel_left: float, min_load: float, idle_fuel: float, fuel_per_kwh: float) -> float:
    """The kWh that it could make in a step: 0 if it is not built, or has too little fuel to start."""
    max_kwh = min(rating, (fuel_left - idle_fuel * rating) / max(fuel_per_kwh, TINY))
    return max_kwh if (max_kwh >= min_load * rating) & (max_kwh > NEGLIGIBLE_KWH) else 0.0


@law
def fuel_burnt(rating: float, output: float, idle_fuel: float, fuel_per_kwh: float) -> float:
    """In a step, by running units of this rating. With the two rates in money, it is the fuel's cost."""
    return idle_fuel * rating + fuel_per_kwh * output


@law
def fuel_to_burn(fuel_left: float, needed_now: float, needed_later: float, import_limit: float) -> float:
    """The litres that it may use in a step, where some are kept for load that the grid will not be able to serve."""
    if import_limit == 0:
        return fuel_left
    return max(fuel_left - needed_later, min(fuel_left, needed_now))


@law
def running_rating(output: float, rating: float, unit: float) -> float:
    """The rating of the fewest units that make this output. With a `unit` of 0, all run as one."""
    units = np.ceil(np.maximum(output, 0.0) / max(unit, TINY) - 1e-9)  # plans give it all steps at once
    return np.minimum(units * unit, rating) if unit > 0 else rating


@law
def generate(
    shortfall: float,
    import_limit: float,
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
    min_kwh = min_load * rating
    max_kwh = max_output(rating, fuel_left, min_load, idle_fuel, fuel_per_kwh)
    beyond_grid = shortfall - import_limit
    wanted = shortfall if fuel_per_kwh * fuel_price < buy_price else beyond_grid
    output = min(max(wanted, min_kwh), max_kwh)
    fuel = fuel_burnt(rating, output, idle_fuel, fuel_per_kwh)
    pays = fuel * fuel_price < min(output, shortfall) * buy_price
    able = (output > NEGLIGIBLE_KWH) & (shortfall > NEGLIGIBLE_KWH)
    runs = able & ((beyond_grid > NEGLIGIBLE_KWH) | pays)
    return (output if runs else 0.0), (fuel if runs else 0.0)


def add_switched_generator(
    programme: Programme, steps: int, traits: GeneratorTraits, rating: float, fuel_litres: float
) -> Numbers:
    """The output of a generator of a given rating that is either off or runs, for a mixed-integer programme."""
    min_load, idle_fuel, fuel_per_kwh, fuel_price = traits
    output = programme.columns(steps, fuel_per_kwh * fuel_price)
    running = programme.columns(steps, idle_fuel * rating * fuel_price, 1.0, whole=True)
    programme.rows(steps, [(output, 1.0), (running, -rating)])
    programme.rows(steps, [(output, -1.0), (running, min_load * rating)])
    programme.rows(1, [(output, fuel_per_kwh), (running, idle_fuel * rating)], fuel_litres)
    return output


@asset_kind("generator")
class Generator(Asset):
    """A generator that burns fuel, and runs where the grid cannot supply or costs more."""

    Spec = GeneratorSpec
    label = "Generator"
    colour = "#CC79A7"
    default_costs = CostSpec(capital=800, om=20, life_years=25)
    generate: ClassVar[Any] = staticmethod(generate)
    """The law. A kind with its own is sized through the agents."""

    @property
    def traits(self) -> GeneratorTraits:
        return GeneratorTraits.of(self.spec)

    def stage_kwh(self, step_hours: float) -> float:
        """What one of its units makes in a step at full load, or 0 if all run as one."""
        return self.sizes[0].module * step_hours * self.spec.staged

    @property
    def full_load_cost(self) -> float:
        """Of the fuel for a kWh."""
        return self.fuel_cost(self.spec.full_load_litres)

    def can_run(self, step_hours: float, burnt_litres: float = 0.0) -> bool:
        """Whether it is built, and has the fuel to start."""
        return max_output(self.size * step_hours, self.spec.fuel_stock - burnt_litres, *self.traits[:3]) > 0

    @property
    def output_column(self) -> str:
        return "generator_kwh"

    @property
    def has_its_own_law(self) -> bool:
        return type(self).generate is not generate

    @property
    def wears(self) -> bool:
        return self.spec.life_hours is not None

    @property
    def relaxed(self) -> str:
        return "generators' minimum load and idling"

    def wear_per_year(self, sizes: Floats, yearly: Sums) -> Floats:
        return yearly["running_hours"] / self.spec.life_hours

    def fuel_cost(self, litres: Any) -> Any:
        return litres * self.spec.fuel_price

    def co2_kg(self, litres: Any) -> Any:
        return litres * self.spec.co2_kg_per_litre

    def add_block(self, programme: Programme, sizes: Sequence[int], steps: Steps) -> Block:
        """It has no minimum load here, and burns at every output what it burns per kWh at full load."""
        if self.has_its_own_law:
            raise NotImplementedError
        hours = steps.hours * np.asarray(steps.is_cut_off) if self.spec.stands_by else steps.hours
        output = programme.columns(steps.count, steps.weight * self.full_load_cost, 0.0, [(sizes[0], hours)])
        burnt = output, self.spec.full_load_litres
        if self.spec.fuel_litres is not None:
            programme.rows(1, [burnt], self.spec.fuel_litres)
        return Block(gives=[(output, 1.0)], fuel_litres=burnt)
