"""The keys that set how microgrids trade and decide."""

from typing import Any

from pydantic import ConfigDict, model_validator

from .base import Amount, Positive, Share, Table
from .series import Price


class MarketSpec(Table):
    """The aggregator's market."""

    rule: str = "proportional"
    """The trading rule; `tieline list` shows them all."""
    price: Price | None = None
    """Peer price of `proportional` and `nearest-first`. Default: midway between the grid's prices."""
    fee: Amount = 0
    """What buyers pay the aggregator per kWh that they receive."""
    k: Share = 0.5
    """Where an auction's price lies: 0 at the last accepted ask, 1 at the last accepted bid."""
    compensation: Amount = 0
    """What `supply-demand-ratio` adds to the selling price, to give its lowest price."""
    options: dict[str, Any] = {}  # noqa: RUF012
    """Arguments for a rule of your own."""


class Choice(Table):
    """A strategy: its name alone, or a table with its name and its own options."""

    model_config = ConfigDict(extra="allow")

    name: str
    """As in `tieline list`."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}


class ConductSpec(Table):
    """How a microgrid decides."""

    bidder: Choice = Choice(name="truthful")
    """How it sets its limit price."""
    bargaining_weight: Positive = 1
    """Its power under the rule `nash-bargaining`."""
    dispatch: Choice = Choice(name="local-first")
    """How it uses its battery."""
