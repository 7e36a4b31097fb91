"""The Shapley value: what a player adds to those who came before it, averaged over all orders of arrival."""

from math import comb

import numpy as np

from ...environment.arrays import Floats
from ...environment.errors import InputError
from .coalitions import CoalitionGame

CONFIDENCE = 0.95


def shapley(game: CoalitionGame) -> Floats:
    """The exact value, from all coalitions."""
    membership, values = game.table()
    count, sizes = len(game.players), membership.sum(axis=1).astype(int)
    # The chance that a player finds one given set of k others there before it.
    chance = np.array([1 / (count * comb(count - 1, k)) for k in range(count)] + [0.0])
    return (values * chance[sizes - 1]) @ membership - (values * chance[sizes]) @ (1 - membership)


def sampled_shapley(game: CoalitionGame, samples: int, seed: int = 0) -> tuple[Floats, Floats]:
    """An estimate that adds up to the game's total, and half the width of its 95 % confidence interval.

    A sample is a random order and its reverse, whose errors tend to cancel.
    """
    from scipy.special import stdtrit

    if samples < 2:
        raise InputError(f"samples must be 2 or more, not {samples}.")
    rng, count = np.random.default_rng(seed), len(game.players)
    added = np.zeros((samples, count))
    for sample in added:
        drawn = rng.permutation(count).tolist()
        for order in (drawn, drawn[::-1]):
            sample[order] += np.diff([game(order[:size]) for size in range(count + 1)]) / 2
    error = added.std(axis=0, ddof=1) / np.sqrt(samples)
    return added.mean(axis=0), error * stdtrit(samples - 1, (1 + CONFIDENCE) / 2)
