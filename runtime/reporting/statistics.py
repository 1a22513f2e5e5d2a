"""What `--stats` measures. Nothing here is imported, or called, without it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from threading import get_ident
from time import thread_time_ns
from typing import Any

from conicon.runtime.collector.allocation import peak_bytes
from conicon.runtime.cpython import around_collections
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import program

_SIGNIFICANT_BITS = 6


class Durations:
    """A histogram that rounds up by at most 3%, so that a long run needs no more memory."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self._longest = 0

    def add(self, nanoseconds: int) -> None:
        dropped = max(0, nanoseconds.bit_length() - _SIGNIFICANT_BITS)
        self._counts[-(-nanoseconds >> dropped) << dropped] += 1
        self._longest = max(self._longest, nanoseconds)

    def percentile(self, percent: float) -> float:
        remaining = self._counts.total() * percent / 100
        for duration in sorted(self._counts):
            remaining -= self._counts[duration]
            if remaining <= 0:
                break
        return min(duration, self._longest) / MILLISECOND

    def summary(self, noun: str) -> str:
        if not self._counts:
            return f"0 {noun}"
        marks = {"median": 50, "99%": 99, "99.9%": 99.9, "worst": 100}
        figures = [f"{name} {self.percentile(percent):.3f} ms" for name, percent in marks.items()]
        return ", ".join([f"{self._counts.total()} {noun}", *figures])


class Statistics:
    def __init__(self) -> None:
        self._pauses = Durations()
        self._lateness = Durations()
        self._switches = 0
        self._began = self._depth = 0
        self._thread = get_ident()

    def start(self) -> None:
        """Call in the program's thread, after the collector has started."""
        around_collections(self._begin_pause, self._end_pause)
        kernel.on_lateness = self._lateness.add
        if kernel.collector is not None:
            vars(kernel.collector)["step"] = self._timed(kernel.collector.step)
        if kernel.concurrent:
            from greenlet import settrace

            settrace(self._count_switch)

    def _begin_pause(self) -> None:
        if get_ident() != self._thread:  # another thread's CPU time is on another clock
            return
        self._depth += 1
        if self._depth == 1:
            self._began = thread_time_ns()

    def _end_pause(self) -> None:
        if get_ident() != self._thread:
            return
        self._depth -= 1
        if self._depth == 0:
            self._pauses.add(max(0, thread_time_ns() - self._began))

    def _timed(self, step: Callable[..., bool]) -> Callable[..., bool]:
        def timed_step(*arguments: Any) -> bool:
            self._begin_pause()
            try:
                return step(*arguments)
            finally:
                self._end_pause()

        return timed_step

    def _count_switch(self, event: str, greenlets: object) -> None:
        self._switches += 1

    def report(self) -> str:
        return (
            f"collector (CPU): {self._pauses.summary('pauses')}\n"
            f"timer lateness:  {self._lateness.summary('timers')}\n"
            f"switches:        {self._switches}\n"
            f"peak memory:     {peak_bytes() / (1 << 20):.1f} MB\n"
        ) + (program.extension.summary() if program.extension else "")
