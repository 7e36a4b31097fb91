"""The owner of a microgrid, who decides each year what to add."""

from collections.abc import Mapping

import mesa

from ..network.base import AGENT_TYPES, NetworkAgent
from .offer import Offer


class OwnerAgent(NetworkAgent):
    """A microgrid's owner in `evolve`. Override `invest`.

    Args:
        model: The model whose step is a year. Its `rng` draws random numbers, and `year` is the year under way.
        name: The microgrid's.

    Examples:
        >>> from tieline.agents import OwnerAgent
        >>> from tieline.runs import evolve, load_scenario
        >>> class Steady(OwnerAgent):
        ...     def invest(self, offer):
        ...         return {"pv_kw": 10} if "pv_kw" in offer.room else {}
        >>> two_days = load_scenario("harbour", {"time.days": 2})
        >>> evolve(two_days, years=2, owner_type=Steady).years["pv_kw"].tolist()
        [30.0, 60.0]
    """

    def __init__(self, model: mesa.Model, name: str) -> None:
        super().__init__(model)
        self.name = name

    def invest(self, offer: Offer) -> Mapping[str, float]:
        """What it adds this year, such as `{"pv_kw": 5}`. It is asked in the years in which it is drawn."""
        return offer.best


def is_owner_type(name: str) -> bool:
    """Whether the agent of this name acts from year to year, and so has no part in the steps of one."""
    return name in AGENT_TYPES and issubclass(AGENT_TYPES[name], OwnerAgent)
