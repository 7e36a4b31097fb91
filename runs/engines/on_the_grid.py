"""The batch evaluator's way with a DNO that watches each step: one design at a time, with all its markets together.

The agents' DNO cuts within each step. Here the whole horizon is run, the cuts of all steps are found at once, and the
horizon is run again with them. A battery that gives way to a cut wants another draw later, so that goes on until no
wish changes. Each pass settles at least the first step that is still wrong, so it ends at what the agents do. Where no
battery gives way there are two passes, and where nothing is cut there is one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats
from ...environment.congestion.limits import GridLimits, SharedGrid
from ...environment.congestion.record import GridRecord
from ...environment.scenario import Scenario
from ...strategies.planning.congestion import Congestion
from ...strategies.planning.envelopes import with_envelopes
from ...strategies.planning.held import Held
from ...strategies.planning.planner import plan_store
from ...strategies.planning.rounds import Rounds
from .group import Group
from .kernels.records import CONNECTION, Detail
from .layouts import Layouts
from .threads import run_in_threads

_ROUNDING = 1e-12


class OnTheGrid:
    """Takes the place of the groups' own `evaluate`."""

    def __init__(self, scenario: Scenario, layouts: Layouts) -> None:
        self._scenario = scenario
        self._layouts = layouts
        self._grid = SharedGrid(scenario)

    def evaluate(self, sizes: Floats, sums: dict[str, Floats], detail: Detail, held: Held | None) -> None:
        def evaluate_one(number: int, groups: list[Group]) -> None:
            design = sizes[:, number]
            record = GridRecord(self._grid.limits(design))
            markets = [_Market(*each, design, held) for each in self._planned(groups, design, record)]
            draws_kwh = _run_with_cuts(markets, record, detail)
            for market in markets:
                market.group.hand_over(market.batch, design[:, None], sums, np.array([number]))
            for name, amounts in record.sums(draws_kwh).items():
                sums[name][:, number] = amounts

        groups: list[list[Group]] = [[] for _ in sizes.T]
        for group, designs in self._layouts.sort(sizes):
            for number in designs:
                groups[number].append(group)
        run_in_threads(evaluate_one, list(enumerate(groups)))

    def _planned(self, groups: list[Group], design: Floats, record: GridRecord) -> list[tuple[Group, Rounds | None]]:
        """The groups as the DNO's terms leave them, with their plans if its prices have had a say in those."""
        if self._scenario.spec.congestion == "envelopes":
            layouts = Layouts(with_envelopes(self._scenario, design, record.limits), self._layouts.seed)
            groups = [group for group, _ in layouts.sort(design[:, None])]
        if self._scenario.spec.congestion != "prices":
            return [(group, None) for group in groups]
        markets = [group.planner.plan_anew(design) for group in groups]
        congestion = Congestion(record.limits, markets)
        for turn, outlooks in congestion.turns():
            plan_store(turn.expectation, outlooks, turn.load)
        record.prices = congestion.prices()
        return list(zip(groups, markets, strict=True))


class _Market:
    """One group in one design, ready to go through the horizon again and again."""

    def __init__(self, group: Group, planned: Rounds | None, design: Floats, held: Held | None) -> None:
        self.group = group
        self.columns = group.fleet.rows[:, 0]
        self.connections = np.zeros((group.fleet.steps, len(self.columns)), CONNECTION)
        self.connections["carries_trades"] = group.fleet.scenario.grid_carries_trades
        batch = group.built(design[:, None], held, planned)
        self.batch = batch._replace(inputs=batch.inputs._replace(connections=self.connections))
        self._at_first = [part.view(np.uint8).copy() for part in batch.assets]

    def run(self, min_kwh: Floats, max_kwh: Floats, detail: Detail) -> None:
        """With the draws of all microgrids kept within these."""
        self.connections["min_kwh"] = min_kwh[:, self.columns]
        self.connections["max_kwh"] = max_kwh[:, self.columns]
        for part, saved in zip(self.batch.assets, self._at_first, strict=True):
            part.view(np.uint8)[:] = saved
        self.group.run(self.batch._replace(rule=self.group.rule.started()), 0, self.group.fleet.steps, detail)


def _run_with_cuts(markets: Sequence[_Market], record: GridRecord, detail: Detail) -> Floats:
    """Returns the draws."""

    def gathered(field: str) -> Floats:
        amounts = np.empty(record.cut_kwh.shape)
        for market in markets:
            amounts[:, market.columns] = market.connections[field]
        return amounts

    min_kwh = np.full(record.cut_kwh.shape, -np.inf)
    max_kwh = -min_kwh
    before_kwh = np.zeros(min_kwh.shape)
    for _ in range(len(before_kwh) + 1):
        for market in markets:
            market.run(min_kwh, max_kwh, detail)
        wanted_kwh = gathered("wanted_kwh")
        steps = np.flatnonzero((np.abs(wanted_kwh - before_kwh) > _ROUNDING * (1 + np.abs(wanted_kwh))).any(axis=1))
        if not (record.scenario.spec.congestion and _cut(record.limits, wanted_kwh, steps, min_kwh, max_kwh)):
            break
        before_kwh = wanted_kwh
    record.cut_kwh = gathered("cut_kwh")
    return gathered("drawn_kwh")


def _cut(limits: GridLimits, wanted_kwh: Floats, steps: NDArray[np.intp], min_kwh: Floats, max_kwh: Floats) -> bool:
    """Set the ranges of these steps anew. Says whether any has changed."""
    wanted_kwh = wanted_kwh[steps]
    allowed_kwh = limits.relieve(wanted_kwh, steps).allowed_kwh
    low_kwh = np.where(allowed_kwh > wanted_kwh, allowed_kwh, -np.inf)
    high_kwh = np.where(allowed_kwh < wanted_kwh, allowed_kwh, np.inf)
    has_changed = not (np.array_equal(low_kwh, min_kwh[steps]) and np.array_equal(high_kwh, max_kwh[steps]))
    min_kwh[steps] = low_kwh
    max_kwh[steps] = high_kwh
    return has_changed
