"""`tieline inspect`"""

from typing import Annotated

from typer import Argument, Option

from .. import options

Files = Annotated[list[str], Argument(metavar="FILE...", help="A file, or several to join.")]
ReadAs = Annotated[str, Option("--as", metavar="KIND", help="load, weather, price, pv or wind.")]
Column = Annotated[str | None, Option("--column", metavar="NAME", help="The column or meter channel to read.")]
Unit = Annotated[str | None, Option("--unit", metavar="UNIT", help="Such as kW, kWh, W/kWp or EUR/MWh.")]
Zone = Annotated[str | None, Option("--timezone", metavar="ZONE", help="Such as UTC or Europe/Paris.")]
Keys = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Another key of the series, such as day_first=true.")
]


def command(
    files: Files,
    kind: ReadAs = "load",
    column: Column = None,
    unit: Unit = None,
    timezone: Zone = None,
    settings: Keys = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file of load, weather, prices or output is read."""
    from ....environment.errors import InputError
    from ....environment.scenario.changes import apply_changes, parse_setting
    from ...reports.inspection_report import inspection_report
    from ...studies.inspection import inspect
    from ..shell import deliver, notify, prepare

    prepare(out=out)
    flags = {"column": column, "unit": unit, "timezone": timezone}
    keys = apply_changes(flags, dict(map(parse_setting, settings or [])))
    for key in {"source", "kind", "folder", "file"} & set(keys):
        raise InputError(f"--set {key}: this is no key to set here. Name the file first, and its kind with --as.")
    found = inspect(files[0] if len(files) == 1 else files, kind.lower(), **keys)
    for notice in (*found.notices, *found.faults):
        notify(notice)
    deliver(found.to_dict(), lambda: inspection_report(found), as_json, out)
