"""`tieline size`"""

from typing import Annotated

from typer import Option

from ....environment.errors import TielineError
from .. import options


def command(
    scenario: options.Scenario,
    optimizer: options.Optimizer = "ma-bfpso",
    objective: Annotated[str, Option(metavar="METRIC", help="What to optimise.")] = "annual_cost",
    limits: options.Limit = None,
    evaluations: options.Evaluations = 20_000,
    polish: Annotated[bool, Option(help="Spend the last tenth of the search near the best design.")] = True,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = 0,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Search for the best sizes of the assets."""
    from ...reports.size_report import size_report
    from ...studies.sizing import size
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, rule, plugins, out)
    with progress_bar("Sizing") as progress:
        result = size(
            opened,
            optimizer=optimizer,
            objective=objective,
            limits=limits or (),
            evaluations=evaluations,
            seed=seed,
            polish=polish,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: size_report(result), as_json, out)
    if not result.feasible:
        raise TielineError(f"No design found meets {' and '.join(result.broken_limits)}. Widen the sizes' ranges.")
