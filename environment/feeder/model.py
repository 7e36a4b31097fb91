"""A balanced three-phase feeder: its buses, its branches and the graph that they form."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, suggestion
from ..notices import Notice
from ..scenario.feeder_spec import bus_name


class Bus(NamedTuple):
    """Powers are the sum of the three phases, and `kv` is line to line."""

    name: int | str
    kv: float
    load_kw: float = 0.0
    load_kvar: float = 0.0
    shunt_kw: float = 0.0
    """Drawn at 1 p.u."""
    capacitor_kvar: float = 0.0
    """Supplied at 1 p.u."""
    min_voltage_pu: float = 0.9
    max_voltage_pu: float = 1.1
    substation_pu: float | None = None
    """The voltage that the grid holds here, if it feeds this bus."""
    substation_degrees: float = 0.0
    """The angle of that voltage. A difference between two substations drives power from one to the other."""
    generation_kw: float = 0.0
    """What its own plants and storage feed in. Storage that charges counts as negative."""
    generation_kvar: float = 0.0
    label: str = ""
    """What the file calls it, where its `name` is an index."""

    @property
    def in_words(self) -> str:
        return f"bus {self.name}" + (f' ("{self.label}")' if self.label not in ("", str(self.name)) else "")


class Branch(NamedTuple):
    """A line or a transformer. Impedances are per phase and referred to its end; the rating, to its start."""

    start: int | str
    end: int | str
    r_ohm: float
    x_ohm: float
    rating_a: float = math.inf
    charging_siemens: float = 0.0
    tap: float = 1.0
    shift_degrees: float = 0.0
    conductance_siemens: float = 0.0
    """To earth, as for iron losses. Like the charging, half of it is at each end."""
    end_to_start: float | None = None
    """Refers the current at its end to its start. Default: the ratio of the buses' rated voltages."""
    kind: str = "branch"
    """Such as "line" or "transformer", where the file tells."""
    label: str = ""
    """What the file calls it."""

    @property
    def in_words(self) -> str:
        return f"the {self.kind} from {self.start} to {self.end}" + (f' ("{self.label}")' if self.label else "")


@dataclass(frozen=True, eq=False, repr=False)
class Feeder:
    """Buses and closed branches, with every bus joined to a substation. It may be radial or meshed."""

    name: str
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    notices: tuple[Notice, ...] = ()
    couplers: tuple[tuple[int | str, int | str], ...] = ()
    """Closed switches between two buses. They have no impedance, so their buses are one node."""
    inner_nodes: tuple[Bus, ...] = ()
    """Ends of branches that are no bus, and have no load and no limits: a star point, or an open end."""
    dead_buses: tuple[Bus, ...] = ()
    """Those of its file that are left out, as they are not supplied."""

    def __post_init__(self) -> None:
        for fault in (self._bus_fault, self._branch_fault, self._supply_fault):
            if message := fault():
                raise InputError(f"{self.name}: {message}")

    def __repr__(self) -> str:
        return f"<Feeder {self.name}: {len(self.buses)} buses, {len(self.branches)} branches>"

    @cached_property
    def graph(self) -> "nx.MultiGraph[Any]":
        """A read-only graph, whose nodes and edges carry the fields of `Bus` and `Branch`."""
        graph = nx.MultiGraph(name=self.name)
        graph.add_nodes_from((bus.name, bus._asdict()) for bus in (*self.buses, *self.inner_nodes))
        graph.add_edges_from((branch.start, branch.end, branch._asdict()) for branch in self.branches)
        graph.add_edges_from((*ends, Branch(*ends, 0.0, 0.0, kind="switch")._asdict()) for ends in self.couplers)
        return nx.freeze(graph)

    @cached_property
    def numbers(self) -> dict[int | str, int]:
        """Each bus's place in the arrays."""
        return {bus.name: number for number, bus in enumerate(self.buses)}

    @cached_property
    def nodes(self) -> dict[int | str, int]:
        """The electrical node of each bus and inner node, counted from 0. Coupled buses share one."""
        names = [bus.name for bus in (*self.buses, *self.inner_nodes)]
        coupled = nx.Graph()
        coupled.add_nodes_from(names)
        coupled.add_edges_from(self.couplers)
        found = {name: node for node, group in enumerate(nx.connected_components(coupled)) for name in group}
        return {name: found[name] for name in names}

    @cached_property
    def is_held(self) -> NDArray[np.bool_]:
        """For each bus, whether the grid holds its voltage: it is a substation, or is coupled to one."""
        held = {self.nodes[name] for name in self.substations}
        return np.array([self.nodes[bus.name] in held for bus in self.buses])

    @cached_property
    def voltage_limits_pu(self) -> tuple[Floats, Floats]:
        """The lowest and the highest voltage of each bus. One that the grid holds has no limits."""
        low = np.where(self.is_held, -np.inf, self.of_buses("min_voltage_pu"))
        high = np.where(self.is_held, np.inf, self.of_buses("max_voltage_pu"))
        return low, high

    @cached_property
    def is_rated(self) -> NDArray[np.bool_]:
        """For each branch, whether it has a current limit."""
        return np.isfinite(self.of_branches("rating_a"))

    @cached_property
    def substations(self) -> list[int | str]:
        return [bus.name for bus in self.buses if bus.substation_pu is not None]

    @cached_property
    def load_kva(self) -> Any:
        """The complex load of each bus: kW + j kvar."""
        return self.of_buses("load_kw") + 1j * self.of_buses("load_kvar")

    @cached_property
    def generation_kva(self) -> Any:
        """The complex power that each bus's own plants and storage feed in."""
        return self.of_buses("generation_kw") + 1j * self.of_buses("generation_kvar")

    def emptied_at(self, numbers: Collection[int]) -> "Feeder":
        """Without the loads, plants and storage of these buses."""
        buses = list(self.buses)
        for number in numbers:
            buses[number] = buses[number]._replace(load_kw=0.0, load_kvar=0.0, generation_kw=0.0, generation_kvar=0.0)
        return replace(self, buses=tuple(buses)) if numbers else self

    @cached_property
    def rated_kva(self) -> Floats:
        """Of each branch, at the rated voltage of its start."""
        kv = {bus.name: bus.kv for bus in (*self.buses, *self.inner_nodes)}
        return np.array([math.sqrt(3) * kv[branch.start] * branch.rating_a for branch in self.branches])

    def reinforced(self, between: tuple[int | str, int | str], added_kva: float) -> "Feeder":
        """With more of the same make in parallel to what joins these buses, which lowers the impedance too."""
        one_end, other_end = between
        ends = {self.buses[self.number_of(end)].name for end in between}
        numbers = [number for number, branch in enumerate(self.branches) if {branch.start, branch.end} == ends]
        if not numbers:
            others = sorted({str(bus) for end in ends for bus in self.graph[end]})
            raise InputError(f"no branch joins {one_end} and {other_end}. Their neighbours are {', '.join(others)}.")
        if not self.is_rated[numbers].all():
            raise InputError(f"{self.branches[numbers[0]].in_words} has no rating to add to. Set feeder.rating_a.")
        factor = 1 + added_kva / self.rated_kva[numbers].sum()
        branches = list(self.branches)
        for number in numbers:
            branch = branches[number]
            branches[number] = branch._replace(
                r_ohm=branch.r_ohm / factor,
                x_ohm=branch.x_ohm / factor,
                rating_a=branch.rating_a * factor,
                charging_siemens=branch.charging_siemens * factor,
                conductance_siemens=branch.conductance_siemens * factor,
            )
        return replace(self, branches=tuple(branches)) if added_kva else self

    def of_buses(self, field: str) -> Floats:
        return np.array([getattr(bus, field) for bus in self.buses], dtype=float)

    def of_branches(self, field: str) -> Floats:
        return np.array([getattr(branch, field) for branch in self.branches], dtype=float)

    def number_of(self, bus: int | str) -> int:
        """The place of the bus with this name or, if that is no number, with this label."""
        name = bus_name(bus) if str(bus).strip() else bus
        if name in self.numbers:
            return self.numbers[name]
        labelled = [known.name for known in self.buses if known.label and known.label == name]
        if len(labelled) == 1:
            return self.numbers[labelled[0]]
        if labelled:
            raise InputError(f'{self.name} has {len(labelled)} buses called "{bus}". Give the index, as {labelled[0]}.')
        if any(name in (dead.name, dead.label) for dead in self.dead_buses):
            raise InputError(f'{self.name}: bus "{bus}" is out of service or cut off. Connect it, or take another.')
        numbered = [known for known in self.numbers if isinstance(known, int)]
        labels = [known.label for known in self.buses if known.label and isinstance(name, str)]
        hint = (
            f"Its buses run from {min(numbered)} to {max(numbered)}."
            if len(numbered) == len(self.buses) and not labels
            else suggestion(str(bus), labels or map(str, self.numbers))
        )
        raise InputError(f'{self.name} has no bus "{bus}". {hint}')

    def _bus_fault(self) -> str | None:
        for name, count in Counter(bus.name for bus in self.buses).items():
            if count > 1:
                return f"bus {name} is listed {count} times. Keep one row, with the sum of its loads."
        for bus in self.buses:
            if bus.kv <= 0:
                return f"bus {bus.name} has a voltage of {bus.kv:g} kV. Give its rated line-to-line voltage."
            if bus.substation_pu is None and bus.min_voltage_pu > bus.max_voltage_pu:
                limits = f"{bus.min_voltage_pu:g} to {bus.max_voltage_pu:g} p.u."
                return f"bus {bus.name} allows {limits} Set feeder.min_voltage_pu below feeder.max_voltage_pu."
        return None

    def _branch_fault(self) -> str | None:
        for branch in self.branches:
            place = branch.in_words
            for end in (branch.start, branch.end):
                if end not in self.nodes:
                    return f"{place} names bus {end}, which is not among the buses. Add it, or mend the branch."
            if branch.start == branch.end:
                return f"{place} joins a bus to itself. Remove it."
            if self.nodes[branch.start] == self.nodes[branch.end] and (branch.tap != 1 or branch.shift_degrees):
                return f"{place} is short-circuited by closed switches. Open one."
            # The equivalent circuit of a sound transformer can have a negative resistance.
            if (branch.r_ohm < 0 and branch.kind != "transformer") or branch.rating_a <= 0 or branch.tap <= 0:
                return f"{place} has a negative resistance, or a rating or tap that is not above 0. Mend it."
            if branch.r_ohm == branch.x_ohm == 0:
                return f"{place} has no impedance. Merge its buses, or give it a small one such as 0.0001 ohm."
        return None if self.branches else "there is no closed branch. Add the branches."

    def _supply_fault(self) -> str | None:
        if not self.substations:
            return "no bus is the substation. Give one bus the type 3."
        held_at: dict[int, Bus] = {}
        for bus in (self.buses[self.numbers[name]] for name in self.substations):
            first = held_at.setdefault(self.nodes[bus.name], bus)
            if (first.substation_pu, first.substation_degrees) != (bus.substation_pu, bus.substation_degrees):
                return f"buses {first.name} and {bus.name} are coupled, but held at different voltages. Keep one grid."
        fed = set().union(*(nx.node_connected_component(self.graph, bus) for bus in self.substations))
        if cut := [str(name) for name in self.numbers if name not in fed]:
            named = ", ".join(cut[:10]) + (f" and {len(cut) - 10} more" if len(cut) > 10 else "")
            which = f"bus {named} is" if len(cut) == 1 else f"buses {named} are"
            return f"{which} cut off from the substation. Add or close a branch, or remove what is cut off."
        return None
