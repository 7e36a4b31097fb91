"""The whole page: the tabs, the scenario and its rule, the jobs and the message."""

from collections.abc import Callable
from functools import partial

from ...environment.scenario import Scenario
from ...strategies.trading import RULES
from .elements import Action, Element, button, choice, el, labelled
from .jobs import DRAWING
from .screen import Frame
from .session import Session
from .tabs import TABS

_PLAYING_MS, _WAITING_MS = 33, 100


class Page:
    def __init__(self, scenario: Scenario, seed: int | None) -> None:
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
            tree = el(".app", self._header(), body, self._toasts())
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

    def _toasts(self) -> Element:
        player = self.session.player
        jobs = (_progress(label, job.share, partial(self._cancel, label)) for label, job in self.session.jobs.items())
        jump = (share := player.awaited) is not None and _progress("Simulating", share or None, player.pause)
        return el(".toasts", jobs, jump, self._message())

    def _cancel(self, label: str) -> None:
        self.session.cancel(label)
        self.session.tell(f"{label} was cancelled.")
        self.session.refusals += 1

    def _message(self) -> Element | None:
        session = self.session
        if not session.message:
            return None
        look, role = (".toast.fault", "alert") if session.message_is_fault else (".toast", "status")
        return el(look, el("span", session.message), button("Close", session.tell), role=role, key="message")


def _progress(label: str, share: float | None, cancel: Callable[[], object]) -> Element:
    per_cent = None if share is None else round(100 * share)
    bar = el("progress", max=100, value=per_cent, aria_label=label)
    stop = el("button", "Cancel", click=Action(f"Cancel {label}", cancel))
    return el(".toast", el("b", label), bar, el("span.share", share is not None and f"{per_cent} %"), stop, key=label)
