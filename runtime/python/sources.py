"""Choosing the kind of stream for a Python object."""

from __future__ import annotations

import sys
from collections.abc import AsyncIterable, Iterable
from weakref import WeakValueDictionary

from conicon.runtime.python.asyncio_streams import ReaderStream, WriterStream
from conicon.runtime.python.iterables import IterableStream, reads_asynchronously
from conicon.runtime.python.serial_ports import SerialPortStream
from conicon.runtime.python.streams import FileStream, PythonStream, SocketStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# An object has one stream at a time, by its id.
_streams: WeakValueDictionary[int, PythonStream] = WeakValueDictionary()


def stream_on(source: Any) -> PythonStream | None:
    stream = _streams.get(id(source))
    if stream is not None and stream.has_more() and stream.place in (None, stream.tell()):
        return stream
    kind = _kind_of_stream(source)
    if kind is None:
        return None
    stream = kind(source)
    if stream.can_resume():
        _streams[id(source)] = stream
    return stream


def _kind_of_stream(source: Any) -> type[PythonStream] | None:
    if hasattr(source, "recv") and hasattr(source, "sendall"):
        return SocketStream
    if _is_instance(source, "asyncio", "StreamReader"):
        return ReaderStream
    if _is_instance(source, "asyncio", "StreamWriter"):
        return WriterStream
    if _is_instance(source, "serial", "SerialBase"):
        return SerialPortStream
    if reads_asynchronously(source):
        return IterableStream
    if hasattr(source, "read") or hasattr(source, "write"):
        return FileStream
    return IterableStream if isinstance(source, Iterable | AsyncIterable) else None


def _is_instance(source: object, module: str, name: str) -> bool:
    """There is no need to import the module: until someone has, its classes have no instances."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))
