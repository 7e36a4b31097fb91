"""`tieline serve`"""

from typing import Annotated

from typer import Option

from .. import options


def command(
    scenario: options.Scenario = "four-microgrids",
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port on 127.0.0.1; 0 takes a free one.")
    ] = 8765,
    no_open: Annotated[bool, Option("--no-open", help="Do not open a browser.")] = False,
    settings: options.Set = None,
    rule: options.Rule = None,
    seed: options.Seed = None,
    plugins: options.Plugin = None,
) -> None:
    """Open the browser app: watch the market, change it, and size it."""
    from ...app import serve
    from ..shell import open_scenario

    serve(open_scenario(scenario, settings, rule, plugins, None), port=port, seed=seed, open_browser=not no_open)
