"""The limits of the substation and the feeder together, and the least cuts that keep them.

A *draw* is what a microgrid takes through its connection in a step, and is negative if it feeds in. Each limit is
`weights @ draws <= room`. For the substation that is exact. For the feeder it only picks out the steps that come near
a limit. In those the AC flow is solved, each room is corrected by what it shows, and the cut is made anew, until the
flow keeps every limit and leaves next to no room unused. Each step is worked out by itself, so the agents, who bring
one at a time, get what the batch evaluator gets for all at once.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..components.grid import NEGLIGIBLE_KWH
from ..scenario import Scenario
from ..scenario.dno_spec import LIMIT_KEYS, SUBSTATION
from ..scenario.sizes import line_sizes
from .cuts import cut_to_fit

if TYPE_CHECKING:
    from .feeder_limits import FeederLimits

_DOUBT = 0.4
"""The share of the draws by which the sensitivities may be wrong, at a power factor of 1."""
_MARGIN = 5e-4
"""A cut aims this share inside a limit of the feeder, and may end three times as far inside."""
_CLOSE_TRIES = 6
"""After so many flows any cut that keeps the limits will do, and the margin doubles with each."""
_MAX_TRIES = 20


class Relief(NamedTuple):
    """Of some steps."""

    allowed_kwh: Floats
    """`[step, microgrid]`."""
    room_kwh: Floats
    """`[step, limit]`, as the AC flow has corrected it."""


def substation_limits_kw(scenario: Scenario, design: Floats) -> Floats:
    """`[step, import and export]`: those that are stated, and the size of the substation."""
    series = scenario.dno_series
    assert series is not None
    size_kw = line_sizes(scenario.variables, design).get(SUBSTATION, np.inf)
    return np.minimum(np.column_stack([series[key] for key in LIMIT_KEYS]), size_kw)


class GridLimits:
    """Of one design. The limits stand in order from the most local."""

    def __init__(self, scenario: Scenario, substation_kw: Floats, feeder: "FeederLimits | None") -> None:
        self.scenario = scenario
        spec = scenario.spec
        self.feeder = feeder
        weights = np.outer([1.0, -1.0], np.ones(len(scenario.sites)))
        room_kwh = substation_kw * scenario.timeline.step_hours
        if self.feeder:
            weights = np.vstack([self.feeder.weights, weights])
            room_kwh = np.hstack([self.feeder.room_kwh, room_kwh])
        order = np.argsort(np.abs(weights).sum(axis=1).round(6), kind="stable")
        self.weights = weights[order]
        """`[limit, microgrid]`. The largest of each limit is 1 in size."""
        self.room_kwh = room_kwh[:, order]
        self.is_exact = order >= len(order) - 2
        """For each limit, whether it is one of the substation's."""
        self._of_feeder = np.argsort(order)[:-2]
        doubt = _DOUBT / spec.feeder.power_factor**2 if spec.feeder else 0.0
        self._doubts = doubt * np.abs(self.weights) * ~self.is_exact[:, None]

    def __deepcopy__(self, memo: object) -> "GridLimits":
        return self

    def relieve(self, wanted_kwh: Floats, steps: NDArray[np.intp]) -> Relief:
        """`wanted_kwh` is `[step, microgrid]`, with a row for each of these steps."""
        relief = Relief(wanted_kwh.copy(), self.room_kwh[steps])
        at_worst_kwh = wanted_kwh @ self.weights.T + np.abs(wanted_kwh) @ self._doubts.T
        near = np.flatnonzero((at_worst_kwh > relief.room_kwh).any(axis=1))
        if len(near):
            relief.allowed_kwh[near], relief.room_kwh[near] = self._relieve(wanted_kwh[near], steps[near])
        return relief

    def _relieve(self, wanted_kwh: Floats, steps: NDArray[np.intp]) -> Relief:
        """The first flow is that of all that the substation lets through."""
        room_kwh = np.where(self.is_exact, self.room_kwh[steps], np.inf)
        allowed_kwh = cut_to_fit(wanted_kwh, self.weights, room_kwh)
        open_rows = np.arange(len(steps))
        for attempt in range(_MAX_TRIES):
            if not (self.feeder and len(open_rows)):
                break
            cells = np.ix_(open_rows, self._of_feeder)
            room_kwh[cells], is_done = self._check(allowed_kwh[open_rows], room_kwh[cells], steps[open_rows], attempt)
            open_rows = open_rows[~is_done]
            allowed_kwh[open_rows] = cut_to_fit(wanted_kwh[open_rows], self.weights, room_kwh[open_rows])
        return Relief(allowed_kwh, room_kwh)

    def _check(
        self, draws_kwh: Floats, room_kwh: Floats, steps: NDArray[np.intp], attempt: int
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The feeder's rooms as the AC flow corrects them, and the steps whose draws can stand."""
        assert self.feeder is not None
        excess_kwh = self.feeder.excess_kwh(draws_kwh, steps)
        used_kwh = draws_kwh @ self.feeder.weights.T
        margin_kwh = _MARGIN * 2.0 ** max(attempt - _CLOSE_TRIES, 0) * np.abs(used_kwh) + 10 * NEGLIGIBLE_KWH
        has_cut = used_kwh >= room_kwh - NEGLIGIBLE_KWH
        is_wasteful = has_cut & (excess_kwh < -3 * margin_kwh) & (attempt < _CLOSE_TRIES)
        is_done = ((excess_kwh <= 0) & ~is_wasteful).all(axis=1)
        after_collapse_kwh = np.minimum(self.feeder.room_kwh[steps], np.where(used_kwh > 0, used_kwh / 2, np.inf))
        corrected_kwh = np.where(np.isnan(excess_kwh), after_collapse_kwh, used_kwh - excess_kwh - margin_kwh)
        return np.where(is_done[:, None] & has_cut, room_kwh, corrected_kwh), is_done


class SharedGrid:
    """The limits of a scenario's designs."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._feeders = None
        if scenario.spec.feeder:
            from .feeder_limits import ReinforcedFeeders  # slow to import

            self._feeders = ReinforcedFeeders(scenario)

    def __deepcopy__(self, memo: object) -> "SharedGrid":
        return self

    def limits(self, design: Floats) -> GridLimits:
        feeder = self._feeders and self._feeders.limits(design)
        return GridLimits(self.scenario, substation_limits_kw(self.scenario, design), feeder)
