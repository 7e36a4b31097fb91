"""The arguments that commands share, so that each means the same everywhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled one.")]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable.")]
Rule = Annotated[str | None, Option("--rule", metavar="NAME", help="The trading rule, in place of the scenario's.")]
Seed = Annotated[
    int | None, Option("--seed", min=0, metavar="N", help="Seed of the random numbers. Default: the scenario's, or 0.")
]
Plugin = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load your own code. Repeatable.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write tables, figures and an HTML report here.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Optimizer = Annotated[str, Option("--optimizer", metavar="NAME", help="The search method; see `tieline list`.")]
Evaluations = Annotated[int, Option("--evaluations", min=1, metavar="N", help="Designs to try in a search.")]
Limit = Annotated[list[str] | None, Option("--limit", metavar="LIMIT", help='Such as "lir<=0.03". Repeatable.')]
OwnersOptimizer = Annotated[str | None, Option(metavar="NAME", help="Of the owners' searches. Default: ma-bfpso.")]
OwnersEvaluations = Annotated[
    int | None, Option(min=1, metavar="N", help="Designs to try in a search over all sizes. Default: as in size.")
]
Verbose = Annotated[bool, Option("--verbose", help="Also print all that was assumed, the method, and more tables.")]


@dataclass
class _Verbosity:
    is_high: bool = True


verbosity = _Verbosity()
"""That of the command under way. A command with no `--verbose` prints all that it has."""
