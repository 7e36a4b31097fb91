"""`tieline reliability`"""

from typing import Annotated, Any, cast

from typer import Option

from .. import options


def command(
    scenario: options.Scenario,
    years: Annotated[int | None, Option(metavar="N", help="Years to simulate. Default: until --precision.")] = None,
    precision: Annotated[
        float | None, Option(metavar="SHARE", help="Stop when lir is known to this share of itself. Default: 0.05.")
    ] = None,
    sampling: Annotated[
        str, Option(metavar="NAME", help="Monte Carlo's weather: recorded, resampled or independent.")
    ] = "recorded",
    outage_hours: Annotated[
        int | None, Option(metavar="N", help="Length of the outages in the survival times. Default: 72.")
    ] = None,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find how much load may be lost, and how long outages are survived."""
    from ...reports.reliability_report import reliability_report
    from ...studies.reliability import reliability
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, rule, plugins, out)
    with progress_bar("Assessing") as progress:
        result = reliability(
            opened,
            years=years,
            precision=precision,
            sampling=cast(Any, sampling),
            outage_hours=outage_hours,
            seed=seed,
            progress=progress,
        )
    deliver(result.to_dict(), lambda: reliability_report(result), as_json, out)
