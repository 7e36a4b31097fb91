"""Time and memory as the network and the number of steps grow. Each case runs in a process of its own."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from harness import peak_megabytes, seconds, show, show_machine
from networks import ring

from tieline.runs import simulate
from tieline.runs.engines import BatchEvaluator


def measure(count: int, step_minutes: int) -> tuple[float, float, float]:
    """Seconds per microgrid and step in `run`, the same per design in a batch, and the peak memory in MB."""
    simulate(ring(4))
    scenario = ring(count).with_changes({"time.step_minutes": step_minutes})
    work = count * scenario.timeline.steps
    run = seconds(lambda: simulate(scenario).total, 3 if count < 100 else 1)
    evaluate, sizes = BatchEvaluator(scenario), scenario.design[:, None]
    designs = sizes * np.random.default_rng(0).uniform(0.5, 1.5, (len(sizes), 128))
    batch = seconds(lambda: evaluate(designs), 3 if count < 100 else 1)
    return run / work, batch / work / 128, peak_megabytes()


if __name__ == "__main__":
    show_machine()
    first = None
    for count, minutes in ((4, 60), (4, 15), (40, 60), (400, 60)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            run, batch, megabytes = process.submit(measure, count, minutes).result()
        first = first or (run, batch)
        case = f"{count} microgrids, {minutes}-minute steps"
        show(f"{case}: agents' time per microgrid-step, times the first", run / first[0], of=f"{run * 1e6:.1f} µs")
        show(
            f"{case}: batch time per microgrid-step, times the first",
            batch / first[1],
            at_most=3,
            of=f"{batch * 1e9:.1f} ns",
        )
        show(f"{case}: peak memory, as a share of 2 GB", megabytes / 2000, at_most=1, of=f"{megabytes:,.0f} MB")
