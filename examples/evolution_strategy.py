"""An optimiser of your own.

tieline size four-microgrids --plugin examples/evolution_strategy.py --optimizer evolution-strategy
"""

from tieline.strategies.optimizers import OPTIMIZERS, Optimizer
from tieline.strategies.optimizers.base import Batches


@OPTIMIZERS.register("evolution-strategy")
class EvolutionStrategy(Optimizer):
    """Scatters children around the mean of the best quarter, ever more closely."""

    def batches(self) -> Batches:
        children = self.space.sample(32, self.rng)
        while True:
            scores = yield children  # the driver keeps whole units, counts, and stops at the budget
            parent = children[scores.order()[:8]].mean(axis=0)
            reach = 0.3 * 0.003**self.progress * self.space.width
            children = self.space.clip(parent + reach * self.rng.normal(size=children.shape))
