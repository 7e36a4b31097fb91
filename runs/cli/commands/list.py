"""`tieline list`"""

from .. import options


def command(plugins: options.Plugin = None, as_json: options.Json = False) -> None:
    """List the scenarios, rules, optimisers and metrics."""
    import pandas as pd

    from ...catalogue import catalogue
    from ...reports.report import Report, Table
    from ..shell import deliver, prepare

    prepare(plugins)
    known = catalogue()
    tables = [
        Table(kind, kind.capitalize(), pd.Series(entries).rename_axis("name").to_frame("what it is"))
        for kind, entries in known.items()
    ]
    deliver(known, lambda: Report("What Tieline knows by name", tables=tables), as_json, None)
