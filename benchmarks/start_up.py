"""How long a user waits before any work: `--help`, `list`, `run`, and compiling on a new machine."""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from harness import seconds, show, show_machine

TIELINE = "-m", "tieline.runs.cli"


def python(*arguments: str, **environment: str) -> str:
    done = subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True, capture_output=True)
    return done.stdout.decode()


if __name__ == "__main__":
    show_machine()
    bare = seconds(lambda: python("-c", "import typer"), 10)
    helped = seconds(lambda: python(*TIELINE, "--help"), 10)
    show("--help, times Python with typer", helped / bare, at_most=5, of=f"{helped * 1e3:.0f} and {bare * 1e3:.0f} ms")
    for arguments, target in ((("list",), 1), (("run", "four-microgrids"), 3)):
        python(*TIELINE, *arguments)
        jobs = (*TIELINE, *arguments), ("-c", "import numba, pandas")
        pairs = [[seconds(lambda job=job: python(*job), 1) for job in jobs] for _ in range(7)]
        ratios, (ours, bare) = sorted(a / b for a, b in pairs), map(statistics.median, zip(*pairs, strict=True))
        figures = f"{ratios[0]:.1f} to {ratios[-1]:.1f}; {ours:.2f} and {bare:.2f} s"
        show(f"{arguments[0]}, times the import of numba and pandas", ratios[3], at_most=target, of=figures)
    for scenario in ("harbour", "four-microgrids"):
        with tempfile.TemporaryDirectory() as cache:
            job = partial(python, *TIELINE, "size", scenario, "--json", TIELINE_CACHE=cache)
            cold, warm = seconds(job, 1), seconds(job, 1)
        show(f"size {scenario}: the first run, times a later one", cold / warm, of=f"{cold:.0f} and {warm:.1f} s")
