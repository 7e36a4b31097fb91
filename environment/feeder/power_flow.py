"""Balanced AC power flow, many cases at once, by power-grid-model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .model import Feeder

SOLVER: dict[str, Any] = {"calculation_method": "iterative_current", "error_tolerance": 1e-8, "max_iterations": 30}
"""It factorises the network once for a whole batch. Newton-Raphson takes over the cases that it cannot solve."""

OUTPUTS: dict[Any, Any] = {"node": ["u_pu"], "generic_branch": ["p_from", "p_to", "i_from", "i_to"]}

_STIFF_GRID_VA = 1e30
_VALUES_PER_BATCH = 1_000_000
_TOLERANCE = 1e-9


class Cases(NamedTuple):
    """Many states of a feeder, in little memory: factors on its own powers, and what is added at a few buses."""

    load_factor: Floats
    generation_factor: Floats
    buses: NDArray[np.intp]
    """`[case, n]`, or `[n]` if they are the same in every case."""
    added_kva: Any
    """`[case, n]`: the complex power that is drawn there."""

    @classmethod
    def of_the_feeder_alone(cls, load_factor: Floats, generation_factor: Floats) -> "Cases":
        return cls(load_factor, generation_factor, np.empty(0, np.intp), np.empty((len(load_factor), 0)))

    def take(self, rows: slice | NDArray[np.intp]) -> "Cases":
        buses = np.broadcast_to(self.buses, self.added_kva.shape)
        return Cases(self.load_factor[rows], self.generation_factor[rows], buses[rows], self.added_kva[rows])

    def distinct(self) -> "tuple[Cases, NDArray[np.intp]]":
        """For the feeder alone: the cases that differ, and for each of these, which of them it is."""
        factors = np.column_stack([self.load_factor, self.generation_factor])
        _, rows, places = np.unique(factors, axis=0, return_index=True, return_inverse=True)
        return self.take(rows), places.ravel()

    def with_added(self, buses: NDArray[np.intp], added_kva: Any) -> "Cases":
        """With further power drawn. The arguments are shaped like the fields of the same names."""
        all_buses = (np.broadcast_to(self.buses, self.added_kva.shape), np.broadcast_to(buses, added_kva.shape))
        return self._replace(buses=np.hstack(all_buses), added_kva=np.hstack([self.added_kva, added_kva]))

    def total_load_kw(self, feeder: Feeder) -> Floats:
        """The net load of all buses, in each case."""
        own_kw = self.load_factor * feeder.load_kva.real.sum()
        generation_kw = self.generation_factor * feeder.generation_kva.real.sum()
        return own_kw - generation_kw + self.added_kva.real.sum(axis=1)

    def load_kva(self, feeder: Feeder) -> Any:
        """The net complex load `[case, bus]`, as `PowerFlow.solve` takes it."""
        loads = np.outer(self.load_factor, feeder.load_kva)
        if feeder.generation_kva.any():
            loads -= np.outer(self.generation_factor, feeder.generation_kva)
        cases = np.arange(len(loads))
        for column in range(self.added_kva.shape[1]):
            loads[cases, self.buses[..., column]] += self.added_kva[:, column]
        return loads


@dataclass(frozen=True, eq=False)
class Flows:
    """Solved cases, one to a row. A case with no solution is NaN throughout."""

    feeder: Feeder
    voltage_pu: Floats
    """`[case, bus]`."""
    current_a: Floats
    """`[case, branch]`, at the more heavily loaded end."""
    sent_kw: Floats
    """`[case, branch]`: what enters at the start."""
    branch_loss_kw: Floats
    loss_kw: Floats
    """In branches and shunts."""
    substation_kw: Floats
    """What the grid supplies."""

    @property
    def solved(self) -> NDArray[np.bool_]:
        return np.isfinite(self.loss_kw)

    @cached_property
    def loading(self) -> Floats:
        """`[case, branch]`: current over rating, and 0 where there is no rating."""
        return self.current_a * (1 / self.feeder.of_branches("rating_a"))

    @cached_property
    def security_margin(self) -> Floats:
        """The least share of any branch's rating that is free (Patnaik et al. 2022, Eq. 24). NaN with no ratings."""
        return 1 - self.loading.max(axis=1) if self.feeder.is_rated.any() else np.full(len(self.loss_kw), np.nan)

    @cached_property
    def bus_excess_pu(self) -> Floats:
        """`[case, bus]`: how far the voltage is outside its limits. It is negative within them."""
        low, high = self.feeder.voltage_limits_pu
        return np.maximum(low - self.voltage_pu, self.voltage_pu - high) - _TOLERANCE

    @property
    def branch_excess(self) -> Floats:
        """`[case, branch]`: by what share of its rating the current is above it. It is negative below."""
        return self.loading - 1 - _TOLERANCE

    @cached_property
    def voltage_excess_pu(self) -> Floats:
        """How far the worst bus is outside its limits."""
        return np.maximum(self.bus_excess_pu.max(axis=1), 0.0)

    @cached_property
    def overload(self) -> Floats:
        """By what share of its rating the worst branch is overloaded."""
        return np.fmax(self.branch_excess.max(axis=1), 0.0)

    def summary(self) -> dict[str, Floats]:
        """The figures of each case."""
        return {
            "substation_kw": self.substation_kw,
            "loss_kw": self.loss_kw,
            "min_voltage_pu": self.voltage_pu.min(axis=1),
            "max_voltage_pu": self.voltage_pu.max(axis=1),
            "security_margin": self.security_margin,
            "voltage_excess_pu": self.voltage_excess_pu,
            "overload": self.overload,
        }


class PowerFlow:
    """A feeder, ready to be solved for any loads. Loads draw constant power."""

    def __init__(self, feeder: Feeder, threads: int = 1) -> None:
        from power_grid_model import PowerGridModel

        self.feeder = feeder
        self.threads = threads
        self.cases_solved = 0
        self._node_of_bus = np.array([feeder.nodes[bus.name] for bus in feeder.buses])
        starts = np.array([feeder.nodes[branch.start] for branch in feeder.branches])
        ends = np.array([feeder.nodes[branch.end] for branch in feeder.branches])
        kv = _kv_of_nodes(feeder)
        self._fed = feeder.is_held
        self._starts_fed = np.isin(starts, self._node_of_bus[self._fed])
        self._ends_fed = np.isin(ends, self._node_of_bus[self._fed])
        given = feeder.of_branches("end_to_start")
        self._end_to_start = np.where(np.isnan(given), kv[ends] / kv[starts], given)
        self._shunts = np.flatnonzero(feeder.of_buses("shunt_kw"))
        self._shunt_kw = feeder.of_buses("shunt_kw")[self._shunts]
        self.model: Any = PowerGridModel(_components(feeder, self._node_of_bus, starts, ends))

    def solve(self, load_kva: Any) -> Flows:
        """Solve for the complex loads `[case, bus]`. Generation is a negative load."""
        voltage, sent, returned, at_start, at_end = self._solve(load_kva, SOLVER)
        failed = ~np.isfinite(voltage.sum(axis=1))
        if failed.any():
            again = self._solve(load_kva[failed], SOLVER | {"calculation_method": "newton_raphson"})
            for values, better in zip((voltage, sent, returned, at_start, at_end), again, strict=True):
                values[failed] = better
        self.cases_solved += len(load_kva)
        voltage = voltage[:, self._node_of_bus]
        sent *= 1e-3
        returned *= 1e-3
        branch_loss = sent + returned
        shunt_loss = voltage[:, self._shunts] ** 2 * self._shunt_kw
        leaving = (sent[:, self._starts_fed], returned[:, self._ends_fed])
        used_there = (load_kva.real[:, self._fed], shunt_loss[:, self._fed[self._shunts]])
        return Flows(
            feeder=self.feeder,
            voltage_pu=voltage,
            current_a=np.maximum(at_start, at_end * self._end_to_start),
            sent_kw=sent,
            branch_loss_kw=branch_loss,
            loss_kw=branch_loss.sum(axis=1) + shunt_loss.sum(axis=1),
            substation_kw=np.hstack(leaving + used_there).sum(axis=1),
        )

    def in_batches(self, cases: Cases) -> Iterator[Flows]:
        """Solve any number of cases, in order and in bounded memory."""
        size = max(_VALUES_PER_BATCH // len(self.feeder.buses), 1)
        for first in range(0, len(cases.load_factor), size):
            yield self.solve(cases.take(slice(first, first + size)).load_kva(self.feeder))

    def summarise(self, cases: Cases) -> dict[str, Floats]:
        """`Flows.summary` of any number of cases."""
        return joined([flows.summary() for flows in self.in_batches(cases)])

    def _solve(self, load_kva: Any, solver: dict[str, Any]) -> list[Floats]:
        found = self.model.calculate_power_flow(
            update_data={"sym_load": {"p_specified": load_kva.real * 1e3, "q_specified": load_kva.imag * 1e3}},
            output_component_types=OUTPUTS,
            threading=self.threads if self.threads > 1 else -1,
            continue_on_batch_error=True,
            decode_error=False,
            **solver,
        )
        results = [found[component][name] for component, names in OUTPUTS.items() for name in names]
        if self.model.batch_error is not None:
            for values in results:
                values[self.model.batch_error.failed_scenarios] = np.nan
        return results


def joined(summaries: list[dict[str, Floats]]) -> dict[str, Floats]:
    """The summaries of several batches as one."""
    return {name: np.concatenate([summary[name] for summary in summaries]) for name in summaries[0]}


def _kv_of_nodes(feeder: Feeder) -> Floats:
    kv = np.empty(max(feeder.nodes.values()) + 1)
    for bus in (*feeder.buses, *feeder.inner_nodes):
        kv[feeder.nodes[bus.name]] = bus.kv
    return kv


def _components(
    feeder: Feeder, nodes: NDArray[np.intp], starts: NDArray[np.intp], ends: NDArray[np.intp]
) -> dict[Any, Any]:
    """The feeder in the library's terms and SI units, given the nodes of its buses and of its branches' ends."""
    from power_grid_model import initialize_array

    components: dict[Any, Any] = {}

    def add(kind: Any, count: int, **columns: Any) -> None:
        rows = initialize_array("input", kind, count)
        rows["id"] = sum(map(len, components.values())) + np.arange(count)
        for name, values in columns.items():
            rows[name] = values
        components[kind] = rows

    volts = _kv_of_nodes(feeder) * 1e3
    held = feeder.of_buses("substation_pu")
    admittance = (feeder.of_buses("shunt_kw") + 1j * feeder.of_buses("capacitor_kvar")) * 1e3 / volts[nodes] ** 2
    fed = np.flatnonzero(np.isfinite(held))
    shunts = np.flatnonzero(admittance)
    siemens = admittance[shunts]
    angles = np.radians(feeder.of_buses("substation_degrees"))
    # The library takes no branch from a node to itself. One that couplers bypass only draws its charging current, so
    # it gets an open end at a node of its own, and next to no impedance.
    bypassed = np.flatnonzero(starts == ends)
    ohms = feeder.of_branches("r_ohm") + 1j * feeder.of_branches("x_ohm")
    ohms[bypassed] *= 1e-3
    ends = ends.copy()
    ends[bypassed] = len(volts) + np.arange(len(bypassed))
    add("node", len(volts) + len(bypassed), u_rated=np.r_[volts, volts[starts[bypassed]]])
    add("source", len(fed), node=nodes[fed], status=1, u_ref=held[fed], u_ref_angle=angles[fed], sk=_STIFF_GRID_VA)
    add("sym_load", len(nodes), node=nodes, status=1, type=0, p_specified=0, q_specified=0)
    add("shunt", len(shunts), node=nodes[shunts], status=1, g1=siemens.real, b1=siemens.imag, g0=0, b0=0)
    add(
        "generic_branch",
        len(starts),
        from_node=starts,
        to_node=ends,
        from_status=1,
        to_status=1,
        r1=ohms.real,
        x1=ohms.imag,
        g1=feeder.of_branches("conductance_siemens"),
        b1=feeder.of_branches("charging_siemens"),
        k=feeder.of_branches("tap"),
        theta=np.radians(feeder.of_branches("shift_degrees")),
    )
    return components
