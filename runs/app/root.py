"""The module that Solara's server shows. `serve` sets what it starts with."""

# pyright: reportPrivateImportUsage=false
from typing import Any

import solara

from .components import App

START: dict[str, Any] = {}


@solara.component
def Page() -> Any:
    return App(**START)


@solara.component
def Layout(children: list[Any]) -> Any:
    """In place of Solara's own, which would add a bar and margins."""
    return solara.Div(children=children, style="background: #f3f5f7; min-height: 100vh")
