"""The experiment file."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictInt, Tag, model_validator

from ...environment.scenario.changes import key_path
from ...environment.scenario.formats import FORMAT as SCENARIO_FORMAT
from ...environment.schema.base import Number, Spec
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


def _changes(table: Any) -> Any:
    """Unquoted, a new series or strategy cannot be told from a change to some keys of the old one."""
    flat = dotted(table)
    for key in set(flat) - set(table) if isinstance(table, Mapping) else ():
        whole, _, last = key.rpartition(".")
        if last in ("file", "profile", "data", "sample", "name"):
            raise ValueError(f'write "{whole}" in quotes to replace that table, or "{key}" to change that key alone')
    return flat


def _overrides(later: str, earlier: str) -> bool:
    new = key_path(later)
    old = key_path(earlier)
    return len(new) <= len(old) and all("*" in (a, b) or a == b for a, b in zip(new, old, strict=False))


Changes = Annotated[dict[str, Any], BeforeValidator(_changes)]
Seed = Annotated[StrictInt, Field(ge=0)]


class SampleSpec(Spec):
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


class ExperimentSpec(Spec):
    """Every listed case is crossed with the grid, the sample and the seeds."""

    format: int = FORMAT
    """Version of the experiment file's format, whichever its scenario has."""
    description: str = ""
    """A line about the experiment, shown in its report."""
    scenario: Any
    """A path relative to this file, or the name of a bundled scenario."""
    command: str = "run"
    """The study: `run`, `size`, `compare`, `game`, `policy`, `evolve`, `schedule`, `reliability`, `mix` or `site`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Arguments of the study's Python function, such as `evaluations`. Vary one as `"options.evaluations"`."""
    seeds: Annotated[
        Annotated[StrictInt, Field(ge=1), Tag("<count>")] | Annotated[list[Seed], Field(min_length=1), Tag("<list>")],
        Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<count>"),
    ] = 1
    """How many seeds, counted from 0, or a list of them. `--seed`, or the scenario's `seed`, is added to each."""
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
        if isinstance(data, dict) and type(found := data.get("format")) is int and FORMAT < found <= SCENARIO_FORMAT:
            raise ValueError(
                f"format = {found} is for scenarios, and an experiment file is always format {FORMAT}. Write "
                f"format = {FORMAT} here. To run its scenario in format {found}, put format = {found} under [set]"
            )
        return check_format(data, FORMAT)

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        crossed = [*self.vary, *(self.sample.ranges if self.sample else ())]
        if "seed" in crossed or any("seed" in case for case in self.cases):
            raise ValueError('"seed" cannot be varied as a key, since each run gets its own. Use "seeds"')
        for number, later in enumerate(crossed):
            for earlier in (*(key for case in self.cases for key in case), *crossed[:number]):
                if _overrides(later, earlier):
                    raise ValueError(f'"{later}" would override "{earlier}". Vary each key in one way')
        for key, values in {**self.vary, "seeds": self.seeds if isinstance(self.seeds, list) else []}.items():
            if len({repr(value) for value in values}) < len(values):
                raise ValueError(f'"{key}" lists a value twice. Remove one')
        return self
