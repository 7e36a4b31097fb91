"""The feeder that a scenario names, with the scenario's limits on it."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..scenario import Scenario
from ..schema.feeder import FeederSpec
from .cells import read_text
from .matpower import feeder_from_case
from .model import Feeder
from .tables import feeder_from_tables

BUNDLED = {
    "ieee33": "Baran and Wu (1989), Network reconfiguration in distribution systems for loss reduction and load "
    "balancing",
    "ieee69": "Baran and Wu (1989), Optimal capacitor placement on radial distribution systems",
}
"""Where each feeder's figures were published. They are taken as the MATPOWER project tabulates them."""

_SOURCE_KEYS = {"name", "file", "buses", "branches", "kv", "substation"}


def feeder_of(scenario: Scenario) -> Feeder:
    spec = scenario.spec.feeder
    if spec is None:
        raise InputError(f'{scenario.name}: there is no feeder. Add a table [feeder], such as with name = "ieee33".')
    key = ("feeder", spec.model_dump_json(include=_SOURCE_KEYS))
    return _with_limits(scenario.data.remember(key, lambda: _read(spec, scenario.data.path)), spec)


def _read(spec: FeederSpec, folder: Path) -> Feeder:
    if spec.file is not None:
        return feeder_from_case(read_text(folder / spec.file), Path(spec.file).name)
    if spec.buses and spec.branches:
        files = folder / spec.buses.file, folder / spec.branches.file
        return feeder_from_tables(f"{files[0].name} and {files[1].name}", *files, spec)
    here = Path(__file__).parent
    return feeder_from_tables(str(spec.name), here / f"{spec.name}-buses.csv", here / f"{spec.name}-branches.csv", spec)


def _with_limits(feeder: Feeder, spec: FeederSpec) -> Feeder:
    buses = tuple(
        bus._replace(
            min_voltage_pu=spec.min_voltage_pu or bus.min_voltage_pu,
            max_voltage_pu=spec.max_voltage_pu or bus.max_voltage_pu,
            substation_pu=bus.substation_pu and (spec.substation_pu or bus.substation_pu),
        )
        for bus in feeder.buses
    )
    branches = tuple(
        branch._replace(rating_a=spec.rating_a) if spec.rating_a and math.isinf(branch.rating_a) else branch
        for branch in feeder.branches
    )
    return replace(feeder, buses=buses, branches=branches)
