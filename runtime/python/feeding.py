"""A call whose input Python pushes to it, which is what `conicon.Parser` is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from conicon.runtime.kernel.acceleration import accelerate
from conicon.runtime.kernel.clock import NEVER
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.calls import Call, Invocation
from conicon.runtime.python.foreign import Handle, encode, to_python
from conicon.runtime.python.hosted_kernel import suspend_turn
from conicon.runtime.streams.buffered import Anchor, Buffered, limits
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import Fail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.python.hosting import Session
    from conicon.runtime.values.procedures import Procedure

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class FedStream(Stream):
    __slots__ = ("arrival",)

    def __init__(self) -> None:
        super().__init__(bytearray(), ended=False)
        self.arrival = WaitQueue("data from")

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        if suspend_turn() is not self:
            kernel.wait(self.arrival, self)
        return True

    def read_line(self) -> str | Fail:
        """With the turn suspended no other process runs, so the reader need not take the lock."""
        if self.at == self.seen and not (self.busy or self.ended or self.arrival.waiting):
            if self.at >= limits.lowest:
                self.check_limit()
            if suspend_turn() is not self:
                return Stream.read_line(self)
            if (line := self.take_only_line()) is not None:
                return line
        return Stream.read_line(self)

    def add(self, data: bytes | bytearray | memoryview) -> None:
        if self.at > self.cut_at:
            self.cut_history()
        self.buffer += data
        self.seen = len(self.buffer)
        if self.arrival.waiting:
            kernel.wake_all(self.arrival)

    def focus_went_back(self) -> None:
        kernel.wake_all(self.arrival)

    def close(self) -> None:
        self.ended = True
        kernel.wake_all(self.arrival)


class _FedCall(Call):
    """Its process computes every result that the input allows, without being asked."""

    def __init__(self, procedure: Procedure, more: Sequence[object]) -> None:
        self.stream = FedStream()
        super().__init__(Invocation(procedure, [Handle(self.stream), *more]))

    def _run(self, process: Process) -> bool:
        for result in self.invocation.all_results():
            self.results.append(to_python(result))  # `feed` replaces the list
        return False

    def wait_for_end(self) -> None:
        while not self.has_ended:
            self.wait()

    def close(self) -> None:
        super().close()
        self.stream.close()


class Feeder:
    """The call is a separate object, since its process must not keep a dropped parser alive."""

    def __init__(self, session: Session, call: _FedCall, keeps: object) -> None:
        self._session = session
        self._call = call
        self._keeps = keeps  # the session stays open while this is held
        self._is_closed = False
        self._error_was_raised = False

    def __del__(self) -> None:
        self._session.when_safe(self._call.close)

    def feed(self, data: Any) -> list[Any]:
        call = self._call
        if type(data) is not bytes:
            data = self._as_bytes(data)
        try:
            is_fed = call.process and self._session.resume_turn(call.stream, data)
        except Exception as error:  # in a process that belongs to no call in progress
            call.fail(error)
        else:
            if not is_fed:
                self._feed_in_new_turn(data)
        results, call.results = call.results, []
        if call.error is not None and not results:
            self._error_was_raised = True
            raise call.error.with_traceback(None)
        return results

    def _feed_in_new_turn(self, data: bytes) -> None:
        call = self._call
        if self._is_closed:
            raise self._session.make_error(f"the parser for {call.invocation.name} is closed")
        self._session.check_turn()
        self._catch_up()
        if not (call.has_ended or call.stream.ended):
            call.stream.add(data)
            self._take_turn(self._session.take_parsers_turn)

    def close(self) -> list[Any]:
        call = self._call
        if self._is_closed:
            return []
        self._session.check_turn()
        self._catch_up()
        self._is_closed = True
        call.stream.close()
        try:
            self._session.run(call.wait_for_end)
        except Exception as error:
            call.fail(error)
        finally:
            call.close()
            self._session.give_back_signals()
        results, call.results = call.results, []
        if call.error is not None and not self._error_was_raised:
            vars(call.error)["results"] = results
            raise call.error
        return results

    def _catch_up(self) -> None:
        """Start the call, or let it meet the deadlines that passed before the new input came."""
        call = self._call
        if call.has_ended:
            return
        if call.process is None:
            call.start()
        elif kernel.timers.earliest <= kernel.clock.now():
            self._take_turn(lambda: self._session.take_turn(NEVER))

    def _take_turn(self, take: Callable[[], None]) -> None:
        try:
            take()
        except Exception as error:  # in a process that belongs to no call in progress
            self._call.fail(error)

    def _as_bytes(self, data: object) -> bytes:
        if isinstance(data, str):
            return encode(data).encode("latin-1")
        try:
            return bytes(memoryview(data))  # type: ignore[arg-type]
        except TypeError:
            message = f"a parser is fed bytes or str, not {type(data).__name__}"
            raise self._session.make_error(message) from None


def feeder_for(
    session: Session, procedure: Procedure, more: Sequence[object], keeps: object
) -> Feeder:
    return Feeder(session, _FedCall(procedure, more), keeps)


accelerate(Anchor, Buffered, Stream)
