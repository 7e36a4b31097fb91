"""Timing beside a peer."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Row(NamedTuple):
    """Some work, and a peer's, with the seconds that each took."""

    work: str
    ours: float
    peer: str
    theirs: float

    def in_a_table(self) -> str:
        ratio = self.ours / self.theirs
        share = f"1/{float(f'{1 / ratio:.2g}'):g}" if ratio < 0.5 else f"{float(f'{ratio:.2g}'):g}×"
        return f"| {self.work} | {_duration(self.ours)} | {self.peer} | {_duration(self.theirs)} | {share} |"


def _duration(taken: float) -> str:
    rounded = float(f"{taken:.2g}")
    return f"{rounded:g} s" if rounded >= 0.1 else f"{1000 * rounded:g} ms"


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The quickest of some runs, which is the least disturbed one."""
    return min(timed(work)[1] for _ in range(repeats))


def show(what: str, figure: float, of: str = "") -> None:
    """Print a figure, and those that it came from."""
    print(f"{what}: {figure:,.3f}{f' [{of}]' if of else ''}", flush=True)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor()
    return f"{os.cpu_count()} cores ({processor}), with Python {platform.python_version()}"
