"""The keys that do nothing beside the others, in any study."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from ....environment.components import Plant
from ....environment.components.plant import RenewableSpec
from ....environment.economics.tax import Taxes
from ....environment.scenario import Scenario
from ....environment.scenario.site import Site
from ....strategies.trading.rules import RULES, keys_read
from .given import GivenKey
from .honoured import CONNECTIONS, Options, fits

_OF_RULES = (
    "market.price market.fee market.k market.compensation market.options *.bidder *.bargaining_weight "
    "microgrids.priority market.distance_fee market.rounds"
)
_OF_WIRES = "market.wires market.network_charge market.tax market.premium market.scheme"


class IdleKeys:
    """Says why a key does nothing in a scenario that is run under these trading rules, with a study's options."""

    def __init__(self, scenario: Scenario, rules: Sequence[str], options: Options, tries_outages: bool = False) -> None:
        """`tries_outages` says that the study cuts off the grid by itself."""
        self.tries_outages = tries_outages or scenario.spec.resilience is not None
        self.scenario = scenario
        self.spec = scenario.spec
        self.rules = rules
        self.options = options
        self.sites = {site.name: site for site in scenario.sites}

    def reason(self, key: GivenKey) -> str | None:
        if self._has_own_agents:  # they may read any key
            return None
        case = next((case for case in _CASES if fits(key.name, case.patterns) and case.holds(self, key)), None)
        return case and case.reason.format(rules=" or ".join(f'"{rule}"' for rule in self.rules))

    @cached_property
    def _has_own_agents(self) -> bool:
        return any(table.agents for table in (self.spec, *self.spec.microgrids.values()))

    @cached_property
    def _read_by_rules(self) -> set[str]:
        read = {key for name in self.rules if name in RULES for key in keys_read(RULES[name], self.scenario)}
        pressed = any(site.is_limited or site.pays_for_peaks for site in self.scenario.sites)
        # Trades of last resort, which every rule that trades has, go by the peer price.
        return read | {"price"} if read and pressed and self.spec.market.bids == "assets" else read

    def nobody_is_joined(self, key: GivenKey) -> bool:
        return len(self.scenario.network.groups) == len(self.sites)

    def no_rule_reads(self, key: GivenKey) -> bool:
        return key.path[-1] not in self._read_by_rules

    def plans_on_forecasts(self, site: Site) -> bool:
        return site.spec.dispatch.name == "predictive" and bool(site.batteries or site.flexible)

    def needs_no_forecast(self, key: GivenKey) -> bool:
        """Those who serve the network plan on their neighbours' forecasts too."""
        sharing = (site for site in self.sites.values() if site.spec.dispatch.options.get("serves") == "network")
        planners = [self.sites[key.microgrid], *sharing] if key.microgrid else self.sites.values()
        return not (self.spec.market.imbalance or any(map(self.plans_on_forecasts, planners)))

    def has_no_say(self, key: GivenKey) -> bool:
        site = self.sites[key.path[1]]
        may_withhold = site.plants and (site.buy_price < 0).any()
        return not (
            site.batteries or site.flexible or may_withhold or any(each.spec.fuel_litres for each in site.generators)
        )

    def shares_nothing(self, key: GivenKey) -> bool:
        group = self.spec.microgrids[key.path[1]].group
        return self.no_rule_reads(key) and not (
            group and any(site.spec.owners == group for site in self.scenario.sites)
        )

    def guards_no_peak(self, key: GivenKey) -> bool:
        site = self.sites[key.path[1]]
        return not (site.pays_for_peaks and site.spec.dispatch.name in ("time-of-use", "peak-shaving"))

    def needs_no_weather(self, key: GivenKey) -> bool:
        plants = [asset.spec for asset in self.sites[key.path[1]].assets if isinstance(asset, Plant)]
        if any(each.follows_weather for each in self.sites[key.path[1]].flexible):
            return False
        return all(isinstance(plant, RenewableSpec) and plant.profile is not None for plant in plants)

    def prices_nothing(self, key: GivenKey) -> bool:
        kind = key.path[1]
        siting = self.spec.siting
        sited = {"pv": siting.pv, "battery": siting.batteries}.get(kind, {}).values() if siting else ()
        return all(each.costs for each in (*sited, *(one.spec for one in self.scenario.assets if one.kind == kind)))

    def charges_no_peak(self, key: GivenKey) -> bool:
        tables = self.spec.microgrids.values()
        payers = [key.table] if key.microgrid else [table for table in tables if table.peak_charge is None]
        return all(table.is_island for table in payers)

    def is_net_metered(self, key: GivenKey) -> bool:
        sites = [self.sites[key.microgrid]] if key.microgrid else self.sites.values()
        return bool(sites) and all(site.billing.net_metering for site in sites)

    def draws_no_days(self, key: GivenKey) -> bool:
        return not (self.options.get("years") if key.table.synthetic_years is None else key.table.synthetic_years)

    def has_no_range(self, key: GivenKey) -> bool:
        """On a feeder, a fixed size is still counted in modules."""
        return key.path[0] != "siting" and getattr(key.table, key.path[-1].replace("unit_", "max_")) is None

    def never_lacks_the_grid(self, key: GivenKey) -> bool:
        return bool(self.sites[key.path[1]].import_limit_kw.all()) and not self.tries_outages

    def pays_no_tax(self, key: GivenKey) -> bool:
        return not Taxes.of(self.scenario).rates.any()

    def all_is_critical(self, key: GivenKey) -> bool:
        return all(table.critical_share == 1 for table in self.spec.microgrids.values())

    def has_no_limits(self, key: GivenKey) -> bool:
        return not key.table.has_substation_limit and self.has_no_bus(key)

    def curtails_nothing(self, key: GivenKey) -> bool:
        return self.spec.congestion in (None, "prices") and not self.options.get("congestion")

    def has_no_bus(self, key: GivenKey) -> bool:
        return all(table.bus is None for table in self.spec.microgrids.values())


class _Case(NamedTuple):
    patterns: str
    holds: Callable[[IdleKeys, GivenKey], bool]
    reason: str
    """To follow "…, since"."""


def _without(other: str) -> Callable[[IdleKeys, GivenKey], bool]:
    return lambda _, key: not getattr(key.table, other)


_CASES = (
    _Case(f"market.rule {_OF_RULES}", IdleKeys.nobody_is_joined, "no two microgrids are joined"),
    _Case(_OF_RULES, IdleKeys.no_rule_reads, "the rule is {rules}"),
    _Case("microgrids.share", IdleKeys.shares_nothing, "the rule is {rules}, and its group owns nothing"),
    _Case(_OF_WIRES, IdleKeys.nobody_is_joined, "no two microgrids are joined"),
    _Case(f"{_OF_WIRES} tie_lines.loss", lambda idle, _: set(idle.rules) == {"grid-only"}, "the rule is {rules}"),
    _Case("microgrids.dispatch", IdleKeys.has_no_say, "there is no battery"),
    _Case(
        "microgrids.forecast.* market.gate",
        IdleKeys.needs_no_forecast,
        'no dispatch that is "predictive" reads it, and there is no market.imbalance',
    ),
    _Case("market.imbalance.pooled", lambda idle, _: len(idle.sites) == 1, "there is one microgrid"),
    _Case("microgrids.guard_peak", IdleKeys.guards_no_peak, "no rule of thumb charges under a demand charge there"),
    _Case("microgrids.weather", IdleKeys.needs_no_weather, "no plant there runs on the weather"),
    _Case(
        "tie_lines.length_km",
        lambda idle, key: not (key.table.costs or idle.spec.market.distance_fee),
        'there are no "costs" and no "distance_fee"',
    ),
    _Case("costs.*", IdleKeys.prices_nothing, "no asset takes its costs from there"),
    _Case("microgrids.reserve.*", IdleKeys.never_lacks_the_grid, "that microgrid always has the grid"),
    _Case("resilience.alone", IdleKeys.nobody_is_joined, "no two microgrids are joined"),
    _Case("*.depreciation *.bonus", IdleKeys.pays_no_tax, 'there is no "tax_rate"'),
    _Case("*.peak_charge", IdleKeys.charges_no_peak, "it applies to no grid connection"),
    _Case("*.sell_price", IdleKeys.is_net_metered, "exports are net metered"),
    _Case(
        "time.step_from_load", lambda _, key: "step_minutes" in key.table.model_fields_set, '"step_minutes" is given'
    ),
    _Case("microgrids.replaces_bus", lambda _, key: key.table.bus is None, 'there is no "bus"'),
    _Case(CONNECTIONS, IdleKeys.has_no_bus, 'no microgrid has a "bus"'),
    _Case("dno.congestion", IdleKeys.has_no_limits, 'the DNO has no limit, and no microgrid has a "bus"'),
    _Case("dno.compensation", IdleKeys.curtails_nothing, "the DNO curtails nothing in the step"),
    _Case("dno.branches.length_km", _without("costs"), 'there are no "costs"'),
    _Case("*.demand_response.shift_cost *.shift_by", _without("shift_kw"), 'there is no "shift_kw"'),
    _Case(
        "*.linear_cost *.quadratic_cost *.demand_response.max_kwh_per_day *.fixed_incentive",
        _without("max_kw"),
        'there is no "max_kw" to cut',
    ),
    _Case("*.unit_kw *.unit_kwh", IdleKeys.has_no_range, "that size has no maximum"),
    _Case("assets.*.staged", _without("unit_kw"), 'there is no "unit_kw"'),
    _Case(
        "economics.unserved_factor", lambda _, key: key.table.unserved_price is not None, '"unserved_price" is given'
    ),
    _Case("grid.outage_load grid.critical_in_outages", IdleKeys.all_is_critical, 'no "critical_share" is below 1'),
    _Case("*.repair_hours", _without("forced_outage_rate"), 'the "forced_outage_rate" is 0'),
    _Case(
        "uncertainty.block_days uncertainty.window_weeks",
        IdleKeys.draws_no_days,
        '"synthetic_years" is not true',
    ),
)
