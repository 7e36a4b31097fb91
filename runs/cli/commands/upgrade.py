"""`tieline upgrade`"""

from typing import Annotated

from typer import Argument

from .. import options


def command(
    file: Annotated[str, Argument(metavar="FILE", help="A scenario file of format 1. It is changed in place.")],
    plugins: options.Plugin = None,
    as_json: options.Json = False,
) -> None:
    """Rewrite a scenario as format 2, and show what today's defaults change."""
    from ...reports.upgrade_report import upgrade_report
    from ...upgrading import upgrade
    from ..shell import deliver, prepare, progress_bar

    prepare(plugins)
    with progress_bar("Simulating both formats") as progress:
        result = upgrade(file, progress=progress)
    deliver(result.to_dict(), lambda: upgrade_report(result), as_json, None)
