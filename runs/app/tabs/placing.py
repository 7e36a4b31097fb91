"""The feeder's diagram, on which microgrids are put at their buses and branches are picked to be reinforced."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

from ....environment.errors import InputError
from ....environment.feeder.model import Branch, Bus
from ....environment.feeder.power_flow import Flows
from ...reports.style import BLUE, ORANGE, PURPLE, colour_of
from ..drawings.feeder import LOADINGS, Connected, FeederMap
from ..drawings.plan import members_of
from ..elements import Element, button, card, el, grid, hint, legend, pressable
from ..forms.feeder import feeder_map
from ..forms.field import Field
from ..outcomes import notices
from ..project.edits import Keys, put, value_at
from ..project.reading import fault_in_words
from ..session import Session

_KEYS = {"draws": BLUE, "feeds in": ORANGE, "curtailed": colour_of("curtailed"), "voltage out of limits": PURPLE}


class Step(NamedTuple):
    """What the diagram and its table show of one step."""

    flows: Flows | None
    connected: dict[str, Connected]
    columns: dict[str, dict[str, str]]
    """By the heading, and then by the microgrid."""


class Placing:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.picked: str | None = None
        """The microgrid that the next click on a bus places."""
        self.reinforces = False
        """A click on a branch leads to the form of its reinforcement."""

    def diagram(self, step: Step | None = None) -> Element | None:
        session = self.session
        diagram, error = feeder_map(session)
        if diagram is None:
            fault = error and not session.fault and notices([fault_in_words(error, session.project)], session)
            return fault or None
        buses = self._buses(diagram)
        picked = self._to_place(buses)
        connected = defaultdict(list)
        for name, bus in buses.items():
            if bus is not None:
                own = step.connected[name] if step else Connected(name)
                connected[diagram.feeder.number_of(bus)].append(own._replace(is_picked=name == picked))
        of_bus = partial(self._bus_button, picked) if picked else None
        of_branch = self._branch_button if self.reinforces and not picked else None
        svg = diagram.svg(connected, step and step.flows, of_bus, of_branch)
        rated = LOADINGS if diagram.feeder.is_rated.any() else {}
        keys = step and step.flows and el(".keys", rated and legend(rated, "Branches"), legend(_KEYS, "Buses"))
        size = el("span.aside", f"{diagram.feeder.name}, {len(diagram.feeder.buses):,} buses")
        prompt = self._prompt(diagram, picked)
        has_collapsed = step and step.flows and not step.flows.solved[0]
        collapse = has_collapsed and el("p.verdict.stale", "The power flow has no solution: this is too much to carry.")
        return card("The feeder", prompt, el(".sideways", svg), collapse, keys, beside=size, look=".diagram")

    def table(self, step: Step | None = None) -> Element | None:
        """Each microgrid with its bus, which is the button that picks it."""
        if not (buses := self._buses(feeder_map(self.session).result)):
            return None
        has_buses = "feeder" in self.session.keys
        picked = self._to_place(buses)
        columns = step.columns if step else {}

        def row(name: str, bus: Any) -> list[Any]:
            pick = partial(setattr, self, "picked", None if name == self.picked else name)
            words = "none yet" if bus is None else str(bus)
            chip = button(words, pick, ".chip", name=f"Place {name}", aria_pressed=str(name == picked).lower())
            return [name, *[chip] * has_buses, *(column[name] for column in columns.values())]

        rows = (row(name, bus) for name, bus in buses.items())
        table = grid(["Microgrid", *["Bus"] * has_buses, *columns], rows, (True, has_buses))
        return card("Microgrids on the grid", table, look=".places")

    def _buses(self, diagram: FeederMap | None) -> dict[str, Any]:
        """Of each microgrid. A member may have it from its group or its spreadsheet."""
        keys = self.session.keys
        latest = self.session.latest
        of_members = {name: latest.spec.microgrids[name].bus for name in members_of(keys, latest) if latest}
        own = {name: table.get("bus", of_members.get(name)) for name, table in keys.get("microgrids", {}).items()}
        return {name: _if_on(diagram, bus) for name, bus in (of_members | own).items()}

    def _to_place(self, buses: dict[str, Any]) -> str | None:
        """Unless one is picked, those without a bus take turns, while the diagram has no other use."""
        if self.picked in buses:
            return self.picked
        if self.reinforces or self.session.active_player:
            return None
        return next((name for name, bus in buses.items() if bus is None), None)

    def _prompt(self, diagram: FeederMap, picked: str | None) -> Element | None:
        if picked:
            return el("p.hint.prompt", f"Click the bus of {picked}.", self._other_ways(picked), role="status")
        if self.reinforces:
            return hint("Click a branch to reinforce it.")
        return hint("Point at a bus or a branch for its figures.") if diagram.in_detail else None

    def _other_ways(self, name: str) -> list[Element]:
        path = ("microgrids", name)
        typed = button("Type it", partial(self.session.show, (*path, "bus")), ".link")
        if value_at(self.session.keys, (*path, "bus")) is None:
            return [typed]
        return [
            typed,
            button("Take it off the feeder", partial(self._place, name, None), ".link"),
            button("Let it replace the bus's load", partial(self.session.show, (*path, "replaces_bus")), ".link"),
        ]

    def _bus_button(self, name: str, bus: Bus) -> dict[str, Any]:
        return pressable(f"Bus {bus.name}", partial(self._place, name, bus.name), False)

    def _branch_button(self, branch: Branch) -> dict[str, Any]:
        return pressable(f"Branch {branch.start} – {branch.end}", partial(self._reinforce, branch), False)

    def _place(self, name: str, bus: int | str | None) -> None:
        def change(keys: Keys) -> None:
            put(keys, ("microgrids", name, "bus"), bus)
            if bus is None:
                put(keys, ("microgrids", name, "replaces_bus"), None)

        self.picked = None
        self.session.edit(change)

    def _reinforce(self, branch: Branch) -> None:
        field = Field.at(self.session, "dno", "branches")
        entries = field.value or []
        ends = [{str(end) for end in each.get("between", ())} for each in entries]
        own = {str(branch.start), str(branch.end)}
        if own not in ends:
            field.set([*entries, {"between": [branch.start, branch.end]}])
        self.session.show((*field.path, [*ends, own].index(own)))


def _if_on(diagram: FeederMap | None, bus: Any) -> Any:
    """A bus that the feeder lacks counts as none, so that its microgrid is placed anew."""
    try:
        if diagram and bus is not None:
            diagram.feeder.number_of(bus)
    except InputError:
        return None
    return bus
