"""What the other microgrids of a market bring to one that plans against them, or take from it.

At each price level every microgrid has an *excess*: what it would supply at that price, or if negative demand. The
excesses are added up by zone, as `[zone, step, level]`. What of them can reach one zone is a minimum cut, which is
found by eliminating the other zones one by one.
"""

import math
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ...environment.arrays import Floats, Records
from ...environment.compiling import apart, kernel
from ...environment.scenario import Scenario
from ...environment.scenario.sizes import line_rows
from ..trading.market import Market
from ..trading.matching.cuts import eliminate_between, elimination_order
from .expectation import Expectation, Prospects, has_limits, price_levels
from .outlook import exportable_at, generated_at

_ROUNDING = 1e-12
_CASES_AT_ONCE = 256


class Neighbours:
    """The price levels and the zones of a market. A zone is a set of microgrids that lines without limits join."""

    def __init__(
        self, scenario: Scenario, market: Market, microgrids: Sequence[Prospects], trades: NDArray[np.bool_]
    ) -> None:
        self.scenario = scenario
        self.trades = trades
        """The steps in which the rule lets any trade."""
        self.fee = scenario.fee
        self.levels = self.sellers_get = price_levels([(each.site, each.terms) for each in microgrids])
        if self.fee.any():
            # One that plans gets its price when it sells, and when it buys leaves the seller that less the fee.
            fee = self.fee[:, None]
            self.levels = np.sort(np.hstack([self.levels, self.levels - fee, self.levels + fee]), axis=1)
            self.sellers_get = np.hstack([self.levels, self.levels - fee]) + _ROUNDING
        self._lay_out_zones(market)
        first = microgrids[0]
        self.are_one_meter = bool(
            len(self.eliminations) == 1
            and trades.all()
            and not (first.site.pays_for_peaks or self.fee.any())
            and not has_limits(first.terms)
            and all(np.array_equal(each.terms, first.terms) for each in microgrids)
        )

    def _lay_out_zones(self, market: Market) -> None:
        numbers = {name: number for number, name in enumerate(market.names)}
        rows = line_rows(self.scenario.variables)
        lines = [
            (numbers[line.start], numbers[line.end], line.limit_kw, rows.get(number))
            for number, line in enumerate(market.setting.network.lines)
            if line.start in numbers and line.end in numbers and line.limit_kw > 0
        ]
        free = nx.empty_graph(len(numbers))
        free.add_edges_from((start, end) for start, end, limit_kw, _ in lines if limit_kw == np.inf)
        parts = sorted(map(sorted, nx.connected_components(free)))
        self.zones = {market.names[node]: zone for zone, nodes in enumerate(parts) for node in nodes}
        self.zone_sizes = [*map(len, parts)]
        self.lines: list[tuple[int, float, int | None]] = []
        """For each line between zones: its corridor, its limit, and its row of a design if it is sized."""
        graph = nx.empty_graph(len(parts))
        for start, end, limit_kw, row in lines:
            ends = self.zones[market.names[start]], self.zones[market.names[end]]
            if ends[0] != ends[1]:
                if not graph.has_edge(*ends):
                    graph.add_edge(*ends, number=graph.number_of_edges(), weight=0.0)
                graph.edges[ends]["weight"] += limit_kw if row is None else np.inf
                self.lines.append((graph.edges[ends]["number"], limit_kw, row))
        self.corridors = max(graph.number_of_edges(), 1)
        graph = _reducible(graph)
        self.eliminations = [np.array(elimination_order(graph, zone), np.int64)[:-1] for zone in range(len(parts))]
        """For each zone, those that leave it last."""


class Excess:
    """The market's excess in one design. A microgrid is taken out while it plans, and comes back with its plan."""

    def __init__(self, neighbours: Neighbours, expectations: Iterable[Expectation], design: Floats) -> None:
        self._neighbours = neighbours
        self._excess = np.zeros((len(neighbours.eliminations), *neighbours.sellers_get.shape))
        self._no_cap = np.full(len(neighbours.levels), np.inf)
        self._rooms = np.zeros(neighbours.corridors)
        for corridor, limit_kw, row in neighbours.lines:
            self._rooms[corridor] += (
                limit_kw if row is None else design[row]
            ) * neighbours.scenario.timeline.step_hours
        for expectation in expectations:
            self.add(expectation)

    def add(self, expectation: Expectation, sign: float = 1.0) -> None:
        neighbours = self._neighbours
        market = neighbours.scenario.spec.market
        plan = expectation.storage_plan
        _add_excess(
            self._excess[neighbours.zones[expectation.prospects.name]],
            sign,
            neighbours.sellers_get,
            expectation.terms,
            expectation.position_kwh,
            plan.cap_kwh if plan else self._no_cap,
            expectation.generators,
            market.bids == "assets",
            neighbours.fee,
            market.is_public,
        )

    def take_out(self, expectation: Expectation) -> None:
        zone = self._neighbours.zones[expectation.prospects.name]
        if self._neighbours.zone_sizes[zone] == 1:  # then nothing is left, and its part need not be worked out
            self._excess[zone] = 0.0
        else:
            self.add(expectation, -1.0)

    def reaching(self, expectation: Expectation) -> Floats:
        """What the others bring to this microgrid, which has been taken out, as `[step, level]`."""
        neighbours = self._neighbours
        zone = neighbours.zones[expectation.prospects.name]
        peers = np.empty(self._excess.shape[1:])
        by_case = self._excess.reshape(len(self._excess), -1)
        memory = np.empty((len(by_case), _CASES_AT_ONCE)), np.empty((len(self._rooms), _CASES_AT_ONCE))
        _reach(by_case, zone, neighbours.eliminations[zone], self._rooms, *memory, peers.reshape(-1))
        if neighbours.fee.any():
            selling, buying = np.hsplit(peers, 2)
            peers = np.minimum(selling, 0.0) + np.maximum(buying, 0.0)
        peers[~neighbours.trades] = 0.0
        terms = expectation.terms
        if neighbours.scenario.spec.market.is_public and has_limits(terms):
            # Peers and the grid share its connection, so where the grid is the better, peers add nothing.
            lowest = np.where(
                neighbours.levels < terms["sell_price"][:, None], 0.0, -terms["export_limit_kwh"][:, None]
            )
            highest = np.where(
                neighbours.levels >= terms["buy_price"][:, None], 0.0, terms["import_limit_kwh"][:, None]
            )
            peers = np.clip(peers, lowest, highest)
        return peers


@kernel
def _add_excess(
    excess: Floats,
    sign: float,
    prices: Floats,
    terms: Records,
    position_kwh: Floats,
    cap_kwh: Floats,
    generators: Records,
    generators_sell: bool,
    fee: Floats,
    is_public: bool,
) -> None:
    """Add a microgrid with this surplus to `excess[step, level]`. The grid serves it, and never its peers.

    The prices are those that sellers get. Over public wires only what passes its meter counts.
    """
    for step in range(len(terms)):
        now = terms[step]
        max_kwh = now.export_limit_kwh if is_public else math.inf
        surplus = min(max(position_kwh[step], -now.import_limit_kwh if is_public else -math.inf), max_kwh)
        for level in range(prices.shape[1]):
            price = prices[step, level] + (fee[step] if surplus < 0 else 0.0)
            generated = generated_at(generators, price)
            if surplus >= 0:
                own = max(surplus - exportable_at(now, price), 0.0)
                generated *= generators_sell
            else:
                is_capped = not is_public and now.price_above_cap > price
                allowed = min(cap_kwh[step], now.import_limit_kwh) if is_capped else now.import_limit_kwh
                imported = allowed if now.buy_price <= price else 0.0
                own = 0.0 if now.unserved_price <= price else min(surplus + imported, 0.0)
                generated = generated if generators_sell else min(generated, -own)
            excess[step, level] += sign * min(own + generated, max_kwh)


@kernel
def _reach(
    excess: Floats,
    target: int,
    eliminations: NDArray[np.int64],
    rooms: Floats,
    zones: Floats,
    lines: Floats,
    found: Floats,
) -> None:
    """What `excess[zone, case]` brings to `target`, or if negative takes from it.

    `zones` and `lines` are scratch, with a column for each of the cases that go through the eliminations together.
    """
    for first in range(0, len(found), _CASES_AT_ONCE):
        count = min(_CASES_AT_ONCE, len(found) - first)
        for zone in range(len(excess)):
            _copy(excess[zone, first:], zones[zone], count)
        for line in range(len(rooms)):
            lines[line] = rooms[line]
        for turn in eliminations:
            own = zones[turn[0]]
            if turn[1] == turn[2]:
                _pass_on(own, lines[turn[3]], zones[turn[1]], count)
                continue
            _pass_on_between(own, lines[turn[3]], lines[turn[4]], zones[turn[1]], zones[turn[2]], count)
            for case in range(count if turn[5] != turn[3] else 0):
                lines[turn[5], case] += lines[turn[3], case]
        _copy(zones[target], found[first:], count)


@apart
def _copy(source: Floats, destination: Floats, count: int) -> None:
    for case in range(count):
        destination[case] = source[case]


@apart
def _pass_on(own: Floats, room: Floats, neighbour: Floats, count: int) -> None:
    for case in range(count):
        neighbour[case] += min(max(own[case], -room[case]), room[case])


@apart
def _pass_on_between(
    own: Floats, left_room: Floats, right_room: Floats, left: Floats, right: Floats, count: int
) -> None:
    """The line that stands in for the two takes the place of the left one."""
    for case in range(count):
        _, to_left, to_right, room = eliminate_between(own[case], left_room[case], right_room[case])
        left[case] += to_left
        right[case] += to_right
        left_room[case] = room


def _reducible(graph: nx.Graph) -> nx.Graph:
    """The graph, less its weakest lines where it is too meshed for its nodes to be eliminated."""
    if elimination_order(graph) is not None:
        return graph
    kept = nx.maximum_spanning_tree(graph)
    for start, end, keys in sorted(graph.edges(data=True), key=lambda edge: -edge[2]["weight"]):
        if not kept.has_edge(start, end):
            kept.add_edge(start, end, **keys)
            if elimination_order(kept) is None:
                kept.remove_edge(start, end)
    return kept
