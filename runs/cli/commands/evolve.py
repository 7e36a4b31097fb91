"""`tieline evolve`"""

from typing import Annotated

from typer import Option

from .. import options


def command(
    scenario: options.Scenario,
    years: Annotated[int, Option(min=1, metavar="N", help="How many years.")] = 10,
    recover: Annotated[
        str | None, Option(metavar="KEY", help="The key that the DNO resets each year, such as grid.buy_price.")
    ] = None,
    adoption: Annotated[float, Option(metavar="SHARE", help="The share of the owners who may build each year.")] = 1.0,
    seeds: Annotated[
        int | None, Option(min=1, metavar="N", help="Runs, for intervals. Default: 8 if --adoption is below 1.")
    ] = None,
    optimizer: options.OwnersOptimizer = None,
    evaluations: options.OwnersEvaluations = None,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Let owners build year by year, while the DNO resets a price."""
    from ...reports.evolve_report import evolve_report
    from ...studies.evolve import evolve
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, rule, plugins, out)
    with progress_bar("Running the years", can_stop=True) as progress:
        result = evolve(
            opened,
            years=years,
            recover=recover,
            adoption=adoption,
            seeds=seeds,
            optimizer=optimizer,
            evaluations=evaluations,
            seed=seed,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: evolve_report(result), as_json, out)
