"""Internal streams: bounded pipes between processes.

Invariants:

- Only items that no reader has seen count against the bound, so a reader can look ahead or
  backtrack any distance without blocking the writer for good.
- The items that a waiting reader has `wanted` may be written whatever the bound. That is how a
  bound of 0 makes a rendezvous.
- The items of one write stay together: a writer that waits for room holds the `writing` lock.
- While the buffer is shorter than `room_end`, a writer may append a value directly. Anything that a
  writer would have to respond to, such as a reader that begins to wait, resets it to 0.
- A reader that waits alone for one value is the `sole_reader`, and does not take the `reading`
  lock. If a second reader comes, the lock is taken on the first one's behalf.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError, Killed
from conicon.runtime.kernel import scheduler
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.process import Process, WaitQueue
from conicon.runtime.streams.stream import TURN_TO_READ, Stream
from conicon.runtime.values.base import FAIL, Fail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from conicon.runtime.values.base import Value

kernel = scheduler.kernel  # method calls on a name bound by `import` compile to slower code

DEFAULT_BOUND = 256


class Pipe(Stream):
    """Readers wait in `arrival`, and writers in `room`."""

    __slots__ = ("bound", "wanted", "arrival", "room", "writing", "room_end", "sole_reader")

    def __init__(self, characters: bool) -> None:
        super().__init__(bytearray() if characters else [], ended=False)
        self.bound = DEFAULT_BOUND
        self.wanted = self.room_end = 0
        self.sole_reader: Process | None = None  # the only reader, waiting for one value
        self.arrival = WaitQueue("data from")
        self.room = WaitQueue("room in")
        self.writing = Lock(1, "its turn to write to")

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
        if self.sole_reader is not None and self.arrival.waiting and self.writing.count:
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
        except Killed:
            self._leave()
            raise
        if (
            self.sole_reader is None
            or self.journal is not None
            or self.at != at
            or self.ended
            or self.sole_reader.deadline is not None
        ):
            return self._finish_read()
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
            self._leave()
        self.observe(self.at + 1)
        value: Value = self.buffer[self.at]
        self.move(1)
        return value

    def _lock(self) -> None:
        """Queue behind any sole reader, after taking for it the lock that it skipped."""
        if self.sole_reader is not None:
            self.reading = Lock(0, TURN_TO_READ)
            self.sole_reader.guards.append(self.reading)
            self.sole_reader = None
        super()._lock()

    def _unlock(self) -> None:
        """A killed reader unwinds late, when another may have become the sole reader."""
        super()._unlock()
        self.busy |= self.sole_reader is not None

    def has_waiting_reader(self) -> bool:
        return (
            self.sole_reader is not None and not self.sole_reader.dead
        ) or super().has_waiting_reader()

    def _leave(self) -> None:
        if self.sole_reader is kernel.current:
            self.sole_reader, self.busy = None, False
        else:
            self._unlock()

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
                    self.values_end = -1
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
        kernel.wake_all(self.arrival)
        kernel.wake_all(self.room)
