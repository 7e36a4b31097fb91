"""The trading rules by name."""

from collections.abc import Callable
from dataclasses import dataclass

from ...environment.compiled import kernel
from ...environment.errors import at
from ...environment.registry import Registry
from ...environment.scenario import Scenario
from .matching import match_fairly
from .pool import Pool
from .posted_price import admit_at_peer_price, pay_one_price

Stage = Callable[[Pool], None]


@dataclass(frozen=True)
class Rule:
    """Three compiled stages, which both engines call in turn on a pool."""

    description: str
    admit: Stage
    match: Stage
    pay: Stage

    @property
    def stages(self) -> tuple[Stage, Stage, Stage]:
        return self.admit, self.match, self.pay


@kernel
def _nothing(pool: Pool) -> None:
    pass


GRID_ONLY = Rule("No trade between peers", _nothing, _nothing, _nothing)

RULES: Registry[Rule] = Registry(
    "trading rule",
    {
        "grid-only": GRID_ONLY,
        "proportional": Rule("A fixed price, shared pro rata", admit_at_peer_price, match_fairly, pay_one_price),
    },
)


def rule_of(scenario: Scenario) -> Rule:
    with at(f"{scenario.name}: market.rule"):
        return RULES[scenario.spec.market.rule]
