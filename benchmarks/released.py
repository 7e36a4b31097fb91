"""This checkout beside the release of format 1: a search of `four-microgrids`, a year of its agents, and real files.

Each version runs in a process of its own, and they take turns, so that a drifting machine slows both alike. Name
`search`, `year` or `files` to run only those.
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
ROUNDS = {"search": 9, "year": 61} | ({"files": 11} if os.environ.get("TIELINE_SAMPLE_DATA") else {})
ROOT = Path(__file__).parent.parent

WORKER = """
import os, sys, time
from tieline.runs import inspect, load_scenario, simulate, size
scenario = load_scenario("four-microgrids")
files = {
    "load": "ausgrid_c12_wide.csv greenbutton_desert_home_2011.xml nem12_month_solar.csv sam_sample_load.csv",
    "weather": "epw_tucson_tmy3.epw nsrdb_psm3_2017_30min.csv pvgis_hourly_lyon_2018_2020.csv pvgis_tmy_45N_8E.csv",
}
for job in map(str.strip, sys.stdin):
    started, seconds = time.perf_counter(), None
    if job == "search":
        seconds = size(scenario, evaluations=20_000).search_seconds
    elif job == "year":
        simulate(scenario).total
    else:
        for kind, names in files.items():
            for name in names.split():
                inspect(f"{os.environ['TIELINE_SAMPLE_DATA']}/{kind}/{name}", kind)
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
