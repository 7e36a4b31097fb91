"""What all tables of a scenario have in common."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Spec(BaseModel):
    """A table of a scenario file. It has no unknown keys and no NaN, and it never changes."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(f"must be a number, not {value!r}. Write it without quotes or a unit")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=-1e15, le=1e15)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
