"""Asset sizes as arrays, which the engines want, and by name, which people want."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats
from ..schema import AssetSpec
from .site import Site

ASSETS = ("pv", "wind", "battery", "generator")
"""The first axis of every array of sizes. The second is the microgrid, and the third, if any, the design."""
PV, WIND, BATTERY, GENERATOR = range(len(ASSETS))
SIZE_KEYS = ("pv_kw", "wind_kw", "battery_kwh", "generator_kw")

Sizes: TypeAlias = Mapping[str, Mapping[str, float]]
"""For example `{"north": {"pv_kw": 400, "battery_kwh": 500}}`."""


class Asset(NamedTuple):
    """An asset that a scenario names, with its place in an array of sizes."""

    kind: int
    microgrid: int
    spec: AssetSpec


def assets_of(sites: Sequence[Site]) -> list[Asset]:
    return [
        Asset(kind, number, spec)
        for number, site in enumerate(sites)
        for kind, name in enumerate(ASSETS)
        if (spec := getattr(site.spec, name)) is not None
    ]


def given_sizes(sites: Sequence[Site]) -> Floats:
    """The sizes that the scenario states, as `[asset, microgrid]`."""
    sizes = np.zeros((len(ASSETS), len(sites)))
    for asset in assets_of(sites):
        sizes[asset.kind, asset.microgrid] = asset.spec.size
    return sizes


def named_sizes(sites: Sequence[Site], sizes: Floats) -> dict[str, dict[str, float]]:
    """`[asset, microgrid]` by name. Generators appear only if the scenario has one."""
    kinds = len(ASSETS) if any(site.spec.generator for site in sites) else GENERATOR
    return {
        site.name: {SIZE_KEYS[kind]: float(sizes[kind, number]) for kind in range(kinds)}
        for number, site in enumerate(sites)
    }
