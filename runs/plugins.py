"""Users' own rules, bidders and optimisers: Python files that register them when they run."""

import hashlib
import os
import sys
import traceback
import types
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from ..environment.errors import InputError


class Plugin(NamedTuple):
    """A plugin's code, which can travel to other processes."""

    path: str
    source: bytes


LOADED: list[Plugin] = []
"""The plugin files that this process has run, in order."""


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file, so that what it registers can be used by name."""
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"--plugin {path}: {error.strerror}. Give the path of a Python file.") from None
    run_plugin(Plugin(str(path), source))


def run_plugin(plugin: Plugin) -> None:
    """Run a plugin's code, unless this process has done so already."""
    if any(plugin.source == loaded.source for loaded in LOADED):
        return
    module = types.ModuleType(f"tieline_plugin_{hashlib.sha256(plugin.source).hexdigest()[:12]}")
    module.__file__ = plugin.path
    sys.modules[module.__name__] = module
    try:
        exec(compile(plugin.source, plugin.path, "exec"), module.__dict__)
    except Exception as error:
        del sys.modules[module.__name__]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == plugin.path]
        place = f"{plugin.path}, line {lines[-1]}" if lines else plugin.path
        raise InputError(f"{place}: the plugin failed with {type(error).__name__}: {error}") from error
    LOADED.append(plugin)


@cache
def load_installed_plugins() -> None:
    """Import what installed packages list under the entry-point group `tieline.plugins`."""
    for entry in entry_points(group="tieline.plugins"):
        try:
            entry.load()
        except Exception as error:
            raise InputError(f'The installed plugin "{entry.name}" failed: {error}. Mend or uninstall it.') from error
