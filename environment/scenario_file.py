"""Scenario files on disk."""

import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from .errors import InputError
from .scenario import Scenario


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a TOML file."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name}: this is not valid TOML: {error}. Mend that place.") from None


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Write the scenario, with copies of its files in a folder `data` beside it, so that it opens anywhere."""
    keys = scenario.to_dict()
    copies: dict[Path, str] = {}
    for table in _tables_with_files(keys):
        source = (scenario.data.path / table["file"]).resolve()
        if source not in copies:
            taken = f"data/{source.name}" in copies.values()
            copies[source] = f"data/{len(copies)}-{source.name}" if taken else f"data/{source.name}"
        table["file"] = copies[source]
    for source, name in copies.items():
        (path.parent / "data").mkdir(exist_ok=True)
        if source != (path.parent / name).resolve():
            shutil.copyfile(source, path.parent / name)
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")


def _tables_with_files(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        if isinstance(value.get("file"), str):
            yield value
        for entry in value.values():
            yield from _tables_with_files(entry)
