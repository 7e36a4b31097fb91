"""A report as a folder of files, which replaces an earlier result whole or not at all."""

import json
import os
import platform
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...environment.errors import InputError
from ...environment.scenario.files import write_scenario
from .page import html_page
from .report import Report
from .spreadsheet import write_csv
from .style import render_png

MANIFEST = "manifest.json"
RESULT_FORMAT = 1
_NEW, _OLD = ".tieline-new", ".tieline-old"
_PACKAGES = ("tieline", "mesa", "numpy", "pandas", "numba", "pvlib")


def versions() -> dict[str, str]:
    return {**{name: version(name) for name in _PACKAGES}, "python": platform.python_version()}


def check_folder(folder: Path, names: Sequence[str] = ()) -> None:
    """Fail now, before the long work, if the results could not be written, or files of these `names` are in the way."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"--out {folder}: {nearest} is not a folder that can be written. Choose another.")
    if not (folder / _OLD).exists():
        _refuse_strangers(folder, names)


def _refuse_strangers(folder: Path, names: Sequence[str]) -> None:
    ours = files_of(folder)
    for name in names:
        if name not in ours and (folder / name).exists():
            raise InputError(f"--out {folder}: {name} there is not from an earlier result. Choose another folder.")
    written = json.loads((folder / MANIFEST).read_text(encoding="utf-8")).get("inputs", {}) if ours else {}
    for name, digest in _input_digests(folder, ours).items():
        if written.get(name, digest) != digest:
            raise InputError(f"--out {folder}: {name} there was edited, and would be lost. Choose another folder.")


def _input_digests(folder: Path, names: Sequence[str]) -> dict[str, str]:
    """Of a result's scenarios and data, which users go on to work with."""
    inputs = (name for name in names if name.endswith(".toml") or "data" in Path(name).parts[:-1])
    return {name: sha256((folder / name).read_bytes()).hexdigest() for name in inputs if (folder / name).is_file()}


def write_report(
    report: Report, result: Mapping[str, Any], folder: Path, settings: Mapping[str, Any] | None = None
) -> Path:
    """Write tables, figures, `result.json` and the page, and return the page's path.

    Files that no earlier result wrote are never touched. `settings` go into the manifest.
    """
    new = folder / _NEW
    try:
        _undo_unfinished(folder)
        new.mkdir(parents=True)
        _write_files(report, result, new)
        files = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
        manifest = {
            "format": RESULT_FORMAT,
            "settings": settings or {},
            "versions": versions(),
            "files": files,
        }
        manifest["inputs"] = _input_digests(new, files)
        (new / MANIFEST).write_text(json.dumps(manifest, indent=2, default=repr), encoding="utf-8")
        _swap_in(folder)
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}. Any earlier result there is as it was.") from None
    finally:
        with suppress(OSError):
            _undo_unfinished(folder)
    return folder / "report.html"


def _write_files(report: Report, result: Mapping[str, Any], folder: Path) -> None:
    for table in report.tables:
        write_csv(table.frame, folder / f"{table.name}.csv")
    for name, frame in report.data.items():
        write_csv(frame(), folder / f"{name}.csv")
    images = {chart.name: render_png(chart) for chart in report.charts}
    for name, image in images.items():
        (folder / f"{name}.png").write_bytes(image)
    if report.scenario:
        write_scenario(report.scenario, folder / "scenario.toml")
    if report.extra_files:
        report.extra_files(folder)
    (folder / "result.json").write_text(json.dumps(result, indent=2, allow_nan=False), encoding="utf-8")
    (folder / "report.html").write_text(html_page(report, images, versions()), encoding="utf-8")


def files_of(folder: Path) -> list[str]:
    """The files of the result in `folder`, with the manifest last."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        names = manifest["files"] if "tieline" in manifest["versions"] else None
        inside = [name for name in names if not Path(name).is_absolute() and ".." not in Path(name).parts]  # type: ignore
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [*inside, MANIFEST]


def _swap_in(folder: Path) -> None:
    """All old files leave before any new one arrives, and the manifest, which marks a whole result, is last."""
    old, new = files_of(folder), files_of(folder / _NEW)
    _refuse_strangers(folder, new)
    (folder / _OLD).mkdir()
    _move(old[::-1], folder, folder / _OLD)
    (folder / _OLD / ".emptied").touch()
    _move(new, folder / _NEW, folder)


def _undo_unfinished(folder: Path) -> None:
    """Bring the old result back if a swap stopped midway, also one in a process that was killed."""
    new, old = folder / _NEW, folder / _OLD
    if old.exists() and (new / MANIFEST).exists():
        if (old / ".emptied").exists():
            _move([name for name in files_of(new) if not (new / name).exists()], folder, new)
            (old / ".emptied").unlink()
        _move(files_of(old), old, folder)
    for leftover in (old, new):
        if leftover.exists():
            shutil.rmtree(leftover)


def _move(names: list[str], source: Path, target: Path) -> None:
    for name in names:
        if (source / name).exists():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)
