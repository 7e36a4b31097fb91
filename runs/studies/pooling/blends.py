"""A few numbers that set the sizes of all members at once, where one pooled position does not hold."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ....environment.arrays import Floats
from ....strategies.optimizers import SearchSpace
from ....strategies.optimizers.descent import Hints
from ..sizing.design_space import DesignSpace
from .cheapest import PooledSizing, load_weights, places_by, shared_out
from .position import Community, Position

_FEWEST_ALIKE = 5
"""A size that fewer members have gets a weight of its own, as does each line."""
_MAX_TIMES = 2.0


class Blends:
    """The members' sizes of one name, such as `pv_kw`, are a blend of four designs, with a weight for each.

    These are what the pool would build, what each member would build alone, what it would build at prices halfway
    between its own and the pool's, and shares by load. Where building at all has a cost, a fifth weight leaves the
    building to a share of the members: those with the largest sizes.
    """

    def __init__(self, designs: DesignSpace, community: Community, pooled: Floats) -> None:
        """`pooled` is a point of `designs`."""
        self._designs = designs
        self._community = community
        self._pooled = pooled
        self._weights = load_weights(community)[designs.rows]
        space = designs.space
        self._parts: list[tuple[NDArray[np.intp], slice, Callable[[Floats], Floats]]] = []
        blends: list[tuple[float, ...]] = []  # the range, and the settings that give each of the first three designs
        for own in places_by(each.label if each.of_line else each.key for each in designs.variables):
            first = len(blends)
            assets = (designs.variables[place].asset for place in own)
            if len(own) < _FEWEST_ALIKE:
                blends += zip(space.lower[own], space.upper[own], *[pooled[own]] * 3, strict=True)
            else:
                blends += [*((0, _MAX_TIMES, *row) for row in np.eye(3)), (0, 1, 0, 0, 0)]
                blends += [(0, 1, 1, 1, 1)] * any(designs.scenario.costs(asset).capital_fixed for asset in assets)
            sizes = np.asarray if len(own) < _FEWEST_ALIKE else partial(self._blend, own)
            self._parts.append((own, slice(first, len(blends)), sizes))
        lower, upper, *pure = np.array(blends, float).T
        self.space = SearchSpace(lower, upper)
        self.hints = Hints([kind for kind, (_, own, _) in enumerate(self._parts) for _ in lower[own]])
        self.guesses = np.array([*pure, np.mean(pure, axis=0)])

    def points(self, settings: Floats) -> Floats:
        """From `[setting, weight]` to points of the designs."""
        points = np.empty((len(settings), len(self._pooled)))
        for own, blends, sizes in self._parts:
            points[:, own] = [sizes(setting) for setting in settings[:, blends]]
        return self._designs.space.snap(points)

    def _blend(self, own: NDArray[np.intp], setting: Floats) -> Floats:
        by_load, *builders = setting[3:]
        width = self._designs.space.width[own]
        sizes = setting[:3] @ self._bases[:, own]
        sizes += shared_out(by_load * width.sum(), self._weights[own], 0 * width, width)
        if builders:
            largest = np.argsort(np.argsort(-sizes, kind="stable")) < round(builders[0] * len(own))
            sizes *= largest * sizes.sum() / (sizes @ largest or 1.0)
        return sizes

    @cached_property
    def _bases(self) -> Floats:
        pool = Position(self._community, range(len(self._designs.scenario.sites)))
        prices = pool.margins(self._designs.design(self._pooled)[pool.rows]).prices
        return np.array([self._pooled, self._one_by_one(None), self._one_by_one(prices)])

    def _one_by_one(self, peer_price: Floats | None) -> Floats:
        design = self._designs.design(self._designs.space.lower)
        for member in range(len(self._designs.scenario.sites)):
            sizing = PooledSizing(self._community, [member], peer_price)
            design[sizing.rows] = sizing.cheapest(rough=True)
        return self._designs.point_of(design)
