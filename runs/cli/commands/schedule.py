"""`tieline schedule`"""

from typing import Annotated

from typer import Option

from .. import options


def command(
    scenario: options.Scenario,
    day: Annotated[str | None, Option(metavar="DATE", help="Such as 07-15. Default: the median day.")] = None,
    microgrid: Annotated[str | None, Option(metavar="NAME", help="Default: the first that can respond.")] = None,
    optimizer: options.Optimizer = "mag-pso",
    particles: Annotated[int, Option(min=3, metavar="N", help="Size of the swarm.")] = 3000,
    iterations: Annotated[int, Option(min=1, metavar="N", help="Steps of the swarm.")] = 250,
    free_end: Annotated[bool, Option("--free-end", help="Let the battery end the day empty, as in the paper.")] = False,
    settings: options.Set = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Plan a day with a battery and demand response."""
    from ...reports.schedule_report import schedule_report
    from ...studies.entry import with_seed
    from ...studies.schedule import schedule
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, None, plugins, out)
    with progress_bar("Scheduling") as progress:
        result = schedule(
            opened,
            day=day,
            microgrid=microgrid,
            optimizer=optimizer,
            particles=particles,
            iterations=iterations,
            free_end=free_end,
            seed=seed,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: schedule_report(result, with_seed(opened, seed)), as_json, out)
