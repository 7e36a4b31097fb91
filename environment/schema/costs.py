"""What an asset or a tie-line costs."""

from typing import Annotated

from pydantic import Field

from .base import Amount, Number, Positive, Spec


class CostSpec(Spec):
    """Costs per kW; for a battery, per kWh; for a tie-line, per kW and km."""

    capital: Amount
    """Purchase price."""
    capital_per_kw: Amount = 0
    """Purchase price of a battery's inverter, per kW."""
    capital_fixed: Amount = 0
    """Paid once if anything is built, whatever its size, and again with each replacement. For a tie-line, per km."""
    om: Amount = 0
    """Operation and maintenance, per year."""
    salvage: Number = 0
    """Value at the end of the life."""
    life_years: Annotated[Positive, Field(le=1000)] = 20
    """Years until it is replaced."""
