"""The runs that a year's books need beside it: the project's later years, and the baseline."""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...agents import NetworkModel
from ...agents.lifetime import dismantle
from ...environment.arrays import Floats
from ...environment.components import Generator, Plant
from ...environment.components.asset import ASSET_SUMS
from ...environment.components.grid import exchange_in_steps
from ...environment.economics.accounts import HELD, Accounts, zero_sums
from ...environment.economics.ledger import Ledger
from ...environment.economics.life import Life, one_year
from ...environment.scenario import Scenario
from ...environment.scenario.changes import microgrid_key
from ...environment.scenario.dno_spec import SUBSTATION
from ...environment.scenario.sizes import Variable
from ...strategies.dispatch.by_merit import plans_ahead
from .survival import Blackouts

Evaluator: TypeAlias = Callable[[Floats], Accounts]
"""From sizes `[variable, design]` to their accounts."""
Outages: TypeAlias = tuple[int, ...] | None
"""The numbers of some stated outages, or `None` for all."""
Readings: TypeAlias = dict[str, Floats]
"""Of one meter, as `Rate.read` gives them. Where agents have run, it has any further charges by month."""

_NO_LIMIT_KW = 1e9
_MAX_AT_ONCE = 50
"""Microgrids that do not trade are run in parts, since the record of all their steps is not kept."""


class OtherRuns:
    """`engine` makes the evaluator of a later year. By default the agents run it."""

    def __init__(self, scenario: Scenario, seed: int, engine: Callable[[Scenario], Evaluator] | None = None) -> None:
        self.scenario = scenario
        self.seed = seed
        self._engine = engine
        self._evaluators: dict[tuple[float, Outages], Evaluator] = {}
        self._change: Callable[[Any, int], Evaluator] = lambda evaluator, _: evaluator
        self._unchanged: OtherRuns | None = None
        self._changed: dict[tuple[int, Outages], Evaluator] = {}

    def through(self, change: Callable[[Any, int], Evaluator]) -> "OtherRuns":
        """The same, with each other year's evaluator changed. `change` is also told the year."""
        changed = copy.copy(self)
        changed._change = change
        changed._unchanged = self
        changed._changed = {}
        return changed

    def year(self, year: int, sizes: Floats, outages: Outages = None) -> Accounts:
        if self._engine is None:
            assert sizes.shape[1] == 1, "several designs need an engine"
            scenario = one_year(self.scenario, self._growth(year), outages)
            ledger = run_agents(scenario.with_design(sizes[:, 0]), self.seed)
            return Accounts(scenario, sizes, ledger.accounts().sums, OtherRuns(scenario, self.seed))
        return self._evaluator(self._engine, year, outages)(sizes)

    def _growth(self, year: int) -> float:
        return float(Life.of(self.scenario).loads[year])

    def _evaluator(self, engine: Callable[[Scenario], Evaluator], year: int, outages: Outages) -> Evaluator:
        if self._unchanged is None:
            if (key := (self._growth(year), outages)) not in self._evaluators:
                self._evaluators[key] = engine(one_year(self.scenario, *key))
            return self._evaluators[key]
        if (year, outages) not in self._changed:
            self._changed[year, outages] = self._change(self._unchanged._evaluator(engine, year, outages), year)
        return self._changed[year, outages]

    def lost_in_outages(self, accounts: Accounts, starts: Sequence[int] | None = None) -> Floats:
        """Each starts from a run without the stated outages, which would empty the tanks, and be prepared for."""
        is_calm = HELD in accounts.sums and not self.scenario.spec.outages
        held = (accounts if is_calm else OtherRuns.year(self, 0, accounts.sizes, ())).sums[HELD]
        if starts is not None:
            return self._blackouts.from_some_starts(accounts.sizes, held, starts)
        each = (self._blackouts.from_all_starts(design, held[:, n]) for n, design in enumerate(accounts.sizes.T))
        return np.stack([lasted.lost_kwh for lasted in each], axis=1)

    @cached_property
    def _blackouts(self) -> Blackouts:
        wanted = self.scenario.spec.resilience
        assert wanted is not None
        return Blackouts(self.scenario, wanted.hours, wanted.alone, self.seed)

    @property
    def baseline(self) -> Accounts:
        return self._baseline[0]

    @property
    def baseline_meters(self) -> list[Readings]:
        """For each microgrid."""
        return self._baseline[1]

    def meters_without_trade(self, design: Floats) -> list[Readings]:
        return _alone(self.scenario, self.seed, design)[1]

    @cached_property
    def _baseline(self) -> tuple[Accounts, list[Readings]]:
        scenario, design = _baseline_of(self.scenario)
        accounts, meters = _alone(scenario, self.seed, design)
        nothing = np.zeros((*Life.of(scenario).added.shape, 1))
        return replace(accounts, others=_Alone(scenario, self.seed), added=nothing), meters


class _Alone(OtherRuns):
    """The other years of a baseline."""

    def year(self, year: int, sizes: Floats, outages: Outages = None) -> Accounts:
        scenario = one_year(self.scenario, Life.of(self.scenario).loads[year], outages)
        return _alone(scenario, self.seed, sizes[:, 0])[0]


def _baseline_of(scenario: Scenario) -> tuple[Scenario, Floats]:
    """What exists. An island also has generators for its highest load: more of its own, or a default one."""
    islands = [site for site in scenario.sites if site.spec.is_island]
    islands = [site.name for site in islands if site.load_kw.any()]
    lacking = [name for name in islands if not _unlimited(scenario, name)]
    if lacking:
        keys = (microgrid_key(name, "assets.diesel-alone") for name in lacking)
        scenario = scenario.with_settings({key: {"kind": "generator"} for key in keys})
    design = np.array([*map(_what_exists, scenario.variables)])
    growth = Life.of(scenario).loads.max()
    for site in (scenario.sites[scenario.network.numbers[name]] for name in islands):
        own = sorted(_unlimited(scenario, site.name), key=lambda each: not each.sizes[0].existing)
        rows = [scenario.rows_of(each).start for each in own]
        module = own[0].sizes[0].module
        missing = max(site.load_kw.max() * growth - design[rows].sum(), 0.0)
        design[rows[0]] += np.ceil(missing / module) * module if module else missing
    return scenario, design


def _what_exists(variable: Variable) -> float:
    """With no existing substation the baseline would be a blackout. One with no costs stands, and else none limits."""
    asset, size = variable
    if size.existing or not (variable.of_dno and asset.owner == SUBSTATION):
        return size.existing
    return _NO_LIMIT_KW if asset.spec.costs else size.given


def _unlimited(scenario: Scenario, microgrid: str) -> list[Generator]:
    """The generators whose fuel cannot run out."""
    site = scenario.sites[scenario.network.numbers[microgrid]]
    return [each for each in site.generators if each.spec.fuel_litres is None]


def _alone(scenario: Scenario, seed: int, design: Floats) -> tuple[Accounts, list[Readings]]:
    """Of a design with no trade."""
    if _nothing_decides(scenario, design):
        return _at_once(scenario, design)
    whole = scenario.with_rule("grid-only").with_design(design)
    if scenario.spec.market.imbalance:
        whole = whole.with_settings({"market.imbalance.pooled": False})
    names = scenario.names
    are_bound = scenario.spec.agents or scenario.spec.dno  # a user's DNO may know the microgrids by number
    at_once = len(names) if are_bound else _MAX_AT_ONCE
    sums = zero_sums(scenario, 1)
    meters = []
    filled = Counter[str]()
    for first in range(0, len(names), at_once):
        part = whole if len(names) <= at_once else whole.only(set(names[first : first + at_once]))
        ledger = run_agents(part, seed)
        assets = sum(len(site.assets) for site in part.sites)
        charges = ledger.monthly_charges()
        for number in range(len(part.sites)):
            meters.append(ledger.readings(number) | {name: amounts[number] for name, amounts in charges.items()})
        found = ledger.accounts().sums
        for name in sums:
            amounts = found[name]
            own = amounts[:assets] if name in ASSET_SUMS else amounts  # lines come last, and carry nothing
            sums[name][filled[name] : filled[name] + len(own)] = own
            filled[name] += len(own)
    return Accounts(scenario, design[:, None], sums), meters


def run_agents(scenario: Scenario, seed: int) -> Ledger:
    model = NetworkModel(scenario, seed, collect=False)
    try:
        model.run_model()
        return model.ledger
    finally:
        dismantle(model)


def _nothing_decides(scenario: Scenario, design: Floats) -> bool:
    acts = any(
        size and not isinstance(each.asset, Plant) and not each.of_line
        for each, size in zip(scenario.variables, design, strict=True)
    )
    return not (
        acts
        or scenario.spec.agents
        or scenario.spec.dno
        or scenario.spec.market.imbalance
        or any(plans_ahead(site) and (site.buy_price < 0).any() for site in scenario.sites)
        or any(s.spec.agents or s.spec.demand_response or s.flexible for s in scenario.sites)
    )


def _at_once(scenario: Scenario, design: Floats) -> tuple[Accounts, list[Readings]]:
    """With only loads, plants and the grid, no step depends on another. These books hold what costs need."""
    sums = zero_sums(scenario, 1)
    meters = []
    hours = scenario.timeline.step_hours
    for number, site in enumerate(scenario.sites):
        position = -site.load_kw * hours
        for plant in site.plants:
            if (size := design[scenario.rows_of(plant)]).any():
                position += (output := plant.outputs_kw(size)[:, 0] * hours)
                sums["output_kwh"][scenario.number_of(plant)] = output.sum()
        imported, exported, unserved, cost = found = np.empty((4, len(position)))
        limits_kwh = site.import_limit_kw * hours, site.export_limit_kw * hours
        exchange_in_steps(position, *limits_kwh, site.buy_price, site.sell_price, found)
        meters.append(site.rate(scenario.timeline).read(imported, exported, cost))
        sums["grid_import_kwh"][number] = imported.sum()
        if scenario.co2_by_step is not None:
            sums["import_co2_kg"][number] = imported @ scenario.co2_by_step
        sums["grid_cost"][number] = cost.sum()
        sums["unserved_kwh"][number] = unserved.sum()
        sums["unserved_cost"][number] = (unserved * site.unserved_price).sum()
        for name, amounts in meters[-1].items() if site.is_metered else ():
            sums[name][scenario.meters[site.name]] = amounts
    return Accounts(scenario, design[:, None], sums), meters
