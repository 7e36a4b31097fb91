"""Changes to a project's keys, which keep its names in step. Each works in place, on a copy."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import Any

from ....environment.errors import InputError
from ....environment.names import is_legible
from ....environment.scenario.changes import key_path

Keys = dict[str, Any]
KeyPath = tuple[Any, ...]
"""Names in tables, and numbers in lists."""


def path_of(dotted: str) -> KeyPath:
    """Under `microgrids` and `members` a number is a name."""
    parts = key_path(dotted)
    named = 2 * (parts[0] in ("microgrids", "members"))
    return (*parts[:named], *(int(part) if part.isdecimal() else part for part in parts[named:]))


def value_at(keys: Any, path: KeyPath) -> Any:
    for part in path:
        fits = part in keys if isinstance(keys, dict) else isinstance(keys, list) and part in range(len(keys))
        keys = keys[part] if fits else None
    return keys


def put(keys: Keys, path: KeyPath, value: Any) -> None:
    """`None` takes the key, or the entry of a list, away."""
    table: Any = keys
    for part in path[:-1]:
        table = table.setdefault(part, {}) if isinstance(table, dict) else table[part]
    if value is not None:
        table[path[-1]] = value
    elif isinstance(table, list) or path[-1] in table:
        del table[path[-1]]


def free_name(stem: str, taken: Collection[str]) -> str:
    return next(name for number in count(1) if (name := f"{stem}-{number}") not in taken)


def check_name(name: str, taken: Collection[str]) -> None:
    if not is_legible(name):
        raise InputError("Name: it is empty, or has control characters. Give another.")
    if name in taken:
        raise InputError(f'Name: there is a "{name}" already. Give another.')


def renamed(table: Keys, old: str, new: str | None) -> Keys:
    """In the same order. With `None`, without that entry."""
    return {new or old if key == old else key: value for key, value in table.items() if new or key != old}


def rename_microgrid(keys: Keys, old: str, new: str | None) -> None:
    """Wherever it is named. With `None` it is removed, with its lines and with outages that hit it alone."""

    def mention(table: Keys, key: str) -> None:
        value = table.get(key)
        if isinstance(value, dict):
            table[key] = renamed(value, old, new)
        elif isinstance(value, list):
            table[key] = [new if name == old else name for name in value if new or name != old]

    mention(keys, "microgrids")
    for line in keys.get("tie_lines", ()):
        mention(line, "between")
        mention(line, "paid_by")
        if line.get("paid_by") == old:
            put(line, ("paid_by",), new)
    for outage in keys.get("outages", ()):
        mention(outage, "microgrids")
    for table in keys.get("microgrids", {}).values():
        mention(table, "owners")
    if "tie_lines" in keys:
        keys["tie_lines"] = [line for line in keys["tie_lines"] if len(line["between"]) == 2]
    if "outages" in keys:
        keys["outages"] = [outage for outage in keys["outages"] if outage.get("microgrids") != []]


def rename_group(keys: Keys, old: str, new: str | None, members: Sequence[str]) -> None:
    """With `None` it is removed, with all that is said of its members."""
    keys["members"] = renamed(keys["members"], old, new)
    for table in keys.get("microgrids", {}).values():
        if table.get("owners") == old:
            put(table, ("owners",), new)
    for name in () if new else members:
        rename_microgrid(keys, name, None)
    if not keys["members"]:
        del keys["members"]


def any_weather(keys: Keys) -> Any:
    """Neighbours have the same weather, so a new one starts with that of another."""
    tables = (*keys.get("microgrids", {}).values(), *keys.get("members", {}).values())
    return next((table["weather"] for table in tables if table.get("weather")), None)


def differences(before: Keys, after: Keys) -> list[KeyPath]:
    """The keys whose values differ."""
    old = dict(_leaves(before, ()))
    new = dict(_leaves(after, ()))
    return [path for path in new | old if old.get(path) != new.get(path)]


def _leaves(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """An empty table counts, as that of a new microgrid does, unless it is one at the top."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if isinstance(value, dict) and (value or len(path) < 2):
        for part, entry in value.items():
            yield from _leaves(entry, (*path, part))
    else:
        yield path, value
