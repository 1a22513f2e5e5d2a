"""Streams on Python's files and sockets. Each takes only what a reader asks for."""

from __future__ import annotations

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from stat import S_ISREG

from conicon.runtime.cpython import socket_behind
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.devices import READABLE, WRITABLE
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python import left_overs
from conicon.runtime.python.foreign import PythonError, attempt, encode
from conicon.runtime.streams.buffered import limits
from conicon.runtime.streams.descriptors import is_ready
from conicon.runtime.streams.output import (
    SAFE_WRITE,
    UNBUFFERED,
    Output,
    buffered_outputs,
    drain_all,
)
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.python.event_loop import AwaitedCall

CHUNK = 1 << 16
_SINGLE_LINES = 1000
_MOST_GIVEN_BACK = 1 << 22  # items, when a call is cancelled


class _Unflushed(Output):
    """The files that have been written to. They are flushed whenever all other output is."""

    __slots__ = ("files",)

    def __init__(self) -> None:
        super().__init__(-1, False, UNBUFFERED)  # which leaves it out of `buffered_outputs`
        self.files: dict[int, Any] = {}

    def is_empty(self) -> bool:
        return not self.files

    def push(self, patient: bool = False) -> bool:
        # A file that cannot be flushed tells its owner so, when that one flushes or closes it.
        for key in [*self.files]:
            with suppress(AttributeError, OSError, ValueError):
                self.files.pop(key, None).flush()
        return True


_unflushed = _Unflushed()


class Writer:
    """Writes bytes to a binary or a text file. A UTF-8 character may be split between writes."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")

    def write(self, file: Any, text: str) -> None:
        data = text.encode("latin-1")
        _unflushed.files[id(file)] = file
        buffered_outputs[_unflushed] = None
        if isinstance(file, io.RawIOBase):
            while data:
                data = data[file.write(data) or 0 :]
        elif not (isinstance(file, io.TextIOBase) or hasattr(file, "encoding")):
            file.write(data)
        else:
            characters = self._decoder.decode(data)
            try:
                file.write(characters)
            except UnicodeEncodeError:
                if not hasattr(file, "buffer"):
                    raise
                file.flush()
                file.buffer.write(characters.encode("utf-8", "surrogateescape"))


class PythonStream(Stream):
    """`steps` has the awaited calls that are computing a result from it.

    If one is given up, the focus returns to the `checkpoint`: where the last result left it.
    """

    __slots__ = ("source", "descriptor", "place", "steps", "checkpoint")

    def __init__(self, source: Any) -> None:
        self.source = source
        self.descriptor = -1  # one to wait on, if the source can make a reader wait
        self.place: int | None = None  # in a file, after the last read
        self.steps: list[AwaitedCall] = []
        self.checkpoint: int | None = None
        with suppress(AttributeError, OSError, ValueError, TypeError):
            if not S_ISREG(os.fstat(source.fileno()).st_mode):
                self.descriptor = source.fileno()
        buffer = bytearray()
        left_over = left_overs.take(source)
        if left_over is not None and left_over[0] == self.tell():
            self.place, buffer = left_over
        super().__init__(buffer, ended=False)

    def __del__(self) -> None:
        if self.at < len(self.buffer) and self.can_resume():
            self.keep_left_over()

    def keep_left_over(self) -> None:
        left_overs.keep(self.source, (self.place, self.buffer[self.at :]))

    def can_resume(self) -> bool:
        """Whether another stream on the source would go on from where this one has stopped."""
        return True

    def has_more(self) -> bool:
        return not self.ended or self.at < len(self.buffer)

    def tell(self) -> int | None:
        return None

    def take(self, waits: bool) -> Sequence[Any] | None:
        """Some items, none at the end, or None if it would have to `wait_for_input`."""
        raise NotImplementedError

    def wait_for_input(self) -> None:
        kernel.wait_for_device(self.descriptor, READABLE, self)

    def stop_waiting(self) -> None:
        """Leave the source free for Python to read. A process that still needs it tries again."""

    def release(self) -> None:
        """Called when an awaited call has finished with the stream."""

    def _read(self, waits: bool) -> bool:
        """Whether anything has come, or the end."""
        items = attempt(self.take, waits)
        self.receive(items)
        return items is not None

    def receive(self, items: Sequence[Any] | None) -> None:
        """Add what `take` gives."""
        if items:
            if self.at > self.cut_at:
                self.cut_history()
            self.buffer += items
            self.seen = len(self.buffer)
        elif items is not None:
            self.ended = True

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        if self.descriptor >= 0:
            drain_all()
        if not self._read(waits=not kernel.concurrent):
            self.wait_for_input()
            return True
        if kernel.attention and kernel.concurrent and not self.ended:
            kernel.pause_in_read()  # or an endless source would hold off every timeout
            return True
        return not self.ended

    def fill_without_waiting(self, count: int) -> None:
        while not self.ended and len(self.buffer) - self.at < min(count, CHUNK):
            if not self._read(waits=False):
                return
            if self.busy:
                self.focus_went_back()  # wake the waiting reader, whose input we have taken in

    def focus_went_back(self) -> None:
        kernel.forget_device(self.descriptor)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        return len(items) if self.write(items) else FAIL

    def close(self) -> None:
        kernel.forget_device(self.descriptor)
        self.ended, self.descriptor = True, -1
        attempt(getattr(self.source, "close", int))

    # Giving back what a cancelled call has read.

    def begin_step(self, call: AwaitedCall) -> None:
        self.close_paused_calls()
        self.steps.append(call)
        if len(self.steps) == 1:
            self.set_checkpoint()

    def end_step(self, call: AwaitedCall) -> None:
        if call in self.steps:
            self.steps.remove(call)
            self.set_checkpoint()

    def close_paused_calls(self) -> None:
        for call in [each for each in self.steps if each.is_paused]:
            call.close()

    def set_checkpoint(self) -> None:
        self.checkpoint = self.origin + self.at if self.steps else None

    def return_to_checkpoint(self) -> None:
        if self.checkpoint is not None:
            self.return_to(self.checkpoint)

    def discard(self, count: int) -> None:
        super().discard(count)
        self.set_checkpoint()

    def cut_history(self) -> None:
        """A call that serves a connection may never give a result, and must not hold it all."""
        most = min(_MOST_GIVEN_BACK, getattr(self, "limit", limits.usual) // 2)
        if self.checkpoint is not None and self.origin + self.at - self.checkpoint > most:
            self.checkpoint = None
        anchor = None if self.checkpoint is None else self.new_anchor(self.checkpoint)
        super().cut_history()
        del anchor  # it has kept the history until now


class FileStream(PythonStream):
    """At first it takes single lines, so the file's owner finds it where the program left it."""

    __slots__ = ("writer", "reads", "room", "turn")

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.writer = Writer()
        self.reads = 0
        self.room = 0  # how much the descriptor is still sure to take without blocking
        self.turn = Lock(1, "its turn to write to")

    def tell(self) -> int | None:
        try:
            return None if self.descriptor >= 0 else int(self.source.tell())
        except (AttributeError, OSError, ValueError):
            return None

    def take(self, waits: bool) -> bytes | None:
        file = self.source
        if self.descriptor < 0:
            self.reads += 1
            by_lines = self.reads <= _SINGLE_LINES and hasattr(file, "readline")
            data = file.readline(CHUNK) if by_lines else file.read(CHUNK)
            self.place = self.tell()
        elif waits or is_ready(self.descriptor, READABLE):
            data = self._next_piece()
        else:
            with self._never_waiting():
                data = self._what_is_buffered() or None
        if isinstance(data, str):
            data = encode(data).encode("latin-1")
        return None if data is None else bytes(data)

    def _next_piece(self) -> Any:
        """Read a little, with at most one read of the descriptor."""
        file = self.source
        if hasattr(file, "peek"):
            line, newline, _ = file.peek(1).partition(b"\n")
            return file.read(len(line + newline))
        return file.read(CHUNK if isinstance(file, io.RawIOBase) else 1)

    def _what_is_buffered(self) -> Any:
        try:
            return self._next_piece()
        except (BlockingIOError, TypeError):  # a text file raises TypeError if no input has come
            return None
        except UnicodeDecodeError as error:
            if error.end < len(error.object):
                raise
            return None  # the rest of the character has yet to come

    @contextmanager
    def _never_waiting(self) -> Iterator[None]:
        raw = getattr(getattr(self.source, "buffer", self.source), "raw", self.source)
        connection = socket_behind(raw)  # a socket's own timeout would make it wait
        if connection is not None:
            with _without_timeout(connection):
                yield
            return
        blocking = os.get_blocking(self.descriptor)
        os.set_blocking(self.descriptor, False)
        try:
            yield
        finally:
            os.set_blocking(self.descriptor, blocking)

    def write(self, items: Sequence[Value]) -> bool:
        assert isinstance(items, str)
        self._check_writable()
        if self.descriptor < 0 or not kernel.concurrent:
            return _far_end_remains(lambda: self.writer.write(self.source, items))
        self.turn.enter(self)
        try:
            done = 0
            while (count := self._write_what_fits(items, done)) >= 0:
                if (done := done + count) == len(items):
                    return True
                if not count:
                    kernel.wait_for_device(self.descriptor, WRITABLE, self)
                    self._check_writable()
            return False
        finally:
            self.turn.leave()

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        assert isinstance(items, str)
        if self.descriptor < 0:
            return super().write_without_waiting(items)
        self._check_writable()
        done = 0
        while self.turn.count and (count := self._write_what_fits(items, done)):
            if count < 0:
                return FAIL
            done += count
        return done

    def _check_writable(self) -> None:
        file = self.source
        if getattr(file, "closed", False) or (hasattr(file, "writable") and not file.writable()):
            raise IconError(213, self)

    def _write_what_fits(self, text: str, start: int) -> int:
        """How much was written, or -1 if the far end has gone. The file's own `write` may block."""
        if not self.room:
            if not _far_end_remains(getattr(self.source, "flush", int)):
                return -1
            if not is_ready(self.descriptor, WRITABLE):
                return 0
            self.room = SAFE_WRITE
        piece = text[start : start + self.room]
        self.room -= len(piece)
        return len(piece) if _far_end_remains(lambda: self.writer.write(self.source, piece)) else -1

    def flush(self) -> None:
        attempt(getattr(self.source, "flush", int))


def _far_end_remains(action: Callable[[], object]) -> bool:
    try:
        attempt(action)
    except PythonError as error:
        if not isinstance(error.exception, ConnectionError):
            raise
        return False
    return True


@contextmanager
def _without_timeout(connection: Any) -> Iterator[None]:
    timeout = connection.gettimeout()
    connection.settimeout(0)
    try:
        yield
    finally:
        connection.settimeout(timeout)


def _at_once(connection: Any, event: int, argument: Any) -> Any:
    """`recv` or `send`, or None if that would have to wait."""
    import socket

    method = connection.recv if event == READABLE else connection.send
    ssl = sys.modules.get("ssl")
    if ssl is not None and isinstance(connection, ssl.SSLSocket):
        with suppress(ssl.SSLWantReadError, ssl.SSLWantWriteError), _without_timeout(connection):
            return method(argument)
    elif is_ready(connection.fileno(), event):
        # Its timeout is left alone, because another thread may be using it the other way.
        with suppress(BlockingIOError):
            return method(argument, socket.MSG_DONTWAIT)
    return None


class SocketStream(PythonStream):
    __slots__ = ("turn",)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.turn = Lock(1, "its turn to write to")

    def take(self, waits: bool) -> bytes | None:
        connection = self.source
        try:
            if self.descriptor < 0 or (waits and connection.gettimeout() != 0):
                return bytes(connection.recv(CHUNK))
            data: bytes | None = _at_once(connection, READABLE, CHUNK)
        except ConnectionError:
            return b""
        return data

    def write(self, items: Sequence[Value]) -> bool:
        assert isinstance(items, str)
        return _far_end_remains(lambda: self._send(memoryview(items.encode("latin-1"))))

    def _send(self, data: memoryview) -> None:
        if self.descriptor < 0:  # it is closed, and will say so, or it only acts like a socket
            self.source.sendall(bytes(data))
            return
        self.turn.enter(self)
        try:
            while data := data[_at_once(self.source, WRITABLE, data) or 0 :]:
                kernel.wait_for_device(self.descriptor, WRITABLE, self)
        finally:
            self.turn.leave()
