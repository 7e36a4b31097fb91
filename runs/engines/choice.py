"""Which engine works out a scenario's steps, and why. All give the same totals.

| Engine | For | Because |
|---|---|---|
| The agents | What `why_agents` names: a user's code that decides step by step | Compiled code cannot call it |
| The vector kernel | A market of microgrids that are all `is_plain` | It takes two passes over the designs |
| The general kernel | Any other market | It has every law |

Where the DNO watches each step, `on_the_grid.py` takes the general kernel through the horizon until the
cuts fit.

`simulate` always runs the agents, since only they record each step.
"""

from ...agents.adoption.owner import is_owner_type
from ...environment.billing.hourly import shares_hourly
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...strategies import bidding
from ...strategies.bidding.conduct import runs_by_merit
from ...strategies.dispatch import registry as dispatch
from ...strategies.dispatch.rules_of_thumb import guards_peak
from ...strategies.dispatch.shifting import shifts_by_bill
from ...strategies.trading.rules import rule_of


def why_agents(scenario: Scenario) -> str | None:
    """What keeps a scenario from the batch evaluator, as the start of a sentence."""
    for site in scenario.sites:
        if bidding.decides_each_step(site):
            return f'The bidder "{site.spec.bidder.name}"'
        if site.batteries and dispatch.decides_each_step(site):
            return f'The dispatch strategy "{site.spec.dispatch.name}"'
        for name in (*site.spec.agents, *scenario.spec.agents):
            if not is_owner_type(name):
                return f'The agent "{name}"'
        for asset in site.assets:
            if asset.has_its_own_law:
                return f'The kind of asset "{asset.kind}"'
    return None


def is_plain(scenario: Scenario, site: Site) -> bool:
    """Whether the vector kernel has all the laws of this microgrid."""
    simple_plants = len(site.plants) <= 2 and all(plant.proportional for plant in site.plants)
    simple_battery = len(site.batteries) <= 1 and all(
        battery.in_service is None and not battery.spec.reserve_share for battery in site.batteries
    )
    simple_grid = not (
        site.is_limited
        or site.is_metered
        or scenario.spec.dno
        or scenario.spec.market.imbalance
        or shares_hourly(scenario.spec.market, scenario.timeline)
    )
    decides = site.generators or site.spec.demand_response or runs_by_merit(scenario, site)
    if scenario.spec.resilience:  # it needs each hour's charge
        return False
    return simple_plants and simple_battery and simple_grid and not (decides or dispatch.dispatch_of(scenario, site))


def plans_by_output(site: Site) -> bool:
    """Whether a plan of its own goes by the very sizes of its plants, so that designs cannot share one."""
    return shifts_by_bill(site) or (guards_peak(site) and bool(site.batteries))


def designs_are_dear(scenario: Scenario) -> bool:
    """Plans, the order of merit, rules with memory and the DNO's cuts go design by design, at 100 times the cost."""
    has_plans = any(runs_by_merit(scenario, site) or plans_by_output(site) for site in scenario.sites)
    return has_plans or rule_of(scenario).has_memory or scenario.spec.dno_watches_steps
