"""What a fleet's microgrids need to run in order of merit: their terms, their orders' rows, and their plans."""

from collections.abc import Callable, Sequence

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.compiling import LANES, new_records
from ...environment.notices import log_once
from ...strategies.dispatch.by_merit import keeps_fuel
from ...strategies.dispatch.storage_value import TRANCHE
from ...strategies.planning.coordinator import Coordinator
from ...strategies.planning.expectation import Expectation, Prospects
from ...strategies.planning.held import Held
from ...strategies.planning.planner import planning_notices
from ...strategies.planning.rounds import Rounds
from ...strategies.trading.market import Market
from .fleet import Fleet
from .kernels.records import FUEL_NEED, MERIT_TERMS, PLANNED, Assets, Merit

_MAX_PLANNED_STEPS = 4_000_000
_MAX_DESIGNS = 16
"""What is planned at once. A plan takes about 100 bytes a step. Side by side, like designs run twice as fast."""


class MeritFleet:
    """Plans each design as the agents would, and lays the plans out for the general kernel."""

    def __init__(self, fleet: Fleet, market: Market, seed: int) -> None:
        self._fleet = fleet
        self._prospects = [Prospects(fleet.scenario, name) for name in market.names]
        self._coordinator = Coordinator(fleet.scenario, market, self._prospects, seed)
        self._valued = [number for number, each in enumerate(self._prospects) if each.strategy]
        self._flexible = [number for number, site in enumerate(fleet.sites) if site.flexible]
        self._keeps_fuel = any(map(keeps_fuel, fleet.sites))
        self._latest: tuple[bytes, Rounds] | None = None
        """A game asks for the payoffs of a design, and then for its plans."""
        self._orders = np.bincount(market.nodes_of_rows) - 1
        fitting = _MAX_PLANNED_STEPS // (fleet.steps * len(self._valued) or 1)
        self.max_designs = min(max(fitting, 1), _MAX_DESIGNS)
        self._terms = new_records(MERIT_TERMS, fleet.steps, len(fleet.sites))
        for site, column, given in zip(fleet.sites, self._terms.T, fleet.inputs.conditions.T, strict=True):
            column["price_above_cap"] = site.buy_price + site.peaks(fleet.scenario.timeline).prices()
            column["ask_markup"] = given["ask"] - site.surplus_value
            column["bid_markup"] = given["bid"] - site.shortfall_cost_with(None)

    def build(self, assets: Assets, sizes: Floats, plan: Callable[[Floats], Rounds]) -> Merit:
        """Plan these designs, `[variable, design]`, and note in `assets` what their steps need to know."""
        microgrids = assets.microgrids
        microgrids["orders"] = self._orders
        microgrids["first_order"] = len(microgrids) + np.cumsum(self._orders) - self._orders
        microgrids["plan_column"] = microgrids["flexible_column"] = -1
        microgrids["plan_column"][self._valued] = np.arange(len(self._valued))
        microgrids["flexible_column"][self._flexible] = np.arange(len(self._flexible))
        by_asset = self._fleet.scenario.spec.market.bids == "assets"
        merit = Merit.without_plans(self._terms, microgrids["generators"].max(), by_asset)
        if not (self._valued or self._flexible or self._keeps_fuel):
            return merit
        distinct, designs = np.unique(sizes, axis=1, return_inverse=True)
        shape = self._fleet.steps, distinct.shape[1]
        merit = merit._replace(
            plans=np.zeros((*shape, len(self._valued)), PLANNED),
            flexible_kwh=np.zeros((*shape, len(self._flexible))),
            fuel_needs=np.zeros((*shape, len(self._fleet.generators) * self._keeps_fuel), FUEL_NEED),
            designs=np.resize(designs.astype(np.int64), LANES),
        )
        tranches = _Tranches()
        for number, design in enumerate(distinct.T):
            self._enter(plan(design).expectations, number, merit, microgrids, tranches)
        return merit._replace(tranches=tranches.joined())

    def plan(self, design: Floats, held: Held | None = None) -> Rounds:
        """Its finished rounds."""
        latest = self._latest
        if held is None and latest and latest[0] == design.tobytes():
            return latest[1]
        rounds = self.plan_anew(design, held)
        if held is None and rounds.owners:
            self._latest = design.tobytes(), rounds
        return rounds

    def plan_anew(self, design: Floats, held: Held | None = None) -> Rounds:
        """Rounds that are the caller's own, to go on with."""
        expectations = [prospects.expect_in(design) for prospects in self._prospects]
        rounds = Rounds(self._coordinator, expectations, design)
        rounds.plan_all(held)
        for notice in planning_notices(expectations):
            log_once(notice)
        return rounds

    def own_bills(self, design: Floats, held: Held) -> Callable[[Floats], Floats] | None:
        return held.own_bills(self._coordinator, [prospects.expect_in(design) for prospects in self._prospects])

    def _enter(
        self, expectations: Sequence[Expectation], design: int, merit: Merit, microgrids: Records, tranches: "_Tranches"
    ) -> None:
        for column, number in enumerate(self._flexible):
            merit.flexible_kwh[:, design, column] = sum(expectations[number].flexible_kwh.values())
        for first, expectation in zip(microgrids["first_generator"], expectations, strict=True):
            if (litres := expectation.fuel_needs) is not None:
                needs = merit.fuel_needs[:, design, first : first + litres.shape[1]]
                needs["now"] = litres[:-1] - litres[1:]
                needs["later"] = litres[1:]
        lanes = merit.designs == design
        for column, number in enumerate(self._valued):
            if plan := expectations[number].storage_plan:
                rows = plan.rows + tranches.add(plan.tranches)
                planned = merit.plans[:, design, column]
                planned["flow_kwh"] = plan.flow_kwh
                planned["cap_kwh"] = plan.cap_kwh
                planned["is_firm"] = plan.is_firm
                planned["first"] = rows[1:]
                planned["end"] = rows[:-1]
                microgrids["usable"][number, lanes] = plan.battery.usable
                microgrids["charging"][number, lanes] = plan.battery.charge_efficiency
                microgrids["discharging"][number, lanes] = plan.battery.discharge_efficiency
                microgrids["wear_per_kwh"][number, lanes] = plan.battery.wear_per_kwh


class _Tranches:
    """Those of all plans, one after the other. Batteries that were planned as one share theirs."""

    def __init__(self) -> None:
        self._parts: list[Records] = []
        self._starts: dict[int, int] = {}
        self._count = 0

    def add(self, tranches: Records) -> int:
        """Returns the row at which they start."""
        if id(tranches) not in self._starts:
            self._starts[id(tranches)] = self._count
            self._count += len(tranches)
            self._parts.append(tranches)
        return self._starts[id(tranches)]

    def joined(self) -> Records:
        """As plain numbers, which NumPy copies several times as fast as records."""
        return np.concatenate([np.zeros(0), *(part.view(float) for part in self._parts)]).view(TRANCHE)
