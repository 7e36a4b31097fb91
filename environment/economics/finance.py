"""Spreading sums of money over years."""

from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..schema import CostSpec

Years = TypeVar("Years", float, Floats)


def capital_recovery_factor(rate: float, life_years: Years) -> Years:
    """Share of an investment to be paid each year of its life (Lokesh and Badar 2023, Eq. 18)."""
    if rate == 0:
        return 1 / life_years
    return rate / -np.expm1(-life_years * np.log1p(rate))


def sinking_fund_factor(rate: float, life_years: Years) -> Years:
    """Yearly worth of one unit of money received at the end of the life (Lokesh and Badar 2023, Eq. 25)."""
    return capital_recovery_factor(rate, life_years) - rate


def real_rate(discount_rate: float, inflation: float) -> float:
    """The discount rate for sums stated in today's money."""
    return (discount_rate - inflation) / (1 + inflation)


def yearly_parts(costs: CostSpec, rate: float, life_years: Floats) -> tuple[Floats, Floats, Floats]:
    """Capital recovery, O&M and salvage, per year and unit of size."""
    investment = costs.capital * capital_recovery_factor(rate, life_years)
    return investment, np.full_like(investment, costs.om), costs.salvage * sinking_fund_factor(rate, life_years)


def yearly_cost(costs: CostSpec, rate: float, life_years: Floats) -> Floats:
    investment, om, salvage = yearly_parts(costs, rate, life_years)
    return investment + om - salvage
