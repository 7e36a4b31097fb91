"""Constraints on a search, such as `lir<=0.03`."""

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError, suggestion
from ..scenario import Scenario
from .accounts import Accounts
from .metrics import METRICS

_FORM = re.compile(r"\s*(?:(.+)\.)?(\w+)\s*(<=|>=|≤|≥)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)\s*")
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Limit:
    """A bound on a metric: of the network, of one microgrid, or of each (`microgrid` is `*`)."""

    metric: str
    at_most: bool
    bound: float
    microgrid: str | None = None

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "Limit":
        if not (found := _FORM.fullmatch(text)):
            raise InputError(f'limit "{text}": write it like "lir<=0.03", "north.eir>=0.99" or "*.lir<=3%".')
        microgrid, metric, sign, bound, per_cent = found.groups()
        if microgrid not in (None, "*", *scenario.names):
            raise InputError(f'limit "{text}": no microgrid "{microgrid}". {suggestion(microgrid, scenario.names)}')
        METRICS[metric]
        return cls(metric, sign in ("<=", "≤"), float(bound) / (100 if per_cent else 1), microgrid)

    def __str__(self) -> str:
        owner = f"{self.microgrid}." if self.microgrid else ""
        return f"{owner}{self.metric} {'<=' if self.at_most else '>='} {self.bound:g}"

    def worst(self, accounts: Accounts) -> Floats:
        """For each design, the value nearest to breaking the limit. NaN where the metric has none."""
        metric = METRICS[self.metric]
        if self.microgrid is None:
            return metric.total(accounts)
        values = metric.by_microgrid(accounts)
        if self.microgrid == "*":
            return (np.fmax if self.at_most else np.fmin).reduce(values, axis=0)
        return values[accounts.scenario.names.index(self.microgrid)]

    def violation(self, accounts: Accounts) -> Floats:
        """For each design, how far it is over the limit, relative to the bound."""
        excess = (self.worst(accounts) - self.bound) * (1 if self.at_most else -1) / (abs(self.bound) or 1.0)
        return np.where(excess > _ROUNDING, excess, 0.0)
