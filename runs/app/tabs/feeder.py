"""The Feeder tab: the grid with its microgrids, step by step, and the studies of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ....environment.progress import Progress
from ....environment.scenario import Scenario
from ...reports.congestion_report import congestion_report
from ...reports.feeder_report import add_feeder_impact, flow_report
from ...reports.report import Report
from ...reports.site_report import site_report
from ...studies.comparing.congestion import CongestionComparison
from ...studies.comparing.rules import compare
from ...studies.flow import FlowResult, flow
from ...studies.simulation.study import RunResult, simulate
from ...studies.siting import site
from ..elements import Element, button, card, el, hint
from ..forms.feeder import feeder_map, feeder_sources
from ..forms.field import Field
from ..session import Session
from .feeder_play import FeederPlay
from .project import fault_card
from .study import StudyTab

_SIZES = {"fixed": "as they are", "owners": "chosen by the owners", "planner": "chosen by one planner"}


class FeederTab(StudyTab):
    needs_scenario = False

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.play = FeederPlay(session)
        self.answer = "fixed"

    def draw(self) -> Element:
        session = self.session
        if not {"feeder", "dno"} & session.keys.keys():
            words = (
                "A feeder is the public line that the microgrids hang on. Load one, and place them on its buses. A DNO "
                "keeps its limits, or without a feeder those of a substation alone."
            )
            return card("Feeder", el(".stack.first", hint(words), feeder_sources(session), self._dno()), look=".empty")
        fault = session.fault and fault_card(session)
        return el(".stack", self._settings(), fault, self.play.draw(), session.latest and self._studies(session.latest))

    def _settings(self) -> Element:
        """The feeder's source, and the keys that the diagram most often lacks."""
        session = self.session
        given = session.keys.get("feeder", {})
        diagram = feeder_map(session).result
        lacks_ratings = "rating_a" in given or (diagram and not diagram.feeder.is_rated.all())
        names = ["kv"] * ("buses" in given) + ["rating_a"] * bool(lacks_ratings)
        fields = [Field.at(session, "feeder", name).draw() for name in names]
        more = given and button("Settings", partial(session.show, ("feeder",)), ".link", name="The feeder's settings")
        dno = el(".row", self._dno())
        return el(".terms.ended", feeder_sources(session), fields, more, el(".grow"), dno, key="settings")

    def _dno(self) -> list[Element]:
        session = self.session
        if "dno" not in session.keys:
            about = "It keeps the grid's limits by curtailment, envelopes or prices. Without one, none is kept."
            return [button("Add a DNO", partial(session.set, ("dno",), {}), ".add", title=about)]
        more = button("Settings", partial(session.show, ("dno",)), ".link", name="The DNO's settings")
        return [Field.at(session, "dno", "congestion").draw(), more]

    def _studies(self, scenario: Scenario) -> Element:
        spec = scenario.spec
        no_feeder = "There is no feeder. Load one." * (spec.feeder is None)
        own_load = "The feeder has a load of its own in each step. Empty the load factor." * bool(
            spec.feeder and spec.feeder.load and self.given("load_factor")
        )
        no_microgrids = "With the microgrids needs a microgrid. Add one in the Project tab." * (not spec.microgrids)
        no_siting = "Find sites needs to know what may be built on the feeder." * (spec.siting is None)
        no_dno = "Compare the cures needs a DNO, and microgrids." * (spec.dno is None or not spec.microgrids)
        can_answer = not no_dno and any(each.searched and not each.of_dno for each in scenario.variables)
        self.answer = self.answer if can_answer else "fixed"
        tools = [
            self.starter("Solve the feeder", self._flow, why_not=no_feeder),
            self.starter("Hosting capacity", partial(self._flow, hosting=True), "", no_feeder),
            self.starter("With the microgrids", self._impact, "", no_feeder or no_microgrids or own_load),
            self.starter("Find sites", self._site, "", no_feeder or no_siting or own_load),
            self.starter("Compare the cures", self._cures, "", no_dno or own_load),
            can_answer and self.menu("answer", "Sizes under each cure", _SIZES),
            spec.feeder and self.number("load_factor", "Load factor", "as set", whole=False),
            (spec.siting or self.answer != "fixed") and self.number("evaluations", "Designs to try", "as needed"),
        ]
        reasons = no_feeder or " ".join(filter(None, [no_microgrids, no_siting, no_dno, own_load]))
        about = el(
            "p.hint",
            "Solve the feeder gives its voltages and losses with its own loads. Hosting capacity is the most PV that "
            "each bus takes. With the microgrids adds what those draw and feed in at their buses, in every step. Find "
            "sites searches where to build PV and batteries. Compare the cures sets curtailment, envelopes, prices and "
            "reinforcement side by side, and tells who pays. A load factor multiplies the feeder's own loads in all "
            "these studies, in place of that in its settings. It does not change the steps above.",
            button("What may be built on it", partial(self.session.show, ("siting",)), ".link"),
        )
        studies = self.page("feeder", tools, card("The studies", about), above=reasons and hint(reasons))
        return el(".studies", studies, key="studies")

    def _flow(self, hosting: bool = False) -> None:
        def solve(scenario: Scenario, progress: Progress, **options: Any) -> FlowResult:
            return flow(scenario, hosting=hosting, **options)

        self.study("Solving the feeder", solve, partial(self.given, "load_factor"), flow_report)

    def _impact(self) -> None:
        self.study("Solving the feeder", partial(_loaded, simulate), partial(self.given, "load_factor"), _report)

    def _cures(self) -> None:
        def options() -> dict[str, Any]:
            return {"answer": self.answer} | self.given("load_factor", *["evaluations"] * (self.answer != "fixed"))

        self.study("Comparing the cures", partial(_loaded, _compare_cures), options, congestion_report)

    def _site(self) -> None:
        options = partial(self.given, "load_factor", "evaluations")
        self.study("Siting", partial(_loaded, site), options, site_report).can_wind_up = True


def _compare_cures(scenario: Scenario, answer: str, **options: Any) -> CongestionComparison:
    return compare(scenario, congestion=True, resize=answer == "planner", equilibrium=answer == "owners", **options)


def _loaded(study: Callable[..., Any], scenario: Scenario, load_factor: float | None = None, **options: Any) -> Any:
    """For a study that knows the load factor only as a key."""
    is_as_set = load_factor is None or scenario.spec.feeder is None
    changed = scenario if is_as_set else scenario.with_settings({"feeder.load_factor": load_factor})
    return study(changed, **options)


def _report(run: RunResult) -> Report:
    assert run.feeder
    report = Report("What the microgrids do to the feeder", scenario=run.scenario)
    add_feeder_impact(report, run.feeder, run.scenario.timeline.step_hours)
    return report
