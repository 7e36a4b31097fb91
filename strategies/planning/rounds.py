"""Who plans when, and against which outlook.

1. Cars and heat stores with foresight plan as if there were no batteries, and batteries with foresight then.
2. The stores without foresight follow, in the same order.
3. Owners with foresight answer the trading rule in turn, until they have settled.

Those that serve the network plan one by one, each against what all the others expect and have planned so far. That is a
coordinate descent on the market's cost. Under congestion prices all then plan again, as `congestion.py` says.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse, groupby
from typing import Protocol

import numpy as np

from ...environment.arrays import Floats
from ...environment.components import FlexibleLoad
from ...environment.components.battery import BatteryTraits
from .answers import Answers, paces
from .coordinator import Coordinator
from .expectation import Expectation
from .fuel import keep_fuel
from .held import Held
from .neighbours import Excess
from .outlook import Outlooks, Turn, Turns, outlook_alone, outlook_of, selling_pays_more
from .owners import Regret
from .planner import plan_store
from .totals import ages_by_cycles

_SWEEPS = 2
"""So often each battery that serves the network plans, where there are several."""


class Grid(Protocol):
    """Congestion prices, as the rounds see them."""

    def priced(self, outlooks: Outlooks, microgrids: Sequence[Expectation], load: FlexibleLoad | None) -> Outlooks: ...

    def are_alike(self, microgrids: Sequence[Expectation]) -> bool: ...


class Rounds:
    """The planning of one design. Whoever's turn it is enters a plan in its expectation, before the next turn."""

    def __init__(self, coordinator: Coordinator, expectations: Sequence[Expectation], design: Floats) -> None:
        self._coordinator = coordinator
        self.expectations = expectations
        self._design = design
        """For the sizes of the lines."""

    def turns(self, held: Held | None = None) -> Turns:
        """With `held`, only its movers plan, and the others keep the plans that they have there."""
        planning = held.enter(self.expectations) if held else self.expectations
        owners = [each for each in planning if self._answers_with_foresight(each)]
        if held and len(owners) == len(planning) == 1:
            yield from held.turns_of(owners[0], self._coordinator, self.expectations, self._design)
        else:
            stores = _stores_of(planning)
            for _, some in groupby(stores, _phase):
                yield from self._first_plans([*some])
            yield from self._answers(owners, [*filter(self._serves_network, stores)])
        self._finish()

    def turns_again(self, grid: Grid) -> Turns:
        """Each store plans once more, at the grid's prices."""
        for _, group in groupby(_stores_of(self.expectations), _phase):
            stores = [*group]
            for turn in filterfalse(self._serves_network, stores):
                for _, outlooks in self._for_its_owner(turn):
                    yield turn, grid.priced(outlooks, [turn.expectation], turn.load)
            yield from self._for_the_network([*filter(self._serves_network, stores)], grid)
        self._finish()

    def _finish(self) -> None:
        for each in self.expectations:
            if plan := each.storage_plan:
                each.storage_plan = plan._replace(is_firm=plan.is_firm & ~each.prospects.is_cut_off_unawares)
            serves_network = self._coordinator.any_trade and each.prospects.conduct.serves == "network"
            keep_fuel(each, self.expectations if serves_network else [each])

    def plan_all(self, held: Held | None = None) -> None:
        """Where there are no agents to call on."""
        for turn, outlooks in self.turns(held):
            plan_store(turn.expectation, outlooks, turn.load)

    @property
    def owners(self) -> list[Expectation]:
        """Those who answer the rule with foresight."""
        return [*filter(self._answers_with_foresight, self.expectations)]

    def regrets(self, owners: Sequence[Expectation]) -> list[Regret]:
        """What each of these could save, if it alone planned anew for its own bill."""
        if not (owners and self._coordinator.any_trade):
            return [Regret.of(owner, 0.0) for owner in owners]
        return [*map(Answers(self._coordinator, self.expectations, self._design).regret, owners)]

    # ---- The first plans

    def _first_plans(self, stores: Sequence[Turn]) -> Turns:
        """Of the stores of one phase. An owner with foresight starts from what it would do without peers."""
        shared = [*filter(self._serves_network, stores)]
        guessing = []
        for turn in filterfalse(self._serves_network, stores):
            prospects = turn.expectation.prospects
            if self._coordinator.answers_the_rule(prospects) and not prospects.has_foresight:
                guessing.append(turn)
            else:
                yield turn, _outlooks_alone(turn)
        if guessing:
            yield from Answers(self._coordinator, self.expectations, self._design).on_forecasts(guessing)
        if shared and shared[0].load is None and len(shared) > 1:
            shared *= _SWEEPS
        yield from self._for_the_network(shared)

    def _for_its_owner(self, turn: Turn) -> Turns:
        prospects = turn.expectation.prospects
        if not self._coordinator.answers_the_rule(prospects):
            yield turn, _outlooks_alone(turn)
            return
        answers = Answers(self._coordinator, self.expectations, self._design)
        yield from answers.once_more(turn) if prospects.has_foresight else answers.on_forecasts([turn])

    def _for_the_network(self, turns: Sequence[Turn], grid: Grid | None = None) -> Turns:
        if not turns:
            return
        microgrids = list({id(turn.expectation): turn.expectation for turn in turns}.values())
        if all(turn.load is None for turn in turns) and self._are_one_battery(microgrids):
            self._plan_as_one(microgrids, grid)
            if grid is None or grid.are_alike(microgrids):
                return
        count = max(each.prospects.futures for each in microgrids)
        worlds = [self._new_excess(self.expectations)]
        worlds += [self._new_excess(each.as_forecast(back) for each in self.expectations) for back in range(count)]
        levels = self._coordinator.neighbours.levels
        for turn in turns:
            outlooks = []
            for excess, future in zip(worlds, turn.expectation.futures(count), strict=True):
                excess.take_out(future)
                outlooks.append(outlook_of(future.without(turn.load), levels, excess.reaching(future)))
            told = Outlooks(outlooks[0], outlooks[1:])
            yield turn, grid.priced(told, [turn.expectation], turn.load) if grid else told
            for excess, future in zip(worlds, turn.expectation.futures(count), strict=True):
                excess.add(future)

    def _are_one_battery(self, shared: Sequence[Expectation]) -> bool:
        """Like batteries on like terms, with no line to hold them apart, are exactly one large battery."""
        batteries = [each.battery for each in shared]
        shapes = np.array(
            [
                each._replace(usable=1, power=each.power / each.usable, initial=each.initial / each.usable)
                for each in batteries
            ]
        )
        has_generators = any(each.generators["kwh"].any() for each in self.expectations)
        alike = (
            np.allclose(shapes, shapes[0], rtol=1e-12, atol=0) and len({each.prospects.conduct for each in shared}) == 1
        )
        is_one_meter = self._coordinator.neighbours.are_one_meter and not selling_pays_more(shared[0].terms).any()
        return is_one_meter and alike and not (has_generators or any(map(ages_by_cycles, shared)))

    def _plan_as_one(self, shared: Sequence[Expectation], grid: Grid | None) -> None:
        """The aggregator plans that battery, and each microgrid gets its share of the flows."""
        first = shared[0]
        battery = BatteryTraits.pooled([each.battery for each in shared])
        count = first.prospects.futures
        surpluses = np.zeros((1 + count, first.prospects.timeline.steps))
        pooled = {each.prospects.name for each in shared}
        for each in self.expectations:
            is_pooled = each.prospects.name in pooled
            surpluses += [future.surplus_kwh if is_pooled else future.position_kwh for future in each.futures(count)]
        nothing = np.zeros(surpluses.shape[1])
        whole, *futures = (
            replace(first, output_kwh=surplus, fixed_load_kwh=nothing, flexible_kwh={}, battery=battery)
            for surplus in surpluses
        )
        actual, *forecast = (outlook_of(each, self._coordinator.neighbours.levels) for each in (whole, *futures))
        outlooks = Outlooks(actual._replace(has_peers=True), forecast)
        plan_store(whole, grid.priced(outlooks, shared, None) if grid else outlooks, None)
        plan = whole.storage_plan
        assert plan is not None
        for each in shared:
            share = each.battery.usable / battery.usable
            each.storage_plan = plan._replace(flow_kwh=plan.flow_kwh * share, battery=each.battery)

    # ---- Owners

    def _answers(self, owners: Sequence[Expectation], for_the_network: Sequence[Turn]) -> Turns:
        """After each round, those that serve the network with foresight plan anew for what the owners now do."""
        if not owners:
            return
        for_the_network = [turn for turn in for_the_network if turn.expectation.prospects.has_foresight]
        answers = Answers(self._coordinator, self.expectations, self._design)
        is_alone = len(owners) == 1 and not for_the_network
        for pace in paces(is_alone):
            if pace.number and for_the_network:
                yield from self._for_the_network(for_the_network)
                answers = Answers(self._coordinator, self.expectations, self._design)
            for owner in owners:
                pace.note((yield from answers.in_turn(owner, pace)))
        if is_alone and len(owners[0].stores_that_plan) > 1:
            yield from answers.unjam(owners[0])

    # ---- For all

    def _answers_with_foresight(self, expectation: Expectation) -> bool:
        prospects = expectation.prospects
        return (
            self._coordinator.answers_the_rule(prospects)
            and prospects.has_foresight
            and bool(expectation.stores_that_plan)
        )

    def _serves_network(self, turn: Turn) -> bool:
        return self._coordinator.serves_network(turn.expectation.prospects, turn.load)

    def _new_excess(self, expectations: Iterable[Expectation]) -> Excess:
        return Excess(self._coordinator.neighbours, expectations, self._design)


def _stores_of(expectations: Iterable[Expectation]) -> list[Turn]:
    return sorted((Turn(each, load) for each in expectations for load in each.stores_that_plan), key=_phase)


def _outlooks_alone(turn: Turn) -> Outlooks:
    actual, *forecast = (outlook_alone(each.without(turn.load)) for each in turn.expectation.futures())
    return Outlooks(actual, forecast)


def _phase(turn: Turn) -> tuple[bool, bool]:
    return not turn.expectation.prospects.has_foresight, turn.load is None
