"""A sweep beside a plain loop, two workers beside one, and memory over many runs."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from harness import peak_megabytes, seconds, show, show_machine

from tieline.runs import load_scenario, simulate, sweep

RUNS = 40
LONG = {"time.step_minutes": 10}  # about a second a run


def experiment(runs: int, changes: dict[str, int]) -> dict[str, object]:
    prices = [0.1 * number / runs for number in range(runs)]
    return {"scenario": "four-microgrids", "set": changes, "vary": {"grid.sell_price": prices}}


def swept(runs: int, changes: dict[str, int], workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep(experiment(runs, changes), folder, workers=workers)


def plain_loop() -> list[dict[str, float]]:
    scenario = load_scenario("four-microgrids", LONG)
    return [simulate(scenario.with_changes({"grid.sell_price": 0.1 * n / RUNS})).total for n in range(RUNS)]


def count_up(_: object) -> int:
    return sum(number % 7 for number in range(100_000_000))


def gain_of_a_second_core() -> float:
    """For plain Python that shares nothing. Two virtual cores may be one real one."""
    with ProcessPoolExecutor(2) as processes:
        one, two = (seconds(lambda jobs=jobs: list(processes.map(count_up, range(jobs))), 1) for jobs in (1, 2))
    return 2 * one / two


def memory_of(runs: int) -> float:
    swept(runs, {"time.days": 30}, 1)
    return peak_megabytes()


if __name__ == "__main__":
    show_machine()
    peaks = []
    for count in (100, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            peaks.append(process.submit(memory_of, count).result())
    show(
        "Peak memory of 1,000 runs, times that of 100", peaks[1] / peaks[0], of=f"{peaks[1]:.0f} and {peaks[0]:.0f} MB"
    )
    swept(2, LONG, 1)
    loop = seconds(plain_loop, 1)
    one, two = (seconds(lambda workers=workers: swept(RUNS, LONG, workers), 1) for workers in (1, 2))
    show(f"{RUNS} runs with one worker, times a plain loop", one / loop, at_most=1.1, of=f"{one:.1f} and {loop:.1f} s")
    show("Two workers, times as fast as one", one / two, at_least=1.7, of=f"{two:.1f} and {one:.1f} s")
    show("Two processes that only count, times as fast as one", gain_of_a_second_core())
