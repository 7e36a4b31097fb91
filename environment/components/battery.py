"""The battery: efficiencies, charge window, power limit and self-discharge.

All amounts are kWh in one step. `stored` is the energy above `min_soc`, so it runs from 0 to `usable`.
"""

from typing import NamedTuple

from ..compiled import law
from ..schema import BatterySpec


class BatteryTraits(NamedTuple):
    """A battery's constants for one step length. The first three are per kWh of capacity."""

    usable: float
    power: float
    initial: float
    charge_efficiency: float
    discharge_efficiency: float
    retention: float

    @classmethod
    def of(cls, spec: BatterySpec, step_hours: float) -> "BatteryTraits":
        return cls(
            usable=spec.max_soc - spec.min_soc,
            power=spec.c_rate * step_hours,
            initial=0.0 if spec.initial_soc is None else spec.initial_soc - spec.min_soc,
            charge_efficiency=spec.charge_efficiency,
            discharge_efficiency=spec.discharge_efficiency,
            retention=(1 - spec.self_discharge_per_hour) ** step_hours,
        )


@law
def headroom(
    stored: float, usable: float, power: float, charge_efficiency: float, discharge_efficiency: float
) -> tuple[float, float]:
    """The most that the battery can take in, and give out, at its AC terminals."""
    return min(power, (usable - stored) * (1 / charge_efficiency)), min(power, stored * discharge_efficiency)


@law
def operate(
    wish: float,
    stored: float,
    usable: float,
    power: float,
    charge_efficiency: float,
    discharge_efficiency: float,
    retention: float,
) -> tuple[float, float, float]:
    """Charge (`wish` > 0) or discharge as far as the limits allow (Lokesh and Badar 2023, Eq. 6 to 9).

    Returns the charge, the discharge, and what is stored after the step's self-discharge.
    """
    can_take, can_give = headroom(stored, usable, power, charge_efficiency, discharge_efficiency)
    charge = min(max(wish, 0.0), can_take)
    discharge = min(max(-wish, 0.0), can_give)
    stored += charge * charge_efficiency - discharge * (1 / discharge_efficiency)
    return charge, discharge, min(max(stored, 0.0), usable) * retention
