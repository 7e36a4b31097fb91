"""What a run's figures rest on, said beside them: lost load, wasted fuel, and batteries that stand alone."""

from collections.abc import Iterator

import pandas as pd

from ....environment.economics.ledger import Ledger
from ....environment.notices import Notice, caution, remark
from ....environment.scenario.changes import microgrid_key
from ....environment.scenario.site import Site
from ...engines import why_agents
from ..caveats import names_of


def outcome_caveats(ledger: Ledger, microgrids: pd.DataFrame) -> Iterator[Notice]:
    """`microgrids` has the metrics of a run."""
    scenario = ledger.scenario
    economics = scenario.spec.economics
    hours = scenario.timeline.step_hours
    lost = [site for site in scenario.sites if microgrids["unserved_kwh"][site.name] > 1e-3]
    if lost and economics.unserved_price is None and economics.unserved_factor is None:
        yield (
            caution(
                "result.unserved-price",
                f"{microgrids['unserved_kwh'].sum():,.0f} kWh go unserved ({names_of(lost)}), at an assumed "
                f"{max(site.unserved_price[0] for site in lost):g} per kWh. Set economics.unserved_price to what a "
                "blackout costs you.",
                key="economics.unserved_price",
            )
        )
    if stranded := [site for site in lost if site.flexible]:
        yield remark(
            "result.flexible-unserved",
            f"What goes unserved may be for cars or heat pumps, which would then be short ({names_of(stranded)}).",
        )
    if off := [site for site in scenario.sites if site.switched_off_kw is not None and site.switched_off_kw.any()]:
        kwh = sum(float((site.demand_kw - site.load_kw).sum()) for site in off) * hours
        yield (
            remark(
                "result.switched-off",
                f"{kwh:,.0f} kWh of load that is not critical are switched off in outages ({names_of(off)}). They "
                "count neither as load nor as unserved.",
                key="grid.outage_load",
            )
        )
    if scenario.spec.resilience and (reason := why_agents(scenario)):
        yield caution(
            "result.survival-strategy",
            f"{reason} decides step by step. In the outages of survival_share it acts as the default does.",
            key="resilience",
        )
    if thin := [site for site in scenario.sites if microgrids["reserve_shortfall_kwh"][site.name] > 1e-3]:
        yield caution(
            "result.reserve-short",
            f"The operating reserve lacks {microgrids['reserve_shortfall_kwh'].sum():,.0f} kWh ({names_of(thin)}), "
            'at no cost. To build for it, size with the limit "reserve_shortfall_kwh<=0".',
            key=microgrid_key(thin[0].name, "reserve"),
        )
    for number, site in enumerate(scenario.sites):
        yield from _generators_that_could_export(ledger, number)
        if any(each.size for each in site.batteries) and not (
            site.spec.owners or site.load_kw.any() or site.output_kw.any()
        ):
            yield _battery_alone(site, microgrids.loc[site.name])


def _battery_alone(site: Site, books: pd.Series) -> Notice:
    if not books["battery_discharge_kwh"] and site.spec.dispatch.name != "optimal":
        words = f'The battery of {site.name} stands idle, with no load or plant beside it. Try dispatch = "optimal".'
        return remark("result.idle-battery", words, microgrid_key(site.name, "dispatch"))
    earned = float(books["asset_cost"] - books["annual_cost"])
    return remark(
        "result.battery-alone",
        f"{site.name} has a battery and no load or plant. Trading {'earns' if earned >= 0 else 'loses'} it "
        f"{abs(earned):,.0f} a year, and its assets cost {books['asset_cost']:,.0f}. Both fall on its owners alone.",
    )


def _generators_that_could_export(ledger: Ledger, number: int) -> Iterator[Notice]:
    site = ledger.scenario.sites[number]
    for generator in (each for each in site.generators if not each.spec.exports):
        has_room = ledger["grid_export_kwh"][number] < site.export_limit_kw * site.step_hours * (1 - 1e-9)
        steps = (ledger.of_asset(generator)[:, 0] > 0) & (site.sell_price > 0) & has_room
        if (kwh := float(ledger["curtailed_kwh"][number, steps].sum())) > 1e-3:
            yield caution(
                "result.generator-curtailed",
                f"{kwh:,.0f} kWh that {generator.place} makes are curtailed, though the grid would pay for them. If it "
                "may feed the grid, set exports = true for it.",
                f"{generator.place}.exports",
            )
