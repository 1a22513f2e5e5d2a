"""A scheduler whose every choice is drawn from a seed, so that a run can be repeated."""

from __future__ import annotations

from random import Random

from conicon.runtime.kernel.clock import VirtualClock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import Kernel, extend_kernel, kernel

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

# Short slices find races within a few steps, and long ones let a process get far ahead.
_LONGEST_SLICES = (1, 2, 4, 16, 64, 1024)

_choices = Random()


class _Slice:
    longest = remaining = 1


class _ShuffledQueue(WaitQueue):
    """Any of the highest priority may come first, unless one has been put ahead of its equals."""

    __slots__ = ("ahead",)

    def __init__(self, purpose: str) -> None:
        super().__init__(purpose)
        self.ahead: set[Process] = set()

    def add(self, process: Process) -> None:
        self.ahead.discard(process)
        super().add(process)

    def add_first(self, process: Process) -> None:
        super().add_first(process)
        self.ahead.add(process)

    def take(self) -> Process:
        equals = [] if self.sole else [*self.levels[self.waiting & -self.waiting]]
        if len(equals) < 2 or equals[0] in self.ahead:
            return super().take()
        chosen = equals[int(_choices.random() * len(equals))]
        self.remove(chosen)
        return chosen


class _SeededKernel(Kernel):
    __slots__ = ()

    puts_off_arms = False

    def wake_first(self, queue: WaitQueue) -> None:
        self.wake(queue.take())

    def preempt(self) -> None:
        if self.postponed:
            self.catch_up()
        assert isinstance(self.clock, VirtualClock)
        if self.clock.count_point():
            self.wake_what_is_due(self.clock.now())
            self.age_claim(self.clock.now())
        _Slice.remaining -= 1
        if _Slice.remaining == 0:
            _start_slice()
            self.step_aside(self.ready)
        elif self.outranked:
            self.give_way()
        if self.current.alarm is not None:
            self.current.alarm.check(self.clock.now())


def _start_slice() -> None:
    # Only `random()` is promised to give the same sequence in every version of Python.
    _Slice.remaining = 1 + int(_choices.random() * _Slice.longest)


def use_seed(seed: int) -> None:
    _choices.seed(seed)
    _Slice.longest = _LONGEST_SLICES[int(_choices.random() * len(_LONGEST_SLICES))]
    _start_slice()
    kernel.use_virtual_time()
    kernel.ready = _ShuffledQueue(kernel.ready.purpose)
    extend_kernel(_SeededKernel)
