"""`tieline compare`"""

from typing import Annotated

from typer import Option

from ....environment.errors import TielineError
from .. import options


def command(
    scenario: options.Scenario,
    rules: Annotated[str | None, Option(metavar="A,B", help="The rules to compare. Default: all.")] = None,
    resize: Annotated[bool, Option("--resize", help="Size the network under each rule first.")] = False,
    equilibrium: Annotated[
        bool, Option("--equilibrium", help="Let the owners choose what to build under each rule.")
    ] = False,
    starts: Annotated[
        int | None, Option(min=1, metavar="N", help="With --equilibrium: starts to try. Default: 3.")
    ] = None,
    congestion: Annotated[
        bool, Option("--congestion", help="Compare the DNO's cures for a full grid, in place of the rules.")
    ] = False,
    optimizer: Annotated[str | None, Option(metavar="NAME", help="With either: the search method.")] = None,
    limits: options.Limit = None,
    evaluations: Annotated[int | None, Option(min=1, metavar="N", help="With either: designs to try.")] = None,
    settings: options.Set = None,
    seed: options.Seed = None,
    seeds: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Seeds to run, for intervals. Default: 5 with random bidders, and else 1."),
    ] = None,
    plugins: options.Plugin = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Compare trading rules, or the cures for a full grid: who gains and who loses."""
    from ...reports.comparison_report import comparison_report
    from ...reports.congestion_report import congestion_report
    from ...studies.comparing.rules import compare
    from ..shell import deliver, open_scenario, progress_bar

    opened = open_scenario(scenario, settings, None, plugins, out)
    given = {
        "rules": None if rules is None else [name.strip() for name in rules.split(",") if name.strip()],
        "resize": resize,
        "equilibrium": equilibrium,
        "starts": starts,
        "optimizer": optimizer,
        "limits": limits or (),
        "evaluations": evaluations,
        "seed": seed,
        "seeds": seeds,
    }
    if congestion:
        with progress_bar("Comparing") as progress:
            cures = compare(opened, congestion=True, progress=progress, **given)
        deliver(cures.to_dict(), lambda: congestion_report(cures), as_json, out)
        return
    with progress_bar("Comparing") as progress:
        result = compare(opened, congestion=False, progress=progress, **given)
    deliver(result.to_dict(), lambda: comparison_report(result), as_json, out)
    if infeasible := [name for name, sized in result.sized.items() if not sized.feasible]:
        raise TielineError(f"No design found meets the limits under {', '.join(infeasible)}. Widen the sizes' ranges.")
