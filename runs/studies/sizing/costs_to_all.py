"""A scenario as all see it together, the DNO among them. The first best and the bound start from that."""

from dataclasses import replace

from ....environment.billing.rate import Billing
from ....environment.scenario import Scenario
from ....environment.scenario.site import Site
from ....environment.schema.rate import RateSpec


def default_objective(scenario: Scenario) -> str:
    """The members' `annual_cost` leaves out what the DNO builds, which would then be free."""
    builds = any(variable.of_dno and variable.searched for variable in scenario.variables)
    return "social_cost" if builds and not scenario.grid_is_fixed else "annual_cost"


def without_transfers(scenario: Scenario) -> Scenario:
    """The microgrids pay what their use of the grid costs the DNO, and nothing that it or the aggregator would keep.

    Given flows then have the same `social_cost` as before, and those who plan for their bills plan for that.
    """
    scenario = scenario.with_settings({"market.fee": 0.0, "market.distance_fee": 0.0})
    if (dno := scenario.spec.dno) is None or scenario.dno_series is None:
        return scenario
    scenario = scenario.with_settings(
        {"grid.peak_charge": 0.0, "microgrids.*.peak_charge": None, "dno.compensation": 0.0}
    )
    series = scenario.dno_series.copy()  # pyright: ignore[reportOptionalMemberAccess]
    charges = scenario.charges - series["network_charge"]
    series["network_charge"] = 0.0
    scenario = replace(scenario, charges=charges, dno_series=series)
    if dno.wholesale_price is None:
        return replace(scenario, sites=tuple(map(_billed_for_energy_alone, scenario.sites)))
    price = series["wholesale_price"].copy()
    sites = tuple(replace(site, buy_price=price, sell_price=price, billing=Billing()) for site in scenario.sites)
    return replace(scenario, sites=sites, buy_price=price, sell_price=price)


def _billed_for_energy_alone(site: Site) -> Site:
    tariff = site.billing.tariff
    energy = RateSpec(energy=tariff.energy, surplus_price=tariff.surplus_price)
    return site if site.billing.is_plain else replace(site, billing=replace(site.billing, tariff=energy))
