"""What a result rests on, said beside it: its horizon, and the assumptions of its dispatch."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from ...environment.billing.hourly import shares_hourly
from ...environment.notices import Notice, caution, remark
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...environment.schema.rate import DemandSpec
from ...strategies.bidding.bidders import decides_each_step as bidder_decides_each_step
from ...strategies.dispatch.by_merit import conduct_of
from ...strategies.dispatch.registry import decides_each_step, valuation_of
from ...strategies.trading.matching.cuts import elimination_order
from ...strategies.trading.matching.nearest import MAX_LINES_CROSSED
from ...strategies.trading.rules import rule_of, steps_with_trade

FORESIGHT = remark(
    "study.foresight",
    'Batteries under "optimal" know all prices, load and weather ahead, so a real controller saves less. '
    'dispatch = "predictive" plans on forecasts.',
)
_MAX_NAMES = 5


def horizon_caveats(scenario: Scenario) -> Iterator[Notice]:
    timeline = scenario.timeline
    if timeline.hours < 8760 - 48 and scenario.sites:
        span = f"{timeline.hours / 24:,.3g} days" if timeline.hours >= 48 else f"{timeline.hours:g} hours"
        times = f"{timeline.per_year:,.0f}" if timeline.per_year >= 100 else f"{timeline.per_year:.3g}"
        cure = (
            'Remove "time.days" and "time.start"'
            if scenario.spec.time.days or scenario.spec.time.start
            else 'Give a whole year, or complete each load with complete_with = "bdew-household" or another profile, '
            'or with twelve "monthly_kwh" from the bills'
        )
        yield (
            caution(
                "study.not-a-year",
                f"This is not a year: the data covers {span}, from {timeline.period[:10]}. Yearly figures repeat that "
                f"{times} times, with no other seasons, and can be far off. {cure}.",
                key="time",
            )
        )


def dispatch_caveats(scenario: Scenario) -> Iterator[Notice]:
    """For the batteries that are built or may be."""
    if blind := [s for s in scenario.sites if s.spec.dispatch.name == "look-ahead" and s.billing.tariff.demand]:
        yield remark(
            "study.look-ahead",
            f'"look-ahead" plans for "peak_charge", and not for the demand charges of a tariff ({names_of(blind)}).',
        )
    yield from _community_caveats(scenario)
    yield from _forecast_caveats(scenario)
    yield from _owners_caveats(scenario)
    if scenario.spec.market.rule == "nearest-first" and _spans_more_than(scenario, MAX_LINES_CROSSED):
        yield remark(
            "study.nearest-first",
            f'Under "nearest-first", microgrids that are over {MAX_LINES_CROSSED} lines apart never trade.',
            key="market.rule",
        )
    planned = [
        site
        for site in scenario.sites
        if site.spec.dispatch.name == "optimal" and any(each.size or each.sizes[0].maximum for each in site.batteries)
    ]
    if not planned:
        return
    yield FORESIGHT
    if reasons := [f"{words} ({names_of(sites)})" for words, sites in _simplified(scenario, planned) if sites]:
        yield (
            remark(
                "study.simplified-plan",
                "The batteries' plan keeps every limit and its costs are real, but a cheaper one may exist, because it "
                f"{'; '.join(reasons)}.",
            )
        )


def _forecast_caveats(scenario: Scenario) -> Iterator[Notice]:
    if scenario.imbalance_prices is None:
        return
    if storing := [site for site in scenario.sites if site.batteries or site.flexible]:
        yield caution(
            "study.imbalance",
            f"Stores go by the prices of energy, and do not steer toward the commitment ({names_of(storing)}). One "
            "that did could pay less for imbalance.",
            key="market.imbalance",
        )
    if guessing := [site for site in scenario.sites if site.spec.forecast is None]:
        yield remark(
            "study.first-days",
            "A forecast from the days before needs two of them, so it is taken to be right on the first two "
            f"({names_of(guessing)}).",
            key="market.imbalance",
        )


def _owners_caveats(scenario: Scenario) -> Iterator[Notice]:
    stores = [site for site in scenario.sites if site.batteries or site.flexible]
    owners = [site for site in stores if conduct_of(scenario, site).serves == "owner"]
    if not (owners and len(scenario.sites) > 1 and steps_with_trade(scenario).any()):
        return
    unseen = {
        "bidders who decide step by step to be truthful": any(map(bidder_decides_each_step, scenario.sites)),
        "batteries under a controller to stand idle": any(map(decides_each_step, stores)),
        "loads to be uncut": any(
            site.spec.demand_response and site.spec.demand_response.max_kw for site in scenario.sites
        ),
        "the rule's memory to be that of a run in which they always trade alike": rule_of(scenario).has_memory,
    }
    if any(unseen.values()):
        taken = ", and ".join(words for words, applies in unseen.items() if applies)
        yield caution(
            "study.owners",
            f"In planning for their own bills, owners take {taken} ({names_of(owners)}). So does their regret.",
        )


def _spans_more_than(scenario: Scenario, lines: int) -> bool:
    if scenario.network.implicit:
        return False
    graph = nx.Graph((line.start, line.end) for line in scenario.network.lines if line.limit_kw > 0)
    parts = (graph.subgraph(part) for part in nx.connected_components(graph) if len(part) > lines + 1)
    return any(nx.diameter(part, usebounds=True) > lines for part in parts)


def _community_caveats(scenario: Scenario) -> Iterator[Notice]:
    market = scenario.spec.market
    looking = [s for s in scenario.sites if s.spec.dispatch.name == "look-ahead"]
    if looking and (market.is_public or any(site.flexible for site in scenario.sites)):
        yield remark(
            "study.look-ahead",
            f'"look-ahead" plans as if the wires were private, with no cars or heat pumps ({names_of(looking)}).',
        )
    if smart := [site for site in scenario.sites if _loads_foresee(site)]:
        gives = any(each.duty["most_out"].any() for site in smart for each in site.flexible)
        yield (
            remark(
                "study.flexible-foresight",
                f"Smart cars and heat pumps know all prices, load and weather ahead ({names_of(smart)}). "
                "They plan one by "
                f"one, before the batteries, so a cheaper plan may exist.{' The wear of cars is not priced.' * gives}",
            )
        )
    if market.is_public and any(
        site.billing.net_metering or len(site.billing.tariff.energy) for site in scenario.sites
    ):
        yield remark(
            "study.shared-tiers",
            "Shared energy counts toward no tier and no net-metered credit of a tariff.",
            key="market.wires",
        )
    if market.scheme == "italy":
        yield (
            remark(
                "study.premium",
                'The premium of "italy" is that for plants of up to 200 kW with no grant, '
                "with the selling price as the "
                "zone's. It stays at its first year's mean while prices grow, and is taken to last the whole project, "
                "where the decree gives 20 years.",
                key="market.scheme",
            )
        )
    if market.scheme in ("austria-local", "austria-regional"):
        yield caution(
            "study.scheme-dated",
            f'The reduction of "{market.scheme}" is that of November 2021. Austria\'s communities came under a new law '
            "(ElWG) on 1 October 2026, against which it is not checked. If yours differs, remove market.scheme and "
            "give the reduced charge as market.network_charge.",
            key="market.scheme",
        )
    if market.is_public and market.scheme is None and market.network_charge is None and market.tax is None:
        yield caution(
            "study.no-network-charge",
            "Shared energy is taken to pay no network charge or tax. Give market.network_charge and market.tax.",
            key="market.network_charge",
        )


def _loads_foresee(site: Site) -> bool:
    return site.spec.dispatch.name != "predictive" and any(each.plans for each in site.flexible)


def _simplified(scenario: Scenario, planned: Sequence[Site]) -> Iterator[tuple[str, list[Site]]]:
    hours = scenario.timeline.step_hours
    yield (
        "searches a grid of charges where selling pays more than buying costs",
        [site for site in planned if (np.maximum(site.sell_price, 0) > site.buy_price)[site.grid_limit_kw > 0].any()],
    )
    yield (
        "values a generator's kWh as at full load, with fuel enough for it, and leaves its starts to each step",
        [site for site in planned if any(each.size or each.sizes[0].maximum for each in site.generators)],
    )
    yield (
        "counts on no emergency generator in an outage",
        [site for site in planned if not site.import_limit_kw.all() and any(g.spec.stands_by for g in site.generators)],
    )
    yield ("does not know of the operating reserve", [site for site in planned if site.spec.reserve])
    yield (
        "does not count on the reserve of charge in a stated outage",
        [
            site
            for site in planned
            if not site.import_limit_kw.all() and any(b.spec.reserve_share for b in site.batteries)
        ],
    )
    yield (
        "takes unlike batteries for one",
        [site for site in planned if len({each.traits(hours)[3:] for each in site.batteries}) > 1],
    )
    tariffs = {site: site.billing.tariff for site in planned}
    yield (
        "takes falling tiers of demand as they are for the load alone",
        [site for site, tariff in tariffs.items() if any(map(_falls, tariff.demand))],
    )
    yield (
        "tries only a few caps on the peak of exports",
        [site for site, tariff in tariffs.items() if any(each.on == "export" for each in tariff.demand)],
    )
    hourly = [
        site
        for site in planned
        if shares_hourly(scenario.spec.market, scenario.timeline) or (site.billing.nets_hourly and hours < 1)
    ]
    yield "takes each step alone, though energy is counted by the hour", hourly
    yield (
        "does not foresee cuts of load",
        [site for site in planned if site.spec.demand_response and site.spec.demand_response.max_kw],
    )
    if not steps_with_trade(scenario).any():
        return
    lines = [line for line in scenario.network.lines if line.limit_kw > 0]
    joined = {name for line in lines for name in (line.start, line.end)}
    shared = [s for s in planned if s.name in joined and getattr(valuation_of(scenario, s), "serves", "") == "network"]
    tiered = [site for site in shared if any(len(band.blocks) > 1 for band in tariffs[site].energy)]
    yield "takes each tier of energy as it is for the load alone", [s for s in tiered if not s.billing.net_metering]
    yield "plans for its own bill under net metering", [site for site in shared if site.billing.net_metering]
    if any(line.loss for line in lines):
        yield "leaves out the lines' losses", shared
    if scenario.spec.market.rule == "static-keys":
        yield "counts on all of the neighbours' surplus, whatever the keys allot", shared
    if scenario.spec.market.is_public:
        yield "plans alone where there is a demand charge", [site for site in shared if site.pays_for_peaks]
    if any(site.pays_for_peaks for site in scenario.sites):
        yield "shaves each battery's own microgrid's peak, and no neighbour's", shared
    limited = nx.Graph((line.start, line.end) for line in lines if line.limit_kw < np.inf)
    if any(elimination_order(_numbered(limited.subgraph(part))) is None for part in nx.connected_components(limited)):
        yield "leaves out the weakest lines of a dense mesh", shared


def _falls(charge: DemandSpec) -> bool:
    return bool((np.diff([tier.price for tier in charge.blocks]) < 0).any())


def _numbered(graph: nx.Graph) -> nx.Graph:
    graph = nx.convert_node_labels_to_integers(nx.Graph(graph))
    nx.set_edge_attributes(graph, {edge: number for number, edge in enumerate(graph.edges)}, "number")
    return graph


def names_of(sites: Sequence[Site]) -> str:
    names = [site.name for site in sites[:_MAX_NAMES]]
    more = len(sites) - _MAX_NAMES
    return ", ".join(names) + f" and {more} more" * (more > 0)
