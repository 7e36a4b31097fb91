"""The names under which modules were released, and where their contents are now. Programs may go on using either."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PREFIX = "tieline."

MOVED = {
    "agents.aggregator": "agents.network.aggregator",
    "agents.assets": "agents.network.assets",
    "agents.battery": "agents.network.battery",
    "agents.day_model": "agents.network.day_model",
    "agents.desk": "agents.network.clearing_house",
    "agents.dno": "agents.network.dno",
    "agents.lattice": "agents.lattice.model",
    "agents.load": "agents.network.load",
    "agents.messages": "agents.network.messages",
    "agents.microgrid": "agents.network.microgrid",
    "agents.network_model": "agents.network.model",
    "environment.accounts": "environment.economics.accounts",
    "environment.ageing": "environment.components.battery",
    "environment.alignment": "environment.time.alignment",
    "environment.battery": "environment.components.battery",
    "environment.changes": "environment.scenario.changes",
    "environment.finance": "environment.economics.finance",
    "environment.generator": "environment.components.generator",
    "environment.grid": "environment.components.grid",
    "environment.horizon": "environment.scenario.horizon",
    "environment.ieee_rts": "environment.resources.ieee_rts",
    "environment.inputs": "environment.scenario.inputs environment.scenario.weather_table",
    "environment.lead_acid": "environment.components.lead_acid",
    "environment.ledger": "environment.economics.ledger",
    "environment.life_cycle": "environment.economics.life_cycle",
    "environment.load_profiles": "environment.resources.load_profiles",
    "environment.low_light": "environment.resources.low_light",
    "environment.metrics": "environment.economics.metrics",
    "environment.network": "environment.scenario.network",
    "environment.owners": "environment.economics.owners",
    "environment.reliability.outages": "environment.scenario.outages",
    "environment.scenario_file": "environment.scenario.files",
    "environment.schema": "environment.scenario.spec",
    "environment.schema.assets": (
        "environment.schema.sizes "
        "environment.components.pv "
        "environment.components.wind "
        "environment.components.battery "
        "environment.components.generator "
    ),
    "environment.schema.feeder": "environment.scenario.feeder_spec",
    "environment.schema.scenario": "environment.scenario.spec",
    "environment.site": "environment.scenario.site",
    "environment.sizes": "environment.scenario.sizes",
    "environment.solar": "environment.resources.solar",
    "environment.tariffs": "environment.scenario.tariffs",
    "environment.timeline": "environment.time.timeline",
    "environment.uncertainty": "environment.scenario.uncertainty",
    "environment.weather": "environment.resources.weather",
    "environment.wind": "environment.components.wind",
    "environment.zones": "environment.time.zones",
    "runs.batch": "runs.engines",
    "runs.batch.by_agents": "runs.engines.by_agents",
    "runs.batch.chain": "runs.engines.chain",
    "runs.batch.evaluator": "runs.engines.evaluator",
    "runs.batch.group": "runs.engines.group",
    "runs.batch.multi_state": "runs.engines.multi_state",
    "runs.batch.steps": "runs.engines.steps",
    "runs.batch.survival": "runs.engines.survival",
    "runs.batch.threads": "runs.engines.threads",
    "runs.experiments": "runs.experiments.sweeping",
    "runs.extras": "runs.extensions.extras",
    "runs.fingerprint": "runs.extensions.fingerprint",
    "runs.plugins": "runs.extensions.plugins",
    "runs.studies.bound.level_method": "strategies.linear.level_method",
    "runs.studies.bound.operation": "strategies.linear.operation",
    "runs.studies.game.owner_engine": "runs.engines.owners",
    "runs.studies.limits": "environment.economics.limits",
    "runs.studies.siting.outcome": "runs.studies.siting.sited_design",
    "strategies.bidding": "strategies.bidding.bidders",
    "strategies.demand_response": "strategies.dispatch.demand_response",
    "strategies.linear.blocks": (
        "environment.components.battery environment.components.tie_line strategies.linear.lines "
    ),
    "strategies.linear.programme": "environment.programme strategies.linear.solver",
    "strategies.negotiation": "strategies.bidding.negotiation",
    "strategies.peak_shifting": "strategies.dispatch.peak_shifting",
    "strategies.trading.any_network": "strategies.trading.matching.any_network",
    "strategies.trading.cuts": "strategies.trading.matching.cuts",
    "strategies.trading.flow": "strategies.trading.matching.flow",
    "strategies.trading.lockstep": "strategies.trading.matching.lockstep",
    "strategies.trading.matching": "strategies.trading.matching.fair",
    "strategies.trading.nearest": "strategies.trading.matching.nearest",
    "strategies.trading.sharing": "strategies.trading.matching.sharing",
}
"""For a module that was split, its new homes stand side by side, with spaces between."""


def names_that_left(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module of the table, which looks a name up in the module's new homes."""

    def look_up(name: str) -> Any:
        for home in () if name.startswith("__") else MOVED[module.removeprefix(_PREFIX)].split():
            if hasattr(found := import_module(_PREFIX + home), name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return look_up


class _OldNames:
    """Finds the modules of the table. Python asks it last, so it answers only for those that are gone."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or (old := name.removeprefix(_PREFIX)) not in MOVED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=any(other.startswith(f"{old}.") for other in MOVED))

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = names_that_left(module.__name__)


sys.meta_path.append(_OldNames())
