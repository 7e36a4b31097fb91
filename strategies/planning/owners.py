"""An owner's bill under the trading rule: what it comes to, how it would change, and what the owner has at stake."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...environment.arrays import Floats, Records
from ...environment.billing.bill import bill_of
from ...environment.compiling import LANES
from ...environment.components import FlexibleLoad
from .bill_curve import BillCurve, Reach, positions_to_try
from .expectation import Expectation
from .neighbours import Excess
from .totals import ageing_cost, ages_by_cycles, given_out_kwh
from .trials import TrialMarket

SETTLED = 0.005
"""Owners have settled when none can gain this share of what its load costs."""


class Regret(NamedTuple):
    """What an owner could still save by running its stores otherwise, while the others keep to their plans."""

    owner: str
    per_year: float
    share: float
    """Of its stake."""

    @classmethod
    def of(cls, owner: Expectation, saving: float) -> "Regret":
        share = saving / stake_of(owner)
        saving = saving if share > 1e-9 else 0.0
        return cls(owner.prospects.name, saving * owner.prospects.timeline.per_year, max(share, 0.0))

    @property
    def is_settled(self) -> bool:
        return self.share <= SETTLED


class Book:
    """All orders of a market in one design, as the plans stand."""

    def __init__(self, market: TrialMarket, expectations: Sequence[Expectation], design: Floats) -> None:
        self._market = market
        self._design = design
        self._orders = market.new_orders()
        for expectation in expectations:
            self.place(expectation)

    def place(self, expectation: Expectation) -> None:
        self._market.place(self._orders, expectation, self._design)

    def curve(self, owner: Expectation, reach: Reach, others: Excess) -> tuple[BillCurve, float]:
        """The owner's curve, and its bill as it stands. The owner has been taken out of the `others`."""
        positions = positions_to_try(reach, -others.reaching(owner))
        found = self._market.try_out(self._orders, owner, self._design, positions)
        present = (positions == reach.present_kwh[:, None]).argmax(axis=1)
        terms = owner.terms if owner.marginal_terms is None else owner.marginal_terms
        return BillCurve.of(positions, found, terms, present), _bill(owner, found[np.arange(len(found)), present])

    def bill(self, owner: Expectation) -> float:
        """Over the horizon, if it alone went over to these plans."""
        return _bill(owner, self._market.try_out(self._orders, owner, self._design, owner.position_kwh[:, None])[:, 0])

    def bills(self, plans: Sequence[Expectation]) -> Floats:
        """Of one owner in several designs. They are cleared side by side, if only their positions tell them apart."""
        first = plans[0]
        can_withhold = (first.terms["buy_price"] < 0).any()
        if len(first.generators) or len(first.peaks.month) or can_withhold or len(plans) > LANES:
            return np.array([*map(self.bill, plans)])
        positions = np.column_stack([each.position_kwh for each in plans])
        found = self._market.try_out(self._orders, first, self._design, positions)
        return np.array([_bill(each, found[:, lane]) for lane, each in enumerate(plans)])


def reach_of(owner: Expectation, load: FlexibleLoad | None, closeness: float = 1.0) -> Reach:
    """The positions that this load can bring about, or with `None` the batteries."""
    surplus_kwh = owner.without(load).surplus_kwh
    max_taken = owner.battery.power if load is None else load.duty["most_in"]
    max_given = owner.battery.power if load is None else load.duty["most_out"]
    return Reach(surplus_kwh - max_taken, surplus_kwh + max_given, owner.position_kwh, closeness)


def joint_reach(owner: Expectation, largest: Expectation) -> Reach:
    """All positions that its stores can bring about together, with any sizes up to those of `largest`."""
    loads = owner.prospects.site.flexible
    max_taken = sum((load.duty["most_in"] for load in loads), largest.battery.power)
    max_given = sum((load.duty["most_out"] for load in loads), largest.battery.power)
    lowest_kwh = -owner.fixed_load_kwh - max_taken
    highest_kwh = largest.output_kwh - owner.fixed_load_kwh + max_given
    return Reach(lowest_kwh, highest_kwh, owner.position_kwh, closeness=0.25, positions=32)


def stake_of(owner: Expectation) -> float:
    """What its load costs at the grid's prices.

    One with less load than that has the worth of a daily cycle at stake.
    """
    prices = np.abs(owner.terms["buy_price"])
    days = len(prices) / owner.prospects.timeline.steps_a_day
    return max(float(np.abs(owner.load_kwh) @ prices), owner.battery.usable * days * float(prices.mean()), 1e-9)


def _bill(owner: Expectation, found: Records) -> float:
    """All that its plans can change, from what was `found` in each step."""
    prospects = owner.prospects
    site = prospects.site
    imported = found["imported_kwh"]
    exported = found["exported_kwh"]
    for_energy = imported * owner.terms["buy_price"] - exported * owner.terms["sell_price"]
    if site.is_metered:
        rate = site.rate(prospects.timeline)
        passing = found["traded_kwh"] * prospects.scenario.spec.market.is_public
        bill = float(np.sum(bill_of(rate, rate.read(imported, exported, for_energy, passing))))
    else:
        bill = float(for_energy.sum())
    if owner.planned_kwh is not None:
        given_kwh = given_out_kwh(owner.planned_kwh)
        bill += owner.battery.wear_per_kwh * given_kwh
        bill += float(ageing_cost(owner, np.array([given_kwh]))[0]) if ages_by_cycles(owner) else 0.0
    return bill + float(found["cost"].sum())
