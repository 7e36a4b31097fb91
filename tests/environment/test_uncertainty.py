import numpy as np
import pytest
from pytest import approx

from builders import build
from tieline.environment.scenario.uncertainty import draw_year
from tieline.runs import InputError


def years(scenario, count):
    return [draw_year(scenario, seed, synthetic_by_default=True) for seed in range(count)]


def test_synthetic_years_keep_seasons_persistence_and_likeness(four_microgrids):
    def figures(scenario):
        town, offices, farm, factory = scenario.sites
        wind = farm.wind_per_kw
        return [
            town.pv_per_kw[:1400].mean() / town.pv_per_kw[2900:5000].mean(),
            np.corrcoef(wind[24:], wind[:-24])[0, 1],
            np.corrcoef(wind, factory.wind_per_kw)[0, 1],
            offices.load_kw[:8736].reshape(52, 7, 24)[:, 6].mean() / offices.load_kw.mean(),
            wind.mean(),
        ]

    drawn = np.array([figures(year) for year in years(four_microgrids, 20)])
    assert drawn.mean(axis=0) == approx(figures(four_microgrids), abs=0.06)
    assert len(set(drawn[:, -1])) == 20


def test_variants_meet_the_same_year_and_factors(four_microgrids):
    uncertain = four_microgrids.with_changes({"uncertainty": {"load_factor": [0.9, 1.1], "price_factor": 2}})
    first, other = (
        years(each, 1)[0] for each in (uncertain, uncertain.with_changes({"grid.sell_price": 0}).only(["farm"]))
    )
    assert (first.sites[2].load_kw == other.sites[0].load_kw).all()
    assert (first.sites[0].buy_price[0], first.peer_price[0], first.sites[0].unserved_price[0]) == approx(
        (0.56, 0.3, 0.84)
    )


def test_a_short_horizon_never_wraps_and_a_week_is_too_short():
    for year in years(build({"a": {"load": np.arange(24 * 20.0)}}), 5):
        assert ((year.sites[0].load_kw - np.arange(480)) % 168 == 0).all()
    with pytest.raises(InputError, match="at least 14 days"):
        years(build({"a": {"load": np.ones(168)}}), 1)
