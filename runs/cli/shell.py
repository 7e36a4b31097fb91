"""What every command does around its study: open the scenario, show progress, hand over the result."""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as ProgressBar

from ...environment.errors import InputError
from ...environment.notices import Notice
from ...environment.progress import Progress, Stop
from ...environment.scenario import Scenario
from ...environment.scenario.changes import parse_setting
from ..extensions.plugins import load_plugin
from ..reports.folder import check_folder, edition_of, write_or_set_aside
from ..reports.report import Report
from ..reports.terminal import print_report
from ..scenarios import load_scenario
from . import options
from .streams import prints_to_stderr

_SECONDS_BETWEEN_LOG_LINES = 10
_INTERRUPTED = 130

_SHOWN: set[str] = set()
"""What this command has said, so that a notice that came early does not come again with the result."""
_EDITIONS: dict[Path, str] = {}
"""What the folder for the results held when this command began."""


def notify(message: str) -> None:
    _SHOWN.add(message)
    print(message, file=sys.stderr)


def _is_wanted(notice: object) -> bool:
    """Without --verbose only what may change the answer is, and which keys the answer leaves out."""
    return (
        options.verbosity.is_high or not isinstance(notice, Notice) or notice.changes_answer or notice.family == "keys"
    )


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in _SHOWN and _is_wanted(record.msg):
            notify(record.getMessage())


_NOTICES = _Notices()


def notify_all(notices: Iterable[str]) -> None:
    for notice in notices:
        if notice not in _SHOWN and _is_wanted(notice):
            notify(notice)


def prepare(plugins: list[Path] | None = None, out: Path | None = None, taken: tuple[str, ...] = ()) -> None:
    """Show the library's notices, load the plugins, and check that the results can be written."""
    _SHOWN.clear()
    logger = logging.getLogger("tieline")
    logger.setLevel(logging.INFO)
    logger.addHandler(_NOTICES)
    with prints_to_stderr():
        for plugin in plugins or []:
            load_plugin(plugin)
    if out:
        check_folder(out, taken)
        _EDITIONS[out] = edition_of(out)


def changes_of(settings: list[str] | None, rule: str | None) -> dict[str, Any]:
    changes = dict(map(parse_setting, settings or []))
    if rule is not None and changes.setdefault("market.rule", rule) != rule:
        raise InputError("--rule and --set market.rule name different rules. Give one of them.")
    return changes


def open_scenario(
    source: str, settings: list[str] | None, rule: str | None, plugins: list[Path] | None, out: Path | None
) -> Scenario:
    prepare(plugins, out, ("scenario.toml", "report.html"))
    scenario = load_scenario(source, changes_of(settings, rule))
    notify_all(scenario.notices)
    return scenario


@contextmanager
def progress_bar(label: str, can_stop: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log. Whatever a plugin prints goes there too.

    If the work `can_stop`, the first Ctrl-C asks it to end with its best so far.
    """
    console = Console(stderr=True)
    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = ProgressBar(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(label, total=None)
    last_line = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal last_line
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LOG_LINES:
            last_line = time.monotonic()
            notify(f"{label}: {done:,} of {total:,}")
        if interrupted.is_set():
            raise Stop

    with prints_to_stderr(), bar, _first_interrupt(can_stop) as interrupted:
        yield advance


@contextmanager
def _first_interrupt(catch: bool) -> Iterator[threading.Event]:
    """The event is set by the first Ctrl-C. A second one acts as usual."""
    interrupted = threading.Event()
    usual = signal.getsignal(signal.SIGINT)

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        interrupted.set()
        os.write(2, b"\nStopping with the best so far. Press Ctrl-C again to leave at once.\n")

    if catch := catch and callable(usual) and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        if catch:
            signal.signal(signal.SIGINT, usual)


def deliver(result: Mapping[str, Any], report: Callable[[], Report], as_json: bool, out: Path | None) -> None:
    """Print the notices and the result, and then write it, so that a failure to write loses nothing."""
    built = report() if out or not as_json else None
    notices = result.get("notices", ())
    beside_the_answer = built.warnings if built and not as_json else []
    notify_all(notice for notice in notices if notice not in beside_the_answer)
    if built and result.get("unfinished"):
        built.summary[0] = f"Unfinished. {built.summary[0]}"
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    elif built:
        print_report(built, options.verbosity.is_high)
        if any(notice not in _SHOWN and notice not in beside_the_answer for notice in notices):
            notify("--verbose shows what else was assumed, and more tables.")
    if out and built:
        page = write_or_set_aside(built, result, out, {"arguments": sys.argv[1:]}, _EDITIONS[out])
        notify(f"The report is {page}")
    if result.get("unfinished"):
        sys.exit(_INTERRUPTED)
