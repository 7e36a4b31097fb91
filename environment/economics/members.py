"""Who bears an amount in the end: a microgrid that is owned together passes its own on to its owners."""

from collections.abc import Mapping

from ..scenario import Scenario


def by_member(scenario: Scenario, amounts: Mapping[str, float]) -> dict[str, float]:
    """From an amount for each microgrid to one for each that has no `owners`. The sum stays."""
    found = {site.name: amounts[site.name] for site in scenario.sites if site.spec.owners is None}
    for site in scenario.sites:
        for owner, share in scenario.spec.owners_of(site.name).items():
            found[owner] += share * amounts[site.name]
    return found
