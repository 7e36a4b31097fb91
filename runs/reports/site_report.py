"""The report of a siting."""

import pandas as pd

from ..studies.siting import SiteResult
from .report import Report, Table, format_value
from .site_charts import site_charts


def site_report(result: SiteResult) -> Report:
    design = pd.DataFrame.from_dict(result.design, orient="index", dtype=object).rename_axis("name")
    design["bus"] = [None if bus is None else str(bus) for bus in design["bus"]]
    cases = {"nothing built": result.base, "this design": result.chosen, "on every day": result.every_day}
    figures = pd.DataFrame({label: outcome.total for label, outcome in cases.items()}).rename_axis("figure")
    days = pd.Series(result.days).rename_axis("day").to_frame("weight")
    return Report(
        title=f"{result.scenario.name}: where to build on {result.feeder.name}",
        summary=_findings(result),
        notices=[*result.scenario.notices, *result.notices],
        tables=[
            Table("design", "What to build", design),
            Table("summary", "What it does", figures),
            Table("days", "The days of the search; a weight of 0 counts for the limits only", days, False),
        ],
        charts=site_charts(result),
        data={
            "front": lambda: result.front,
            "hourly": lambda: result.chosen.hourly,
            "base_hourly": lambda: result.base.hourly,
        },
        scenario=result.scenario,
    )


def _findings(result: SiteResult) -> list[str]:
    total, count, days = result.chosen.total, len(result.front), len(result.days)
    findings = [
        f"The design has a net present value of {format_value(total['npv'])}. Each day it avoids "
        f"{format_value(total['co2_avoided_kg_per_day'])} kg of CO₂ and "
        f"{format_value(total['loss_avoided_kwh_per_day'])} kWh of losses."
    ]
    if result.evaluations > 1:
        findings.append(
            f"{result.optimizer} tried {result.evaluations:,} designs on {days} day{'s' * (days > 1)} in "
            f"{result.search_seconds:.1f} s." + f" This is the best compromise of {count} on the front." * (count > 1)
        )
    if total["npv"] < 0 and count > 1 and "npv" in result.objectives:
        findings.append(
            "The compromise weighs all objectives alike, and does not pay for itself. The highest net present value "
            f"on the front is {format_value(result.front['npv'].max())}."
        )
    if result.on_bounds:
        bounds = ", ".join(f"{name} ({side})" for name, side in result.on_bounds.items())
        findings.append(f"A bound decides these sizes, and a wider one may do better: {bounds}.")
    if not result.feasible:
        findings.append("No design found keeps the voltage and current limits. This is the nearest.")
    return findings
