"""A run's steps as one table."""

import numpy as np
import pandas as pd

from ....environment.economics.ledger import FLEXIBLE_COLUMNS, RESPONSE_COLUMNS, Ledger
from .dno_outcome import cuts_kwh

_HOURLY_ORDER = (
    *("load_kwh", "pv_kwh", "wind_kwh", "battery_charge_kwh", "battery_discharge_kwh", "stored_kwh", "bid_kwh"),
    *("limit_price", "peer_sold_kwh", "peer_bought_kwh", "peer_cost", "generator_kwh", "fuel_litres"),
)


def hourly_table(ledger: Ledger) -> pd.DataFrame:
    """A row for each microgrid and step. Some columns are there only where the scenario has a use for them."""
    scenario = ledger.scenario
    index = pd.MultiIndex.from_product([list(scenario.names), scenario.timeline.index], names=["microgrid", "time"])
    entries = ledger.entries.reshape(len(index), -1)
    names = ledger.columns
    columns = {
        name: entries[:, names.index(name)] if name in names else np.zeros(len(index))
        for name in dict.fromkeys((*_HOURLY_ORDER, *names))
    }
    table = pd.DataFrame(columns, index, copy=False)
    for column in RESPONSE_COLUMNS * bool(ledger.responses) + FLEXIBLE_COLUMNS[:1] * bool(ledger.flexible):
        table[column] = ledger[column].ravel()
    if ledger.committed_kwh is not None:
        table["committed_kwh"] = ledger.committed_kwh.ravel()
        table["imbalance_kwh"], table["imbalance_cost"] = (part.ravel() for part in ledger.imbalance())
    if ledger.grid and scenario.spec.congestion:
        table["dno_cut_kwh"] = cuts_kwh(ledger).T.ravel()
        table["congestion_price"] = ledger.grid.prices.T.ravel() + 0.0
    return table
