"""Streams on Python's files, sockets and iterables. Each takes only what a reader asks for."""

from __future__ import annotations

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from stat import S_ISREG
from weakref import WeakKeyDictionary, WeakValueDictionary

from conicon.runtime.cpython import socket_behind
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.devices import READABLE, WRITABLE
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.foreign import PythonError, attempt, encode, from_python
from conicon.runtime.streams.descriptors import is_ready
from conicon.runtime.streams.output import BUFFERED, Output, drain_all
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHUNK = 1 << 16
_SINGLE_LINES = 1000

# An object has one stream at a time, by its id. What a dropped stream had taken and not consumed
# waits for the next one, with the place in the file where it ends.
_streams: WeakValueDictionary[int, PythonStream] = WeakValueDictionary()
_left_over: WeakKeyDictionary[Any, tuple[int | None, Any]] = WeakKeyDictionary()


def stream_on(source: Any) -> Stream | None:
    stream = _streams.get(id(source))
    if stream is not None and not stream.ended and stream.place in (None, stream.tell()):
        return stream
    if hasattr(source, "recv") and hasattr(source, "sendall"):
        stream = SocketStream(source, bytearray())
    elif any(hasattr(source, name) for name in ("read", "write")):
        stream = FileStream(source, bytearray())
    elif isinstance(source, Iterable):
        stream = IterableStream(source, [])
        if not isinstance(source, Iterator):
            return stream  # each stream on a collection starts afresh
    else:
        return None
    _streams[id(source)] = stream
    return stream


class _Unflushed(Output):
    """The files that have been written to. They are flushed whenever all other output is."""

    __slots__ = ("files",)

    def __init__(self) -> None:
        super().__init__(-1, False, BUFFERED)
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
    __slots__ = ("source", "descriptor", "place")

    def __init__(self, source: Any, buffer: Any) -> None:
        super().__init__(buffer, ended=False)
        self.source = source
        self.descriptor = -1  # one to wait on, if the source can make a reader wait
        self.place: int | None = None  # in a file, after the last read
        with suppress(AttributeError, OSError, ValueError, TypeError):
            if not S_ISREG(os.fstat(source.fileno()).st_mode):
                self.descriptor = source.fileno()
        with suppress(TypeError, KeyError):  # not every object can have a weak reference
            place, items = _left_over.pop(source)
            if place == self.tell():
                self.buffer += items
                self.seen, self.place = len(items), place

    def __del__(self) -> None:
        if self.at < len(self.buffer) and self.can_resume():
            with suppress(TypeError):
                _left_over[self.source] = self.place, self.buffer[self.at :]

    def can_resume(self) -> bool:
        """Whether another stream on the source would go on from where this one has stopped."""
        return True

    def tell(self) -> int | None:
        return None

    def take(self, waits: bool) -> Sequence[Any] | None:
        """Some items, none at the end, or None if it would have to wait for its descriptor."""
        raise NotImplementedError

    def _read(self, waits: bool) -> bool:
        """Whether anything has come, or the end."""
        if self.at > self.cut_at:
            self.cut_history()
        items = attempt(self.take, waits)
        if items is not None:
            self.buffer += items
            self.seen, self.ended = len(self.buffer), not items
        return items is not None

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        if self.descriptor >= 0:
            drain_all()
        if not self._read(waits=not kernel.concurrent):
            kernel.wait_for_device(self.descriptor, READABLE, self)
        elif kernel.attention and kernel.concurrent and not self.ended:
            kernel.pause_in_read()  # or an endless source would hold off every timeout
        return not self.ended

    def fill_without_waiting(self, count: int) -> None:
        while not self.ended and len(self.buffer) - self.at < min(count, _CHUNK):
            if not self._read(waits=False):
                return

    def focus_went_back(self) -> None:
        kernel.forget_device(self.descriptor)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        return len(items) if self.write(items) else FAIL

    def close(self) -> None:
        kernel.forget_device(self.descriptor)
        self.ended, self.descriptor = True, -1
        attempt(getattr(self.source, "close", int))


class IterableStream(PythonStream):
    __slots__ = ("iterator",)

    def __init__(self, source: Any, buffer: Any) -> None:
        self.iterator: Iterator[Any] | None = None
        super().__init__(source, buffer)
        self.descriptor = -1

    def can_resume(self) -> bool:
        return self.iterator is self.source

    def take(self, waits: bool) -> Sequence[Any]:
        if self.iterator is None:
            self.iterator = iter(self.source)
        for item in self.iterator:
            return [from_python(item)]
        return []

    def read_line(self) -> str | Fail:
        """Strings may be read as lines."""
        if not self.require(1):
            return FAIL
        line = self.buffer[self.at]
        if type(line) is not str:
            raise IconError(103, line)
        self.move(1)
        return line.removesuffix("\n")


class FileStream(PythonStream):
    """At first it takes single lines, so the file's owner finds it where the program left it."""

    __slots__ = ("writer", "reads")

    def __init__(self, source: Any, buffer: Any) -> None:
        super().__init__(source, buffer)
        self.writer = Writer()
        self.reads = 0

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
            data = file.readline(_CHUNK) if by_lines else file.read(_CHUNK)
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
        return file.read(_CHUNK if isinstance(file, io.RawIOBase) else 1)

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
        file = self.source
        if getattr(file, "closed", False) or (hasattr(file, "writable") and not file.writable()):
            raise IconError(213, self)
        return _far_end_remains(lambda: self.writer.write(file, items))

    def flush(self) -> None:
        attempt(getattr(self.source, "flush", int))


def _far_end_remains(action: Callable[[], None]) -> bool:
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

    def __init__(self, source: Any, buffer: Any) -> None:
        super().__init__(source, buffer)
        self.turn = Lock(1, "its turn to write to")

    def take(self, waits: bool) -> bytes | None:
        connection = self.source
        try:
            if self.descriptor < 0 or (waits and connection.gettimeout() != 0):
                return bytes(connection.recv(_CHUNK))
            data: bytes | None = _at_once(connection, READABLE, _CHUNK)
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
