"""`list`: everything that can be chosen by name."""

from inspect import getdoc

from ..agents import lattice as lattice  # registers MA-BFPSO
from ..environment.metrics import METRICS
from ..environment.scenario_file import read_toml
from ..strategies.optimizers import OPTIMIZERS
from ..strategies.trading import RULES
from .plugins import load_installed_plugins
from .scenarios import bundled_scenarios


def catalogue() -> dict[str, dict[str, str]]:
    """For each kind of thing, its names with a line about each."""
    load_installed_plugins()
    return {
        "scenarios": {name: read_toml(path)["description"] for name, path in bundled_scenarios().items()},
        "rules": {name: rule.description for name, rule in RULES.items()},
        "optimizers": {name: _first_line(factory) for name, factory in OPTIMIZERS.items()},
        "metrics": {name: metric.description for name, metric in METRICS.items()},
    }


def _first_line(thing: object) -> str:
    return (getdoc(thing) or "").partition("\n")[0].removesuffix(".")
