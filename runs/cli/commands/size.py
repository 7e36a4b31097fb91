"""`tieline size`"""

from typing import Annotated

from typer import Option

from ....environment.errors import TielineError
from .. import options


def command(
    scenario: options.Scenario,
    optimizer: Annotated[
        str | None,
        Option(metavar="NAME", help="See `tieline list`. Default: ma-bfpso, or mopso for several objectives."),
    ] = None,
    objectives: Annotated[
        list[str] | None,
        Option(
            "--objective",
            metavar="METRIC",
            help="Default: annual_cost, or social_cost if the DNO may build. Repeat it for a Pareto front, or as "
            "METRIC=WEIGHT for a weighted sum.",
        ),
    ] = None,
    limits: options.Limit = None,
    evaluations: Annotated[
        int | None, Option(min=1, metavar="N", help="Designs to try. Default: from some hundreds to 20,000.")
    ] = None,
    polish: Annotated[
        bool | None, Option(help="Search locally before and after the optimiser. Default with one objective.")
    ] = None,
    bound: Annotated[bool, Option("--bound", help="Also find an annual cost that no design can beat.")] = False,
    years: Annotated[int | None, Option(min=1, metavar="N", help="Design for this many drawn years.")] = None,
    risk: Annotated[str | None, Option(metavar="NAME", help="With --years: mean (default) or worst-tenth.")] = None,
    multi_state: Annotated[bool, Option("--multi-state", help="Count failures, by the multi-state model.")] = False,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Try the designs on this Dask cluster. For those that need the agents."),
    ] = None,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Search for the best sizes of the assets."""
    from ...reports.labels import broken_in_words
    from ...reports.size_report import size_report
    from ...studies.sizing.other_dispatch import compile_for_foresight
    from ...studies.sizing.study import size
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, rule, plugins, out)
    if not (objectives or years or multi_state):
        compile_for_foresight(opened)
    with progress_bar("Sizing", can_stop=True) as progress:
        result = size(
            opened,
            optimizer=optimizer,
            objective=objectives or None,
            limits=limits or (),
            evaluations=evaluations,
            seed=seed,
            polish=polish,
            years=years,
            risk=risk,
            multi_state=multi_state,
            scheduler=scheduler,
            progress=progress,
        )
    if bound:
        with progress_bar("Bounding the cost") as progress:
            result = result.with_bound(progress)
    deliver(result.to_dict(), lambda: size_report(result), as_json, out)
    if not result.feasible:
        missed = broken_in_words(result.limits, result.broken_limits)
        raise TielineError(f"No design found keeps {missed}. Widen the sizes' ranges.")
