"""The Network tab: the market, step by step."""

from ....strategies.trading import RULES
from ...reports.run_report import run_report
from ..drawings.bids import bids_card, deals_card
from ..drawings.history import dispatch_card, prices_card, savings_card
from ..drawings.network import network_card
from ..elements import Element, choice, el, labelled
from ..outcomes import results_button, results_of
from ..player import Player
from ..session import Session
from .totals import totals
from .transport import transport


class NetworkTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.chosen: str | None = None
        """The microgrid whose dispatch is plotted, in place of the sum of all."""

    @property
    def player(self) -> Player:
        return self.session.player

    def draw(self) -> Element:
        replay = self.player.replay
        done = self.player.position
        ledger = replay.ledger
        rule = replay.scenario.spec.market.rule
        self.chosen = self.chosen if self.chosen in replay.scenario.names else None
        rules = labelled(choice("Trading rule", rule, RULES, self.session.set_rule, title=RULES[rule].description))
        places = self.session.project.state.places
        network = network_card(ledger, done, self.chosen, self._choose, places, el(".inline.slim", rules))
        market = el(".market", network, bids_card(ledger, done, replay.orders.get(done - 1, ())))
        plots = el(
            ".plots",
            dispatch_card(ledger, done, self.chosen),
            prices_card(ledger, done),
            savings_card(replay.scenario, replay.savings, done, self.chosen),
        )
        results = results_of(replay.result, run_report) if self.player.at_end else None
        buttons = transport(self.player, results_button(self.session, "results", results, "Run to the end first."))
        return el(".stack", buttons, market, plots, totals(self.player), deals_card(ledger, done))

    def _choose(self, name: str) -> None:
        self.chosen = None if name == self.chosen else name
