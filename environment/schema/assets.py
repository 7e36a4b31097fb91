"""The things that a microgrid can build, and what they cost."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from .base import Amount, Efficiency, Number, Positive, Share, Spec
from .reliability import FallibleSpec
from .series import SeriesSpec

LEAD_ACID = {
    "unit_kwh": 12 * 97 / 1000,
    "charge_efficiency": 0.91**0.5,
    "discharge_efficiency": 0.91**0.5,
    "min_soc": 0.3,
    "max_soc": 0.9,
    "c_rate": 0.2,
}
"""Modules of 12 V and 97 Ah (Patnaik et al. 2022, Table 1). The paper has no power limit: `c_rate` is our own."""


class CostSpec(Spec):
    """Costs per kW; for a battery, per kWh."""

    capital: Amount
    """Purchase price."""
    om: Amount = 0
    """Operation and maintenance, per year."""
    salvage: Number = 0
    """Value at the end of the life."""
    life_years: Annotated[Positive, Field(le=1000)] = 20
    """Years until it is replaced."""


class AssetSpec(FallibleSpec):
    """An asset with a size, which `size` may choose if it has a maximum."""

    UNIT: ClassVar[str] = "kw"

    costs: CostSpec | None = None
    """Costs at this site, in place of those in `[costs]`."""

    @property
    def size(self) -> float:
        """What `run` simulates."""
        given = getattr(self, self.UNIT)
        return self.min_size if given is None else given

    @property
    def min_size(self) -> float:
        return getattr(self, f"min_{self.UNIT}") or 0.0

    @property
    def max_size(self) -> float | None:
        return getattr(self, f"max_{self.UNIT}")

    @property
    def unit_size(self) -> float | None:
        return getattr(self, f"unit_{self.UNIT}")

    @model_validator(mode="after")
    def _range_holds_a_size(self) -> Self:
        low, high, unit, u = self.min_size, self.max_size, self.unit_size, self.UNIT
        if high is None:
            if low:
                raise ValueError(f'"min_{u}" has no effect without "max_{u}". Add that, or set "{u}"')
        elif low > high:
            raise ValueError(f"min_{u} = {low:g} is above max_{u} = {high:g}. Lower the one or raise the other")
        elif unit and (high / unit + 1e-9) // 1 * unit < low - 1e-9 * unit:
            raise ValueError(f"no multiple of unit_{u} = {unit:g} lies from {low:g} to {high:g}. Widen the range")
        return self


class PlantSpec(AssetSpec):
    """An asset sized in kW."""

    kw: Amount | None = None
    """Installed power that `run` simulates. Default: `min_kw`, or 0."""
    min_kw: Amount | None = None
    """Smallest size that a search may choose."""
    max_kw: Amount | None = None
    """Largest size that a search may choose. Without it the size is fixed."""
    unit_kw: Positive | None = None
    """The plant is built in whole units of this size."""


class RenewableSpec(PlantSpec):
    """A plant that follows the weather, or a profile."""

    WEATHER_KEYS: ClassVar[frozenset[str]]

    profile: SeriesSpec | None = None
    """Output per kW installed, in place of the weather."""

    @model_validator(mode="after")
    def _profile_or_weather(self) -> Self:
        if self.profile is not None and (unused := self.WEATHER_KEYS & self.model_fields_set):
            raise ValueError(f'"{min(unused)}" has no effect on a "profile" of output. Remove one of the two')
        return self


class PvSpec(RenewableSpec):
    """Photovoltaics. The size is the DC rating."""

    WEATHER_KEYS = frozenset({"model", "tilt", "azimuth", "losses", "temperature_coefficient"})

    model: str = "pvlib"
    """`pvlib` (tilted plane, cell temperature), or the papers' `linear`, `air-temperature` and `low-light`."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """Degrees from horizontal (`pvlib` only). Default: the latitude, at most 40."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Degrees clockwise from north (`pvlib` only). Default: facing the equator."""
    losses: Share | None = None
    """Share lost in wiring, dirt and the inverter. Default: 0.14 for `pvlib`, else 0."""
    temperature_coefficient: Annotated[Number, Field(ge=-0.02, le=0)] | None = None
    """Change of output per °C. Default: -0.004 for `pvlib`, else -0.005."""


class WindSpec(RenewableSpec):
    """Wind turbines."""

    WEATHER_KEYS = frozenset({"curve", "hub_height_m", "shear", "cut_in_m_s", "rated_m_s", "cut_out_m_s"})

    curve: Literal["linear", "cubic"] | list[tuple[Amount, Share]] = "cubic"
    """Shape from cut-in to rated speed, or a table of `[m/s, share of rated power]` rows."""
    hub_height_m: Positive = 50
    """Height of the hub."""
    shear: Share = 1 / 7
    """Exponent of the power law that lifts the measured speed to the hub."""
    cut_in_m_s: Amount = 3
    """Speed at which output starts."""
    rated_m_s: Positive = 12
    """Speed at which output reaches the rating."""
    cut_out_m_s: Positive = 25
    """Speed above which the turbine stops."""

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if isinstance(self.curve, str):
            if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
                raise ValueError("the speeds must rise: cut_in_m_s < rated_m_s <= cut_out_m_s")
            return self
        speeds = [speed for speed, _ in self.curve]
        if len(speeds) < 2 or speeds != sorted(set(speeds)):
            raise ValueError('"curve" needs two rows or more, in order of rising speed')
        if unused := {"cut_in_m_s", "rated_m_s", "cut_out_m_s"} & self.model_fields_set:
            raise ValueError(f'"{min(unused)}" has no effect on a tabulated "curve". Remove it')
        return self


class BatterySpec(AssetSpec):
    """A battery. The size is its nameplate capacity."""

    UNIT = "kwh"

    model: Literal["generic", "lead-acid"] = "generic"
    """`lead-acid` has other defaults: units of 1.164 kWh, 91 % round trip, 30 to 90 % charge, `c_rate` 0.2."""
    kwh: Amount | None = None
    """Capacity that `run` simulates. Default: `min_kwh`, or 0."""
    min_kwh: Amount | None = None
    """Smallest size that a search may choose."""
    max_kwh: Amount | None = None
    """Largest size that a search may choose. Without it the size is fixed."""
    unit_kwh: Positive | None = None
    """The battery is built in whole units of this size."""
    c_rate: Positive = 0.5
    """AC power limit, in kW per kWh of capacity."""
    charge_efficiency: Efficiency = 0.95
    """Share of the energy taken in that is stored."""
    discharge_efficiency: Efficiency = 0.92
    """Share of the energy drawn from store that comes out."""
    min_soc: Share = 0.1
    """Lowest state of charge."""
    max_soc: Share = 0.9
    """Highest state of charge."""
    initial_soc: Share | None = None
    """State of charge at the start. Default: `min_soc`, so that the battery brings no free energy."""
    self_discharge_per_hour: Annotated[Number, Field(ge=0, lt=1)] = 0
    """Share of the energy above `min_soc` that leaks away in an hour."""
    cycle_ageing: StrictBool = False
    """It is replaced when its cycles are used up, if that comes before `life_years`. The curve is lithium-ion's."""

    def model_post_init(self, context: Any) -> None:
        """A model's defaults do not count as given, so they follow a later change of the model."""
        if self.model == "lead-acid":
            vars(self).update({key: value for key, value in LEAD_ACID.items() if key not in self.model_fields_set})

    @model_validator(mode="after")
    def _ageing_fits_the_model(self) -> Self:
        if self.cycle_ageing and self.model == "lead-acid":
            raise ValueError('"cycle_ageing" is for lithium-ion, not "lead-acid". Remove it, and set "life_years"')
        return self

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise ValueError(f"min_soc = {self.min_soc:g} must be below max_soc = {self.max_soc:g}")
        if self.initial_soc is not None and not self.min_soc <= self.initial_soc <= self.max_soc:
            raise ValueError(f"initial_soc must lie from min_soc = {self.min_soc:g} to max_soc = {self.max_soc:g}")
        return self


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
    fuel_litres: Amount | None = None
    """Fuel for the whole horizon. Default: no limit."""
    life_hours: Positive | None = None
    """Running hours until it is replaced, if that comes before `life_years`."""
    co2_kg_per_litre: Amount = 2.68
    """Emissions of the fuel."""

    @property
    def full_load_cost(self) -> float:
        """Of the fuel for a kWh."""
        return self.fuel_price * (self.litres_per_kwh + self.idle_litres_per_kw_hour)

    @property
    def fuel_stock(self) -> float:
        return float("inf") if self.fuel_litres is None else self.fuel_litres
