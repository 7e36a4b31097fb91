"""Timing beside a peer. Every benchmark prints ratios from one run, and the machine that it ran on."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path


def seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter) -> float:
    """The quickest of some runs, which is the least disturbed one."""
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def peak_megabytes() -> float:
    """The most memory that this process has held, on Linux. `getrusage` would count its parent's peak as well."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].removesuffix("kB")) * 1024 / 1e6


def show(what: str, ratio: float, *, at_least: float | None = None, at_most: float | None = None, of: str = "") -> None:
    """Print a ratio, its target if it has one, and the figures that it came from."""
    target = ""
    if at_least is not None:
        target = f" (target at least {at_least:g}: {'met' if ratio >= at_least else 'MISSED'})"
    if at_most is not None:
        target = f" (target at most {at_most:g}: {'met' if ratio <= at_most else 'MISSED'})"
    print(f"{what}: {ratio:,.2f}{target}{f' [{of}]' if of else ''}", flush=True)


def show_machine() -> None:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
