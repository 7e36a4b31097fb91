"""The matches that take all lanes at once, against the general one, which routes each lane by itself."""

import itertools

import numpy as np
import pytest
from books import order_log_of
from pytest import approx

from tieline.environment.compiling import LANES
from tieline.strategies.trading import RULES
from tieline.strategies.trading.matching import choice
from tieline.strategies.trading.matching.fair import match_fairly
from tieline.strategies.trading.matching.lockstep import match_few, match_many
from tieline.strategies.trading.matching.with_losses import match_with_losses


def random_network(rng, losses):
    count = rng.choice([2, 3, 4, 4, 6, 9, 14, 25])
    ends = {(int(rng.integers(max(node - 3, 0), node)), node) for node in range(1, count)}
    pairs = list(itertools.combinations(range(count), 2))
    ends |= {pairs[row] for row in rng.integers(len(pairs), size=rng.choice([0, 1, min(count, 7)]))}
    return count, [(a, b, rng.choice([5.0, 20.0, 60.0, np.inf]), losses()) for a, b in sorted(ends)]


def cleared(rule, count, lines, positions, limits, general=False, lanes=slice(None), routes=True):
    log = order_log_of(rule, np.zeros(count), np.zeros(count), lines, fee=0.002)
    positions, limits = positions[:, lanes], limits[:, lanes]
    log.order_book.clearing["lanes"], log.order_book.orders["varies"] = positions.shape[1], True
    log = type(log)(log.market, log.order_book, log.steps)
    log["position"], log["ask"], log["bid"] = positions, limits, limits
    if general:
        choice._CHOSEN[log.market] = {True: match_fairly}
        log.order_book.clearing["records_flows"] = routes
    RULES[rule].clear(log)
    return np.array([log["traded"], log["payment"]])


@pytest.mark.parametrize("kind", ["lossless", "equal", "unequal", "some"])
def test_all_lanes_at_once_trade_and_pay_the_same(kind):
    rng, used = np.random.default_rng(len(kind)), set()
    losses = {
        "lossless": lambda: 0.0,
        "equal": lambda: 0.03,
        "unequal": lambda: rng.uniform(0.005, 0.1),
        "some": lambda: rng.choice([0.0, rng.uniform(0.005, 0.1)]),
    }[kind]
    for _ in range(150):
        count, lines = random_network(rng, losses)
        positions = rng.uniform(-50, 50, (count, LANES)).round(rng.choice([-1, 3]))
        limits = np.where(positions > 0, 0.1, rng.choice([0.155, 0.28], positions.shape, p=[0.03, 0.97]))
        book = (
            rng.choice(["proportional", "mid-market", "bill-sharing", "double-auction"]),
            count,
            lines,
            positions,
            limits,
        )
        quick = cleared(*book)
        np.testing.assert_allclose(quick, cleared(*book, general=True), rtol=0, atol=1e-8)
        assert (quick[..., 8:16] == cleared(*book, lanes=slice(8, 16))).all(), "a lane depends on the others"
        used |= {*choice.quickest((match_fairly,), order_log_of(book[0], [0] * count, [0] * count, lines).market)}
    assert used >= ({match_few, match_many} if kind == "lossless" else {match_with_losses})


def test_minimum_cuts_trade_the_same_as_routing():
    rng = np.random.default_rng(0)
    held_back = 0
    for _ in range(100):
        count, lines = random_network(rng, lambda: 0.0)
        positions = rng.uniform(-50, 50, (count, LANES)).round(rng.choice([-1, 3]))
        limits = np.where(positions > 0, 0.05, 0.2) + rng.choice([0, 0.02, 0.04], positions.shape)
        book = rng.choice(["proportional", "double-auction"]), count, lines, positions, limits
        by_cuts = cleared(*book, general=True, routes=False)
        np.testing.assert_allclose(by_cuts, cleared(*book, general=True), rtol=0, atol=1e-8)
        possible = np.minimum(positions.clip(0).sum(axis=0), (-positions).clip(0).sum(axis=0))
        held_back += (by_cuts[0].clip(0).sum(axis=0) < possible - 1).any()
    assert held_back > 50


@pytest.mark.parametrize(
    ("count", "steps", "reducible"), [(60, [1], True), (30, [1, 5], False), (12, [1, 2, 3], False)]
)
def test_a_large_ring_and_dense_meshes_trade_the_same(count, steps, reducible):
    rng = np.random.default_rng(count)
    lines = [(node, (node + step) % count, rng.uniform(1, 25), 0.0) for node in range(count) for step in steps]
    positions = rng.uniform(-50, 50, (count, LANES))
    book = "proportional", count, lines, positions, np.where(positions > 0, 0.1, 0.28)
    assert order_log_of(book[0], [0] * count, [0] * count, lines).order_book.clearing["reducible"] == reducible
    np.testing.assert_allclose(cleared(*book), cleared(*book, general=True), rtol=0, atol=1e-8)


def test_losses_by_hand():
    """100 are offered. 20 enter the weak line and 18 arrive; with the near buyer's 40, the first line takes 80."""
    lines = [(0, 1, np.inf, 0.25), (1, 2, 20.0, 0.1)]
    positions = np.repeat([[100.0], [-40.0], [-50.0]], 8, axis=1)
    traded, payment = cleared("proportional", 3, lines, positions, np.where(positions > 0, 0.1, 0.28))[..., 0]
    assert traded == approx([80, -40, -18])
    assert payment == approx([-12, 40 / 0.75 * 0.15 + 0.08, 20 / 0.75 * 0.15 + 0.036])
