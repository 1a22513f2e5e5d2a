"""The scheduler of a hosted program, which must outlast whatever ends one call.

The caller is `kernel.main`. Whatever ends a call early kills `kernel.main`, whose stack then
unwinds as that of any process does. `recover` brings it back to life for the next call.
"""

from __future__ import annotations

from contextlib import suppress

from conicon.runtime.errors import Killed
from conicon.runtime.kernel.devices import Devices
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.race import kill
from conicon.runtime.kernel.scheduler import Kernel, kernel
from conicon.runtime.kernel.ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from greenlet import greenlet

    from conicon.runtime.collector.hosted import HostedCollector

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class _HostState:
    """What HostedKernel would hold itself, if a class that is swapped in could add slots."""

    collector: HostedCollector | None = None
    cause: BaseException | None = None  # of the interruption, until `recover`
    priority: int | None = None  # that of `kernel.main` before it was interrupted


host = _HostState()


class HostedKernel(Kernel):
    """An error or an exit ends only the call and the process at fault, and not the program."""

    __slots__ = ()

    # Python misses a signal that comes just before a wait, until that wait ends.
    longest_idle_seconds = 0.2

    def admit(self, process: Process) -> None:
        super().admit(process)
        if host.collector is not None:
            host.collector.note_start()

    def retire(self, process: Process) -> None:
        super().retire(process)
        if host.collector is not None:
            host.collector.note_end()

    def _idle(self) -> None:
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
            _discard(self.current)
            _interrupt(cause)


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
    for each in *workers, *kernel._spares, kernel._starter, runner:
        if each:
            each.parent = getcurrent()
            with suppress(Exception):  # the kernel is in no state to be left tidily
                each.throw()
