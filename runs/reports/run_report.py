"""The report of a simulation."""

import pandas as pd

from ..studies.simulation import RunResult
from .report import Report, Table, format_value
from .run_charts import run_charts

_ALWAYS_SHOWN = ("annual_cost", "asset_cost", "energy_cost", "lpsp", "lir", "load_kwh", "grid_import_kwh")
_MOST_COLUMNS = 6
_WIDE_TABLE_METRICS = [
    "annual_cost",
    "lpsp",
    "lir",
    "load_kwh",
    "peer_bought_kwh",
    "peer_sold_kwh",
    "grid_import_kwh",
]


def run_report(run: RunResult) -> Report:
    scenario, timeline = run.scenario, run.scenario.timeline
    summary = [
        f"The annual cost is {format_value(run.total['annual_cost'])} under the rule {scenario.spec.market.rule}, "
        f"from {timeline.hours:,g} h in steps of {timeline.step_minutes} minutes."
    ]
    if any(battery.spec.initial_soc is not None for site in scenario.sites for battery in site.batteries):
        change = format_value(run.total["stored_change_kwh"])
        summary.append(f"The energy in the batteries changed by {change} kWh, which the costs do not count.")
    tables = [
        Table("summary", "Accounts", _overview(run)),
        Table("assets", "Assets, per year", run.assets, False),
    ]
    if scenario.network.lines:
        tables.append(Table("lines", "Tie-lines", run.lines, in_terminal=not scenario.network.implicit))
    report = Report(
        title=f"{scenario.name}: {scenario.spec.description or 'simulation'}",
        summary=summary,
        notices=list(run.notices),
        tables=[table for table in tables if len(table.frame)],
        charts=run_charts(run),
        data={
            "microgrids": lambda: run.microgrids,
            "hourly": lambda: run.hourly,
            "trades": lambda: run.trades,
            "line_flows": lambda: run.line_flows,
        },
        scenario=scenario,
    )
    if run.ledger.responses:
        report.data["incentive_offers"] = lambda: run.incentive_offers
    if run.ledger.negotiations:
        report.data["negotiations"] = lambda: run.negotiations
        report.summary.append(
            "Bids were negotiated: {settled:,} times to an equilibrium, {cycles:,} times into a cycle, and "
            "{unfinished:,} times without an end, in {mean_rounds:.1f} rounds on average. The most that anyone could "
            "still have gained in a step is {worst_regret:.4g}.".format(**run.to_dict()["negotiation"])
        )
    if run.feeder:
        from .feeder_report import add_feeder_impact

        add_feeder_impact(report, run.feeder, timeline.step_hours)
    return report


def _overview(run: RunResult) -> pd.DataFrame:
    """The metrics that are not all zero. A large network has a row for each microgrid, and the main ones only."""
    table = pd.concat([run.microgrids, pd.DataFrame([run.total], index=pd.Index(["total"]))])
    if len(run.microgrids) > _MOST_COLUMNS:
        return table.loc[:, _WIDE_TABLE_METRICS].rename_axis("microgrid")
    table = table.loc[:, (table.abs().max() > 1e-9) | table.columns.isin(_ALWAYS_SHOWN)]
    return (table.iloc[:1] if len(run.microgrids) == 1 else table).T.rename_axis("metric")
