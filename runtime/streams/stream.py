"""Reading a stream: waiting for its input, and taking turns with other readers.

A kind of stream, such as a pipe or a device, supplies `fill` and `write`, and reading is common to
all of them. `buffered` has the focus and the history.

Invariants:

- One reader at a time may wait for input. `busy` is then set, and later readers queue behind it.
  The first is just the `sole_reader`, until a second comes and takes the `reading` lock for it.
- A read that waits moves the focus only after its items have arrived, so a reader that is killed
  while it waits has taken nothing.

`has_next`, `find_nearby` and `take_only_line` have twins in `c_streams.h`. For a pipe, `require`
and `read_line` have twins in `c_pipe_reads.h`. They must change together.
"""

from __future__ import annotations

from itertools import count

from conicon.runtime.errors import IconError
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.program import RACES, program
from conicon.runtime.streams.buffered import SMALLEST_WINDOW, Buffered, limits
from conicon.runtime.streams.finders import FIRST_SEARCH
from conicon.runtime.streams.recording import record_for
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    # Gives the first index between two others at which a pattern lies in a buffer, or -1.
    Finder = Callable[[bytearray, Any, int, int], int]

EVERYTHING = 1 << 62  # a count that no stream reaches, so asking for it waits for the end

_WORTH_SPLITTING = 512  # characters, of lines that have been read in a row
_MOST_SPLIT = 1 << 14

TURN_TO_READ = "its turn to read"

_serials = count(1)


class Stream(Buffered):
    """The base of every kind. By itself it has ended: a snapshot of a string or a list."""

    __slots__ = ()

    type_name = "stream"
    sort_rank = 5
    expected_error = 105
    has_text_lines = False  # whether `read_text_line` ends a line at a return as well

    def serial_number(self) -> int:
        self.serial = self.serial or next(_serials)
        return self.serial

    def image(self) -> str:
        return f"stream_{self.serial_number()}"

    def sort_key(self) -> str:
        return self.image()

    def elements(self) -> Iterator[Value]:
        return claiming(self._items())

    def _items(self) -> Iterator[Value]:
        buffer = self.buffer
        while (item := self.read_line() if self.characters else self.read_value()) is not FAIL:
            if kernel.outranked:
                kernel.give_way()
            yield item
            del item  # or a connection would stay open during the wait for the next
            while (at := self.at) < self.values_end and self.recorder is kernel.current.deadline:
                self.at = at + 1
                yield buffer[at]

    # What a kind of stream supplies.

    def fill(self, count: int) -> bool:
        """Wait for more input, for a reader that wants `count` items. False at the end.

        True does not promise that they have come, so the caller must look again.
        """
        return False

    def fill_without_waiting(self, count: int) -> None:
        """Add to the buffer whatever input has already arrived."""

    def observe(self, index: int) -> None:
        """Note that a reader has seen the items before `index`. That may make room in a pipe."""
        self.seen = len(self.buffer)

    def write(self, items: Sequence[Value]) -> bool:
        """Write all the items, with no other writer's among them. False if the far end has gone."""
        raise IconError(213, self)

    def write_without_waiting(self, items: Sequence[Value]) -> int | Fail:
        raise IconError(213, self)

    def flush(self) -> None:
        """Send what has been buffered."""

    def close(self) -> None:
        self.ended = True

    # Reading.

    def require(self, count: int) -> bool:
        """Wait until `count` items lie beyond the focus. False if the stream ends first."""
        stop = self.at + count
        if not self.busy:
            if stop <= self.seen:
                return True
            if stop <= len(self.buffer):
                self.observe(stop)
                return True
            if self.ended:
                return self._at_end()
        self._lock()
        try:
            return self._require_as_it_arrives(count, False)
        finally:
            self._unlock()

    def _require_as_it_arrives(self, count: int, has_filled: bool) -> bool:
        while self.at + count > len(self.buffer):
            if has_filled and kernel.attention:
                _pause_in_read()
                has_filled = False
            elif not (has_filled := self.fill_within_limit(count)):
                self.observe(len(self.buffer))
                return False
        self.observe(self.at + count)
        return True

    def search(self, finder: Finder, pattern: Any, offset: int, width: int = 1) -> int:
        """The first offset from `offset` on of a pattern `width` items long, or -1 at the end."""
        has_nothing = self.at == len(self.buffer) and width > 0 and not (self.busy or self.ended)
        if not (self.busy or has_nothing):
            start = self.at + offset
            found = finder(self.buffer, pattern, start, start + TEXT_PIECE + width)
            if found >= 0:
                distance = found - self.at
                if found + width > self.seen:
                    self.observe(found + width)
                return distance
            if self.ended and len(self.buffer) <= start + TEXT_PIECE:
                self._at_end()
                return -1
        self._lock()
        try:
            if has_nothing and not self.fill_within_limit(1):
                self.observe(len(self.buffer))
                return -1
            return self._search_as_it_arrives(finder, pattern, offset, width)
        finally:
            self._unlock()

    def _search_as_it_arrives(self, finder: Finder, pattern: Any, offset: int, width: int) -> int:
        start = offset
        while True:
            stop = start + TEXT_PIECE + width
            found = finder(self.buffer, pattern, self.at + start, self.at + stop)
            if found >= 0:
                break
            focus, have = self.origin + self.at, len(self.buffer) - self.at
            if have <= stop and not self.fill_within_limit(have + 1):
                self.observe(len(self.buffer))
                return -1
            if kernel.attention:
                _pause_in_read()
            moved = focus != self.origin + self.at
            start = offset if moved else max(offset, min(have, stop) - width + 1)
        distance = found - self.at
        self.observe(found + width)
        return distance

    def fill_within_limit(self, count: int) -> bool:
        if len(self.buffer) >= limits.lowest:
            self.check_limit()
        return self.fill(count)

    def take_in_within_limit(self, count: int) -> None:
        """`fill_without_waiting`. A full stream takes in no more, but what is unread stays so."""
        if len(self.buffer) >= limits.lowest and self._is_full():
            if self.at == len(self.buffer):
                self.check_limit()
        else:
            self.fill_without_waiting(count)

    def _at_end(self) -> bool:
        self.observe(len(self.buffer))
        return self.fill(EVERYTHING)  # gives False, or raises if the stream cannot be read

    def has_waiting_reader(self) -> bool:
        if self.sole_reader is not None:
            return not self.sole_reader.dead
        return self.reading is not None and not self.reading.count

    def _lock(self) -> None:
        self.window = ""
        self.window_end = self.values_end = self.lines_at = -1
        self.runs = self.gaps = None
        self.is_whole = False
        first = self.sole_reader
        if not self.busy or (first is not None and first.dead):
            self.busy = True
            self.sole_reader = kernel.current
            return
        if first is not None:
            self.reading = Lock(0, TURN_TO_READ)
            first.guards.append(self.reading)
            self.sole_reader = None
        assert self.reading is not None
        self.reading.enter(self)

    def _unlock(self) -> None:
        """A killed reader gets here late, when others may have come and gone."""
        if self.sole_reader is kernel.current:
            self.sole_reader = None
            self.busy = False
            return
        if self.reading is not None:
            self.reading.leave()
        is_locked = self.reading is not None and not self.reading.count
        self.busy = is_locked or self.sole_reader is not None

    def find_nearby(self, flags: bytes, flag: int, offset: int) -> int:
        """A short `search` for a flag, where too little has been seen for a window. -1 if none."""
        at = self.at
        if self.busy or not self.characters or self.seen - at >= SMALLEST_WINDOW:
            return -1
        found: int = self.buffer[at : at + FIRST_SEARCH].translate(flags).find(flag, offset)
        if found >= 0 and at + found >= self.seen:
            self.observe(at + found + 1)
        return found

    def has_next(self, text: str) -> bool:
        """Whether `text` has arrived and comes next. If so, that counts as looking at it."""
        if self.busy or not self.characters:
            return False
        if not self.buffer.startswith(text.encode("latin-1"), self.at):
            return False
        if self.at + len(text) > self.seen:
            self.observe(self.at + len(text))
        return True

    def read_value(self) -> Value | Fail:
        """`advance(2)[1]` on a stream of values, without the list."""
        if not self.require(1):
            return FAIL
        value: Value = self.buffer[self.at]
        self.move(1)
        self.open_window()
        return value

    def read_line(self) -> str | Fail:
        if not self.characters:
            raise IconError(705, self)
        at, buffer = self.at, self.buffer
        if at == self.lines_at and self.lines:
            if self.recorder is not kernel.current.deadline:
                record_for(kernel.current.deadline, self)
            self.at = self.lines_at = at + len(self.lines[-1]) + 1
            return self.lines.pop()
        # Between other scanning, splitting lines in advance would be wasted.
        if at < self.window_end and (at != self.lines_at or self.lines_span < _WORTH_SPLITTING):
            stop = self.window.find("\n", at, at + TEXT_PIECE) + 1
            if stop:
                self.move(stop - at)
                self.lines_span = self.lines_span + stop - at if at == self.lines_at else 0
                self.lines, self.lines_at = [], stop
                return self.window[at : stop - 1]
        if at < len(buffer) or self.busy or self.ended:
            length = self.search(bytearray.find, 10, 0)
        else:
            length = self._wait_for_line()
        return self._take_found_line(length)

    def _take_found_line(self, length: int) -> str | Fail:
        """`length` is -1 if the stream has ended without another newline."""
        at, buffer, taken = self.at, self.buffer, length + 1
        if length < 0:
            length = taken = len(buffer) - at
            if not taken:
                return FAIL
        line: str = buffer[at : at + length].decode("latin-1")
        if at + taken < len(buffer):
            self.take_line(taken)
        else:
            self.move(taken)
        return line

    def _wait_for_line(self) -> int:
        """`search` for a newline, made shorter for a reader that starts with no input at all."""
        self._lock()
        try:
            return self._find_awaited_line() if self.fill_within_limit(1) else -1
        finally:
            self._unlock()

    def _find_awaited_line(self) -> int:
        found: int = self.buffer.find(10, self.at, self.at + TEXT_PIECE)
        if found < 0:
            return self._search_as_it_arrives(bytearray.find, 10, 0, 1)
        length = found - self.at
        self.observe(found + 1)
        return length

    def take_only_line(self) -> str | None:
        """The unread characters, if they are just one line. They must have been seen."""
        at, end = self.at, len(self.buffer) - 1
        if self.busy or end < at or self.buffer.find(10, at) != end:
            return None
        self.move(end + 1 - at)
        line: str = self.buffer[at:end].decode("latin-1")
        return line

    def take_line(self, length: int) -> None:
        """Move past a line. The more lines are read in a row, the more are split in advance."""
        goes_on = self.at == self.lines_at
        self.move(length)
        self.lines_span = min(2 * self.lines_span + FIRST_SEARCH, _MOST_SPLIT) if goes_on else 0
        if not self.busy and self.journal is None:
            self.lines_at = at = self.at
            if not goes_on:
                self.lines = []
                return
            reach = min(max(self.seen, self.readable_unobserved()), at + self.lines_span)
            end = self.buffer.rfind(b"\n", at, reach)
            text = self.buffer[at:end].decode("latin-1") if end >= 0 else ""
            is_unsure = self.has_text_lines and "\r" in text
            self.lines = [] if end < 0 or is_unsure else text.split("\n")[::-1]

    def read_text_line(self) -> str | Fail:
        """A line as Icon reads it from a file that is not untranslated."""
        return self.read_line()


def _pause_in_read() -> None:
    # Without the real-time collector a long operation is atomic, unless it has a deadline.
    if kernel.collector is not None or kernel.current.deadline is not None:
        kernel.pause_in_read()


def claiming(items: Iterator[Value]) -> Iterator[Value]:
    """`items`, with a claim before each is read, if the program has races."""
    return _claim_each(items) if RACES in program.features else items


def _claim_each(items: Iterator[Value]) -> Iterator[Value]:
    kernel.renew_claim()
    for item in items:
        yield item
        del item
        if kernel.current.claim != FRESH:
            kernel.renew_claim()
