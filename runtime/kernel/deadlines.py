"""`e within ms`: running an expression until its time is up, and giving back what it has read.

The expression is a function that runs in the calling process. When time runs out, `Expired` is
raised where that process waits or is preempted, and unwinds it as far as `run_within`.

- A process's `deadline` is its innermost one. An arm starts with its parent's, so that its reads
  are recorded too. A process's `alarm` is the earliest of its own.
- No timer is set until the process waits or is preempted, and a distant one not until the next tick
  after that. So a read that soon gets its input is cheap.
- `streams.recording` keeps track of what there is to give back.
- A process that is ready is never interrupted by the timer, so input that has arrived gets used.
"""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import Killed
from conicon.runtime.kernel import killing, scheduler
from conicon.runtime.kernel.acceleration import accelerate
from conicon.runtime.kernel.clock import MILLISECOND, duration
from conicon.runtime.kernel.ticker import DISTANT
from conicon.runtime.scanning import scan
from conicon.runtime.streams.buffered import Anchor, Buffered
from conicon.runtime.streams.recording import give_back
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import to_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any
    from weakref import ref

    from conicon.runtime.kernel.guards import Lock
    from conicon.runtime.kernel.process import Process
    from conicon.runtime.values.base import Fail, Value

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

_NOT_YET = -1
_LONGEST_PLAIN_LIMIT = 1 << 30  # milliseconds


class Expired(Killed):
    """Unwinds a process, which lives on, as far as the `within` whose time is up."""

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline


class Deadline:
    """One `within` in progress. Only `run_within` makes one.

    `begin`, `end` and `prepare_to_wait` have twins in `c_deadlines.h`, which must change with them.
    """

    __slots__ = (
        "kernel",  # for the twins
        "outer",
        "outer_alarm",
        "process",
        "due",
        "streams",  # those that have a record of its reads
        "cancel",  # withdraws its timer, while that is set
        "is_distant",  # it cannot be due before the next tick
        "is_watched",  # its timer is set, or will be in time
        "has_rung",
        "first_seen",  # when a preemption point or its timer first met it
    )

    distance = DISTANT  # for the twins

    def begin(self, kernel: scheduler.Kernel, now: int, milliseconds: float | None) -> None:
        """Become the running process's deadline, and its alarm too unless that is earlier."""
        self.kernel = kernel
        self.process = process = kernel.current
        self.outer: Deadline | None = process.deadline
        self.outer_alarm: Deadline | None = process.alarm
        self.streams: list[ref[Buffered]] = []
        self.cancel: Callable[[], None] | None = None
        self.is_watched = False
        process.deadline = self
        if milliseconds is None:
            return
        if type(milliseconds) is int and 0 <= milliseconds < _LONGEST_PLAIN_LIMIT:
            limit = milliseconds * MILLISECOND
        else:
            limit = duration(milliseconds)
        self.due: int = now + limit
        if process.alarm is None or self.due < process.alarm.due:
            self.has_rung = False
            self.is_distant = limit > DISTANT
            self.first_seen = _NOT_YET
            process.alarm = self

    def end(self) -> None:
        """Undo `begin`, and have the streams forget what was read."""
        self.process.deadline = self.outer
        self.process.alarm = self.outer_alarm
        if self.is_watched:
            self.is_watched = False
            if kernel.distant and kernel.distant[-1] is self:
                kernel.distant.pop()
        if self.cancel is not None:
            _withdraw(self)
        for reference in self.streams:
            if (stream := reference()) is not None:
                del stream.recorded[self]
                if stream.recorder is self:
                    stream.recorder = self.outer

    def forget_dropped_streams(self) -> None:
        """Called now and then, since one expression may read any number of short-lived streams."""
        if not self.streams[-2]():
            self.streams = [each for each in self.streams if each()]

    def prepare_to_wait(self) -> None:
        """Called before its process waits, unless it `is_watched`."""
        if self.has_rung:
            _withdraw(self.process)
            raise Expired(self)
        self.is_watched = True
        if self.is_distant:
            kernel.distant.append(self)
        else:
            self.catch_up()

    def catch_up(self) -> None:
        """Set its timer, if it needs one."""
        if self.is_watched and self.cancel is None:
            kernel.set_timer(self.due, self)

    def expiry(self) -> Expired:
        """What the process raises once its timer has ended a wait."""
        self.process.must_unwind = False
        kernel.note_waking(self.due)
        return Expired(self)

    def ring(self, now: int) -> None:
        """Called when its timer is due."""
        process = self.process
        if process.contests and self.first_seen == _NOT_YET and _has_busy_arm(process):
            # The arm may be about to offer input that arrived in time.
            self.first_seen = now
            kernel.set_timer(now + 2 * MILLISECOND, self)
            return
        kernel.wake_ready_devices()
        self.has_rung, self.is_watched = True, False
        if process.queue is not None and process.queue is not kernel.ready:
            process.queue.remove(process)
            _withdraw(process)
            process.must_unwind = True
            process.claim = 0
            kernel.wake(process)

    def check(self, now: int) -> None:
        """Called at a preemption point. An expression gets a moment to use the input it has."""
        if self.first_seen == _NOT_YET:
            self.first_seen = now
            self.is_watched = not self.has_rung
            self.catch_up()
        elif now >= self.due and now > self.first_seen + MILLISECOND:
            raise Expired(self)

    def abandon(self, process: Process) -> None:
        """For a process that has been killed, and will unwind only later."""
        deadline: Deadline | None = self
        while deadline is not None and deadline.process is process:
            give_back(deadline)
            deadline.is_watched = False
            _withdraw(deadline)
            deadline = deadline.outer


def _withdraw(waiter: Process | Deadline) -> None:
    if waiter.cancel is not None:
        waiter.cancel()
        waiter.cancel = None


def _has_busy_arm(process: Process) -> bool:
    arms = [*killing.family(process)][1:]
    return any(
        arm.queue is kernel.ready or (arm is kernel.current and not arm.queue) for arm in arms
    )


@shows("{.. within $milliseconds}")
def run_within(milliseconds: Value, body: Callable[..., Any], *shared: Any) -> Value | Fail:
    """The result of `body(*shared)`, or FAIL with its reads given back. &null is no limit."""
    if type(milliseconds) is not int and milliseconds is not None:
        milliseconds = to_number(milliseconds)
    process = kernel.current
    guards = process.guards[:] if process.guards else ()
    races = len(process.contests)
    subject, position, scanned = scan.subject, scan.pos, scan.stream
    deadline = Deadline()
    deadline.begin(kernel, kernel.clock.now(), milliseconds)
    try:
        result: Value | Fail = body(*shared)
        if result is FAIL:
            give_back(deadline)
        process.timed_out = False
        return result
    except BaseException as cause:
        if process.dead:
            raise
        killing.abandon_since(process, races)
        give_back(deadline)
        if not isinstance(cause, Expired) or cause.deadline is not deadline:
            raise
        scan.subject, scan.pos, scan.stream = subject, position, scanned
        time_out(process, guards)
        return FAIL
    finally:
        deadline.end()


def time_out(process: Process, earlier_guards: list[Lock] | tuple[()]) -> None:
    """Release the guards that the process has entered since it held the earlier ones."""
    process.timed_out = True
    guards, kept = process.guards, 0
    while kept < min(len(guards), len(earlier_guards)) and guards[kept] is earlier_guards[kept]:
        kept += 1
    while len(guards) > kept:
        guards.pop().release()


accelerate(Deadline, Anchor, Buffered, Stream)
