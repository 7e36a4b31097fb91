"""What the model of the years asks of the engines and of the owners' game."""

from collections.abc import Callable, Collection

from ....agents.adoption.offer import Plans
from ....environment.components.asset import Asset
from ....environment.scenario import Scenario
from ...engines import Evaluator, evaluator_for
from ..policy.followers import Followers, Play, selfish


class Searches:
    """An `Engine` for one seed. `spent` is told the size of each batch of designs."""

    def __init__(self, play: Play, spent: Callable[[int], None]) -> None:
        self.play = play
        self._spent = spent

    def evaluator(self, scenario: Scenario) -> Evaluator:
        return evaluator_for(selfish(scenario), self.play.seed, detailed=True)

    def plans(self, scenario: Scenario, owners: Collection[str]) -> Plans:
        def is_on_offer(asset: Asset) -> bool:
            return asset.owner in owners and any((size.maximum or 0.0) > size.given for size in asset.sizes)

        if not any(map(is_on_offer, scenario.assets)):
            return Plans(scenario.design, True)
        followers = Followers(scenario, self.play, self._spent, is_on_offer)
        found = followers.settle({})
        return Plans(followers.design(found.point), found.converged)
