"""`tieline mix`"""

from typing import Annotated

from typer import Option

from ....environment.errors import TielineError
from .. import options


def command(
    scenario: options.Scenario,
    combinations: Annotated[
        list[str] | None, Option("--combination", metavar="A+B", help="Such as pv+battery. Repeatable. Default: all.")
    ] = None,
    limits: Annotated[
        list[str] | None, Option("--limit", metavar="LIMIT", help='Repeatable. Default: "lir<=0.03".')
    ] = None,
    map_over: Annotated[
        list[str] | None,
        Option("--map-over", metavar="SIZE", help="Twice, such as town.pv_kw. Default: the two that cost most."),
    ] = None,
    multi_state: Annotated[bool, Option("--multi-state", help="Count failures, by the multi-state model.")] = False,
    optimizer: options.Optimizer = "ma-bfpso",
    evaluations: options.Evaluations = 2000,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Rank combinations of technologies by their cost per kWh, within a reliability limit."""
    from ...reports.labels import broken_in_words
    from ...reports.mix_report import mix_report
    from ...studies.mix import mix
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, rule, plugins, out)
    with progress_bar("Sizing the combinations", can_stop=True) as progress:
        result = mix(
            opened,
            combinations=combinations or (),
            limits=limits or ("lir<=0.03",),
            map_over=map_over or (),
            multi_state=multi_state,
            optimizer=optimizer,
            evaluations=evaluations,
            seed=seed,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: mix_report(result), as_json, out)
    if not result.best.feasible:
        missed = broken_in_words(result.best.limits, result.best.broken_limits)
        raise TielineError(f"No combination keeps {missed}. Widen the sizes' ranges.")
