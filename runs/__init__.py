"""What a user starts. Names load on first use, so that the command line answers at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..environment import moved as moved
from .studies.registry import STUDIES as _STUDIES

if TYPE_CHECKING:  # for editors and type checkers, which cannot read the registry
    from ..environment.errors import InputError as InputError
    from ..environment.errors import TielineError as TielineError
    from ..environment.progress import Stop as Stop
    from ..environment.scenario import Scenario as Scenario
    from .experiments.results import SweepResult as SweepResult
    from .experiments.results import load_results as load_results
    from .experiments.sweeping import sweep as sweep
    from .extensions.plugins import load_plugin as load_plugin
    from .learning import market_env as market_env
    from .reproductions import reproduce as reproduce
    from .scenarios import load_scenario as load_scenario
    from .starter import init as init
    from .studies.comparing.optimizers import OptimizerComparison as OptimizerComparison
    from .studies.comparing.optimizers import compare_optimizers as compare_optimizers
    from .studies.comparing.rules import Comparison as Comparison
    from .studies.comparing.rules import compare as compare
    from .studies.evolve import EvolveResult as EvolveResult
    from .studies.evolve import evolve as evolve
    from .studies.flow import FlowResult as FlowResult
    from .studies.flow import flow as flow
    from .studies.game import GameResult as GameResult
    from .studies.game import game as game
    from .studies.inspection import Inspection as Inspection
    from .studies.inspection import inspect as inspect
    from .studies.mix import MixResult as MixResult
    from .studies.mix import mix as mix
    from .studies.policy import PolicyResult as PolicyResult
    from .studies.policy import policy as policy
    from .studies.reliability import ReliabilityResult as ReliabilityResult
    from .studies.reliability import reliability as reliability
    from .studies.schedule import schedule as schedule
    from .studies.schedule.result import ScheduleResult as ScheduleResult
    from .studies.simulation.study import RunResult as RunResult
    from .studies.simulation.study import simulate as simulate
    from .studies.siting import SiteResult as SiteResult
    from .studies.siting import site as site
    from .studies.sizing.study import SizeResult as SizeResult
    from .studies.sizing.study import size as size
    from .upgrading import UpgradeResult as UpgradeResult
    from .upgrading import upgrade as upgrade

_HOMES = {
    **{name: f".studies.{study.module}" for study in _STUDIES.values() for name in (study.function, study.result)},
    "InputError": "..environment.errors",
    "Inspection": ".studies.inspection",
    "Scenario": "..environment.scenario",
    "Stop": "..environment.progress",
    "SweepResult": ".experiments.results",
    "TielineError": "..environment.errors",
    "UpgradeResult": ".upgrading",
    "init": ".starter",
    "inspect": ".studies.inspection",
    "load_plugin": ".extensions.plugins",
    "load_results": ".experiments.results",
    "load_scenario": ".scenarios",
    "market_env": ".learning",
    "reproduce": ".reproductions",
    "sweep": ".experiments.sweeping",
    "upgrade": ".upgrading",
}

__all__ = list(_HOMES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(_HOMES)
