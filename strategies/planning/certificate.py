"""Whether the owners could gain by running their stores otherwise, for a game's certificate."""

from ...environment.congestion.limits import SharedGrid
from ...environment.scenario import Scenario
from ..trading.market import Setting
from .coordinator import Coordinator
from .envelopes import with_envelopes
from .expectation import Prospects
from .owners import Regret
from .rounds import Rounds


def dispatch_regrets(scenario: Scenario, seed: int) -> list[Regret]:
    """Of the microgrids whose `dispatch` is `optimal`, whomever that serves. Any other is bound to its controller."""
    design = scenario.design
    if scenario.spec.congestion == "envelopes":
        scenario = with_envelopes(scenario, design, SharedGrid(scenario).limits(design))
    found = []
    for market in Setting.of(scenario, seed=seed).markets():
        prospects = [Prospects(scenario, name) for name in market.names]
        if any(each.site.spec.dispatch.name == "optimal" for each in prospects):
            expectations = [each.expect_in(design) for each in prospects]
            rounds = Rounds(Coordinator(scenario, market, prospects, seed), expectations, design)
            rounds.plan_all()
            free = [each for each in expectations if each.prospects.site.spec.dispatch.name == "optimal"]
            found += rounds.regrets([each for each in free if each.stores_that_plan])
    return found
