"""The sizes that a search may choose, as points of a search space."""

from collections.abc import Sequence

import numpy as np

from ....environment.arrays import Floats
from ....environment.components.asset import Asset
from ....environment.errors import InputError
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import line_sizes, named_sizes
from ....strategies.optimizers import SearchSpace
from ....strategies.optimizers.descent import Hints

_DUST = 1e-3
_DUST_SHARE = 1e-4
"""Less than a watt, or a watt-hour, is nothing, unless that is more than this share of the size's range."""


def searched_rows(scenario: Scenario) -> list[int]:
    """The scenario's variables that have a maximum, but for the DNO's where its grid is fixed."""
    return [
        row
        for row, variable in enumerate(scenario.variables)
        if variable.searched and not (variable.of_dno and scenario.grid_is_fixed)
    ]


class DesignSpace:
    """A point says how much is added to the existing part of each of `rows` (default: all with a maximum).

    The other sizes stay as the scenario states them. Of a row that is named twice, the smaller size counts.
    """

    def __init__(self, scenario: Scenario, rows: Sequence[int] | None = None) -> None:
        self.scenario = scenario
        self.rows = searched_rows(scenario) if rows is None else list(rows)
        if not self.rows:
            raise InputError(f'{scenario.name}: there is nothing to size. Give an asset "max_kw" or "max_kwh".')
        self.variables = [scenario.variables[row] for row in self.rows]
        _, _, minimum, maximum, module, existing = zip(*(variable.size for variable in self.variables), strict=True)
        self._existing = np.array(existing)
        self._base = scenario.design
        self.space = SearchSpace(minimum - self._existing, maximum - self._existing, module)
        self._dust = np.minimum(_DUST, _DUST_SHARE * self.space.width) * (self.space.lower == 0)

    @property
    def labels(self) -> list[str]:
        return [variable.label for variable in self.variables]

    @property
    def hints(self) -> Hints:
        """Sizes of one name are of one kind. What has a fixed cost is optional, as are generators and lines.

        The lines are also optional all together, since each may pay only while the others stand.
        """
        places = np.arange(len(self.space)).reshape(-1, len(self.variables))  # a row for each stage of building
        kinds = [
            (stage, each.label if each.of_line else each.key) for stage in range(len(places)) for each in self.variables
        ]
        optional: dict[Asset | None, list[int]] = {None: []}
        for variable, own in zip(self.variables, places.T.tolist(), strict=True):
            asset = variable.asset
            if variable.of_line:
                optional[None] += own
            if variable.of_line or asset.relaxed or self.scenario.costs(asset).capital_fixed:
                optional.setdefault(asset, []).extend(own)
        return Hints(kinds, [*dict.fromkeys(tuple(each) for each in optional.values() if each)])

    def sizes(self, points: Floats) -> Floats:
        """`[point, variable of the space]` as designs `[variable of the scenario, design]`."""
        sizes = np.repeat(self._base[:, None], len(points), axis=1)
        chosen = (self._existing + np.where(points < self._dust, 0.0, points)).T
        sizes[self.rows] = chosen
        if len(set(self.rows)) < len(self.rows):
            np.minimum.at(sizes, self.rows, chosen)
        return sizes

    def added(self, points: Floats) -> Floats | None:
        """What they build later, as `Accounts.added`. Here that is what the scenario states."""
        return None

    def values(self, points: Floats) -> Floats:
        """The sizes that points stand for, in the order of `labels`."""
        return self.sizes(points)[self.rows].T

    def design(self, point: Floats) -> Floats:
        return self.sizes(point[None])[:, 0]

    def point_of(self, design: Floats) -> Floats:
        return design[self.rows] - self._existing

    def built(self, point: Floats) -> Scenario:
        """The scenario with these sizes."""
        return self.scenario.with_design(self.design(point))

    def named(self, point: Floats) -> dict[str, dict[str, float]]:
        return named_sizes(self.scenario.names, self.scenario.variables, self.design(point))

    def line_sizes(self, point: Floats) -> dict[str, float]:
        return line_sizes(self.scenario.variables, self.design(point))

    def on_bounds(self, point: Floats) -> dict[str, str]:
        """The variables that a bound decides, each with "min" or "max". Building nothing needs no bound."""
        space = self.space
        found = {}
        point = self.point_of(self.design(point))
        for label, value, low, high in zip(self.labels, point, space.lower, space.upper, strict=True):
            near = 1e-4 * (high - low)
            if high > low and (value >= high - near or (low > 0 and value <= low + near)):
                found[label] = "max" if value >= high - near else "min"
        return found
