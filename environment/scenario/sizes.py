"""A scenario's design variables. A design is a vector over them, and many designs are an array `[variable, design]`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats
from ..components.asset import ASSET_KINDS, Asset
from ..components.tie_line import LineAsset
from ..schema.sizes import UNIT_LABELS, Size
from .dno_spec import GridAsset, ReinforcementSpec

Sizes: TypeAlias = Mapping[str, Mapping[str, float]]
"""For example `{"north": {"pv_kw": 400, "battery_kwh": 500}}`."""

ALWAYS_LISTED = ("pv_kw", "wind_kw", "battery_kwh")
"""Every microgrid has these among its named sizes, be they 0."""


class Variable(NamedTuple):
    """One size of one asset or line. It is searched if it has a maximum."""

    asset: Asset
    size: Size

    @property
    def key(self) -> str:
        """Its name within its microgrid, such as `battery_kwh`."""
        return f"{self.asset.name}_{self.size.unit}"

    @property
    def label(self) -> str:
        """Its name within the scenario."""
        return f"{self.asset.owner}.{self.key}"

    @property
    def searched(self) -> bool:
        return self.size.maximum is not None

    @property
    def of_line(self) -> bool:
        """Whether it is a tie-line or a part of the DNO's grid, and so of no one microgrid."""
        return isinstance(self.asset, LineAsset | GridAsset)

    @property
    def of_dno(self) -> bool:
        return isinstance(self.asset, GridAsset)


def named_sizes(
    microgrids: Sequence[str], variables: Sequence[Variable], design: Floats
) -> dict[str, dict[str, float]]:
    """The assets' sizes by microgrid. One that is named after its kind is listed for all, if any has it."""
    common = [one.key for one in variables if one.asset.name in ASSET_KINDS and one.size is one.asset.sizes[0]]
    named = {name: dict.fromkeys((*ALWAYS_LISTED, *common), 0.0) for name in microgrids}
    for variable, size in zip(variables, design.tolist(), strict=True):
        if not variable.of_line:
            named[variable.asset.owner][variable.key] = size
    return named


def totals_by_kind(variables: Sequence[Variable], design: Floats) -> dict[str, float]:
    """The main sizes of all microgrids added up, by keys such as `pv_kw`."""
    totals: dict[str, float] = dict.fromkeys(ALWAYS_LISTED, 0.0)
    for variable, size in zip(variables, design.tolist(), strict=True):
        if not variable.of_line and variable.size is variable.asset.sizes[0]:
            key = f"{variable.asset.kind}_{variable.size.unit}"
            totals[key] = totals.get(key, 0.0) + size
    return totals


def line_sizes(variables: Sequence[Variable], design: Floats) -> dict[str, float]:
    """The kW of the lines that have a cost or are searched, and of the DNO's assets, by name."""
    return {one.asset.owner: size for one, size in zip(variables, design.tolist(), strict=True) if one.of_line}


def write_design(variables: Sequence[Variable], design: Floats, keys: dict[str, Any]) -> dict[str, Any]:
    """Put these sizes into the keys of their scenario's file."""
    for (asset, size), value in zip(variables, design.tolist(), strict=True):
        if value != size.given or size.maximum is not None:
            _table_of(keys, asset)[asset.spec.key_of(size.unit)] = value
    return keys


def stated_additions(variables: Sequence[Variable], years: Sequence[int]) -> Floats:
    """What is `added` in these years, as `[year, variable]`, with NaN where nothing is stated."""
    added = np.full((len(years), len(variables)), np.nan)
    for row, (asset, size) in enumerate(variables):
        for addition in asset.spec.added:
            if (amount := getattr(addition, size.unit)) is not None and addition.year in years:
                stage = years.index(addition.year)
                added[stage, row] = np.nan_to_num(added[stage, row]) + amount
    return added


def write_additions(
    variables: Sequence[Variable], years: Sequence[int], added: Floats, keys: dict[str, Any]
) -> dict[str, Any]:
    """Put additions, as `stated_additions` gives them, in place of those in the keys of their scenario's file."""
    entries: dict[Asset, dict[int, dict[str, float]]] = {each.asset: {} for each in variables}
    for stage, row in zip(*np.nonzero(~np.isnan(added)), strict=True):
        asset, size = variables[row]
        entries[asset].setdefault(years[stage], {})[size.unit] = float(added[stage, row])
    for asset, by_year in entries.items():
        if by_year or asset.spec.added:
            _table_of(keys, asset)["added"] = [{"year": year, **sizes} for year, sizes in by_year.items()]
    return keys


def _table_of(keys: dict[str, Any], asset: Asset) -> dict[str, Any]:
    if isinstance(asset, LineAsset):
        return keys["tie_lines"][asset.number]
    if isinstance(asset, GridAsset):
        is_branch = isinstance(asset.spec, ReinforcementSpec)
        return keys["dno"]["branches"][int(asset.key.rpartition(".")[2])] if is_branch else keys["dno"]["substation"]
    microgrid = keys["microgrids"][asset.owner]
    return (microgrid if asset.spec.kind is None else microgrid["assets"])[asset.name]


def size_words(key: str) -> str:
    """A key such as `pv_kw` for people: "PV, kW"."""
    name, _, unit = key.rpartition("_")
    label = ASSET_KINDS[name].label if name in ASSET_KINDS else LineAsset.label if name == "line" else name
    return f"{label}, {UNIT_LABELS[unit]}" if unit in UNIT_LABELS else key


def line_rows(variables: Sequence[Variable]) -> dict[int, int]:
    """For each line that has a size among these, by its number in the network, where that size is."""
    return {each.asset.number: row for row, each in enumerate(variables) if isinstance(each.asset, LineAsset)}
