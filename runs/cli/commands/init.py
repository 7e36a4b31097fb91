"""`tieline init`"""

import json
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from .. import options


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put it.")], as_json: options.Json = False
) -> None:
    """Write a commented starter scenario with its data."""
    from ...starter import init

    path = str(init(folder))
    print(json.dumps({"scenario": path}) if as_json else f"Wrote {path}. Try: tieline size {shlex.quote(path)}")
