"""Owners answer the trading rule in turn, each for its own bill, until no bill moves.

An owner has its bill tried at a handful of positions, with the others' orders as they stand. It plans against that
curve, and keeps the new plan if the rule then gives it a lower bill. Its schedule is firm: it brings it to the market
as a part of its surplus or shortfall, as a Cournot firm brings its quantity. If the gains stop falling from round to
round, the owners may be chasing each other, and each then goes only a part of the way to its answer.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...environment.arrays import Floats
from ..forecasting.days import steps_before
from .coordinator import Coordinator
from .expectation import Expectation
from .neighbours import Excess
from .outlook import Outlooks, Turn, Turns, selling_pays_more
from .owners import SETTLED, Book, Regret, joint_reach, reach_of, stake_of
from .planner import plan_store

MAX_ROUNDS = 12
_WORTH_A_MOVE = 1e-9
_ENOUGH_ALONE = 1e-5
_ENOUGH = SETTLED / 10
"""Rounds end when nobody gained more than this share of its stake. From the fifth on, half of `SETTLED` will do."""
_CLOSING_IN = 0.4
_MIN_SHARE = 0.25
_ROUNDINGS = (2, 2, 1, 1, 0.5, 0.5, 0.2, 0.2, 0.07, 0.07)
"""As shares of the owner's mean surplus or shortfall."""


@dataclass
class Pace:
    """Of one round."""

    number: int = 0
    share: float = 1.0
    """Of the way to its answer that each owner goes."""
    largest_gain: float = 0.0
    """Of any owner, as a share of its stake."""

    @property
    def closeness(self) -> float:
        """Each round tries positions nearer to the present ones, and the fifth starts from afar again."""
        return _CLOSING_IN ** (self.number % 4)

    def note(self, gain: float) -> None:
        self.largest_gain = max(self.largest_gain, gain)


def paces(alone: bool) -> Iterator[Pace]:
    """The rounds, for as long as the gains that are noted in them call for another."""
    share = 1.0
    gain_before = np.inf
    for number in range(MAX_ROUNDS):
        yield (pace := Pace(number, share))
        enough = _ENOUGH_ALONE if alone else _ENOUGH if number < 4 else SETTLED / 2
        if pace.largest_gain <= enough:
            return
        if not alone and pace.largest_gain > gain_before / 2:
            share = max(share / 2, _MIN_SHARE)
        gain_before = pace.largest_gain


class Answers:
    """One market in one design. It keeps up with the plans of those who answer through it."""

    def __init__(self, coordinator: Coordinator, expectations: Sequence[Expectation], design: Floats) -> None:
        self._book = Book(coordinator.trial_market, expectations, design)
        self._levels = coordinator.neighbours.levels
        self._excess = Excess(coordinator.neighbours, expectations, design)

    def in_turn(self, owner: Expectation, pace: Pace) -> Generator[tuple[Turn, Outlooks], None, float]:
        """Returns what the owner gained, as a share of its stake."""
        self._excess.take_out(owner)
        gain = yield from self._answer(owner, pace)
        self._excess.add(owner)
        self._book.place(owner)
        return gain / stake_of(owner)

    def regret(self, owner: Expectation) -> Regret:
        """From two more answers, which it does not keep."""
        self._excess.take_out(owner)
        trial = owner.copy()
        for pace in (Pace(0), Pace(3)):
            for turn, outlooks in self._answer(trial, pace):
                plan_store(trial, outlooks, turn.load)
        self._excess.add(owner)
        return Regret.of(owner, self._book.bill(owner) - self._book.bill(trial))

    def once_more(self, turn: Turn) -> Turns:
        """An answer that it keeps whatever the rule's bill, since the grid has a price too."""
        owner, load = turn
        self._excess.take_out(owner)
        curve = self._book.curve(owner, reach_of(owner, load), self._excess)[0]
        rest = owner.without(load)
        always = np.ones(owner.prospects.timeline.steps, bool)
        yield turn, Outlooks(curve.outlook(rest, rest.surplus_kwh - owner.position_kwh, always))
        self._excess.add(owner)
        self._book.place(owner)

    def on_forecasts(self, turns: Sequence[Turn]) -> Turns:
        """Without foresight, an owner expects the rule to pay as it would have on the days before. It answers once.

        Its batteries go on to bid their storage values, so a jump of the bill counts for no more than a kWh can cost.
        """
        levels = self._levels
        for turn in turns:
            owner, load = turn
            self._excess.take_out(owner)
            curve = self._book.curve(owner, reach_of(owner, load).on_both_sides(), self._excess)[0]
            curve = curve._replace(prices=np.clip(curve.prices, np.minimum(levels[:, :1], 0.0), levels[:, -1:]))
            outlooks = []
            for back, future in enumerate(owner.futures(), -1):
                rest = future.without(load)
                expected = curve
                if future is not owner:
                    steps = steps_before(owner.prospects.timeline, back, by_kind=False)
                    expected = curve.as_before(steps, owner.terms, rest.terms)
                outlooks.append(expected.outlook(rest, rest.surplus_kwh, selling_pays_more(rest.terms)))
            yield turn, Outlooks(outlooks[0], outlooks[1:])
            self._excess.add(owner)
            self._book.place(owner)

    def unjam(self, owner: Expectation) -> Turns:
        """Stores that plan one by one can jam at a bend of the bill, which none can leave alone.

        So they plan once more, from a bill whose bends are rounded, and the owner keeps the cheaper plans.
        """
        self._excess.take_out(owner)
        jammed = owner.copy()
        yield from self._on_rounded_bills(owner)
        for pace in paces(alone=True):
            pace.note((yield from self._answer(owner, pace)) / stake_of(owner))
        if self._book.bill(owner) > self._book.bill(jammed):
            owner.take_plans_of(jammed)
        self._excess.add(owner)
        self._book.place(owner)

    def _on_rounded_bills(self, owner: Expectation) -> Turns:
        """The bends are rounded less and less."""
        reach = joint_reach(owner, owner)
        curve = self._book.curve(owner, reach, self._excess)[0]
        always = np.ones(owner.prospects.timeline.steps, bool)
        typical_kwh = float(np.abs(owner.surplus_kwh).mean())
        for share in _ROUNDINGS if curve.is_convex else ():
            rounded = curve.rounded(share * typical_kwh)
            for load in owner.stores_that_plan:
                before = owner.copy()
                rest = owner.without(load)
                yield Turn(owner, load), Outlooks(rounded.outlook(rest, rest.surplus_kwh - owner.position_kwh, always))
                _keep_storage_values(owner, before)

    def _answer(self, owner: Expectation, pace: Pace) -> Generator[tuple[Turn, Outlooks], None, float]:
        """Each of its stores plans in turn. Returns what whole answers would have gained."""
        gain = 0.0
        always = np.ones(owner.prospects.timeline.steps, bool)
        for load in owner.stores_that_plan:
            curve, bill = self._book.curve(owner, reach_of(owner, load, pace.closeness), self._excess)
            before = owner.copy()
            rest = owner.without(load)
            yield Turn(owner, load), Outlooks(curve.outlook(rest, rest.surplus_kwh - owner.position_kwh, always))
            saving = bill - self._book.bill(owner)
            if saving <= _WORTH_A_MOVE * stake_of(owner):
                owner.take_plans_of(before)
                continue
            gain += saving
            if load is None:
                _keep_storage_values(owner, before)
            if pace.share < 1:
                owner.go_part_of_the_way_from(before, pace.share)
        if owner.storage_plan and owner.prospects.batteries_plan:
            owner.storage_plan = owner.storage_plan._replace(is_firm=always)
        return gain


def _keep_storage_values(owner: Expectation, before: Expectation) -> None:
    """Those of its first plan, without peers, say best what a kWh is worth if the schedule cannot be kept."""
    if owner.storage_plan and (first := before.storage_plan):
        owner.storage_plan = owner.storage_plan._replace(rows=first.rows, tranches=first.tranches)
