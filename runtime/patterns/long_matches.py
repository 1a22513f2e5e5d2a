"""A match that takes long runs in a thread, so that deadlines and other processes go on."""

from __future__ import annotations

from threading import Event, Thread

from conicon.runtime.kernel.clock import MILLISECOND, SECOND, VirtualClock
from conicon.runtime.kernel.scheduler import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from conicon.runtime.patterns.engine import Match

_FIRST_SECONDS = 0.25


def run_in_thread(attempt: Callable[[float], Match | None]) -> Match | None:
    """The process counts as computing, and can be preempted or killed each millisecond.

    A match cannot be stopped from outside, or resumed. So each attempt is given twice the time of
    the last, and one that has been abandoned runs for about as long as it had already.
    """
    seconds = _FIRST_SECONDS
    while True:
        job = _Job(attempt, seconds)
        job.start()
        while not job.finished.wait(MILLISECOND / SECOND):
            if isinstance(kernel.clock, VirtualClock):
                kernel.clock.end_millisecond()
            if kernel.concurrent:
                kernel.pause_in_read()
        if job.error is None:
            return job.result
        if not isinstance(job.error, TimeoutError):
            raise job.error
        seconds *= 2


class _Job(Thread):
    def __init__(self, attempt: Callable[[float], Match | None], seconds: float) -> None:
        super().__init__(daemon=True)
        self.attempt, self.seconds = attempt, seconds
        self.finished = Event()
        self.result: Match | None = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self.attempt(self.seconds)
        except Exception as error:
            self.error = error
        self.finished.set()
