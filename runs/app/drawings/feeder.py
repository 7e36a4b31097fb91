"""A feeder as a one-line diagram, with its microgrids and the flows of one step."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....environment.feeder.model import Branch, Bus, Feeder
from ....environment.feeder.power_flow import Flows
from ...reports.feeder_charts import OVERLOADED, one_line_layout, wire_between
from ...reports.labels import per_cent
from ...reports.style import BLUE, GREEN, GREY, ORANGE, VERMILION
from ..elements import Element, el

LOADINGS = {"below 50 %": GREEN, "to 80 %": ORANGE, "to 100 %": VERMILION, "overloaded": OVERLOADED}
_STEPS_OF_LOADING = (0.5, 0.8, 1 + 1e-9)
_WIDTHS = (2.5, 3.5, 4.5, 7.0)

_WIDTH = 800
_MARGIN = 36
_MAX_HEIGHT = 520
_ROW = 62
_MAX_COLUMN = 110
_MAX_IN_DETAIL = 150
"""A feeder with more buses has no numbers, and no figures to point at."""
_MIN_ZOOM = 0.75
_MAX_ZOOM = 1.5
_CHARACTER = 6.0
_NAME = 72

Attributes = Mapping[str, Any]


class Connected(NamedTuple):
    """A microgrid at its bus."""

    name: str
    draw_kw: float = 0.0
    is_curtailed: bool = False
    is_picked: bool = False


class FeederMap:
    """It keeps the layout, so that a frame only colours it."""

    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        self.in_detail = len(feeder.buses) <= _MAX_IN_DETAIL
        layout = one_line_layout(feeder)
        columns, rows = np.array(list(layout.values())).T
        self._column = min((_WIDTH - 2 * _MARGIN) / max(columns.max(), 1), _MAX_COLUMN)
        row = min(_ROW, (_MAX_HEIGHT - 2 * _MARGIN) / max(np.ptp(rows), 1))
        left = max(_MARGIN, self._column / 2)
        self._width = round(self._column * columns.max() + 2 * left)
        self._height = round(np.ptp(rows) * row + 2 * _MARGIN + 8)
        self._radius = min(max(min(self._column, row) / 5, 1.5), 5)

        def on_page(place: tuple[float, float]) -> tuple[float, float]:
            return round(left + place[0] * self._column, 1), round(_MARGIN - 8 + (rows.max() - place[1]) * row, 1)

        def path(start: Any, end: Any) -> str:
            return "M" + "L".join("{},{}".format(*on_page(corner)) for corner in wire_between(layout, start, end))

        self._places = [on_page(layout[bus.name]) for bus in feeder.buses]
        self._is_low = [self._column < _NAME and layout[bus.name][0] % 2 == 1 for bus in feeder.buses]
        self._wires = [path(branch.start, branch.end) for branch in feeder.branches]
        self._couplers = "".join(path(*ends) for ends in feeder.couplers)

    def svg(
        self,
        connected: Mapping[int, Sequence[Connected]],
        flows: Flows | None = None,
        of_bus: Callable[[Bus], Attributes] | None = None,
        of_branch: Callable[[Branch], Attributes] | None = None,
    ) -> Element:
        """`connected` is by bus number, and `flows` has one case. `of_bus` and `of_branch` make buttons of them."""
        flows = flows if flows is not None and flows.solved[0] else None
        zoom = min(_MAX_ZOOM, max(_WIDTH / self._width, 1), max(_MAX_HEIGHT / self._height, 1))
        return el(
            "svg.feeder",
            self._branches(flows),
            self._grips(flows, of_branch) if self.in_detail or of_branch else None,
            (self._microgrids(number, here) for number, here in connected.items()),
            self._buses(flows, of_bus),
            viewBox=f"0 0 {self._width} {self._height}",
            style=f"min-width:{_MIN_ZOOM * self._width:.0f}px;max-width:{zoom * self._width:.0f}px",
            role="group",
            aria_label="The feeder's diagram",
        )

    def _branches(self, flows: Flows | None) -> Iterator[Element]:
        """One path for each colour. Branches with no rating are grey."""
        levels = np.full(len(self._wires), -1)
        if flows:
            levels = np.where(self.feeder.is_rated, np.searchsorted(_STEPS_OF_LOADING, flows.loading[0]), -1)
        thin = 1.0 if self.in_detail else 0.5
        yield el("path.branches", d=self._joined(levels == -1) + self._couplers, stroke=GREY, stroke_width=2 * thin)
        for level, (words, colour) in enumerate(LOADINGS.items()):
            wires = self._joined(levels == level)
            yield el("path.branches", d=wires, stroke=colour, stroke_width=_WIDTHS[level] * thin, data_loading=words)

    def _joined(self, chosen: Any) -> str:
        return "".join(self._wires[number] for number in np.flatnonzero(chosen))

    def _grips(self, flows: Flows | None, of_branch: Callable[[Branch], Attributes] | None) -> Iterator[Element]:
        for number, branch in enumerate(self.feeder.branches):
            words = branch.in_words
            if flows:
                words += f": {flows.sent_kw[0, number]:,.1f} kW, {flows.current_a[0, number]:,.1f} A"
                words += f", {per_cent(flows.loading[0, number])} of its rating" * bool(self.feeder.is_rated[number])
            more = of_branch(branch) if of_branch else {}
            yield el("path.grip", el("title", words), d=self._wires[number], stroke_width=2.4 * self._radius, **more)

    def _buses(self, flows: Flows | None, of_bus: Callable[[Bus], Attributes] | None) -> Iterator[Element]:
        is_outside = flows.bus_excess_pu[0] > 0 if flows else np.zeros(len(self._places), dtype=bool)
        radius = self._radius
        shown: Iterable[Any] = range(len(self._places))
        if not (self.in_detail or of_bus):
            shown = np.flatnonzero(is_outside | self.feeder.is_held)
        for number in shown:
            bus = self.feeder.buses[number]
            x, y = self._places[number]
            words = bus.in_words + (f": {flows.voltage_pu[0, number]:.4f} p.u." if flows else "")
            yield el(
                "g.bus" + ".outside" * bool(is_outside[number]),
                el("title", words),
                of_bus and el("circle.reach", r=2.4 * radius),
                el("rect.substation", x=-8, y=-8, width=16, height=16) if bus.substation_pu is not None else None,
                el("circle.dot", r=radius),
                self.in_detail and el("text.tick.halo", _cut(str(bus.name), self._column), y=-17),
                transform=f"translate({x},{y})",
                **(of_bus(bus) if of_bus else {}),
            )

    def _microgrids(self, bus: int, here: Sequence[Connected]) -> Element:
        """A ring round their bus, and their name below. Where buses are close, names take turns in two lines."""
        x, y = self._places[bus]
        draw_kw = sum(each.draw_kw for each in here)
        colour = BLUE if draw_kw > 1e-6 else ORANGE if draw_kw < -1e-6 else GREY
        name = here[0].name if len(here) == 1 else f"{len(here)} microgrids"
        low = 12 * self._is_low[bus]
        is_curtailed = any(each.is_curtailed for each in here)
        return el(
            "g.connected" + ".picked" * any(each.is_picked for each in here) + ".curtailed" * is_curtailed,
            is_curtailed and el("circle.cut", r=self._radius + 9),
            el("circle.ring", r=self._radius + 5, fill=colour),
            el("text.name.halo", _cut(name, max(min(2 * self._column, _MAX_COLUMN), _NAME)), y=25 + low),
            transform=f"translate({x},{y})",
        )


def _cut(text: str, width: float) -> str:
    room = max(int(width / _CHARACTER), 3)
    return text if len(text) <= room else f"{text[: room - 1]}…"
