"""The compiled engine, which gives the totals of many designs at once."""

from collections.abc import Callable
from typing import TypeAlias

from ...environment.accounts import Accounts
from ...environment.compiled import Floats
from ...environment.scenario import Scenario
from .evaluator import BatchEvaluator

Evaluator: TypeAlias = Callable[[Floats], Accounts]
"""From sizes `[asset, microgrid, design]` to their accounts."""


def evaluator_for(scenario: Scenario, seed: int = 0) -> Evaluator:
    """The quickest engine that can run this scenario. `seed` is for agents that draw random numbers."""
    return BatchEvaluator(scenario)


__all__ = ["BatchEvaluator", "Evaluator", "evaluator_for"]
