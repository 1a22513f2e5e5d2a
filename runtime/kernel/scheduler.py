"""The scheduler: the highest priority runs, and processes of equal priority take turns.

It wakes processes for the clock and for devices, and preempts them. The ticker's thread raises
`attention` now and then, and compiled code tests that flag at its *preemption points*. `dispatcher`
does the switching, and has the invariants.
"""

from __future__ import annotations

from conicon.runtime.kernel.claims import AGED, FRESH
from conicon.runtime.kernel.clock import MILLISECOND, NEVER, SECOND, Clock, Timers, VirtualClock
from conicon.runtime.kernel.devices import Devices
from conicon.runtime.kernel.dispatcher import Deadlock, Dispatcher
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from conicon.runtime.collector.schedule import Collector
    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.values.base import Entity

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

SLICE = 2 * MILLISECOND
OUTPUT_RETRY_SECONDS = 0.01
SHORTEST_USEFUL_IDLE_SECONDS = 0.0005


class Kernel(Dispatcher):
    __slots__ = (
        "ticked",  # `attention` has some other cause than `outranked`
        "displaced",  # the lowest priority to have lost its turn, since the collector last looked
        "sleepers",
        "clock",
        "timers",
        "devices",
        "ticker",
        "idle",
        "concurrent",
        "push_output",
        "collector",
        "on_lateness",
        "_resumed",  # when the running process last went on from a preemption point
    )

    longest_idle_seconds = 3600.0

    def __init__(self) -> None:
        super().__init__()
        self.ticked = self.idle = self.concurrent = False
        self.displaced = self._resumed = 0
        self.sleepers = WaitQueue("the clock")
        self.clock = Clock()
        self.timers = Timers()
        self.devices = Devices()
        self.ticker = Ticker(self)
        # Sends what buffered output it can without waiting, and says whether that was all.
        self.push_output: Callable[[], bool] = lambda: True
        self.collector: Collector | None = None
        self.on_lateness: Callable[[int], None] | None = None

    def use_virtual_time(self) -> None:
        self.clock = VirtualClock()
        self.attention = self.ticked = True

    def sleep(self, nanoseconds: int) -> None:
        deadline = self.end_of_sleep(nanoseconds)
        self.set_timer(deadline, self.current)
        self.wait(self.sleepers)
        self.note_waking(deadline)

    def end_of_sleep(self, nanoseconds: int) -> int:
        """A late arm's first sleep counts from the start of its race, if it is the one expected."""
        process = self.current
        due, process.opening_due = process.opening_due, 0
        is_expected = due and nanoseconds == process.opening_duration
        return due if is_expected else self.clock.now() + nanoseconds

    def doze(self, deadline: int) -> None:
        """Begin a sleep that needs no stack.

        The process must then return True from its `run`, which is called again when it wakes.
        """
        self.current.slice_end = 0
        self.sleepers.add(self.current)
        self.set_timer(deadline, self.current)

    def set_timer(self, deadline: int, waiter: Process | Deadline) -> None:
        self.timers.add(deadline, waiter)
        if deadline < self.ticker.due and self.ready.waiting:
            self.ticker.ring()

    def note_waking(self, deadline: int) -> None:
        """Record how late a sleeper has woken, for `--stats`."""
        if self.on_lateness:
            self.on_lateness(self.clock.now() - deadline)

    def wait_for_device(self, descriptor: int, event: int, awaited: Entity | None = None) -> None:
        """Wait until a descriptor may be ready. The caller's next attempt can still fail."""
        queue = self.devices.queue(descriptor, event)
        if queue is not None:
            self.current.cancel = lambda: self.devices.prune(descriptor)
            self.wait(queue, awaited)

    def forget_device(self, descriptor: int) -> None:
        """Wake all that wait on a descriptor. Call this before closing one."""
        for process in self.devices.release(descriptor):
            self.wake(process)

    def give_way(self) -> None:
        """Let a higher priority run. The process keeps its place among its equals."""
        process = self.current
        if process.priority > self.displaced:
            self.displaced = process.priority
        self.attention = False
        if self.ticked:  # read last, so that a tick in between is not lost
            self.attention = True
        if self.postponed:
            self.catch_up()
        first = self.ready.sole
        if first is not None and first.priority < process.priority:  # no equals to stay ahead of
            self.step_aside(self.ready)
            return
        self.ready.add_first(process)
        self.step_aside(None)

    def step_aside(self, queue: WaitQueue | None) -> None:
        """Give up the processor while still able to run, and keep any claim.

        `queue` is `ready`, or None if the process has been put there already.
        """
        process = self.current
        if not process.claim or (process.parent is None and not process.contests):
            self.wait(queue)
            return
        self.leaders.appoint(process)
        self.age_claim(self.clock.now())
        self.wait(queue)
        self._resumed = self.clock.now()

    def renew_claim(self) -> None:
        """Call just before an operation that may wait. A delayed rival may be let in first."""
        process = self.current
        if process.delays_rival:
            if process.claim > AGED:
                return
            process.delays_rival = False
            self.wait(self.ready)
        process.claim = FRESH

    def age_claim(self, now: int) -> None:
        """Take one tick off the current process's claim, if it has run for a millisecond."""
        process = self.current
        process.run_since_tick += now - self._resumed
        self._resumed = now
        if process.claim and process.run_since_tick >= MILLISECOND:
            process.run_since_tick = 0
            process.claim -= 1
            if not process.claim:
                process.delays_rival = False
                self.outranked = self.ready.holds_above(process.priority)

    def preempt(self) -> None:
        """Respond to `attention`: run whichever processes are due, and pay the collector."""
        self._take_turns()
        while self.collector is not None:
            owes_more = self.collector.at_preemption_point()
            self._resumed = self.clock.now()
            if not owes_more:
                break
            self._take_turns()
        if self.current.alarm is not None:
            self.current.alarm.check(self.clock.now())

    def _take_turns(self) -> None:
        """Wake what is due, and end the time slice if it is used up."""
        clock = self.clock
        if not isinstance(clock, VirtualClock):
            self.attention = self.ticked = False
        elif not clock.count_point() and not self.outranked:
            return
        now = clock.now()
        self.wake_what_is_due(now)
        self.age_claim(now)
        process = self.current
        if not process.slice_end:
            process.slice_end = now + SLICE
        if now >= process.slice_end and self.ready.waiting & ((2 << process.priority) - 1):
            self.displaced = max(self.displaced, process.priority)
            self.step_aside(self.ready)
        elif self.outranked:
            self.give_way()

    def pause(self) -> None:
        """A preemption point inside a long operation."""
        if self.collector is not None:
            self.collector.in_long_operation()
        if self.attention:
            self.preempt()

    def pause_in_read(self) -> None:
        """Like `pause`, for a read that has yet to take its input, so its claim must not lapse."""
        self.pause()
        if self.current.claim:
            self.renew_claim()

    def wake_what_is_due(self, now: int) -> None:
        if self.postponed or self.distant:
            self.catch_up_fully()
        self._wake_due(now)
        self.wake_ready_devices()

    def wake_ready_devices(self) -> None:
        if self.devices.watched:
            self._wake_devices(0)

    def _wake_due(self, now: int) -> None:
        timers = self.timers
        while timers.earliest <= now:
            waiter = timers.take_earliest()
            if isinstance(waiter, Process):
                self.sleepers.remove(waiter)
                self.wake(waiter)
            else:
                waiter.ring(now)

    def _wake_devices(self, seconds: float | None) -> None:
        for process in self.devices.poll(seconds):
            self.wake(process)

    def _idle(self) -> None:
        """With no process ready: report deadlock, collect garbage, or block until one is due."""
        self.displaced = max(self.displaced, self.current.priority)
        clock, deadline = self.clock, self.timers.earliest
        if deadline == NEVER and not self.devices.watched:
            self.fail(Deadlock())
        longest = self.longest_idle_seconds if self.push_output() else OUTPUT_RETRY_SECONDS
        jumps = clock.virtual and deadline != NEVER
        seconds = 0 if jumps else max(0, min((deadline - clock.now()) / SECOND, longest))
        if self.collector is not None and seconds > SHORTEST_USEFUL_IDLE_SECONDS:
            seconds = min(seconds, self.collector.when_idle())
            if self.ready.waiting:  # a process that it has discarded must unwind
                return
        self.idle = True
        if self.devices.watched:
            self._wake_devices(seconds)
        elif seconds:
            self.devices.sleep(seconds)
        self.idle = False
        if self.ticker.parked:
            self.ticker.ring()
        if jumps and not self.ready.waiting:
            assert isinstance(clock, VirtualClock)
            clock.time = max(clock.time, deadline)
        self._wake_due(clock.now())
        if self.collector is not None and self.ready.waiting:
            self.collector.note_activity()


kernel = Kernel()


def extend_kernel(extension: type[Kernel]) -> None:
    """Give the kernel the methods of a subclass. Unlike a hook, this costs nothing if unused."""
    bases = (extension,) if type(kernel) is Kernel else (extension, type(kernel))
    change_kernel(type(extension.__name__, bases, {"__slots__": ()}))


def change_kernel(kind: type[Kernel]) -> None:
    hooks = "wait", "wake", "wake_first"
    kernel.has_hooks = any(getattr(kind, name) is not getattr(Kernel, name) for name in hooks)
    kernel.__class__ = kind
