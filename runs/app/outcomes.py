"""A study's report on the page, and as a download."""

import io
import re
import threading
import zipfile
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...environment.scenario import Scenario
from ..reports.folder import write_report
from ..reports.report import Chart, Report
from ..reports.style import render_png
from .elements import Element, button, card, el, table_card
from .screen import File
from .session import Session, without_upload_folders

_ACROSS_THE_PAGE = ("path", "bargaining")
_MATPLOTLIB = threading.Lock()
"""Its settings belong to the process, so one job draws at a time."""


def chart_cards(report: Report) -> list[Element]:
    """Slow enough to belong in a job."""
    return [_chart_card(chart) for chart in sorted(report.charts, key=lambda chart: chart.name != "shares")]


def _chart_card(chart: Chart) -> Element:
    """Drawn at about the size of its card, so that its letters match those of the page."""
    _, height = chart.size_inches
    across = chart.name in _ACROSS_THE_PAGE
    with _MATPLOTLIB:
        image = render_png(replace(chart, size_inches=(14, 0.9 * height) if across else (7.4, 0.85 * height)))
    picture = el("img", src=f"data:image/png;base64,{b64encode(image).decode()}", alt=chart.caption)
    return card(chart.caption, picture, look=".across" * across)


def report_view(report: Report) -> Element:
    """The findings, the figures and the tables. Slow enough to belong in a job."""
    findings = card(
        report.title, el("ul.findings", (el("li", sentence) for sentence in (*report.summary, *report.doubts)))
    )
    cards = [*chart_cards(report), *map(table_card, report.tables)]
    return el(".stack", findings, el(".pairs", cards), notices(report.notices))


def notices(sentences: list[str] | tuple[str, ...]) -> Element | None:
    return (
        el("ul.notices", (el("li", without_upload_folders(sentence)) for sentence in sentences)) if sentences else None
    )


def outdated(session: Session, studied: Scenario) -> Element | None:
    """A warning, if the scenario has changed since a study of it."""
    return None if studied is session.scenario else notices(["The settings have changed since these results."])


def download(session: Session, what: str, write: Callable[[Path], object]) -> None:
    """Send a zip file of whatever `write` puts into a folder."""
    name = re.sub(r"[^\w.-]+", "-", f"{session.scenario.name.removesuffix('.toml')}-{what}.zip")

    def pack(_: object) -> File:
        content = io.BytesIO()
        with (
            TemporaryDirectory(prefix="tieline-") as folder,
            zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as zip_,
        ):
            write(Path(folder))
            for path in sorted(Path(folder).rglob("*")):
                zip_.write(path, path.relative_to(folder))
        return File(name, content.getvalue())

    session.start(f"Packing the {what}", pack, session.downloads.append)


def results_button(session: Session, what: str, result: Any, report: Callable[[Any], Report]) -> Element:
    """A button that downloads what `--out` would write. Without a result it is disabled."""

    def write(folder: Path) -> None:
        settings: Mapping[str, Any] = {"seed": session.seed}
        with _MATPLOTLIB:
            write_report(report(result), result.to_dict(), folder, settings)

    return button("Download results", lambda: download(session, what, write), enabled=result is not None)
