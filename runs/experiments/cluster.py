"""Running an experiment on a Dask cluster, whose workers need Tieline installed and nothing else."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.metadata import version
from itertools import islice
from typing import Any

from distributed import Client, WorkerPlugin, as_completed

from ...environment.errors import InputError, TielineError
from .job import INSTALLED, Job, RunRecord, failure, install, perform_installed
from .plan import Run

_MOST_SUBMITTED = 2000
_CONNECTION_SECONDS = 15


class _Carrier(WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join or restart later."""

    def __init__(self, name: str, packed: bytes) -> None:
        self.name, self.packed, self.version = name, packed, version("tieline")

    def setup(self, worker: Any) -> None:
        if version("tieline") != self.version:
            raise TielineError(f"A worker has Tieline {version('tieline')}, not {self.version}. Install the same.")
        os.environ.setdefault("TIELINE_THREADS", "1")  # Dask fills the cores with runs
        install(self.name, self.packed)

    def teardown(self, worker: Any) -> None:
        INSTALLED.pop(self.name, None)


def run_on_cluster(job: Job, runs: Sequence[Run], address: str) -> Iterator[tuple[Run, RunRecord]]:
    """Yield each run as it ends. Dask gives the runs of a worker that dies to the others."""
    try:
        client: Any = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)  # pyright: ignore
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Check the address, and that `dask scheduler` runs."
        ) from None
    name, waiting, pending = f"tieline-{uuid.uuid4().hex}", iter(runs), {}
    with client:
        try:
            client.register_plugin(_Carrier(name, job.packed()), name=name)
        except Exception as error:
            raise TielineError(
                f"The cluster could not take the experiment: {error}. Is Tieline installed there?"
            ) from error
        finished: Any = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for run in islice(waiting, count):
                future = client.submit(perform_installed, name, run, key=f"{name}-{run.key}")
                pending[future.key] = run
                finished.add(future)

        try:
            submit(_MOST_SUBMITTED)
            for future in finished:
                run = pending.pop(future.key)
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = failure(f"The cluster lost this run: {type(error).__name__}: {error}")
                future.release()
                yield run, outcome
                submit(1)
        finally:
            with suppress(Exception):
                client.unregister_worker_plugin(name)
