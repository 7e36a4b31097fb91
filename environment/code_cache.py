"""Where machine code is kept, and what happens if it cannot be read or written."""

import atexit
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

_MARKS = b"\n@law", b"\n@inner", b"\n@inline", b"\n@apart", b"\n@kernel", b"record_type("


def cache_home() -> Path:
    return Path(os.environ.get("TIELINE_CACHE") or platformdirs.user_cache_dir("tieline"))


@cache
def cache_folder() -> Path:
    """Where machine code is kept.

    numba notices a change to a function's own file, but not to a law that it inlines from another. So the
    folder is named after the contents of every file with compiled code in it.
    """
    digest = hashlib.sha256()
    for source in _compiled_sources():
        digest.update(source)
    home = cache_home()
    folder = home / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        logging.getLogger("tieline").warning(
            f"{home}: {error.strerror}, so every run compiles anew. Set TIELINE_CACHE to a folder that can be written."
        )
        folder = Path(tempfile.mkdtemp(prefix="tieline-"))
        atexit.register(_remove, folder, os.getpid())
    return folder


def own_files(pattern: str) -> Iterable[Path]:
    root = Path(__file__).parent.parent
    for package in ("environment", "strategies", "agents", "runs"):
        yield from sorted((root / package).rglob(pattern))


def _compiled_sources() -> Iterable[bytes]:
    return (source for source in map(Path.read_bytes, own_files("*.py")) if any(mark in source for mark in _MARKS))


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker ends before its parent does
        shutil.rmtree(folder, ignore_errors=True)


class ForgivingCache:
    """Stands in for numba's cache of one function. What is damaged is compiled again, and a full disk is no fault."""

    def __init__(self, own: Any) -> None:
        self._own = own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._own.load_overload(*arguments)
        except Exception:
            logging.getLogger("tieline").warning("Some stored machine code was damaged, and is compiled again.")
            with suppress(OSError):
                self._own.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            self._own.save_overload(*arguments)
