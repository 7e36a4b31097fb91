"""A scenario: its keys, with every series read and placed on one timeline."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, Records
from ..components import ASSET_KINDS, Plant
from ..components.asset import Asset
from ..components.tie_line import LineAsset
from ..errors import InputError, at, suggestion
from ..notices import Notice
from ..readers.memory import each_file_once
from ..schema import AssetSpec, CostSpec, validate
from ..time.timeline import Timeline
from .changes import apply_changes
from .data_folder import DataFolder
from .dno_spec import grid_assets
from .formats import format_notices
from .inputs import resolve_inputs
from .members import with_members
from .network import Network
from .notices import assumptions, shut_out, unmet_duties
from .series_keys import series_keys
from .site import Site, cut_to
from .sizes import Sizes, Variable, line_sizes, named_sizes, write_additions, write_design
from .spec import MicrogridSpec, ScenarioSpec


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Everything that a simulation needs, as `load_scenario` returns it. It never changes: its methods return variants.

    Attributes:
        name: That of its file.
        spec: Its keys, checked, with the defaults filled in.
        data: Where its files are, and what has been read of them.
        timeline: Its steps.
        sites: Each microgrid's series and assets.
        network: The tie-lines.
        sell_price: What the DNO pays for a kWh in each step.
        peer_price: The price between peers, under a rule that has a fixed one.
        premium: What is paid for each kWh that is shared over public wires.

    Examples:
        >>> from tieline.runs import load_scenario
        >>> load_scenario("harbour").only(["port", "homes"]).with_rule("mid-market").names
        ('port', 'homes')
    """

    name: str
    spec: ScenarioSpec
    data: DataFolder
    timeline: Timeline
    sites: tuple[Site, ...]
    network: Network
    buy_price: Floats
    """The DNO's general prices in each step. A site may have its own."""
    sell_price: Floats
    peer_price: Floats
    charges: Floats
    """The network charge and taxes on a kWh that is shared over public wires."""
    premium: Floats
    notices: tuple[Notice, ...]
    """What was assumed or mended on the way in."""
    foreseen: "Scenario | None" = None
    """What plans know of the horizon, where that is not all of it: a history of failures comes as a surprise."""
    first_year_only: bool = False
    """Growth, fade and payments for output are left out, as by the studies that look at one year."""
    grid_is_fixed: bool = False
    """No search chooses the DNO's assets, as in the studies in which the owners decide."""
    compact: Mapping[str, Any] | None = None
    """If it has `members`: those and the `microgrids`, as they were given. The `spec` has a microgrid for each."""
    imbalance_prices: Floats | None = None
    """`[step, short and long]`, if the microgrids commit a day ahead."""
    co2_by_step: Floats | None = None
    """The kg for each imported kWh, unless `grid.co2_kg_per_kwh` is one number."""
    dno_series: Records | None = None
    """With `[dno]`: the substation's limits and the DNO's own prices, in each step."""

    @classmethod
    def build(
        cls,
        keys: Mapping[str, Any],
        name: str,
        data: DataFolder,
        changes: Mapping[str, Any] | None = None,
        compact: Mapping[str, Any] | None = None,
    ) -> "Scenario":
        """Validate a scenario's keys with these dotted keys set, and read its series.

        `compact` is that of the scenario whose keys these are.
        """
        with each_file_once():
            keys, compact, of_members = with_members(keys, changes or {}, compact, name, data)
            spec = validate(ScenarioSpec, keys, name)
            with at(name):
                inputs = resolve_inputs(spec, data)
        scenario = cls(
            name=name,
            spec=spec,
            data=data,
            timeline=inputs.timeline,
            sites=inputs.sites,
            network=Network.of(spec),
            buy_price=inputs.buy_price,
            sell_price=inputs.sell_price,
            peer_price=inputs.peer_price,
            charges=inputs.charges,
            premium=inputs.premium,
            notices=inputs.notices,
            compact=compact,
            imbalance_prices=inputs.imbalance_prices,
            co2_by_step=inputs.co2_by_step,
            dno_series=inputs.dno_series,
        )
        with at(name):
            for asset in scenario.assets:
                asset.capital_per_size(costs := scenario.costs(asset))
                if costs.payment_per_kwh and not isinstance(asset, Plant):
                    raise InputError(f'{asset.place}: "payment_per_kwh" is for plants, such as PV. Remove it.')
        found = (*scenario._assumed(), *unmet_duties(scenario.sites), *format_notices(scenario))
        return replace(scenario, notices=(*of_members, *inputs.notices, *found))

    def __deepcopy__(self, memo: object) -> "Scenario":
        return self

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.sites)} microgrids, {self.timeline.hours:g} hours>"

    @property
    def names(self) -> tuple[str, ...]:
        return self.network.names

    @property
    def levy(self) -> Floats:
        """What leaves the community for each kWh shared, in each step."""
        return self.charges - self.premium

    @property
    def fee(self) -> Floats:
        """All that a buyer pays on a kWh from peers, beside its price."""
        return self.spec.market.fee + self.levy

    @property
    def grid_carries_trades(self) -> bool:
        """Whether trades pass the connections. On a feeder, microgrids with no tie-lines have no other way."""
        if (feeder := self.spec.feeder) is None:
            return self.spec.market.is_public
        return self.network.implicit if feeder.carries_trades is None else feeder.carries_trades

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as in a scenario file."""
        return {"format": self.spec.format, **self.spec.model_dump(exclude_unset=True, exclude_none=True)}

    @cached_property
    def assets(self) -> tuple[Asset, ...]:
        """Those of each microgrid in turn, then the lines that have a cost or are searched, and last the DNO's."""
        lines = [
            LineAsset(name="line", owner=line.name, spec=spec, number=number)
            for number, (spec, line) in enumerate(zip(self.spec.tie_lines or (), self.network.lines, strict=False))
            if spec.costs or spec.max_kw is not None
        ]
        return (*(asset for site in self.sites for asset in site.assets), *lines, *grid_assets(self.spec.dno))

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """Every size of the `assets`, in their order. A design is a vector over these."""
        return tuple(Variable(asset, size) for asset in self.assets for size in asset.sizes)

    @property
    def design(self) -> Floats:
        """The sizes that the scenario states."""
        return np.array([variable.size.given for variable in self.variables], dtype=float)

    @property
    def sizes(self) -> dict[str, dict[str, float]]:
        """The assets' sizes by name, such as `{"north": {"pv_kw": 400}}`."""
        return named_sizes(self.names, self.variables, self.design)

    @property
    def line_sizes(self) -> dict[str, float]:
        """The kW of the lines that have a cost or are searched, and of the DNO's assets, by name."""
        return line_sizes(self.variables, self.design)

    @cached_property
    def meters(self) -> dict[str, slice]:
        """For each microgrid that `is_metered`, where the billing periods of its rate are among those of all."""
        counts = {site.name: len(site.rate(self.timeline).month) for site in self.sites if site.is_metered}
        edges = pairwise(accumulate(counts.values(), initial=0))
        return {name: slice(*rows) for name, rows in zip(counts, edges, strict=True)}

    def rows_of(self, asset: Asset) -> slice:
        """Where an asset's sizes are in a design."""
        return self._places[asset][1]

    def number_of(self, asset: Asset) -> int:
        """An asset's place in `assets`."""
        return self._places[asset][0]

    @cached_property
    def _places(self) -> dict[Asset, tuple[int, slice]]:
        edges = pairwise(accumulate((len(asset.sizes) for asset in self.assets), initial=0))
        return {asset: (n, slice(*rows)) for n, (asset, rows) in enumerate(zip(self.assets, edges, strict=True))}

    def costs(self, asset: Asset) -> CostSpec:
        """Its own, or those of its kind in `[costs]`, or its kind's default."""
        costs = asset.spec.costs or getattr(self.spec.costs, asset.kind, None) or asset.default_costs
        if costs is None:
            raise InputError(f'{asset.place}: it has no "costs", and its kind has no default. Add them.')
        return costs

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """The scenario with these dotted keys set, such as `{"grid.sell_price": 0.05}`."""
        return Scenario.build(self.to_dict(), self.name, self.data, changes, self.compact)

    def with_settings(self, changes: Mapping[str, Any]) -> "Scenario":
        """Like `with_changes`, but the series stay as they are, also those of a drawn year or a window.

        A key from which series are made has them made anew, and is refused where that would lose such changes.
        """
        spec = validate(ScenarioSpec, apply_changes(self.to_dict(), changes), self.name)
        before = series_keys(self.spec)
        touched = [key for key, value in series_keys(spec).items() if key not in before or before[key] != value]
        if not touched:
            changed = self._with_spec(spec)
            kept = (each for each in self.notices if each.family != "assumed")
            return replace(changed, notices=(*kept, *changed._assumed()))
        pairs = zip(_series_of(self), _series_of(self.with_changes({})), strict=True)
        if not all(np.array_equal(*pair) for pair in pairs):  # pyright: ignore[reportArgumentType]
            raise InputError(
                f"{self.name}: {touched[0]} needs the series anew, and these have been cut or drawn since they were "
                "read. Set it first, or use with_changes."
            )
        return self.with_changes(changes)

    def with_rule(self, rule: str) -> "Scenario":
        """The same series under another trading rule, which does not take over this one's options."""
        others = {} if rule == self.spec.market.rule else {"market.options": None}
        return self.with_settings({"market.rule": rule, **others})

    def with_sizes(self, sizes: Sizes, lines: Mapping[str, float] | None = None) -> "Scenario":
        """The same series with other sizes, such as `{"north": {"pv_kw": 400}}`, and other limits of `lines`."""
        design = self.design
        rows = {(one.asset.owner, one.key): row for row, one in enumerate(self.variables)}
        for name, chosen in sizes.items():
            self._check_name(name)
            for key, size in chosen.items():
                if (name, key) in rows:
                    design[rows[name, key]] = size
                elif key not in (common := _common_sizes()):
                    known = [*common, *(own for owner, own in rows if owner == name)]
                    raise InputError(f'{name}: unknown size "{key}". {suggestion(key, dict.fromkeys(known))}')
                elif size:
                    raise InputError(f'{self.name}: microgrids.{name} has no "{common[key]}" to size. Add one.')
        of_lines = {one.asset.owner: row for row, one in enumerate(self.variables) if one.of_line}
        for name, size in (lines or {}).items():
            if name not in of_lines:
                raise InputError(f'{self.name}: there is no line "{name}" with "costs" or "max_kw". Add one of them.')
            design[of_lines[name]] = size
        return self.with_design(design)

    def with_design(self, design: Floats) -> "Scenario":
        """The same series with these sizes, one for each of `variables`."""
        return self._with_keys(write_design(self.variables, design, self.to_dict()))

    def only(self, names: Collection[str]) -> "Scenario":
        """These microgrids and the lines among them, on the same timeline."""
        for name in names:
            self._check_name(name)
        keys = self.to_dict()
        keys["microgrids"] = {name: table for name, table in keys["microgrids"].items() if name in names}
        for table in keys["microgrids"].values():
            table.pop("owners", None)
        if "tie_lines" in keys:
            keys["tie_lines"] = [line for line in keys["tie_lines"] if set(line["between"]) <= set(names)]
        if "outages" in keys:
            keys["outages"] = list(_outages_of(keys["outages"], names))
        return replace(self._with_keys(keys), compact=None)

    def window(self, first: int, steps: int) -> "Scenario":
        """A part of the horizon."""
        part = slice(first, first + steps)
        return replace(
            cut_to(self, part),
            timeline=replace(self.timeline, start=self.timeline.index[first], steps=steps),
            sites=tuple(site.during(part) for site in self.sites),
            network=replace(self.network, lines=tuple(cut_to(line, part) for line in self.network.lines)),
        )

    def _with_keys(self, keys: Mapping[str, Any]) -> "Scenario":
        return self._with_spec(validate(ScenarioSpec, keys, self.name))

    def _with_spec(self, spec: ScenarioSpec) -> "Scenario":
        """For a spec that needs no new series. What has failed in a drawn history stays failed."""
        sites = {site.name: site for site in self.sites}
        network = Network.of(spec)
        failures = {line.name: line.in_service for line in self.network.lines}
        lines = tuple(replace(line, in_service=failures.get(line.name)) for line in network.lines)

        def renewed(site: Site, table: MicrogridSpec) -> Site:
            old = {asset.name: asset for asset in site.assets}
            assets = []
            for name, keys in table.all_assets.items():
                kind = ASSET_KINDS[keys.kind or name]
                same = type(old.get(name)) is kind
                assets.append(replace(old[name], spec=keys) if same else kind(name=name, owner=site.name, spec=keys))
            return replace(site, spec=table, assets=tuple(assets), peak_charge=spec.peak_charge_of(site.name))

        kept = tuple(renewed(sites[name], table) for name, table in spec.microgrids.items())
        foreseen = self.foreseen and self.foreseen._with_spec(spec)
        return replace(self, spec=spec, sites=kept, network=replace(network, lines=lines), foreseen=foreseen)

    def _assumed(self) -> list[Notice]:
        spec = self.spec
        sites = self.sites
        return [*assumptions(spec, sites, self.assets), *shut_out(spec, sites, self.peer_price, self.fee)]

    def _check_name(self, name: str) -> None:
        if name not in self.spec.microgrids:
            raise InputError(f'{self.name}: there is no microgrid "{name}". {suggestion(name, self.names)}')


def with_additions(scenario: Scenario, years: Sequence[int], added: Floats) -> Scenario:
    """The same series with these additions, `[year, variable]`, in place of its own. NaN stands for none."""
    return scenario._with_keys(write_additions(scenario.variables, years, added, scenario.to_dict()))


def _common_sizes() -> dict[str, str]:
    """The kinds by the key of their main size, such as `pv_kw`."""
    return {f"{kind}_{each.Spec.UNIT}": kind for kind, each in ASSET_KINDS.items() if issubclass(each.Spec, AssetSpec)}


def _outages_of(outages: list[dict[str, Any]], names: Collection[str]) -> Iterator[dict[str, Any]]:
    for outage in outages:
        if "microgrids" not in outage:
            yield outage
        elif hit := [name for name in outage["microgrids"] if name in names]:
            yield outage | {"microgrids": hit}


def _series_of(scenario: Scenario) -> Iterator[Floats | None]:
    parts = [scenario, *scenario.sites, *scenario.assets, *scenario.network.lines]
    parts += [each for site in scenario.sites for each in site.flexible]
    for value in (getattr(part, key.name) for part in parts for key in fields(part)):
        if value is None or isinstance(value, np.ndarray):
            yield value
