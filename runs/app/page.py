"""The whole page: the header, the tab on show, the jobs, and the message or question."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ...environment.scenario import Scenario
from .advice import advice
from .elements import Action, Element, button, card, el, hint
from .jobs import DRAWING
from .outcomes import notices, zip_name
from .project.exchange import packed
from .project.file_names import files_in_use
from .screen import File, Frame
from .session import START, Session
from .start import StartScreen
from .tabs import TABS
from .tabs.project import fault_card

_PLAYING_MS = 33
_WAITING_MS = 100


class Page:
    """Without a scenario it begins with the first screen."""

    def __init__(self, scenario: Scenario | None, seed: int | None) -> None:
        self.session = Session()
        self.start = StartScreen(self.session, seed)
        self.lock = threading.RLock()
        """For when two windows hand it over."""
        self._project: object = None
        self._tabs: dict[str, Any] = {}
        if scenario:
            self.start.show(scenario, scenario.name.removesuffix(".toml"), "Network")

    def draw(self) -> Frame:
        session = self.session
        session.collect()
        if self._project is not session.project:  # results belong to one project
            self._project = session.project
            self._tabs = {}
        with DRAWING:
            trouble = notices(session.project.warnings)
            body = el("main", trouble, key=session.tab, role=None if session.tab == START else "tabpanel")
            with session.guard():
                body.children.append(self._body())
            body.attributes["data-settled"] = str(not session.waiting).lower()
            tree = el(".app", self._header(), body, self._toasts(), self._question())
        moving = session.active_player is not None
        busy = moving or session.jobs or session.waiting
        pace = _PLAYING_MS if moving and session.tab in ("Network", "Feeder") else _WAITING_MS if busy else 0
        downloads = [session.downloads.pop() for _ in range(len(session.downloads))]
        return Frame(tree, pace, downloads, f"{session.project.id}/{session.tab}")

    def _body(self) -> Element:
        session = self.session
        name = self.session.tab
        if name == START:
            return self._with_refusals(self.start.draw())
        fault = None
        if getattr(TABS[name], "needs_scenario", True):
            fault = session.fault and fault_card(session)
            if session.latest is None or not (session.ready or getattr(TABS[name], "edits_keys", False)):
                edit = el(".row", button("Edit the project", self._edit, ".main"))
                return el(".stack", fault, edit) if fault else card(name, hint("Reading the project…"), look=".empty")
            if getattr(TABS[name], "needs_microgrids", True) and not session.latest.sites:
                words = el("p.hint", "This tab is about microgrids.", button("Add some", self._edit, ".link"))
                return card(name, words, look=".empty")
        if name not in self._tabs:
            self._tabs[name] = TABS[name](session)
        return self._with_refusals(self._tabs[name].draw(), fault)

    def _with_refusals(self, tree: Element, fault: Any = None) -> Element:
        return el(".stack", self.session.refusals.mark(tree, self.session.form), fault, tree)

    def _edit(self) -> None:
        self.session.tab = "Project"

    def _header(self) -> Element:
        session = self.session
        project = self.session.project
        home = button(START, partial(session.turn_to, START), ".dark", title="New, Open and the examples")
        if not project.name:
            return el("header.top", el("h1", "Tieline"))
        tabs = (
            button(name, partial(session.turn_to, name), role="tab", aria_selected=str(name == session.tab).lower())
            for name in TABS
        )
        is_latest = project.at == len(project.states) - 1
        tools = el(
            ".row",
            el("b.named", project.name, title=project.name),
            button("Undo", partial(session.step_history, -1), ".dark", "There is nothing to undo." * (project.at == 0)),
            button("Redo", partial(session.step_history, 1), ".dark", "There is nothing to redo." * is_latest),
            button("Download", self._download, ".dark", title="The project with its design and data, as a zip file"),
            home,
        )
        return el("header.top", el("h1", "Tieline"), el("nav", tabs, role="tablist", aria_label="Tabs"), tools)

    def _download(self) -> None:
        project = self.session.project
        name = zip_name(self.session)
        pack = partial(packed, project.state, project.folder, dict(project.borrowed))
        missing = [each for each in files_in_use(project.state.keys, project.folder)[1] if each not in project.borrowed]

        def send(file: File) -> None:
            self.session.downloads.append(file)
            if missing:
                self.session.tell(f"The download lacks files that the project names: {', '.join(missing)}.", fault=True)

        self.session.start("Packing the project", lambda _: File(name, pack()), send)

    def _toasts(self) -> Element:
        jobs = (
            _progress(f"{label}: finishing" if job.winding_up else label, job.share, partial(self._cancel, label))
            for label, job in self.session.jobs.items()
        )
        player = self.session.active_player
        jump = player and (share := player.awaited) is not None and _progress("Simulating", share or None, player.pause)
        return el(".toasts", jobs, jump, self._offer(), self._message())

    def _cancel(self, label: str) -> None:
        """A search hands in its best design so far, unless it is cancelled once more."""
        session = self.session
        job = self.session.jobs.get(label)
        if job and job.can_wind_up and not job.winding_up:
            job.wind_up()
        elif job:
            session.cancel(label)
            session.tell(f"{label} was cancelled.")

    def _offer(self) -> Element | None:
        session = self.session
        if (offer := session.offer) is None:
            return None
        take = partial(session.when_ready, partial(session.take_offer, True))
        yes = button(offer.yes, take, ".main", follows=offer.follows)
        no = button("Stay here" if offer.follows else "Drop them", partial(session.take_offer, False))
        return el(".toast.offer", el("span", offer.text), yes, no, role="status", key=f"offer {offer.yes}")

    def _message(self) -> Element | None:
        session = self.session
        if not session.message:
            return None
        look, role = (".toast.fault", "alert") if session.message_is_fault else (".toast", "status")
        words = el("span", advice(session.message, session))
        return el(look, words, button("Close", session.tell), role=role, key="message")

    def _question(self) -> Element | None:
        session = self.session
        if (question := session.question) is None:
            return None
        no = partial(session.answer, False)
        answers = el(
            ".row",
            button("Keep it as it is", no, autofocus=True),
            button(question.yes, partial(session.answer, True), ".main", action="Yes"),
        )
        return el("dialog", el("p", question.text), answers, cancel=Action("Dismiss", no), aria_label=question.text)


def _progress(label: str, share: float | None, cancel: Callable[[], object]) -> Element:
    per_cent = None if share is None else round(100 * share)
    bar = el("progress", max=100, value=per_cent, aria_label=label)
    stop = el("button", "Cancel", click=Action(f"Cancel {label}", cancel))
    return el(".toast", el("b", label), bar, el("span.share", share is not None and f"{per_cent} %"), stop, key=label)
