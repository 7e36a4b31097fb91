"""What a run comes to for the DNO: its books, what it cut, and how full the substation was."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.congestion.limits import substation_limits_kw
from ....environment.economics.accounts import Accounts
from ....environment.economics.asset_costs import CostTable
from ....environment.economics.ledger import Ledger
from ....environment.economics.margins import DnoBooks
from ....environment.notices import Notice, caution
from ....environment.scenario.dno_spec import SUBSTATION, GridAsset
from ..caveats import names_of
from ..json_values import finite_or_none

if TYPE_CHECKING:
    from ....environment.feeder.impact import FeederImpact

_ROUNDING_KW = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class DnoOutcome:
    """The DNO's side of a run.

    Attributes:
        total: Its books per year: `income`, less `energy_cost`, `compensation`, `asset_cost` and `fixed_cost`, is the
            `margin`. `capital_cost` is what it pays up front. The energies and hours are over the horizon.
        hourly: A row for each step: the microgrids' `net_import_kw` together, the substation's limits, and the output
            and load that the grid's limits cost.
    """

    total: dict[str, float]
    hourly: pd.DataFrame

    @classmethod
    def of(cls, ledger: Ledger, accounts: Accounts) -> "DnoOutcome":
        scenario = ledger.scenario
        hourly = _hourly(ledger)
        hours = scenario.timeline.step_hours
        books = DnoBooks.of(accounts)
        is_its_own = [isinstance(asset, GridAsset) for asset in scenario.assets]
        net_kw = hourly["net_import_kw"]
        excess_kw = np.maximum(net_kw - hourly["import_limit_kw"], -net_kw - hourly["export_limit_kw"])
        wanted_kw = net_kw + (hourly["unserved_kwh"] - hourly["curtailed_kwh"]) / hours
        total = {name: amounts.sum() for name, amounts in books._asdict().items()} | {
            "margin": books.margin.sum(),
            "congestion_rent": accounts.sums["congestion_rent"].sum() * accounts.per_year,
            "capital_cost": CostTable.of(scenario).capital_cost(accounts.sizes)[is_its_own].sum(),
            "substation_kw": scenario.line_sizes.get(SUBSTATION, np.nan),
            "peak_import_kw": max(net_kw.max(), 0.0),
            "peak_export_kw": max(-net_kw.min(), 0.0),
            "uncut_peak_import_kw": max(wanted_kw.max(), 0.0),
            "uncut_peak_export_kw": max(-wanted_kw.min(), 0.0),
            "curtailed_kwh": hourly["curtailed_kwh"].sum(),
            "curtailed_hours": (hourly["curtailed_kwh"] > _ROUNDING_KW).sum() * hours,
            "unserved_kwh": hourly["unserved_kwh"].sum(),
            "unserved_hours": (hourly["unserved_kwh"] > _ROUNDING_KW).sum() * hours,
            "overload_hours": (excess_kw > _ROUNDING_KW).sum() * hours,
        }
        return cls({name: float(value) + 0.0 for name, value in total.items()}, hourly)

    def to_dict(self) -> dict[str, Any]:
        return finite_or_none(self.total)


def cuts_kwh(ledger: Ledger) -> Floats:
    """`[step, microgrid]`: the load that the grid's limits cost, or if negative the output.

    That is what the DNO cut in the step, and what a microgrid lost at the edge of its envelope.
    """
    if (record := ledger.grid) is None:
        return np.zeros(ledger["load_kwh"].T.shape)
    if record.envelopes_kwh is None:
        return record.cut_kwh
    wanted_kwh = ledger.draws_kwh() + record.cut_kwh
    at_most_in = wanted_kwh >= record.envelopes_kwh[:, :, 0] - _ROUNDING_KW
    at_most_out = -wanted_kwh >= record.envelopes_kwh[:, :, 1] - _ROUNDING_KW
    lost_kwh = at_most_in * ledger["unserved_kwh"].T - at_most_out * ledger["curtailed_kwh"].T
    is_on_the_grid = ~np.column_stack([site.grid_is_down for site in ledger.scenario.sites])
    return np.where((lost_kwh != 0) & is_on_the_grid, lost_kwh, record.cut_kwh)


def _hourly(ledger: Ledger) -> pd.DataFrame:
    scenario = ledger.scenario
    import_kw, export_kw = substation_limits_kw(scenario, ledger.sizes.now).T
    lost_kwh = cuts_kwh(ledger)
    columns = {
        "net_import_kw": ledger.draws_kwh().sum(axis=1) / scenario.timeline.step_hours,
        "import_limit_kw": import_kw,
        "export_limit_kw": export_kw,
        "curtailed_kwh": np.maximum(-lost_kwh, 0.0).sum(axis=1),
        "unserved_kwh": np.maximum(lost_kwh, 0.0).sum(axis=1),
    }
    return pd.DataFrame(columns, scenario.timeline.index)


def dno_caveats(ledger: Ledger, feeder: "FeederImpact | None") -> Iterator[Notice]:
    """Where a DNO that keeps the grid's limits could not, or did so at a needless cost."""
    scenario = ledger.scenario
    if ledger.grid is None or not scenario.spec.congestion:
        return
    if feeder and feeder.connected and (hours := feeder.hours_broken(alone=True)):
        yield caution(
            "dno.broken-alone",
            f"The feeder breaks its limits for {hours:,g} hours with no microgrid on it. That is not their doing, so "
            "nobody is cut for those limits in those hours, and they stay broken. Check the feeder's own loads, plants "
            "and limits.",
            key="feeder",
        )
    losers = (scenario.sites[number] for number in np.flatnonzero(ledger.grid.cut_kwh.max(axis=0) > _ROUNDING_KW))
    if idle := [site for site in losers if any(each.size for each in (*site.generators, *site.batteries))]:
        yield caution(
            "dno.cut-unawares",
            f"The DNO cuts load at {names_of(idle)} within the step, where no generator starts and no battery steps in "
            'for it. With congestion = "envelopes" they know their limits ahead.',
            key="dno.congestion",
        )
