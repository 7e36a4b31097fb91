"""A study's report on the page, and as a download."""

import io
import re
import threading
import zipfile
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...environment.notices import in_app
from ...environment.progress import Progress
from ..reports.folder import write_report
from ..reports.report import Chart, Report
from ..reports.style import render_png
from .advice import advice, in_form_words
from .designs import Results
from .elements import Element, button, card, el, table_card
from .screen import File
from .session import Session

_ACROSS_THE_PAGE = ("path", "bargaining", "anarchy", "cures", "years", "objective", "objective_2", "objective_3")
_BEFORE_THE_CHARTS = ("anarchy", "outages", "cures", "cases")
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
    return card(chart.caption, el(".sideways", picture), look=".across" * across)


def report_view(report: Report, session: Session | None = None) -> Element:
    """The findings, the figures and the tables. Slow enough to belong in a job."""
    said = map(in_app, (*report.summary, *report.doubts))
    sentences = (el("li", in_form_words(each, session) if session else each) for each in said)
    findings = card(report.title, el("ul.findings", sentences))
    leading = [table_card(table, report.currency) for table in report.tables if table.name in _BEFORE_THE_CHARTS]
    tables = [table_card(table, report.currency) for table in report.tables if table.name not in _BEFORE_THE_CHARTS]
    cards = [*leading, *chart_cards(report), *tables]
    cautions = [each for each in report.notices if each in report.warnings]
    others = [each for each in report.notices if each not in cautions]
    return el(".stack", findings, notices(cautions, session), assumed(others, session), el(".pairs", cards))


def assumed(sentences: Sequence[str], session: Session | None = None) -> Element | None:
    """Notices that are folded away, since they seldom change the answer."""
    title = el("summary", f"What is assumed ({len(sentences)})")
    return el("details", title, notices(sentences, session)) if sentences else None


def notices(sentences: Sequence[str], session: Session | None = None) -> Element | None:
    """With a session, each has buttons that lead to the keys which it names."""
    return el("ul.notices", (el("li", advice(each, session)) for each in sentences)) if sentences else None


def outdated(changes: str) -> Element | None:
    """A warning, if there are `changes` since a result."""
    return el("p.verdict.stale", f"These results are from before this changed: {changes}.") if changes else None


def zip_name(session: Session, what: str = "") -> str:
    return re.sub(r"[^\w.-]+", "-", f"{session.project.name.removesuffix('.toml')} {what}".strip()) + ".zip"


def download_results(session: Session, what: str, results: Results) -> None:
    """Send a zip file of what `--out` would write."""
    name = zip_name(session, what)

    def pack(progress: Progress) -> File:
        content = io.BytesIO()
        report, result = results(progress)
        with (
            TemporaryDirectory(prefix="tieline-") as folder,
            zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as zip_,
        ):
            with _MATPLOTLIB:
                settings = {"seed": report.scenario.spec.seed} if report.scenario else {}
                write_report(report, result, Path(folder), settings)
            for path in sorted(Path(folder).rglob("*")):
                zip_.write(path, path.relative_to(folder))
        return File(name, content.getvalue())

    session.start(f"Packing the {what}", pack, session.downloads.append)


def results_of(result: Any, report: Callable[[Any], Report]) -> Results:
    return lambda _: (report(result), result.to_dict())


def results_button(session: Session, what: str, results: Results | None, why_none: str) -> Element:
    send = partial(download_results, session, what, results) if results else session.tell
    return button("Download results", send, why_not=why_none * (results is None))


def study_button(session: Session, label: str, run: Callable[[], object], look: str = ".main", **more: Any) -> Element:
    """It waits for an edit to be read, and is held back while an entry that it would use stands refused."""
    why_not = more.pop("why_not", "") or session.held_back
    return button(label, partial(session.when_ready, run), look, why_not, **more)
