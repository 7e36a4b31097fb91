"""The Reliability tab: how much load the design may lose, and how long it outlasts the grid."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from ....environment.economics.metrics import SURVIVAL_SHARE
from ...reports.labels import per_cent
from ...reports.reliability_report import reliability_report
from ...studies.reliability import reliability
from ...studies.reliability.histories import Sampling
from ...studies.simulation.study import RunResult
from ..elements import Element, button, card, el, hint
from ..forms.field import Field
from ..forms.form import Form
from ..outcomes import notices
from ..session import Session
from .outages import outage_list, survival_fields
from .study import StudyTab


class ReliabilityTab(StudyTab):
    edits_keys = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sampling: Any = "recorded"
        self.form = Form()

    def draw(self) -> Element:
        stated_hours = Field.at(self.session, "resilience", "hours").value
        tools = [
            self.starter("Assess", self._assess),
            self.number("outage_hours", "Outage to outlast", str(stated_hours or 72), "hours"),
            self.number("years", "Years to simulate", "as needed"),
            self.number("precision", "Precision", "0.05", "share", whole=False),
            self.menu("sampling", "Weather", {each: each for each in get_args(Sampling)}),
        ]
        about = el(
            "p.hint",
            "Assess lets the grid, the assets and the lines fail at their forced outage rates, and cuts the grid off "
            "at every hour to see how long the load is served. An asset's rate is under its further settings.",
            button("The grid's outage rate", partial(self.session.show, ("grid", "forced_outage_rate")), ".link"),
        )
        outages = el(".pairs.settings", self._stated(), self._at_any_time(), key="outages")
        return self.page("reliability", tools, card("Reliability", about), above=outages)

    def _stated(self) -> Element:
        project = Field.at(self.session)
        form = self.form.table(project, {"outages": project.schema()["outages"]}, ["outages"])
        about = hint("Each is simulated with the project's sizes, and with nothing failing.")
        verdicts = self.session.keys.get("outages") and self._of_the_run(lambda run: outage_list(run.ledger))
        return card("Outages at set times", el(".stack", about, form, verdicts))

    def _at_any_time(self) -> Element:
        about = hint('With a length, the Sizing tab takes "Outages survived" as a limit or an objective.')
        verdict = "resilience" in self.session.keys and self._of_the_run(_share_survived)
        fields = el(".fields", survival_fields(self.session))
        return card("An outage at any time", el(".stack", about, fields, verdict))

    def _of_the_run(self, view: Callable[[RunResult], Element | None]) -> Element | None:
        if not self.session.ready:
            return None
        run, error = self.session.run()
        return view(run) if run else notices([error], self.session) if error else hint("Simulating…")

    def _assess(self) -> None:
        self.study("Assessing", reliability, self._options, reliability_report)

    def _options(self) -> dict[str, Any]:
        return {"sampling": self.sampling} | self.given("outage_hours", "years", "precision")


def _share_survived(run: RunResult) -> Element:
    share = run.total[SURVIVAL_SHARE]
    words = f"The critical loads get through it from {per_cent(share)} of all starts, if nothing fails."
    return el("ul.outages", el("li.survived" if share == 1 else "li.lost", words))
