"""Sun and wind as a probability distribution for each season and hour of the day (Paliwal 2022, Section 2)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..resources.wind import power_curve, speed_at_hub
from ..scenario import Scenario
from ..scenario.site import Site
from ..scenario.weather_table import weather_table
from ..time.timeline import Timeline

_LEVELS = (np.arange(512) + 0.5) / 512
"""A distribution is kept as its quantiles at these levels, which are all equally likely."""


class Resources(NamedTuple):
    """A site's output per kW installed, as `[slot, quantile]`. A slot is one hour of the day in one season."""

    slots: NDArray[np.intp]
    """The slot of each step."""
    pv: Floats
    wind: Floats

    @classmethod
    def fit(cls, scenario: Scenario, site: Site) -> "Resources":
        """Beta for PV and Weibull for wind speed. A wind `profile` has no speeds, and keeps its own distribution."""
        slots, wind = season_hours(scenario.timeline), site.spec.wind
        pv = _by_slot(slots, site.pv_per_kw, beta_quantiles)
        if wind is None or wind.profile is not None:
            return cls(slots, pv, _by_slot(slots, site.wind_per_kw, observed_quantiles))
        weather = weather_table(scenario, site.name)
        at_hub = partial(speed_at_hub, measured_at_m=weather.attrs["wind_height_m"], spec=wind)
        speeds = _by_slot(slots, at_hub(weather["wind_speed"].to_numpy()), weibull_quantiles)
        return cls(slots, pv, power_curve(speeds, wind))

    def means(self) -> tuple[Floats, Floats]:
        """The expected output of PV and of wind in each step."""
        return self.pv.mean(axis=1)[self.slots], self.wind.mean(axis=1)[self.slots]

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """An output of PV and of wind for each step, each independent of all the others."""
        sun, air = rng.integers(len(_LEVELS), size=(2, len(self.slots)))
        return self.pv[self.slots, sun], self.wind[self.slots, air]


def season_hours(timeline: Timeline) -> NDArray[np.intp]:
    """Numbers the steps by season (December to February, and so on) and hour. The sun ignores clock changes."""
    seasons = timeline.calendar["month"].to_numpy() % 12 // 3
    hours = (timeline.start.minute + np.arange(timeline.steps) * timeline.step_minutes) // 60 % 24
    return np.unique(seasons * 24 + hours, return_inverse=True)[1]


def observed_quantiles(sample: Floats) -> Floats:
    return np.sort(sample)[(_LEVELS * len(sample)).astype(int)]


def beta_quantiles(sample: Floats) -> Floats:
    """Of the Beta distribution from 0 to the sample's largest value that has its mean and variance."""
    from scipy.special import betaincinv

    if _is_constant(sample):
        return observed_quantiles(sample)
    top = sample.max()
    mean, variance = sample.mean() / top, sample.var() / top**2
    weight = mean * (1 - mean) / variance - 1
    if weight < 1e-6:  # all or nothing
        return observed_quantiles(sample)
    return top * betaincinv(mean * weight, (1 - mean) * weight, _LEVELS)


def weibull_quantiles(sample: Floats) -> Floats:
    """Of the Weibull distribution that has the sample's mean and variance."""
    from scipy.special import gamma

    if _is_constant(sample):
        return observed_quantiles(sample)
    inverse_shapes = np.geomspace(1e-4, 10, 400)
    variations = np.sqrt(gamma(1 + 2 * inverse_shapes) / gamma(1 + inverse_shapes) ** 2 - 1)
    inverse_shape = np.interp(sample.std() / sample.mean(), variations, inverse_shapes)
    return sample.mean() / gamma(1 + inverse_shape) * (-np.log1p(-_LEVELS)) ** inverse_shape


def _is_constant(sample: Floats) -> bool:
    return bool(sample.std() <= 1e-4 * abs(sample.mean()))


def _by_slot(slots: NDArray[np.intp], values: Floats, fit: Callable[[Floats], Floats]) -> Floats:
    return np.array([fit(values[slots == slot]) for slot in range(slots.max() + 1)])
