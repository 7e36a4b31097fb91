"""The cheapest way to run given assets, with perfect foresight, as a linear programme.

Every run that the agents can make is one of its solutions, at the same cost or less. Amounts are kWh in a step.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...environment.arrays import Floats
from ...environment.components import FlexibleLoad, Generator
from ...environment.components.asset import Asset, Block, Steps
from ...environment.economics.accounts import Accounts, zero_sums
from ...environment.economics.asset_costs import CostTable
from ...environment.economics.limits import Limit
from ...environment.errors import TielineError
from ...environment.programme import Growth, Numbers, Programme, Term, minus
from ...environment.scenario import Scenario
from ...environment.scenario.dno_spec import LIMIT_KEYS
from ...environment.scenario.site import Site
from ...environment.scenario.sizes import line_rows
from .billing import add_bill, step_prices
from .lines import add_lines
from .response import add_response

_HELD_BELOW = ("lir", "unserved_kwh", "grid_import_kwh", "co2_kg", "fuel_litres")
_HELD_ABOVE = ("eir", "self_sufficiency")
_PENALTY = 100
"""A kWh beyond a limit costs this many times the dearest kW. Any price is valid, and a high one is tight."""


def is_linear(limit: Limit, scenario: Scenario) -> bool:
    """Whether the programme can hold this limit. Leaving one out only lowers the bound."""
    if limit.metric == "co2_kg" and scenario.co2_by_step is not None:
        return False
    return limit.metric in (_HELD_BELOW if limit.at_most else _HELD_ABOVE)


class NoBlockError(TielineError):
    """A kind of asset has a law of its own, and no block of the programme to go with it."""


class Operation:
    """Writes a scenario's `programme`, whose sizes are the scenario's variables."""

    def __init__(self, scenario: Scenario, limits: Sequence[Limit], price_level: float = 1.0) -> None:
        """`price_level` multiplies all running costs."""
        self.scenario = scenario
        timeline = scenario.timeline
        self.steps = timeline.steps
        self.hours = timeline.step_hours
        self.weight = timeline.per_year * price_level
        self.programme = Programme(len(scenario.variables))
        self.columns = partial(self.programme.columns, self.steps)
        self.rows = partial(self.programme.rows, self.steps)
        self._sums: dict[tuple[str, int], Term] = {}
        self._is_congested = scenario.spec.congestion is not None
        self._could_resell = _could_resell(scenario.sites) or (scenario.fee < 0).any()
        self._draws: list[Term] = []
        lines = line_rows(scenario.variables)
        from_peers, _ = add_lines(self.programme, self.steps, scenario.network, self.hours, lines)
        for number, site in enumerate(scenario.sites):
            self._add_site(number, site, from_peers[site.name])
        if self._is_congested:
            self._add_substation()
        for limit in (each for each in limits if is_linear(each, scenario)):
            for owner in scenario.names if limit.microgrid == "*" else [limit.microgrid]:
                self._add_limit(replace(limit, microgrid=owner))

    def _accounts(self, sums: dict[str, Floats]) -> Accounts:
        """Books with nothing built, and no sums but the load and these. The programme reads coefficients from them."""
        designs = sums["demand_kwh"].shape[1]
        sums["demand_kwh"][:] = [[_max_demand(site)] for site in self.scenario.sites]
        return Accounts(self.scenario, np.zeros((self.programme.sizes, designs)), sums)

    def _add_site(self, number: int, site: Site, from_peers: list[Term]) -> None:
        load = site.load_kw * self.hours
        blocks = {asset: self._block(asset, site) for asset in (*site.assets, *site.flexible)}
        growth = [gain for block in blocks.values() for gain in block.gives_per_size]
        charge = [term for block in blocks.values() for term in block.takes]
        own = [term for asset, block in blocks.items() if not isinstance(asset, Generator) for term in block.gives]
        generated = [term for generator in site.generators for term in blocks[generator].gives]
        shared = self._add_sharing(site, from_peers, charge, [*own, *generated], growth)
        imported, exported = self._add_grid(number, site, load, shared)
        self._draws += [imported, *minus([exported]), *(from_peers if self.scenario.grid_carries_trades else ())]
        backup = [imported, *add_response(self.programme, site, self.scenario.timeline, self.weight)]
        may_lose_load = self._is_congested or np.isfinite(site.import_limit_kw).any()
        may_curtail = self._is_congested or site.is_limited or site.is_metered or (site.buy_price < 0).any()
        unserved = self._add_unserved(number, site, load) if may_lose_load else []
        curtailed: list[Term] = [(self.columns(), 1.0)] if may_curtail else []
        backup += unserved
        spilled = [exported, *curtailed]
        self.rows([*charge, *spilled, *minus([*own, *generated, *backup, *from_peers])], -load, growth, equal=True)
        if self._could_resell and self._is_congested:
            # Trades stand when the DNO cuts. So the grid also makes up for what was cut, or what stores gave up.
            given_up = _max_taken(site)
            self.rows([*backup, *minus([*charge, *curtailed])], load + given_up)
            self.rows([*spilled, *minus([*own, *generated, *unserved])], given_up, growth)
        elif self._could_resell:
            # The grid and going without cover only a microgrid's own needs, and so do generators that place no orders.
            sells = self.scenario.spec.market.bids == "assets"
            self.rows([*backup, *(() if sells else generated), *minus(charge)], load)
            fed_in = [term for each in site.generators if each.spec.exports for term in blocks[each].gives]
            self.rows([*spilled, *minus([*own, *fed_in])], 0.0, growth)

    def _add_sharing(
        self, site: Site, from_peers: list[Term], takes: list[Term], gives: list[Term], growth: Growth
    ) -> dict[str, Numbers]:
        """The fee on what it buys from peers. Returns what of its trades passes its meter, each way."""
        fee = self.scenario.fee
        public = self.scenario.spec.market.is_public
        response = site.spec.demand_response
        if not from_peers or not (public or fee.any()):
            return {}
        bought = self.columns(self.weight * fee)
        sold = self.columns()
        self.rows([*from_peers, (bought, -1.0), (sold, 1.0)], equal=True)
        if (fee < 0).any():  # a premium must not be earned by passing energy to and fro
            shifted = response.shift_kw * self.hours if response else 0.0
            self.rows([(bought, 1.0), *minus(takes)], site.load_kw * self.hours + shifted)
            self.rows([(sold, 1.0), *minus(gives)], (response.max_kw * self.hours if response else 0.0), growth)
        return {"import": bought, "export": sold} if public else {}

    def _block(self, asset: Asset, site: Site) -> Block:
        sizes = () if isinstance(asset, FlexibleLoad) else range(self.programme.sizes)[self.scenario.rows_of(asset)]
        is_limited = site.is_limited or self._is_congested
        steps = Steps(self.steps, self.hours, self.weight, is_limited, site.import_limit_kw == 0)
        try:
            block = asset.add_block(self.programme, sizes, steps)
        except NotImplementedError:
            raise NoBlockError(f'the kind "{asset.kind}" has a law of its own, and no add_block') from None
        if block.fuel_litres:
            self._sums["fuel_litres", self.scenario.number_of(asset)] = block.fuel_litres
        return block

    def _add_grid(self, number: int, site: Site, load: Floats, shared: dict[str, Numbers]) -> tuple[Term, Term]:
        """The imports and the exports, with what they cost."""
        rate = site.rate(self.scenario.timeline)
        buy, sell = step_prices(site, rate)
        limits = {"import": site.import_limit_kw * self.hours, "export": site.export_limit_kw * self.hours}
        flows = {
            "import": self.columns(self.weight * buy, limits["import"]),
            "export": self.columns(-self.weight * sell, limits["export"]),
        }
        metered = dict(flows)
        for way, columns in shared.items() if site.is_metered or site.is_limited else ():
            metered[way] = self.columns(0.0, limits[way])
            self.rows([(flows[way], 1.0), (columns, 1.0), (metered[way], -1.0)], equal=True)
        if site.is_metered:
            power = _max_taken(site)
            output = sum(
                each.outputs_kw(np.array([max(each.sizes[0].maximum or 0, each.size)]))[:, 0] for each in site.plants
            )
            selling = (each for each in site.generators if shared or each.spec.exports)
            output += sum(max(each.sizes[0].maximum or 0, each.size) for each in selling)
            max_kwh = {
                "import": np.minimum(load + power, limits["import"]),
                "export": np.minimum(output * self.hours + power, limits["export"]),
            }
            add_bill(self.programme, rate, flows, metered, max_kwh, self.weight)
        self._sums["grid_import_kwh", number] = (flows["import"], 1.0)
        return (flows["import"], 1.0), (flows["export"], 1.0)

    def _add_unserved(self, number: int, site: Site, load: Floats) -> list[Term]:
        """Load goes unserved only where the grid's limit can be reached."""
        limit = 0.0 if self._is_congested else site.import_limit_kw * self.hours
        unserved = self.columns(self.weight * site.unserved_price, np.maximum(load + _max_taken(site) - limit, 0.0))
        self._sums["unserved_kwh", number] = (unserved, 1.0)
        return [(unserved, 1.0)]

    def _add_substation(self) -> None:
        """Its limits on the net draw of all, either way. Those of the feeder are not linear, and are left out."""
        series = self.scenario.dno_series
        assert series is not None
        sizes = [row for row, each in enumerate(self.scenario.variables) if each.asset.place == "dno.substation"]
        for key, flow in zip(LIMIT_KEYS, (self._draws, minus(self._draws)), strict=True):
            if np.isfinite(series[key]).any():
                self.rows(flow, series[key] * self.hours)
            for row in sizes:
                self.rows(flow, 0.0, [(row, self.hours)])

    def _add_limit(self, limit: Limit) -> None:
        """One row, which may be broken at a price, so that the programme has a solution for any sizes."""
        designs = len(self._sums) + 1
        probe = 1e6
        sums = zero_sums(self.scenario, designs)
        for design, (name, row) in enumerate(self._sums):
            sums[name][row, design] = probe
        excess = (limit.worst(self._accounts(sums)) - limit.bound) * (1 if limit.at_most else -1)
        weights = (excess[:-1] - excess[-1]) / probe
        if (unit := weights.max()) > 0:
            sums_and_weights = zip(self._sums.values(), weights / unit, strict=True)
            terms: list[Term] = [(columns, each * weight) for (columns, each), weight in sums_and_weights]
            dearest = CostTable.of(self.scenario).per_added_unit().max(initial=self.weight)
            beyond = self.programme.columns(1, _PENALTY * dearest)
            self.programme.rows(1, [*terms, (beyond, -1.0)], -excess[-1] / unit)


def _max_demand(site: Site) -> float:
    """In all. A limit on a share of it is the looser for more."""
    flexible = sum(each.duty["most_in" if each.plans else "at_once"].sum() for each in site.flexible)
    return site.load_kw.sum() * site.step_hours + flexible


def _max_taken(site: Site) -> float:
    """In a step, beside the load: by the largest batteries, by flexible loads, and by shifted load."""
    shifted = site.spec.demand_response.shift_kw * site.step_hours if site.spec.demand_response else 0.0
    sizes = ([max(size.maximum or 0.0, size.given) for size in battery.sizes] for battery in site.batteries)
    flexible = sum(each.duty["most_in"].max() for each in site.flexible)
    return (
        shifted
        + flexible
        + sum(b.traits(site.step_hours).scaled(own).power for b, own in zip(site.batteries, sizes, strict=True))
    )


def _could_resell(sites: Sequence[Site]) -> bool:
    """Whether it could pay to pass energy on. On equal and plain terms it cannot, which saves half of the rows."""
    first = sites[0]
    return not all(
        np.array_equal(site.buy_price, first.buy_price)
        and np.array_equal(site.sell_price, first.sell_price)
        and (site.buy_price >= np.maximum(site.sell_price, 0)).all()
        and not (site.is_limited or site.is_metered or site.generators or site.spec.demand_response)
        for site in sites
    )
