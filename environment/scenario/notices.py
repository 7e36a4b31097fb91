"""What a scenario assumes. The notices of the family `assumed` follow from its keys alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats
from ..components import ASSET_KINDS, CostSpec
from ..components.asset import Asset
from ..components.tie_line import LineAsset
from ..notices import Notice, caution, remark
from .dno_spec import GridAsset
from .site import Site, willing_to_trade
from .spec import ScenarioSpec


def assumptions(spec: ScenarioSpec, sites: Sequence[Site], assets: Sequence[Asset]) -> Iterator[Notice]:
    if spec.tie_lines is None and not spec.market.is_public and len(spec.microgrids) > 1:
        yield remark(
            "assumed.no-lines",
            "The scenario has no tie_lines key, so all microgrids are joined without limits.",
            key="tie_lines",
        )
    lines = [asset for asset in assets if isinstance(asset, LineAsset)]
    if free := [line.place for line in lines if line.spec.costs is None]:
        yield caution(
            "assumed.free-lines",
            f'With no "costs", these lines are free at any size: {", ".join(free)}.',
            key="tie_lines",
        )
    of_microgrids = (asset for asset in assets if not isinstance(asset, LineAsset | GridAsset))
    priced = sorted({asset.kind for asset in of_microgrids if asset.spec.costs is None})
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
        yield remark("assumed.defaults", f"Not in the scenario, so assumed: {', '.join(defaults)}.")
    for asset in assets:
        if asset.size and not asset.sizes[-1].given:
            yield caution(
                "assumed.no-inverter",
                f'{asset.place} has an inverter of 0 kW, so it stands idle until it is sized. "kw" sets it.',
                key=asset.place,
            )
    varying = {
        "economics.load_growth": spec.economics.load_growth,
        "uncertainty.load_factor": spec.uncertainty and spec.uncertainty.load_factor != 1,
    }
    if any(varying.values()) and any(site.flexible for site in sites):
        keys = " or ".join(key for key, is_set in varying.items() if is_set)
        yield remark(
            "assumed.flexible-loads",
            f"Cars and heat pumps take the same in every year. Unlike the other loads, they do not follow {keys}.",
        )


def shut_out(spec: ScenarioSpec, sites: Sequence[Site], peer_price: Floats, fee: Floats) -> Iterator[Notice]:
    if len(sites) < 2 or spec.market.rule == "grid-only":
        return
    for side, willing in zip(("sell", "buy"), willing_to_trade(sites, peer_price, fee), strict=True):
        if not np.any(willing):
            yield (
                caution(
                    "assumed.no-trade",
                    f"No microgrid would ever {side} at the peer price, since it does better without peers. Rules that "
                    "post a price take it from market.price or [grid], so check those.",
                    key="market.price",
                )
            )


def unmet_duties(sites: Sequence[Site]) -> Iterator[Notice]:
    for load in (load for site in sites for load in site.flexible):
        if (short := load.duty["short"][load.duty["short"] > 1e-6]).size:
            yield caution(
                "asset.duty-unmet", f"{load.place}: {load.words_for_short(short.size, short.sum())}", key=load.place
            )
