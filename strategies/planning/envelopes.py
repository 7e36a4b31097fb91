"""Operating envelopes: the DNO tells each connection ahead what it may draw and feed in, in each step.

It expects each microgrid to draw what its load and plants leave, before any store has planned. Where that would break
a limit, a connection's envelope is what the cut in the step would have left it. Room that is free is shared out on top,
in proportion to the sizes of the connections, so that all can use theirs at once.
"""

from dataclasses import replace

import numpy as np

from ...environment.arrays import Floats
from ...environment.congestion.limits import GridLimits
from ...environment.scenario import Scenario
from .expectation import Expectation, Prospects

_MIN_KW = 1e-9
"""A limit of 0 would be taken for an outage."""


def expected_draw_kwh(expectation: Expectation) -> Floats:
    """With the plans that it has so far, and within its own connection."""
    site = expectation.prospects.site
    max_export_kwh = np.where(site.sell_price >= 0, expectation.terms["export_limit_kwh"], 0.0)
    return np.clip(-expectation.position_kwh, -max_export_kwh, expectation.terms["import_limit_kwh"])


def store_power_kwh(expectation: Expectation) -> float:
    """The most that its batteries, cars and heat stores can take in a step."""
    return expectation.battery.power + sum(load.duty["most_in"].max() for load in expectation.prospects.site.flexible)


def envelopes_kw(scenario: Scenario, design: Floats, limits: GridLimits) -> tuple[Floats, Floats]:
    """What each may draw, and what it may feed in, as `[step, microgrid]`."""
    expectations = [Prospects(scenario, name).expect_in(design) for name in scenario.names]
    draws_kwh = np.column_stack([*map(expected_draw_kwh, expectations)])
    cut_kwh, room_kwh = limits.relieve(draws_kwh, np.arange(len(draws_kwh)))
    allowed_kwh = draws_kwh - cut_kwh
    free_kwh = np.maximum(room_kwh - allowed_kwh @ limits.weights.T, 0.0)
    sizes_kwh = np.abs(draws_kwh).max(axis=0) + np.array([*map(store_power_kwh, expectations)])
    import_kwh, export_kwh = (
        way * allowed_kwh + _shares_of(free_kwh, way * limits.weights, sizes_kwh) for way in (1.0, -1.0)
    )
    hours = scenario.timeline.step_hours
    return np.maximum(import_kwh / hours, _MIN_KW), np.maximum(export_kwh / hours, _MIN_KW)


def within(scenario: Scenario, import_kw: Floats, export_kw: Floats) -> Scenario:
    """With these envelopes among the limits of its connections."""
    sites = (
        replace(
            site, max_import_kw=np.minimum(site.max_import_kw, up), max_export_kw=np.minimum(site.max_export_kw, down)
        )
        for site, up, down in zip(scenario.sites, import_kw.T, export_kw.T, strict=True)
    )
    foreseen = scenario.foreseen and within(scenario.foreseen, import_kw, export_kw)
    return replace(scenario, sites=tuple(sites), foreseen=foreseen)


def with_envelopes(scenario: Scenario, design: Floats, limits: GridLimits) -> Scenario:
    return within(scenario, *envelopes_kw(scenario, design, limits))


def _shares_of(free_kwh: Floats, weights: Floats, sizes_kwh: Floats) -> Floats:
    """How far each may move the way that these weights count, `[step, microgrid]`. Its tightest limit decides."""
    claims_kwh = np.maximum(weights, 0.0) @ sizes_kwh
    per_size = np.ascontiguousarray(free_kwh.T) / np.maximum(claims_kwh, _MIN_KW)[:, None]
    tightest = np.column_stack([per_size[own > 0].min(axis=0, initial=np.inf) for own in weights.T])
    return tightest * np.maximum(sizes_kwh, _MIN_KW)
