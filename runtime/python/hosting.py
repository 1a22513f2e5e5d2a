"""Running a program a call at a time, inside a Python program or under the prompt.

The caller is `kernel.main`. Other processes run only during a call, and outlast it. Whatever ends
a call early, it kills `kernel.main`, whose stack then unwinds as that of any process does.
"""

from __future__ import annotations

import _thread
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from conicon.runtime.errors import IconError, Killed, ProgramExit, Stopped
from conicon.runtime.host import exits
from conicon.runtime.kernel.devices import Devices
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.race import kill
from conicon.runtime.kernel.scheduler import Kernel, kernel
from conicon.runtime.kernel.ticker import Ticker
from conicon.runtime.program import COEXPRESSIONS, PROCESSES, program
from conicon.runtime.python.foreign import (
    PythonError,
    PythonObject,
    attempt,
    decode,
    from_python,
    gate,
    to_python,
)
from conicon.runtime.python.streams import Writer, stream_on
from conicon.runtime.scanning import scan
from conicon.runtime.streams import output
from conicon.runtime.streams.device import STANDARD, Device, standard_error, standard_input
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.procedures import FUNCTION, GeneratorType, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from contextlib import AbstractContextManager
    from typing import Any

    from greenlet import greenlet

    from conicon.runtime.collector.hosted import HostedCollector
    from conicon.runtime.program import Image


class _HostStream(Device):
    """&output and &errout go through sys.stdout and sys.stderr. None of the three can be closed."""

    __slots__ = ()

    def write(self, items: Sequence[Value]) -> bool:
        if self is standard_input:
            raise IconError(213, self)
        file = sys.stderr if self is standard_error else sys.stdout
        if self is standard_error:
            output.drain_all()
        if file is not None and items:
            assert isinstance(items, str)
            attempt(_writers[self].write, file, items)
            if getattr(file, "line_buffering", False):
                attempt(file.flush)
            session.at_line_start = items.endswith("\n")
        return True

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        return len(items) if self.write(items) else FAIL

    def flush(self) -> None:
        output.drain_all()

    def close(self) -> None:
        self.flush()

    def forbid_reading(self) -> None:
        pass


_writers = {stream: Writer() for stream in STANDARD}


class _HostedKernel(Kernel):
    """What would end the program ends only the call, and only the process that is at fault."""

    __slots__ = ()

    # Python misses a signal that comes just before a wait, until that wait ends.
    longest_idle_seconds = 0.2

    def start(self, process: Process) -> None:
        super().start(process)
        if session.collector is not None:
            session.collector.note_start()

    def retire(self, process: Process) -> None:
        super().retire(process)
        if session.collector is not None:
            session.collector.note_end()

    def _idle(self) -> None:
        try:
            super()._idle()
        except BaseException as cause:
            self.idle = False
            session.interrupt(cause)

    def _run_current(self, worker: greenlet) -> None:
        try:
            super()._run_current(worker)
        except BaseException as cause:
            if self.current is self.main or isinstance(cause, _greenlet_exit()):
                raise
            _discard(self.current)
            session.interrupt(cause)


def _greenlet_exit() -> type[BaseException]:
    from greenlet import GreenletExit

    return GreenletExit


def _discard(process: Process) -> None:
    """Kill a process whose stack is gone."""
    process.base = process.active = None
    with suppress(Killed):
        kill(process)


class _IdleTicker(Ticker):
    """A program without processes has no use for a thread."""

    def ring(self) -> None:
        while self.errands:
            self.errands.pop(0)()


class Session:
    """`make_error` gives the exception that the caller sees. `settings` encloses each call."""

    make_error: Callable[..., Exception]
    settings: AbstractContextManager[None]

    def __init__(self) -> None:
        self.at_line_start = True
        self.was_stopped = False  # by `stop`, if the last error has a status
        self.signal_users = 0  # the suspended calls that have taken signals from the caller
        self.abandoned: list[object] = []  # calls that another thread has dropped
        self.collector: HostedCollector | None = None
        self._busy = False
        self._process_id = os.getpid()
        self._owner = _thread._local()
        self._runner: greenlet | None = None
        self._cause: BaseException | None = None
        self._reported: Exception | None = None
        self._priority: int | None = None  # that of `kernel.main` before it was interrupted

    def open(
        self,
        name: str,
        make_error: Callable[..., Exception],
        settings: AbstractContextManager[None],
    ) -> None:
        self.make_error, self.settings = make_error, settings
        self._owner.is_here = True
        program.name = from_system(name)
        kernel.__class__ = _HostedKernel
        kernel.report = self._report
        kernel.ticker = _IdleTicker(kernel)
        gate.run = self.run
        scan.stream = standard_input
        for stream in STANDARD:
            if stream.output is not None:
                stream.output.forget()
            stream.__class__, stream.output = _HostStream, None

    def load(self, image: Image) -> None:
        if not program.routines:
            kernel.clock.restart()  # &time leaves out compiling
        program.load(image)
        kernel.concurrent |= PROCESSES in program.features
        if kernel.concurrent and self.collector is None:
            from conicon.runtime.collector.hosted import HostedCollector

            kernel.collector = self.collector = HostedCollector()

    def procedures(self) -> dict[str, Procedure]:
        values = {name: program.namespace[key] for (_, name), key in program.globals.items()}
        return {n: v for n, v in values.items() if type(v) is Procedure and v.kind != FUNCTION}

    def call(self, procedure: Procedure, arguments: Sequence[object], keeps: object) -> Results:
        self._check_thread()
        return Results(procedure, [from_python(each, _argument) for each in arguments], keeps)

    def close(self) -> None:
        if self._process_id == os.getpid():
            kernel.ticker.stop()
            kernel.ticker = _IdleTicker(kernel)
            exits.clean_up()
            for sink in output.open_outputs():
                sink.drain_at_exit()
            if self._runner is not None and self.is_owner() and not self._busy:
                _end_greenlets(self._runner)

    def give_back_signals(self) -> None:
        if exits.has_signals() and self.is_owner() and not (self._busy or self.signal_users):
            exits.give_back_signals()

    def is_owner(self) -> bool:
        return hasattr(self._owner, "is_here")

    def _check_thread(self) -> None:
        if self._process_id != os.getpid():
            self._after_fork()
        if not self.is_owner():
            raise self.make_error(
                f"{decode(program.name)} belongs to the thread that loaded it:"
                " load it again in this one"
            )

    def run(self, action: Callable[[], Any]) -> Any:
        self._check_thread()
        if self._busy:  # Python code that the program has called is calling it back
            try:
                return gate.call_back(action)
            except Exception as failure:
                if gate.passing is None or gate.passing[1] is not failure:
                    gate.passing = self._error(failure), failure
            raise gate.passing[0]
        self._busy = True
        try:
            with self.settings:
                self._wake_ticker()
                uses_greenlets = program.features & {PROCESSES, COEXPRESSIONS}
                result, error = (self._in_runner if uses_greenlets else self._attempt)(action)
        except RecursionError as failure:  # the caller's own stack is too deep already
            result, error = None, self._error(failure)
        finally:
            self._busy, gate.passing = False, None
            kernel.idle = True  # which parks the ticker
        if error is None:
            return result
        try:
            raise error
        finally:
            del error  # or a cycle would keep the program's frames until the next collection

    def _wake_ticker(self) -> None:
        kernel.idle = False
        if kernel.concurrent and type(kernel.ticker) is _IdleTicker:
            kernel.ticker = Ticker(kernel)
            _thread.start_new_thread(kernel.ticker.run, ())
        elif kernel.ticker.parked:
            kernel.ticker.ring()

    def _in_runner(self, action: Callable[[], Any]) -> tuple[Any, BaseException | None]:
        """`kernel.main` has a greenlet of its own, so that any greenlet may be the caller."""
        from greenlet import getcurrent, greenlet

        if self._runner is None or self._runner.dead:
            self._runner = greenlet(self._serve)
        outcome: tuple[Any, BaseException | None] = self._runner.switch([getcurrent(), action])
        return outcome

    def _serve(self, request: list[Any]) -> None:
        kernel.use_greenlets()
        while True:
            request = request.pop(0).switch(self._attempt(request.pop()))

    def _attempt(self, action: Callable[[], Any]) -> tuple[Any, BaseException | None]:
        scanning = scan.subject, scan.pos, scan.stream
        try:
            self.abandoned.clear()
            if self.collector is not None:
                self.collector.before_call()
            result = action()
            output.drain_all()
            return result, None
        except BaseException as failure:
            cause = self._cause or failure
            error = self._reported or self._error(cause)
            self._recover()
            scan.subject, scan.pos, scan.stream = scanning
            _release_frames(failure)
            output.push_all()
            return None, error

    def _report(self, failure: Exception) -> None:
        """The kernel calls this where the error is, while its process can still be described."""
        error = self._error(failure)
        assert isinstance(error, Exception)
        self._reported = self._reported or error

    def interrupt(self, cause: BaseException) -> None:
        main = kernel.main
        self._cause = self._cause or cause
        if not main.dead:
            priority = main.priority
            kernel.retire(main)
            if main.queue is not None:
                main.queue.remove(main)
            main.priority = 0
            kernel.ready.add_first(main)
            self._priority = priority

    def _recover(self) -> None:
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
            kernel.living.add(main)
        if self._priority is not None:
            main.priority = self._priority
        if main.active is not main.base:
            _leave_coexpression(main)
        self._cause = self._reported = self._priority = None

    def _error(self, cause: BaseException) -> BaseException:
        if isinstance(cause, ProgramExit):
            self.was_stopped = isinstance(cause, Stopped)
            said = decode(cause.text) if isinstance(cause, Stopped) else ""
            message = said or f"the program exited with status {int(cause.status)}"
            return self.make_error(message, status=int(cause.status))
        if not isinstance(cause, Exception):
            return cause.with_traceback(None)
        from conicon.runtime.reporting.report import summarise

        number, text, file, line, report = summarise(cause)
        error = self.make_error(decode(text), number, decode(file), line, decode(report))
        error.__cause__ = _python_cause(cause)
        return error

    def _after_fork(self) -> None:
        """The child has no ticker, and must not share its parent's selector."""
        self._process_id = os.getpid()
        kernel.ticker = _IdleTicker(kernel)
        for queues in kernel.devices.watched.values():
            for queue in queues.values():
                while queue.waiting:
                    process = queue.take()
                    process.cancel = None
                    kernel.wake(process)
        kernel.devices = Devices()
        if not self.is_owner() and not self._busy:
            # The owner did not survive, nor did its greenlets.
            self._owner.is_here, self._runner = True, None
            kernel._spares.clear()
            for process in [*kernel.living]:
                process.base = process.active = None
            for process in [each for each in kernel.living if each is not kernel.main]:
                _discard(process)
            while kernel.ready.waiting:  # dead ones, which had yet to unwind
                kernel.ready.take()


def _end_greenlets(runner: greenlet) -> None:
    """Python never collects one that waits, and each would keep the whole runtime alive."""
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


def _python_cause(failure: BaseException) -> BaseException | None:
    return failure.exception if isinstance(failure, PythonError) else None


def _release_frames(failure: BaseException) -> None:
    """They may hold the arms of a `!`, which have to die now."""
    from traceback import clear_frames

    clear_frames(failure.__traceback__)


def _leave_coexpression(main: Process) -> None:
    from conicon.runtime.kernel import coexpressions

    failed = coexpressions.current()
    if failed.greenlet is not None and failed.greenlet.dead:
        failed.greenlet, failed.body, failed.captured = None, lambda: (), ()
    main.coexpression, main.active = coexpressions.main, main.base


def _argument(item: Any) -> Value:
    """An argument is meant for the program's own operations, so more of them are converted."""
    if type(procedure := getattr(item, "__procedure__", None)) is Procedure:
        return procedure  # one of this very module
    for kind in list, tuple, dict, set, frozenset:
        if isinstance(item, kind):
            return from_python(kind(item))
    if isinstance(item, bytearray | memoryview):
        return bytes(item).decode("latin-1")
    return (None if callable(item) else stream_on(item)) or PythonObject(item)


class Results:
    """The results of a call. Each is computed when it is asked for."""

    def __init__(self, procedure: Procedure, arguments: list[Value], keeps: object = None) -> None:
        self._name = procedure.name
        self._keeps = keeps  # alive, for the session is closed when that goes
        self._call: tuple[Procedure, list[Value]] | None = procedure, arguments
        self._generator: Iterator[Value] | None = None
        self._uses_signals = False

    def __repr__(self) -> str:
        return f"<results of {self._name}>"

    def __iter__(self) -> Results:
        return self

    def __next__(self) -> Any:
        try:
            result = self._next_value()
        except Exception as error:
            if getattr(error, "status", None) != 0:
                raise
            result = FAIL  # `exit()` is no error
        if result is FAIL:
            raise StopIteration
        return to_python(result)

    def _next_value(self) -> Any:
        if self._call is None and self._generator is None:
            return FAIL
        had_signals = exits.has_signals()
        try:
            return session.run(self._step)
        finally:
            if self._generator is None and self._call is None:
                self.close()
            elif not had_signals and exits.has_signals() and not self._uses_signals:
                self._uses_signals = True
                session.signal_users += 1

    def _step(self) -> Any:
        call, generator = self._call, self._generator
        self._call = self._generator = None  # which is how an error leaves them
        if call is not None:
            procedure, arguments = call
            generator = procedure.entry_for(len(arguments), 0)(*arguments)
            if type(generator) is not GeneratorType:
                return generator
        assert generator is not None
        result = next(generator, FAIL)
        self._generator = None if result is FAIL else generator
        return result

    def close(self) -> None:
        """Give up the remaining results."""
        if not session.is_owner():
            session.abandoned.append(self._generator)
        self._call = self._generator = None
        session.signal_users -= self._uses_signals
        self._uses_signals = False
        session.give_back_signals()

    __del__ = close


session = Session()
