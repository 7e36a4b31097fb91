"""The cheapest way to run given assets, with perfect foresight, as a linear programme.

Every run that the agents can make is one of its solutions, at the same cost or less. Amounts are kWh in a step.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...environment.arrays import Floats
from ...environment.components.battery import BatteryTraits
from ...environment.economics.accounts import Accounts
from ...environment.economics.limits import Limit
from ...environment.scenario import Scenario
from ...environment.scenario.site import Site
from ...environment.scenario.sizes import ASSETS, BATTERY, GENERATOR, PV, WIND
from .blocks import add_battery, add_lines
from .programme import Programme, Term

_HELD_BELOW = ("lir", "unserved_kwh", "grid_import_kwh", "co2_kg", "fuel_litres")
_HELD_ABOVE = ("eir", "self_sufficiency")
_PENALTY = 100
"""A kWh beyond a limit costs this many times the dearest kW. Any price is valid, and a high one is tight."""


def is_linear(limit: Limit) -> bool:
    """Whether the programme can hold this limit. Leaving one out only lowers the bound."""
    return limit.metric in (_HELD_BELOW if limit.at_most else _HELD_ABOVE)


class Operation:
    """Writes a scenario's `programme`. Its sizes are an array `[asset, microgrid]`, flattened."""

    def __init__(self, scenario: Scenario, limits: Sequence[Limit]) -> None:
        self.scenario, timeline = scenario, scenario.timeline
        self.steps, self.hours, self.per_year = timeline.steps, timeline.step_hours, timeline.per_year
        self.programme = Programme(len(ASSETS) * len(scenario.sites))
        self.columns, self.rows = partial(self.programme.columns, self.steps), partial(self.programme.rows, self.steps)
        unused = self._accounts(1)
        self.size_costs: Floats = unused.asset_costs.net.ravel()
        """Per year and unit of size, at the calendar life."""
        self._sums: dict[tuple[str, int], Term] = {}
        self._could_resell = _could_resell(scenario.sites)
        from_peers, _ = add_lines(self.programme, self.steps, scenario.network, self.hours)
        for number, site in enumerate(scenario.sites):
            self._add_site(number, site, from_peers[site.name])
        for limit in filter(is_linear, limits):
            for owner in scenario.names if limit.microgrid == "*" else [limit.microgrid]:
                self._add_limit(replace(limit, microgrid=owner))

    def _size(self, kind: int, microgrid: int) -> int:
        return kind * len(self.scenario.sites) + microgrid

    def _accounts(self, designs: int, **sums: Floats) -> Accounts:
        """Books with sizes of 1 and only these sums. The programme reads its coefficients from them."""
        shape = (len(self.scenario.sites), designs)
        return Accounts(self.scenario, np.ones((len(ASSETS), *shape)), defaultdict(lambda: np.zeros(shape), sums))

    def _add_site(self, number: int, site: Site, from_peers: list[Term]) -> None:
        load, limit = site.load_kw * self.hours, site.grid_limit_kw * self.hours
        renewables = [
            (self._size(PV, number), site.pv_per_kw * self.hours),
            (self._size(WIND, number), site.wind_per_kw * self.hours),
        ]
        charge, discharge = self._add_battery(number, site)
        backup = [*self._add_imports(number, site, limit), *self._add_generator(number, site)]
        spilled = [(self.columns(-self.per_year * np.maximum(site.sell_price, 0), limit), 1.0)]
        if np.isfinite(limit).any():
            backup += self._add_unserved(number, site, load, limit)
            spilled.append((self.columns(), 1.0))
        self.rows([*charge, *spilled, *_minus([*discharge, *backup, *from_peers])], -load, renewables, equal=True)
        if self._could_resell:
            # The grid, the generator and going without cover only a microgrid's own needs, and it exports its own.
            self.rows([*backup, *_minus(charge)], load)
            self.rows([*spilled, *_minus(discharge)], 0.0, renewables)
        if from_peers and (fee := self.scenario.spec.market.fee):
            self.rows([*from_peers, (self.columns(self.per_year * fee), -1.0)])

    def _add_battery(self, number: int, site: Site) -> tuple[list[Term], list[Term]]:
        """The charge and the discharge."""
        if site.spec.battery is None:
            return [], []
        traits = BatteryTraits.of(site.spec.battery, self.hours)
        charge, discharge, _ = add_battery(self.programme, self.steps, traits, self._size(BATTERY, number))
        return [(charge, 1.0)], [(discharge, 1.0)]

    def _add_imports(self, number: int, site: Site, limit: Floats) -> list[Term]:
        imported = self._sums["grid_import_kwh", number] = (self.columns(self.per_year * site.buy_price, limit), 1.0)
        if site.peak_charge:
            starts = self.scenario.timeline.month_starts
            charge = self._accounts(1, monthly_peaks_kwh=np.ones(1)).peak_cost[number, 0]
            peaks = self.programme.columns(len(starts), self.per_year * charge * self.scenario.timeline.month_shares)
            self.rows([imported, (np.repeat(peaks, np.diff(starts, append=self.steps)), -1.0)])
        return [imported]

    def _add_unserved(self, number: int, site: Site, load: Floats, limit: Floats) -> list[Term]:
        """Load goes unserved only where the grid's limit can be reached."""
        battery = site.spec.battery
        charging = battery.c_rate * self.hours * max(battery.max_size or 0.0, battery.size) if battery else 0.0
        unserved = self.columns(self.per_year * site.unserved_price, np.maximum(load + charging - limit, 0.0))
        self._sums["unserved_kwh", number] = (unserved, 1.0)
        return [(unserved, 1.0)]

    def _add_generator(self, number: int, site: Site) -> list[Term]:
        """Relaxed: it has no minimum load, and burns at every output what it burns per kWh at full load."""
        if (spec := site.spec.generator) is None:
            return []
        litres = spec.litres_per_kwh + spec.idle_litres_per_kw_hour
        growth = [(self._size(GENERATOR, number), self.hours)]
        output = self.columns(self.per_year * litres * spec.fuel_price, 0.0, growth)
        self._sums["fuel_litres", number] = (output, litres)
        if spec.fuel_litres is not None:
            self.programme.rows(1, [(output, litres)], spec.fuel_litres)
        return [(output, 1.0)]

    def _add_limit(self, limit: Limit) -> None:
        """One row, which may be broken at a price, so that the programme has a solution for any sizes."""
        designs, probe = len(self._sums) + 1, 1e6
        sums = defaultdict(lambda: np.zeros((len(self.scenario.sites), designs)))
        for design, (name, microgrid) in enumerate(self._sums):
            sums[name][microgrid, design] = probe
        excess = (limit.worst(self._accounts(designs, **sums)) - limit.bound) * (1 if limit.at_most else -1)
        weights = (excess[:-1] - excess[-1]) / probe
        if (unit := weights.max()) > 0:
            sums_and_weights = zip(self._sums.values(), weights / unit, strict=True)
            terms: list[Term] = [(columns, each * weight) for (columns, each), weight in sums_and_weights]
            beyond = self.programme.columns(1, _PENALTY * max(self.size_costs.max(), self.per_year))
            self.programme.rows(1, [*terms, (beyond, -1.0)], -excess[-1] / unit)


def _minus(terms: list[Term]) -> list[Term]:
    return [(columns, np.negative(coefficients)) for columns, coefficients in terms]


def _could_resell(sites: Sequence[Site]) -> bool:
    """Whether it could pay to pass energy on. On equal and plain terms it cannot, which saves half of the rows."""
    first = sites[0]
    return not all(
        np.array_equal(site.buy_price, first.buy_price)
        and np.array_equal(site.sell_price, first.sell_price)
        and (site.buy_price >= np.maximum(site.sell_price, 0)).all()
        and np.isinf(site.grid_limit_kw).all()
        and not (site.peak_charge or site.spec.generator)
        for site in sites
    )
