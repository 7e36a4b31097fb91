"""The command line. Each command is a thin shell over one function, and imports it only when it runs."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from inspect import Parameter, signature
from typing import Annotated

import typer

from ...environment.errors import InputError, TielineError
from ...environment.free_memory import CURE
from ..libraries import load_libraries
from ..studies.registry import STUDIES
from . import options

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_RUN_STUDIES = ("sweep", "reproduce", "serve")
_TOOLS = (*_RUN_STUDIES, "init", "inspect", "upgrade", "list")
"""The commands that are no study of one scenario."""


def _as_a_study(command: Callable[..., None]) -> Callable[..., None]:
    """With the libraries loaded, and with the flag `--verbose`."""

    @wraps(command)
    def run(verbose: bool = False, **arguments: object) -> None:
        load_libraries()
        options.verbosity.is_high = verbose
        try:
            command(**arguments)
        finally:
            options.verbosity.is_high = True

    own = signature(command)
    flag = Parameter("verbose", Parameter.KEYWORD_ONLY, default=False, annotation=options.Verbose)
    vars(run)["__signature__"] = own.replace(parameters=[*own.parameters.values(), flag])
    run.__annotations__ = command.__annotations__ | {"verbose": options.Verbose}
    return run


for _name in (*STUDIES, *_TOOLS):
    _command = import_module(f".commands.{_name.replace('-', '_')}", __name__).command
    app.command(_name)(_as_a_study(_command) if _name in STUDIES or _name in _RUN_STUDIES else _command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tieline {version('tieline')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Networked microgrids: what should each build, under which trading rule, and who gains?"""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 for bad input, 1 for work that failed or found no answer, 130 after Ctrl-C, and 0 otherwise."""
    if arguments is None:  # the process is ours, and most of what it makes are modules, which live to its end
        gc.set_threshold(50_000, 10, 10)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks a sign must not lose the result
    try:
        app(arguments, prog_name="tieline")
    except MemoryError:
        print(f"The memory ran out. {CURE}", file=sys.stderr)
        sys.exit(1)
    except TielineError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
