"""What the tabs have in common that run a study and show its report."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ....environment.progress import Progress
from ...reports.report import Report
from ..elements import Element, choice, el, labelled, text_box
from ..jobs import Job
from ..origin import Controls, Origin
from ..outcomes import outdated, report_view, results_button, results_of, study_button
from ..session import Session
from ..typed import amount_in, as_typed, count_in


class Outcome(NamedTuple):
    """A study's result, with what it was made from."""

    result: Any
    report: Report
    view: Element
    origin: Origin
    controls: Callable[[], Controls]
    """Gives those that the same study would take now."""


class StudyTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.outcome: Outcome | None = None
        self.numbers: dict[str, Any] = {}
        """The study's options that have been typed, by the names of its arguments."""
        self.labels: dict[str, str] = {}
        """Of the controls, by the same names."""

    def study(
        self,
        label: str,
        study: Callable[..., Any],
        options: Callable[[], dict[str, Any]],
        report: Callable[[Any], Report],
    ) -> Job:
        """Begin `study(scenario, progress=…, **options())`. The result is stale whenever `options` gives others."""

        def controls() -> Controls:
            return {self.labels.get(name, name.capitalize()): value for name, value in options().items()}

        scenario = self.session.scenario
        given = options()
        origin = Origin.now(self.session, controls())

        def work(progress: Progress) -> Outcome:
            result = study(scenario, progress=progress, **given)
            written = report(result)
            return Outcome(result, written, report_view(written, self.session), origin, controls)

        return self.session.start(label, work, partial(setattr, self, "outcome"))

    def starter(self, label: str, run: Callable[[], object], look: str = ".main", why_not: str = "") -> Element:
        return study_button(self.session, label, run, look, why_not=why_not)

    def menu(self, argument: str, label: str, words: dict[str, str]) -> Element:
        """A list for the tab's attribute of the same name."""
        self.labels[argument] = label
        return labelled(choice(label, getattr(self, argument), words, partial(setattr, self, argument), words=words))

    def number(self, argument: str, label: str, empty: str, unit: str = "", whole: bool = True) -> Element:
        """A field for one of `numbers`. `empty` says what holds without it."""
        self.labels[argument] = label
        change = partial(self._set_number, argument, label, whole)
        box = text_box(label, as_typed(self.numbers.get(argument)), change, placeholder=empty, inputmode="decimal")
        return labelled(box, unit)

    def given(self, *arguments: str) -> dict[str, Any]:
        return {name: self.numbers[name] for name in arguments if self.numbers.get(name) is not None}

    def page(self, what: str, tools: list[Any], *below: Any, above: Any = None) -> Element:
        outcome = self.outcome
        results = outcome and results_of(outcome.result, lambda _: outcome.report)
        download = results_button(self.session, what, results, "There are no results yet.")
        stale = outcome and outdated(outcome.origin.changes(self.session, outcome.controls()))
        toolbar = el(".toolbar", *tools, el(".grow"), download)
        shown = outcome and el(".outcome.stack", self.beside_the_report(outcome.result), outcome.view)
        return el(".stack", toolbar, above, stale, shown, *below)

    def beside_the_report(self, result: Any) -> Element | None:
        """What a tab shows of a result that the user can work, above its report."""
        return None

    def _set_number(self, argument: str, label: str, whole: bool, text: str) -> None:
        self.numbers[argument] = count_in(label, text) if whole and text.strip() else amount_in(label, text)
