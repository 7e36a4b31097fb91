"""Nash's bargaining solution (Ali 2021, Chapter 4): the greatest weighted product of the gains."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...environment.arrays import Floats
from ...environment.compiled import TINY
from ...environment.errors import InputError
from ..optimizers.base import Scores
from .strategic import Maximiser, StrategicGame

_OFFERS_KEPT = 3000


def split_surplus(total: float, fallbacks: ArrayLike, weights: ArrayLike = 1.0) -> Floats:
    """With side payments: each gets its fallback and its weight's share of the rest, if anything is left."""
    fallbacks = np.asarray(fallbacks, dtype=float)
    return fallbacks + _powers(weights, len(fallbacks)) * max(total - fallbacks.sum(), 0.0)


@dataclass(frozen=True, eq=False)
class Bargain:
    """The best agreement without side payments. If not `agreed`, it is the nearest miss."""

    point: Floats
    gains: Floats
    """Each player's payoff there, less its fallback."""
    agreed: bool
    offers: Floats
    """The gains of some of the points tried, as `[point, player]`."""


def bargain(
    game: StrategicGame,
    fallbacks: ArrayLike,
    starts: Floats,
    maximiser: Maximiser | None = None,
    weights: ArrayLike = 1.0,
    least_gain: Floats | float = 0.0,
) -> Bargain:
    """Without side payments: the point with the greatest product, among those at which all gain over `least_gain`."""
    powers, tried = _powers(weights, len(game.players)), []
    fallback = np.asarray(fallbacks, dtype=float)
    spread = np.abs(game.payoffs(game.space.sample(16, np.random.default_rng(0))) - fallback).mean(axis=0) + TINY

    def loss(points: Floats) -> Scores:
        tried.append(gains := game.payoffs(points) - fallback)
        # Counting the losers keeps a gain of exactly nothing, which the fallback itself has, out of the agreements.
        shortfall = np.maximum((least_gain - gains) / spread, 0.0).sum(axis=1) + 1e-12 * (gains <= least_gain).sum(
            axis=1
        )
        return Scores.of(-np.log(np.maximum(gains, TINY)) @ powers, shortfall)

    point = (maximiser or Maximiser()).best(loss, game.space, starts) if len(game.space) else starts[0]
    gains = game.payoffs_at(point) - fallback
    offers = np.concatenate([gains[None], *tried])
    return Bargain(point, gains, bool((gains > least_gain).all()), offers[:: len(offers) // _OFFERS_KEPT + 1])


def _powers(weights: ArrayLike, players: int) -> Floats:
    powers = np.broadcast_to(np.asarray(weights, dtype=float), players)
    if not (np.isfinite(powers) & (powers > 0)).all():
        raise InputError(f"Bargaining weights must be numbers above 0, not {powers.tolist()}.")
    return powers / powers.sum()
