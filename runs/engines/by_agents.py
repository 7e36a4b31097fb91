"""Evaluating designs with the Mesa model, for strategies that cannot be batched."""

import logging
import time

import numpy as np

from ...agents import NetworkModel
from ...agents.lifetime import dismantle
from ...environment.arrays import Floats
from ...environment.economics.accounts import SUMS, Accounts
from ...environment.scenario import Scenario
from ...environment.scenario.sizes import named_sizes
from ..extensions.plugins import Extensions
from .threads import thread_count

_WORTH_PROCESSES_SECONDS = 5.0
_announced: set[str] = set()


class AgentEvaluator:
    """Has the interface of `BatchEvaluator`. Long batches are shared among processes."""

    def __init__(self, scenario: Scenario, seed: int, reason: str) -> None:
        self.scenario, self.seed, self.reason = scenario, seed, reason
        self._seconds_each: float | None = None
        self._seconds_spent = 0.0

    def __call__(self, sizes: Floats) -> Accounts:
        if self._seconds_each is None and (sizes.shape[2] > 1 or self.reason not in _announced):
            self._time_one(sizes[..., :1])
        self._seconds_spent += (self._seconds_each or 0.0) * sizes.shape[2]
        workers = min(thread_count(), sizes.shape[2])
        if workers == 1 or self._seconds_spent < _WORTH_PROCESSES_SECONDS:
            sums = _add_up(self.scenario, self.seed, sizes)
        else:
            from loky import get_reusable_executor

            processes, extensions = get_reusable_executor(thread_count(), timeout=60), Extensions.of_this_process()
            parts = np.array_split(sizes, workers, axis=2)
            jobs = [processes.submit(_add_up, self.scenario, self.seed, part, extensions) for part in parts]
            sums = np.concatenate([job.result() for job in jobs], axis=2)
        return Accounts(self.scenario, sizes, {name: sums[row, :] for row, name in enumerate(SUMS)})

    def _time_one(self, sizes: Floats) -> None:
        NetworkModel(self.scenario, collect=False).close()  # compiles, which is not to be timed
        started = time.perf_counter()
        _add_up(self.scenario, self.seed, sizes)
        self._seconds_each = time.perf_counter() - started
        if self.reason not in _announced:
            _announced.add(self.reason)
            minutes = self._seconds_each * 1000 / thread_count() / 60
            logging.getLogger("tieline").warning(
                f"{self.reason} decides step by step, so each design goes through the agents. "
                f"Expect about {minutes:.2g} minutes for every 1,000 evaluations."
            )


def _add_up(scenario: Scenario, seed: int, sizes: Floats, extensions: Extensions | None = None) -> Floats:
    """`[sum, microgrid, design]`."""
    if extensions:
        extensions.install()
    sums = np.empty((len(SUMS), *sizes.shape[1:]))
    for design in range(sizes.shape[2]):
        model = NetworkModel(scenario.with_sizes(named_sizes(scenario.sites, sizes[..., design])), seed, collect=False)
        model.run_model()
        found = model.ledger.accounts().sums
        dismantle(model)
        sums[..., design] = [found[name][:, 0] for name in SUMS]
    return sums
