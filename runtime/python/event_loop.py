"""Calls whose results are awaited, and running the kernel in turns on asyncio's event loop.

A *turn* runs the ready processes, until all of them wait or a few milliseconds have passed. The
loop then watches the kernel's selector and its earliest timer, and gives it another turn when one
of those is due. So the kernel never blocks the loop.

A call whose `await` is cancelled is *paused*: its process and arms stay where they are, and go on
if it is asked again. If it is closed instead, or stands in the way of another call, it is killed,
and its streams go back to where they were when its last result was taken.
"""

from __future__ import annotations

import asyncio

from conicon.runtime.kernel.clock import MILLISECOND, NEVER, SECOND
from conicon.runtime.kernel.killing import family
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import Kernel, change_kernel, kernel
from conicon.runtime.python.calls import Call, Invocation
from conicon.runtime.python.foreign import to_python
from conicon.runtime.python.hosted_kernel import HostedKernel, end_turn, host
from conicon.runtime.streams.output import drain_all, push_all
from conicon.runtime.values.base import FAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from greenlet import greenlet

    from conicon.runtime.kernel.guards import Lock
    from conicon.runtime.python.hosting import Session
    from conicon.runtime.python.streams import PythonStream
    from conicon.runtime.values.base import Entity

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

TURN = 3 * MILLISECOND
_POLLING_PERIOD = 2 * MILLISECOND  # for stalled output, or a selector that cannot be watched
_LONGEST_TIMER_SECONDS = 3600.0

_paused: dict[Process, AwaitedCall] = {}


class AwaitedCall(Call):
    """Its process takes one step each time that it is asked, and has no stack in between."""

    def __init__(self, invocation: Invocation, session: Session) -> None:
        super().__init__(invocation)
        self.future: asyncio.Future[None] | None = None
        self.is_paused = False
        self.held: list[Process] = []  # those that would have run, had it not been paused
        self._session = session
        self._is_asked = False  # for a result that has yet to be taken
        self._streams = invocation.streams
        if type(kernel) is not _PausingKernel:
            change_kernel(_PausingKernel)
            host.has_event_loop, host.note_work = True, _wake_drivers
            session.allow_processes()

    async def next_result(self) -> Any:
        """The result, or FAIL if there are no more."""
        if self.future is not None:
            name = self.invocation.name
            raise self._session.make_error(f"another task is waiting for a result of {name}")
        self._session.check_turn()
        await _driver_for(self._session).serve(self)
        return self.take()

    def ask(self) -> None:
        if self.is_paused:
            self._unpause()
            for process in self.held:
                if not process.dead:
                    kernel.wake(process)
            self.held.clear()
        elif not (self._is_asked or self.has_ended):
            self._is_asked = True
            if self.process is None:
                self.start()
            else:
                kernel.wake(self.process)

    def is_answered(self) -> bool:
        return bool(self.results) or self.has_ended

    def take(self) -> Any:
        """Hand over the answer. From now on, the input that went into it stays consumed."""
        self._is_asked = False
        for stream in self._streams:
            stream.end_step(self)
        if self.results:
            return self.results.pop()
        error, self.error = self.error, None
        if error is not None:
            raise error
        return FAIL

    def is_exhausted(self) -> bool:
        return self.has_ended and not self.results and self.error is None

    def _run(self, process: Process) -> bool:
        for stream in self._streams:
            stream.begin_step(self)
        result = self.invocation.step()
        drain_all()
        if result is not FAIL:
            self.results.append(to_python(result))
        if self.invocation.is_finished:
            return False
        self.notify()
        return True

    def notify(self) -> None:
        super().notify()
        if host.asker is self:
            end_turn()
        future = self.future
        if future is not None and not future.done() and not future.get_loop().is_closed():
            future.set_result(None)

    def pause(self) -> None:
        self.is_paused = True
        if self.process is not None:
            _paused[self.process] = self
        for stream in self._streams:
            stream.stop_waiting()

    def _unpause(self) -> None:
        self.is_paused = False
        if self.process is not None:
            _paused.pop(self.process, None)

    def note_end(self) -> None:
        if self.process is not None:
            _paused.pop(self.process, None)
        super().note_end()

    def close(self) -> None:
        streams, self._streams = self._streams, []
        has_stack = self.process is not None and self.process.base is not None
        rewinding = [stream for stream in streams if self._is_last_reader(stream)]
        self.kill()
        self.results.clear()
        self.held.clear()
        self.error = None
        for stream in streams:
            if stream in rewinding:
                stream.return_to_checkpoint()
            stream.end_step(self)
            stream.release()
        for driver in _drivers.values():
            driver.must_unwind |= has_stack
            driver.wake()

    def _is_last_reader(self, stream: PythonStream) -> bool:
        """Whether its reads can be given back without upsetting another process's."""
        if self not in stream.steps:
            return False
        if stream.has_waiting_reader():
            return stream.sole_reader in self._members() or stream.reading in self.locks()
        return len(stream.steps) == 1

    def locks(self) -> list[Lock]:
        """The guards, and the turns to read or write, that it holds."""
        return [lock for member in self._members() for lock in member.guards]

    def _members(self) -> list[Process]:
        return [] if self.process is None else [*family(self.process)]


def _close_obstructing_calls() -> None:
    for call in [*_paused.values()]:
        if any(_is_wanted(lock, call) for lock in call.locks()):
            call.close()


def _is_wanted(lock: Lock, call: AwaitedCall) -> bool:
    """Whether a process other than the call's own arms is waiting for the lock."""
    queues = [queue for queue in (lock.entering, lock.reentering) if queue and queue.waiting]
    if not queues or call.process is None:
        return False
    return sum(map(WaitQueue.size, queues)) > sum(
        member.queue in queues for member in family(call.process)
    )


class _PausingKernel(HostedKernel):
    """Holds the processes of a paused call wherever they would have gone on."""

    __slots__ = ()

    def wait(self, queue: WaitQueue | None, awaited: Entity | None = None) -> None:
        try:
            Kernel.wait(self, queue, awaited)
        finally:
            while _paused and self._hold_current():
                Kernel.wait(self, None)

    def _run_current(self, worker: greenlet) -> None:
        if not (_paused and self._hold_current()):
            super()._run_current(worker)

    def _hold_current(self) -> bool:
        process = self.current
        call = None if process.dead else _paused.get(process.founder or process)
        if call is not None:
            call.held.append(process)
        return call is not None

    def _idle(self) -> None:
        _close_obstructing_calls()
        if not self.ready.waiting:
            super()._idle()


class _Driver:
    """Gives the kernel its turns on one event loop, for as long as a call is awaited there."""

    def __init__(self, session: Session, loop: asyncio.AbstractEventLoop) -> None:
        self.must_unwind = False  # a killed call needs a turn, to free what its stack holds
        self._session = session
        self._loop = loop
        self._awaited: dict[AwaitedCall, None] = {}
        self._is_woken = False
        self._direct_until = 0  # see `_may_run_directly`
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self._selector: int | None = None  # its descriptor, while the loop watches it

    async def serve(self, call: AwaitedCall) -> None:
        """Return when the call has a result, or has ended."""
        call.ask()
        self._awaited[call] = None
        try:
            if not call.is_answered() and self._may_run_directly():
                self._take_turn(call)
            if not call.is_answered():
                call.future = self._loop.create_future()
                self._watch()
                await call.future
        except BaseException:
            call.pause()
            self.wake()
            raise
        finally:
            call.future = None
            del self._awaited[call]
            self._watch()

    def _may_run_directly(self) -> bool:
        """Results that need no waiting are computed on the spot, until the loop is owed a pass."""
        now = kernel.clock.now()
        if not self._direct_until:
            self._direct_until = now + TURN
            self._loop.call_soon(self._note_pass)
        return now < self._direct_until

    def _note_pass(self) -> None:
        self._direct_until = 0

    def _take_turn(self, asker: AwaitedCall | None) -> None:
        """The turn begins with the asker, and ends as soon as that is answered."""
        if asker is not None and asker.process is not None and asker.process.queue is kernel.ready:
            kernel.ready.remove(asker.process)
            kernel.ready.add_first(asker.process)
        host.serves_loop, host.asker = True, asker
        try:
            self._session.take_turn(kernel.clock.now() + TURN)
        except Exception as error:
            self._report(error)
        finally:
            host.serves_loop, host.asker = False, None
        _close_obstructing_calls()

    def _report(self, error: Exception) -> None:
        """The process at fault belongs to no call in progress, so the longest waiting one ends."""
        for call in self._awaited:
            if not call.is_answered():
                call.fail(error)
                return
        self._loop.call_exception_handler({"message": "a process has failed", "exception": error})

    def wake(self) -> None:
        if (self._awaited or self.must_unwind) and not (self._is_woken or self._loop.is_closed()):
            self._is_woken = True
            self._loop.call_soon(self._on_wake)

    def _on_wake(self) -> None:
        self._is_woken = False
        if (self._awaited or self.must_unwind) and self._session.can_take_turn():
            self.must_unwind = False
            self._take_turn(None)
            self._watch()

    def _on_timer(self) -> None:
        self._timer, self._timer_due = None, NEVER
        self.wake()

    def _watch(self) -> None:
        """Have the loop wake the driver when the kernel next has something to do."""
        if self._loop.is_closed():
            return
        if kernel.ready.waiting:
            self.wake()
        has_devices = bool(self._awaited and kernel.devices.watched)
        self._watch_selector(has_devices)
        due = kernel.timers.earliest if self._awaited else NEVER
        if (has_devices and self._selector is None) or (self._awaited and not push_all()):
            due = min(due, kernel.clock.now() + _POLLING_PERIOD)
        if self._timer is not None and (due < self._timer_due or not self._awaited):
            self._timer.cancel()
            self._timer, self._timer_due = None, NEVER
        if due < self._timer_due:
            seconds = min((due - kernel.clock.now()) / SECOND, _LONGEST_TIMER_SECONDS)
            self._timer, self._timer_due = self._loop.call_later(seconds, self._on_timer), due

    def _watch_selector(self, is_wanted: bool) -> None:
        if is_wanted and self._selector is None:
            self._selector = kernel.devices.fileno()
            if self._selector is not None:
                self._loop.add_reader(self._selector, self.wake)
        elif self._selector is not None and not is_wanted:
            self._loop.remove_reader(self._selector)
            self._selector = None


_drivers: dict[asyncio.AbstractEventLoop, _Driver] = {}


def _driver_for(session: Session) -> _Driver:
    loop = asyncio.get_running_loop()
    if loop not in _drivers:
        for closed in [each for each in _drivers if each.is_closed()]:
            del _drivers[closed]
        _drivers[loop] = _Driver(session, loop)
    return _drivers[loop]


def _wake_drivers() -> None:
    for driver in _drivers.values():
        driver.wake()
