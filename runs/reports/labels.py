"""Plain names, units and rounding for the keys of results. Reports, the terminal and the app all use these."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...environment.components import ASSET_KINDS
from ...environment.economics.limits import Limit

MONEY = "{}"
YEARLY = "{} a year"
PRICE = "{} per kWh"
SHARE = "%"


class Label(NamedTuple):
    """`{}` in the unit stands for the currency."""

    name: str
    unit: str = ""

    def heading(self, currency: str = "") -> str:
        unit = self.unit.format(currency).strip()
        return f"{self.name}, {unit}" if unit and unit != SHARE else self.name

    def unscaled(self, currency: str = "") -> str:
        """The heading of numbers that are not `written`, as on an axis, where a share is not in per cent."""
        return f"{self.name}, as a share" if self.unit == SHARE else self.heading(currency)

    def written(self, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            return format_value(value)
        if self.unit == SHARE:
            return per_cent(float(value))
        if self.unit == "years":
            return f"{value:,.1f}"
        if self.unit in (MONEY, YEARLY) and value:
            return (
                format_value(round(float(value))) if abs(float(value)) >= 100 else f"{round(float(value), 2) + 0.0:.2f}"
            )
        return format_value(value)


_BY_UNIT = {
    YEARLY: {
        "annual_cost": "Total cost",
        "asset_cost": "Cost of assets",
        "yearly_cost": "Cost",
        "investment": "Capital",
        "om": "O&M",
        "salvage": "Salvage",
        "income_tax": "Change in tax",
        "saving": "Saving",
        "operator_surplus": "Aggregator keeps",
        "rent_per_year": "Congestion rent",
        "false_bid_gain": "Gain from a false limit",
        "withholding_gain": "Gain from withholding",
        "social_cost": "Cost to all",
        "aggregator_margin": "Aggregator's margin",
        "dno_margin": "DNO's margin",
        "added_cost": "Cost of congestion",
        "members_pay": "Microgrids pay",
        "dno_pays": "DNO pays",
        "aggregator_pays": "Aggregator pays",
        "yearly_amount": "Amount",
        "planned_cost": "Cost if planned",
        "selfish_cost": "Cost if selfish",
        "first_best_cost": "First best",
        "dispatch_loss": "Lost in running",
        "investment_loss": "Lost in building",
        "dispatch_regret": "Regret in running",
        "cost_today": "Cost at today's terms",
        "cost_then": "Cost at these terms",
        "bill_built": "Bill if built",
        "bill_waiting": "Bill if not yet built",
        "bill_unable": "Bill if unable to build",
        "saving_low": "From",
        "saving_high": "To",
        "aec": "Annual energy cost of Lokesh and Badar (AEC)",
        "profit": "Worth of the load, less all costs",
        "reliability_cost": "Cost of imports and lost load",
    },
    MONEY: {
        "capital_cost": "Up-front cost",
        "spent": "Spent then",
        "first_year_saving": "Saving in year 1",
        "npv": "Net present value",
        "life_cycle_cost": "Cost over the project's life",
        "energy_cost": "Bills and fuel",
        "grid_cost": "Paid to the grid for energy",
        "peak_cost": "Demand charges",
        "fixed_cost": "Fixed and minimum charges",
        "peer_cost": "Paid to neighbours",
        "fuel_cost": "Fuel",
        "incentive_cost": "Paid for flexible load",
        "unserved_cost": "Value of lost load",
        "carbon_cost": "Cost of carbon",
        "wear_cost": "Wear of batteries",
        "imbalance_cost": "Paid for imbalance",
        "imbalance": "Imbalance",
        "congestion_cost": "Congestion prices, less compensation",
        "congestion": "Congestion",
        "congestion_rent": "Congestion rent",
        "bill_before": "Bill today",
        "bill_after": "Bill after",
        "bill_alone": "Bill alone",
        "bill_together": "Bill together",
        "sharing_cost": "Of that, charges less premium",
        "shared_energy": "Shared energy",
        "sharing_charges": "Charges on it",
        "sharing_premium": "Premium",
        "joint_assets": "Joint assets",
    },
    PRICE: {
        "lcoe": "Cost of energy",
        "price_paid": "Buyers pay",
        "price_received": "Sellers get",
        "price_spread": "Spread",
        "price_volatility": "Volatility",
    },
    SHARE: {
        "irr": "Rate of return",
        "cost_change": "Change in cost",
        "relative_regret": "Greatest regret",
        "efficiency": "Efficiency",
        "horizon_efficiency": "Share of the possible gain",
        "efficiency_low": "From",
        "efficiency_high": "To",
        "gap": "Above the optimum",
        "lpsp": "Time in need of the grid or short (LPSP)",
        "lir": "Load not served",
        "eir": "Load served",
        "survival_share": "Outages survived",
        "share_survived": "Outages survived",
        "half_width": "± (95 %)",
        "self_sufficiency": "Load met without the grid",
    },
    "kWh": {
        "kwh": "Size",
        "load_kwh": "Load",
        "flexible_kwh": "Of that, cars and heat pumps",
        "load_cut_kwh": "Load cut",
        "load_shifted_kwh": "Load shifted",
        "battery_charge_kwh": "Into batteries",
        "battery_discharge_kwh": "Out of batteries",
        "stored_change_kwh": "Change in store",
        "peer_bought_kwh": "Bought from peers",
        "peer_sold_kwh": "Sold to peers",
        "grid_import_kwh": "Bought from the grid",
        "grid_export_kwh": "Sold to the grid",
        "curtailed_kwh": "Curtailed",
        "unserved_kwh": "Unserved",
        "reserve_shortfall_kwh": "Lacking in the reserve",
        "imbalance_kwh": "Imbalance",
    },
    "kW": {
        "peak_import_kw": "Highest import",
        "grid_peak_kw": "Highest import",
        "kw": "Size",
        "battery_kw": "Inverter",
        "line_kw": "Tie-lines",
        "grid_kw": "Size",
    },
    "years": {"payback_years": "Payback", "life_years": "Life"},
    "hours": {
        "generator_hours": "Generators run",
        "hours_full": "Full",
        "loss_of_load_hours": "Load is lost",
        "broken_hours": "Limits broken",
    },
    "litres": {"fuel_litres": "Fuel burnt"},
    "kg": {"co2_kg": "CO₂"},
    "": {"worse_off": "Worse off", "fairness": "Fairness, 0 to 1", "size": "Size"},
}
LABELS = {key: Label(name, unit) for unit, names in _BY_UNIT.items() for key, name in names.items()}
OF_THE_PAPERS = ("lpsp", "eir", "aec", "profit", "reliability_cost")
_UNITS = {"kw": "kW", "kwh": "kWh", "kvar": "kvar", "pu": "p.u.", "hours": "hours", "years": "years", "a": "A"}


def label_for(key: Any) -> Label:
    """A key that the table lacks is named by its words, and by the unit that it ends in."""
    if (key := str(key)) in LABELS:
        return LABELS[key]
    words, _, unit = key.rpartition("_")
    if unit not in _UNITS or not words:
        words = key
        unit = ""
    name = ASSET_KINDS[words].label if words in ASSET_KINDS else words.replace("_", " ")
    return Label(name[:1].upper() + name[1:], _UNITS.get(unit, ""))


def name_in_words(metric: str) -> str:
    """Its label within a sentence."""
    name = label_for(metric).name
    return name if name[:2].isupper() else name[:1].lower() + name[1:]


def amount_in_words(metric: str, value: float, written: Callable[[float], str]) -> str:
    unit = label_for(metric).unit
    return f"{written(100 * value)} %" if unit == SHARE else f"{written(value)} {unit.format('').strip()}".strip()


def limit_in_words(limit: Limit) -> str:
    """Such as "load not served at 3 % or less"."""
    bound = amount_in_words(limit.metric, limit.bound, "{:,.12g}".format)
    place = {None: "", "*": " in each microgrid"}.get(limit.microgrid, f" in {limit.microgrid}")
    return f"{name_in_words(limit.metric)} at {bound} or {'less' if limit.at_most else 'more'}{place}"


def broken_in_words(limits: Iterable[Limit], broken: Mapping[str, float]) -> str:
    """The `broken` limits, each with what the nearest design reaches."""
    reached = ((limit, broken[str(limit)]) for limit in limits if str(limit) in broken)
    return " and ".join(
        f"{limit_in_words(limit)} (the nearest has {amount_in_words(limit.metric, value, format_value)})"
        for limit, value in reached
    )


def format_value(value: Any) -> str:
    """A number with about four significant digits and no exponent. A missing one is a dash."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return "–" if value is None else str(value)
    number = float(value)
    if not math.isfinite(number):
        return "–"
    if abs(number) < 5e-7:
        return "0"
    if number.is_integer():
        return f"{number:,.0f}"
    return f"{number:,.{min(max(3 - math.floor(math.log10(abs(number))), 0), 6)}f}"


def about(value: float, unit: str = "") -> str:
    """To three significant digits, as a sentence says it."""
    if not math.isfinite(value):
        return "–"
    rounded = float(f"{value:.3g}") if abs(value) >= 5e-7 else 0.0
    return f"{rounded:,.15g} {unit}".strip()


def in_hours(hours: float) -> str:
    return f"{hours:,g} hour{'' if hours == 1 else 's'}"


def per_cent(share: float) -> str:
    """A small share keeps two digits, and so does what a large one lacks of the whole."""
    gap = min(abs(share), abs(1 - share)) * 100
    decimals = 0 if gap < 1e-6 else min(max(1 - math.floor(math.log10(gap)), 1), 5)
    return f"{100 * share + 0.0:,.{decimals}f} %"
