"""The limits of the substation and the feeder together, and the least cuts that keep them.

A *draw* is what a microgrid takes through its connection in a step, and is negative if it feeds in. Each limit is
`weights @ draws <= room`. For the substation that is exact. For the feeder it only picks out the steps that come near
a limit. In those the AC flow is solved, each room is corrected by what it shows, and the cut is made anew, until the
flow keeps every limit and leaves next to no room unused. Each step is worked out by itself, so the agents, who bring
one at a time, get what the batch evaluator gets for all at once.
"""

import threading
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
_MARGIN = 7e-4
"""A cut aims this share inside a limit of the feeder, and may end twice as far inside."""
_SLOPES = (0.5, 2.0)
"""The range in which the AC flow's sensitivities are believed, as multiples of the weights."""
_GRAIN_KWH = 2.0**-36
_MAX_GRIDS_KEPT = 6
_CLOSE_TRIES = 6
"""After so many flows any cut that keeps the limits will do, and the margin doubles with each."""
_MAX_TRIES = 20


class Relief(NamedTuple):
    """Of some steps."""

    cut_kwh: Floats
    """`[step, microgrid]`: by how much each draw is to fall. It is negative where less is to be fed in."""
    room_kwh: Floats
    """`[step, limit]`, as the AC flow has corrected it."""


def substation_limits_kw(scenario: Scenario, design: Floats) -> Floats:
    """`[step, import and export]`: those that are stated, and the size of the substation."""
    series = scenario.dno_series
    assert series is not None
    size_kw = line_sizes(scenario.variables, design).get(SUBSTATION, np.inf)
    return np.minimum(np.column_stack([series[key] for key in LIMIT_KEYS]), size_kw)


class GridLimits:
    """Of one grid. The limits stand in order from the most local."""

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
        self._latest_kwh = np.full((len(room_kwh), len(scenario.sites)), np.nan)
        self._latest = Relief(np.empty(self._latest_kwh.shape), np.empty(room_kwh.shape))
        self._lock = threading.Lock()

    def __deepcopy__(self, memo: object) -> "GridLimits":
        return self

    def relieve(self, wanted_kwh: Floats, steps: NDArray[np.intp]) -> Relief:
        """`wanted_kwh` is `[step, microgrid]`, with a row for each of these steps.

        Plans, runs and neighbouring designs come back with most steps unchanged, so the latest answer for each step is
        kept. The draws are rounded first, so that the answer does not depend on what was asked before.
        """
        at_worst_kwh = wanted_kwh @ self.weights.T + np.abs(wanted_kwh) @ self._doubts.T
        relief = Relief(np.zeros(wanted_kwh.shape), self.room_kwh[steps])
        rows = np.flatnonzero((at_worst_kwh > relief.room_kwh).any(axis=1))
        if not len(rows):
            return relief
        near = steps[rows]
        wanted_kwh = np.round(wanted_kwh[rows] / _GRAIN_KWH) * _GRAIN_KWH
        with self._lock:
            relief.cut_kwh[rows] = self._latest.cut_kwh[near]
            relief.room_kwh[rows] = self._latest.room_kwh[near]
            is_new = (wanted_kwh != self._latest_kwh[near]).any(axis=1)
        if is_new.any():
            new = near[is_new]
            found = self._relieve(wanted_kwh[is_new], new)
            relief.cut_kwh[rows[is_new]], relief.room_kwh[rows[is_new]] = found
            with self._lock:
                self._latest_kwh[new] = wanted_kwh[is_new]
                self._latest.cut_kwh[new], self._latest.room_kwh[new] = found
        return relief

    def _relieve(self, wanted_kwh: Floats, steps: NDArray[np.intp]) -> Relief:
        """The first flow is that of all that the substation lets through."""
        room_kwh = np.where(self.is_exact, self.room_kwh[steps], np.inf)
        allowed_kwh = cut_to_fit(wanted_kwh, self.weights, room_kwh)
        open_rows = np.arange(len(steps))
        before = None
        for attempt in range(_MAX_TRIES):
            if not (self.feeder and len(open_rows)):
                break
            draws_kwh = allowed_kwh[open_rows]
            now = _Reading(draws_kwh @ self.feeder.weights.T, self.feeder.excess_kwh(draws_kwh, steps[open_rows]))
            cells = np.ix_(open_rows, self._of_feeder)
            idle_room_kwh = self.feeder.room_kwh[steps[open_rows]]
            room_kwh[cells], is_done = _corrected(room_kwh[cells], idle_room_kwh, now, before, attempt)
            open_rows = open_rows[~is_done]
            before = _Reading(now.used_kwh[~is_done], now.excess_kwh[~is_done])
            allowed_kwh[open_rows] = cut_to_fit(wanted_kwh[open_rows], self.weights, room_kwh[open_rows])
        return Relief(wanted_kwh - allowed_kwh, room_kwh)


class _Reading(NamedTuple):
    """Of the feeder's limits in one AC flow, as `[step, limit]`."""

    used_kwh: Floats
    """By the linear weights."""
    excess_kwh: Floats


def _corrected(
    room_kwh: Floats, idle_room_kwh: Floats, now: _Reading, before: _Reading | None, attempt: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """The rooms as the AC flow corrects them, by the secant through its last two, and the steps that can stand."""
    used_kwh, excess_kwh = now
    margin_kwh = _MARGIN * 2.0 ** max(attempt - _CLOSE_TRIES, 0) * np.abs(used_kwh) + 10 * NEGLIGIBLE_KWH
    has_cut = used_kwh >= room_kwh - NEGLIGIBLE_KWH
    is_wasteful = has_cut & (excess_kwh < -2 * margin_kwh) & (attempt < _CLOSE_TRIES)
    is_done = np.asarray(((excess_kwh <= 0) & ~is_wasteful).all(axis=1))
    slope = np.ones(used_kwh.shape)
    if before and attempt < _CLOSE_TRIES:
        moved_kwh = used_kwh - before.used_kwh
        has_moved = has_cut & (np.abs(moved_kwh) > margin_kwh) & np.isfinite(excess_kwh + before.excess_kwh)
        slope[has_moved] = (excess_kwh[has_moved] - before.excess_kwh[has_moved]) / moved_kwh[has_moved]
    aimed_kwh = used_kwh - (excess_kwh + margin_kwh) / np.clip(slope, *_SLOPES)
    after_collapse_kwh = np.minimum(idle_room_kwh, np.where(used_kwh > 0, used_kwh / 2, np.inf))
    corrected_kwh = np.where(np.isnan(excess_kwh), after_collapse_kwh, aimed_kwh)
    return np.where(is_done[:, None] & has_cut, room_kwh, corrected_kwh), is_done


class SharedGrid:
    """The limits of a scenario's designs. Those of the latest few grids are kept, since most designs share theirs."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._rows = [row for row, variable in enumerate(scenario.variables) if variable.of_dno]
        self._kept: dict[bytes, GridLimits] = {}
        self._lock = threading.Lock()
        self._connections = None
        if scenario.spec.feeder:
            from ..feeder.connections import Connections  # slow to import

            self._connections = Connections.of(scenario)

    def __deepcopy__(self, memo: object) -> "SharedGrid":
        return self

    def limits(self, design: Floats) -> GridLimits:
        key = design[self._rows].tobytes()
        with self._lock:
            kept = self._kept
            kept[key] = limits = kept.pop(key, None) or self._new_limits(design)
            if len(kept) > _MAX_GRIDS_KEPT:
                del kept[next(iter(kept))]
            return limits

    def _new_limits(self, design: Floats) -> GridLimits:
        feeder = None
        if self._connections:
            from .feeder_limits import FeederLimits

            feeder = FeederLimits(self._connections.with_design(design))
        return GridLimits(self.scenario, substation_limits_kw(self.scenario, design), feeder)
