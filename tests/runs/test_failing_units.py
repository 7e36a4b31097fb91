"""Both engines follow the shares of batteries and generators that are in service."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from builders import IDEAL_BATTERY, build, random_keys
from tieline.environment.economics.accounts import SUMS
from tieline.runs import simulate
from tieline.runs.engines import AgentEvaluator, BatchEvaluator


def failing(site, shares):
    return replace(site, assets=tuple(replace(asset, in_service=shares(asset)) for asset in site.assets))


def test_a_failed_battery_keeps_its_charge_and_a_failed_unit_lowers_the_rating():
    battery, generator = {"kwh": 10, **IDEAL_BATTERY}, {"kw": 4, "min_load": 0}
    island = build({"a": {"net": [10, -10, -10], "battery": battery, "generator": generator, "grid_limit_kw": 0}})
    site = failing(
        island.sites[0], lambda asset: {"battery": np.array([1.0, 0, 1]), "generator": np.full(3, 0.5)}.get(asset.kind)
    )
    hourly = simulate(replace(island, sites=(site,))).hourly
    assert hourly["battery_discharge_kwh"].tolist() == approx([0, 0, 10])
    assert hourly["unserved_kwh"].tolist() == approx([0, 8, 0])


@pytest.mark.parametrize("seed", range(8))
def test_the_engines_agree_when_units_fail(seed):
    scenario, rng = build(**random_keys(seed, strategies=seed % 2, extras=seed > 3)), np.random.default_rng(seed)
    sites = tuple(failing(site, lambda asset: rng.choice([0, 0.1, 0.5, 1], 60)) for site in scenario.sites)
    scenario, sizes = replace(scenario, sites=sites), scenario.design[:, None]
    batch, agents = BatchEvaluator(scenario)(sizes), AgentEvaluator(scenario, 0, "This test")(sizes)
    for name in SUMS:
        assert batch.sums[name] == approx(agents.sums[name], rel=1e-9, abs=1e-9), name
