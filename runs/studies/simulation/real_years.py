"""A horizon of several real years, year by year."""

import numpy as np
import pandas as pd

from ....environment.arrays import Floats
from ....environment.economics.ledger import FURTHER_CHARGES, Ledger

_HOURS_OF_A_YEAR = 8760
_NEARLY_A_YEAR = 8760 - 31 * 24
"""Years are twelve calendar months, of which the first may have begun."""
_ENERGIES = ("load_kwh", "pv_kwh", "wind_kwh", "generator_kwh", "grid_import_kwh", "unserved_kwh")


def spans_years(ledger: Ledger) -> bool:
    return ledger.scenario.timeline.hours >= _HOURS_OF_A_YEAR + _NEARLY_A_YEAR


def by_year(ledger: Ledger, bills: pd.DataFrame) -> pd.DataFrame:
    """The network's figures for each twelve months, named by their year, or by their first month if not January."""
    scenario = ledger.scenario
    timeline = scenario.timeline
    starts = timeline.month_starts[::12]

    def yearly(amounts: Floats) -> Floats:
        return np.add.reduceat(amounts, starts)

    table = {"hours": yearly(np.full(timeline.steps, timeline.step_hours))}
    table |= {name: yearly(ledger[name].sum(axis=0)) for name in _ENERGIES}
    table["lir"] = table["unserved_kwh"] / np.where(table["load_kwh"] > 0, table["load_kwh"], np.nan)
    items = [item for item in ("total", "peers", *FURTHER_CHARGES) if item in bills]
    billed = bills[items].to_numpy().reshape(len(scenario.sites), 2, -1, len(items))[:, 1].sum(axis=(0, 2))
    other = ledger["incentive_cost"].sum(axis=0)
    for generator in (each for site in scenario.sites for each in site.generators):
        other = other + generator.fuel_cost(ledger.of_asset(generator)[:, 1])
    table["energy_cost"] = np.add.reduceat(billed, np.arange(0, len(billed), 12)) + yearly(other)
    firsts = timeline.clock[starts]
    return pd.DataFrame(table, pd.Index(firsts.strftime("%Y" if firsts[0].month == 1 else "%Y-%m"), name="year"))


def worst_year(table: pd.DataFrame) -> str:
    """Of the whole years: that which loses the greatest share of its load, or if none loses any, the dearest."""
    whole = table[table["hours"] >= _NEARLY_A_YEAR]
    loses_load = whole["lir"].to_numpy().max() > 1e-9
    badness = whole["lir"] if loses_load else whole["energy_cost"] / whole["hours"]
    return str(whole.index[int(np.argmax(badness))])
