"""The courses of the batteries in one group of joined microgrids, for any design."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ....environment.arrays import Floats
from ....environment.components.battery import BatteryTraits
from ....environment.components.tie_line import LineAsset
from ....environment.scenario import Scenario
from ....environment.scenario.site import Site
from ...trading.market import Market
from ...trading.matching.cuts import fold_order
from ...trading.rules import steps_with_trade
from ..demand_response import response_plan
from ..registry import valuation_of
from ..stored_value import Course
from .from_the_past import plan_from_the_past
from .single import Member, plan_battery
from .surroundings import add_excess, foldable, price_levels, reach, terms_of

_SWEEPS = 2


class Planner:
    """Those that serve their owner plan alone. Those that serve the network then plan in turn, against the rest."""

    def __init__(self, scenario: Scenario, market: Market) -> None:
        names, self._joining = market.names, market.setting.network.lines
        self.scenario, timeline = scenario, scenario.timeline
        known = scenario.foreseen or scenario
        self.sites = [known.sites[known.network.numbers[name]] for name in names]
        self._real = {name: scenario.sites[scenario.network.numbers[name]] for name in names}
        found = {name: valuation_of(scenario, site) for name, site in self._real.items()}
        self.strategies = strategies = {name: strategy for name, strategy in found.items() if strategy}
        self._peaks = [site.peaks(timeline) for site in self.sites]
        self._terms = [*map(terms_of, self.sites, self._peaks)]
        plans = [response_plan(site, timeline) for site in self.sites]
        self._loads = [
            plan.load if plan else s.load_kw * s.step_hours for s, plan in zip(self.sites, plans, strict=True)
        ]
        self._months = timeline.month_starts
        self._trades = steps_with_trade(scenario) if len(names) > 1 else np.zeros(timeline.steps, bool)
        self._sharing = [
            n for n, name in enumerate(names) if name in strategies and strategies[name].serves == "network"
        ]
        self._sharing = self._sharing if self._trades.any() else []
        self._own_levels = {
            n: price_levels([site], [self._terms[n]])
            for n, site in enumerate(self.sites)
            if site.name in strategies and strategies[site.name].serves and n not in self._sharing
        }
        if self._sharing:
            self._levels = price_levels(self.sites, self._terms)
            self._lay_out_zones(names)

    def courses(self, design: Floats) -> dict[str, Course]:
        """For each microgrid that has a valuation and a battery."""
        members = [self._member(number, design) for number in range(len(self.sites))]
        for number, (site, member) in enumerate(zip(self.sites, members, strict=True)):
            if site.name not in self.strategies or not member.stores or number in self._sharing:
                continue
            if (levels := self._own_levels.get(number)) is None:
                member.course = _unplanned(self._real[site.name], member.battery)
            elif self.strategies[site.name].past_days:
                member.course = plan_from_the_past(
                    member, levels, self.scenario.timeline, self.strategies[site.name].past_days
                )
            else:
                member.course = plan_battery(member, levels, np.zeros_like(levels), self._months)
        sharing = [n for n in self._sharing if members[n].stores]
        if sharing and not self._plan_as_one(members, sharing):
            self._plan_in_turn(members, sharing, design)
        return {site.name: member.course for site, member in zip(self.sites, members, strict=True) if member.course}

    def _member(self, number: int, design: Floats) -> Member:
        site, real, hours = self.sites[number], self._real[self.sites[number].name], self.scenario.timeline.step_hours
        sizes = {asset.name: design[self.scenario.rows_of(asset)] for asset in real.assets}
        net = (
            sum((plant.outputs_kw(sizes[plant.name])[:, 0] for plant in site.plants), 0.0) * hours - self._loads[number]
        )
        generators = [
            (each.full_load_cost, sizes[each.name][0] * hours) for each in site.generators if each.spec.fuel_stock
        ]
        battery = BatteryTraits.pooled([each.traits(hours).scaled(sizes[each.name]) for each in site.batteries])
        return Member(
            self._terms[number],
            self._peaks[number],
            net,
            np.reshape(generators, (-1, 2)),
            BatteryTraits(*map(float, battery)),
            self._loads[number],
        )

    def _plan_as_one(self, members: list[Member], sharing: list[int]) -> bool:
        """Like batteries on like terms, with no line to hold them apart, are exactly one large battery."""
        batteries = [members[number].battery for number in sharing]
        shapes = np.array([(b.power / b.usable, b.initial / b.usable, *b[3:]) for b in batteries])
        alike = np.allclose(shapes, shapes[0], rtol=1e-12, atol=0) and not any(
            m.generators[:, 1].any() for m in members
        )
        if not (self._one_meter and alike):
            return False
        net = sum(member.net - (member.course.flow if member.course else 0.0) for member in members)
        whole = Member(
            members[0].terms,
            members[0].peaks,
            np.asarray(net),
            np.zeros((0, 2)),
            BatteryTraits.pooled(batteries),
            np.sum(self._loads, axis=0),
        )
        course = plan_battery(whole, self._levels, np.zeros_like(self._levels), self._months)
        for number, battery in zip(sharing, batteries, strict=True):
            members[number].course = course._replace(
                flow=course.flow * (battery.usable / whole.battery.usable), battery=battery
            )
        return True

    def _plan_in_turn(self, members: list[Member], sharing: list[int], design: Floats) -> None:
        levels, timeline = self._levels, self.scenario.timeline
        excess, no_cap = np.zeros((len(self._folds), *levels.shape)), np.full(timeline.steps, np.inf)
        rooms = np.zeros(self._most_lines)
        for line, limit_kw, row in self._lines:
            rooms[line] += (limit_kw if row is None else design[row]) * timeline.step_hours
        sells, scratch = self.scenario.spec.market.bids == "assets", np.empty((2, len(self._folds) + len(rooms)))

        def count(number: int, sign: float) -> None:
            member, course = members[number], members[number].course
            position, cap = (member.net - course.flow, course.cap) if course else (member.net, no_cap)
            add_excess(excess[self._zones[number]], sign, levels, member.terms, position, cap, member.generators, sells)

        for number in range(len(members)):
            count(number, 1.0)
        for number in sharing * (_SWEEPS if len(sharing) > 1 else 1):
            member, zone, peers = members[number], self._zones[number], np.empty(levels.shape)
            count(number, -1.0)
            reach(excess.reshape(len(excess), -1), zone, self._folds[zone], rooms, scratch, peers.reshape(-1))
            peers[~self._trades] = 0.0
            member.course = plan_battery(member, levels, peers, self._months)
            count(number, 1.0)

    def _lay_out_zones(self, names: Sequence[str]) -> None:
        """A zone is a set of microgrids that lines without limits join."""
        scenario, numbers = self.scenario, {name: number for number, name in enumerate(names)}
        rows = {each.number: scenario.rows_of(each).start for each in scenario.assets if isinstance(each, LineAsset)}
        lines = [
            (numbers[line.start], numbers[line.end], line.limit_kw, rows.get(number))
            for number, line in enumerate(self._joining)
            if line.start in numbers and line.end in numbers and line.limit_kw > 0
        ]
        free = nx.empty_graph(len(names))
        free.add_edges_from((a, b) for a, b, limit_kw, _ in lines if limit_kw == np.inf)
        parts = sorted(map(sorted, nx.connected_components(free)))
        self._zones = {member: zone for zone, members in enumerate(parts) for member in members}
        graph, self._lines = nx.empty_graph(len(parts)), []
        for start, end, limit_kw, row in lines:
            if (a := self._zones[start]) != (b := self._zones[end]):
                if not graph.has_edge(a, b):
                    graph.add_edge(a, b, number=graph.number_of_edges(), weight=0.0)
                graph.edges[a, b]["weight"] += limit_kw if row is None else np.inf
                self._lines.append((graph.edges[a, b]["number"], limit_kw, row))
        self._most_lines, graph = max(graph.number_of_edges(), 1), foldable(graph)
        self._folds = [np.array(fold_order(graph, zone), np.int64)[:-1] for zone in range(len(parts))]
        first = self._terms[0]
        plain = np.isinf(first["limit"]).all() and not len(self._peaks[0].month) and self._trades.all()
        self._one_meter = len(parts) == 1 and plain and all(np.array_equal(own, first) for own in self._terms)


def _unplanned(site: Site, battery: BatteryTraits) -> Course:
    """A stored kWh is worth just enough for surplus to be stored, and for nothing to be bought to store."""
    return Course.of_values(
        (site.surplus_value + 1e-6 * np.abs(site.buy_price).mean() + 1e-12) / battery.charge_efficiency, battery
    )
