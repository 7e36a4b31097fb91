"""What the DNO did in each step, and the money that follows from it. Both engines fill in one of these."""

import numpy as np

from ..arrays import Floats
from .limits import GridLimits


class GridRecord:
    """Each array is `[step, microgrid]`."""

    def __init__(self, limits: GridLimits) -> None:
        self.limits = limits
        self.scenario = limits.scenario
        shape = self.scenario.timeline.steps, len(self.scenario.sites)
        self.cut_kwh = np.zeros(shape)
        """The load that it cut, or if negative the output. What batteries gave up is in neither."""
        self.prices = np.zeros(shape)
        """Its congestion price on each kWh that is drawn. It is negative where too much is fed in."""
        self.envelopes_kwh: Floats | None = None
        """`[step, microgrid, import and export]`, once the agents' DNO has given any."""

    def compensation(self) -> Floats:
        """Under `prices` an owner curtails by choice, as feeding in then earns nothing."""
        dno = self.scenario.spec.dno
        assert dno is not None
        return np.maximum(-self.cut_kwh, 0.0) * (dno.congestion != "prices") * dno.compensation

    def congestion_cost(self, draws_kwh: Floats) -> Floats:
        """What the microgrids pay at its prices, less their compensation."""
        return self.prices * draws_kwh - self.compensation()

    def sums(self, draws_kwh: Floats) -> dict[str, Floats]:
        """The `CONGESTION_SUMS`, by microgrid."""
        return {
            "congestion_rent": (self.prices * draws_kwh).sum(axis=0),
            "compensation": self.compensation().sum(axis=0),
            "loss_cost": np.full(draws_kwh.shape[1], self._loss_cost(draws_kwh) / draws_kwh.shape[1]),
        }

    def _loss_cost(self, draws_kwh: Floats) -> float:
        series = self.scenario.dno_series
        if series is None or self.limits.feeder is None or not series["wholesale_price"].any():
            return 0.0
        return float(self.limits.feeder.losses_kwh(draws_kwh) @ series["wholesale_price"])
