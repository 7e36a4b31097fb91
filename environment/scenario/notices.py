"""What a scenario assumes, and which of its keys do nothing beside the others."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats
from ..components import ASSET_KINDS, CostSpec
from ..components.asset import Asset
from ..components.tie_line import LineAsset
from ..notices import Caution
from .site import Site, willing_to_trade
from .spec import ScenarioSpec


class Assumed(str):
    """A notice that follows from the keys. Its type tells it from the others, so that it can be made anew."""

    __slots__ = ()


def assumptions(spec: ScenarioSpec, sites: Sequence[Site], assets: Sequence[Asset]) -> Iterator[str]:
    if spec.tie_lines is None and not spec.market.is_public and len(spec.microgrids) > 1:
        yield "The scenario has no tie_lines key, so all microgrids are joined without limits."
    lines = [asset for asset in assets if isinstance(asset, LineAsset)]
    if free := [line.place for line in lines if line.spec.costs is None]:
        yield f'With no "costs", these lines are free at any size: {", ".join(free)}.'
    priced = sorted({asset.kind for asset in assets if asset.spec.costs is None and asset not in lines})
    banded = [site for site in sites if site.billing.tariff.energy and (site.spec.tariff or spec.grid.tariff)]
    defaults = [
        f"{table}.{key} = {value.capital if isinstance(value, CostSpec) else value:g}"
        for table, keys in [
            ("grid", ["buy_price", "sell_price"] if not sites or len(banded) < len(sites) else []),
            ("economics", ["discount_rate"] if assets else []),
            ("costs", priced),
        ]
        for key in keys
        if key not in getattr(spec, table).model_fields_set
        for value in [
            getattr(getattr(spec, table), key, None) or (ASSET_KINDS[key].default_costs if table == "costs" else 0)
        ]
    ]
    if defaults:
        yield f"Not in the scenario, so assumed: {', '.join(defaults)}."
    for asset in assets:
        if asset.size and not asset.sizes[-1].given:
            yield f'{asset.place} has an inverter of 0 kW, so it stands idle until it is sized. "kw" sets it.'
    varying = {
        "economics.load_growth": spec.economics.load_growth,
        "uncertainty.load_factor": spec.uncertainty and spec.uncertainty.load_factor != 1,
    }
    if any(varying.values()) and any(site.flexible for site in sites):
        keys = " or ".join(key for key, is_set in varying.items() if is_set)
        yield f"Cars and heat pumps take the same in every year. Unlike the other loads, they do not follow {keys}."


def shut_out(spec: ScenarioSpec, sites: Sequence[Site], peer_price: Floats, fee: Floats) -> Iterator[str]:
    if len(sites) < 2 or spec.market.rule == "grid-only":
        return
    for side, willing in zip(("sell", "buy"), willing_to_trade(sites, peer_price, fee), strict=True):
        if not np.any(willing):
            yield (
                f"No microgrid would ever {side} at the peer price, since it does better without peers. Rules that "
                "post a price take it from market.price or [grid], so check those."
            )


def unmet_duties(sites: Sequence[Site]) -> Iterator[str]:
    for load in (load for site in sites for load in site.flexible):
        if (short := load.duty["short"][load.duty["short"] > 1e-6]).size:
            yield Caution(f"{load.place}: {load.words_for_short(short.size, short.sum())}")
