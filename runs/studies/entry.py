"""The first step of every study: open the scenario, settle the seed, and say which keys go unused."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from ...environment.errors import InputError
from ...environment.notices import Notice, caution, with_cure
from ...environment.progress import is_stopping, stoppable
from ...environment.scenario import Scenario
from ...environment.seeds import whole_seed
from ..scenarios import ScenarioLike, load_scenario
from .caveats import dispatch_caveats, horizon_caveats
from .keys.unused import with_notice
from .registry import STUDIES

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RUNNING: ContextVar[tuple[tuple[str, Mapping[str, Any]], ...]] = ContextVar("studies", default=())
"""The studies under way with their options, from the one that the user called to the innermost."""

UNFINISHED = caution(
    "search.stopped", "The search was stopped. This is the best so far, and what it says of alternatives is rough."
)


def study(command: str, can_stop: bool = False) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Marks the function of a study, so that `begin` can tell a user's call from that of another study.

    The result of one that `can_stop` has a field `unfinished`, which is set if its `progress` raised `Stop`.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def marked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            token = _RUNNING.set((*_RUNNING.get(), (command, options)))
            try:
                progress: Any = options.get("progress")
                if not (can_stop and progress):
                    return function(*arguments, **options)
                with stoppable(progress) as options["progress"]:
                    result: Any = function(*arguments, **options)
                    return replace(result, unfinished=True) if is_stopping() else result
            finally:
                _RUNNING.reset(token)

        return marked

    return decorate


def begin(source: ScenarioLike, seed: int | None) -> tuple[Scenario, int]:
    """The scenario and the seed of a study.

    A seed that is given goes into the scenario, so that it repeats the run, and so do the notices of unused keys and
    of what the dispatch assumes. A study inside another leaves all that as the outer one made them.
    """
    scenario = load_scenario(source)
    if len(_RUNNING.get()) > 1:
        return scenario, scenario.spec.seed if seed is None else whole_seed(seed)
    scenario = with_notices(with_seed(scenario, seed), *_RUNNING.get()[0])
    return scenario, scenario.spec.seed


def is_honoured(key: str) -> bool:
    """Whether the study that the user called uses this key, which then also holds for any study inside it."""
    command, options = _RUNNING.get()[0]
    return STUDIES[command].honours(key, options)


def with_notices(scenario: Scenario, command: str, options: Mapping[str, Any]) -> Scenario:
    """With this study's notices, in place of any other study's."""
    scenario = with_notice(scenario, command, options)
    own = (notice for notice in scenario.notices if notice.family != "study")
    return replace(
        scenario,
        notices=(*own, *caveats_of(scenario, command, options)),
        first_year_only=not STUDIES[command].honours("economics.price_growth", options),
        grid_is_fixed=not STUDIES[command].honours("dno.substation.max_kw", options),
    )


def caveats_of(scenario: Scenario, command: str, options: Mapping[str, Any]) -> list[Notice]:
    """What this study's result rests on."""
    if not STUDIES[command].honours("microgrids.dispatch", options):
        return []
    return [*horizon_caveats(scenario), *dispatch_caveats(scenario)]


def no_microgrids(scenario: Scenario, purpose: str) -> InputError:
    words = f"{scenario.name}: there are no microgrids to {purpose}. Add some,"
    return InputError(with_cure(words, "or use `flow` or `site`.", "or use the Feeder tab."))


def with_seed(scenario: Scenario, seed: int | None) -> Scenario:
    if seed is None:
        return scenario
    return replace(scenario, spec=scenario.spec.model_copy(update={"seed": whole_seed(seed)}))
