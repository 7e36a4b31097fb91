"""Communities: sizing beside HiGHS, Shapley values beside the agents, and growth from 10 to 1,000 members.

With TIELINE_SAMPLE_DATA the members are made from 17 metered homes, and without from a standard profile. Times are
CPU times, added up over all threads. Name `sizing`, `shares`, `growth` or `memory` to run only those.
"""

import cProfile
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from harness import peak_megabytes, show, show_machine

from tieline.runs import game, simulate, size

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from many_homes import community
from oracles import cheapest_single_site

DATA = Path(folder) if (folder := os.environ.get("TIELINE_SAMPLE_DATA")) else None
Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def sizing() -> None:
    size(community(13, DATA, days=2)).to_dict()
    scenario = community(100, DATA)
    best, peer = timed(lambda: cheapest_single_site(scenario))
    found, ours = timed(lambda: size(scenario).to_dict())
    cost = found["total"]["annual_cost"]
    show(
        "100 members: cost above HiGHS's, in per cent",
        100 * (cost / best - 1),
        at_most=0.3,
        of=f"{cost:,.2f} and {best:,.2f}",
    )
    show("All that `size` prints, times HiGHS", ours / peer, at_most=10, of=f"{ours:.1f} and {peer:.1f} s")


def shares() -> None:
    game(community(13, DATA, days=2, built=True), concept="shapley", fixed_sizes=True, samples=2)
    scenario = community(100, DATA, built=True)
    agents = timed(lambda: simulate(scenario))[1]
    result, ours = timed(lambda: game(scenario, concept="shapley", fixed_sizes=True))
    found = result.to_dict()
    show(
        "100 members: widest margin, in per cent of the mean share",
        100 * found["precision"],
        at_most=2,
        of=f"{found['samples']:,} samples",
    )
    show("The whole game, in Mesa runs", ours / agents, at_most=20, of=f"{ours:.1f} and {agents:.1f} s")


def measure(count: int, days: int | None) -> tuple[float, float]:
    """The seconds and the peak memory in MB of all that `run` prints."""
    simulate(community(3, DATA, days=2, built=True)).to_dict()
    scenario = community(count, DATA, days=days, built=True)
    seconds = timed(lambda: simulate(scenario).to_dict())[1]
    return seconds, peak_megabytes()


def by_size(days: int | None) -> Iterator[tuple[int, tuple[float, float]]]:
    for count in (10, 100, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield count, process.submit(measure, count, days).result()


def growth() -> None:
    for (_, (before, _)), (count, (seconds, _)) in pairwise(by_size(days=30)):
        case = f"30 days of {count:,} members, times {count // 10}"
        show(f"{case}: time", seconds / before, at_most=10, of=f"{seconds:.1f} and {before:.1f} s")
    few, many = map(calls, (100, 1000))
    show("Two days of 1,000 members, times 100: calls of functions", many / few, at_most=10)


def calls(count: int) -> int:
    """A measure of the work that the processor's caches do not change."""
    simulate(community(3, DATA, days=2, built=True)).to_dict()
    scenario, profile = community(count, DATA, days=2, built=True), cProfile.Profile()
    profile.runcall(lambda: simulate(scenario).to_dict())
    return sum(entry.callcount for entry in profile.getstats())


def memory() -> None:
    for count, (seconds, megabytes) in by_size(days=None):
        figures = f"{megabytes:,.0f} MB; {seconds:.0f} s"
        show(f"A year of {count:,} members: peak memory, as a share of 2 GB", megabytes / 2000, at_most=1, of=figures)


if __name__ == "__main__":
    show_machine()
    for part in (sizing, shares, growth, memory):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
