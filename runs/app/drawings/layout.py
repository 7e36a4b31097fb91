"""Where the microgrids, their names and the aggregator stand in the picture of a network."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np

from ....environment.compiled import Floats
from ....environment.network import Network
from ...reports.run_charts import network_layout

WIDTH, HEIGHT = 800, 340
BUS = (14, 18, WIDTH - 14, HEIGHT - 6)
"""The left, top, right and bottom of the DNO's bus, which runs around the picture."""
BOX = np.array([136, 66])
"""Of a microgrid in a small network."""
AGGREGATOR = np.array([150, 42])

_CENTRE = np.array([WIDTH / 2, (BUS[1] + BUS[3]) / 2])
_REACH = np.array([346, 108])
_LINE, _LONGEST_NAME = 14, 14
_KNOWN: WeakKeyDictionary[Network, "Layout"] = WeakKeyDictionary()


@dataclass(frozen=True)
class Layout:
    places: Floats
    """`[microgrid, x and y]`."""
    radius: float | None
    """Of the circles of a large network. A small one has boxes."""
    outward: Floats
    """For each microgrid, the way to the DNO: to its bus from a box, and a short stub from a circle."""
    labels: dict[int, Floats]
    """The middle of each circle's name, where there is room for it."""
    aggregator: Floats | None
    """`None` where the middle is taken, and the aggregator stands beside the DNO."""


def shortened(name: str) -> str:
    """Without its middle, since names often differ only at their ends."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 5]}…{name[-4:]}"


def layout_of(network: Network) -> Layout:
    if network not in _KNOWN:
        _KNOWN[network] = _lay_out(network)
    return _KNOWN[network]


def _lay_out(network: Network) -> Layout:
    unit = _unit_places(network)
    places, radius, labels = _CENTRE + unit * [232, 104], None, {}
    if _clash(places, BOX + np.array([64, 30])):
        strung = network.implicit or max(degree for _, degree in network.graph.degree) <= 2
        unit = _around_the_edge(network) if strung else _on_a_grid(unit)
        places = _CENTRE + unit * _REACH
        apart = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(len(places), np.inf))
        radius = float(np.clip(0.3 * apart.min(), 3, 18))
    ends = [[network.names.index(name) for name in (line.start, line.end)] for line in network.lines]
    along = [np.linspace(places[start], places[end], 15) for start, end in ends]
    taken = np.concatenate([places, *along])
    room = (AGGREGATOR + (BOX if radius is None else 4 * radius)) / 2
    free = not (np.abs(places - _CENTRE) < room).all(axis=1).any()
    free &= not (np.abs(taken - _CENTRE) < AGGREGATOR / 2 + 16).all(axis=1).any()
    if radius is None:
        x, y = places.T
        sideways = np.abs(unit[:, 0]) > 0.45
        to_side, to_edge = (
            np.where(x < _CENTRE[0], BUS[0], BUS[2]) - x,
            np.where(y < _CENTRE[1] - 1, BUS[1], BUS[3]) - y,
        )
        outward = np.transpose([to_side * sideways, to_edge * ~sideways])
    else:
        outward = np.sign(unit) * np.abs(unit) ** 3 / _REACH + [0, 1e-9]
        outward *= (radius + 17) / np.linalg.norm(outward, axis=1, keepdims=True)
        labels = _place_names(network.names, places, radius, outward)
    return Layout(places, radius, outward, labels, _CENTRE if free else None)


def _unit_places(network: Network) -> Floats:
    """The places of the reports, turned to suit a wide picture and stretched to fill it."""
    found = network_layout(network)
    places = np.array([found[name] for name in network.names], dtype=float)
    places -= places.mean(axis=0)
    spread, axes = np.linalg.eigh(places.T @ places)
    if spread[0] < 0.8 * spread[1]:
        places = places @ axes[:, ::-1]
    elif len(places) > 2:
        turn = np.pi * (1.25 if len(places) == 4 else 1) - np.arctan2(places[0, 1], places[0, 0])
        places = places @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    half = np.ptp(places, axis=0) / 2
    return (places - places.min(axis=0) - half) / np.maximum(half, 0.2)


def _around_the_edge(network: Network) -> Floats:
    """Rings and chains, in their order and at even distances, on a rectangle with round corners."""
    graph, order = network.graph, []
    for group in sorted(map(sorted, nx.connected_components(graph))):
        order += nx.dfs_preorder_nodes(graph, min(group, key=lambda name: graph.degree[name]))
    angles = np.linspace(-np.pi, np.pi, 2000)
    circle = np.transpose([np.cos(angles), np.sin(angles)])
    edge = circle / np.linalg.norm(circle, 4, axis=1, keepdims=True)
    way = np.linalg.norm(np.diff(edge * _REACH, axis=0), axis=1).cumsum()
    rank = {name: number for number, name in enumerate(network.names if network.implicit else order)}
    return edge[np.searchsorted(way, [way[-1] * rank[name] / len(rank) for name in network.names])]


def _on_a_grid(unit: Floats) -> Floats:
    """Each microgrid in a cell of its own near its place, so that none crowds another. Alternate rows are shifted."""
    from scipy.optimize import linear_sum_assignment

    rows = max(round((len(unit) * 0.85) ** 0.5), 3)
    columns = -(-3 * len(unit) // (2 * rows)) + 1
    row, column = np.divmod(np.arange(rows * columns), columns)
    cells = np.transpose([(column + row % 2 / 2) / (columns - 0.5), row / (rows - 1)]) * 2 - 1
    return cells[linear_sum_assignment(((unit[:, None] - cells) ** 2).sum(axis=2))[1]]


def _clash(places: Floats, size: Floats) -> bool:
    return bool(np.triu((np.abs(places[:, None] - places) < size).all(axis=2), 1).any())


def _width(name: str) -> float:
    """In pixels, on the safe side for common fonts."""
    return sum(12 if letter in "mwMW" or letter > "\u2000" else 4.5 if letter in " ijlt.-" else 8 for letter in name)


def _place_names(names: tuple[str, ...], places: Floats, radius: float, outward: Floats) -> dict[int, Floats]:
    """Each name takes the first free spot around its circle, starting opposite the stub."""
    middles = np.concatenate([places, places + 0.8 * outward, [_CENTRE]])
    halves = np.concatenate([np.full(places.shape, radius + 1), np.full(places.shape, 3.0), [AGGREGATOR / 2]])
    labels = {}
    for number, name in enumerate(names):
        half = np.array([_width(shortened(name)), _LINE]) / 2
        inward = np.arctan2(*-outward[number, ::-1])
        turns = inward + np.pi / 8 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8])
        ways = np.transpose([np.cos(turns), np.sin(turns)])
        ways /= np.abs(ways).max(axis=1, keepdims=True)
        spots = np.concatenate([places[number] + ways * (half + radius + gap) for gap in (3, 3 + _LINE)])
        inside = ((spots - half > BUS[:2]) & (spots + half < BUS[2:])).all(axis=1)
        clear = ~(np.abs(spots[:, None] - middles) < halves + half).all(axis=-1).any(axis=-1)
        for spot in spots[inside & clear][:1]:
            labels[number] = spot
            middles, halves = np.vstack([middles, spot]), np.vstack([halves, half])
    return labels
