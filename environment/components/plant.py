"""Plants, which give what nature offers in each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from pydantic import model_validator

from ..arrays import Floats
from ..programme import Programme
from ..resources.weather import Weather
from ..schema import SeriesSpec
from ..schema.sizes import PlantSpec
from ..schema.tariff import TimesSpec
from ..time.timeline import Series, SeriesKind, Timeline
from .asset import Asset, Block, Steps, reading_for


class Reader(Protocol):
    """Gives an asset its series, with a value for each step of the scenario."""

    @property
    def timeline(self) -> Timeline: ...

    def series(self, spec: SeriesSpec) -> Floats: ...

    def share_of(self, times: TimesSpec) -> Floats:
        """The share of each step that lies in these times."""
        ...

    def from_weather(self, key: str, derive: Callable[[Weather], Series]) -> Floats:
        """What follows from the microgrid's weather. It is worked out once for each `key`."""
        ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant(Asset):
    """An asset with no choice in a step. A kind says how to `read` its resource, and may have its own `output_kw`."""

    Spec = PlantSpec
    series_kind: ClassVar[SeriesKind] = "plain"
    """How the series among its keys are read."""

    resource: Floats
    """What nature offers in each step. Unless the kind has its own `output_kw`, it is the output per kW."""

    @classmethod
    def read(cls, spec: Any, reader: Reader) -> Floats:
        """The resource of a plant with these keys."""
        raise NotImplementedError(f"{cls.__name__} needs a class method read(spec, reader)")

    @classmethod
    def read_checked(cls, spec: Any, reader: Reader) -> Floats:
        """`read`, with a fault in a user's kind laid at its door."""
        with reading_for(cls):
            return np.asarray_chkfinite(np.broadcast_to(cls.read(spec, reader), reader.timeline.steps), float)

    def output_kw(self, kw: Any, resource: Any) -> Any:
        """The law: its output at this size. Both are arrays that broadcast."""
        return kw * resource

    @property
    def proportional(self) -> bool:
        """Whether twice the size gives twice the output."""
        return type(self).output_kw is Plant.output_kw

    @cached_property
    def per_kw(self) -> Floats:
        """The output of each kW in each step, at the stated size and with the units that work."""
        if self.proportional:
            return self.resource if self.in_service is None else self.resource * self.in_service
        return self.outputs_kw(np.array([self.size]))[:, 0] / (self.size or 1.0)

    def outputs_kw(self, kw: Floats) -> Floats:
        """`[step, design]`, with the units that work."""
        working = kw * (1.0 if self.in_service is None else self.in_service[:, None])
        return np.broadcast_to(self.output_kw(working, self.resource[:, None]), (len(self.resource), len(kw)))

    def add_block(self, programme: Programme, sizes: Sequence[int], steps: Steps) -> Block:
        if not self.proportional:
            raise NotImplementedError
        return Block(gives_per_size=[(sizes[0], self.per_kw * steps.hours)])

    def quantiles(self, by_slot: Callable[..., Floats], weather: Callable[[], Any]) -> Floats:
        """The distribution of its resource in each season and hour, for the multi-state model.

        `by_slot(series, shape)` fits a `"beta"`, a `"weibull"`, or the `"observed"` distribution.
        """
        return by_slot(self.resource, "observed")


class RenewableSpec(PlantSpec):
    """A plant that follows the weather, or a profile."""

    WEATHER_KEYS: ClassVar[frozenset[str]]

    profile: SeriesSpec | None = None
    """Output per kW installed, in place of the weather."""

    @model_validator(mode="after")
    def _profile_or_weather(self) -> Self:
        if self.profile is not None and (unused := self.WEATHER_KEYS & self.model_fields_set):
            raise ValueError(f'"{min(unused)}" has no effect on a "profile" of output. Remove one of the two')
        return self


class Renewable(Plant):
    """A plant whose output per kW follows from the weather, or is given as a profile."""

    @classmethod
    def read(cls, spec: RenewableSpec, reader: Reader) -> Floats:
        if spec.profile is not None:
            return reader.series(spec.profile)
        key = spec.model_dump_json(include=set(spec.WEATHER_KEYS))
        return reader.from_weather(key, lambda weather: cls.from_weather(weather, spec))

    @classmethod
    def from_weather(cls, weather: Weather, spec: Any) -> Series:
        """The output per kW, on the weather's own timeline."""
        raise NotImplementedError
