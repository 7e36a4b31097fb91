"""The battery as an agent: its charge, and its limits."""

from typing import Self

import mesa

from ...environment.components import Battery
from ...environment.components.battery import headroom, keep_reserve
from ...environment.errors import InputError
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from .assets import AssetAgent, checked_size


class BatteryAgent(AssetAgent):
    """Charges and discharges as its microgrid's strategy asks, as far as its limits allow.

    Args:
        model: The `NetworkModel` that it belongs to.
        scenario: The scenario that is simulated.
        site: Its microgrid's series and assets.
        battery: Which of them it stands for. Default: the first.
    """

    def __init__(self, model: mesa.Model, scenario: Scenario, site: Site, battery: Battery | None = None) -> None:
        super().__init__(model)
        self.site = site
        self.asset = battery or site.batteries[0]
        self.traits = self.asset.traits(site.step_hours)
        self.available_kwh = self.asset.as_built(site.step_hours).initial
        """What is stored above the reserve."""
        self.kept_kwh = self.asset.size * self.asset.spec.initial_reserve_share
        """What it holds back for an outage, under `reserve_soc`."""
        self.refill_kwh = 0.0
        """The step's charge for that, which is no part of `charge_kwh`."""
        self.keeps_reserve = bool(self.asset.spec.reserve_share)
        self.charge_kwh = self.discharge_kwh = 0.0
        self._available_before = self.available_kwh
        self._resize([size.given for size in self.asset.sizes])

    @classmethod
    def build(cls, model: mesa.Model, scenario: Scenario, site: Site, asset: Battery) -> Self:
        return cls(model, scenario, site, *([] if asset is site.batteries[0] else [asset]))

    @property
    def sizes(self) -> tuple[float, ...]:
        return self._sizes

    @property
    def capacity_kwh(self) -> float:
        return self._sizes[0]

    @capacity_kwh.setter
    def capacity_kwh(self, kwh: float) -> None:
        self._resize([checked_size(kwh), *self._sizes[1:]])

    @property
    def kw(self) -> float:
        return self._sizes[-1] * self.traits.power / self.site.step_hours

    @kw.setter
    def kw(self, kw: float) -> None:
        if len(self._sizes) == 1:
            raise InputError(f'{self.asset.place}: its power follows from "c_rate". Give it "kw" in the scenario.')
        self._resize([self._sizes[0], checked_size(kw)])

    @property
    def stored_kwh(self) -> float:
        return self.reserve_kwh + self.kept_kwh + self.available_kwh

    @property
    def soc(self) -> float | None:
        return self.stored_kwh / self.capacity_kwh if self.capacity_kwh else None

    def derate(self, step: int) -> None:
        """Keep only the power of the units that work in this step."""
        if self.asset.in_service is not None:
            self.power_kwh = self._sizes[-1] * self.traits.power * self.asset.in_service.item(step)

    def keep_reserve(self, limit_kwh: float, surplus_kwh: float) -> float:
        """Release its reserve if the grid is down, and else fill it, as far as the connection has room.

        Returns the charge for that.
        """
        traits = self.traits
        built = traits.scaled(self._sizes)
        reserve_kwh = self.capacity_kwh * self.asset.spec.reserve_share
        power_kwh = built.power if self.asset.in_service is None else self.power_kwh
        max_charge_kwh = min(power_kwh, limit_kwh + surplus_kwh)
        self.available_kwh, kept_kwh, self.refill_kwh = keep_reserve(
            self.available_kwh, self.kept_kwh, reserve_kwh, max_charge_kwh, traits.charge_efficiency, limit_kwh
        )
        self.kept_kwh = kept_kwh * traits.retention
        self.usable_kwh = built.usable + (0.0 if limit_kwh else reserve_kwh)
        self.power_kwh = power_kwh - self.refill_kwh
        return self.refill_kwh

    def headroom_kwh(self) -> tuple[float, float]:
        """The most that it can take in, and give out, in this step."""
        traits = self.traits
        return headroom(
            self.available_kwh, self.usable_kwh, self.power_kwh, traits.charge_efficiency, traits.discharge_efficiency
        )

    def act(self, step: int, surplus_kwh: float) -> None:
        """Store the surplus that it is handed, or cover the shortfall if that is negative."""
        self._available_before = self.available_kwh
        self._operate(surplus_kwh)

    def give_up(self, share: float) -> None:
        """Take back this share of the step's charge or discharge, for which there was no way."""
        self._operate((self.charge_kwh - self.discharge_kwh) * (1 - share))

    def readings(self) -> tuple[float, ...]:
        return self.discharge_kwh, self.charge_kwh + self.refill_kwh, self.stored_kwh

    def _operate(self, request_kwh: float) -> None:
        self.charge_kwh, self.discharge_kwh, self.available_kwh = self.asset.operate(
            request_kwh,
            self._available_before,
            self.usable_kwh,
            self.power_kwh,
            self.traits.charge_efficiency,
            self.traits.discharge_efficiency,
            self.traits.retention,
        )

    def _resize(self, sizes: list[float]) -> None:
        built = self.traits.scaled(sizes)
        self._sizes = tuple(sizes)
        self.reserve_kwh = sizes[0] * self.asset.spec.min_soc
        self.usable_kwh = built.usable
        self.power_kwh = built.power
        self.has_power = built.power > 0
        self.available_kwh = min(self.available_kwh, self.usable_kwh)
        self.kept_kwh = min(self.kept_kwh, sizes[0] * self.asset.spec.reserve_share)
        self._note_sizes()
