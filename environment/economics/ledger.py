"""The record of every step of an agent simulation, and its sums."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import add
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..arrays import Floats
from ..billing.hourly import hour_ends, hourly_means, sellers_part_of_premium, shared_by_hour, shares_hourly
from ..billing.imbalance import imbalance_charges
from ..compiling import for_arrays
from ..components import Battery, Generator
from ..components.asset import Asset
from ..components.grid import NEGLIGIBLE_KWH, falls_short, self_supplied
from ..free_memory import check_memory
from ..notices import Notice
from ..scenario import Scenario
from .accounts import ENERGY_SUMS, HELD, Accounts, zero_sums
from .market_record import MarketRecord
from .size_record import SizeRecord

if TYPE_CHECKING:
    from ..congestion.record import GridRecord

SETTLED_COLUMNS = (
    *("load_kwh", "bid_kwh", "limit_price"),
    *("peer_sold_kwh", "peer_bought_kwh", "peer_cost"),
    *("grid_import_kwh", "grid_export_kwh", "unserved_kwh", "curtailed_kwh", "grid_cost"),
)
"""A microgrid's load and bid in a step, its trade, and its exchange with the grid. `bid_kwh` is negative to buy."""

BATTERY_COLUMNS = ("battery_discharge_kwh", "battery_charge_kwh", "stored_kwh")
"""`stored_kwh` is at the step's end."""
GENERATOR_COLUMNS = ("generator_kwh", "fuel_litres")

COLUMNS = (*SETTLED_COLUMNS, "pv_kwh", "wind_kwh", *BATTERY_COLUMNS, *GENERATOR_COLUMNS)
"""Every ledger gives these. Each further kind of plant adds one."""
_ONLY_IF_USED = ("wind_kwh", *GENERATOR_COLUMNS)
"""Without such an asset these are not among `columns`, which saves a sixth of the memory."""

_BYTES_FOR_BILLING = 200
"""For each step, to find its month and band."""

RESPONSE_COLUMNS = ("load_cut_kwh", "load_shifted_kwh", "incentive", "incentive_cost")
"""Kept only for microgrids with demand response. `load_shifted_kwh` is negative where load left the step."""

FURTHER_CHARGES = ("imbalance", "congestion")
"""What a microgrid may pay beside the utility's bill and its peers."""

FLEXIBLE_COLUMNS = ("flexible_kwh", "stored_kwh")
"""Of a car or a heat pump. The first is a part of `load_kwh`, and is negative where it gives."""


def columns_of(asset: Asset) -> tuple[str, ...]:
    """Those to which an asset adds, with its output first."""
    if isinstance(asset, Battery):
        return BATTERY_COLUMNS
    return GENERATOR_COLUMNS if isinstance(asset, Generator) else (asset.output_column,)


def check_record_fits(scenario: Scenario) -> None:
    """With the agents' own series, and the tables that are made from it."""
    count = len(scenario.sites)
    steps = scenario.timeline.steps
    check_memory(
        steps * (count * 8 * (len(COLUMNS) + 3) + _BYTES_FOR_BILLING),
        f"A run of {count:,} microgrids over {steps:,} steps",
    )


class Metered(Protocol):
    """An asset's agent, as the ledger sees it."""

    asset: Asset

    def readings(self) -> Sequence[float]:
        """Its values for the asset's `columns_of`, in this step."""
        ...


class Ledger:
    """Rows go straight into one array, so a long run of a large network stays small and quick.

    An asset's values are added to its microgrid's row. Only assets that share a column there have arrays of their own.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        steps = scenario.timeline.steps
        assets = [asset for site in scenario.sites for asset in site.assets]
        used = dict.fromkeys(column for asset in assets for column in columns_of(asset))
        self.columns = tuple(dict.fromkeys((*(c for c in COLUMNS if c in used or c not in _ONLY_IF_USED), *used)))
        first = {asset: self.columns.index(asset.output_column) for asset in assets}
        self._columns_of = {asset: slice(first[asset], first[asset] + len(columns_of(asset))) for asset in assets}
        self._no_readings = [0.0] * (len(self.columns) - len(SETTLED_COLUMNS))
        check_record_fits(scenario)
        self.entries = np.zeros((len(scenario.sites), steps, len(self.columns)))
        self.line_flows = np.zeros((steps, len(scenario.network.lines)))
        """kWh that enter each line, negative if at its end."""
        self.market = MarketRecord(len(scenario.sites), steps)
        self.negotiations: list[tuple[int, int, float, int]] = []
        """For each negotiation of bids: its step, its rounds, the regret left, and the number of its outcome."""
        self.responses: dict[int, dict[str, Floats]] = {}
        self.flexible = {
            (number, each.name): np.zeros((steps, len(FLEXIBLE_COLUMNS)))
            for number, site in enumerate(scenario.sites)
            for each in site.flexible
        }
        """By microgrid and name, a flexible load's `FLEXIBLE_COLUMNS` as `[step, column]`."""
        self.incentive_offers: list[tuple[int, int, float, float, float]] = []
        """For each offer to a load: the step, the microgrid, the incentive, and the load's kWh and bid."""
        self.stored_at_first: dict[int, float] = {}
        """By the battery's place among the scenario's assets."""
        self.sizes = SizeRecord(scenario)
        self.committed_kwh: Floats | None = None
        """`[microgrid, step]`: what each has committed to take from peers and the grid, where imbalance is priced."""
        self.grid: GridRecord | None = None
        """The DNO's cuts and prices, if it watches each step."""
        self.reserve_shortfall_kwh = np.zeros(len(scenario.sites))
        """What each microgrid's operating reserve has lacked so far."""
        self.dispatch_regret: dict[str, float] = {}
        """For each owner who answers the rule, what it could still save in a year by running its stores otherwise."""
        self.notices: dict[tuple[str, str], Notice] = {}
        """What arose during the run: the first of each code and key."""
        self._buy_prices: dict[int, Floats] = {}
        count = Counter((asset.owner, asset.output_column) for asset in assets)
        self._apart = {
            asset: np.zeros((steps, len(columns_of(asset))))
            for asset in assets
            if count[asset.owner, asset.output_column] > 1
        }

    def open_response(self, microgrid: int) -> dict[str, Floats]:
        """The `RESPONSE_COLUMNS` of a microgrid, to be filled in."""
        self.responses[microgrid] = {name: np.zeros(self.entries.shape[1]) for name in RESPONSE_COLUMNS}
        return self.responses[microgrid]

    def record(
        self, microgrid: int, step: int, settled: Sequence[float], assets: Iterable[Metered], buy_price: float
    ) -> None:
        """A microgrid's `SETTLED_COLUMNS` in a step, what its assets did, and the price that the DNO posted."""
        row = [*settled, *self._no_readings]
        for agent in assets:
            readings = agent.readings()
            columns = self._columns_of[agent.asset]
            if agent.asset in self._apart:
                self._apart[agent.asset][step] = readings
                readings = map(add, row[columns], readings)
            row[columns] = readings
        self.entries[microgrid, step] = row
        usual_prices = self.scenario.sites[microgrid].buy_price
        if buy_price != usual_prices.item(step):
            if microgrid not in self._buy_prices:
                self._buy_prices[microgrid] = usual_prices.copy()
            self._buy_prices[microgrid][step] = buy_price

    def notify(self, notice: Notice) -> None:
        self.notices.setdefault((notice.code, notice.key), notice)

    @property
    def design(self) -> Floats:
        """The sizes that are paid for, each as its mean over the horizon."""
        return self.sizes.mean_paid_for

    def of_asset(self, asset: Asset) -> Floats:
        """`[step, column]`, for the asset's `columns_of`."""
        own = self._apart.get(asset)
        return self._in_row(asset) if own is None else own

    @property
    def stored_at_start(self) -> Floats:
        """By microgrid."""
        first = self.stored_at_first
        number_of = self.scenario.number_of
        return np.array([sum(first.get(number_of(b), 0.0) for b in site.batteries) for site in self.scenario.sites])

    def __getitem__(self, column: str) -> Floats:
        """`[microgrid, step]`."""
        if column in RESPONSE_COLUMNS:
            values = np.zeros(self.entries.shape[:2])
            for microgrid, columns in self.responses.items():
                values[microgrid] = columns[column]
            return values
        if column == "flexible_kwh":
            values = np.zeros(self.entries.shape[:2])
            for (microgrid, _), own in self.flexible.items():
                values[microgrid] += own[:, 0]
            return values
        if column in _ONLY_IF_USED and column not in self.columns:
            return np.broadcast_to(0.0, self.entries.shape[:2])
        return self.entries[:, :, self.columns.index(column)]

    def named(self, values: Floats) -> dict[str, Any]:
        """From `[column, …]`, in the order of `columns`. Those that it does not keep are 0."""
        return dict.fromkeys(_ONLY_IF_USED, np.zeros(values.shape[1:])) | dict(zip(self.columns, values, strict=True))

    def passing(self, microgrid: int) -> Floats | float:
        """What passes its meter to peers, or if negative from them. Over private wires nothing does."""
        if not self.scenario.spec.market.is_public:
            return 0.0
        return self["peer_sold_kwh"][microgrid] - self["peer_bought_kwh"][microgrid]

    def accounts(self) -> Accounts:
        """The books of a finished run, as a batch of one design."""
        sums = zero_sums(self.scenario, 1)
        for number, site in enumerate(self.scenario.sites):
            for name, amount in self._microgrid_sums(number).items():
                sums[name][number] = amount
            for asset in site.assets:
                for name, amount in self._asset_sums(asset).items():
                    sums[name][self.scenario.number_of(asset)] = amount
            for name, amounts in self.readings(number).items() if site.is_metered else ():
                sums[name][self.scenario.meters[site.name]] = amounts
        sums["hourly_premium"][:, 0] = self.hourly_premium().sum(axis=1)
        sums["imbalance_kwh"][:, 0], sums["imbalance_cost"][:, 0] = (part.sum(axis=1) for part in self.imbalance())
        for name, amounts in self.grid.sums(self.draws_kwh()).items() if self.grid else ():
            sums[name][:, 0] = amounts
        if self.scenario.spec.resilience:
            sums[HELD] = self.held()[:, None]
        return Accounts(self.scenario, self.design[:, None], sums)

    def held(self) -> Floats:
        """`[asset, hour]`: as each hour begins, a battery's kWh above `min_soc`, and a generator's litres."""
        scenario = self.scenario
        held = np.zeros((len(scenario.assets), scenario.timeline.steps))
        for number, asset in enumerate(scenario.assets):
            if isinstance(asset, Battery):
                stored = np.r_[self.stored_at_first[number], self.of_asset(asset)[:-1, 2]]
                held[number] = stored - asset.size * asset.spec.min_soc
            elif isinstance(asset, Generator):
                litres = self.of_asset(asset)[:, 1]
                held[number] = asset.spec.fuel_stock - (np.cumsum(litres) - litres)
        return np.maximum(held[:, :: 60 // scenario.timeline.step_minutes], 0.0)

    @property
    def taken_kwh(self) -> Floats:
        """`[microgrid, step]`: from peers and the grid, less what was sent to them."""
        return self["grid_import_kwh"] - self["grid_export_kwh"] + self["peer_bought_kwh"] - self["peer_sold_kwh"]

    def draws_kwh(self, steps: slice = slice(None)) -> Floats:
        """`[step, microgrid]`: what each takes through its connection, or if negative feeds in."""
        kwh = self["grid_import_kwh"][:, steps] - self["grid_export_kwh"][:, steps]
        if self.scenario.grid_carries_trades:
            kwh += self["peer_bought_kwh"][:, steps] - self["peer_sold_kwh"][:, steps]
        return kwh.T

    def imbalance(self) -> tuple[Floats, Floats]:
        """The kWh that are charged for, and the charge, each `[microgrid, step]`."""
        terms = self.scenario.spec.market.imbalance
        prices = self.scenario.imbalance_prices
        if self.committed_kwh is None or terms is None or prices is None:
            nothing = np.broadcast_to(0.0, self.entries.shape[:2])
            return nothing, nothing
        return imbalance_charges(self.taken_kwh - self.committed_kwh, prices, terms.pooled)

    def monthly_charges(self) -> dict[str, Floats]:
        """Those of `FURTHER_CHARGES` that the scenario has, each as `[microgrid, month]`."""
        charges = {}
        if self.scenario.imbalance_prices is not None:
            charges["imbalance"] = self.imbalance()[1]
        if self.grid and self.scenario.spec.congestion:
            charges["congestion"] = self.grid.congestion_cost(self.draws_kwh()).T
        starts = self.scenario.timeline.month_starts
        return {name: np.add.reduceat(amounts, starts, axis=1) for name, amounts in charges.items()}

    def hourly_premium(self) -> Floats:
        """`[microgrid, step]`: for energy that is shared between the steps of an hour. It comes in the hour's last."""
        scenario = self.scenario
        timeline = scenario.timeline
        if not shares_hourly(scenario.spec.market, scenario.timeline):
            return np.broadcast_to(0.0, self.entries.shape[:2])
        received = np.zeros(self.entries.shape[:2])
        premium = hourly_means(scenario.premium, timeline)
        for group in (group for group in scenario.network.groups if len(group) > 1):
            rows = [scenario.network.numbers[name] for name in group]
            flows = self["grid_import_kwh"][rows], self["grid_export_kwh"][rows]
            kwh = shared_by_hour(*flows, sellers_part_of_premium(scenario.spec.market), timeline)
            received[np.array(rows)[:, None], hour_ends(timeline)] = kwh * premium
        return received

    def readings(self, microgrid: int) -> dict[str, Floats]:
        """Of its meter, for the billing periods of its rate."""
        imported, exported, cost = (
            self[name][microgrid] for name in ("grid_import_kwh", "grid_export_kwh", "grid_cost")
        )
        return (
            self.scenario.sites[microgrid]
            .rate(self.scenario.timeline)
            .read(imported, exported, cost, self.passing(microgrid))
        )

    def _in_row(self, asset: Asset) -> Floats:
        return self.entries[self.scenario.network.numbers[asset.owner], :, self._columns_of[asset]]

    def _asset_sums(self, asset: Asset) -> dict[str, float]:
        output, *others = self.of_asset(asset).T
        sums = {"output_kwh": output.sum()}
        if isinstance(asset, Battery):
            at_first = self.stored_at_first.get(self.scenario.number_of(asset), 0.0)
            sums |= {"charge_kwh": others[0].sum(), "stored_change_kwh": others[1][-1] - at_first}
        elif isinstance(asset, Generator):
            hours = (output > 0).sum() * self.scenario.timeline.step_hours
            sums |= {"fuel_litres": others[0].sum(), "running_hours": hours}
        return sums

    def _microgrid_sums(self, microgrid: int) -> dict[str, float]:
        site = self.scenario.sites[microgrid]
        steps = dict(zip(self.columns, self.entries[microgrid].T.copy(), strict=True))
        output = sum(steps[column] for column in dict.fromkeys(plant.output_column for plant in site.plants))
        supplied = for_arrays(self_supplied)(output, steps["load_kwh"], steps["battery_discharge_kwh"])
        short = for_arrays(falls_short)(steps["grid_import_kwh"], steps["unserved_kwh"], steps["battery_charge_kwh"])
        response = self.responses.get(microgrid) or dict.fromkeys(RESPONSE_COLUMNS, np.zeros(1))
        demand = steps["load_kwh"] + response["load_cut_kwh"]
        co2_by_step = self.scenario.co2_by_step
        buy_price = self._buy_prices.get(microgrid, site.buy_price)
        of_dno = {}
        if (dno := self.scenario.dno_series) is not None:
            of_dno["wholesale_cost"] = (steps["grid_import_kwh"] - steps["grid_export_kwh"]) @ dno["wholesale_price"]
            of_dno["network_charges"] = steps["peer_bought_kwh"] @ dno["network_charge"]
        return {
            **of_dno,
            **{name: steps[name].sum() for name in (*ENERGY_SUMS, "peer_cost", "grid_cost")},
            "demand_kwh": demand.sum(),
            "load_value": ((demand - response["load_shifted_kwh"]) * buy_price).sum(),
            "unserved_cost": (steps["unserved_kwh"] * site.unserved_price).sum(),
            "self_supply_value": (supplied * buy_price).sum(),
            "load_cut_kwh": response["load_cut_kwh"].sum(),
            "load_shifted_kwh": np.maximum(response["load_shifted_kwh"], 0.0).sum(),
            "incentive_cost": response["incentive_cost"].sum(),
            "short_steps": short.sum(),
            "unserved_steps": (steps["unserved_kwh"] > NEGLIGIBLE_KWH).sum(),
            "peak_import_kwh": (steps["grid_import_kwh"] - np.minimum(self.passing(microgrid), 0.0)).max(),
            "flexible_kwh": sum(self.flexible[microgrid, each.name][:, 0].sum() for each in site.flexible),
            "sharing_cost": (steps["peer_bought_kwh"] * self.scenario.levy).sum(),
            "reserve_shortfall_kwh": self.reserve_shortfall_kwh[microgrid],
            "import_co2_kg": 0.0 if co2_by_step is None else steps["grid_import_kwh"] @ co2_by_step,
        }
