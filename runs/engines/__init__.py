"""The compiled engine, which gives the totals of many designs at once."""

from collections.abc import Callable
from typing import TypeAlias

from ...environment.arrays import Floats
from ...environment.economics.accounts import Accounts
from ...environment.scenario import Scenario
from ...strategies import bidding
from ...strategies.dispatch import registry as dispatch
from .by_agents import AgentEvaluator
from .evaluator import BatchEvaluator

Evaluator: TypeAlias = Callable[[Floats], Accounts]
"""From sizes `[asset, microgrid, design]` to their accounts."""


def evaluator_for(scenario: Scenario, seed: int = 0, detailed: bool = False) -> Evaluator:
    """The quickest engine that can run this scenario. `seed` is for agents that draw random numbers.

    `detailed` says that all the sums will be read, which spares the batch evaluator a second pass.
    """
    for site in scenario.sites:
        if bidding.decides_each_step(site):
            return AgentEvaluator(scenario, seed, f'The bidder "{site.spec.bidder.name}"')
        if site.spec.battery and dispatch.decides_each_step(site):
            return AgentEvaluator(scenario, seed, f'The dispatch strategy "{site.spec.dispatch.name}"')
    return BatchEvaluator(scenario, seed, detailed)


__all__ = ["BatchEvaluator", "Evaluator", "evaluator_for"]
