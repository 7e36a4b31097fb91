"""The table of what each kind of asset costs."""

from typing import Any

from pydantic import ConfigDict, Field, model_validator

from ..components import ASSET_KINDS, Battery, CostSpec, Generator
from ..components.pv import Pv
from ..components.wind import Wind
from ..errors import suggestion
from ..schema.base import Spec


class CostsSpec(Spec):
    """What assets cost, by kind. The defaults are in US dollars, from NREL's REopt.jl."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, CostSpec] = Field(init=False)  # pyright: ignore[reportIncompatibleVariableOverride]

    pv: CostSpec | None = Pv.default_costs
    """Per kW."""
    wind: CostSpec | None = Wind.default_costs
    """Per kW."""
    battery: CostSpec | None = Battery.default_costs
    """Per kWh."""
    generator: CostSpec | None = Generator.default_costs
    """Per kW."""

    @model_validator(mode="before")
    @classmethod
    def _kinds_are_known(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in ASSET_KINDS:
                raise ValueError(f'unknown key "{key}". {suggestion(key, ASSET_KINDS)}')
        return data
