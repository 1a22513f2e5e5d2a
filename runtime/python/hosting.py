"""Running a program a call at a time, inside a Python program or under the prompt.

The session admits one thread, runs each call, and turns whatever ends it into a Python exception.
Other processes run only during a call, and outlast it. `hosted_kernel` keeps the scheduler usable
after a call that went wrong, and `results` is what a caller iterates over.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence

from conicon.runtime.cpython import ThreadLocal, start_new_thread, trust
from conicon.runtime.errors import ProgramExit, Stopped
from conicon.runtime.host import exits
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.kernel.ticker import Ticker
from conicon.runtime.program import COEXPRESSIONS, PROCESSES, program
from conicon.runtime.python.callbacks import invoker
from conicon.runtime.python.foreign import PythonError, decode
from conicon.runtime.python.hosted_kernel import (
    HostedKernel,
    ThreadlessTicker,
    discard_all_processes,
    end_greenlets,
    host,
    recover,
    renew_after_fork,
)
from conicon.runtime.python.results import Results, to_arguments
from conicon.runtime.python.standard_streams import share_standard_streams
from conicon.runtime.scanning import scan
from conicon.runtime.streams import output
from conicon.runtime.streams.device import standard_input
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.procedures import FUNCTION, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from contextlib import AbstractContextManager
    from typing import Any

    from greenlet import greenlet

    from conicon.runtime.program import Image

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class Session:
    """`make_error` gives the exception that the caller sees. `settings` encloses each call."""

    make_error: Callable[..., Exception]
    settings: AbstractContextManager[None]

    def __init__(self) -> None:
        self.was_stopped = False  # by `stop`, if the last error has a status
        self.signal_users = 0  # the suspended calls that have taken signals from the caller
        self.abandoned: list[object] = []  # calls that another thread has dropped
        self._busy = False
        self._process_id = os.getpid()
        self._owner = ThreadLocal()
        self._runner: greenlet | None = None
        self._reported: Exception | None = None

    def open(
        self,
        name: str,
        make_error: Callable[..., Exception],
        settings: AbstractContextManager[None],
    ) -> None:
        self.make_error, self.settings = make_error, settings
        self._owner.is_here = True
        program.name = from_system(name)
        kernel.__class__ = HostedKernel
        kernel.report = self._report
        kernel.ticker = ThreadlessTicker(kernel)
        invoker.run = self.run
        scan.stream = standard_input
        share_standard_streams()

    def load(self, image: Image) -> None:
        if not program.routines:
            kernel.clock.restart()  # &time leaves out compiling
        program.load(image)
        kernel.concurrent |= PROCESSES in program.features
        if kernel.concurrent and host.collector is None and trust.internals:
            from conicon.runtime.collector.hosted import HostedCollector

            kernel.collector = host.collector = HostedCollector()

    def procedures(self) -> dict[str, Procedure]:
        values = {name: program.namespace[key] for (_, name), key in program.globals.items()}
        return {n: v for n, v in values.items() if type(v) is Procedure and v.kind != FUNCTION}

    def call(self, procedure: Procedure, arguments: Sequence[object], keeps: object) -> Results:
        """Prepare a call, which runs as its results are asked for. They keep `keeps` alive."""
        self._check_thread()
        return Results(self, procedure, to_arguments(arguments), keeps)

    def close(self) -> None:
        if self._process_id == os.getpid():
            kernel.ticker.stop()
            kernel.ticker = ThreadlessTicker(kernel)
            exits.clean_up()
            for sink in output.open_outputs():
                sink.drain_at_exit()
            if self._runner is not None and self.is_owner() and not self._busy:
                end_greenlets(self._runner)

    def give_back_signals(self) -> None:
        """Restore the host's signal handlers, unless a call in progress still needs ours."""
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
        """Call `action` as `kernel.main`. Give its result, or raise the caller's kind of error."""
        self._check_thread()
        if self._busy:  # Python code that the program has called is calling it back
            try:
                return invoker.call_back(action)
            except Exception as failure:
                if invoker.error_in_flight is None or invoker.error_in_flight[1] is not failure:
                    invoker.error_in_flight = self._error(failure), failure
            raise invoker.error_in_flight[0]
        self._busy = True
        try:
            with self.settings:
                self._wake_ticker()
                uses_greenlets = program.features & {PROCESSES, COEXPRESSIONS}
                result, error = (self._in_runner if uses_greenlets else self._attempt)(action)
        except RecursionError as failure:  # the caller's own stack is too deep already
            result, error = None, self._error(failure)
        finally:
            self._busy, invoker.error_in_flight = False, None
            kernel.idle = True  # which parks the ticker
        if error is None:
            return result
        try:
            raise error
        finally:
            del error  # or a cycle would keep the program's frames until the next collection

    def _wake_ticker(self) -> None:
        kernel.idle = False
        if kernel.concurrent and type(kernel.ticker) is ThreadlessTicker:
            kernel.ticker = Ticker(kernel)
            start_new_thread(kernel.ticker.run, ())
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
            if host.collector is not None:
                host.collector.before_call()
            result = action()
            output.drain_all()
            return result, None
        except BaseException as failure:
            cause = host.cause or failure
            error = self._reported or self._error(cause)
            recover()
            self._reported = None
            scan.subject, scan.pos, scan.stream = scanning
            _release_frames(failure)
            output.push_all()
            return None, error

    def _report(self, failure: Exception) -> None:
        """Describe an error at once, while the stack of the process at fault still exists."""
        error = self._error(failure)
        assert isinstance(error, Exception)
        self._reported = self._reported or error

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
        self._process_id = os.getpid()
        renew_after_fork()
        if not self.is_owner() and not self._busy:  # the owning thread did not survive
            self._owner.is_here, self._runner = True, None
            discard_all_processes()


def _python_cause(failure: BaseException) -> BaseException | None:
    return failure.exception if isinstance(failure, PythonError) else None


def _release_frames(failure: BaseException) -> None:
    """Clear an error's frames, since they may hold the arms of a `!`, which must die now."""
    from traceback import clear_frames

    clear_frames(failure.__traceback__)


session = Session()
