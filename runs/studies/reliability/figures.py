"""The figures by which both methods, and the studies built on them, describe a design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.economics.accounts import Accounts
from ....environment.economics.metrics import METRICS, Metric

FIGURES: dict[str, Metric] = {
    "lir": METRICS["lir"],
    "unserved_kwh": METRICS["unserved_kwh"],
    "loss_of_load_hours": Metric(
        "Hours with unserved load; the total is the mean over microgrids",
        lambda accounts: accounts.sums["unserved_steps"] * accounts.scenario.timeline.step_hours,
        lambda accounts: np.ones(accounts.shape),
    ),
    **{
        name: METRICS[name]
        for name in ("curtailed_kwh", "generator_kwh", "fuel_litres", "co2_kg", "annual_cost", "lcoe")
    },
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """Figures over the horizon, of each microgrid and of the network."""

    total: dict[str, float]
    microgrids: pd.DataFrame

    @classmethod
    def of(cls, figures: Floats, names: Sequence[str]) -> "Estimate":
        return cls(dict(zip(FIGURES, figures[-1].tolist(), strict=True)), by_microgrid(figures[:-1], names, [*FIGURES]))

    def to_dict(self) -> dict[str, dict]:
        return {"total": self.total, "microgrids": self.microgrids.to_dict("index")}


def figures_of(accounts: Accounts) -> Floats:
    """`[microgrid, figure]` of the first design, with the network's total as a last row."""
    columns = [np.r_[each.by_microgrid(accounts)[:, 0], each.total(accounts)[0]] for each in FIGURES.values()]
    return np.transpose(columns)


def by_microgrid(values: Floats, names: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(names, name="microgrid"), pd.Index(columns))


def load_shares(expected: Accounts) -> pd.DataFrame:
    """Where each microgrid's load comes from in the multi-state model. What passes the battery counts as its."""
    sums = expected.sums
    kinds = dict.fromkeys(("pv", "wind", *(plant.kind for site in expected.scenario.sites for plant in site.plants)))
    sources = {kind: sums[f"{kind}_used_kwh"] for kind in kinds} | {
        "battery": expected.output_kwh("battery_discharge_kwh"),
        "generator": sums["generator_used_kwh"],
        "grid": sums["grid_import_kwh"],
        "unserved": sums["unserved_kwh"],
    }
    shares = [Metric("", lambda _, kwh=kwh: kwh, lambda a: a.load_kwh) for kwh in sources.values()]
    values = np.maximum(np.transpose([share.by_microgrid(expected)[:, 0] for share in shares]), 0.0)
    return by_microgrid(values, expected.scenario.names, list(sources))
