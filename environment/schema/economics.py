"""The keys that put a value on money, supply and carbon."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from ..arrays import Floats
from .base import Amount, Number, Spec

LOST_LOAD = 20.0
"""The default value of a lost kWh."""
LOST_LOAD_FACTOR = 50
"""It is at least this multiple of the buying price, which suits it to any currency."""

YearlyRate = Annotated[Number, Field(gt=-1, lt=1)]
TaxRate = Annotated[Number, Field(ge=0, lt=1)]


class EconomicsSpec(Spec):
    """The value of money and of supply."""

    discount_rate: YearlyRate = 0.08
    """Per year, as a fraction."""
    inflation: YearlyRate = 0
    """Per year. Costs are in today's money, and are discounted at the real rate."""
    unserved_price: Amount | None = None
    """Cost of each kWh of load that nobody serves. Default: 20, or 50 × the mean buying price if that is more."""
    unserved_factor: Amount | None = None
    """Without `unserved_price`, such a kWh costs this many times its step's buying price."""
    carbon_price_per_tonne: Amount = 0
    """Social cost of the CO₂ of fuel and imports. It counts in `annual_cost`, and changes no dispatch."""
    project_years: Annotated[int, Field(strict=True, ge=1, le=200)] = 20
    """Years that the business case and the life-cycle cost cover."""
    price_growth: YearlyRate = 0
    """Real yearly rise of all that is paid and earned for energy and fuel, from year 2 on. Italy's premium stays."""
    load_growth: YearlyRate = 0
    """Yearly rise of each `load` from the second year on. Cars and heat pumps do not grow."""
    stages: list[StrictInt] = Field(default_factory=lambda: [0])
    """The years after which `size` may build, rising from 0, such as `[0, 5, 10]`."""
    tax_rate: TaxRate = 0
    """Each owner's income tax, as a fraction. Savings are taxed, and O&M and depreciation are deducted."""
    currency: Annotated[str, Field(max_length=12)] = ""
    """Its name in reports, such as `USD`. Nothing is converted."""

    @model_validator(mode="after")
    def _stages_are_within_the_project(self) -> Self:
        if self.stages[:1] != [0] or self.stages != sorted(set(self.stages)) or self.stages[-1] >= self.project_years:
            raise ValueError(
                f"stages must rise from 0 and stay below project_years = {self.project_years}, as in [0, 5, 10], not "
                f"{self.stages}"
            )
        return self

    def carbon_cost(self, co2_kg: Any) -> Any:
        return co2_kg * (self.carbon_price_per_tonne / 1000)

    def lost_load_price(self, buy_price: Floats) -> Floats:
        """In each step, for a microgrid with these buying prices."""
        if self.unserved_price is None and self.unserved_factor is not None:
            return self.unserved_factor * np.maximum(buy_price, 0.0)
        default = max(LOST_LOAD, LOST_LOAD_FACTOR * float(buy_price.mean()))
        return np.full(len(buy_price), default if self.unserved_price is None else self.unserved_price)
