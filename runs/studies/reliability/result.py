"""What `reliability` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....environment.economics.accounts import Accounts
from ....environment.economics.life_cycle import life_cycle_parts
from ....environment.notices import Notice, caution, remark
from ....environment.scenario import Scenario
from ....environment.scenario.site import Site
from ...engines import why_agents
from ...engines.multi_state import left_out
from ..json_values import finite_or_none
from .figures import Estimate, by_microgrid, figures_of, load_shares
from .monte_carlo import MonteCarlo
from .survival import Survival

_MAX_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityResult:
    """What `reliability` found, for the sizes that the scenario states.

    Attributes:
        scenario: What was studied, with the notices of the study.
        sampling: How Monte Carlo drew the weather.
        monte_carlo: Its means and their confidence intervals.
        wanted_precision: That at which it was to stop, unless the years were given.
    """

    scenario: Scenario
    sampling: str
    expected: Accounts
    """The books of the multi-state model."""
    monte_carlo: MonteCarlo
    monte_carlo_alone: MonteCarlo | None
    """The same histories without trade, if there is any."""
    survival: Survival | None
    """`None` for islands with no lines, which have nothing to be cut off from."""
    wanted_precision: float | None
    outages: pd.DataFrame | None = None
    """For each stated outage and microgrid, with no failures: whether it is survived, and else from when and by how
    much the microgrid is short."""

    def __repr__(self) -> str:
        return f"<ReliabilityResult of {self.scenario.name}: lir {self.monte_carlo.mean.total['lir']:.4g}>"

    @cached_property
    def multi_state(self) -> Estimate:
        return Estimate.of(figures_of(self.expected), self.scenario.names)

    @cached_property
    def load_shares(self) -> pd.DataFrame:
        """Each source's share of each microgrid's load, in the multi-state model."""
        return load_shares(self.expected)

    @cached_property
    def life_cycle(self) -> pd.DataFrame:
        """The parts of each microgrid's life-cycle cost, at the Monte Carlo means."""
        parts = life_cycle_parts(self.monte_carlo.accounts)
        return by_microgrid(np.hstack(list(parts.values())) + 0.0, self.scenario.names, list(parts))

    @cached_property
    def notices(self) -> list[Notice]:
        """What the two methods could not do here."""
        return list(self._notices())

    def _notices(self) -> Iterator[Notice]:
        found = self.monte_carlo
        wanted = self.wanted_precision
        if missing := list(left_out(self.scenario)):
            yield remark(
                "reliability.left-out", f"The multi-state model leaves out, and Monte Carlo has: {'; '.join(missing)}."
            )
        if found.exact:
            yield remark(
                "reliability.no-failures",
                'Nothing has a "forced_outage_rate", so Monte Carlo is one run of the data as given.',
            )
        elif found.mean.total["lir"] == 0:
            yield caution(
                "reliability.no-loss",
                f"No load was lost in {found.years:,} years. That makes a loss rare, and does not rule one out.",
            )
        elif wanted and found.precision > wanted:
            yield caution(
                "reliability.imprecise",
                f"After {found.years:,} years, lir is known only to ±{found.precision:.1%} of itself. Set more years.",
            )
        if self.survival and (off := [*filter(None, map(_switched_off, self.scenario.sites))]):
            more = f"; and more in {len(off) - _MAX_NAMED} other microgrids" * (len(off) > _MAX_NAMED)
            yield caution(
                "reliability.switched-off",
                f"Survival counts only the critical load. Switched off are: {'; '.join(off[:_MAX_NAMED])}{more}.",
            )
        if self.survival and why_agents(self.scenario):
            yield remark(
                "reliability.survival-strategy",
                "In the survival times, whatever decides step by step acts as the default does.",
            )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. `total` and `microgrids` are the Monte Carlo means."""
        found = self.monte_carlo
        alone = self.monte_carlo_alone
        return finite_or_none(
            {
                "hours": self.scenario.timeline.hours,
                **found.mean.to_dict(),
                "monte_carlo": {
                    "sampling": self.sampling,
                    "years": found.years,
                    "precision": found.precision,
                    "half_width": found.half_width.to_dict(),
                    "alone": alone and alone.mean.to_dict() | {"half_width": alone.half_width.to_dict()},
                },
                "multi_state": self.multi_state.to_dict()
                | {"load_shares": {"microgrids": self.load_shares.to_dict("index")}},
                "life_cycle": {
                    "total": self.life_cycle.sum().to_dict(),
                    "microgrids": self.life_cycle.to_dict("index"),
                },
                "survival": self.survival and self.survival.to_dict(),
                "outages": [] if self.outages is None else self.outages.reset_index().to_dict("records"),
                "notices": [*self.scenario.notices, *self.notices],
            }
        )


def _switched_off(site: Site) -> str:
    """Such as "60 % of the load and the car of home", or nothing."""
    share = 1 - site.spec.critical_share
    parts = [f"{100 * share:.3g} % of the load"] * bool(share and site.demand_kw.any())
    parts += [f'"{each.name}"' for each in site.flexible]
    return f"{' and '.join(parts)} of {site.name}" if parts else ""
