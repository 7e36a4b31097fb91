"""`tieline sweep`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ....environment.errors import InputError, TielineError
from .. import options


def command(
    experiment: Annotated[Path, Argument(metavar="EXPERIMENT", help="An experiment file.")],
    out: options.Out = None,
    workers: Annotated[int | None, Option(min=1, metavar="N", help="Processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check and count the cases, and run none.")] = False,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="Added to the experiment's seeds. Default: the scenario's seed.")
    ] = None,
    plugins: options.Plugin = None,
    as_json: options.Json = False,
) -> None:
    """Run an experiment of many cases. The same command resumes it."""
    from ...experiments.plan import plan_experiment
    from ...experiments.results import counts
    from ...experiments.sweeping import sweep
    from ...reports.report import Report
    from ...reports.sweep_report import sweep_report
    from ..shell import changes_of, deliver, notify, notify_all, prepare, progress_bar

    if out is None and not dry_run:
        raise InputError("A sweep stores each run as it ends. Say where, with --out DIR.")
    prepare(plugins, out)
    with progress_bar("Checking cases") as progress:
        plan = plan_experiment(experiment, changes_of(settings, rule), seed, progress)
    notify_all(plan.scenario.notices)
    if dry_run or out is None:
        line = "{cases:,} cases with {seeds:,} seeds each make {runs:,} runs of {command}. All are valid.".format(
            **counts(plan)
        )
        deliver(counts(plan) | {"notices": list(plan.scenario.notices)}, lambda: Report(line), as_json, None)
        return
    try:
        with progress_bar("Running") as progress:
            result = sweep(plan, out, workers=workers, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        notify("Stopped. The finished runs are kept, and the same command goes on from here.")
        raise
    deliver(result.to_dict(), lambda: sweep_report(result), as_json, None)
    notify(f"The report is {out / 'report.html'}")
    if result.failed:
        raise TielineError(f"{result.failed:,} of {len(plan.runs):,} runs failed. Their errors are in results.csv.")
