"""What one browser tab holds: its project, the scenario made from it, its jobs, and its message or question."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeVar

from ...environment.economics.metrics import METRICS
from ...environment.errors import InputError
from ...environment.progress import Progress
from ...environment.scenario import Scenario
from ...environment.scenario.changes import apply_changes
from ...environment.scenario.data_folder import DataFolder
from ..studies.simulation.study import RunResult, simulate
from .doubts import with_doubts
from .elements import Action
from .jobs import Awaited, Background, Job, explain
from .player import Player
from .project.edits import KeyPath, Keys, put
from .project.file_names import check_names
from .project.reading import fault_in_words, is_empty, scenario_of
from .project.renames import Renames
from .project.store import Project, State
from .refusals import Refusal, Refusals
from .screen import File

T = TypeVar("T")

START = "Projects"
"""In place of a tab: the first screen."""
_READING = "Reading the project"
_PATIENCE_SECONDS = 0.25
_SENDINGS = count(1)


class Question(NamedTuple):
    text: str
    yes: str
    run: Callable[[], object]


class Offer(NamedTuple):
    """What a job that has ended asks. It waits beside the page, since the user may be typing."""

    text: str
    yes: str
    run: Callable[[], object]
    follows: str | None = None
    """If it only leads to another tab: the button that began the job. A user who has only waited is taken there."""


class Session:
    """Only the page's thread changes it. A job's result comes in through `collect`."""

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.downloads: list[File] = []
        self.message = ""
        self.message_is_fault = False
        self.question: Question | None = None
        self.waiting = False
        """The last frame showed something that is still under way."""
        self._background = Background()
        self._player: Player | None = None
        self.open(Project(""), START)

    def open(self, project: Project, tab: str, scenario: Scenario | None = None) -> None:
        """`scenario` is that of the project's keys, if it has been read already."""
        self.close()
        self.project = project
        self.tab = tab
        self._player = None
        self.refusals = Refusals()
        self.renames = Renames()
        self.offer: Offer | None = None
        self.sized: list[tuple[State, Any]] = []
        """The last states that searches have made, each with what gives that search's own results."""
        self.shown: KeyPath = ()
        """The key that the editor shows."""
        self.sent = 0
        """Another number each time that the editor is sent to a key, which then takes the focus."""
        self.latest: Scenario | None = None
        """The last scenario that could be made from the keys."""
        self.ready = False
        self.fault = ""
        self._next = None
        self._data = DataFolder(project.folder, dict(scenario.data.memory) if scenario else {})
        self.tell()
        if scenario:
            self._adopt(replace(scenario, data=DataFolder(scenario.data.path, dict(scenario.data.memory))))
        else:
            self.rebuild()

    @property
    def keys(self) -> Keys:
        return self.project.state.keys

    @property
    def scenario(self) -> Scenario:
        """That of the keys as they are now."""
        if not self.ready or self.latest is None:
            raise InputError(self.fault or "The project is still being read. Try again in a moment.")
        return self.latest

    @property
    def data(self) -> DataFolder:
        """Where the keys' files are. Until its first change, a project has them where they were opened."""
        return self.latest.data if self.project.borrowed and self.latest else self._data

    @property
    def seed(self) -> int:
        return self.scenario.spec.seed

    @property
    def player(self) -> Player:
        """It follows the scenario, to the same moment, only when it is looked at."""
        scenario = self.scenario
        self._player = self._player or Player(scenario, self.seed)
        if self._player.replay.scenario is not scenario:
            self._player.load(scenario, keep_position=True)
        return self._player

    @property
    def active_player(self) -> Player | None:
        return self._player if self._player and self._player.moving else None

    @property
    def form(self) -> KeyPath:
        """The tab, and in the editor the table on show."""
        depth = 2 if self.shown[:1] in (("microgrids",), ("members",), ("tie_lines",)) else 1
        return (self.tab, *(self.renames.lasting(self.shown[:depth]) if self.tab == "Project" else ()))

    @property
    def held_back(self) -> str:
        """Why no study may start from this tab, if an entry that it would use has been refused."""
        return self.refusals.holding("Project", self.tab)

    def act(self, action: Action, *arguments: Any) -> None:
        """What a field refuses is kept, to be shown there."""
        self.refusals.discard(action.home or self.tab, action.name)
        try:
            action.run(*arguments)
        except InputError as error:
            if not action.field:
                raise
            cause = explain(error).removeprefix(f"{action.field}: ")
            typed = arguments[0] if isinstance(arguments[0], str) else None
            go_there = partial(self._show_again, self.tab, self.shown, len(self.renames))
            self.refusals.add(action, Refusal(action.field, cause, typed, self.form, go_there))
        else:
            if action.field and self.message_is_fault:
                self.tell()

    def turn_to(self, tab: str) -> None:
        self.tab = tab
        if self.offer and self.offer.follows:
            self.offer = None

    def tell(self, message: str = "", fault: bool = False) -> None:
        self.message = message
        self.message_is_fault = fault

    def ask(self, text: str, yes: str, run: Callable[[], object]) -> None:
        self.question = Question(text, yes, run)

    def answer(self, yes: bool) -> None:
        question = self.question
        self.question = None
        if yes and question:
            question.run()

    def take_offer(self, yes: bool) -> None:
        """It stays if it cannot be taken now."""
        if yes and self.offer:
            self.offer.run()
        self.offer = None

    def show(self, path: KeyPath) -> None:
        self.tab = "Project"
        self.shown = path
        self.sent = next(_SENDINGS)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn an error into a message."""
        try:
            yield
        except Exception as error:
            self.tell(explain(error), fault=True)

    def start(self, label: str, work: Callable[[Progress], T], then: Callable[[T], object]) -> Job:
        """Begin a job, in place of any with the same label."""
        self.cancel(label)
        self.tell()
        self.jobs[label] = Job(label, work, then)
        return self.jobs[label]

    def cancel(self, label: str) -> None:
        if job := self.jobs.pop(label, None):
            job.cancel()

    def awaited(self, name: Hashable, version: object, work: Callable[[Progress], object]) -> Awaited:
        """The outcome of work that is done once for each `version`, without the user asking for it."""
        job = self._background.job(name, version, work)
        if job.finished:
            return Awaited(job.result, job.error)
        self.waiting = True
        return Awaited()

    def annual_cost(self) -> Awaited:
        """With its `RunResult`. It is known before the business case, which needs further runs."""
        scenario = self.scenario

        def work(progress: Progress) -> tuple[float, RunResult]:
            run = simulate(scenario, progress=progress)
            return float(METRICS["annual_cost"].total(run.accounts)[0]), run

        return self.awaited("cost", scenario, work)

    def run(self) -> Awaited:
        """The `RunResult` of the whole horizon, with its figures worked out."""
        if (first := self.annual_cost()).result is None:
            return first
        run = first.result[1]
        return self.awaited("run", run, lambda _: run.total and run.business_case and run)

    def collect(self) -> None:
        """Take in what the threads have done since the last frame."""
        self.waiting = False
        for label, job in list(self.jobs.items()):
            if job.finished and self.jobs.pop(label, None):
                with self.guard():
                    if job.error:
                        raise InputError(job.error)
                    if job.then:
                        job.then(job.result)
        with self.guard():
            self._take_scenario()
            if self._player:
                self._player.catch_up()

    def edit(self, change: Callable[[Keys], object], **others: Any) -> None:
        """Let `change` work on a copy of the keys, as one step of Undo. `others` are further fields of the state."""
        keys = apply_changes(self.keys, {})
        change(keys)
        check_names(keys)
        changed = keys != self.keys
        state = replace(self.project.state, keys=keys, **({"findings": None} if changed else {}) | others)
        if state != self.project.state:
            self.project.record(state)
            self.tell()
        if changed:
            self.rebuild()

    def set(self, path: KeyPath, value: Any) -> None:
        self.edit(lambda keys: put(keys, path, value))

    def note_rename(self, path: KeyPath, new: str) -> None:
        """The editor then stays with the table that had this path."""
        self.renames.note(path, new)
        self.shown = self.renames.since(len(self.renames) - 1, self.shown)[0]

    def set_rule(self, rule: str) -> None:
        """The options of one rule are not those of the next."""

        def change(keys: Keys) -> None:
            put(keys, ("market", "rule"), rule)
            put(keys, ("market", "options"), None)

        self.edit(change)

    def step_history(self, steps: int) -> None:
        """Undo, or with a positive number redo."""
        before = self.keys
        self.project.go_to(self.project.at + steps)
        self.refusals.discard("Project")
        self.tell()
        if self.keys != before:
            self.rebuild()

    def when_ready(self, run: Callable[[], object]) -> None:
        """For a click that comes right after an edit."""
        if self.ready or self.fault:
            run()
        else:
            self._next = run

    def rebuild(self) -> None:
        """Make the scenario anew. Most edits are so quick that the next frame has it."""
        keys = self.keys
        name = self.project.name
        data = self._data = replace(self._data, path=self.project.folder)
        self.ready = False
        self.fault = ""
        self._reading = None
        if is_empty(keys):
            self.fault = "There are no microgrids yet."
            self.latest = None
            return
        self._reading = Job(_READING, lambda _: scenario_of(keys, name, data))
        self._reading.wait(_PATIENCE_SECONDS)
        self._take_scenario()

    def pause(self) -> None:
        if self._player:
            self._player.pause()

    def close(self) -> None:
        self.pause()
        for label in list(self.jobs):
            self.cancel(label)
        self._background.cancel()
        self._reading: Job | None = None

    def _show_again(self, tab: str, path: KeyPath, renames: int) -> None:
        self.show(self.renames.since(renames, path)[0])
        self.tab = tab

    def _take_scenario(self) -> None:
        if (job := self._reading) is None:
            return
        if not job.finished:
            self.waiting = True
            return
        self._reading = None
        then = self._next
        self._next = None
        if job.error:
            self.fault = fault_in_words(job.error, self.project)
        else:
            self._adopt(job.result)
        if then:
            then()

    def _adopt(self, scenario: Scenario) -> None:
        self.latest = with_doubts(scenario)
        self.ready = True
