"""What the players lose or gain if prices or the discount rate turn out otherwise, once the sizes are built."""

from dataclasses import replace

import pandas as pd

from ....environment.arrays import Floats
from ....environment.scenario import Scenario
from ....environment.scenario.prices import with_prices
from ....strategies.games import Dynamics, Maximiser
from .players import PLAYERS

_RATE_CHANGE = 0.01


def sensitivity(
    scenario: Scenario, players: str, seed: int, price_change: float = 0.1, known: Floats | None = None
) -> pd.DataFrame:
    """A row for each change and a column for each player: the change in its yearly payoff, before side payments.

    The payoffs without any change may be `known`.
    """

    def payoffs(variant: Scenario) -> pd.Series:
        cast = PLAYERS[players](variant, True, Maximiser(), Dynamics(), seed)
        return pd.Series(cast.game.payoffs_at(cast.start), pd.Index(cast.names))

    ways = (("down", -1), ("up", 1))
    variants = {
        f"prices {way} {100 * price_change:.3g} %": with_prices(scenario, 1 + sign * price_change) for way, sign in ways
    }
    variants |= {f"discount rate {way} 1 point": _with_rate(scenario, sign * _RATE_CHANGE) for way, sign in ways}
    changed = pd.DataFrame({name: payoffs(variant) for name, variant in variants.items()}).T
    return (changed - (payoffs(scenario) if known is None else known)).rename_axis("change")


def _with_rate(scenario: Scenario, change: float) -> Scenario:
    economics = scenario.spec.economics
    economics = economics.model_copy(update={"discount_rate": max(economics.discount_rate + change, -0.999)})
    return replace(scenario, spec=scenario.spec.model_copy(update={"economics": economics}))
