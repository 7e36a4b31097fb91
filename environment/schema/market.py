"""The keys that set how microgrids trade and decide."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StrictBool, StrictInt, field_validator, model_validator

from .base import Amount, Positive, Share, Spec
from .forecast import ForecastSpec, ImbalanceSpec
from .series import Price
from .sharing import MembershipSpec, SharingSpec


class MarketSpec(SharingSpec):
    """The aggregator's market."""

    rule: str = "proportional"
    """The trading rule; `tieline list` shows them all."""
    bids: Literal["assets", "microgrids"] = "assets"
    """`assets`: each asset bids what energy is worth to it, generators sell and charge batteries, and no load goes
    unserved that a peer could serve. `microgrids`: one bid each, at the grid's price."""
    price: Price | None = None
    """Peer price of the rules with a fixed one. Default: midway between the grid's, after charges and premium."""
    fee: Amount = 0
    """What buyers pay the aggregator per kWh that they receive."""
    distance_fee: Amount = 0
    """What buyers also pay the aggregator per kWh and km of the tie-lines that their energy crosses."""
    rounds: Annotated[StrictInt, Field(ge=2, le=10_000)] = 50
    """Under `bilateral`, the most offers that a pair exchanges. Under `continuous-auction`, how often
    `zero-intelligence` bidders quote in a step."""
    k: Share = 0.5
    """Where an auction's price lies: 0 at the last accepted ask, 1 at the last accepted bid."""
    compensation: Amount = 0
    """What `supply-demand-ratio` adds to the selling price, to give its lowest price."""
    options: dict[str, Any] = {}  # noqa: RUF012
    """Arguments for a rule of your own."""
    gate: str = "12:00"
    """When the next day's prices from a file are published, and the microgrids commit to that day."""
    imbalance: ImbalanceSpec | None = None
    """What departing from a day-ahead commitment costs. Default: there is no commitment."""

    @field_validator("gate")
    @classmethod
    def _gate_is_a_time(cls, gate: str) -> str:
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", gate):
            raise ValueError(f'"{gate}" is no time of day. Write it as "12:00"')
        return gate

    @property
    def gate_minutes(self) -> int:
        """After midnight."""
        hours, minutes = map(int, self.gate.split(":"))
        return 60 * hours + minutes


class Choice(Spec):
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


class DemandResponseSpec(Spec):
    """Load that can be cut for an incentive, or moved within its day."""

    max_kw: Amount = 0
    """The most that is cut at any time."""
    max_kwh_per_day: Amount | None = None
    """The most that is cut in a day. Default: no cap."""
    linear_cost: Amount = 0
    """What the first kWh of a cut costs the load. An hour's cut of P kW costs linear × P + quadratic × P²."""
    quadratic_cost: Amount = 0
    """How that cost rises with the depth of the cut."""
    shift_kw: Amount = 0
    """The most that is moved out of, or into, any step."""
    shift_cost: Amount = 0
    """What the load is paid for each kWh moved."""
    shift_by: Literal["bill", "price"] = "bill"
    """`bill`: load is moved where that lowers the bill, with own output and the demand charge. `price`:
    by the buying price alone."""
    fixed_incentive: Amount | None = None
    """Per kWh, in the programme that `schedule` compares with. Default: the mean of the negotiated incentives."""

    @model_validator(mode="after")
    def _something_responds(self) -> Self:
        if not {"max_kw", "shift_kw"} & self.model_fields_set:
            raise ValueError('nothing can respond. Add "max_kw" or "shift_kw"')
        if self.max_kw and not {"linear_cost", "quadratic_cost"} & self.model_fields_set:
            raise ValueError('cutting load would be free. Add "linear_cost" or "quadratic_cost"')
        return self


class ConductSpec(MembershipSpec):
    """How a microgrid decides."""

    bidder: Choice = Choice(name="truthful")
    """How it sets its limit price."""
    bargaining_weight: Positive = 1
    """Its power under the rule `nash-bargaining`."""
    dispatch: Choice = Choice(name="optimal")
    """How it uses its batteries."""
    forecast: ForecastSpec | None = None
    """What it expects of its load and plants, for `predictive` and `imbalance`. Default: from the days before."""
    guard_peak: StrictBool = True
    """Under a demand charge, `time-of-use` and `peak-shaving` charge only below the peak."""
    demand_response: DemandResponseSpec | None = None
    """How its load responds to incentives."""
