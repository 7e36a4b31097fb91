"""The batch evaluator: the accounts of many designs at once, on all cores."""

import math
from collections.abc import Callable

import numpy as np

from ...environment.arrays import Floats
from ...environment.compiled import LANES
from ...environment.economics.accounts import SUMS, Accounts
from ...environment.scenario import Scenario
from ...strategies.trading.market import Setting
from ...strategies.trading.rules import GRID_ONLY, rule_of
from .group import VECTOR, Group
from .steps import DETAILS
from .threads import run_in_threads, thread_count


class BatchEvaluator:
    """Call it with sizes `[asset, microgrid, design]`. Building one loads or compiles its machine code."""

    def __init__(self, scenario: Scenario, seed: int = 0, detailed: bool = False) -> None:
        self.scenario, rule = scenario, rule_of(scenario)
        self._groups = [
            Group(scenario, market, rule if len(market.names) > 1 else GRID_ONLY, seed)
            for market in Setting.of(scenario).markets()
        ]
        self._detailed = detailed

    def __call__(self, sizes: Floats) -> Accounts:
        def with_details() -> dict[str, Floats]:
            self._detailed = True  # whoever asked will ask again
            return self._add_up(sizes, detailed=True)

        return Accounts(self.scenario, sizes, _Sums(self._add_up(sizes, self._detailed), with_details))

    def _add_up(self, sizes: Floats, detailed: bool) -> dict[str, Floats]:
        designs = sizes.shape[2]
        sums = np.empty((len(SUMS), *sizes.shape[1:]))
        per_thread = math.ceil(designs * len(self._groups) / thread_count() / VECTOR) * VECTOR
        width = min(max(per_thread, VECTOR), LANES)
        run_in_threads(
            lambda group, lanes: group.evaluate(sizes[..., lanes], sums[..., lanes], detailed),
            [(group, slice(first, first + width)) for group in self._groups for first in range(0, designs, width)],
        )
        return {name: sums[row, :] for row, name in enumerate(SUMS) if detailed or name not in DETAILS}


class _Sums(dict[str, Floats]):
    """Sums that compute their details when one is first asked for."""

    def __init__(self, sums: dict[str, Floats], with_details: Callable[[], dict[str, Floats]]) -> None:
        super().__init__(sums)
        self.with_details = with_details

    def __missing__(self, name: str) -> Floats:
        sums = self.with_details()
        self.update(sums)
        return sums[name]
