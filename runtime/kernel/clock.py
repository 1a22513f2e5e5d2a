"""Time, real or virtual, in nanoseconds since the program began, and the timers set in it."""

from __future__ import annotations

from itertools import count
from time import monotonic_ns, process_time_ns

from conicon.runtime.cpython import heapify, heappop, heappush

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.kernel.process import Process

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
NEVER = 1 << 200

POINTS_PER_MILLISECOND = 10_000


def duration(milliseconds: float) -> int:
    """In nanoseconds, limited to the range that a timer can be set for."""
    return int(max(0, min(milliseconds * MILLISECOND, NEVER // 2)))


class Clock:
    virtual = False
    allows_late_timers = True  # whether a long sleep's timer may be set after others

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Count from now. Call before any timer is set."""
        self._start = monotonic_ns()
        self._processor_start = process_time_ns()

    def processor_time(self) -> int:
        return process_time_ns() - self._processor_start

    def now(self) -> int:
        return monotonic_ns() - self._start


class VirtualClock(Clock):
    """Jumps ahead when every process waits, and otherwise counts preemption points."""

    virtual = True
    allows_late_timers = False  # timers often tie here, and then the one that was set first wins

    def __init__(self) -> None:
        super().__init__()
        self.time = 0
        self._points = 0

    def now(self) -> int:
        return self.time

    def end_millisecond(self) -> None:
        """Make the next preemption point advance the time, after long work that had none."""
        self._points = POINTS_PER_MILLISECOND

    def count_point(self) -> bool:
        """Count a preemption point. True if that has advanced the time."""
        self._points += 1
        if self._points < POINTS_PER_MILLISECOND:
            return False
        self._points = 0
        self.time += MILLISECOND
        return True


class Timers:
    """A heap of [deadline, order of arrival, waiter]. A cancelled timer's waiter is None."""

    def __init__(self) -> None:
        self._heap: list[list[Any]] = []
        self._arrivals = count()
        self._cancelled = 0
        self.earliest = NEVER

    def add(self, deadline: int, waiter: Process | Deadline) -> None:
        """Set a timer, and give the waiter the means to cancel it."""
        timer = [deadline, next(self._arrivals), waiter]
        heappush(self._heap, timer)
        self.earliest = self._heap[0][0]
        waiter.cancel = lambda: self._cancel(timer)

    def _cancel(self, timer: list[Any]) -> None:
        timer[2] = None
        if len(self._heap) == 1 and self._heap[0] is timer:  # as when one process makes timed reads
            self._heap.clear()
            self.earliest = NEVER
            return
        self._cancelled += 1
        if self._cancelled * 2 > len(self._heap):
            self._heap = [entry for entry in self._heap if entry[2] is not None]
            heapify(self._heap)
            self._cancelled = 0
        self._drop_cancelled()

    def _drop_cancelled(self) -> None:
        heap = self._heap
        while heap and heap[0][2] is None:
            heappop(heap)
            self._cancelled -= 1
        self.earliest = heap[0][0] if heap else NEVER

    def take_earliest(self) -> Process | Deadline:
        waiter: Process | Deadline = heappop(self._heap)[2]
        waiter.cancel = None
        self._drop_cancelled()
        return waiter
