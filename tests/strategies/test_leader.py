"""The leader's searches, on functions whose answers are known."""

import math

import numpy as np
import pytest
from pytest import approx

from tieline.strategies.games.break_even import break_even
from tieline.strategies.games.leader import Verdict, search_terms


def best_of(loss, *slacks, numbers=1):
    tried = {}

    def judge(point):
        tried[tuple(point)] = Verdict(loss(*point), np.array([slack(*point) for slack in slacks]))
        return tried[tuple(point)]

    search_terms(judge, numbers)
    best = min(tried, key=lambda point: tried[point].rank)
    return best, tried[best].feasible, len(tried)


@pytest.mark.parametrize(
    ("loss", "slacks", "expected", "within"),
    [
        (lambda x: x, [lambda x: math.sqrt(x) - 0.6], 0.36, 3e-4),
        (lambda x: -x, [lambda x: 0.4 - x**2], math.sqrt(0.4), 3e-4),
        (lambda x: -x * math.exp(-3 * x), [], 1 / 3, 0.01),
        (lambda x: (x - 0.06) ** 2, [], 0.06, 0.01),
        (lambda x: x, [], 0, 0),
        (lambda x: (x - 0.6) ** 2, [lambda x: x - 0.3], 0.6, 0.01),
        (lambda x: (x - 0.4) ** 2, [lambda x: x - 0.45], 0.45, 3e-4),
        (lambda x: x, [lambda x: 0.05**2 - (x - 0.62) ** 2], 0.57, 1e-3),  # no point of the scan keeps it
        (lambda x: x, [lambda x: x - 0.3, lambda x: 0.4 - x], 0.3, 1e-3),
        (lambda x: x, [lambda x: 1.0 if x >= 0.41 else -1.0], 0.41, 2e-3),
    ],
)
def test_one_number(loss, slacks, expected, within):
    (best,), feasible, trials = best_of(loss, *slacks)
    assert feasible and best == approx(expected, abs=within)
    assert trials <= 16


def test_the_nearest_terms_where_none_keep_the_limit():
    (best,), feasible, _ = best_of(lambda x: x, lambda x: -0.1 - (x - 0.6) ** 2)
    assert not feasible and best == approx(0.6, abs=0.01)


def test_two_numbers_end_on_the_right_side_of_their_limit():
    best, feasible, _ = best_of(lambda x, y: x**2 + 2 * y**2, lambda x, y: x + y - 0.9, numbers=2)
    assert feasible and best == approx((0.6, 0.3), abs=0.01)


@pytest.mark.parametrize(
    ("margin", "start", "expected"),
    [
        (lambda x: 3 * x - 1, 0.2, (1 / 3, True)),
        (lambda x: 3 * x - 1, 0.9, (1 / 3, True)),
        (lambda x: 1 - 3 * x, 0.0, (1 / 3, True)),
        (lambda x: math.sqrt(x) - 2, 0.5, (4, True)),
        (lambda x: max(x, 30) - 40, 0.0, (40, True)),  # as under a minimum charge
        (lambda x: x + 1, 2.0, (0, False)),
        (lambda x: -1.0, 2.0, (2, False)),
        (lambda x: -1 - 1 / (1 + x), 2.0, (2, False)),
    ],
)
def test_the_break_even(margin, start, expected):
    assert break_even(margin, start, 0.0, 1000.0, 1.0) == approx(expected, rel=1e-5)
