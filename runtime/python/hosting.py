"""Running a program a call at a time, inside a Python program or under the prompt.

The session admits one thread, runs each call, and turns whatever ends it into a Python exception.
Other processes run only during a call, and outlast it. `hosted_kernel` keeps the scheduler usable
after a call that went wrong, and `results` is what a caller iterates over. `event_loop`
and `feeding` run calls as processes, to which the session gives turns.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import getpid

from conicon.runtime.cpython import ThreadLocal, start_new_thread, trust
from conicon.runtime.errors import ProgramExit, Stopped
from conicon.runtime.host import exits
from conicon.runtime.kernel.clock import NEVER
from conicon.runtime.kernel.scheduler import change_kernel, kernel
from conicon.runtime.kernel.ticker import Ticker
from conicon.runtime.program import COEXPRESSIONS, PROCESSES, program
from conicon.runtime.python.callbacks import invoker
from conicon.runtime.python.calls import Invocation
from conicon.runtime.python.foreign import PythonError, decode
from conicon.runtime.python.hosted_kernel import (
    HostedKernel,
    ThreadlessTicker,
    current_call,
    discard_all_processes,
    end_greenlets,
    end_turn,
    give_suspendable_turn,
    give_turn,
    host,
    recover,
    renew_after_fork,
)
from conicon.runtime.python.results import Results
from conicon.runtime.python.standard_streams import share_standard_streams
from conicon.runtime.scanning import scan
from conicon.runtime.streams import output
from conicon.runtime.streams.device import standard_input
from conicon.runtime.streams.output import buffered_outputs
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.procedures import FUNCTION, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from greenlet import greenlet

    from conicon.runtime.program import Image
    from conicon.runtime.python.feeding import FedStream, Feeder

    Outcome = tuple[Any, BaseException | None]  # a result, or an error

    class Settings(Protocol):
        def __enter__(self) -> None: ...
        def __exit__(self, *exception: object) -> None: ...
        def call(self, function: Callable[[Any], Any], argument: object) -> Any: ...


DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class _Owner(ThreadLocal):
    is_here = False


class Session:
    """`make_error` gives the exception that the caller sees. `settings` encloses each call."""

    make_error: Callable[..., Exception]
    settings: Settings

    def __init__(self) -> None:
        self.was_stopped = False  # by `stop`, if the last error has a status
        self.signal_users = 0  # the suspended calls that have taken signals from the caller
        self._put_off: list[Callable[[], None]] = []  # see `when_safe`
        self._busy = self._is_closed = False
        self._process_id = getpid()
        self._owner = _Owner()
        self._runner: greenlet | None = None
        self._reported: Exception | None = None

    def open(
        self,
        name: str,
        make_error: Callable[..., Exception],
        settings: Settings,
    ) -> None:
        self.make_error, self.settings = make_error, settings
        self._owner.is_here = True
        program.name = from_system(name)
        change_kernel(HostedKernel)
        kernel.report = self._report
        kernel.ticker = ThreadlessTicker(kernel)
        invoker.run = self.run
        host.take_error = self._take_error
        scan.stream = standard_input
        share_standard_streams()

    def load(self, image: Image) -> None:
        if not program.routines:
            kernel.clock.restart()  # &time leaves out compiling
        program.load(image)
        if PROCESSES in program.features:
            self.allow_processes()

    def allow_processes(self) -> None:
        """From now on no read or write blocks the whole program, and processes are preempted."""
        kernel.concurrent = True
        if host.collector is None and trust.internals:
            from conicon.runtime.collector.hosted import HostedCollector

            kernel.collector = host.collector = HostedCollector()

    def procedures(self) -> dict[str, Procedure]:
        values = {name: program.namespace[key] for (_, name), key in program.globals.items()}
        return {n: v for n, v in values.items() if type(v) is Procedure and v.kind != FUNCTION}

    def call(self, procedure: Procedure, arguments: Sequence[object], keeps: object) -> Results:
        """Prepare a call, which runs as its results are asked for. They keep `keeps` alive."""
        self._check_thread()
        return Results(self, Invocation(procedure, arguments), keeps)

    def feeder(self, procedure: Procedure, more: Sequence[object], keeps: object) -> Feeder:
        """Like `call`, with a stream that Python feeds as the first argument."""
        from conicon.runtime.python.feeding import feeder_for

        self._check_thread()
        return feeder_for(self, procedure, more, keeps)

    def when_safe(self, action: Callable[[], None]) -> None:
        """For finalisers, which may run in any thread, or in the middle of the kernel's work."""
        if self.is_owner() and not self._busy and host.suspended is None:
            action()
        else:
            self._put_off.append(action)

    def close(self) -> None:
        self._is_closed = True
        if self._process_id == getpid():
            if self.is_owner():
                self._end_suspended_turn()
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
        return self._owner.is_here

    def _check_thread(self) -> None:
        if self._process_id != getpid():
            self._after_fork()
        if not self.is_owner():
            raise self.make_error(
                f"{decode(program.name)} belongs to the thread that loaded it:"
                " load it again in this one"
            )
        self._end_suspended_turn()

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

        def act_and_drain() -> Any:
            result = action()
            output.drain_all()
            return result

        uses_greenlets = self._runner or kernel.concurrent or COEXPRESSIONS in program.features
        return self._enter(self._in_runner if uses_greenlets else self._attempt, act_and_drain)

    def can_take_turn(self) -> bool:
        return not (self._busy or self._is_closed)

    def check_turn(self) -> None:
        """Raise the caller's kind of error unless `take_turn` may be called."""
        self._check_thread()
        if self._busy:
            name = decode(program.name)
            raise self.make_error(
                f"Python code that {name} has called cannot await its calls or feed its parsers"
            )

    def take_turn(self, ends_at: int) -> None:
        """Run the processes until all of them wait, or until a time on the kernel's clock.

        It raises only the error of a process that is part of no call in progress.
        """
        host.turn_ends = ends_at
        try:
            needs_runner = self._runner is None or COEXPRESSIONS in program.features
            self._enter(self._in_runner if needs_runner else self._in_caller, give_turn)
        finally:
            host.turn_ends = NEVER
        output.push_all()

    def take_parsers_turn(self) -> None:
        """`take_turn` with no limit. The turn is left suspended, unless an event loop needs any."""
        if host.has_event_loop:
            self.take_turn(NEVER)
            return
        self._enter(self._in_runner, give_suspendable_turn)
        output.push_all()

    def resume_turn(self, stream: FedStream, data: bytes) -> bool:
        """Feed a stream in the suspended turn. Gives False, having done nothing, if it cannot.

        This is `check_turn` and `take_turn`, less all that a turn in progress has no need of.
        """
        if host.suspended is None or stream.ended or self._put_off:
            return False
        if self._process_id != getpid() or not self._owner.is_here:
            return False
        if host.suspended_until is not NEVER and host.suspended_until <= kernel.clock.now():
            return False
        stream.add(data)
        host.caller = kernel.running_greenlet()
        try:
            self._busy = True
            if kernel.concurrent:
                kernel.idle = False
                self._wake_ticker()
            reply = self.settings.call(host.suspended.switch, stream)
        except RecursionError as failure:  # the caller's own stack is too deep already
            raise self._error(failure) from None
        finally:
            self._busy = False
            kernel.idle = True
            host.caller = invoker.error_in_flight = None
        if buffered_outputs:
            output.push_all()
        if reply and reply[0][1] is not None:  # the turn has ended in an error
            raise reply.pop()[1]
        return True

    def _end_suspended_turn(self) -> None:
        """The last process to run now waits as usual. No code of the program runs meanwhile."""
        if host.suspended is not None:
            self._enter(self._in_suspended_turn, end_turn)

    def _enter(
        self, attempt: Callable[[Callable[[], Any]], Outcome], action: Callable[[], Any]
    ) -> Any:
        self._busy = True
        try:
            with self.settings:
                kernel.idle = False
                if kernel.concurrent:
                    self._wake_ticker()
                result, error = attempt(action)
        except RecursionError as failure:  # the caller's own stack is too deep already
            result, error = None, self._error(failure)
        finally:
            self._busy, invoker.error_in_flight = False, None
            kernel.idle = True  # which parks the ticker
            while self._put_off and host.suspended is None:
                self._put_off.pop()()
            if not host.serves_loop:
                host.note_work()
        if error is None:
            return result
        try:
            raise error
        finally:
            del error  # or a cycle would keep the program's frames until the next collection

    def _wake_ticker(self) -> None:
        if type(kernel.ticker) is ThreadlessTicker:
            kernel.ticker = Ticker(kernel)
            start_new_thread(kernel.ticker.run, ())
        elif kernel.ticker.parked:
            kernel.ticker.ring()

    def _in_runner(self, action: Callable[[], Any]) -> Outcome:
        """`kernel.main` has a greenlet of its own, so that any greenlet may be the caller."""
        from greenlet import getcurrent, greenlet

        if self._runner is None or self._runner.dead:
            self._runner = greenlet(self._serve)
        return _outcome_of_switch(getcurrent(), self._runner, [action])

    def _in_suspended_turn(self, action: Callable[[], Any]) -> Outcome:
        host.may_suspend = False
        action()
        return _outcome_of_switch(kernel.running_greenlet(), host.suspended)

    def _in_caller(self, action: Callable[[], Any]) -> Outcome:
        """This saves two switches, but only the runner hears of errors in co-expressions."""
        main = kernel.main
        main.base = main.active = kernel.running_greenlet()
        try:
            return self._attempt(action)
        finally:
            main.base = main.active = self._runner

    def _serve(self, request: list[Any]) -> None:
        """A switch keeps its arguments, so these travel in lists that the receiver empties."""
        kernel.use_greenlets()
        while True:
            reply = [self._attempt(request.pop())]
            request = host.caller.switch(reply)

    def _attempt(self, action: Callable[[], Any]) -> Outcome:
        scanning = scan.subject, scan.pos, scan.stream
        try:
            while self._put_off:
                self._put_off.pop()()
            if host.collector is not None:
                host.collector.before_call()
            return action(), None
        except BaseException as failure:
            error = self._take_error(host.cause or failure)
            call = current_call() if isinstance(error, Exception) else None
            if call is not None:  # the error has come here straight from a co-expression
                call.fail(error)
            recover()
            scan.subject, scan.pos, scan.stream = scanning
            _release_frames(failure)
            output.push_all()
            is_turn = action in (give_turn, give_suspendable_turn)
            return None, None if call is not None and is_turn else error

    def _take_error(self, cause: BaseException) -> BaseException:
        error, self._reported = self._reported or self._error(cause), None
        return error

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
        self._process_id = getpid()
        renew_after_fork()
        if not self.is_owner() and not self._busy:  # the owning thread did not survive
            self._owner.is_here, self._runner = True, None
            if host.suspended is not None:
                host.suspended, host.may_suspend = None, False
                recover()
                scan.stream = standard_input
            discard_all_processes()


def _outcome_of_switch(caller: greenlet, target: greenlet, *arguments: object) -> Outcome:
    """Let the program run until the runner has an outcome, or a turn is suspended."""
    host.caller = caller
    try:
        reply: list[Outcome] = target.switch(*arguments)
    finally:
        host.caller = None
    return reply.pop() if reply else (None, None)


def _python_cause(failure: BaseException) -> BaseException | None:
    return failure.exception if isinstance(failure, PythonError) else None


def _release_frames(failure: BaseException) -> None:
    """Clear an error's frames, since they may hold the arms of a `!`, which must die now."""
    from traceback import clear_frames

    clear_frames(failure.__traceback__)


session = Session()
