"""The Policy tab: the terms that a leader should set, and where today's terms lead over the years."""

from functools import partial
from typing import Any

from ....environment.economics.metrics import SURVIVAL_SHARE
from ...reports.policy_report import policy_report
from ...studies.policy import policy
from ..designs import Design
from ..elements import Element, button, card, el, hint
from ..session import Session
from .limits import Limits, metric_names
from .study import StudyTab
from .terms import Terms, dno_hint
from .years import YearsView


class PolicyTab:
    def __init__(self, session: Session) -> None:
        self.views = {"Choose the terms": TermsView(session), "Play the years": YearsView(session)}
        self.shown = next(iter(self.views))

    def draw(self) -> Element:
        chips = (
            button(name, partial(setattr, self, "shown", name), ".chip", aria_pressed=str(name == self.shown).lower())
            for name in self.views
        )
        return el(".stack", el(".row.pages", chips), el("div", self.views[self.shown].draw(), key=self.shown))


class TermsView(StudyTab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.objective = "social_cost"
        self.terms = Terms(session)
        self.limits = Limits(session)
        self.labels["choose"] = "Terms"

    def draw(self) -> Element:
        session = self.session
        metrics = (self.objective, *self.limits.metrics)
        no_outage = '"Outages survived" needs a length. Give one in the Reliability tab.' * (
            SURVIVAL_SHARE in metrics and "resilience" not in session.keys
        )
        why_not = self.terms.unfinished or self.limits.unfinished or no_outage
        tools = [
            self.starter("Find the terms", self._find, why_not=why_not),
            self.menu("objective", "Objective", metric_names()),
            self.number("evaluations", "Designs to try", "as needed"),
            self.number("damping", "Damping", "0", "0 to 1", whole=False),
            self.number("rounds", "Rounds", "30"),
            button("Add term", self.terms.add, ".add"),
            button("Add limit", self.limits.add, ".add"),
            button("Use these terms", self._use, why_not="No terms have been found yet." * (self.outcome is None)),
        ]
        about = hint(
            "A leader, such as the DNO, the aggregator or a regulator, chooses the terms. The owners answer with the "
            "sizes and the operation that are best for each. Find the terms searches each range and tries each ticked "
            "value, with a game of the owners for every trial. To see the answer to one value, leave To empty. For "
            "terms that cover the DNO's costs, add a limit on its margin of at least 0."
        )
        rows = el(".stack", self.terms.draw(), self.limits.draw(), dno_hint(session), key="rows")
        return self.page("policy", tools, card("A leader and the owners", about), above=rows)

    def _find(self) -> None:
        self.study("Finding the terms", policy, self._options, policy_report).can_wind_up = True

    def _options(self) -> dict[str, Any]:
        options = {"choose": self.terms.choices, "objective": self.objective, "limits": self.limits.texts}
        return options | self.given("evaluations", "damping", "rounds")

    def _use(self) -> None:
        if outcome := self.outcome:
            Design.of_policy(outcome.origin, outcome.result, self.session.scenario).use_and_show(self.session)
