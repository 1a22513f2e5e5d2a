"""Streams on asyncio's readers and writers, and how a process waits for the event loop."""

from __future__ import annotations

import sys
from collections.abc import Coroutine, Sequence

from conicon.runtime.cpython import unread
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.process import WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.foreign import attempt
from conicon.runtime.python.hosted_kernel import host
from conicon.runtime.python.streams import CHUNK, PythonStream
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import Future
    from typing import Any


def can_wait_for_loop() -> bool:
    """Whether an event loop will run while this process waits. A plain `next` holds it up."""
    process = kernel.current
    if (process.founder or process) is kernel.main or "asyncio" not in sys.modules:
        return False
    try:
        sys.modules["asyncio"].get_running_loop()
    except RuntimeError:
        return False
    return True


def require_loop(stream: PythonStream) -> None:
    if not can_wait_for_loop():
        detail = "take the results with `async for`, so that the event loop can run"
        raise IconError(741, stream, detail=detail)


class _AsyncioStream(PythonStream):
    """It steps asyncio's coroutines itself. Unlike a task, one of those can be stopped at once."""

    __slots__ = ("waiters", "coroutines")

    def __init__(self, source: Any, purpose: str) -> None:
        self.waiters = WaitQueue(purpose)
        self.coroutines: list[Coroutine[Any, Any, Any]] = []
        super().__init__(source)

    def _wait_as(self, coroutine: Coroutine[Any, Any, Any], future: Future[Any]) -> None:
        """Wait for the future at which a coroutine has stopped, and then discard the coroutine."""
        future.add_done_callback(self._on_done)
        self.coroutines.append(coroutine)
        try:
            kernel.wait(self.waiters, self)
        finally:
            self.coroutines.remove(coroutine)
            coroutine.close()

    def _on_done(self, future: Future[Any]) -> None:
        if not future.cancelled():
            future.exception()  # or asyncio logs it; the next attempt will raise it
        self.stop_waiting()
        host.note_work()

    def stop_waiting(self) -> None:
        for coroutine in self.coroutines:
            coroutine.close()
        kernel.wake_all(self.waiters)

    def close(self) -> None:
        super().close()
        self.stop_waiting()


class ReaderStream(_AsyncioStream):
    """What the program has not consumed goes back to the reader, where Python can read it."""

    __slots__ = ()

    def __init__(self, source: Any) -> None:
        super().__init__(source, "input from")

    def take(self, waits: bool) -> bytes | None:
        self.stop_waiting()  # a reader allows only one `read` at a time
        reading = self.source.read(CHUNK)
        try:
            reading.send(None)
        except StopIteration as stop:
            return bytes(stop.value)
        except ConnectionError:
            return b""
        reading.close()
        return None

    def wait_for_input(self) -> None:
        require_loop(self)
        reading = self.source.read(CHUNK)
        self._wait_as(reading, reading.send(None))  # `take` has just found nothing

    def focus_went_back(self) -> None:
        self.stop_waiting()

    def keep_left_over(self) -> None:
        unread(self.source, bytes(self.buffer[self.at :]))

    def release(self) -> None:
        if self.steps or self.has_waiting_reader():
            return
        self.stop_waiting()
        if self.at < len(self.buffer) and self.ended <= self.source.at_eof():
            self.keep_left_over()
            del self.buffer[self.at :]
            self.close_window()
            self.seen, self.ended = self.at, False


class WriterStream(_AsyncioStream):
    """A write waits while the transport is full, as `drain` does."""

    __slots__ = ()

    def __init__(self, source: Any) -> None:
        super().__init__(source, "room to write to")

    def take(self, waits: bool) -> bytes:
        raise IconError(212, self)

    def write(self, items: Sequence[Value]) -> bool:
        if self.write_without_waiting(items) is FAIL:
            return False
        while can_wait_for_loop() and not self.source.is_closing():
            draining = self.source.drain()
            try:
                future = draining.send(None)
            except StopIteration:
                break
            except OSError:
                return False
            self._wait_as(draining, future)
        return not self.source.is_closing()

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        assert isinstance(items, str)
        if self.source.is_closing():
            return FAIL
        attempt(self.source.write, items.encode("latin-1"))
        return len(items)
