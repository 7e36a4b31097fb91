"""This checkout beside the release of format 1: a search of `four-microgrids`, and a year of its agents.

Each version runs in a process of its own, and they take turns, so that a drifting machine slows both alike.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "8270b04"
ROUNDS = {"search": 9, "year": 61}
ROOT = Path(__file__).parent.parent

WORKER = """
import sys, time
from tieline.runs import load_scenario, simulate, size
scenario = load_scenario("four-microgrids")
for job in sys.stdin:
    started = time.perf_counter()
    search = job.strip() == "search"
    seconds = size(scenario, evaluations=20_000).search_seconds if search else simulate(scenario).total and None
    print(seconds or time.perf_counter() - started, flush=True)
"""


def start(source: Path, scratch: Path) -> subprocess.Popen[str]:
    """A process that takes `tieline` from this folder."""
    scratch.mkdir()
    (scratch / "tieline").symlink_to(source.resolve())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], env=os.environ | {"PYTHONPATH": str(scratch)}, **pipes)


def seconds(worker: subprocess.Popen[str], job: str) -> float:
    assert worker.stdin and worker.stdout
    print(job, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch / "release", filter="data")
        with start(scratch / "release", scratch / "a") as old, start(ROOT, scratch / "b") as new:
            for job, rounds in ROUNDS.items():
                pairs = [(seconds(old, job), seconds(new, job)) for _ in range(rounds + 1)][1:]  # the first compiles
                ratios = sorted(after / before for before, after in pairs)
                before, after = map(statistics.median, zip(*pairs, strict=True))
                print(
                    f"{job}: {before:.3f} s released, {after:.3f} s now; ratio {statistics.median(ratios):.2f} "
                    f"({ratios[0]:.2f} to {ratios[-1]:.2f} in {rounds} rounds)"
                )


if __name__ == "__main__":
    main()
