"""Values that are allowed, but look like slips of the hand. Each caution opens with its key."""

from collections.abc import Iterator
from dataclasses import replace

from ...environment.components.tie_line import LineAsset
from ...environment.notices import Notice, caution
from ...environment.scenario import Scenario
from ...environment.scenario.dno_spec import GridAsset
from ...environment.scenario.site import Site
from ...environment.schema.tariff import TariffSpec

FAMILY = "typed"
_DOLLARS = ("", "USD", "$", "US$")
_NEAR_THE_DOLLAR = (*_DOLLARS, "EUR", "€", "GBP", "£", "CHF", "CAD", "AUD", "NZD", "SGD")
_MAX_LIKELY_PRICE = 3.0
"""Per kWh, in such a currency. Even power from diesel on a far island costs less."""


def with_doubts(scenario: Scenario) -> Scenario:
    """Among its notices they reach every study's result, and its download."""
    doubts = [*_unlikely_prices(scenario), *_dollar_defaults(scenario)]
    return replace(scenario, notices=(*doubts, *scenario.notices)) if doubts else scenario


def has_banded_prices(scenario: Scenario, site: Site) -> bool:
    """Whether a utility's tariff takes the place of its buying price."""
    return bool(site.billing.tariff.energy and (site.spec.tariff or scenario.spec.grid.tariff))


def oversized(scenario: Scenario) -> Iterator[Notice]:
    """These are not among its notices, since a search sets other sizes."""
    for asset, size in scenario.variables:
        if size.maximum is not None and size.given > size.maximum:
            key = f"{asset.place}.{asset.spec.key_of(size.unit)}"
            words = f"{size.given:,g} is above its largest size of {size.maximum:,g}."
            yield caution(f"{FAMILY}.size", f"{key}: {words} It is simulated as it is, and a search cuts it down.", key)


def _unlikely_prices(scenario: Scenario) -> Iterator[Notice]:
    spec = scenario.spec
    tables = {"grid": spec.grid} | {f"microgrids.{name}": table for name, table in spec.microgrids.items()}
    for place, table in (*tables.items(), ("dno", spec.dno)):
        for name in ("buy_price", "sell_price", "wholesale_price", "compensation"):
            for key, price in _single_prices(f"{place}.{name}", getattr(table, name, None)):
                if price < 0 and name == "buy_price":
                    words = f"at {price:g}, one is paid for taking energy from the grid. Check the sign."
                    yield caution(f"{FAMILY}.price", f"{key}: {words}", key)
                elif price > _MAX_LIKELY_PRICE and _currency(scenario) in _NEAR_THE_DOLLAR:
                    words = (
                        f"{price:g} per kWh is very high. If it is in cents, write {price / 100:g}. If it is in "
                        "another currency, name that under economics.currency."
                    )
                    yield caution(f"{FAMILY}.price", f"{key}: {words}", key)


def _single_prices(key: str, price: object) -> Iterator[tuple[str, float]]:
    """Those that have a field to themselves. A series from a market has spikes, and negative hours."""
    if isinstance(price, int | float):
        yield key, price
    elif isinstance(price, TariffSpec):
        yield from _single_prices(f"{key}.default", price.default)
        for number, period in enumerate(price.periods):
            yield from _single_prices(f"{key}.periods.{number}.price", period.price)


def _dollar_defaults(scenario: Scenario) -> Iterator[Notice]:
    if _currency(scenario) in _DOLLARS:
        return
    spec = scenario.spec
    plain = [site.spec for site in scenario.sites if not has_banded_prices(scenario, site)]
    keys = [
        f"grid.{name}"
        for name in ("buy_price", "sell_price")
        if name not in spec.grid.model_fields_set and any(getattr(table, name) is None for table in plain)
    ]
    for asset in scenario.assets:
        has_default = not isinstance(asset, LineAsset | GridAsset)
        if has_default and not (asset.spec.costs or asset.kind in spec.costs.model_fields_set):
            keys.append(f"costs.{asset.kind}")
        if "fuel_price" in type(asset.spec).model_fields.keys() - asset.spec.model_fields_set:
            keys.append(f"{asset.place}.fuel_price")
    words = f"the default is in US dollars, and counts as {spec.economics.currency} with no conversion. Give your own."
    for key in dict.fromkeys(keys):
        yield caution(f"{FAMILY}.currency", f"{key}: {words}", key)


def _currency(scenario: Scenario) -> str:
    return scenario.spec.economics.currency.strip().upper()
