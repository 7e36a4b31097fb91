"""The report of a simulation."""

import math

import pandas as pd

from ...environment.economics.ledger import FURTHER_CHARGES
from ..studies.caveats import FORESIGHT
from ..studies.simulation.statements import is_community
from ..studies.simulation.study import RunResult
from .decision import assumed_figures, decision
from .dno_report import add_dno
from .inputs_table import inputs_of
from .labels import OF_THE_PAPERS, about, per_cent
from .market_report import add_market
from .money_charts import money_charts
from .report import Report, Table, format_value, with_total
from .run_charts import run_charts
from .statements_report import add_statements

_ALWAYS_SHOWN = ("annual_cost", "asset_cost", "energy_cost", "lpsp", "lir", "load_kwh", "grid_import_kwh")
_IN_THE_CASE = ("capital_cost", "npv", "life_cycle_cost")
_OF_THE_WHOLE = ["social_cost", "aggregator_margin", "dno_margin"]
_MAX_COLUMNS = 6
_WIDE_TABLE_METRICS = [
    "annual_cost",
    "lpsp",
    "lir",
    "load_kwh",
    "peer_bought_kwh",
    "peer_sold_kwh",
    "grid_import_kwh",
]


def run_report(run: RunResult, chosen: bool = False, cheapest: bool = True) -> Report:
    """`chosen` and `cheapest` are as in `decision`."""
    scenario = run.scenario
    timeline = run.scenario.timeline
    appendix = [
        f"The annual cost is {format_value(run.total['annual_cost'])} under the rule {scenario.spec.market.rule}, "
        f"from {timeline.hours:,g} h in steps of {timeline.step_minutes} minutes."
    ]
    if any(battery.spec.initial_soc is not None for site in scenario.sites for battery in site.batteries):
        change = format_value(run.total["stored_change_kwh"])
        appendix.append(f"The energy in the batteries changed by {change} kWh, which the costs do not count.")
    everything = _overview(run)
    plain = everything.drop(
        [*OF_THE_PAPERS, *_IN_THE_CASE], axis=int(everything.index.name != "metric"), errors="ignore"
    )
    span = "the year" if timeline.per_year == 1 else f"{timeline.hours:,g} hours"
    tables = [
        Table("business_case", "The business case", _cases(run)),
        Table("accounts", f"Money and energy in {span}", plain, is_detail=True),
        Table("summary", "All figures, with the papers' metrics", everything, False, True),
        Table("assets", "Assets", run.assets, False, True),
    ]
    if scenario.network.lines:
        tables.append(Table("lines", "Tie-lines", run.lines, in_terminal=not scenario.network.implicit, is_detail=True))
    report = Report(
        title=f"{scenario.name}: {scenario.spec.description or 'simulation'}",
        summary=decision(run, chosen, cheapest),
        doubts=[*(each for each in run.notices if each.code == FORESIGHT.code and not chosen), *assumed_figures(run)],
        appendix=appendix,
        inputs=list(inputs_of(scenario)),
        notices=list(run.notices),
        tables=[table for table in tables if len(table.frame)],
        charts=[*money_charts(run), *run_charts(run)],
        data={
            "microgrids": lambda: run.microgrids,
            "bills": lambda: run.bills,
            "cash_flow": lambda: _cash_flows(run),
            "pro_forma": lambda: run.pro_forma,
            "hourly": lambda: run.hourly,
            "trades": lambda: run.trades,
            "line_flows": lambda: run.line_flows,
        },
        scenario=scenario,
    )
    if is_community(scenario):
        add_statements(report, run)
    _add_real_years(report, run)
    add_market(report, run, span)
    if run.ledger.responses:
        report.data["incentive_offers"] = lambda: run.incentive_offers
    if run.ledger.negotiations:
        report.data["negotiations"] = lambda: run.negotiations
        report.appendix.append(
            "Bids were negotiated: {settled:,} times to an equilibrium, {cycles:,} times into a cycle, and "
            "{unfinished:,} times without an end, in {mean_rounds:.1f} rounds on average. The most that anyone could "
            "still have gained in a step is {worst_regret:.4g}.".format(**run.to_dict()["negotiation"])
        )
    if run.dno:
        add_dno(report, run, run.dno)
    if run.feeder:
        from .feeder_report import add_feeder_impact

        add_feeder_impact(report, run.feeder, timeline.step_hours)
    return report


def _add_real_years(report: Report, run: RunResult) -> None:
    if (worst := run.worst_year) is None:
        return
    row = run.by_year.loc[worst]
    report.tables.insert(2, Table("by_year", "Each year of the data", run.by_year, hides_zeros=True))
    mean = run.total["energy_cost"] * run.scenario.timeline.per_year
    words = (
        f"{per_cent(row['lir'])} of the load goes unserved, against {per_cent(run.total['lir'])} over all years"
        if row["lir"] > 1e-9
        else f"bills and fuel come to {about(row['energy_cost'], report.currency)}, against a mean of {about(mean)}"
    )
    report.summary.append(f"The worst year of the data is {worst}: {words}.")


def _cases(run: RunResult) -> pd.DataFrame:
    table = run.business_case.table()
    bills = run.bills.filter(["total", "peers", *FURTHER_CHARGES]).sum(axis=1)
    for case in ("before", "after") if run.bills["total"].any() else ():
        table[f"bill_{case}"] = bills.xs(case, level="case").groupby("microgrid").sum() * run.scenario.timeline.per_year
    if len(table) > 1:
        total = table.sum().to_dict() | run.business_case.total.figures()
        table = with_total(table, total).rename_axis("microgrid")
    return table.loc[:, table.fillna(0).any() | (table.columns == "capital_cost")]


def _cash_flows(run: RunResult) -> pd.DataFrame:
    tables = {name: case.items.assign(total=case.cash_flow) for name, case in run.business_case.microgrids.items()}
    return pd.concat(tables, names=["microgrid"])


def _overview(run: RunResult) -> pd.DataFrame:
    """The metrics that are not all zero. A large network has a row for each microgrid, and the main ones only."""
    table = with_total(run.microgrids, run.total)
    if len(run.microgrids) > _MAX_COLUMNS:
        return table.loc[:, _WIDE_TABLE_METRICS].rename_axis("microgrid")
    if run.dno or abs(run.total["aggregator_margin"]) > 1e-9 * abs(run.total["annual_cost"]):
        table.loc[table.index[:-1], _OF_THE_WHOLE] = math.nan
    else:
        table = table.drop(columns=_OF_THE_WHOLE)
    table = table.loc[:, (table.abs().max() > 1e-9) | table.columns.isin(_ALWAYS_SHOWN)]
    return (table.iloc[:1] if len(run.microgrids) == 1 else table).T.rename_axis("metric")
