"""`size` and `game` with their defaults in format 2, beside the release of that format.

Times are processor times on one thread, of all that the command prints. For each part both versions have a new process,
and they take turns. The homes are metered ones with TIELINE_SAMPLE_DATA. Name `networks`, `games` or `homes` to run
only those.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import show, show_machine
from released import ROOT, start, unpack_release

WORKER = f"""
import json, os, sys, time
from pathlib import Path
sys.path += {[str(ROOT / "tests"), str(ROOT / "benchmarks")]}
from harness import peak_megabytes
from many_homes import community
from networks import ring
from tieline.runs import game, load_scenario, size

data = Path(folder) if (folder := os.environ.get("TIELINE_SAMPLE_DATA")) else None
scenarios = dict(
    harbour=lambda days=None: load_scenario("harbour", days and dict([("time.days", days)])),
    ring=lambda count: load_scenario(ring(count).to_dict() | dict(format=2)),
    homes=lambda count: community(count, data),
)
for study, name, *arguments in map(json.loads, sys.stdin):
    scenario = scenarios[name](*arguments)
    started = time.process_time()
    cost = dict(size=size, game=game)[study](scenario).to_dict()["total"]["annual_cost"]
    print(json.dumps([time.process_time() - started, cost, peak_megabytes()]), flush=True)
"""


class Measured(NamedTuple):
    seconds: float
    cost: float
    megabytes: float
    """The most that the process has held so far."""


Version = Callable[..., Measured]


def measure(worker: subprocess.Popen[str], *job: object) -> Measured:
    assert worker.stdin and worker.stdout
    print(json.dumps(job), file=worker.stdin, flush=True)
    return Measured(*json.loads(worker.stdout.readline()))


def compare(what: str, before: Measured, now: Measured, at_least: float | None) -> None:
    times = f"{now.seconds:.1f} and {before.seconds:.1f} s"
    show(f"{what}, times as fast", before.seconds / now.seconds, at_least=at_least, of=times)


def compare_sizing(what: str, before: Measured, now: Measured, at_least: float | None = 3) -> None:
    compare(what, before, now, at_least)
    costs = f"{now.cost:,.0f} and {before.cost:,.0f}"
    show("Its cost above the release's, in per cent", 100 * (now.cost / before.cost - 1), at_most=0.05, of=costs)


def networks(old: Version, new: Version) -> None:
    new("size", "ring", 4)
    old("size", "ring", 4)
    for what, job in (("Sizing harbour", ("size", "harbour")), ("Sizing a ring of 4", ("size", "ring", 4))):
        pairs = sorted(((old(*job), new(*job)) for _ in range(3)), key=lambda pair: pair[0].seconds / pair[1].seconds)
        compare_sizing(what, *pairs[1])
    small = new("size", "ring", 4)
    large = new("size", "ring", 40)
    times = f"{large.seconds:.1f} and {small.seconds:.1f} s"
    show("A ring of 40, times that of 4", large.seconds / small.seconds, at_most=12, of=times)


def games(old: Version, new: Version) -> None:
    new("game", "harbour", 2)
    compare("The Nash game of harbour", old("game", "harbour"), new("game", "harbour"), at_least=1)
    old("size", "homes", 13)
    new("size", "homes", 13)
    sizing = old("size", "homes", 17)
    played = new("game", "homes", 17)
    times = f"{played.seconds:.1f} and {sizing.seconds:.1f} s"
    show("The Nash game of 17 homes, times their released `size`", played.seconds / sizing.seconds, at_most=8, of=times)


def homes(old: Version, new: Version) -> None:
    old("size", "homes", 13)
    new("size", "homes", 13)
    before = old("size", "homes", 170)
    now = new("size", "homes", 170)
    compare_sizing("Sizing 170 homes", before, now)
    show("Peak memory, in GB", now.megabytes / 1000, at_most=1, of=f"{before.megabytes / 1000:.2f} released")


def first_run(old: Version, new: Version) -> None:
    compare("A first `size` of harbour, which compiles", old("size", "harbour"), new("size", "harbour"), at_least=1)


def main() -> None:
    show_machine()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        sources = {"old": unpack_release(scratch / "release"), "new": ROOT}
        for part in (first_run, networks, games, homes):
            if part is not first_run and sys.argv[1:] and part.__name__ not in sys.argv:
                continue
            old, new = (
                start(
                    source,
                    scratch / f"{name}-{part.__name__}",
                    WORKER,
                    TIELINE_THREADS="1",
                    TIELINE_CACHE=str(scratch / name),
                )
                for name, source in sources.items()
            )
            with old, new:
                part(partial(measure, old), partial(measure, new))


if __name__ == "__main__":
    main()
