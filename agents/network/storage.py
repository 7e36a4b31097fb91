"""A microgrid's batteries together."""

from ...environment.components import Battery
from ...environment.components.battery import part_of_request, share_to_give_up
from .battery import BatteryAgent


class Storage:
    """Shares a request among the batteries. A microgrid with none has an empty one, which does nothing."""

    def __init__(self) -> None:
        self.batteries: dict[Battery, BatteryAgent] = {}

    @property
    def available_kwh(self) -> float:
        """What is stored above the reserves."""
        return sum([battery.available_kwh for battery in self.batteries.values()])

    @property
    def charge_kwh(self) -> float:
        """In this step."""
        return sum([battery.charge_kwh for battery in self.batteries.values()])

    @property
    def discharge_kwh(self) -> float:
        return sum([battery.discharge_kwh for battery in self.batteries.values()])

    def prepare(self, step: int, limit_kwh: float, surplus_kwh: float) -> float:
        """Count out the units that have failed, and see to any reserve. Returns the surplus after charging that."""
        for battery in self.batteries.values():
            battery.derate(step)
            if battery.keeps_reserve:
                surplus_kwh -= battery.keep_reserve(limit_kwh, surplus_kwh)
        return surplus_kwh

    def as_one(self) -> tuple[float, float, float, float]:
        """What they hold above their reserves, what they can hold, and the most that they can take in and give out."""
        available_kwh = usable_kwh = max_charge_kwh = max_discharge_kwh = 0.0
        for battery in self.batteries.values():
            charge_kwh, discharge_kwh = battery.headroom_kwh()
            available_kwh += battery.available_kwh
            usable_kwh += battery.usable_kwh if battery.has_power else 0.0
            max_charge_kwh += charge_kwh
            max_discharge_kwh += discharge_kwh
        return available_kwh, usable_kwh, max_charge_kwh, max_discharge_kwh

    def headroom_kwh(self) -> tuple[float, float]:
        """The most that they can take in, and give out."""
        return self.as_one()[2:]

    def act(self, step: int, request_kwh: float, position_kwh: float) -> float:
        """Charge so much, or if negative discharge. Returns the microgrid's position after what came of that."""
        in_all = self.headroom_kwh() if len(self.batteries) > 1 else None
        for battery in self.batteries.values():
            battery.act(step, part_of_request(request_kwh, *battery.headroom_kwh(), *in_all) if in_all else request_kwh)
            position_kwh += battery.discharge_kwh - battery.charge_kwh
        return position_kwh

    def give_way(self, kwh: float) -> float:
        """Take back up to so much of this step's charge, or if negative of its discharge. Returns how much."""
        charge_kwh = self.charge_kwh
        discharge_kwh = self.discharge_kwh
        share = share_to_give_up(kwh, charge_kwh, discharge_kwh)
        for battery in self.batteries.values():
            if battery.charge_kwh if kwh > 0 else battery.discharge_kwh:
                battery.give_up(share)
        return (charge_kwh - self.charge_kwh) - (discharge_kwh - self.discharge_kwh)
