"""This checkout beside the release of format 2: searches, and years of the agents.

Each version runs in a process of its own, and they take turns, so that a drifting machine slows both alike. Name some
of the jobs to run only those.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "18537d3"
ROUNDS = {
    "search-1": 7,
    "search-1-auction": 5,
    "search-1-island": 7,
    "year-1": 15,
    "year-2": 7,
    "community-2": 5,
}
ROOT = Path(__file__).parent.parent

WORKER = """
import sys, time
from tieline.runs import load_scenario, simulate, size

def search(name, changes=None, **options):
    scenario = load_scenario(name, changes)
    return lambda: size(scenario, **options).search_seconds

def year(name, changes=None):
    scenario = load_scenario(name, changes)
    def seconds():
        started = time.perf_counter()
        simulate(scenario).total
        return time.perf_counter() - started
    return seconds

jobs = {
    "search-1": lambda: search("four-microgrids", evaluations=20_000),
    "search-1-auction": lambda: search("four-microgrids", {"market.rule": "double-auction"}, evaluations=5_000),
    "search-1-island": lambda: search("island", evaluations=20_000),
    "year-1": lambda: year("four-microgrids"),
    "year-2": lambda: year("harbour"),
    "community-2": lambda: year("community", {"time.days": 60, "members.homes.battery": {"kwh": 5}}),
}
for job in map(str.strip, sys.stdin):
    print(jobs[job]()(), flush=True)
"""


def start(source: Path, scratch: Path, worker: str = WORKER, **environment: str) -> subprocess.Popen[str]:
    """A process that takes `tieline` from this folder."""
    scratch.mkdir()
    (scratch / "tieline").symlink_to(source.resolve())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | environment | {"PYTHONPATH": str(scratch)}
    return subprocess.Popen([sys.executable, "-c", worker], env=environment, **pipes)


def unpack_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def seconds(worker: subprocess.Popen[str], job: str) -> float:
    assert worker.stdin and worker.stdout
    print(job, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        with start(unpack_release(scratch / "release"), scratch / "a") as old, start(ROOT, scratch / "b") as new:
            for job, rounds in ROUNDS.items():
                if sys.argv[1:] and job not in sys.argv:
                    continue
                pairs = [(seconds(old, job), seconds(new, job)) for _ in range(rounds + 1)][1:]  # the first compiles
                ratios = sorted(after / before for before, after in pairs)
                before, after = map(statistics.median, zip(*pairs, strict=True))
                print(
                    f"{job}: {before:.3f} s released, {after:.3f} s now; ratio {statistics.median(ratios):.2f} "
                    f"({ratios[0]:.2f} to {ratios[-1]:.2f} in {rounds} rounds)"
                )


if __name__ == "__main__":
    main()
