"""`run`: a scenario through the Mesa model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....agents import NetworkModel
from ....agents.lifetime import dismantle
from ....environment.economics.accounts import Accounts
from ....environment.economics.asset_costs import CostTable
from ....environment.economics.ledger import FLEXIBLE_COLUMNS, Ledger, columns_of
from ....environment.economics.metrics import all_metrics
from ....environment.errors import InputError, suggestion
from ....environment.notices import Notice
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....strategies.bidding.negotiation import OUTCOMES
from ...engines.other_runs import OtherRuns
from ...scenarios import ScenarioLike
from ..entry import begin, no_microgrids, study
from ..json_values import finite_or_none
from .business_case import BusinessCase, monthly_bills, pro_forma
from .dno_outcome import DnoOutcome, dno_caveats
from .hourly_table import hourly_table
from .market_tables import congestion_rents, deals_table, is_full, partners
from .outcome import outcome_caveats
from .real_years import by_year, spans_years, worst_year
from .statements import Statements, is_community

if TYPE_CHECKING:
    from ....environment.feeder.impact import FeederImpact

_STEPS_PER_REPORT = 200


@study("run")
def simulate(scenario: ScenarioLike, *, seed: int | None = None, progress: Progress | None = None) -> "RunResult":
    """Run the agents through the scenario's horizon, with the sizes that it states.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        seed: Decides all that is drawn at random. Default: the scenario's `seed`, or 0.
        progress: Called with the work done and the work in all.

    Returns:
        The totals, the business case, and tables by microgrid and by step. Energy is in kWh, money in the scenario's
        currency.

    Examples:
        >>> from tieline.runs import load_scenario, simulate
        >>> two_days = load_scenario("harbour", {"time.days": 2})
        >>> run = simulate(two_days)
        >>> list(run.microgrids.index)
        ['port', 'cold-store', 'homes', 'hotel']
        >>> len(run.hourly.loc["hotel"])
        48
    """
    scenario, seed = begin(scenario, seed)
    if not scenario.sites:
        raise no_microgrids(scenario, "simulate")
    return run_to_the_end(NetworkModel(scenario, rng=seed, collect=False), progress)


def run_to_the_end(model: NetworkModel, progress: Progress | None = None) -> "RunResult":
    """The model is of no use afterwards."""
    scenario = model.world
    steps = model.world.timeline.steps
    try:
        for first in range(0, steps, _STEPS_PER_REPORT):
            for _ in range(min(_STEPS_PER_REPORT, steps - first)):
                model.step()
            if progress:
                progress(model.steps_done, steps)
        return RunResult(scenario, model.ledger)
    finally:
        dismantle(model)


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """A finished simulation, as `simulate` returns it. Energies in its tables are kWh in each step.

    Begin with `total`, `microgrids` and `business_case`. `hourly` has every step.

    Attributes:
        scenario: What was simulated.
        ledger: The record of all steps, from which the tables are made.
    """

    scenario: Scenario
    ledger: Ledger

    def __repr__(self) -> str:
        return f"<RunResult of {self.scenario.name}: annual cost {self.total['annual_cost']:,.2f}>"

    @cached_property
    def accounts(self) -> Accounts:
        return replace(self.ledger.accounts(), others=self._others)

    @cached_property
    def _others(self) -> OtherRuns:
        return OtherRuns(self.ledger.scenario, self.scenario.spec.seed)

    @cached_property
    def business_case(self) -> BusinessCase:
        """Up-front cost, saving, NPV, IRR, payback and cash flow, in `total` and for each of `microgrids`."""
        return BusinessCase.of(self.accounts, self._others.baseline)

    @cached_property
    def pro_forma(self) -> pd.DataFrame:
        """For each microgrid and year, in that year's own money: the cash saved, the tax on it, and what is left."""
        return pro_forma(self.accounts, self._others.baseline)

    @cached_property
    def bills(self) -> pd.DataFrame:
        """The utility's bill by item, for each microgrid and month: `before`, in the baseline, and `after`."""
        return monthly_bills(self.ledger, self._others.baseline_meters)

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """A row for each twelve months of the horizon: the network's energies, `lir` and `energy_cost`."""
        return by_year(self.ledger, self.bills)

    @property
    def worst_year(self) -> str | None:
        """Of several: the row of `by_year` that loses most of its load, or else the dearest."""
        return worst_year(self.by_year) if spans_years(self.ledger) else None

    @cached_property
    def statements(self) -> Statements:
        """For each member: what it pays in, its monthly bills alone and together, and its payback."""
        alone = self._others.meters_without_trade(self.ledger.design)
        return Statements.of(self.ledger, self.business_case, self.bills, alone)

    @cached_property
    def total(self) -> dict[str, float]:
        """Every metric of the network. A ratio with no denominator is NaN."""
        return {name: float(metric.total(self.accounts)[0]) for name, metric in all_metrics(self.scenario).items()}

    @cached_property
    def microgrids(self) -> pd.DataFrame:
        """A row for each microgrid and a column for each metric."""
        columns = {
            name: metric.by_microgrid(self.accounts)[:, 0] for name, metric in all_metrics(self.scenario).items()
        }
        return pd.DataFrame(columns, index=pd.Index(self.scenario.names, name="microgrid"))

    @cached_property
    def assets(self) -> pd.DataFrame:
        """A row for each asset and priced line: its size, its life, its costs per year, and what it gave."""
        accounts = self.accounts
        assets = self.scenario.assets
        table = CostTable.of(self.scenario)
        costs = accounts.asset_costs
        sizes = accounts.sizes[:, 0]
        columns = {"size": sizes[table.main], "life_years": accounts.life_years[:, 0]}
        columns |= {name: part[:, 0] for name, part in (*costs._asdict().items(), ("asset_cost", costs.net))}
        columns["output_kwh"] = accounts.sums["output_kwh"][:, 0]
        if any(len(asset.sizes) > 1 for asset in assets):
            columns["inverter_kw"] = np.where(np.diff(table.edges) > 1, sizes[table.edges[1:] - 1], np.nan)
        levels = [[asset.owner for asset in assets], [asset.name for asset in assets]]
        return pd.DataFrame(columns, pd.MultiIndex.from_arrays(levels, names=["microgrid", "asset"]))

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """A row for each microgrid and step: `hourly.loc["north"]` is one microgrid's table."""
        return hourly_table(self.ledger)

    def hourly_of(self, microgrid: str, asset: str) -> pd.DataFrame:
        """A row for each step of one asset. `hourly` adds up the assets of a kind."""
        known = {
            (site.name, each.name): each for site in self.scenario.sites for each in (*site.assets, *site.flexible)
        }
        if (microgrid, asset) not in known:
            cure = suggestion(f"{microgrid}.{asset}", map(".".join, known))
            raise InputError(f'{self.scenario.name}: "{microgrid}" has no asset "{asset}". {cure}')
        found = known[microgrid, asset]
        flexible = (self.scenario.network.numbers[microgrid], asset)
        if flexible in self.ledger.flexible:
            return pd.DataFrame(
                self.ledger.flexible[flexible], self.scenario.timeline.index, pd.Index(FLEXIBLE_COLUMNS)
            )
        return pd.DataFrame(self.ledger.of_asset(found), self.scenario.timeline.index, pd.Index(columns_of(found)))

    @cached_property
    def incentive_offers(self) -> pd.DataFrame:
        """A row for each offer to a load, with its answer. The last one of a step and microgrid is the agreement."""
        steps, microgrids, *values = np.reshape(self.ledger.incentive_offers, (-1, 5)).T
        columns = {"microgrid": np.take(self.scenario.names, microgrids.astype(int))}
        columns |= dict(zip(("incentive", "kwh", "bid"), values, strict=True))
        return pd.DataFrame(columns, self.scenario.timeline.index[steps.astype(int)])

    @cached_property
    def trades(self) -> pd.DataFrame:
        """A row for each bid that traded. `payment` goes to the aggregator, and is negative for a seller.

        Under a rule that says who trades with whom, `partners` names the others.
        """
        bought = (self.ledger["peer_bought_kwh"] - self.ledger["peer_sold_kwh"]).T
        steps, microgrids = np.nonzero(bought)
        kwh = bought[steps, microgrids]
        payment = self.ledger["peer_cost"][microgrids, steps]
        table = pd.DataFrame(
            {
                "time": self.scenario.timeline.index[steps],
                "microgrid": pd.Categorical.from_codes(microgrids, pd.Index(self.scenario.names)),
                "side": pd.Categorical.from_codes((kwh > 0).astype(int), pd.Index(["sell", "buy"])),
                "kwh": np.abs(kwh),
                "price": payment / kwh,
                "payment": payment,
            }
        )
        if self.ledger.market.deals:
            named = {step: partners(self.ledger, step) for step in set(steps.tolist())}
            rows = np.column_stack([steps, microgrids]).tolist()
            table["partners"] = [named[step].get(own, "") for step, own in rows]
        return table

    @cached_property
    def deals(self) -> pd.DataFrame:
        """A row for each deal between a pair: the kWh sent and received, the price per kWh sent, and the rounds."""
        return deals_table(self.ledger)

    @cached_property
    def node_prices(self) -> pd.DataFrame:
        """Under `nodal`, a column for each microgrid, and a row for each step with both buyers and sellers."""
        prices = self.ledger.market.node_prices
        names = pd.Index(self.scenario.names)
        table = pd.DataFrame(np.nan if prices is None else prices.T, self.scenario.timeline.index, names)
        return table.dropna(how="all")

    @cached_property
    def line_flows(self) -> pd.DataFrame:
        """kW that enter each line in each step: positive from its first microgrid, negative from its second."""
        timeline = self.scenario.timeline
        names = pd.Index([line.name for line in self.scenario.network.lines])
        return pd.DataFrame(self.ledger.line_flows / timeline.step_hours + 0.0, timeline.index, names)

    @cached_property
    def lines(self) -> pd.DataFrame:
        """A row for each line: what it carried each way, what it lost, and for how long it was full."""
        lines = self.scenario.network.lines
        hours = self.scenario.timeline.step_hours
        flows = self.ledger.line_flows
        limits = np.array([line.limit_kw for line in lines])
        full = is_full(flows, limits * hours)
        columns = {
            "limit_kw": np.where(np.isfinite(limits), limits, np.nan),
            "forward_kwh": np.maximum(flows, 0).sum(axis=0),
            "backward_kwh": np.maximum(-flows, 0).sum(axis=0),
            "lost_kwh": np.abs(flows).sum(axis=0) * [line.loss for line in lines],
            "hours_full": full.sum(axis=0) * hours,
        }
        if self.ledger.market.node_prices is not None:
            columns["congestion_rent"] = congestion_rents(self.ledger)
        return pd.DataFrame(columns, index=pd.Index([line.name for line in lines], name="line"))

    @cached_property
    def feeder(self) -> "FeederImpact | None":
        """What the microgrids' exchanges do to the scenario's feeder, if it has one."""
        if self.scenario.spec.feeder is None:
            return None
        from ....environment.feeder.impact import FeederImpact

        return FeederImpact.of(self.ledger.scenario, self.ledger.sizes.now, self.ledger.draws_kwh())

    @cached_property
    def dno(self) -> DnoOutcome | None:
        """With `[dno]`: its books, what it cut, and the flow through the substation."""
        return self.scenario.spec.dno and DnoOutcome.of(self.ledger, self.accounts)

    @cached_property
    def negotiations(self) -> pd.DataFrame:
        """A row for each negotiation among `best-response` bidders: its rounds, the regret left, and its outcome."""
        steps, rounds, regret, outcomes = np.reshape(self.ledger.negotiations, (-1, 4)).T
        columns = {"rounds": rounds.astype(int), "regret": regret, "outcome": np.take(OUTCOMES, outcomes.astype(int))}
        return pd.DataFrame(columns, self.scenario.timeline.index[steps.astype(int)])

    @cached_property
    def notices(self) -> list[Notice]:
        """What was assumed on the way in, and what these figures rest on."""
        of_dno = dno_caveats(self.ledger, self.feeder) if self.scenario.spec.congestion else ()
        of_outcome = outcome_caveats(self.ledger, self.microgrids)
        return [*self.scenario.notices, *self.ledger.notices.values(), *of_outcome, *of_dno]

    def _bills_by_name(self) -> dict[str, Any]:
        found: dict[str, Any] = {name: {"before": [], "after": []} for name in self.scenario.names}
        for (name, case, month), row in self.bills.to_dict("index").items():
            found[name][case].append({"month": month} | row)
        return found

    def _negotiation_summary(self) -> dict[str, Any]:
        table = self.negotiations
        counts = {outcome: int((table["outcome"] == outcome).sum()) for outcome in OUTCOMES}
        return {
            "settled": counts["settled"],
            "cycles": counts["cycle"],
            "unfinished": counts["unfinished"],
            "mean_rounds": float(table["rounds"].to_numpy().mean()),
            "worst_regret": float(table["regret"].to_numpy().max()),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        hours = self.scenario.timeline.hours
        priced = self.ledger.market.node_prices is not None
        return {
            "hours": int(hours) if hours.is_integer() else hours,
            "rule": self.scenario.spec.market.rule,
            "total": finite_or_none(self.total),
            "microgrids": finite_or_none(self.microgrids.to_dict("index")),
            "currency": self.scenario.spec.economics.currency,
            "business_case": self.business_case.to_dict(),
            "bills": self._bills_by_name(),
            **(
                {"by_year": finite_or_none(self.by_year.to_dict("index")), "worst_year": worst}
                if (worst := self.worst_year)
                else {}
            ),
            **({"statements": self.statements.to_dict()} if is_community(self.scenario) else {}),
            **({"congestion_rent": float(self.lines["congestion_rent"].sum())} if priced else {}),
            **({"dno": self.dno.to_dict()} if self.dno else {}),
            **({"feeder": finite_or_none(self.feeder.to_dict())} if self.feeder else {}),
            **({"dispatch_regret": self.ledger.dispatch_regret} if self.ledger.dispatch_regret else {}),
            **({"negotiation": self._negotiation_summary()} if self.ledger.negotiations else {}),
            "notices": [*self.notices, *(self.feeder.notices if self.feeder else ())],
        }
