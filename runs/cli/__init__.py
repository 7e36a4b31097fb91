"""The command line. Each command is a thin shell over one function, and imports it only when it runs."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from ...environment.errors import InputError, TielineError
from . import commands

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name.replace("_", "-"))(import_module(f".{_module.name}", commands.__name__).command)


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
    """Exit with 2 for bad input, 1 for work that failed or found no answer, and 0 otherwise."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks a sign must not lose the result
    try:
        app(arguments, prog_name="tieline")
    except TielineError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
