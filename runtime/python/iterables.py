"""Streams on Python's iterables, asynchronous or not.

The first item decides what kind of stream it is: bytes make a stream of characters, and anything
else a stream of values. That item is not taken until the program needs to know.
"""

from __future__ import annotations

import sys
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator, Sequence

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.process import WaitQueue
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.python.asyncio_streams import can_wait_for_loop, require_loop
from conicon.runtime.python.foreign import encode, from_python
from conicon.runtime.python.hosted_kernel import host
from conicon.runtime.python.streams import CHUNK, PythonStream
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.lists import List, new_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import Future
    from typing import Any, Self

_BYTES = (bytes, bytearray, memoryview)
_END = object()

_fetches: set[Future[Any]] = set()  # the event loop refers to its tasks only weakly


def reads_asynchronously(source: object) -> bool:
    """Whether its `read` is a coroutine, as with the files and responses of asyncio's libraries."""
    if "asyncio" not in sys.modules:
        return False
    from inspect import iscoroutinefunction

    return iscoroutinefunction(getattr(source, "read", None))


async def _chunks(file: Any) -> AsyncIterator[bytes]:
    while chunk := await file.read(CHUNK):
        yield chunk.encode("utf-8", "surrogateescape") if isinstance(chunk, str) else chunk


class IterableStream(PythonStream):
    """A task fetches each asynchronous item. It goes on if the reader gives up, so none is lost."""

    __slots__ = ("iterator", "is_asynchronous", "fetch", "failure", "waiters")

    def __init__(self, source: Any) -> None:
        self.iterator: Any = None
        self.is_asynchronous = not isinstance(source, Iterable) or reads_asynchronously(source)
        self.fetch: Future[Any] | None = None
        self.failure: BaseException | None = None  # of the last fetch, until a reader is told
        self.waiters = WaitQueue("an item of")
        super().__init__(source)
        self.descriptor = -1
        if not self.buffer:
            self.__class__ = _UnreadIterable

    def can_resume(self) -> bool:
        """Each stream on a collection starts afresh."""
        return self.is_asynchronous or isinstance(self.source, Iterator)

    def take(self, waits: bool) -> Sequence[Any] | None:
        if self.iterator is None:
            self.iterator = self._start()
        if not self.is_asynchronous:
            return self._items_in(next(self.iterator, _END))
        if self.failure is not None:
            failure, self.failure = self.failure, None
            raise failure
        if self.fetch is None and can_wait_for_loop():
            import asyncio

            self.fetch = asyncio.ensure_future(anext(self.iterator, _END))
            self.fetch.add_done_callback(self._on_fetched)
            _fetches.add(self.fetch)
        return None

    def _start(self) -> Any:
        if reads_asynchronously(self.source):
            return _chunks(self.source)
        # The results of another call, for one, can be taken in either way.
        self.is_asynchronous |= host.serves_loop and isinstance(self.source, AsyncIterable)
        return aiter(self.source) if self.is_asynchronous else iter(self.source)

    def _items_in(self, item: Any) -> Sequence[Any] | None:
        """What `take` gives for one item of the iterable. An empty chunk is not the end."""
        if item is _END:
            return ()
        if type(self) is _UnreadIterable:
            self._settle_kind(item)
        if not self.characters:
            return [from_python(item)]
        if isinstance(item, str):
            return encode(item).encode("latin-1") or None
        if not isinstance(item, _BYTES):
            raise IconError(742, from_python(item), detail="the iterable's first item was bytes")
        return bytes(item) or None

    def _settle_kind(self, first_item: object) -> None:
        self.__class__ = IterableStream
        if not isinstance(first_item, _BYTES):
            self.characters, self.buffer = False, []
            self.cut_history()  # which sets the limit for a stream of values

    def _on_fetched(self, fetch: Future[Any]) -> None:
        _fetches.discard(fetch)
        self.fetch = None
        try:
            if not fetch.cancelled() and not self.ended:
                self.receive(self._items_in(fetch.result()))
        except Exception as failure:
            self.failure = failure
        kernel.wake_all(self.waiters)
        host.note_work()

    def wait_for_input(self) -> None:
        if self.is_asynchronous:
            require_loop(self)
            kernel.wait(self.waiters, self)
        elif kernel.attention and kernel.concurrent:
            kernel.pause_in_read()  # or endless empty chunks would hold off every timeout

    def focus_went_back(self) -> None:
        kernel.wake_all(self.waiters)

    def stop_waiting(self) -> None:
        # Cancelling would end an asynchronous generator, but another call only pauses.
        if self.fetch is not None and getattr(type(self.source), "survives_cancelling", False):
            self.fetch.cancel()

    def release(self) -> None:
        if not self.has_waiting_reader():
            self.stop_waiting()

    def close(self) -> None:
        if self.is_asynchronous:
            self.ended = True
            if self.fetch is not None:
                self.fetch.cancel()
        else:
            super().close()

    def read_line(self) -> str | Fail:
        """In a stream of values, strings may be read as lines."""
        if self.characters:
            return super().read_line()
        if not self.require(1):
            return FAIL
        line = self.buffer[self.at]
        if type(line) is not str:
            raise IconError(103, line)
        self.move(1)
        return line.removesuffix("\n")


class _UnreadIterable(IterableStream):
    """The class of a stream until its first item comes. One with no items suits any reader."""

    __slots__ = ()

    @property
    def characters(self) -> bool:  # type: ignore[override]
        self.require(1)
        return type(self) is _UnreadIterable or self.characters

    def _items(self) -> Iterator[Value]:
        self.require(1)
        yield from Stream._items(self)

    def open_window(self) -> Self:
        return self

    def items(self, start: int, stop: int) -> str | List:
        return "" if self.is_asynchronous else new_list(())
