"""One look for all figures. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from io import BytesIO
from typing import Any

from ...environment.components import ASSET_KINDS
from ...environment.components.asset import Asset
from ...environment.components.tie_line import LineAsset
from .fonts import with_fonts_for_all_letters
from .report import Chart

ORANGE = "#E69F00"
SKY = "#56B4E9"
GREEN = "#009E73"
YELLOW = "#F0E442"
BLUE = "#0072B2"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
GREY = "#A0A4A8"
INK = "#22262A"

PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY, YELLOW, INK)
"""For series with no colour of their own."""

COLOURS = {
    "peers": BLUE,
    "grid": GREY,
    "curtailed": YELLOW,
    "incentives": YELLOW,
    "unserved": VERMILION,
    "imbalance": "#8C2D04",
    "congestion": "#5B3F8C",
    "wear": "#66C2A4",
    "carbon": "#6B4F3A",
    "other years": SKY,
    "tax": GREY,
    "load": INK,
}
"""Of what is no kind of asset."""


def _kind_named(name: str) -> type[Asset] | None:
    return LineAsset if name == LineAsset.kind else ASSET_KINDS.get(name)


def colour_of(name: str, otherwise: str = GREY) -> str:
    """Of a kind of asset, or of one of `COLOURS`."""
    return kind.colour if (kind := _kind_named(name)) else COLOURS.get(name, otherwise)


def label_of(name: str) -> str:
    """The same in words, as they stand in a legend."""
    label = kind.label if (kind := _kind_named(name)) else name
    return label.lower() if label[1:].islower() else label


_SETTINGS: Any = {
    "font.size": 9.5,
    "text.parse_math": False,  # a "$" in a user's name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 10),
    "grid.color": "#E4E6E8",
    "legend.frameon": False,
}


def render_png(chart: Chart) -> bytes:
    """Draw a chart. This needs no screen, and leaves matplotlib's settings as they were."""
    return with_fonts_for_all_letters(lambda fonts: _render(chart, fonts, "png", {"Software": None}))


def render_pdf(chart: Chart) -> bytes:
    """The same as a vector drawing, for print."""
    return with_fonts_for_all_letters(lambda fonts: _render(chart, fonts, "pdf", {"CreationDate": None}))


def _render(chart: Chart, more_fonts: list[str], kind: str, metadata: dict[str, None]) -> bytes:
    import matplotlib
    from cycler import cycler
    from matplotlib.figure import Figure

    fonts = [*matplotlib.rcParams["font.family"], *more_fonts]
    with matplotlib.rc_context(_SETTINGS | {"axes.prop_cycle": cycler(color=PALETTE), "font.family": fonts}):
        figure = Figure(figsize=chart.size_inches, layout="constrained")
        chart.draw(figure)
        image = BytesIO()
        figure.savefig(image, format=kind, dpi=130, metadata=metadata)
    return image.getvalue()


def thousands(axis: Any) -> None:
    """Write an axis's numbers with separators."""
    axis.set_major_formatter(lambda value, _: f"{value + 0.0:,.10g}")
