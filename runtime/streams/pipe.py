"""Internal streams: bounded pipes between processes.

Invariants:

- Only items that no reader has seen count against the bound, so a reader can look ahead or
  backtrack any distance without blocking the writer for good.
- The items that a waiting reader has `wanted` may be written whatever the bound. That is how a
  bound of 0 makes a rendezvous.
- The items of one write stay together: a writer that waits for room holds the `writing` lock.
- While the buffer is shorter than `room_end`, a writer may append a value directly. Anything that a
  writer would have to respond to, such as a reader that begins to wait, resets it to 0.
- While no writer waits for room, readers may consume lines and values without calling `observe`.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.acceleration import accelerate
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.process import WaitQueue
from conicon.runtime.streams.buffered import Anchor, Buffered, Limits, limits
from conicon.runtime.streams.recording import record_for
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Self

    from conicon.runtime.values.base import Value

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

DEFAULT_BOUND = 256


class Pipe(Stream):
    """Readers wait in `arrival`, and writers in `room`. `c_pipes.h` has twins of some methods."""

    __slots__ = ("bound", "wanted", "arrival", "room", "writing", "room_end", "limits")

    def __init__(self, characters: bool) -> None:
        super().__init__(bytearray() if characters else [], ended=False)
        self.bound = DEFAULT_BOUND
        self.wanted = self.room_end = 0
        self.arrival = WaitQueue("data from")
        self.room = WaitQueue("room in")
        self.writing = Lock(1, "its turn to write to")
        self.limits = limits  # for the twins

    def set_bound(self, bound: int) -> None:
        self.bound = bound
        self.room_end = 0
        kernel.wake_all(self.room)

    def observe(self, index: int) -> None:
        if index > self.seen:
            self.seen = index
            if self.room.waiting:
                kernel.wake(self.room.take())
        if self.at > self.cut_at:
            self.room_end = 0
            self.cut_history()

    def readable_unobserved(self) -> int:
        return -1 if self.room.waiting else len(self.buffer)

    def fill(self, count: int) -> bool:
        if self.ended:
            return False
        self.seen = len(self.buffer)
        self.wanted = count
        self.room_end = 0
        if self.room.waiting:
            kernel.wake(self.room.take())
        kernel.wait(self.arrival, self)
        return True

    def focus_went_back(self) -> None:
        kernel.wake_all(self.arrival)

    def _free(self) -> int:
        """How many items may be written now."""
        taken = max(self.seen, self.at)
        if self.arrival.waiting:
            taken = max(taken, self.at + self.wanted)
        return taken + self.bound - len(self.buffer)

    def _append(self, items: Sequence[Value]) -> None:
        self.buffer += items.encode("latin-1") if isinstance(items, str) else items
        if self.arrival.waiting and self.at + self.wanted <= len(self.buffer):
            self.seen = max(self.seen, self.at + self.wanted)
            kernel.wake(self.arrival.take())

    def _check_open(self) -> None:
        if self.ended:
            raise IconError(213, self, detail="the stream is closed")

    def put(self, value: Value) -> None:
        """Write one value to a stream of values."""
        buffer = self.buffer
        if self.arrival.waiting and self.wanted == 1 and self.writing.count:
            buffer.append(value)
            self.seen = self.at + 1
            kernel.wake_first(self.arrival)
            return
        room_end = max(self.seen, self.at) + self.bound
        if self.ended or self.arrival.waiting or not self.writing.count:
            self.write((value,))
        elif len(buffer) < room_end:
            buffer.append(value)
            self.room_end = room_end
        else:
            self._write_as_room_comes((value,), 0)

    def put_text(self, text: str) -> int:
        """Write to a stream of characters, and give their number."""
        buffer = self.buffer
        stop, seen = len(buffer) + len(text), self.seen if self.seen > self.at else self.at
        if self.ended or not self.writing.count or stop > seen + self.bound:
            self.write(text)
            return len(text)
        buffer += text.encode("latin-1")
        if self.arrival.waiting and self.at + self.wanted <= stop:
            if self.at + self.wanted > seen:
                self.seen = self.at + self.wanted
            kernel.wake_first(self.arrival)
        return len(text)

    def open_window(self) -> Self:
        if self.at > self.cut_at and not self.busy:
            self.observe(self.at)  # which cuts the history
        return super().open_window()

    def read_value(self) -> Value | Fail:
        """Like `Stream.read_value`, but faster for a sole reader that has to wait."""
        at = self.at
        if (
            self.busy
            or self.ended
            or at < len(self.buffer)
            or at > self.cut_at
            or self.room.waiting
        ):
            return Stream.read_value(self)
        self.sole_reader = kernel.current
        self.busy = True
        self.wanted = 1
        self.room_end = 0
        try:
            kernel.wait(self.arrival, self)
        except BaseException:
            self._unlock()
            raise
        return self._take_awaited(at)

    def _take_awaited(self, at: int) -> Value | Fail:
        """The rest of `read_value`, after a wait that began with the focus at `at`."""
        reader = self.sole_reader
        if reader is None or self.journal is not None or self.at != at or self.ended:
            return self._finish_read()
        if self.recorder is not reader.deadline:
            record_for(reader.deadline, self)
        self.sole_reader = None
        self.busy = False
        self.previous = at
        self.at = at + 1
        value: Value = self.buffer[at]
        return value

    def _finish_read(self) -> Value | Fail:
        try:
            while self.at == len(self.buffer):
                if not self.fill(1):
                    return FAIL
        finally:
            self._unlock()
        self.observe(self.at + 1)
        value: Value = self.buffer[self.at]
        self.move(1)
        return value

    def write(self, items: Sequence[Value]) -> bool:
        self._check_open()
        free = self._free() if self.writing.count else None
        if free is not None and len(items) <= free:
            self._append(items)
        else:
            self._write_as_room_comes(items, free)
        return True

    def _write_as_room_comes(self, items: Sequence[Value], free: int | None) -> None:
        """`free` is the room now, unless another writer is ahead."""
        self.room_end = done = 0
        self.writing.enter(self)
        try:
            while done < len(items):
                if free is None:
                    self._check_open()
                    free = self._free()
                if free > 0:
                    self._append(items[done : done + free])
                    done += free
                else:
                    self.values_end = self.lines_at = -1
                    kernel.wait(self.room, self)
                free = None
        finally:
            self.writing.leave()

    def write_without_waiting(self, items: Sequence[Value]) -> int:
        self._check_open()
        accepted = items[: max(0, self._free()) if self.writing.count else 0]
        self._append(accepted)
        return len(accepted)

    def write_beyond_bound(self, items: Sequence[Value]) -> None:
        """For a writer that can neither wait nor leave anything out."""
        self._append(items)

    def close(self) -> None:
        if not self.writing.count:
            raise IconError(711, self)
        self.end()

    def end(self) -> None:
        """Close the pipe even if a writer waits. That writer then gets an error."""
        self.ended = True
        self.room_end = 0
        self.seen = len(self.buffer)
        kernel.wake_all(self.arrival)
        kernel.wake_all(self.room)


accelerate(Anchor, Limits, Buffered, Stream, Pipe)
