"""The keys that a scenario gives, each with the name by which studies declare it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from ....agents.adoption.owner import is_owner_type
from ....environment.components import GeneratorSpec
from ....environment.scenario.spec import MicrogridSpec, ScenarioSpec
from ....environment.schema.market import Choice
from ....environment.schema.rate import RateSpec
from ....environment.schema.series import SourceSpec
from ....environment.schema.sizes import AssetSpec, KindSpec, SizedSpec
from ....environment.schema.tariff import TariffSpec

_WHOLE = (SourceSpec, TariffSpec, RateSpec, Choice)
"""Tables that are one value to a study, which never sees their own keys."""


class GivenKey(NamedTuple):
    """A key that is in the scenario, and is no table of further keys."""

    path: tuple[str, ...]
    """As in `--set`."""
    name: str
    """As in `honoured`."""
    table: Any
    """The table that it is in."""

    @property
    def microgrid(self) -> str | None:
        return self.path[1] if self.path[0] == "microgrids" and len(self.path) > 1 else None


def given_keys(spec: ScenarioSpec) -> list[GivenKey]:
    return list(_keys_in(spec, spec, (), ""))


def _keys_in(spec: ScenarioSpec, table: BaseModel, path: tuple[str, ...], prefix: str) -> Iterator[GivenKey]:
    given = table.model_fields_set
    for key, value in table:
        if key not in given or value is None or value == {} or (key == "group" and isinstance(table, MicrogridSpec)):
            continue
        entries = _entries(value)
        if not entries or not all(
            isinstance(each, BaseModel) and not isinstance(each, _WHOLE) for each in entries.values()
        ):
            yield GivenKey((*path, key), prefix + _role(spec, table, key), table)
            continue
        for place, entry in entries.items():
            name = prefix + key
            if isinstance(table, MicrogridSpec) and isinstance(entry, KindSpec):
                name = f"{'assets' if isinstance(entry, AssetSpec) else 'flexible'}.{entry.kind or key}"
            yield from _keys_in(spec, entry, (*path, key, *place), f"{name}.")


def _entries(value: Any) -> dict[tuple[str, ...], Any]:
    if isinstance(value, dict | list):
        return {
            (str(place),): entry for place, entry in (value.items() if isinstance(value, dict) else enumerate(value))
        }
    return {(): value}


def _role(spec: ScenarioSpec, table: BaseModel, key: str) -> str:
    """What some keys are for depends on the keys beside them. `honoured` lists these roles."""
    if spec.outages and (key == "outage_load" or (key == "critical_share" and spec.grid.outage_load == "critical")):
        return "critical_in_outages"
    if spec.resilience and key == "critical_share":
        return "critical_in_outages"
    if key == "agents" and (names := getattr(table, key)) and all(map(is_owner_type, names)):
        return "owner_agents"
    if key == "unit_kw" and isinstance(table, GeneratorSpec) and table.staged:
        return "staged_unit"
    if isinstance(table, SizedSpec):
        for size in table.sizes:
            stated = table.key_of(size.unit)
            if key == stated and size.maximum is not None:
                return f"stated_{size.unit}"
            if key in (f"min_{size.unit}", f"existing_{size.unit}") and getattr(table, stated) is None:
                return stated  # it is the default
        if isinstance(table, AssetSpec) and table.forced_outage_rate and key == f"unit_{table.UNIT}":
            return "failing_unit"
    return key
