"""A scenario: its keys, with every series read and placed on one timeline."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, at, suggestion
from ..schema import CostSpec, validate
from ..time.timeline import Timeline
from .changes import apply_changes
from .inputs import DataFolder, Inputs, resolve_inputs
from .network import Network
from .site import Site
from .sizes import ASSETS, SIZE_KEYS, Asset, Sizes, assets_of
from .spec import FORMAT, ScenarioSpec


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Everything that a simulation needs. It never changes: its methods return variants."""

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
    notices: tuple[str, ...]
    """What was assumed or mended on the way in."""

    @classmethod
    def build(cls, keys: Mapping[str, Any], name: str, data: DataFolder) -> "Scenario":
        """Validate a scenario's keys, and read its series."""
        spec = validate(ScenarioSpec, keys, name)
        with at(name):
            inputs = resolve_inputs(spec, data)
        return cls(
            name=name,
            spec=spec,
            data=data,
            timeline=inputs.timeline,
            sites=inputs.sites,
            network=Network.of(spec),
            buy_price=inputs.buy_price,
            sell_price=inputs.sell_price,
            peer_price=inputs.peer_price,
            notices=(*inputs.notices, *_assumptions(spec, inputs.sites), *_shut_out(spec, inputs)),
        )

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.sites)} microgrids, {self.timeline.hours:g} hours>"

    @property
    def names(self) -> tuple[str, ...]:
        return self.network.names

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as in a scenario file."""
        return {"format": FORMAT, **self.spec.model_dump(exclude_unset=True, exclude_none=True)}

    def costs(self, asset: Asset) -> CostSpec:
        return asset.spec.costs or getattr(self.spec.costs, ASSETS[asset.kind])

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """The scenario with these dotted keys set, such as `{"grid.sell_price": 0.05}`."""
        return Scenario.build(apply_changes(self.to_dict(), changes), self.name, self.data)

    def with_settings(self, changes: Mapping[str, Any]) -> "Scenario":
        """Like `with_changes`, but keeping the series and the lines as they are. Only for keys that touch neither."""
        return self._with_keys(apply_changes(self.to_dict(), changes))

    def with_rule(self, rule: str) -> "Scenario":
        """The same series under another trading rule, which does not take over this one's options."""
        others = {} if rule == self.spec.market.rule else {"market.options": None}
        return self.with_settings({"market.rule": rule, **others})

    def with_sizes(self, sizes: Sizes) -> "Scenario":
        """The same series with other sizes, such as `{"north": {"pv_kw": 400}}`."""
        keys = self.to_dict()
        for name, chosen in sizes.items():
            self._check_name(name)
            for key, size in chosen.items():
                if key not in SIZE_KEYS:
                    raise InputError(f'{name}: unknown size "{key}". {suggestion(key, SIZE_KEYS)}')
                kind, unit = key.split("_")
                if kind in keys["microgrids"][name]:
                    keys["microgrids"][name][kind][unit] = float(size)
                elif size:
                    raise InputError(f'{self.name}: microgrids.{name} has no "{kind}" to size. Add one.')
        return self._with_keys(keys)

    def only(self, names: Collection[str]) -> "Scenario":
        """These microgrids and the lines among them, on the same timeline."""
        for name in names:
            self._check_name(name)
        keys = self.to_dict()
        keys["microgrids"] = {name: table for name, table in keys["microgrids"].items() if name in names}
        if "tie_lines" in keys:
            keys["tie_lines"] = [line for line in keys["tie_lines"] if set(line["between"]) <= set(names)]
        if "outages" in keys:
            keys["outages"] = list(_outages_of(keys["outages"], names))
        part = self._with_keys(keys)
        if self.network.implicit:
            return replace(part, network=Network.of(part.spec))
        lines = tuple(line for line in self.network.lines if line.start in names and line.end in names)
        return replace(part, network=Network(tuple(part.spec.microgrids), lines))

    def window(self, first: int, steps: int) -> "Scenario":
        """A part of the horizon."""

        def cut(holder: Any) -> Any:
            arrays = {key.name: getattr(holder, key.name) for key in fields(holder)}
            return replace(
                holder, **{k: v[first : first + steps] for k, v in arrays.items() if isinstance(v, np.ndarray)}
            )

        return replace(
            cut(self),
            timeline=replace(self.timeline, start=self.timeline.index[first], steps=steps),
            sites=tuple(map(cut, self.sites)),
            network=replace(self.network, lines=tuple(map(cut, self.network.lines))),
        )

    def _with_keys(self, keys: Mapping[str, Any]) -> "Scenario":
        spec = validate(ScenarioSpec, keys, self.name)
        kept = (site for site in self.sites if site.name in spec.microgrids)
        return replace(self, spec=spec, sites=tuple(replace(s, spec=spec.microgrids[s.name]) for s in kept))

    def _check_name(self, name: str) -> None:
        if name not in self.spec.microgrids:
            raise InputError(f'{self.name}: there is no microgrid "{name}". {suggestion(name, self.names)}')


def _outages_of(outages: list[dict[str, Any]], names: Collection[str]) -> Iterator[dict[str, Any]]:
    for outage in outages:
        if "microgrids" not in outage:
            yield outage
        elif hit := [name for name in outage["microgrids"] if name in names]:
            yield outage | {"microgrids": hit}


def _assumptions(spec: ScenarioSpec, sites: tuple[Site, ...]) -> Iterator[str]:
    if spec.tie_lines is None and len(sites) > 1:
        yield "The scenario has no tie_lines key, so all microgrids are joined without limits."
    if spec.uncertainty:
        yield "[uncertainty] is drawn by sweep and by size --years. Everything else uses the data as given."
    fallible = [spec.grid, *(spec.tie_lines or ()), *(asset.spec for asset in assets_of(sites))]
    if any(part.forced_outage_rate for part in fallible):
        yield "Forced outage rates count in reliability and with --multi-state. In everything else nothing fails."
    priced = sorted({ASSETS[asset.kind] for asset in assets_of(sites) if asset.spec.costs is None})
    defaults = [
        f"{table}.{key} = {value.capital if isinstance(value, CostSpec) else value:g}"
        for table, keys in [
            ("grid", ["buy_price", "sell_price"]),
            ("economics", ["discount_rate"] if assets_of(sites) else []),
            ("costs", priced),
        ]
        for key in keys
        if key not in getattr(spec, table).model_fields_set
        for value in [getattr(getattr(spec, table), key)]
    ]
    if defaults:
        yield f"Not in the scenario, so assumed: {', '.join(defaults)}."


def _shut_out(spec: ScenarioSpec, inputs: Inputs) -> Iterator[str]:
    if len(inputs.sites) < 2 or spec.market.rule == "grid-only":
        return
    sides = {
        "sell": [inputs.peer_price >= site.surplus_value for site in inputs.sites],
        "buy": [inputs.peer_price + spec.market.fee <= site.shortfall_cost for site in inputs.sites],
    }
    for side, willing in sides.items():
        if not np.any(willing):
            yield (
                f"No microgrid would ever {side} at the peer price, since it does better without peers. Rules that "
                "post a price take it from market.price or [grid], so check those."
            )
