"""`size --bound`: an annual cost that no design can beat, and the gap to it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....environment.arrays import Floats
from ....environment.billing.hourly import shares_hourly
from ....environment.components import Plant
from ....environment.economics.asset_costs import CostTable
from ....environment.economics.life import Life, one_year
from ....environment.economics.limits import Limit
from ....environment.economics.tax import Taxes
from ....environment.errors import TielineError
from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ....environment.scenario.dno_spec import GridAsset
from ..pooling.poolable import FEW_MEMBERS, why_not_pooled
from ..pooling.position import Community, Position
from ..simulation.market_tables import aggregator_takings
from ..simulation.study import RunResult
from .costs_to_all import without_transfers
from .design_space import DesignSpace

BOUNDED = ("annual_cost", "social_cost")
_ROUNDING = 1e-7


@dataclass(frozen=True)
class CostBound:
    """How far a design's annual cost can be from the least possible."""

    lower_bound: float
    cost: float
    """Of the design, as simulated."""
    ideal_cost: float
    """Of the same sizes, run with perfect foresight and shared batteries."""
    converged: bool
    """If not, the bound holds, but the programme's optimum may be higher."""
    relaxed: list[str]
    """What the programme leaves out, each of which may widen the gap."""
    seconds: float
    sizes: dict[str, dict[str, float]] = field(default_factory=dict)
    """Those with which the programme costs least."""
    line_sizes: dict[str, float] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        """As a share of the cost's size."""
        return (self.cost - self.lower_bound) / abs(self.cost) if self.cost else None

    def to_dict(self) -> dict[str, Any]:
        return {"gap": self.gap} | {key: value for key, value in vars(self).items() if key != "lower_bound"}


class NoBoundError(TielineError):
    """The message says why there is no valid bound."""


def check_boundable(scenario: Scenario) -> None:
    """Refuse what the programme does not cover. Whatever lets the agents do more than it can belongs here."""
    for site in scenario.sites:
        if site.spec.agents or scenario.spec.agents:
            raise NoBoundError("the scenario has agents of its own, which the programme knows nothing of")
    if shares_hourly(scenario.spec.market, scenario.timeline) or any(
        site.billing.nets_hourly and site.step_hours < 1 for site in scenario.sites
    ):
        raise NoBoundError("energy is counted by the hour, which the programme covers only in steps of 60 minutes")
    if scenario.imbalance_prices is not None and (scenario.imbalance_prices < 0).any():
        raise NoBoundError("imbalance has a negative price, so a wrong forecast could earn what the programme cannot")
    if Life.of(scenario).fixed_premium and scenario.spec.economics.price_growth < 0:
        raise NoBoundError("the premium stays while prices fall, and the programme lets it fall with them")
    if Life.of(scenario).stages:
        raise NoBoundError("the sizes change over the years, and the programme has one set of them")
    if any(case.outages is not None for case in Life.of(scenario).outage_cases):
        raise NoBoundError('an outage has a frequency, "per_year", and the programme counts it once')
    _tax_rate(scenario)
    for asset in scenario.assets:
        if asset.wears and (costs := scenario.costs(asset)).salvage > costs.capital:
            raise NoBoundError(f"the {asset.name} of {asset.owner} is worth more worn out than new, so wear would pay")


def _fixed_cost_of_dno(scenario: Scenario, metric: str) -> float:
    """As far as it counts in the metric. Refuses a DNO whose money the programme cannot follow."""
    if (dno := scenario.spec.dno) is None:
        return 0.0
    has_costs = any(isinstance(asset, GridAsset) and asset.spec.costs for asset in scenario.assets)
    if metric == "annual_cost":
        if has_costs or (dno.compensation and scenario.spec.congestion):
            raise NoBoundError("annual_cost leaves out what the DNO pays for assets or cuts. Seek social_cost")
        return 0.0
    if has_costs and Taxes.of(scenario).apply:
        raise NoBoundError("the DNO has assets, which the programme would tax as the owners' are")
    if scenario.spec.feeder and scenario.dno_series is not None and (scenario.dno_series["wholesale_price"] < 0).any():
        raise NoBoundError("at a negative wholesale price the feeder's losses earn money, and the programme has none")
    return dno.fixed_cost * (1 - _tax_rate(scenario))


def _tax_rate(scenario: Scenario) -> float:
    rates = Taxes.of(scenario).rates
    if np.ptp(rates):
        raise NoBoundError("the owners pay tax at different rates, and the programme knows only their total cost")
    return float(rates[0, 0])


def _asset_costs(designs: DesignSpace) -> tuple[float, Floats, Floats]:
    """The assets' yearly cost at the least sizes, its rise to each greatest size, and what building at all adds.

    They are after tax, and the last two are with the full share of any grant.
    """
    scenario = designs.scenario
    table = CostTable.of(scenario)
    taxes = Taxes.of(scenario)
    rate = _tax_rate(scenario)
    space = designs.space
    smallest = designs.sizes(space.lower[None])
    unbuilt = np.zeros(len(scenario.variables))
    unbuilt[table.main] = taxes.per_building(rate) * (table.capital_cost(smallest)[:, 0] == 0)
    rise = taxes.per_added_unit(rate)[designs.rows] * space.width
    fixed = unbuilt[designs.rows] * (space.width > 0)
    return float(taxes.after_tax(smallest, rate).sum()), rise, fixed


def _grants_lost(scenario: Scenario, smallest: Floats, sizes: Floats) -> tuple[float, Floats]:
    """What `grant_max` takes in a year beyond what it takes at the smallest sizes, and the gradients. It is convex."""
    table = CostTable.of(scenario)
    value = Taxes.of(scenario).cost_of_basis(_tax_rate(scenario))[:, 0]
    per_unit = table.capital[:, 0] * np.repeat(table.grant[:, 0], np.diff(table.edges))
    over_at_first = (table.grant * table.capital_cost(smallest[:, None]) - table.grant_max)[:, 0]
    over = over_at_first + np.add.reduceat(per_unit * (sizes - smallest), table.main)
    lost = value @ (np.maximum(over, 0.0) - np.maximum(over_at_first, 0.0))
    return float(lost), per_unit * np.repeat(value * (over > 0), np.diff(table.edges))


def _mean_year(scenario: Scenario) -> tuple[Scenario, Floats, float]:
    """Its loads, the weight of each year in it, and the level of prices.

    The programme's cost is convex in sizes and loads, so in the mean year it is at most the mean of all years'.
    """
    life = Life.of(scenario)
    weights = life.weights * life.prices
    shares = weights / weights.sum()
    typical = scenario if len(life.simulated) == 1 else one_year(scenario, float(shares @ life.loads))
    return typical, shares, float(weights.sum())


def _payments(scenario: Scenario) -> Floats:
    """For output, per year and unit of each size."""
    life = Life.of(scenario)
    paid = np.zeros(len(scenario.variables))
    timeline = scenario.timeline
    for asset, rates in zip(scenario.assets, life.payments.T, strict=True):
        if rates.any():
            if not (isinstance(asset, Plant) and asset.proportional):
                raise NoBoundError(f"the {asset.name} of {asset.owner} is paid for output that it has its own law for")
            row = scenario.rows_of(asset).start
            kwh = asset.per_kw.sum() * timeline.step_hours * timeline.per_year
            if life.older_by[:, row].any():
                raise NoBoundError(f"the {asset.name} of {asset.owner} is paid for output, and its parts fade apart")
            paid[row] = kwh * life.paid_per_kwh(scenario.number_of(asset), row) * (1 - _tax_rate(scenario))
    return paid


def _running_cost(scenario: Scenario, limits: Sequence[Limit]) -> Callable[[Floats], tuple[float, Floats]]:
    """The programme's least cost for a design, and its gradients. That of a large pool needs no solver."""
    from ....strategies.linear.operation import Operation
    from ....strategies.linear.solver import Solver

    life = Life.of(scenario)
    typical, shares, price_level = _mean_year(scenario)
    faded = shares @ life.sizes
    older = (shares @ life.older_by) * [each.size.existing for each in scenario.variables]
    if len(scenario.sites) > FEW_MEMBERS and not limits and why_not_pooled(scenario, searched=True) is None:
        community = Community(replace(typical, first_year_only=True))
        solve = Position(community, range(len(scenario.sites))).bill
        level = price_level
    else:
        held = limits if typical is scenario else ()
        kept = 1 - _tax_rate(scenario)
        if kept < 1:  # lost load is not deducted
            sites = (replace(site, unserved_price=site.unserved_price / kept) for site in typical.sites)
            typical = replace(typical, sites=tuple(sites))
        solve = Solver(Operation(typical, held, price_level * kept).programme).solve
        level = 1

    def cost_and_gradient(sizes: Floats) -> tuple[float, Floats]:
        cost, gradient = solve(sizes * faded + older)
        return level * cost, level * gradient * faded

    return cost_and_gradient


def cost_bound(
    run: RunResult, limits: Sequence[Limit] = (), progress: Progress | None = None, metric: str = "annual_cost"
) -> CostBound:
    """The bound on one of the metrics `BOUNDED`, for all sizes that the run's scenario allows.

    The run's own sizes must be among them, and meet the limits. The nearer they are to the best, the quicker this is.
    """
    from ....strategies.linear.fixed_costs import least_with_fixed_costs

    started = time.perf_counter()
    scenario = run.scenario
    total = run.total
    check_boundable(scenario)
    scale = max(sum(abs(total[key]) for key in (metric, "asset_cost")), 1.0)
    takings = aggregator_takings(total) - scenario.spec.market.fee * total["peer_bought_kwh"]
    if metric == "annual_cost" and takings * scenario.timeline.per_year < -_ROUNDING * scale:
        raise NoBoundError("under this rule the aggregator pays out money of its own, or waives its fee")
    designs = DesignSpace(scenario)
    space = designs.space
    floor, rise, fixed = _asset_costs(designs)
    floor += _fixed_cost_of_dno(scenario, metric)
    smallest = designs.design(space.lower)
    paid = _payments(scenario)

    def least_cost(point: Floats) -> tuple[float, Floats]:
        sizes = smallest.copy()
        sizes[designs.rows] += point * space.width
        running, gradient = running_cost(sizes)
        lost, lost_per_unit = _grants_lost(scenario, smallest, sizes)
        gradient = (gradient + lost_per_unit - paid)[designs.rows]
        return running + lost - float(paid @ sizes) + floor + float(rise @ point), gradient * space.width + rise

    start = np.clip((designs.point_of(scenario.design) - space.lower) / np.where(space.width > 0, space.width, 1), 0, 1)
    try:
        running_cost = _running_cost(without_transfers(scenario) if metric == "social_cost" else scenario, limits)
        found = least_with_fixed_costs(least_cost, fixed, start, scale, progress or (lambda done, total: None))
    except TielineError as error:
        raise NoBoundError(str(error)) from error
    if found.at_start > total[metric] + _ROUNDING * scale:
        raise NoBoundError("the agents ran these sizes for less than the programme can, so it does not cover them")
    relaxed = _relaxed(designs, limits)
    seconds = time.perf_counter() - started
    best = space.lower + found.point * space.width
    sizes = designs.named(best), designs.line_sizes(best)
    return CostBound(found.lower, total[metric], found.at_start, found.closed, relaxed, seconds, *sizes)


def _relaxed(designs: DesignSpace, limits: Sequence[Limit]) -> list[str]:
    from ....strategies.linear.billing import relaxed_in
    from ....strategies.linear.operation import is_linear

    differ = len(Life.of(designs.scenario).simulated) > 1
    relaxed = [f"the limit {limit}" for limit in limits if differ or not is_linear(limit, designs.scenario)]
    relaxed += ["how the years differ from their mean"] * differ
    rates = (site.rate(designs.scenario.timeline) for site in designs.scenario.sites if site.is_metered)
    relaxed += dict.fromkeys(words for rate in rates for words in relaxed_in(rate))
    if (designs.scenario.fee < 0).any():
        relaxed.append("that a meter runs one way at a time, so that own use earns no premium")
    if designs.scenario.spec.feeder and designs.scenario.spec.dno_watches_steps:
        relaxed.append("the feeder's limits and losses")
    if designs.space.whole.any():
        relaxed.append("whole units")
    assets = designs.scenario.assets
    relaxed += dict.fromkeys(asset.relaxed for asset in assets if asset.relaxed)
    if any(
        site.spec.reserve or any(each.spec.reserve_share for each in site.batteries) for site in designs.scenario.sites
    ):
        relaxed.append("some of the reserves")
    if any(asset.wears for asset in assets):
        relaxed.append("wear")
    if any(site.spec.demand_response and site.spec.demand_response.quadratic_cost for site in designs.scenario.sites):
        relaxed.append("a little of the incentives for cuts")
    if designs.scenario.spec.economics.carbon_price_per_tonne:
        relaxed.append("the carbon price")
    return relaxed
