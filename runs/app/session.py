"""What one browser tab holds: its scenario, its simulation, its jobs and its message."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, TypeVar

from ...environment.errors import InputError
from ...environment.progress import Progress
from ...environment.scenario import Scenario
from ...environment.scenario.files import read_toml
from ...environment.scenario.inputs import DataFolder
from ...environment.scenario.sizes import Sizes
from ..scenarios import bundled_scenarios, check_strategies, load_scenario
from ..studies.entry import with_seed
from .jobs import Job, explain
from .player import Player
from .screen import File

T = TypeVar("T")

_UPLOADS = "tieline-uploads-"


def check_playable(scenario: Scenario) -> None:
    if not scenario.sites:
        raise InputError(f"{scenario.name}: there are no microgrids to show. Add some, or use `flow` or `site`.")


def without_upload_folders(text: str) -> str:
    """Users know an upload by its name, and not by where it is kept."""
    return re.sub(re.escape(str(Path(gettempdir()) / _UPLOADS)) + r"\w+.\w+.", "", text)


class Session:
    """Only the page's thread changes it. A job's result comes in through `collect`."""

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        check_playable(scenario)
        seed = with_seed(scenario, seed).spec.seed
        bundled = {name: path for name, path in bundled_scenarios().items() if read_toml(path).get("microgrids")}
        own = scenario.name.removesuffix(".toml")
        if own in bundled and scenario.data.path != bundled[own].resolve().parent:
            own = scenario.name
        self.sources: dict[str, Any] = {**bundled, own: scenario}
        """The scenarios that the page may open."""
        self.source, self.seed = own, seed
        self.opened = self.scenario = self._own(scenario)
        self.player = Player(self.scenario, seed)
        self.tab = "Network"
        self.jobs: dict[str, Job] = {}
        self.downloads: list[File] = []
        self.message, self.message_is_fault, self.refusals = "", False, 0

    @cached_property
    def folder(self) -> TemporaryDirectory[str]:
        """For uploads. `close` removes it."""
        return TemporaryDirectory(prefix=_UPLOADS, ignore_cleanup_errors=True)

    def tell(self, message: str = "", fault: bool = False) -> None:
        self.message, self.message_is_fault = without_upload_folders(message), fault
        self.refusals += fault

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn an error into a message."""
        try:
            yield
        except Exception as error:
            self.tell(explain(error), fault=True)

    def start(self, label: str, work: Callable[[Progress], T], then: Callable[[T], object]) -> None:
        """Begin a job, in place of any with the same label."""
        self.cancel(label)
        self.tell()
        self.jobs[label] = Job(label, work, then)

    def cancel(self, label: str) -> None:
        if job := self.jobs.pop(label, None):
            job.cancel()

    def collect(self) -> None:
        """Take in what the threads have done since the last frame."""
        for label, job in list(self.jobs.items()):
            if job.finished and self.jobs.pop(label, None):
                with self.guard():
                    if job.error:
                        raise InputError(job.error)
                    if job.then:
                        job.then(job.result)
        with self.guard():
            self.player.catch_up()

    def open(self, source: str) -> None:
        def switch(scenario: Scenario) -> None:
            self.close()
            self.source, self.opened, self.scenario = source, scenario, scenario
            self.player.load(scenario, keep_position=False)

        self.start("Opening", lambda _: self._own(load_scenario(self.sources[source])), switch)

    def adopt(self, scenario: Scenario) -> None:
        """Go on with a variant of the scenario, at the same moment."""
        check_strategies(scenario)
        self.player.load(scenario, keep_position=True)
        self.scenario = scenario
        self.tell()

    def change(self, changes: Mapping[str, Any]) -> None:
        self.adopt(self.scenario.with_changes(changes))

    def apply(self, sizes: Sizes, lines: Mapping[str, float] | None = None) -> None:
        self.adopt(self.scenario.with_sizes(sizes, lines))
        self.tab = "Network"
        self.tell("The network now has the sizes of this design.")

    def close(self) -> None:
        self.player.pause()
        for label in list(self.jobs):
            self.cancel(label)
        if folder := vars(self).pop("folder", None):
            folder.cleanup()

    def _own(self, scenario: Scenario) -> Scenario:
        """With the tab's seed, so that downloads repeat its runs, and with a memory that goes away with the tab."""
        scenario = scenario if scenario.spec.seed == self.seed else with_seed(scenario, self.seed)
        return replace(scenario, data=DataFolder(scenario.data.path, dict(scenario.data.memory)))
