"""A bidder. Try: tieline run four-microgrids --plugin examples/haggler.py --set "microgrids.farm.bidder=haggler" """

import numpy as np

from tieline.strategies.bidding import Bidder, Situation, bidder


@bidder("haggler")
class Haggler(Bidder):
    """Asks for more after a bid that earned something, and for less after one that did not."""

    def __init__(self, rng: np.random.Generator, pace: float = 0.02) -> None:
        super().__init__(rng)
        self.pace, self.share = pace, 0.0

    def limit_price(self, situation: Situation) -> float:
        return situation.shaded(self.share)

    def learn(self, situation: Situation, gain: float) -> None:
        self.share = min(max(self.share + (self.pace if gain > 0 else -self.pace), 0.0), 0.9)
