"""Which microgrids run in order of merit, and which orders they can place."""

from ...environment.components import Generator
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ..dispatch.by_merit import keeps_fuel, plans_ahead
from ..dispatch.registry import valuation_of
from ..trading.order_book import Slot
from ..trading.rules import CONTINUOUS, GRID_ONLY, RULES, rule_of
from .bidders import Bidder, Limits, bidding_of, curve_length
from .orders import OF_BATTERIES

_OF_GENERATORS = Slot.TURN_DOWN, Slot.WASTED, Slot.TURN_UP, Slot.STOP, Slot.START


def runs_by_merit(scenario: Scenario, site: Site) -> bool:
    """The others have only a surplus or a shortfall to bid for, and their generators follow one plain rule."""
    if valuation_of(scenario, site) or any(generator.stage_kwh(1.0) for generator in site.generators):
        return True
    if site.flexible or (scenario.spec.market.is_public and _may_have_a_limit(scenario, site)):
        return True
    if site.spec.reserve or keeps_fuel(site) or any(generator.spec.exports for generator in site.generators):
        return True
    if plans_ahead(site) and site.plants and (site.buy_price < 0).any():
        return True
    return bool(_slots_of(scenario, site))


def order_slots(scenario: Scenario) -> dict[str, tuple[Slot, ...]]:
    """For each microgrid, the orders beside its own."""
    return {} if rule_of(scenario) is GRID_ONLY else {site.name: _slots_of(scenario, site) for site in scenario.sites}


def curve_pieces(scenario: Scenario) -> dict[str, int]:
    """For each microgrid that bids a curve, its orders after the first."""
    return {site.name: length - 1 for site in scenario.sites if (length := curve_length(site)) > 1}


def bidding_in(scenario: Scenario, site: Site, seed: int, generator: Generator | None = None) -> Limits | Bidder:
    """Under the scenario's rule. A continuous auction itself draws the many quotes of a zero-intelligence trader."""
    bidding = bidding_of(site, seed, generator)
    if site.spec.bidder.name == "zero-intelligence" and RULES[scenario.spec.market.rule] is CONTINUOUS:
        return Limits(site.surplus_value, site.shortfall_cost_with(generator))
    return bidding


def _may_have_a_limit(scenario: Scenario, site: Site) -> bool:
    """A user's DNO posts limits of its own, and so does one that gives envelopes."""
    return site.is_limited or bool(scenario.spec.agents) or scenario.spec.congestion == "envelopes"


def _slots_of(scenario: Scenario, site: Site) -> tuple[Slot, ...]:
    if scenario.spec.market.bids != "assets":
        return ()
    valued = valuation_of(scenario, site) is not None
    response = site.spec.demand_response
    has_a_limit = _may_have_a_limit(scenario, site) or (valued and site.pays_for_peaks)
    return (
        *([Slot.OVER_LIMIT] if has_a_limit else ()),
        *(OF_BATTERIES if valued else ()),
        *(_OF_GENERATORS if site.generators else ()),
        *((Slot.CUT_MORE, Slot.CUT_LESS) if response and response.max_kw else ()),
    )
