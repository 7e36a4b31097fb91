"""A feeder's voltages and currents as limits on the microgrids' draws.

Each bus has a limit for a high voltage and one for a low, and each rated branch one for either direction. A limit's
`weights` are its sensitivities to each microgrid's draw, found by AC flows on the idle feeder. It is counted in kWh at
the connection that it is most sensitive to. `excess_kwh` is exact in its sign: it comes from the AC flow.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..feeder.connections import Connections
from ..feeder.power_flow import Cases, Flows, PowerFlow

_PROBE_KW = 1.0
_FELT = 1e-3
"""A weight below this share of the limit's largest is none. So is so little of a branch's power."""
_FELT_PU = 1e-12


class FeederLimits:
    """Draws are `[step, microgrid]`, and limits are along the last axis of what is returned."""

    def __init__(self, connections: Connections) -> None:
        self.connections = connections
        self._hours = connections.scenario.timeline.step_hours
        self._own = threading.local()
        feeder = connections.feeder
        self._rated_kva = feeder.rated_kva[feeder.is_rated]
        sensitivities = self._sensitivities()
        largest = np.abs(sensitivities).max(axis=1)
        is_voltage = np.arange(len(largest)) < 2 * len(feeder.buses)
        self._felt = largest > np.where(is_voltage, _FELT_PU, _FELT)
        self._kwh_per_unit = self._hours / largest[self._felt]
        weights = sensitivities[self._felt] / largest[self._felt, None]
        self.weights = np.where(np.abs(weights) > _FELT, weights, 0.0)
        """`[limit, microgrid]`."""
        distinct, case_of_step = connections.alone().distinct()
        room_kwh = -self._excess_of(distinct)
        self.room_kwh = np.where(room_kwh >= 0, room_kwh, np.inf)[case_of_step]
        """With no microgrid. A limit that the feeder then breaks by itself is not theirs to keep."""

    def excess_kwh(self, draws_kwh: Floats, steps: NDArray[np.intp]) -> Floats:
        """By how much each limit is broken in these steps. It is negative within it, and NaN if the flow collapses."""
        excess_kwh = self._excess_of(self.connections.with_draws(draws_kwh, steps))
        return np.where(np.isinf(self.room_kwh[steps]), -np.inf, excess_kwh)

    def losses_kwh(self, draws_kwh: Floats) -> Floats:
        """In each step of the horizon. One whose flow collapses has none."""
        batches = self._flow.in_batches(self.connections.with_draws(draws_kwh))
        return np.nan_to_num(np.concatenate([flows.loss_kw for flows in batches])) * self._hours

    @property
    def _flow(self) -> PowerFlow:
        """Each thread has its own."""
        if not hasattr(self._own, "flow"):
            self._own.flow = PowerFlow(self.connections.feeder)
        return self._own.flow

    def _excess_of(self, cases: Cases) -> Floats:
        excess = np.vstack([self._excess_in(flows)[:, self._felt] for flows in self._flow.in_batches(cases)])
        return excess * self._kwh_per_unit

    def _excess_in(self, flows: Flows) -> Floats:
        """In p.u. and kW. A branch has room for the active power at which its current would reach the rating."""
        low_pu, high_pu = flows.feeder.voltage_limits_pu
        sent_kw = flows.sent_kw[:, flows.feeder.is_rated]
        loading = flows.loading[:, flows.feeder.is_rated]
        room_kw = np.sqrt(np.maximum(self._rated_kva**2 * (1 - loading**2) + sent_kw**2, 0.0))
        return np.hstack([flows.voltage_pu - high_pu, low_pu - flows.voltage_pu, sent_kw - room_kw, -sent_kw - room_kw])

    def _sensitivities(self) -> Floats:
        """`[limit, microgrid]`, for a kW more that is drawn. High voltages come of feeding in, which has no kvar."""
        connections = self.connections
        feeder = connections.feeder
        count = len(connections.scenario.sites)
        probes_kw = _PROBE_KW * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
        cases = connections.with_draws(probes_kw * self._hours, np.zeros(len(probes_kw), np.intp))
        idle = np.zeros(len(probes_kw))
        flows = self._flow.solve(cases._replace(load_factor=idle, generation_factor=idle).load_kva(feeder))
        drawn_pu, fed_pu = np.split(flows.voltage_pu[1:] - flows.voltage_pu[0], 2)
        drawn_kw, fed_kw = np.split((flows.sent_kw[1:] - flows.sent_kw[0])[:, feeder.is_rated], 2)
        sent_kw = (drawn_kw - fed_kw) / 2
        return np.hstack([-fed_pu * ~feeder.is_held, -drawn_pu * ~feeder.is_held, sent_kw, -sent_kw]).T / _PROBE_KW
