"""Finished runs on disk, a file each, named after their inputs."""

import json
import os
from pathlib import Path

from ...environment.errors import InputError, TielineError
from .job import RunRecord
from .plan import Run

_FORMAT = 1


class Store:
    """A file appears whole or not at all. Runs with other inputs have other names, so they can never be mixed up."""

    def __init__(self, out: Path) -> None:
        self.folder = out / "runs"

    def read(self, run: Run) -> RunRecord | None:
        """What is stored for a run. A damaged file counts as none."""
        try:
            stored = json.loads(self._path(run).read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(stored, dict) or stored.get("key") != run.key:
            return None
        if stored.get("format") != _FORMAT:
            raise InputError(f"{self._path(run)} is from a newer Tieline. Upgrade, or choose another folder.")
        return stored

    def is_done(self, run: Run) -> bool:
        return (self.read(run) or {}).get("status") == "ok"

    def write(self, run: Run, outcome: RunRecord) -> None:
        partial = self.folder / f".{os.getpid()}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("w", encoding="utf-8") as file:
                json.dump({"format": _FORMAT, "key": run.key, **outcome}, file, allow_nan=False)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._path(run))
        except OSError as error:
            raise TielineError(
                f"{self.folder}: {error.strerror}. Finished runs are kept. Mend that, and repeat the command."
            ) from None

    def count_others(self, runs: list[Run]) -> int:
        """How many stored runs belong to other inputs."""
        return len({path.stem for path in self.folder.glob("*.json")} - {run.key for run in runs})

    def _path(self, run: Run) -> Path:
        return self.folder / f"{run.key}.json"
