"""Long work in a thread of its own, which can be watched and cancelled."""

import logging
import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from ...environment.errors import TielineError, message_of
from ...environment.notices import in_app
from ...environment.progress import Progress, Stop
from ...environment.registry import user_fault

DRAWING = threading.Lock()
"""Held while a page is drawn. Jobs wait for it, since Python would otherwise share the processor with them."""


class _Cancelled(BaseException):
    """Not an `Exception`, so that nothing on its way reports it as a plugin's fault."""


def explain(error: Exception) -> str:
    """An error in words for the page. One that is not about the input also goes to the log, in full."""
    if isinstance(error, TielineError):
        return in_app(message_of(error))
    logging.getLogger("tieline").error("The app met an unexpected error.", exc_info=error)
    return f"That {user_fault(error)}"


class Job:
    """Runs `work(progress)` at once. Whoever watches it hands its `result` to `then`."""

    def __init__(
        self, label: str, work: Callable[[Progress], Any], then: Callable[[Any], object] | None = None
    ) -> None:
        self.then = then
        self.share: float | None = None
        self.result: Any = None
        self.error: str | None = None
        self.can_wind_up = False
        """The work gives what it has so far when it is interrupted, as a search does."""
        self.finished = self.winding_up = self._cancelled = self._interrupted = False
        self._thread = threading.Thread(target=self._run, args=(work,), name=f"tieline: {label}", daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """The work ends when it next reports progress. Nothing waits for that."""
        self._cancelled = True

    def wind_up(self) -> None:
        self.winding_up = True

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _report(self, done: int, total: int) -> None:
        with DRAWING:
            self.share = done / max(total, 1)
        if self._cancelled:
            raise _Cancelled
        if self.winding_up and not self._interrupted:
            self._interrupted = True
            raise Stop

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.result = work(self._report)
        except _Cancelled:
            pass
        except Stop:
            self.error = "It was cancelled before it had a result."
        except Exception as error:
            self.error = explain(error)
        finally:
            self.finished = True


class Awaited(NamedTuple):
    """What a page needs and must wait for. While it is under way it has neither of the two."""

    result: Any = None
    error: str | None = None


class Background:
    """Work that a page needs, and that is done without the user asking for it."""

    def __init__(self) -> None:
        self._jobs: dict[Hashable, tuple[object, Job]] = {}

    def job(self, name: Hashable, version: object, work: Callable[[Progress], object]) -> Job:
        """The work is done once for each `version`, and that for an earlier one is cancelled."""
        known, job = self._jobs.get(name, (None, None))
        if job is None or known != version:
            if job:
                job.cancel()
            job = Job(str(name), work)
            self._jobs[name] = version, job
        return job

    def cancel(self) -> None:
        for _, job in self._jobs.values():
            job.cancel()
        self._jobs.clear()
