"""Terms: scenario keys that a study moves, such as a price or the trading rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pydantic import BaseModel

from .changes import key_path
from .scenario import Scenario

Terms: TypeAlias = Mapping[str, Any]
"""Values by dotted key."""


def with_terms(scenario: Scenario, terms: Terms) -> Scenario:
    """The scenario with these keys set. Another rule does not take over the options of its own."""
    of_members = {key: value for key, value in terms.items() if key_path(key)[0] == "members"}
    others = {key: value for key, value in terms.items() if key not in of_members}
    changed = scenario.with_changes(of_members) if of_members else scenario
    if others.get("market.rule", scenario.spec.market.rule) != scenario.spec.market.rule:
        others = {"market.options": None} | others
    changed = changed.with_settings(others) if others else changed
    return replace(changed, grid_is_fixed=scenario.grid_is_fixed) if terms else scenario


def term_of(scenario: Scenario, key: str, any_value: Any) -> Any:
    """The value that a key has, or its default. It is `None` if it has neither, or if `*` picks several that differ.

    `any_value` is one that the key may take. Setting it brings forth the tables that the scenario leaves out, and so
    their defaults.
    """
    path = key_path(key)
    if path[0] == "members":
        found = _values_at(scenario.compact, path)
    else:
        found = _values_at(scenario.spec, path)
        if not found:
            tables = _values_at(with_terms(scenario, {key: any_value}).spec, path[:-1])
            fields = (type(each).model_fields.get(path[-1]) for each in tables if isinstance(each, BaseModel))
            found = [None if each is None or each.is_required() else each.default for each in fields]
    return found[0] if found and all(each == found[0] for each in found) else None


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _values_at(table: Any, path: list[str]) -> list[Any]:
    if not path:
        return [table]
    if isinstance(table, list):
        entries = {str(number): entry for number, entry in enumerate(table)}
    else:
        entries = dict(table) if isinstance(table, BaseModel | Mapping) else {}
    picked = [entry for name, entry in entries.items() if path[0] in (name, "*")]
    return [value for entry in picked for value in _values_at(entry, path[1:])]
