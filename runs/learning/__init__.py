"""`market_env`: the market as an environment for reinforcement learning."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..extensions.extras import require
from ..scenarios import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from .market import MarketEnv


def market_env(scenario: ScenarioLike, microgrids: Sequence[str] | None = None) -> "MarketEnv":
    """A PettingZoo `ParallelEnv` over the Mesa model, whose episode is the horizon. It needs the extra `learning`.

    An action is three numbers, and zeros are truthful: the `shade` of the limit price (0 to 1), the share that is
    `held` back (0 to 1), and the `battery` (-1, full discharge, to 1, full charge). A reward is minus the step's cost.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of a bundled one.
        microgrids: Those that act. Default: all. The others keep their bidders and strategies.

    Returns:
        The environment, whose agents are those microgrids' names.

    Examples:
        >>> from tieline.runs import market_env
        >>> env = market_env("four-microgrids", ["farm"])
        >>> observations, _ = env.reset(seed=1)
        >>> observations, rewards, _, truncated, _ = env.step({"farm": [0.3, 0.0, 0.0]})
    """
    require("learning")
    from .market import MarketEnv

    return MarketEnv(load_scenario(scenario), microgrids)
