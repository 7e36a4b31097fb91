"""The keys from which a scenario's series are made. A change to any other needs no file to be read again."""

from typing import Any

from ..components import ASSET_KINDS, Plant, PlantSpec
from ..components.asset import place_of
from .dno_spec import LIMIT_KEYS
from .schemes import Dues
from .spec import ScenarioSpec


def series_keys(spec: ScenarioSpec) -> dict[str, Any]:
    """The values from which series are made, by their dotted keys."""
    found = {"format": spec.format, "time": spec.time, "outages": spec.outages, "members": spec.members}
    found |= {f"market.{key}": getattr(spec.market, key) for key in ("price", "scheme", *Dues._fields)}
    imbalance = spec.market.imbalance
    found["market.imbalance"] = imbalance and (imbalance.short, imbalance.long)
    found |= {
        f"grid.{key}": getattr(spec.grid, key)
        for key in ("buy_price", "sell_price", "outage_load", "tariff", "metering", "holidays")
    }
    found["dno"] = spec.dno is not None
    found |= {f"dno.{key}": spec.dno and getattr(spec.dno, key) for key in (*LIMIT_KEYS, "wholesale_price")}
    found["grid.co2_kg_per_kwh"] = None if isinstance(co2 := spec.grid.co2_kg_per_kwh, int | float) else co2
    found |= {f"economics.{key}": getattr(spec.economics, key) for key in ("unserved_price", "unserved_factor")}
    for name, table in spec.microgrids.items():
        keys = ("load", "weather", "buy_price", "sell_price", "critical_share", "tariff", "metering")
        keys += ("grid_limit_kw", "import_limit_kw", "export_limit_kw")
        found |= {f"microgrids.{name}.{key}": getattr(table, key) for key in (*keys, "forecast")}
        found[f"microgrids.{name}.assets"] = table.flexible_loads
        for own, asset in table.all_assets.items():
            if issubclass(ASSET_KINDS[asset.kind or own], Plant):
                keys = {key: value for key, value in asset if key not in PlantSpec.model_fields}
                found[place_of(name, own, asset)] = asset.kind, keys
    return found
