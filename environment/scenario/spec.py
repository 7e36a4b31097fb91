"""The tables of a scenario file. The docstrings of the keys are the reference manual."""

from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from ..components import BatterySpec, GeneratorSpec
from ..components.asset import place_of
from ..components.plant import RenewableSpec
from ..components.pv import PvSpec
from ..components.tie_line import TieLineSpec
from ..components.wind import WindSpec
from ..errors import suggestion
from ..names import is_legible
from ..schema.base import Amount, Share, Spec
from ..schema.economics import EconomicsSpec, TaxRate
from ..schema.game import GameSpec
from ..schema.grid import GridSpec
from ..schema.market import ConductSpec, MarketSpec
from ..schema.rate import Metering, RateSpec
from ..schema.reliability import OutageSpec, ReserveSpec, ResilienceSpec
from ..schema.series import LoadSpec, Price, WeatherSpec
from ..schema.sharing import MembersSpec
from ..schema.sizes import AssetSpec, KindSpec, SizedSpec
from ..schema.time import TimeSpec
from ..schema.uncertainty import UncertaintySpec
from ..schema.validation import check_format
from .costs_spec import CostsSpec
from .dno_spec import DnoSpec
from .feeder_spec import BusName, FeederSpec, SitingSpec
from .formats import FORMAT, with_defaults_of_format_1
from .named_assets import NamedAssets, check_names

_BY_MERIT = ("optimal", "predictive", "load-following", "cycle-charging")
"""The strategies under which the order of merit decides for the batteries."""


class MicrogridSpec(ConductSpec):
    """One microgrid."""

    load: LoadSpec | None = None
    """Its demand. Default: none."""
    weather: WeatherSpec | None = None
    """Weather for PV and wind that have no `profile`."""
    pv: PvSpec | None = None
    """Its photovoltaics: short for an asset named `pv` of the kind `pv`."""
    wind: WindSpec | None = None
    """Its wind turbines."""
    battery: BatterySpec | None = None
    """Its battery."""
    generator: GeneratorSpec | None = None
    """Its generator."""
    assets: NamedAssets = Field(default_factory=dict)
    """Any further assets, by name. Each has the keys of its `kind`."""
    grid_limit_kw: Amount | None = None
    """Limit of the grid connection, both ways. Default: none. 0 makes an island."""
    import_limit_kw: Price | None = None
    """Limit of what it takes from the grid, in any form of a price, with kW in place of money."""
    export_limit_kw: Price | None = None
    """Limit of what it feeds into the grid, likewise. 0 forbids exports."""
    critical_share: Share = 1
    """Share of the load that has to be served in an outage. The rest is switched off, at no cost."""
    reserve: ReserveSpec | None = None
    """Its operating reserve, on an island or in an outage. What it lacks is the metric `reserve_shortfall_kwh`."""
    buy_price: Price | None = None
    """Its own buying price, in place of `grid.buy_price`."""
    sell_price: Price | None = None
    """Its own selling price, in place of `grid.sell_price`."""
    peak_charge: Amount | None = None
    """Its own monthly charge per kW, in place of `grid.peak_charge`."""
    tariff: RateSpec | None = None
    """Its own tariff, in place of `grid.tariff`."""
    metering: Metering | None = None
    """Its own, in place of `grid.metering`."""
    tax_rate: TaxRate | None = None
    """Its own, in place of `economics.tax_rate`."""
    bus: BusName | None = None
    """Its bus on the feeder."""
    replaces_bus: StrictBool = False
    """Whether it takes the place of that bus's own load, plants and storage. By default it adds to them."""
    agents: list[str] = Field(default_factory=list)
    """Like the scenario's `agents`, for this microgrid alone."""

    @property
    def is_island(self) -> bool:
        return self.grid_limit_kw == 0 or self.import_limit_kw == self.export_limit_kw == 0

    @property
    def all_assets(self) -> dict[str, AssetSpec]:
        """Those with a size, by name: first those with a key of their own."""
        short = {"pv": self.pv, "wind": self.wind, "battery": self.battery, "generator": self.generator}
        return {name: spec for name, spec in short.items() if spec} | self._of_assets(sized=True)

    @property
    def flexible_loads(self) -> dict[str, KindSpec]:
        return self._of_assets(sized=False)

    def _of_assets(self, sized: bool) -> dict[str, Any]:
        return {name: spec for name, spec in self.assets.items() if isinstance(spec, AssetSpec) == sized}

    @model_validator(mode="after")
    def _assets_can_run(self) -> Self:
        check_names(self, self.all_assets | self.flexible_loads)
        if self.owners is not None and (self.load or self.flexible_loads):
            raise ValueError('"owners" would pay for its load too. Make what they own a microgrid with no load')
        for name, plant in self.all_assets.items():
            if isinstance(plant, RenewableSpec) and plant.profile is None and self.weather is None:
                raise ValueError(f'"{name}" has nothing to run on. Add "weather", or give it a "profile"')
        return self

    @model_validator(mode="after")
    def _backup_is_for_outages(self) -> Self:
        for name, asset in self.all_assets.items():
            keeps_charge = isinstance(asset, BatterySpec) and asset.reserve_soc is not None
            stands_by = isinstance(asset, GeneratorSpec) and asset.stands_by
            if (keeps_charge or stands_by) and self.is_island:
                key = "reserve_soc" if keeps_charge else "runs"
                raise ValueError(f'"{key}" of "{name}" is for outages, and an island has no grid to lose. Remove it')
            if keeps_charge and self.dispatch.name == "look-ahead":
                raise ValueError('"look-ahead" cannot plan with "reserve_soc". Use "optimal" or "predictive"')
        return self


class ScenarioSpec(Spec):
    """A whole scenario file."""

    format: int = 1
    """Write `2`, for the defaults that are given here. Without it, those of the first release hold."""
    description: str = ""
    """A line about the scenario, shown in reports."""
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    """Seed of the random numbers, unless a command is given another."""
    time: TimeSpec = TimeSpec()
    economics: EconomicsSpec = EconomicsSpec()
    grid: GridSpec = GridSpec()
    market: MarketSpec = MarketSpec()
    costs: CostsSpec = CostsSpec()
    game: GameSpec = GameSpec()
    uncertainty: UncertaintySpec | None = None
    """How other years might differ, for `sweep` and `size --years`."""
    feeder: FeederSpec | None = None
    """The distribution feeder that the microgrids hang on."""
    dno: DnoSpec | None = None
    """The operator of the grid: the limits that it keeps, what it may build, and its accounts."""
    siting: SitingSpec | None = None
    """What `site` may build on the feeder."""
    microgrids: dict[str, MicrogridSpec] = Field(default_factory=dict)
    """The microgrids, by name. Only a scenario for `flow` or `site` may have none."""
    members: dict[str, MembersSpec] = Field(default_factory=dict)
    """Groups of microgrids from a table of meters, by name. `[microgrids.NAME]` adds to the member of that name."""
    tie_lines: list[TieLineSpec] | None = None
    """The lines. Without this key all microgrids are joined without limits; `[]` joins none."""
    outages: list[OutageSpec] = Field(default_factory=list)
    """Times without the grid."""
    resilience: ResilienceSpec | None = None
    """An outage that may start at any time."""
    agents: list[str] = Field(default_factory=list)
    """Names of your own agent classes. Each takes the place of the class that it is derived from."""

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        return check_format(data, FORMAT)

    @field_validator("microgrids")
    @classmethod
    def _names_are_legible(cls, microgrids: dict[str, MicrogridSpec]) -> dict[str, MicrogridSpec]:
        for name in microgrids:
            if not is_legible(name):
                raise ValueError(f"the name {name!r} is empty or has control characters. Rename it")
        return microgrids

    @property
    def congestion(self) -> str | None:
        """How the DNO keeps the grid's limits. It is `None` if there are none, or if it keeps none."""
        if self.dno is None or self.dno.congestion == "report":
            return None
        has_a_feeder = any(table.bus is not None for table in self.microgrids.values())
        return self.dno.congestion if self.dno.has_substation_limit or has_a_feeder else None

    @property
    def dno_watches_steps(self) -> bool:
        """Whether it needs all draws of each step together: to keep limits, or for the cost of the feeder's losses."""
        return bool(self.congestion or (self.dno and self.dno.wholesale_price and self.feeder))

    def peak_charge_of(self, microgrid: str) -> float:
        own = self.microgrids[microgrid].peak_charge
        return self.grid.peak_charge if own is None else own

    def owners_of(self, microgrid: str) -> dict[str, float]:
        """The members' shares in a microgrid that they own together. Any other has none."""
        owners = self.microgrids[microgrid].owners or {}
        if isinstance(owners, str):
            owners = {name: table.share for name, table in self.microgrids.items() if table.group == owners}
        weights = owners if isinstance(owners, dict) else dict.fromkeys(owners, 1.0)
        total = sum(weights.values())
        return {name: weight / total for name, weight in weights.items() if weight}

    def model_post_init(self, context: Any) -> None:
        if self.format == 1:
            vars(self).update(vars(with_defaults_of_format_1(self)))
        if not self.microgrids and self.tie_lines is None:  # there is nothing to join
            vars(self)["tie_lines"] = []

    @model_validator(mode="after")
    def _feeder_is_there_if_needed(self) -> Self:
        if self.feeder is None:
            users = [f"microgrids.{name}.bus" for name, table in self.microgrids.items() if table.bus is not None]
            users += ["dno.branches"] if self.dno and self.dno.branches else []
            if users or self.siting:
                place = users[0] if users else "siting"
                raise ValueError(f'{place}: there is no feeder. Add one under [feeder], such as name = "ieee33"')
            if not self.microgrids:
                raise ValueError('the key "microgrids" is missing or empty. Add a table [microgrids.NAME]')
        return self

    @model_validator(mode="after")
    def _outages_hit_microgrids(self) -> Self:
        if self.outages and not self.microgrids:
            raise ValueError("outages: there are no microgrids to cut off. Add some, or remove the outages")
        for number, outage in enumerate(self.outages):
            for name in outage.microgrids or ():
                if name not in self.microgrids:
                    cure = suggestion(name, self.microgrids)
                    raise ValueError(f'outages.{number}.microgrids: there is no microgrid "{name}". {cure}')
        return self

    @model_validator(mode="after")
    def _batteries_can_hold_a_reserve(self) -> Self:
        for name, table in self.microgrids.items():
            has_battery = any(isinstance(asset, BatterySpec) for asset in table.all_assets.values())
            if table.reserve and has_battery and table.dispatch.name not in _BY_MERIT:
                raise ValueError(
                    f'microgrids.{name}.reserve: batteries under "{table.dispatch.name}" cannot hold it. Set '
                    f"dispatch to one of {', '.join(_BY_MERIT)}"
                )
        return self

    @model_validator(mode="after")
    def _additions_are_within_the_project(self) -> Self:
        tables: dict[str, SizedSpec] = {f"tie_lines.{n}": line for n, line in enumerate(self.tie_lines or ())}
        tables |= self.dno.tables if self.dno else {}
        for name, microgrid in self.microgrids.items():
            tables |= {place_of(name, own, asset): asset for own, asset in microgrid.all_assets.items()}
        years = self.economics.project_years
        for place, table in tables.items():
            if (year := max((each.year for each in table.added), default=0)) >= years:
                raise ValueError(f"{place}.added: year {year} is not before the project's end. Raise project_years")
        return self

    @model_validator(mode="after")
    def _owners_are_members(self) -> Self:
        for name in (name for name, table in self.microgrids.items() if table.owners is not None):
            place = f"microgrids.{name}.owners"
            owners = self.owners_of(name)
            if not owners:
                groups = {table.group for table in self.microgrids.values() if table.group}
                cure = suggestion(str(self.microgrids[name].owners), groups) if groups else "List their names."
                raise ValueError(f"{place}: these are no members with a share. {cure}")
            for owner in owners:
                if owner not in self.microgrids:
                    raise ValueError(f'{place}: there is no microgrid "{owner}". {suggestion(owner, self.microgrids)}')
                if self.microgrids[owner].owners is not None:
                    raise ValueError(f'{place}: "{owner}" has owners of its own. Name those')
        return self

    @model_validator(mode="after")
    def _lines_join_microgrids(self) -> Self:
        seen: set[frozenset[str]] = set()
        for number, line in enumerate(self.tie_lines or []):
            place = f"tie_lines.{number}.between"
            ends = frozenset(line.between)
            for end in line.between:
                if end not in self.microgrids:
                    raise ValueError(f'{place}: there is no microgrid "{end}". {suggestion(end, self.microgrids)}')
            if len(ends) == 1:
                raise ValueError(f'{place}: the line joins "{line.between[0]}" to itself. Name two microgrids')
            if ends in seen:
                raise ValueError(f"{place}: these two are joined already. Add up the limits in one line")
            seen.add(ends)
        return self
