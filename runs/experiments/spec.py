"""The experiment file."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictInt, Tag, model_validator

from ...environment.schema.base import Number, Table
from ...environment.schema.validation import check_format

FORMAT = 1


def dotted(table: Any) -> Any:
    """TOML turns an unquoted `grid.sell_price` into nested tables. A quoted key keeps its table whole."""
    if not isinstance(table, Mapping):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "." not in key:
            flat |= {f"{key}.{inner}": entry for inner, entry in dotted(value).items()}
        else:
            flat[key] = value
    return flat


Changes = Annotated[dict[str, Any], BeforeValidator(dotted)]
Seed = Annotated[StrictInt, Field(ge=0)]


class SampleSpec(Table):
    """A Latin hypercube."""

    count: Annotated[StrictInt, Field(ge=2)]
    """How many points."""
    ranges: Annotated[dict[str, tuple[Number, Number]], BeforeValidator(dotted), Field(min_length=1)]
    """For each key, `[low, high]`."""
    seed: Seed = 0
    """Of the hypercube itself."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for key, (low, high) in self.ranges.items():
            if low >= high:
                raise ValueError(f'the range of "{key}" must be [low, high], with low below high')
        return self


class ExperimentSpec(Table):
    """Every listed case is crossed with the grid, the sample and the seeds."""

    format: int = FORMAT
    """Version of the file format."""
    description: str = ""
    """A line about the experiment, shown in its report."""
    scenario: Any
    """A path relative to this file, or the name of a bundled scenario."""
    command: str = "run"
    """The study: `run`, `size`, `compare`, `game`, `schedule`, `reliability`, `mix` or `site`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Arguments of the study's Python function, such as `evaluations`. Vary one as `"options.evaluations"`."""
    seeds: Annotated[
        Annotated[StrictInt, Field(ge=1), Tag("<count>")] | Annotated[list[Seed], Field(min_length=1), Tag("<list>")],
        Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<count>"),
    ] = 1
    """How many seeds, counted from 0, or a list of them."""
    set: Changes = Field(default_factory=dict)
    """Scenario keys to change in every run."""
    vary: Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(dotted)] = Field(
        default_factory=dict
    )
    """Scenario keys, each with a list of values. All combinations are run."""
    cases: list[Changes] = Field(default_factory=list)
    """Listed cases, each a table of scenario keys. `name` labels one."""
    sample: SampleSpec | None = None
    """Scenario keys to sample."""
    metrics: list[str] | None = None
    """The results that the report shows. Default: the annual cost, or the study's first result."""

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        return check_format(data, FORMAT)

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        listed = {key for case in self.cases for key in case}
        groups = [listed, self.vary.keys(), self.sample.ranges.keys() if self.sample else ()]
        keys = [key for group in groups for key in group]
        for key in keys:
            if keys.count(key) > 1:
                raise ValueError(f'"{key}" is varied in two ways. Keep it in one of vary, cases and sample')
        for key, values in {**self.vary, "seeds": self.seeds if isinstance(self.seeds, list) else []}.items():
            if len({repr(value) for value in values}) < len(values):
                raise ValueError(f'"{key}" lists a value twice. Remove one')
        return self
