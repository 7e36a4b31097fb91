"""The keys of the distribution operator, and what it may build."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Floats, Records
from ..components.asset import Asset
from ..errors import at
from ..schema.base import Amount, Positive, Spec
from ..schema.costs import CostSpec
from ..schema.series import Price
from ..schema.sizes import SizedSpec
from .feeder_spec import BusName

SUBSTATION = "substation"
LIMIT_KEYS = ("import_limit_kw", "export_limit_kw")
DNO_SERIES = np.dtype([(name, float) for name in (*LIMIT_KEYS, "wholesale_price", "network_charge")])
"""One step. A limit that is not given is infinite, and a price 0."""


class GridAssetSpec(SizedSpec):
    """A part of the grid that the DNO has, or may build."""

    kw: Amount | None = None
    """The size that `run` simulates. Default: `min_kw` or `existing_kw`, or 0."""
    min_kw: Amount | None = None
    """Smallest size that a search may choose."""
    max_kw: Amount | None = None
    """Largest size that a search may choose. Without it the size is fixed."""
    unit_kw: Positive | None = None
    """It is built in whole units of this size."""
    existing_kw: Amount | None = None
    """The part of the size that stands already."""

    @model_validator(mode="after")
    def _has_a_size_and_a_price(self) -> Self:
        if self.kw is None and self.max_kw is None and self.existing_kw is None:
            raise ValueError('it has no size. Add "kw", "existing_kw" or "max_kw"')
        if self.max_kw is not None and self.costs is None:
            raise ValueError('"max_kw" needs "costs", or the largest size would be free. Add those')
        if self.forced_outage_rate:
            raise ValueError('"forced_outage_rate" belongs under [grid], for all of the grid. Move it there')
        if self.costs and (self.costs.tax_credit or self.costs.depreciation):
            raise ValueError('the books of the DNO are before tax. Remove "tax_credit", "depreciation" and "bonus"')
        return self


class ReinforcementSpec(GridAssetSpec):
    """What is laid beside a branch of the feeder. Its size adds to the branch's rating, and it is of the same make."""

    between: tuple[BusName, BusName]
    """The buses at the ends of the line or transformer."""
    length_km: Positive = 1
    """Multiplies its costs."""


class DnoSpec(Spec):
    """The distribution operator as a business that runs a grid. The limits of any `[feeder]` then hold too."""

    import_limit_kw: Price | None = None
    """Limit of what all microgrids together draw, net. It takes any form of a price, with kW in place of money."""
    export_limit_kw: Price | None = None
    """Limit of what they feed in, net, likewise."""
    congestion: Literal["curtail", "envelopes", "prices", "report"] = "curtail"
    """How it keeps the limits: by cuts in the step, by shares told ahead, or by prices. `report` keeps none."""
    compensation: Amount = 0
    """Paid for each kWh of output that it curtails in the step. Not under `prices`."""
    substation: GridAssetSpec | None = None
    """Its size limits the microgrids' net flow both ways."""
    branches: list[ReinforcementSpec] = Field(default_factory=list)
    """Reinforcement of the feeder."""
    wholesale_price: Price | None = None
    """At which it buys and sells the microgrids' net energy, and buys the feeder's losses. Default: energy passes
    through at the members' prices."""
    fixed_cost: Amount = 0
    """Its other costs, per year."""

    @property
    def has_substation_limit(self) -> bool:
        return not (self.substation is None and self.import_limit_kw is None and self.export_limit_kw is None)

    @property
    def tables(self) -> dict[str, GridAssetSpec]:
        """Those of its assets, by their dotted keys."""
        found: dict[str, GridAssetSpec] = {"dno.substation": self.substation} if self.substation else {}
        return found | {f"dno.branches.{number}": each for number, each in enumerate(self.branches)}

    @model_validator(mode="after")
    def _branches_are_named_once(self) -> Self:
        if len({frozenset(each.between) for each in self.branches}) < len(self.branches):
            raise ValueError('two of its "branches" join the same buses. Add up their sizes in one')
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class GridAsset(Asset):
    """The substation or a reinforcement, as the accounts see it. Its `owner` names it, and no microgrid pays for it."""

    kind = "grid"
    Spec = GridAssetSpec
    label = "Grid"
    colour = "#5B6770"
    default_costs = CostSpec(capital=0)

    key: str

    @property
    def place(self) -> str:
        return self.key

    @property
    def payers(self) -> Mapping[str, float]:
        return {}

    @property
    def extent(self) -> float:
        return self.spec.length_km if isinstance(self.spec, ReinforcementSpec) else 1.0


def grid_assets(dno: DnoSpec | None) -> list[GridAsset]:
    def name_of(spec: GridAssetSpec) -> str:
        return "branch {} to {}".format(*spec.between) if isinstance(spec, ReinforcementSpec) else SUBSTATION

    tables = dno.tables if dno else {}
    return [GridAsset(name="grid", owner=name_of(spec), spec=spec, key=key) for key, spec in tables.items()]


def dno_series(
    dno: DnoSpec, network_charge: Floats, price: Callable[[Price], Floats], limit: Callable[[Price], Floats]
) -> Records:
    """`price` and `limit` read a key's value."""
    series = np.zeros(len(network_charge), DNO_SERIES)
    series["network_charge"] = network_charge
    for key in LIMIT_KEYS:
        with at(f"dno.{key}"):
            series[key] = np.inf if (given := getattr(dno, key)) is None else limit(given)
    with at("dno.wholesale_price"):
        series["wholesale_price"] = price(dno.wholesale_price or 0.0)
    return series
