"""The whole page: the tabs, the scenario and its rule, the jobs and the message."""

from functools import partial

from ...environment.scenario import Scenario
from ...strategies.trading import RULES
from .elements import Action, Element, button, choice, el, labelled
from .jobs import DRAWING, Job
from .screen import Frame
from .session import Session
from .tabs import TABS

_PLAYING_MS, _WAITING_MS = 33, 100


class Page:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.session = Session(scenario, seed)
        self._make_tabs()

    def draw(self) -> Frame:
        session = self.session
        session.collect()
        if self._opened is not session.opened:
            self._make_tabs()
        with DRAWING:
            body = el("main", key=session.tab, role="tabpanel")
            with session.guard():
                body.children.append(self.tabs[session.tab].draw())
            tree = el(
                ".app", self._header(), body, el(".toasts", map(self._job, session.jobs.values()), self._message())
            )
        watched = session.player.moving and session.tab == "Network"
        pace = _PLAYING_MS if watched else _WAITING_MS if session.jobs or session.player.moving else 0
        downloads = [session.downloads.pop() for _ in range(len(session.downloads))]
        return Frame(tree, pace, session.refusals, downloads)

    def _make_tabs(self) -> None:
        """Results belong to one scenario, so each starts with new tabs."""
        self._opened = self.session.opened
        self.tabs = {name: make(self.session) for name, make in TABS.items()}

    def _header(self) -> Element:
        session, rule = self.session, self.session.scenario.spec.market.rule
        tabs = (
            button(
                name, partial(setattr, session, "tab", name), role="tab", aria_selected=str(name == session.tab).lower()
            )
            for name in self.tabs
        )
        scenarios = choice("Scenario", session.source, session.sources, session.open)
        rules = choice(
            "Trading rule",
            rule,
            RULES,
            lambda name: session.adopt(session.scenario.with_rule(name)),
            title=RULES[rule].description,
        )
        return el(
            "header.top", el("h1", "Tieline"), el("nav", tabs, role="tablist"), labelled(scenarios), labelled(rules)
        )

    def _job(self, job: Job) -> Element:
        def cancel() -> None:
            self.session.cancel(job.label)
            self.session.tell(f"{job.label} was cancelled.", fault=job.label == "Opening")

        share = None if job.share is None else round(100 * job.share)
        bar = el("progress", max=100, value=share, aria_label=job.label)
        stop = el("button", "Cancel", click=Action(f"Cancel {job.label}", cancel))
        return el(
            ".toast", el("b", job.label), bar, share is not None and el("span.share", f"{share} %"), stop, key=job.label
        )

    def _message(self) -> Element | None:
        session = self.session
        if not session.message:
            return None
        look, role = (".toast.fault", "alert") if session.message_is_fault else (".toast", "status")
        return el(look, el("span", session.message), button("Close", session.tell), role=role, key="message")
