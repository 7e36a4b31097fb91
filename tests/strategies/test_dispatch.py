import numpy as np
import pytest
from pytest import approx

from builders import IDEAL_BATTERY, build
from tieline.runs import simulate


def owner(net, dispatch, **battery):
    return {"net": net, "battery": IDEAL_BATTERY | {"kwh": 100} | battery, "dispatch": dispatch}


@pytest.mark.parametrize(("dispatch", "sold", "stored"), [("local-first", 0, 10), ("market-first", 6, 4)])
def test_market_first_serves_the_neighbour_before_the_battery(dispatch, sold, stored):
    total = simulate(build({"a": owner([10], dispatch), "b": {"net": [-6]}})).total
    assert (total["peer_sold_kwh"], total["stored_change_kwh"], total["grid_export_kwh"]) == approx((sold, stored, 0))


def test_shared_batteries_store_a_neighbours_surplus_and_sell_it_back():
    microgrids = {
        "big": owner([0, 0], "shared", kwh=30),
        "small": owner([0, 0], "shared", kwh=10),
        "c": {"net": [20, -30]},
    }
    run = simulate(build(microgrids))
    assert run.ledger["stored_kwh"][:2] == approx(np.array([[15, 0], [5, 0]]))
    assert (run.total["grid_import_kwh"], run.total["grid_export_kwh"]) == approx((10, 0))


def test_a_shared_battery_that_finds_no_market_leaves_the_grid_alone():
    run = simulate(build({"a": owner([10, 0], "shared"), "b": {"net": [5, -30]}}, market={"rule": "grid-only"}))
    assert run.ledger["stored_kwh"][0].tolist() == [10, 10]


@pytest.mark.parametrize(("dear", "charged"), [(0.30, 10 / 0.81), (0.12, 0)])
def test_time_of_use_buys_only_if_the_spread_pays_for_the_losses(dear, charged):
    site = owner([0, -4, -10], "time-of-use", charge_efficiency=0.9, discharge_efficiency=0.9)
    run = simulate(build({"a": site}, grid={"buy_price": np.array([0.10, 0.11, dear]), "sell_price": 0}))
    assert run.total["battery_charge_kwh"] == approx(charged)
    assert run.ledger["grid_import_kwh"][0, 2] == approx(0 if charged else 10)


def test_charging_from_the_grid_keeps_its_limit_and_is_no_loss_of_supply():
    site = owner([0, -50], "time-of-use") | {"grid_limit_kw": 30}
    run = simulate(build({"a": site}, grid={"buy_price": np.array([0.1, 0.3])}))
    assert run.ledger["grid_import_kwh"][0].tolist() == approx([30, 20])
    assert (run.total["lpsp"], run.total["unserved_kwh"]) == (0.5, 0)


def test_peak_shaving_holds_the_draw():
    run = simulate(build({"a": owner([-2, -2, -10, -4], {"name": "peak-shaving", "share_of_peak": 0.6}, kwh=5)}))
    assert run.ledger["grid_import_kwh"][0].tolist() == approx([6, 3, 6, 6])
