"""The record of every step of an agent simulation, and its sums."""

import struct
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats
from ..compiled import for_arrays
from ..components.grid import NEGLIGIBLE_KWH, falls_short
from ..scenario import Scenario
from ..scenario.sizes import given_sizes
from .accounts import ENERGY_SUMS, Accounts

COLUMNS = (
    "load_kwh",
    "pv_kwh",
    "wind_kwh",
    "battery_charge_kwh",
    "battery_discharge_kwh",
    "stored_kwh",
    "bid_kwh",
    "limit_price",
    "peer_sold_kwh",
    "peer_bought_kwh",
    "peer_cost",
    "generator_kwh",
    "fuel_litres",
    "grid_import_kwh",
    "grid_export_kwh",
    "unserved_kwh",
    "curtailed_kwh",
    "grid_cost",
)
"""Amounts in the step. `stored_kwh` is at its end; `bid_kwh` is positive to sell and negative to buy."""

RESPONSE_COLUMNS = ("load_cut_kwh", "load_shifted_kwh", "incentive", "incentive_cost")
"""Kept only for microgrids with demand response. `load_shifted_kwh` is negative where load left the step."""

_ROW = struct.Struct(f"{len(COLUMNS)}d")
ROW_BYTES = _ROW.size


class Ledger:
    """Rows go straight into one array, so a long run of a large network stays small and quick."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        steps = scenario.timeline.steps
        self.entries = np.zeros((len(scenario.sites), steps, len(COLUMNS)))
        self.line_flows = np.zeros((steps, len(scenario.network.lines)))
        """kWh that enter each line, negative if at its end."""
        self.stored_at_start = np.zeros(len(scenario.sites))
        self.negotiations: list[tuple[int, int, float, int]] = []
        """For each negotiation of bids: its step, its rounds, the regret left, and the number of its outcome."""
        self.responses: dict[int, dict[str, Floats]] = {}
        self.incentive_offers: list[tuple[int, int, float, float, float]] = []
        """For each offer to a load: the step, the microgrid, the incentive, and the load's kWh and bid."""

    def open_response(self, microgrid: int) -> dict[str, Floats]:
        """The `RESPONSE_COLUMNS` of a microgrid, to be filled in."""
        self.responses[microgrid] = {name: np.zeros(self.entries.shape[1]) for name in RESPONSE_COLUMNS}
        return self.responses[microgrid]

    def writer(self, microgrid: int) -> Callable[..., None]:
        """A function of `step * ROW_BYTES` and one value for each of `COLUMNS`."""
        return partial(_ROW.pack_into, self.entries[microgrid].data)

    def __getitem__(self, column: str) -> Floats:
        """`[microgrid, step]`."""
        if column in RESPONSE_COLUMNS:
            values = np.zeros(self.entries.shape[:2])
            for microgrid, columns in self.responses.items():
                values[microgrid] = columns[column]
            return values
        return self.entries[:, :, COLUMNS.index(column)]

    def accounts(self) -> Accounts:
        """The books of a finished run, as a batch of one design."""
        rows = [self._sums(number) for number in range(len(self.entries))]
        sums = {name: np.array([[row[name]] for row in rows], dtype=float) for name in rows[0]}
        return Accounts(self.scenario, given_sizes(self.scenario.sites)[..., None], sums)

    def _sums(self, microgrid: int) -> dict[str, float]:
        site = self.scenario.sites[microgrid]
        steps = dict(zip(COLUMNS, self.entries[microgrid].T.copy(), strict=True))
        used_at_once = np.minimum(steps["pv_kwh"] + steps["wind_kwh"], steps["load_kwh"])
        short = for_arrays(falls_short)(steps["grid_import_kwh"], steps["unserved_kwh"], steps["battery_charge_kwh"])
        response = self.responses.get(microgrid) or dict.fromkeys(RESPONSE_COLUMNS, np.zeros(1))
        peaks = np.maximum.reduceat(steps["grid_import_kwh"], self.scenario.timeline.month_starts)
        return {
            **{name: steps[name].sum() for name in (*ENERGY_SUMS, "peer_cost", "grid_cost", "fuel_litres")},
            "unserved_cost": (steps["unserved_kwh"] * site.unserved_price).sum(),
            "self_supply_value": ((used_at_once + steps["battery_discharge_kwh"]) * site.buy_price).sum(),
            "load_cut_kwh": response["load_cut_kwh"].sum(),
            "load_shifted_kwh": np.maximum(response["load_shifted_kwh"], 0.0).sum(),
            "incentive_cost": response["incentive_cost"].sum(),
            "short_steps": short.sum(),
            "unserved_steps": (steps["unserved_kwh"] > NEGLIGIBLE_KWH).sum(),
            "generator_steps": (steps["generator_kwh"] > 0).sum(),
            "monthly_peaks_kwh": float(peaks @ self.scenario.timeline.month_shares),
            "peak_import_kwh": peaks.max(),
            "stored_change_kwh": steps["stored_kwh"][-1] - self.stored_at_start[microgrid],
        }
