"""The sizes that a search may choose, as points of a search space."""

from collections.abc import Sequence

import numpy as np

from ...environment.arrays import Floats
from ...environment.errors import InputError
from ...environment.scenario import Scenario
from ...environment.scenario.sizes import SIZE_KEYS, Asset, assets_of, given_sizes, named_sizes
from ...strategies.optimizers import SearchSpace


def searchable_assets(scenario: Scenario) -> list[Asset]:
    return [asset for asset in assets_of(scenario.sites) if asset.spec.max_size is not None]


class DesignSpace:
    """One variable for each of `assets` (default: all with a maximum). The others keep the sizes in `base`."""

    def __init__(self, scenario: Scenario, assets: Sequence[Asset] | None = None, base: Floats | None = None) -> None:
        self.scenario = scenario
        self.assets = searchable_assets(scenario) if assets is None else list(assets)
        if not self.assets:
            raise InputError(f'{scenario.name}: there is nothing to size. Give an asset "max_kw" or "max_kwh".')
        self.base = given_sizes(scenario.sites) if base is None else base
        specs = [asset.spec for asset in self.assets]
        self.space = SearchSpace(
            [spec.min_size for spec in specs],
            [spec.max_size or 0.0 for spec in specs],
            [spec.unit_size or 0.0 for spec in specs],
        )
        self.places = ([asset.kind for asset in self.assets], [asset.microgrid for asset in self.assets])
        """Indexes an array `[asset, microgrid]`, giving the variables."""

    @property
    def labels(self) -> list[str]:
        return [f"{self.scenario.names[asset.microgrid]}.{SIZE_KEYS[asset.kind]}" for asset in self.assets]

    def sizes(self, points: Floats) -> Floats:
        """`[point, variable]` as `[asset, microgrid, design]`."""
        sizes = np.repeat(self.base[..., None], len(points), axis=2)
        sizes[self.places] = points.T
        return sizes

    def named(self, point: Floats) -> dict[str, dict[str, float]]:
        return named_sizes(self.scenario.sites, self.sizes(point[None])[..., 0])

    def on_bounds(self, point: Floats) -> dict[str, str]:
        """The variables that a bound decides, each with "min" or "max". Building nothing needs no bound."""
        space, found = self.space, {}
        for label, value, low, high in zip(self.labels, point, space.lower, space.upper, strict=True):
            near = 1e-4 * (high - low)
            if high > low and (value >= high - near or (low > 0 and value <= low + near)):
                found[label] = "max" if value >= high - near else "min"
        return found
