"""The threads that share a batch. Compiled code releases the interpreter's lock, so they run in parallel."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from ...environment.errors import InputError


def thread_count() -> int:
    """`TIELINE_THREADS`, or the cores that this process may use."""
    if given := os.environ.get("TIELINE_THREADS"):
        if not given.isdecimal() or int(given) < 1:
            raise InputError(f'TIELINE_THREADS is "{given}". Set it to a whole number, 1 or more.')
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_threads(task: Callable[..., None], arguments: Sequence[tuple[Any, ...]]) -> None:
    """Call `task` with each tuple of arguments. The calling thread takes its share of the work."""
    waiting = iter(arguments)

    def work() -> None:
        for next_arguments in waiting:
            task(*next_arguments)

    threads = thread_count()
    helpers = [_executor(os.getpid(), threads).submit(work) for _ in range(min(threads, len(arguments)) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()


@cache
def _executor(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads - 1, thread_name_prefix=f"tieline-{process}")
