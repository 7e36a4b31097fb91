"""What it costs to keep the grid's limits in the bundled village, beside the same village with no `[dno]`.

The figures are processor seconds.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

from harness import show, show_machine

from tieline.runs import load_scenario, simulate, size


def processor_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


if __name__ == "__main__":
    show_machine()
    village = load_scenario("village")
    free = village.with_changes({"dno": None})
    kept = {name: village.with_settings({"dno.congestion": name}) for name in ("curtail", "envelopes", "prices")}
    for each in (free, *kept.values()):  # compiles
        size(each.with_changes({"time.days": 9}), evaluations=9)
    for study, target in ((simulate, 3), (size, 5)):
        without = processor_seconds(partial(study, free))
        for name in sys.argv[1:] or kept:
            taken = processor_seconds(partial(study, kept[name]))
            show(f"{study.__name__}, {name}", taken / without, at_most=target, of=f"{taken:.1f} s, {without:.1f} s")
