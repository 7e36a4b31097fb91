"""The working memory of a market: one group of joined microgrids, one step, many lanes.

A rule runs on a pool in three stages. *Admit* turns each `position` into an `offer` or a `want`, if its
limit accepts the rule's terms. *Match* turns those into `sold` and `bought` within the line limits.
*Pay* sets `payment`. All amounts are kWh in the step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numba
import numpy as np

from ...environment.compiled import Floats, Records, new_records, record_type
from ...environment.scenario import Scenario

ORDER = record_type(
    lanes="position offer want sold bought sent payment rank group inflow excess",
    scalars="ask bid weight",
)
"""A microgrid's bid and what became of it.

`position` is its surplus, negative for a shortfall. `ask` is the least that it sells for and `bid` the most that it
pays. Lower `rank` is served first. `sent` is what sellers sent for this buyer to receive `bought`; it is set only
where lines have losses. `payment` is negative for sellers. `group`, `inflow` and `excess` are scratch space.
"""

LINE = record_type(lanes="room forward backward", scalars="limit keep cost flow", integers="start end fixed")
"""A tie-line. `keep` is 1 − loss. `flow` is what enters it, negative if at `end`, in the lane routed last."""

NODE = record_type(
    scalars="offer want rank sold bought inflow spare distance carried arriving burden"
    " supply demand tied_supply tied_demand loss low high low_gap high_gap over under",
    integers="leader via cancels settled split in_turn leaf branch",
)
"""A microgrid as the exact router sees it, one lane at a time.

The `leaf` and `branch` fields of the nodes list a spanning tree, from its leaves inward.
"""

PATH = record_type(scalars="keep share", integers="seller buyer hops first last")
HOP = record_type(scalars="keep", integers="line forward")
"""Routes between pairs of microgrids, for rules that ask for them."""

DESK = record_type(
    lanes="price floor supply demand ahead_supply ahead_demand tied total cut worst chosen",
    scalars="buy_price sell_price peer_price fee k compensation",
    integers="lanes limited lossy ranked routed",
)
"""The step's terms, and scratch space.

`price` is what sellers get, and `floor` the least to which line losses may press it. `ranked` says that the
orders' ranks count, and `routed` that the lines' `flow` is that of the first lane.
"""

_HOP_COST = 1e-7  # among routes that lose the same, the one with the fewest lines wins


class Pool(NamedTuple):
    """What every stage of a rule receives. `desk` has one row."""

    orders: Records
    lines: Records
    nodes: Records
    paths: Records
    hops: Records
    desk: Records


POOL_TYPE = numba.typeof(Pool(*(new_records(kind, 1) for kind in (ORDER, LINE, NODE, PATH, HOP, DESK))))


class Market:
    """A group of joined microgrids, and how a pool's rows relate to the scenario."""

    def __init__(self, scenario: Scenario, names: Sequence[str]) -> None:
        network = scenario.network
        self.scenario = scenario
        self.names = list(names)
        numbers = {name: number for number, name in enumerate(scenario.names)}
        self.microgrids = [numbers[name] for name in names]
        """For each order, the microgrid's place in the scenario."""
        row = {name: number for number, name in enumerate(names)}
        edges = sorted(
            (*sorted((row[a], row[b])), number)
            for a, b, number in network.graph.edges(names, data="number")  # pyright: ignore
            if network.lines[number].limit_kw > 0
        )
        self.ends = [(a, b) for a, b, _ in edges]
        self.line_numbers = [number for _, _, number in edges]
        self.lines = [network.lines[number] for number in self.line_numbers]
        self.directions = [1.0 if row[line.start] < row[line.end] else -1.0 for line in self.lines]
        """A pool's lines run in the order of names; this turns its flows into the scenario's."""
        self.graph = nx.Graph()
        self.graph.add_nodes_from(range(len(names)))
        for number, (ends, line) in enumerate(zip(self.ends, self.lines, strict=True)):
            self.graph.add_edge(*ends, number=number, weight=min(line.limit_kw, 1e30))
        self.limits = self._limits()

    def _limits(self) -> Floats:
        """kWh that may enter each line, as `[step, line]`, or in one row if that never changes."""
        timeline = self.scenario.timeline
        failing = any(line.in_service is not None for line in self.lines)
        limits = np.empty((timeline.steps if failing else 1, len(self.lines)))
        for number, line in enumerate(self.lines):
            limit = line.limit_kw * timeline.step_hours
            limits[:, number] = limit if line.in_service is None else np.where(line.in_service > 0, limit, 0.0)
        return limits

    def new_pool(self, routes: tuple[Records, Records] | None = None) -> Pool:
        """Fresh memory for this market, with one lane in use."""
        paths, hops = routes or (new_records(PATH, 0), new_records(HOP, 0))
        count = len(self.names)
        orders, nodes, desk = new_records(ORDER, count), new_records(NODE, count), new_records(DESK, 1)
        lines = new_records(LINE, len(self.lines))
        lines["start"], lines["end"] = np.reshape(self.ends, (-1, 2)).T
        lines["limit"] = self.limits[0]
        lines["keep"] = [1 - line.loss for line in self.lines]
        lines["cost"] = _HOP_COST - np.log(lines["keep"])
        nodes["in_turn"] = range(count)
        tree = nx.maximum_spanning_tree(self.graph)
        for node, (parent, leaf) in zip(nodes, reversed(list(nx.bfs_edges(tree, 0))), strict=False):
            node["leaf"], node["branch"] = leaf, tree.edges[parent, leaf]["number"]
        desk["lanes"] = 1
        desk["limited"] = np.isfinite(self.limits).any()
        desk["lossy"] = any(line.loss for line in self.lines)
        desk["fee"] = self.scenario.spec.market.fee
        return Pool(orders, lines, nodes, paths, hops, desk)


def markets_of(scenario: Scenario) -> list[Market]:
    """Groups with no line between them never meet, so each has its own market and its own prices."""
    return [Market(scenario, names) for names in scenario.network.groups]
