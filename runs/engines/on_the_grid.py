"""The batch evaluator's way with a DNO that watches each step: all the markets of a design go together.

The agents' DNO cuts within each step. Here the whole horizon is run, the cuts of all steps are found at once, and the
horizon is run again with them. A battery that gives way to a cut wants another draw later, so that goes on until no
cut changes. Each pass settles at least the first step that is still wrong, so it ends at what the agents do. Where no
battery gives way there are two passes, and where nothing is cut there is one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats
from ...environment.congestion.limits import SharedGrid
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
from .threads import run_in_threads, thread_count

_ROUNDING = 1e-11
_MAX_DRAWS_AT_ONCE = 1_500_000

Plan = Callable[[Floats], Rounds]
"""Gives a group's plans for a design."""


class OnTheGrid:
    """Takes the place of the groups' own `evaluate`."""

    def __init__(self, scenario: Scenario, layouts: Layouts) -> None:
        self._scenario = scenario
        self._layouts = layouts
        self._grid = SharedGrid(scenario)

    def evaluate(self, sizes: Floats, sums: dict[str, Floats], detail: Detail, held: Held | None) -> None:
        def evaluate_some(groups: Sequence[Group], designs: NDArray[np.intp]) -> None:
            some = sizes[:, designs]
            records = [GridRecord(self._grid.limits(design)) for design in some.T]
            markets = [_Market(group, plan, some, held) for group, plan in self._planned(groups, some, records)]
            draws_kwh = _run_with_cuts(markets, records, detail)
            for market in markets:
                market.group.hand_over(market.batch, some, sums, designs)
            for design, record, drawn_kwh in zip(designs, records, draws_kwh, strict=True):
                for name, amounts in record.sums(drawn_kwh).items():
                    sums[name][:, design] = amounts

        run_in_threads(evaluate_some, self._batches(sizes))

    def _batches(self, sizes: Floats) -> list[tuple[Sequence[Group], NDArray[np.intp]]]:
        """Designs with the same markets go side by side, unless each has envelopes of its own."""
        scenario = self._scenario
        groups: list[list[Group]] = [[] for _ in sizes.T]
        for group, designs in self._layouts.sort(sizes):
            for design in designs:
                groups[design].append(group)
        alike: dict[tuple[Group, ...], list[int]] = defaultdict(list)
        for design, own in enumerate(groups):
            alike[tuple(own)].append(design)
        fitting = _MAX_DRAWS_AT_ONCE // (scenario.timeline.steps * len(scenario.sites))
        widest = 1 if scenario.spec.congestion == "envelopes" else min(fitting, math.ceil(len(groups) / thread_count()))
        batches = []
        for own, numbers in alike.items():
            width = max(min(widest, *(group.max_designs for group in own)), 1)
            batches += [(own, np.array(numbers[first : first + width])) for first in range(0, len(numbers), width)]
        return batches

    def _planned(
        self, groups: Sequence[Group], sizes: Floats, records: Sequence[GridRecord]
    ) -> list[tuple[Group, Plan | None]]:
        """The groups as the DNO's terms leave them, with their plans if its prices have had a say in those."""
        if self._scenario.spec.congestion == "envelopes":
            layouts = Layouts(with_envelopes(self._scenario, sizes[:, 0], records[0].limits), self._layouts.seed)
            groups = [group for group, _ in layouts.sort(sizes)]
        if self._scenario.spec.congestion != "prices":
            return [(group, None) for group in groups]
        plans = {design.tobytes(): _priced(groups, design, own) for design, own in zip(sizes.T, records, strict=True)}
        return [(group, lambda design, n=n: plans[design.tobytes()][n]) for n, group in enumerate(groups)]


def _priced(groups: Sequence[Group], design: Floats, record: GridRecord) -> list[Rounds]:
    """Each group's plans at the congestion prices, which go into the record."""
    markets = [group.planner.plan_anew(design) for group in groups]
    congestion = Congestion(record.limits, markets)
    for turn, outlooks in congestion.turns():
        plan_store(turn.expectation, outlooks, turn.load)
    record.prices = congestion.prices()
    return markets


class _Market:
    """One group in some designs, ready to go through the horizon again and again."""

    def __init__(self, group: Group, plan: Plan | None, sizes: Floats, held: Held | None) -> None:
        self.group = group
        self.columns = group.fleet.rows[:, 0]
        self.connections = np.zeros((group.fleet.steps, len(self.columns), sizes.shape[1]), CONNECTION)
        self.connections["min_kwh"] = -np.inf
        self.connections["max_kwh"] = np.inf
        batch = group.built(sizes, held, plan)
        self.batch = batch._replace(inputs=batch.inputs._replace(connections=self.connections))
        self._at_first = [part.view(np.uint8).copy() for part in batch.assets]

    def run(self, detail: Detail) -> None:
        for part, saved in zip(self.batch.assets, self._at_first, strict=True):
            part.view(np.uint8)[:] = saved
        self.group.run(self.batch._replace(rule=self.group.rule.started()), 0, self.group.fleet.steps, detail)

    def keep_within(self, steps: NDArray[np.intp], wanted_kwh: Floats, cut_kwh: Floats, lane: int) -> None:
        """From now on, in these steps. The amounts are those of all microgrids."""
        cut_kwh = cut_kwh[:, self.columns]
        allowed_kwh = wanted_kwh[:, self.columns] - cut_kwh
        self.connections["min_kwh"][steps, :, lane] = np.where(cut_kwh < 0, allowed_kwh, -np.inf)
        self.connections["max_kwh"][steps, :, lane] = np.where(cut_kwh > 0, allowed_kwh, np.inf)


def _run_with_cuts(markets: Sequence[_Market], records: Sequence[GridRecord], detail: Detail) -> Floats:
    """Returns the draws, as `[design, step, microgrid]`."""
    shape = len(records), *records[0].cut_kwh.shape

    def gathered(field: str) -> Floats:
        amounts = np.empty(shape)
        for market in markets:
            amounts[:, :, market.columns] = market.connections[field].transpose(2, 0, 1)
        return amounts

    cuts_kwh = np.zeros(shape)
    wanted_kwh = np.zeros(shape)
    for _ in range(shape[1] + 1):
        for market in markets:
            market.run(detail)
        before_kwh = wanted_kwh
        wanted_kwh = gathered("wanted_kwh")
        moved_kwh = np.abs(wanted_kwh - before_kwh).max(axis=2)
        is_settled = True
        for lane, record in enumerate(records if records[0].scenario.spec.congestion else ()):
            steps = np.flatnonzero(moved_kwh[lane] > _ROUNDING)
            cut_kwh = record.limits.relieve(wanted_kwh[lane, steps], steps).cut_kwh
            is_cut = cut_kwh.any(axis=1) | cuts_kwh[lane, steps].any(axis=1)
            steps = steps[is_cut]
            cuts_kwh[lane, steps] = cut_kwh[is_cut]
            is_settled &= not len(steps)
            for market in markets:
                market.keep_within(steps, wanted_kwh[lane, steps], cuts_kwh[lane, steps], lane)
        if is_settled:
            break
    for record, cut_kwh in zip(records, gathered("cut_kwh"), strict=True):
        record.cut_kwh = cut_kwh
    return wanted_kwh - cuts_kwh
