"""The others' schedules, held while some owners try other sizes. That makes a best response a problem of one site."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...environment.arrays import Floats
from ...environment.components import Generator
from .bill_curve import BillCurve
from .coordinator import Coordinator
from .expectation import Expectation
from .neighbours import Excess
from .outlook import Outlooks, Turn, Turns
from .owners import Book, joint_reach
from .planner import plan_store

_SIZES_WITH_A_CURVE = 8
_MAX_CURVES = 2 * _SIZES_WITH_A_CURVE


class Held:
    """`plans` has every microgrid's expectation, by name, in the design that the `movers` `start` from."""

    def __init__(self, start: Floats, plans: Mapping[str, Expectation], movers: Collection[str]) -> None:
        self._start = start
        self._plans = plans
        self._movers = movers
        self._curves: dict[bytes, BillCurve] = {}
        self._latest_book: tuple[tuple[Coordinator, bytes], Book] | None = None

    def enter(self, expectations: Sequence[Expectation]) -> list[Expectation]:
        """Give the others their plans. Returns the movers."""
        for each in expectations:
            if each.prospects.name not in self._movers and (before := self._plans.get(each.prospects.name)):
                each.take_plans_of(before)
        return [each for each in expectations if each.prospects.name in self._movers]

    def own_bills(
        self, coordinator: Coordinator, expectations: Sequence[Expectation]
    ) -> Callable[[Floats], Floats] | None:
        """From `[design, variable]` to the mover's bills over the horizon, with no run of the other members.

        `expectations` are those at the start. It is `None` unless one owner moves, and all schedules are firm.
        """
        movers = self.enter(expectations)
        stores = [each.prospects for each in expectations if each.prospects.site.batteries or each.stores_that_plan]
        are_firm = all(coordinator.answers_the_rule(each) and each.has_foresight for each in stores)
        if len(movers) != 1 or not (are_firm and coordinator.any_trade):
            return None

        def planned(design: Floats) -> Expectation:
            mover = movers[0].prospects.expect_in(design)
            for turn, outlooks in self.turns_of(mover, coordinator, expectations, design):
                plan_store(mover, outlooks, turn.load)
            return mover

        def bills(designs: Floats) -> Floats:
            plans = [*map(planned, designs)]
            return self._book(coordinator, expectations, self._start).bills(plans)

        return bills

    def turns_of(
        self, mover: Expectation, coordinator: Coordinator, expectations: Sequence[Expectation], design: Floats
    ) -> Turns:
        """Of an owner who moves alone. Its curve is the same whatever plants and batteries it tries."""
        if not mover.stores_that_plan:
            return
        design = self._with_a_curve(mover, design)
        if (curve := self._curves.get(design.tobytes())) is None:
            started = self._plans.get(mover.prospects.name, mover)
            built = mover.prospects.expect_in(design)
            standing = replace(started, sizes=built.sizes, generators=built.generators)
            rest = (each for each in expectations if each.prospects is not mover.prospects)
            others = Excess(coordinator.neighbours, rest, design)
            book = self._book(coordinator, expectations, design)
            curve = book.curve(standing, joint_reach(standing, _largest(standing)), others)[0]
            if len(self._curves) < _MAX_CURVES:
                self._curves[design.tobytes()] = curve
        always = np.ones(mover.prospects.timeline.steps, bool)
        for load in mover.stores_that_plan:
            rest = mover.without(load)
            yield Turn(mover, load), Outlooks(curve.outlook(rest, rest.surplus_kwh, always))

    def _book(self, coordinator: Coordinator, expectations: Sequence[Expectation], design: Floats) -> Book:
        """The mover's own orders in it do not count, so the latest serves whatever that builds."""
        key = coordinator, design.tobytes()
        if (latest := self._latest_book) is None or latest[0] != key:
            latest = self._latest_book = key, Book(coordinator.trial_market, expectations, design)
        return latest[1]

    def _with_a_curve(self, mover: Expectation, design: Floats) -> Floats:
        """The start, with the lines and generators that are tried, each rounded to one of a few sizes.

        Only the stores' plans go by those. The bill that they then come to is that of the true sizes.
        """
        rounded = self._start.copy()
        for row, variable in enumerate(mover.prospects.scenario.variables):
            if variable.size.maximum and (variable.of_line or isinstance(variable.asset, Generator)):
                spacing_kw = variable.size.maximum / _SIZES_WITH_A_CURVE
                rounded[row] = max(rounded[row] + spacing_kw * round((design[row] - rounded[row]) / spacing_kw), 0.0)
        return rounded


def _largest(owner: Expectation) -> Expectation:
    assets = owner.prospects.site.assets
    return owner.prospects.expect(
        {each.name: [max(size.maximum or 0.0, size.given) for size in each.sizes] for each in assets}
    )
