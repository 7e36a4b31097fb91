"""The browser app, and its parts as Solara components for Jupyter and for a page of one's own."""

import os

from ..extensions.extras import require

require("app")
os.environ.setdefault("SOLARA_TELEMETRY_MIXPANEL_ENABLE", "false")  # read as Solara is imported

from .components import App, BidsView, DispatchView, LatticeView, NetworkView, PricesView  # noqa: E402
from .server import serve  # noqa: E402

__all__ = ["App", "BidsView", "DispatchView", "LatticeView", "NetworkView", "PricesView", "serve"]
