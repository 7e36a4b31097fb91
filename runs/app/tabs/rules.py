"""The Rules tab: who gains and who loses under each trading rule."""

from functools import partial

from ....environment.progress import Progress
from ....strategies.trading import RULES
from ...reports.comparison_report import comparison_report
from ...studies.comparison import BASELINE, Comparison, compare
from ..elements import Action, Element, button, card, el, grid
from ..outcomes import outdated, report_view, results_button
from ..session import Session


class RulesTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.left_out = {BASELINE}
        self.result: Comparison | None = None
        self.view: Element | None = None
        self.studied = session.scenario

    def draw(self) -> Element:
        session = self.session
        toolbar = el(
            ".toolbar",
            button("Compare", self._compare, ".main"),
            el(".chips.grow", (self._chip(name) for name in RULES if name != BASELINE)),
            results_button(session, "comparison", self.result, comparison_report),
        )
        rows = ([name, rule.description] for name, rule in RULES.items())
        about = el(
            "p.hint", f"Compare simulates the whole horizon under each ticked rule, and holds it against {BASELINE}."
        )
        rules = card("The trading rules", about, grid(["Rule", "What it does"], rows, (True, True)))
        return el(".stack", toolbar, self.result and outdated(session, self.studied), self.view, rules)

    def _chip(self, name: str) -> Element:
        toggle = Action(f"Tick {name}", partial(self.left_out.symmetric_difference_update, {name}))
        ticked = str(name not in self.left_out).lower()
        return el("button.chip", name, click=toggle, aria_pressed=ticked, title=RULES[name].description)

    def _compare(self) -> None:
        scenario, seed = self.session.scenario, self.session.seed
        rules = [name for name in RULES if name not in self.left_out]

        def work(progress: Progress) -> tuple[Comparison, Element]:
            result = compare(scenario, rules=rules, seed=seed, progress=progress)
            return result, report_view(comparison_report(result))

        def show(outcome: tuple[Comparison, Element]) -> None:
            self.result, self.view = outcome
            self.studied = scenario

        self.session.start("Comparing", work, show)
