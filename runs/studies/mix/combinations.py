"""Combinations of the technologies that a scenario lets a search size."""

from collections.abc import Sequence
from itertools import combinations

from ....environment.errors import InputError, suggestion
from ....environment.scenario import Scenario
from ....environment.scenario.sizes import ASSETS
from ..design_space import DesignSpace, searchable_assets


def combination_names(scenario: Scenario, wanted: Sequence[str]) -> list[str]:
    """`wanted`, checked and in the usual order, or else all. A battery alone is one only if something can charge it."""
    sized = DesignSpace(scenario).assets
    known = [ASSETS[kind] for kind in sorted({asset.kind for asset in sized})]
    if wanted:
        return list(dict.fromkeys(_in_order(text, known) for text in wanted))
    names = ["+".join(chosen) for count in range(len(known)) for chosen in combinations(known, count + 1)]
    fed = any(
        site.grid_limit_kw.any() or any(plant and plant.max_size is None for plant in (site.spec.pv, site.spec.wind))
        for site in scenario.sites
    )
    return [name for name in names if name != "battery" or fed or len(names) == 1]


def with_only(scenario: Scenario, combination: str) -> Scenario:
    """The scenario without the searchable assets of other technologies. Assets of a fixed size stay."""
    tables = scenario.to_dict()["microgrids"]
    for asset in searchable_assets(scenario):
        if ASSETS[asset.kind] not in combination.split("+"):
            del tables[scenario.names[asset.microgrid]][ASSETS[asset.kind]]
    return scenario.with_settings({"microgrids": tables})


def _in_order(text: str, known: list[str]) -> str:
    words = [word.strip() for word in text.split("+")]
    for word in words:
        if word not in known:
            cure = 'Give it "max_kw" or "max_kwh".' if word in ASSETS else suggestion(word, known)
            raise InputError(f'combination "{text}": the scenario has no "{word}" to size. {cure}')
    return "+".join(word for word in known if word in words)
