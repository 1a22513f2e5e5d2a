"""The timer interrupt: a second thread that raises the scheduler's flag.

It never switches processes itself, and it needs no signal, so it works in any thread and
interrupts no system call.
"""

from __future__ import annotations

from time import monotonic

from conicon.runtime.cpython import allocate_lock
from conicon.runtime.kernel.clock import MILLISECOND, SECOND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from conicon.runtime.kernel.scheduler import Kernel

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

TICK = 4 * MILLISECOND
DISTANT = 2 * TICK  # a timer that is further off than this can wait for a tick to set it
BRISK_TICK = MILLISECOND
SHORTEST_TICK = MILLISECOND // 5
FLUSH_SECONDS = 0.025


class Ticker:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self._alarm = allocate_lock()
        self._alarm.acquire()
        self._stopped = self._is_brisk = False
        self.parked = False  # not ticking, because the kernel is idle
        self.longest_park = -1.0  # in seconds, or no limit
        self.due = 0
        self.pending_calls: list[Callable[[], None]] = []  # to run in this thread, after a `ring`

    def ring(self) -> None:
        """Wake the ticker now, to run its pending calls and work out its next tick again."""
        self.due = 0
        if self._alarm.locked():
            self._alarm.release()

    def ticks_before(self, time: int) -> bool:
        """Whether the next tick comes first. Asking also makes the one after it come sooner."""
        self._is_brisk = True
        return self.due < time

    def stop(self) -> None:
        self._stopped = True
        self.ring()

    def run(self) -> None:
        kernel = self._kernel
        flushed = monotonic()
        while not self._stopped:
            # The kernel clears `idle` and then reads `parked`. Setting `parked` before reading
            # `idle` ensures that the ticker never sleeps on after the kernel has resumed.
            self.parked = True
            self.parked = kernel.idle
            seconds = self.longest_park if self.parked else self._seconds_to_next_tick()
            self._alarm.acquire(timeout=seconds)
            kernel.ticked = kernel.attention = True
            while self.pending_calls:
                self.pending_calls.pop(0)()
            if monotonic() - flushed >= FLUSH_SECONDS and not self._stopped:
                flushed = monotonic()
                kernel.push_output()

    def _seconds_to_next_tick(self) -> float:
        kernel = self._kernel
        if not kernel.concurrent or kernel.clock.virtual:
            return FLUSH_SECONDS
        now = kernel.clock.now()
        period = BRISK_TICK if kernel.devices.watched or self._is_brisk else TICK
        self._is_brisk = False
        self.due = now + period
        self.due = due = max(min(now + period, kernel.timers.earliest), now + SHORTEST_TICK)
        return (due - now) / SECOND
