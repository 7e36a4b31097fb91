"""The keys of a scenario that name a file."""

from collections.abc import Iterator
from typing import Any

from ..components import ASSET_KINDS, FlexibleLoad, Plant
from ..components.asset import place_of
from ..schema import SeriesSpec, WeatherSpec
from ..time.timeline import SeriesKind
from .emissions import without_unit
from .schemes import Dues
from .spec import ScenarioSpec


def sources_of(spec: ScenarioSpec) -> Iterator[tuple[str, SeriesSpec | WeatherSpec, SeriesKind]]:
    """Every file that can set the horizon, with its key and what it is for. Weather comes last."""
    grid = spec.grid
    found: list[tuple[str, Any, Any]] = []
    weathers: list[tuple[str, Any, Any]] = []
    for name, one in spec.microgrids.items():
        place = f"microgrids.{name}"
        found.append((f"{place}.load", one.load if one.load and one.load.profile is None else None, "load"))
        for own_name, asset in (one.all_assets | one.flexible_loads).items():
            if issubclass(kind := ASSET_KINDS[asset.kind or own_name], Plant | FlexibleLoad):
                found += [(place_of(name, own_name, asset), value, kind.series_kind) for _, value in asset]
        found += [(f"{place}.{key}", getattr(one, key), "price") for key in ("buy_price", "sell_price")]
        weathers.append((f"{place}.weather", one.weather, "pv"))
    found += [(f"grid.{key}", getattr(grid, key), "price") for key in ("buy_price", "sell_price")]
    found += [(f"market.{key}", getattr(spec.market, key), "price") for key in ("price", *Dues._fields)]
    found.append(("grid.co2_kg_per_kwh", without_unit(grid.co2_kg_per_kwh), "plain"))
    if imbalance := spec.market.imbalance:
        found += [(f"market.imbalance.{key}", getattr(imbalance, key), "price") for key in ("short", "long")]
    found.append(("dno.wholesale_price", spec.dno and spec.dno.wholesale_price, "price"))
    return (entry for entry in (*found, *weathers) if isinstance(entry[1], SeriesSpec | WeatherSpec))
