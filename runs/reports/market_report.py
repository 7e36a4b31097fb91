"""What a run's report adds under a rule with pairs, or with prices at nodes."""

import pandas as pd

from ...environment.notices import caution
from ..studies.simulation.study import RunResult
from .labels import about
from .report import Report, Table

_MAX_PAIRS = 20


def add_market(report: Report, run: RunResult, span: str) -> None:
    if run.ledger.market.deals:
        report.data["deals"] = lambda: run.deals
        report.tables.append(Table("pairs", f"The pairs that traded most in {span}", _pairs(run), is_detail=True))
    if run.ledger.market.node_prices is not None:
        report.data["node_prices"] = lambda: run.node_prices
        if rent := run.lines["congestion_rent"].sum():
            report.doubts.append(
                caution(
                    "result.congestion-rent",
                    f"Full lines leave the aggregator a congestion rent of {about(rent, report.currency)} in {span}. "
                    "It counts as a cost here. If the aggregator hands it back, the microgrids gain that much more.",
                )
            )


def _pairs(run: RunResult) -> pd.DataFrame:
    deals = run.deals.assign(paid=run.deals["price"] * run.deals["sent_kwh"], deals=1)
    sums = deals.drop(columns="time").groupby(["seller", "buyer"], observed=True).sum().nlargest(_MAX_PAIRS, "kwh")
    columns = {"traded_kwh": sums["kwh"], "price_received": sums["paid"] / sums["sent_kwh"], "deals": sums["deals"]}
    return pd.DataFrame(columns | ({"mean_rounds": sums["rounds"] / sums["deals"]} if sums["rounds"].any() else {}))
