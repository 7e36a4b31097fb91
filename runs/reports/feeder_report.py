"""The reports of a power flow, and of what microgrids do to their feeder."""

import math

import numpy as np
import pandas as pd

from ...environment.feeder.impact import FeederImpact
from ..studies.flow import FlowResult
from .feeder_charts import draw_durations, draw_feeder, draw_hosting, draw_profile
from .labels import in_hours, per_cent
from .report import Chart, Report, Table, format_value

_MAX_ROWS_IN_TERMINAL = 100
_SYMBOLS = "A square is a substation, and a diamond a transformer."


def flow_report(result: FlowResult) -> Report:
    feeder = result.feeder
    total = result.total
    buses = result.buses
    branches = result.branches
    generated = f" Its own plants and storage feed in {total['generation_kw']:,.1f} kW." * bool(total["generation_kw"])
    exchange = "supplies" if total["substation_kw"] >= 0 else "exports"
    summary = [
        *(_hosting(result) if "hosting_kw" in buses else ()),
        f"The feeder carries {total['load_kw']:,.1f} kW and {total['load_kvar']:,.1f} kvar, at a load factor of "
        f"{result.load_factor:.4g}.{generated} It loses {total['loss_kw']:,.2f} kW, and the substation {exchange} "
        f"{abs(total['substation_kw']):,.2f} kW.",
        f"The voltage runs from {total['min_voltage_pu']:.5f} p.u. at bus {total['min_voltage_bus']} to "
        f"{total['max_voltage_pu']:.5f} p.u. at bus {total['max_voltage_bus']}, {_voltage_verdict(result)}",
        _margin(result),
    ]
    marks = {bus: f"{kw:+,.6g} kW" for bus, kw in buses["injected_kw"].to_dict().items() if kw}
    loading = branches["loading"].to_numpy()
    short = len(buses) <= _MAX_ROWS_IN_TERMINAL
    report = Report(
        title=f"{feeder.name}: power flow",
        summary=summary,
        notices=list(result.notices),
        tables=[
            Table(
                "summary",
                "The feeder",
                pd.Series(total, dtype=object).rename_axis("figure").to_frame("value"),
                False,
            ),
            Table("buses", "Buses", buses.replace(np.inf, np.nan), short, hides_zeros=True),
            Table("branches", "Branches", branches, short),
        ],
        charts=[
            Chart(
                "feeder",
                f"The feeder, coloured by voltage and loading. {_SYMBOLS}",
                lambda figure: draw_feeder(figure, feeder, buses["voltage_pu"].to_numpy(), loading, marks),
                (10.0, 4.2),
            ),
            Chart(
                "profile",
                "Voltages and currents, with their limits in red.",
                lambda figure: draw_profile(figure, feeder, buses, branches),
                (9.0, 5.0),
            ),
        ],
        scenario=result.scenario,
    )
    if "hosting_kw" in buses and buses["hosting_kw"][~feeder.is_held].max() > 0:
        caption = "The most PV that each bus takes in addition, if no other bus adds any."
        report.charts.append(
            Chart("hosting", caption, lambda figure: draw_hosting(figure, buses["hosting_kw"]), (9, 3))
        )
    return report


def _hosting(result: FlowResult) -> list[str]:
    buses = result.buses[~result.feeder.is_held]
    if buses.empty:
        return ["Every bus is a substation, so no limit of the feeder bounds the PV."]
    is_broken = not (result.total["voltages_within_limits"] and result.total["currents_within_limits"])
    least = buses["hosting_kw"].idxmin()
    most = buses["hosting_kw"].idxmax()

    def at(bus: int | str) -> str:
        kw = format_value(buses.loc[bus, "hosting_kw"])
        return f"{kw} kW at bus {bus} (set by {buses.loc[bus, 'hosting_limit']})"

    if not buses["hosting_kw"].any():
        return [f"No bus takes any more PV: the feeder {'already breaks' if is_broken else 'is at'} its limits."]
    already = "The feeder already breaks its limits, so this is the PV that breaks no other, and makes none worse."
    return [
        f"The hosting capacity runs from {at(least)} to {at(most)}. Each figure holds if no other bus adds PV.",
        *([already] if is_broken else []),
    ]


def _voltage_verdict(result: FlowResult) -> str:
    if result.total["voltages_within_limits"]:
        return "within its limits."
    voltage = result.buses["voltage_pu"].to_numpy()
    low, high = result.feeder.voltage_limits_pu
    excess = np.maximum(low - voltage, voltage - high)
    worst = result.feeder.buses[excess.argmax()]
    return (
        f"and breaks its limits at {(excess > 0).sum():,} of {len(voltage):,} buses. The worst is {worst.in_words}, "
        f"which allows {worst.min_voltage_pu:g} to {worst.max_voltage_pu:g}."
    )


def _margin(result: FlowResult) -> str:
    margin = result.total["security_margin"]
    if math.isnan(margin):
        return "No branch has a rating, so there is no security margin. The key feeder.rating_a gives them one."
    branch = result.feeder.branches[int(result.branches["loading"].argmax())]
    state = "is overloaded" if margin < 0 else "is the fullest"
    return f"The security margin is {margin:.3f}: {branch.in_words} {state}, at {per_cent(1 - margin)} of its rating."


def add_feeder_impact(report: Report, impact: FeederImpact, step_hours: float) -> None:
    """Add the feeder's tables, sentences and figures to the report of a simulation."""
    total = impact.total
    feeder = impact.feeder
    names = [name for name in total if f"base_{name}" in total]
    cases = {"feeder alone": impact.base_hourly, "with microgrids": impact.hourly}
    rows = [[total[f"base_{name}"], total[name]] for name in names]
    frame = pd.DataFrame(rows, pd.Index(names, name="figure"), pd.Index(list(cases)))
    report.tables.append(
        Table("feeder", f"Feeder {feeder.name}", frame if impact.connected else frame.iloc[:, :1], is_detail=True)
    )
    report.summary += _findings(impact)
    report.notices += impact.notices
    if report.scenario and not report.scenario.spec.congestion and impact.hours_broken() > impact.hours_broken(True):
        report.summary.append('Nothing keeps those limits here. With [dno] and congestion = "curtail", the DNO does.')
    report.data["feeder_hourly"] = lambda: impact.hourly.join(impact.base_hourly.add_prefix("base_"))
    report.data["feeder_buses"] = lambda: impact.buses
    report.data["feeder_branches"] = lambda: impact.branches
    if impact.hourly["loss_kw"].isna().all():
        return
    voltage = impact.buses["voltage_pu"].to_numpy()
    loading = impact.branches["loading"].to_numpy()
    marks = {} if impact.worst_bus is None else {feeder.buses[impact.worst_bus].name: "the worst voltage"}
    report.charts += [
        Chart(
            "feeder_map",
            f"Each bus at its worst voltage, and each branch at its highest loading. {_SYMBOLS}",
            lambda figure: draw_feeder(figure, feeder, voltage, loading, marks),
            (10.0, 4.2),
        ),
        Chart(
            "feeder",
            "The feeder's losses and voltages, from the worst hour to the best.",
            lambda figure: draw_durations(figure, cases, step_hours),
            (9.5, 3.4),
        ),
    ]


def _findings(impact: FeederImpact) -> list[str]:
    """What makes the counts of hours mean little comes before them."""
    total = impact.total
    hours = len(impact.hourly) * impact.step_hours
    findings = []
    if not impact.connected:
        findings.append(
            'No microgrid is on the feeder, since none has a "bus". Its figures are of its own loads alone.'
        )
    if total["unsolved_hours"]:
        without = f" ({total['base_unsolved_hours']:,g} without the microgrids)" * bool(impact.connected)
        findings.append(
            f"The feeder cannot carry its power in {total['unsolved_hours']:,g} of {hours:,g} hours{without}: the "
            "power flow has no solution."
        )
        if impact.hourly["loss_kw"].isna().all():
            return findings
        findings[-1] += " The following figures are of the other hours only."
    findings.append(" ".join(filter(None, (_violations(impact), _worst_bus(impact), _worst_branch(impact)))))
    if impact.connected:
        findings.append(
            f"The microgrids {'raise' if total['added_loss_kwh'] >= 0 else 'lower'} the feeder's losses by "
            f"{format_value(abs(total['added_loss_kwh']))} kWh. Peer trades flow over "
            f"{'the feeder' if impact.carries_trades else 'the tie-lines, not the feeder'}."
        )
    return findings


def _violations(impact: FeederImpact) -> str:
    def hours(limit: str) -> str:
        name = f"{limit}_violation_hours"
        without = f" ({impact.total[f'base_{name}']:,g} without the microgrids)" * bool(impact.connected)
        return in_hours(impact.total[name]) + without

    if not impact.feeder.is_rated.any():
        return f"The feeder's voltage limits are broken for {hours('voltage')}. It has no current limits."
    worse, other = sorted(("voltage", "current"), key=lambda limit: -impact.total[f"{limit}_violation_hours"])
    return f"The feeder's {worse} limits are broken for {hours(worse)}, and its {other} limits for {hours(other)}."


def _worst_bus(impact: FeederImpact) -> str:
    if impact.worst_bus is None:
        return ""
    bus = impact.feeder.buses[impact.worst_bus]
    row = impact.buses.iloc[impact.worst_bus]
    limits = f"{bus.min_voltage_pu:g} to {bus.max_voltage_pu:g}"
    verdict = (
        f"outside {limits} for {in_hours(row['violation_hours'])}" if row["violation_hours"] else f"within {limits}"
    )
    return f"The worst voltage is at {bus.in_words}: {row['voltage_pu']:.4f} p.u. on {_when(row)}, and {verdict}."


def _worst_branch(impact: FeederImpact) -> str:
    if impact.worst_branch is None:
        return ""
    branch = impact.feeder.branches[impact.worst_branch]
    row = impact.branches.iloc[impact.worst_branch]
    verdict = f", and overloaded for {in_hours(row['violation_hours'])}" * bool(row["violation_hours"])
    return f"The fullest is {branch.in_words}: {per_cent(row['loading'])} of its rating on {_when(row)}{verdict}."


def _when(row: pd.Series) -> str:
    return f"{row['time']:%Y-%m-%d at %H:%M}"
