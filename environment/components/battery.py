"""The battery: efficiencies, charge window, power limit, self-discharge and wear.

All amounts are kWh in one step. `stored` is the energy above `min_soc`, so it runs from 0 to `usable`. A battery
with a `reserve_soc` has the energy below that apart, as `kept`, while the grid is up.
"""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeVar, cast

import numpy as np
from pydantic import Field, StrictBool, model_validator

from ..arrays import Floats
from ..compiling import TINY, law
from ..programme import Numbers, Programme
from ..schema.base import Amount, Efficiency, Number, Positive, Share
from ..schema.costs import CostSpec
from ..schema.sizes import AssetSpec, Size
from .asset import Asset, Block, Steps, Sums, asset_kind

Depth = TypeVar("Depth", float, Floats)

_NARROWEST_WINDOW = 1e-6

LEAD_ACID = {
    "unit_kwh": 12 * 97 / 1000,
    "charge_efficiency": 0.91**0.5,
    "discharge_efficiency": 0.91**0.5,
    "min_soc": 0.3,
    "max_soc": 0.9,
    "c_rate": 0.2,
}
"""Modules of 12 V and 97 Ah (Patnaik et al. 2022, Table 1). The paper has no power limit: `c_rate` is our own."""


class BatterySpec(AssetSpec):
    """A battery. The size is its nameplate capacity."""

    UNIT = "kwh"

    model: Literal["generic", "lead-acid"] = "generic"
    """`lead-acid` has other defaults: units of 1.164 kWh, 91 % round trip, 30 to 90 % charge, `c_rate` 0.2."""
    kwh: Amount | None = None
    """Capacity that `run` simulates. Default: `min_kwh` or `existing_kwh`, or 0."""
    min_kwh: Amount | None = None
    """Smallest size that a search may choose."""
    max_kwh: Amount | None = None
    """Largest size that a search may choose. Without it the size is fixed."""
    unit_kwh: Positive | None = None
    """The battery is built in whole units of this size."""
    existing_kwh: Amount | None = None
    """The part of the capacity that stands already."""
    c_rate: Positive = 0.5
    """AC power limit, in kW per kWh of capacity, unless the inverter has a size of its own."""
    kw: Amount | None = None
    """Power of the inverter that `run` simulates, in place of `c_rate`. Default: `min_kw` or `existing_kw`, or 0."""
    min_kw: Amount | None = None
    """Smallest inverter that a search may choose."""
    max_kw: Amount | None = None
    """Largest inverter that a search may choose, in place of `c_rate`."""
    unit_kw: Positive | None = None
    """The inverter is built in whole units of this size."""
    existing_kw: Amount | None = None
    """The part of the inverter that stands already."""
    charge_efficiency: Efficiency = 0.95
    """Share of the energy taken in that is stored."""
    discharge_efficiency: Efficiency = 0.92
    """Share of the energy drawn from store that comes out."""
    min_soc: Share = 0.1
    """Lowest state of charge."""
    max_soc: Share = 0.9
    """Highest state of charge."""
    reserve_soc: Share | None = None
    """State of charge that it keeps while the grid is up. After an outage it charges back to this at once."""
    initial_soc: Share | None = None
    """State of charge at the start. Default: `reserve_soc` or `min_soc`, so that the battery brings no free energy."""
    self_discharge_per_hour: Annotated[Number, Field(ge=0, lt=1)] = 0
    """Share of the energy above `min_soc` that leaks away in an hour."""
    cycle_ageing: StrictBool = False
    """It is replaced when its cycles are used up, if that comes before `life_years`. The curve is lithium-ion's."""
    wear_per_kwh: Amount = 0
    """What each kWh that it gives out costs in wear. Plans weigh it, and it adds up to the metric `wear_cost`."""

    @property
    def sizes(self) -> tuple[Size, ...]:
        """The capacity, and the inverter if that has a size of its own."""
        apart = any(size is not None for size in (self.kw, self.min_kw, self.max_kw, self.existing_kw))
        return (*super().sizes, *([self._size_in("kw")] if apart else []))

    @property
    def floor_soc(self) -> float:
        """Its lowest state of charge while the grid is up. Plans need a window above it, however narrow."""
        return max(min(self.reserve_soc or 0.0, self.max_soc - _NARROWEST_WINDOW), self.min_soc)

    @property
    def reserve_share(self) -> float:
        """The part of its capacity that is only for outages."""
        return self.floor_soc - self.min_soc

    @property
    def initial_reserve_share(self) -> float:
        """What that part holds at the start."""
        return self.reserve_share if self.initial_soc is None else min(self.initial_soc, self.floor_soc) - self.min_soc

    def model_post_init(self, context: Any) -> None:
        """A model's defaults do not count as given, so they follow a later change of the model."""
        if self.model == "lead-acid":
            vars(self).update({key: value for key, value in LEAD_ACID.items() if key not in self.model_fields_set})

    @model_validator(mode="after")
    def _power_is_given_once(self) -> Self:
        if len(self.sizes) > 1 and "c_rate" in self.model_fields_set:
            raise ValueError('"c_rate" has no effect where the inverter has a size in kW. Remove one of the two')
        if len(self.sizes) > 1 and all(size is None for size in (self.kwh, self.max_kwh, self.existing_kwh)):
            raise ValueError('"kw" is its inverter, and it has no capacity. Did you mean "kwh"?')
        if self.unit_kw and len(self.sizes) == 1:
            raise ValueError('"unit_kw" has no effect without "kw" or "max_kw". Add one, or remove it')
        return self

    @model_validator(mode="after")
    def _ageing_fits_the_model(self) -> Self:
        if self.cycle_ageing and self.model == "lead-acid":
            raise ValueError('"cycle_ageing" is for lithium-ion, not "lead-acid". Remove it, and set "life_years"')
        return self

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc = {self.min_soc:g} must be below max_soc = {self.max_soc:g}")
        for key in ("initial_soc", "reserve_soc"):
            if (soc := getattr(self, key)) is not None and not self.min_soc <= soc <= self.max_soc:
                raise ValueError(f"{key} must lie from min_soc = {self.min_soc:g} to max_soc = {self.max_soc:g}")
        return self


class BatteryTraits(NamedTuple):
    """A battery's constants for one step length.

    Until they are `scaled`, `usable` and `initial` are per kWh of capacity, and `power` is per unit of the last size:
    the inverter's kW, or else the capacity again.
    """

    usable: float
    power: float
    initial: float
    charge_efficiency: float
    discharge_efficiency: float
    retention: float
    wear_per_kwh: float = 0.0

    @classmethod
    def of(cls, spec: BatterySpec, step_hours: float) -> "BatteryTraits":
        return cls(
            usable=spec.max_soc - spec.floor_soc,
            power=(spec.c_rate if len(spec.sizes) == 1 else 1.0) * step_hours,
            initial=0.0 if spec.initial_soc is None else max(spec.initial_soc - spec.floor_soc, 0.0),
            charge_efficiency=spec.charge_efficiency,
            discharge_efficiency=spec.discharge_efficiency,
            retention=(1 - spec.self_discharge_per_hour) ** step_hours,
            wear_per_kwh=float(spec.wear_per_kwh),
        )

    def scaled(self, sizes: Any) -> "BatteryTraits":
        """Those of a battery of these sizes, which may be arrays."""
        kwh = sizes[0]
        return self._replace(usable=self.usable * kwh, power=self.power * sizes[-1], initial=self.initial * kwh)

    @classmethod
    def pooled(cls, batteries: Sequence["BatteryTraits"]) -> "BatteryTraits":
        """Scaled batteries as one. That is exact if they differ only in size."""
        built = [battery for battery in batteries if battery.usable and battery.power] or batteries[:1]
        if len(built) < 2:
            return built[0] if built else cls(0.0, 0.0, 0.0, 1.0, 1.0, 1.0)
        table = np.array(built)
        return cls(*table[:, :3].sum(axis=0), *np.average(table[:, 3:], axis=0, weights=table[:, 0]))


@law
def headroom(
    stored: float, usable: float, power: float, charge_efficiency: float, discharge_efficiency: float
) -> tuple[float, float]:
    """The most that the battery can take in, and give out, at its AC terminals."""
    return min(power, (usable - stored) * (1 / charge_efficiency)), min(power, stored * discharge_efficiency)


@law
def operate(
    request: float,
    stored: float,
    usable: float,
    power: float,
    charge_efficiency: float,
    discharge_efficiency: float,
    retention: float,
) -> tuple[float, float, float]:
    """Charge (`request` > 0) or discharge as far as the limits allow (Lokesh and Badar 2023, Eq. 6 to 9).

    Returns the charge, the discharge, and what is stored after the step's self-discharge.
    """
    can_take, can_give = headroom(stored, usable, power, charge_efficiency, discharge_efficiency)
    charge = min(max(request, 0.0), can_take)
    discharge = min(max(-request, 0.0), can_give)
    stored += charge * charge_efficiency - discharge * (1 / discharge_efficiency)
    return charge, discharge, min(max(stored, 0.0), usable) * retention


@law
def share_to_give_up(cut: float, charge: float, discharge: float) -> float:
    """Of the charge when so much less is to be drawn, or if `cut` is negative, of the discharge."""
    in_the_way = charge if cut > 0 else discharge
    return min(abs(cut) / in_the_way, 1.0) if in_the_way > 0 else 0.0


@law
def keep_reserve(
    stored: float, kept: float, reserve: float, max_charge: float, charge_efficiency: float, import_limit: float
) -> tuple[float, float, float]:
    """At the start of a step: without the grid all that was kept may be used, and with it the `reserve` is filled.

    It is filled from what is stored, and then by a charge. Returns what is then stored and kept, and that charge.
    """
    if import_limit == 0:
        return stored + kept, 0.0, 0.0
    lacking = max(reserve - kept, 0.0)
    moved = min(stored, lacking)
    charge = min(max(max_charge, 0.0), (lacking - moved) * (1 / charge_efficiency))
    return stored - moved, kept + moved + charge * charge_efficiency, charge


@law
def flow_for(change: float, charge_efficiency: float, discharge_efficiency: float) -> float:
    """The charge, or if negative the discharge, that changes what is stored by so much."""
    return change * (1 / charge_efficiency if change > 0 else discharge_efficiency)


@law
def part_of_request(request: float, can_take: float, can_give: float, all_take: float, all_give: float) -> float:
    """The batteries of one microgrid share a request in proportion to their headroom, so two halves act as a whole."""
    return request * (can_take / max(all_take, TINY) if request > 0 else can_give / max(all_give, TINY))


def cycle_life(depth: Depth) -> Depth:
    """Cycles that a lithium-ion battery lasts at this depth of discharge (Lee et al. 2021, Eq. 20)."""
    return cast(Depth, 2731.7 * depth**-0.679 * np.exp(1.614 * (1 - depth)))


class BatteryColumns(NamedTuple):
    """`stored` is above the reserve, and taken before the step's self-discharge."""

    charge: Numbers
    discharge: Numbers
    stored: Numbers


def add_battery(
    programme: Programme,
    steps: int,
    traits: BatteryTraits,
    sizes: Sequence[int],
    start: tuple[int, float] | None = None,
    weight: float = 1.0,
) -> BatteryColumns:
    """A battery with these of the programme's sizes. It starts with a multiple of some size, or as specified.

    `weight` multiplies the cost of its wear.
    """
    power = [(sizes[-1], traits.power)]
    charge = programme.columns(steps, most=0.0, growth=power)
    discharge = programme.columns(steps, weight * traits.wear_per_kwh, most=0.0, growth=power)
    stored = programme.columns(steps, most=0.0, growth=[(sizes[0], traits.usable)])
    first = np.arange(steps) == 0
    start_size, multiple = start or (sizes[0], traits.initial)
    terms = [
        (stored, 1.0),
        (np.roll(stored, 1), -traits.retention * ~first),
        (charge, -traits.charge_efficiency),
        (discharge, 1 / traits.discharge_efficiency),
    ]
    programme.rows(steps, terms, 0.0, [(start_size, multiple * first)], equal=True)
    return BatteryColumns(charge, discharge, stored)


@asset_kind("battery")
class Battery(Asset):
    """A battery, with its power tied to its capacity or sized apart."""

    Spec = BatterySpec
    label = "Battery"
    colour = "#009E73"
    default_costs = CostSpec(capital=253, capital_per_kw=968, om=18, life_years=15)
    operate: ClassVar[Any] = staticmethod(operate)
    """The law. A kind with its own is sized through the agents."""

    def traits(self, step_hours: float) -> BatteryTraits:
        return BatteryTraits.of(self.spec, step_hours)

    def as_built(self, step_hours: float) -> BatteryTraits:
        """Its traits at the sizes that `run` simulates."""
        return self.traits(step_hours).scaled([size.given for size in self.sizes])

    @property
    def output_column(self) -> str:
        return "battery_discharge_kwh"

    @property
    def has_its_own_law(self) -> bool:
        return type(self).operate is not operate

    @property
    def wears(self) -> bool:
        return self.spec.cycle_ageing

    def capital_per_size(self, costs: CostSpec) -> Sequence[float]:
        if len(self.sizes) == 1:
            return [costs.capital + costs.capital_per_kw * self.spec.c_rate]
        return [costs.capital, costs.capital_per_kw]

    def wear_per_year(self, sizes: Floats, yearly: Sums) -> Floats:
        """All its discharge counts in cycles through the whole window."""
        depth = self.spec.max_soc - self.spec.min_soc
        lifelong_kwh = cycle_life(depth) * depth * self.spec.discharge_efficiency * sizes[0]
        return np.divide(yearly["output_kwh"], lifelong_kwh, out=np.zeros(sizes.shape[1]), where=sizes[0] > 0)

    def add_block(self, programme: Programme, sizes: Sequence[int], steps: Steps) -> Block:
        if self.has_its_own_law:
            raise NotImplementedError
        traits = self.traits(steps.hours)
        if np.any(steps.is_cut_off) or self.spec.initial_reserve_share < self.spec.reserve_share:  # its whole window
            traits = traits._replace(
                usable=traits.usable + self.spec.reserve_share, initial=traits.initial + self.spec.initial_reserve_share
            )
        charge, discharge, _ = add_battery(programme, steps.count, traits, sizes, weight=steps.weight)
        return Block(gives=[(discharge, 1.0)], takes=[(charge, 1.0)])
