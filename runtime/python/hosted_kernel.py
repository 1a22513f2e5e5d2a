"""The scheduler of a hosted program, which must outlast whatever ends one call.

The caller is `kernel.main`. Whatever ends a call early kills `kernel.main`, whose stack then
unwinds as that of any process does. `recover` brings it back to life for the next call.

A call may instead be a process of its own: see `calls`. Python then gives the kernel *turns*, in
which `kernel.main` only waits until no other process is ready, or until the turn's time is up.

A parser's turn does not even end then. It is *suspended*: the last process to run switches straight
to Python's greenlet, and the kernel is left as it is. The next `feed` resumes the turn, which costs
far less than a new one. The session ends a suspended turn before it does anything else.
"""

from __future__ import annotations

from contextlib import suppress
from weakref import WeakSet

from conicon.runtime.errors import Killed, ProgramExit
from conicon.runtime.kernel.clock import NEVER
from conicon.runtime.kernel.devices import Devices
from conicon.runtime.kernel.killing import kill
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import Kernel, kernel
from conicon.runtime.kernel.ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from greenlet import greenlet

    from conicon.runtime.collector.hosted import HostedCollector
    from conicon.runtime.python.calls import Call

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class _HostState:
    """What HostedKernel would hold itself, if a class that is swapped in could add slots."""

    take_error: Callable[[BaseException], BaseException]  # as Python is to see it

    def __init__(self) -> None:
        self.collector: HostedCollector | None = None
        self.cause: BaseException | None = None  # of the interruption, until `recover`
        self.priority: int | None = None  # that of `kernel.main` before it was interrupted
        self.turn_ends = NEVER
        self.serves_loop = False  # whether the turn is one that an event loop has given
        self.asker: Call | None = None  # the call for whose result the turn is being taken
        # The call of each process but an arm, by its serial number, which keeps nothing alive.
        self.calls: dict[int, Call] = {}
        self.coexpressions: WeakSet[greenlet] = WeakSet()  # for `end_greenlets`
        # Called when something other than an event loop's turn may have given the kernel work.
        self.note_work: Callable[[], None] = lambda: None
        self.has_event_loop = False  # whether any call has been awaited
        self.caller: Any = None  # Python's greenlet, while it waits for the program's
        self.may_suspend = False
        self.suspended: Any = None  # the greenlet that has suspended the turn
        self.suspended_until = NEVER  # when a timer is due, so that the turn can only be ended


host = _HostState()
_giver_of_turn = WaitQueue("the other processes to wait")


class HostedKernel(Kernel):
    """An error or an exit ends only the call and the process at fault, and not the program."""

    __slots__ = ()

    # Python misses a signal that comes just before a wait, until that wait ends.
    longest_idle_seconds = 0.2

    def admit(self, process: Process) -> None:
        super().admit(process)
        if host.calls and process.founder is None and (call := current_call()) is not None:
            host.calls[process.serial] = call
        if host.collector is not None:
            host.collector.note_start()

    def starter_for(self, fresh: greenlet) -> greenlet:
        host.coexpressions.add(fresh)
        return super().starter_for(fresh)

    def retire(self, process: Process) -> None:
        super().retire(process)
        call = host.calls.pop(process.serial, None)
        if call is not None and call.process is process:
            call.note_end()
        if host.collector is not None:
            host.collector.note_end()

    def _take_turns(self) -> None:
        if host.turn_ends != NEVER and self.clock.now() >= host.turn_ends and end_turn():
            self.step_aside(self.ready)
        super()._take_turns()

    def _idle(self) -> None:
        if _giver_of_turn.waiting:
            if self.timers.earliest != NEVER:
                self._wake_due(self.clock.now())
            if not self.ready.waiting and suspend_turn() is None:
                self.wake_first(_giver_of_turn)
            return
        try:
            super()._idle()
        except BaseException as cause:
            self.idle = False
            _interrupt(cause)

    def _run_current(self, worker: greenlet) -> None:
        try:
            super()._run_current(worker)
        except BaseException as cause:
            if self.current is self.main or isinstance(cause, _greenlet_exit()):
                raise
            call = current_call() if isinstance(cause, Exception | ProgramExit) else None
            if call is not None:
                call.fail(host.take_error(cause))
            _discard(self.current)
            if call is None:
                _interrupt(cause)


def current_call() -> Call | None:
    """The call in progress that the running process is part of, if that has a process."""
    call = host.calls.get((kernel.current.founder or kernel.current).serial)
    return None if call is None or call.has_ended else call


def give_turn() -> None:
    """As `kernel.main`, let the other processes run, until all wait or `host.turn_ends`."""
    if kernel.devices.watched or kernel.timers.earliest != NEVER:
        kernel.wake_what_is_due(kernel.clock.now())
    if kernel.ready.waiting:
        main = kernel.main
        priority = main.priority
        try:
            kernel.wait(_giver_of_turn)
        finally:
            main.priority = priority
        if kernel.postponed or kernel.distant:  # the caller is about to look at the timers
            kernel.catch_up_fully()


def give_suspendable_turn() -> None:
    try:
        host.may_suspend = True
        give_turn()
    finally:
        host.may_suspend = False


def suspend_turn() -> object:
    """Let Python go on, if this is a parser's turn and no other process has anything to do.

    Gives None at once if not. Otherwise it gives the stream that has been fed meanwhile, or () if
    the turn is to end.
    """
    if not host.may_suspend or kernel.ready.waiting or kernel.devices.watched:
        return None
    due = kernel.timers.earliest
    if kernel.concurrent:
        if kernel.postponed or kernel.distant:
            return None
        if (alarm := kernel.current.alarm) is not None:
            due = min(due, alarm.due)
            if due <= kernel.clock.now():
                return None
    try:
        host.suspended, host.suspended_until = kernel.running_greenlet(), due
        return host.caller.switch()
    finally:
        host.suspended = None


def end_turn() -> bool:
    """Make `kernel.main` the next to run, whatever the others' priorities. False if no turn."""
    if not _giver_of_turn.waiting:
        return False
    main = _giver_of_turn.take()
    main.priority = 0
    kernel.ready.add_first(main)
    return True


def _greenlet_exit() -> type[BaseException]:
    from greenlet import GreenletExit

    return GreenletExit


def _discard(process: Process) -> None:
    """Kill a process whose stack is gone."""
    process.base = process.active = None
    with suppress(Killed):
        kill(process)


class ThreadlessTicker(Ticker):
    """Stands in for the ticker in a program without processes, which needs no thread."""

    def ring(self) -> None:
        while self.pending_calls:
            self.pending_calls.pop(0)()


def _interrupt(cause: BaseException) -> None:
    """End the call because of `cause`: kill `kernel.main`, and let it unwind next."""
    main = kernel.main
    host.cause = host.cause or cause
    if not main.dead:
        priority = main.priority
        kernel.retire(main)
        if main.queue is not None:
            main.queue.remove(main)
        main.priority = 0
        kernel.ready.add_first(main)
        host.priority = priority


def recover() -> None:
    """After a call has failed, discard the process at fault and revive `kernel.main`."""
    main, failed = kernel.main, kernel.current
    kernel.current, kernel.idle = main, False
    if failed is not main:
        _discard(failed)
    if not main.dead and (main.queue is not None or main.guards):
        kernel.retire(main)
    if main.queue is not None:
        main.queue.remove(main)
    if main.dead:
        main.dead, main.results = False, None
        main.must_unwind = False
        kernel.living.add(main)
    if host.priority is not None:
        main.priority = host.priority
    if main.active is not main.base:
        _leave_coexpression(main)
    host.cause = host.priority = None


def _leave_coexpression(main: Process) -> None:
    from conicon.runtime.kernel import coexpressions

    failed = coexpressions.current()
    if failed.greenlet is not None and failed.greenlet.dead:
        failed.greenlet, failed.body, failed.captured = None, lambda: (), ()
    main.coexpression, main.active = coexpressions.main, main.base


def renew_after_fork() -> None:
    """The child has no ticker, and must not share its parent's selector."""
    kernel.ticker = ThreadlessTicker(kernel)
    for queues in kernel.devices.watched.values():
        for queue in queues.values():
            while queue.waiting:
                process = queue.take()
                process.cancel = None
                kernel.wake(process)
    kernel.devices = Devices()


def discard_all_processes() -> None:
    """For the child of a fork in another thread, where the greenlets no longer exist."""
    kernel._spares.clear()
    for process in [*kernel.living]:
        process.base = process.active = None
    for process in [each for each in kernel.living if each is not kernel.main]:
        _discard(process)
    while kernel.ready.waiting:  # dead ones, which had yet to unwind
        kernel.ready.take()


def end_greenlets(runner: greenlet) -> None:
    """End every waiting greenlet. Python never collects one, and each holds the whole runtime."""
    from greenlet import getcurrent

    waiting = [process.base for process in kernel.living]
    while kernel.ready.waiting:
        waiting.append(kernel.ready.take().base)
    workers = [each for each in waiting if each is not None and each is not runner]
    for each in *host.coexpressions, *workers, *kernel._spares, kernel._starter, runner:
        if each:
            each.parent = getcurrent()
            with suppress(Exception):  # the kernel is in no state to be left tidily
                each.throw()
