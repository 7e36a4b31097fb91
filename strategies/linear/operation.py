"""The cheapest way to run given assets, with perfect foresight, as a linear programme.

Every run that the agents can make is one of its solutions, at the same cost or less. Amounts are kWh in a step.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...environment.arrays import Floats
from ...environment.components import Battery, Generator
from ...environment.components.asset import Asset, Block, Steps
from ...environment.components.tie_line import LineAsset
from ...environment.economics.accounts import Accounts, zero_sums
from ...environment.economics.asset_costs import CostTable
from ...environment.economics.limits import Limit
from ...environment.errors import TielineError
from ...environment.programme import Programme, Term, minus
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from .lines import add_lines
from .response import add_response

_HELD_BELOW = ("lir", "unserved_kwh", "grid_import_kwh", "co2_kg", "fuel_litres")
_HELD_ABOVE = ("eir", "self_sufficiency")
_PENALTY = 100
"""A kWh beyond a limit costs this many times the dearest kW. Any price is valid, and a high one is tight."""


def is_linear(limit: Limit) -> bool:
    """Whether the programme can hold this limit. Leaving one out only lowers the bound."""
    return limit.metric in (_HELD_BELOW if limit.at_most else _HELD_ABOVE)


class NoBlockError(TielineError):
    """A kind of asset has a law of its own, and no block of the programme to go with it."""


class Operation:
    """Writes a scenario's `programme`, whose sizes are the scenario's variables."""

    def __init__(self, scenario: Scenario, limits: Sequence[Limit]) -> None:
        self.scenario, timeline = scenario, scenario.timeline
        self.steps, self.hours, self.per_year = timeline.steps, timeline.step_hours, timeline.per_year
        self.programme = Programme(len(scenario.variables))
        self.columns, self.rows = partial(self.programme.columns, self.steps), partial(self.programme.rows, self.steps)
        self._sums: dict[tuple[str, int], Term] = {}
        self._could_resell = _could_resell(scenario.sites)
        lines = {one.number: scenario.rows_of(one).start for one in scenario.assets if isinstance(one, LineAsset)}
        from_peers, _ = add_lines(self.programme, self.steps, scenario.network, self.hours, lines)
        for number, site in enumerate(scenario.sites):
            self._add_site(number, site, from_peers[site.name])
        for limit in filter(is_linear, limits):
            for owner in scenario.names if limit.microgrid == "*" else [limit.microgrid]:
                self._add_limit(replace(limit, microgrid=owner))

    def _accounts(self, sums: dict[str, Floats]) -> Accounts:
        """Books with nothing built, and no sums but the load and these. The programme reads coefficients from them."""
        designs = sums["demand_kwh"].shape[1]
        sums["demand_kwh"][:] = [[site.load_kw.sum() * self.hours] for site in self.scenario.sites]
        return Accounts(self.scenario, np.zeros((self.programme.sizes, designs)), sums)

    def _add_site(self, number: int, site: Site, from_peers: list[Term]) -> None:
        load, limit = site.load_kw * self.hours, site.grid_limit_kw * self.hours
        blocks = {asset: self._block(asset) for asset in site.assets}
        growth = [gain for block in blocks.values() for gain in block.gives_per_size]
        charge = [term for block in blocks.values() for term in block.takes]
        own = [term for asset, block in blocks.items() if not isinstance(asset, Generator) for term in block.gives]
        backup = self._add_imports(number, site, limit) + add_response(self.programme, site, self.scenario.timeline)
        generated = [term for generator in site.generators for term in blocks[generator].gives]
        spilled = [(self.columns(-self.per_year * np.maximum(site.sell_price, 0), limit), 1.0)]
        if np.isfinite(limit).any():
            backup += self._add_unserved(number, site, load, limit)
            spilled.append((self.columns(), 1.0))
        self.rows([*charge, *spilled, *minus([*own, *generated, *backup, *from_peers])], -load, growth, equal=True)
        if self._could_resell:
            # The grid and going without cover only a microgrid's own needs, and so do generators that place no orders.
            sells = self.scenario.spec.market.bids == "assets"
            self.rows([*backup, *(() if sells else generated), *minus(charge)], load)
            self.rows([*spilled, *minus(own)], 0.0, growth)
        if from_peers and (fee := self.scenario.spec.market.fee):
            self.rows([*from_peers, (self.columns(self.per_year * fee), -1.0)])

    def _block(self, asset: Asset) -> Block:
        sizes = range(self.programme.sizes)[self.scenario.rows_of(asset)]
        try:
            block = asset.add_block(self.programme, sizes, Steps(self.steps, self.hours, self.per_year))
        except NotImplementedError:
            raise NoBlockError(f'the kind "{asset.kind}" has a law of its own, and no add_block') from None
        if block.fuel_litres:
            self._sums["fuel_litres", self.scenario.number_of(asset)] = block.fuel_litres
        return block

    def _add_imports(self, number: int, site: Site, limit: Floats) -> list[Term]:
        imported = self._sums["grid_import_kwh", number] = (self.columns(self.per_year * site.buy_price, limit), 1.0)
        if site.peak_charge:
            starts = self.scenario.timeline.month_starts
            charge = self._accounts(zero_sums(self.scenario, 1) | {"monthly_peaks_kwh": np.ones(1)}).peak_cost[
                number, 0
            ]
            peaks = self.programme.columns(len(starts), self.per_year * charge * self.scenario.timeline.month_shares)
            self.rows([imported, (np.repeat(peaks, np.diff(starts, append=self.steps)), -1.0)])
        return [imported]

    def _add_unserved(self, number: int, site: Site, load: Floats, limit: Floats) -> list[Term]:
        """Load goes unserved only where the grid's limit can be reached."""
        charging = sum(_most_power(battery, self.hours) for battery in site.batteries)
        charging += site.spec.demand_response.shift_kw * self.hours if site.spec.demand_response else 0.0
        unserved = self.columns(self.per_year * site.unserved_price, np.maximum(load + charging - limit, 0.0))
        self._sums["unserved_kwh", number] = (unserved, 1.0)
        return [(unserved, 1.0)]

    def _add_limit(self, limit: Limit) -> None:
        """One row, which may be broken at a price, so that the programme has a solution for any sizes."""
        designs, probe = len(self._sums) + 1, 1e6
        sums = zero_sums(self.scenario, designs)
        for design, (name, row) in enumerate(self._sums):
            sums[name][row, design] = probe
        excess = (limit.worst(self._accounts(sums)) - limit.bound) * (1 if limit.at_most else -1)
        weights = (excess[:-1] - excess[-1]) / probe
        if (unit := weights.max()) > 0:
            sums_and_weights = zip(self._sums.values(), weights / unit, strict=True)
            terms: list[Term] = [(columns, each * weight) for (columns, each), weight in sums_and_weights]
            dearest = CostTable.of(self.scenario).per_added_unit().max(initial=self.per_year)
            beyond = self.programme.columns(1, _PENALTY * dearest)
            self.programme.rows(1, [*terms, (beyond, -1.0)], -excess[-1] / unit)


def _most_power(battery: Battery, hours: float) -> float:
    return battery.traits(hours).scaled([max(size.most or 0.0, size.given) for size in battery.sizes]).power


def _could_resell(sites: Sequence[Site]) -> bool:
    """Whether it could pay to pass energy on. On equal and plain terms it cannot, which saves half of the rows."""
    first = sites[0]
    return not all(
        np.array_equal(site.buy_price, first.buy_price)
        and np.array_equal(site.sell_price, first.sell_price)
        and (site.buy_price >= np.maximum(site.sell_price, 0)).all()
        and np.isinf(site.grid_limit_kw).all()
        and not (site.peak_charge or site.generators or site.spec.demand_response)
        for site in sites
    )
