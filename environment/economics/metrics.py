"""Named figures of a design. Any of them can be an objective or a constraint."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ..arrays import Floats
from ..components import ASSET_KINDS, Plant
from ..errors import InputError
from ..registry import Registry
from ..scenario import Scenario
from .accounts import Accounts
from .life_cycle import life_cycle_cost
from .margins import aggregator_margin, dno_margin, social_cost

Figure = Callable[[Accounts], Floats]
SURVIVAL_SHARE = "survival_share"


@dataclass(frozen=True)
class Metric:
    """An amount, or the ratio of two. For the network, each amount is added up over the microgrids."""

    description: str
    amount: Figure
    per: Figure | None = None
    maximize: bool = False
    of_project: bool = False
    """It stands for all the project's years. Any other is that of one year, and a limit on it holds in each."""

    def by_microgrid(self, accounts: Accounts) -> Floats:
        """`[microgrid, design]`. A ratio with no denominator is NaN."""
        amount = self.amount(accounts)
        return amount if self.per is None else _ratio(amount, self.per(accounts))

    def total(self, accounts: Accounts) -> Floats:
        """`[design]`."""
        amount = self.amount(accounts).sum(axis=0)
        return amount if self.per is None else _ratio(amount, self.per(accounts).sum(axis=0))


class _SurvivalShare(Metric):
    """The network gets through an outage only if all its microgrids do."""

    def total(self, accounts: Accounts) -> Floats:
        return _share_survived(accounts.lost_in_outages.sum(axis=0))


def _share_survived(lost_kwh: Floats) -> Floats:
    return np.where(np.isnan(lost_kwh), np.nan, lost_kwh == 0).mean(axis=-1)


def _ratio(amount: Floats, per: Floats) -> Floats:
    return np.divide(amount, per, out=np.full(amount.shape, np.nan), where=per > 0)


def _sum(name: str) -> Figure:
    return lambda accounts: accounts.sums[name]


def _asset_sum(name: str) -> Figure:
    return lambda accounts: accounts.of_assets(accounts.sums[name])


def _output(column: str) -> Figure:
    return lambda accounts: accounts.output_kwh(column)


def _served_kwh(accounts: Accounts) -> Floats:
    return accounts.load_kwh - accounts.sums["unserved_kwh"]


def _yearly_served_kwh(accounts: Accounts) -> Floats:
    """Levelled over the project, as the cost is."""
    served = accounts.levelled(_served_kwh)
    return np.where(served > 1e-9 * accounts.load_kwh * accounts.per_year, served, 0.0)


def _steps(accounts: Accounts) -> Floats:
    return np.full(accounts.shape, float(accounts.scenario.timeline.steps))


def _aec(accounts: Accounts) -> Floats:
    return accounts.asset_cost + (accounts.energy_cost - accounts.sums["self_supply_value"]) * accounts.per_year


def _reliability_cost(accounts: Accounts) -> Floats:
    mean_price = accounts.of_sites([site.buy_price.mean() for site in accounts.scenario.sites])
    return (accounts.sums["grid_import_kwh"] * mean_price + accounts.sums["unserved_cost"]) * accounts.per_year


_load = attrgetter("load_kwh")


def _outputs_of_other_kinds() -> dict[str, Metric]:
    plants = {f"{name}_kwh": kind for name, kind in ASSET_KINDS.items() if issubclass(kind, Plant)}
    return {
        name: Metric(f"{kind.label} output, before curtailment", _output(name), maximize=True)
        for name, kind in plants.items()
        if name not in METRICS
    }


def metric_in(scenario: Scenario, name: str) -> Metric:
    """A metric to search by, which must have a value in this scenario."""
    if name == SURVIVAL_SHARE and scenario.spec.resilience is None:
        raise InputError(
            f"{scenario.name}: {name} needs the length of the outage. Add [resilience] with hours = 48, say."
        )
    return METRICS[name]


def all_metrics(scenario: Scenario | None = None) -> dict[str, Metric]:
    """`METRICS`, and those that only some scenarios have: all of them, or those of this one."""
    found = {**METRICS, **_of_some_scenarios()}
    if scenario is not None and scenario.spec.resilience is None:
        del found[SURVIVAL_SHARE]
    return found


def _of_some_scenarios() -> dict[str, Metric]:
    """That of `[resilience]`, and the output of each kind of plant that a user has added."""
    survival = _SurvivalShare(
        "Share of all starts from which every critical load lasts for `resilience.hours`",
        lambda accounts: _share_survived(accounts.lost_in_outages),
        maximize=True,
    )
    return {SURVIVAL_SHARE: survival, **_outputs_of_other_kinds()}


class _Metrics(Registry[Metric]):
    def __missing__(self, name: str) -> Metric:
        return _of_some_scenarios().get(name) or super().__missing__(name)


METRICS: Registry[Metric] = _Metrics(
    "metric",
    {
        "annual_cost": Metric(
            "Assets, energy, wear, tax, priced unserved energy and CO₂, per year of the project",
            attrgetter("annual_cost"),
            of_project=True,
        ),
        "social_cost": Metric(
            "The annual cost less the margins of the DNO and the aggregator, which are transfers",
            social_cost,
            of_project=True,
        ),
        "dno_margin": Metric(
            "The DNO's income less its energy, compensation, assets and fixed cost, per year. 0 without `[dno]`",
            dno_margin,
            maximize=True,
            of_project=True,
        ),
        "aggregator_margin": Metric(
            "What the aggregator keeps in fees, margins and rents, per year",
            aggregator_margin,
            maximize=True,
            of_project=True,
        ),
        "asset_cost": Metric(
            "Capital recovery and O&M, less salvage, per year", attrgetter("asset_cost"), of_project=True
        ),
        "income_tax": Metric(
            "What all costs, earnings and credits change in the tax, per year",
            attrgetter("income_tax"),
            of_project=True,
        ),
        "energy_cost": Metric(
            "Paid to the grid and peers, less received, plus fuel, incentives, imbalance and congestion",
            attrgetter("energy_cost"),
        ),
        "lpsp": Metric("Share of steps in which own assets and peers fall short", _sum("short_steps"), _steps),
        "lir": Metric("Unserved energy / load", _sum("unserved_kwh"), _load),
        "eir": Metric("Served energy / load", _served_kwh, _load, maximize=True),
        "lcoe": Metric(
            "Annual cost per kWh served, both levelled over the project",
            attrgetter("annual_cost"),
            _yearly_served_kwh,
            of_project=True,
        ),
        "life_cycle_cost": Metric(
            "Present value of the annual cost over the project's years", life_cycle_cost, of_project=True
        ),
        "capital_cost": Metric(
            "Paid up front for what is new, before grants", attrgetter("capital_cost"), of_project=True
        ),
        "npv": Metric(
            "Present value of the savings against building nothing new",
            attrgetter("npv"),
            maximize=True,
            of_project=True,
        ),
        "aec": Metric("Annual energy cost of Lokesh and Badar (2023); counts self-supply twice", _aec, of_project=True),
        "profit": Metric(
            "The load's worth at the buying price, before any cuts, less the annual cost",
            lambda accounts: accounts.sums["load_value"] * accounts.per_year - accounts.annual_cost,
            maximize=True,
            of_project=True,
        ),
        "reliability_cost": Metric(
            "Imports at the mean buying price, and unserved energy at its price, per year", _reliability_cost
        ),
        "co2_kg": Metric("Emissions of imports and fuel", attrgetter("co2_kg")),
        "self_sufficiency": Metric(
            "Served energy less imports from the grid, as a share of the load",
            lambda accounts: np.maximum(_served_kwh(accounts) - accounts.sums["grid_import_kwh"], 0.0),
            _load,
            maximize=True,
        ),
        "load_kwh": Metric("Demand, after any response", _load),
        "load_cut_kwh": Metric("Demand given up for an incentive", _sum("load_cut_kwh")),
        "load_shifted_kwh": Metric("Demand moved within its day", _sum("load_shifted_kwh")),
        "flexible_kwh": Metric("The part of the demand that cars and heat pumps take, net", _sum("flexible_kwh")),
        "pv_kwh": Metric("PV output, before curtailment", _output("pv_kwh"), maximize=True),
        "wind_kwh": Metric("Wind output, before curtailment", _output("wind_kwh"), maximize=True),
        "generator_kwh": Metric("Generator output", _output("generator_kwh")),
        "battery_charge_kwh": Metric("Taken in by batteries", _asset_sum("charge_kwh")),
        "battery_discharge_kwh": Metric("Given out by batteries", _output("battery_discharge_kwh")),
        "stored_change_kwh": Metric("Stored at the end, less at the start", _asset_sum("stored_change_kwh")),
        "peer_bought_kwh": Metric("Received from peers", _sum("peer_bought_kwh"), maximize=True),
        "peer_sold_kwh": Metric("Sent to peers", _sum("peer_sold_kwh"), maximize=True),
        "grid_import_kwh": Metric("Bought from the grid", _sum("grid_import_kwh")),
        "grid_export_kwh": Metric("Sold to the grid", _sum("grid_export_kwh")),
        "curtailed_kwh": Metric("Surplus that nobody took", _sum("curtailed_kwh")),
        "unserved_kwh": Metric("Load that nobody served", _sum("unserved_kwh")),
        "reserve_shortfall_kwh": Metric("What the operating reserve lacked", _sum("reserve_shortfall_kwh")),
        "peak_import_kw": Metric(
            "Highest import; the total adds up the microgrids' own peaks",
            lambda accounts: accounts.sums["peak_import_kwh"] / accounts.scenario.timeline.step_hours,
        ),
        "peer_cost": Metric("Paid to peers, less received; the total goes to the aggregator", lambda a: a.peer_cost),
        "sharing_cost": Metric(
            "The part of that for charges on shared energy, less its premium", lambda a: a.sharing_cost
        ),
        "grid_cost": Metric("Paid to the grid for energy, less received", attrgetter("grid_cost")),
        "peak_cost": Metric("Monthly charges on peak demand", attrgetter("peak_cost")),
        "fixed_cost": Metric("Fixed and minimum charges of the tariff", attrgetter("fixed_cost")),
        "incentive_cost": Metric("Paid to loads for demand response", _sum("incentive_cost")),
        "fuel_cost": Metric("Paid for fuel", attrgetter("fuel_cost")),
        "unserved_cost": Metric("Unserved energy at its price", _sum("unserved_cost")),
        "carbon_cost": Metric("Emissions at the carbon price", attrgetter("carbon_cost")),
        "wear_cost": Metric("What batteries give out, at their `wear_per_kwh`", attrgetter("wear_cost")),
        "imbalance_kwh": Metric("Departures from the day-ahead commitment, after any netting", _sum("imbalance_kwh")),
        "imbalance_cost": Metric("Paid for those", _sum("imbalance_cost")),
        "congestion_cost": Metric(
            "Paid at the DNO's congestion prices, less its compensation", attrgetter("congestion_cost")
        ),
        "fuel_litres": Metric("Fuel burnt", _asset_sum("fuel_litres")),
        "generator_hours": Metric("Running hours of generators", _asset_sum("running_hours")),
    },
)
"""Figures are over the horizon, unless their description says per year."""
