"""Calls of hosted procedures: their arguments, their steps, and running one as a process."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from conicon.runtime.errors import Killed
from conicon.runtime.kernel.killing import kill
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.foreign import PythonObject, from_python
from conicon.runtime.python.hosted_kernel import host
from conicon.runtime.python.sources import stream_on
from conicon.runtime.python.streams import PythonStream
from conicon.runtime.scanning import scan
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.procedures import GENERATOR_TYPES, Procedure

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class Invocation:
    """A procedure with its arguments. Each *step* computes one result, in the running process."""

    def __init__(self, procedure: Procedure, arguments: Sequence[object]) -> None:
        self.name = procedure.name
        self.streams: list[PythonStream] = []  # those among the arguments
        self.is_finished = False
        self._generator: Iterator[Value] | None = None
        values = [from_python(each, self._argument) for each in arguments]
        self._unstarted: tuple[Procedure, list[Value]] | None = procedure, values

    def _argument(self, item: Any) -> Value:
        """Like `from_python`, but subclasses of collections are copied, and files are streams."""
        if type(procedure := getattr(item, "__procedure__", None)) is Procedure:
            return procedure  # one of this very module
        for kind in list, tuple, dict, set, frozenset:
            if isinstance(item, kind):
                return from_python(kind(item))
        if isinstance(item, bytearray | memoryview):
            return bytes(item).decode("latin-1")
        stream = None if callable(item) else stream_on(item)
        if stream is None:
            return PythonObject(item)
        if stream not in self.streams:
            self.streams.append(stream)
        return stream

    def _start(self) -> Any:
        assert self._unstarted is not None
        (procedure, arguments), self._unstarted = self._unstarted, None
        return procedure.entry_for(len(arguments), 0)(*arguments)

    def step(self) -> Value | Fail:
        generator, self._generator = self._generator, None
        try:
            if self._unstarted is not None:
                outcome: Any = self._start()
                if type(outcome) not in GENERATOR_TYPES:
                    return outcome  # type: ignore[no-any-return]
                generator = outcome
            result = FAIL if generator is None else next(generator, FAIL)
            if result is not FAIL and not self.is_finished:
                self._generator = generator
            return result
        finally:
            self.is_finished = self._generator is None

    def all_results(self) -> Iterable[Value]:
        """For a caller that takes no single steps."""
        outcome = self._start()
        return (
            outcome if type(outcome) in GENERATOR_TYPES else () if outcome is FAIL else (outcome,)
        )

    def finish(self) -> None:
        self.is_finished = True
        self._unstarted = self._generator = None
        self.streams = []


class Call:
    """An invocation that runs as a process of its own, so that Python need not wait for it.

    An error in that process, or in one that it has created, ends this call and no other.
    """

    def __init__(self, invocation: Invocation) -> None:
        self.invocation = invocation
        self.results: list[Any] = []  # those that Python has yet to take
        self.error: BaseException | None = None
        self.has_ended = False
        self.process: Process | None = None
        self._watchers = WaitQueue("a result of its call")

    def start(self) -> None:
        self.process = process = Process(kernel.main.priority, scan.stream)
        process.run = self._run
        process.coexpression = kernel.main.coexpression
        kernel.start(process)
        host.calls[process.serial] = self

    def _run(self, process: Process) -> bool:
        raise NotImplementedError

    def notify(self) -> None:
        """Called when there is a result, or the call has ended."""
        kernel.wake_all(self._watchers)

    def wait(self) -> None:
        """Wait for the next `notify`."""
        kernel.wait(self._watchers)

    def fail(self, error: BaseException) -> None:
        if getattr(error, "status", None) != 0:  # `exit()` is no error
            self.error = error
        self.kill()

    def kill(self) -> None:
        if self.process is not None:
            with suppress(Killed):
                kill(self.process)
        elif not self.has_ended:
            self.note_end()

    def close(self) -> None:
        """Give up the remaining results."""
        self.kill()

    def note_end(self) -> None:
        """Called when its process dies, of whatever cause."""
        self.has_ended, self.process = True, None
        self.invocation.finish()
        self.notify()
