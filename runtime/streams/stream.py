"""What every stream has: a buffer, a focus, and as much history as backtracking can reach.

The *focus* is where the next read begins. The *history* is what lies before it in the buffer. A
kind of stream, such as a pipe or a device, supplies `fill` and `write`, and reading is common to
all of them.

Invariants:

- History is kept back to the oldest living `Anchor`. Every `advance` that can still be resumed
  holds an anchor at or before the position that it would return to.
- One reader at a time may wait for input. `busy` is then set, and later readers queue behind it.
  The first is just the `sole_reader`, until a second comes and takes the `reading` lock for it.
- A read that waits moves the focus only after its items have arrived, so a reader that is killed
  while it waits has taken nothing.
- The *window* lets compiled code read without calling any method. It is closed while a reader waits
  or a journal is attached, and whenever the buffer is cut.
"""

from __future__ import annotations

from itertools import count

from conicon.runtime.cpython import ONE_HOLDER, getrefcount, ref
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.claims import FRESH
from conicon.runtime.kernel.guards import Lock
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE, pacing, text_pieces
from conicon.runtime.program import RACES, program
from conicon.runtime.streams import recording
from conicon.runtime.values.base import FAIL, Entity, External, Fail, Value
from conicon.runtime.values.convert import as_string
from conicon.runtime.values.lists import List, new_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.kernel.process import Process
    from conicon.runtime.streams.journal import Journal

    # Gives the first index between two others at which a pattern lies in a buffer, or -1.
    Finder = Callable[[bytearray, Any, int, int], int]

EVERYTHING = 1 << 62  # a count that no stream reaches, so asking for it waits for the end

# Consumed items that may pile up before the buffer is cut.
_SPARE_CHARACTERS = 1 << 14
_SPARE_VALUES = 256

# Making a window decodes the history too, so it is done only if enough of the buffer is unread.
_SMALLEST_WINDOW = 32
_LARGEST_WINDOW = 1 << 18
_FARTHEST_AHEAD = 1 << 16
_HISTORY_PER_UNREAD = 8
_FREE_MASKS = 16

# Snapshots of the same string share their buffer if it is longer than this.
_CHEAP_TO_COPY = 1 << 12
_MOST_SHARED = 8

_FIRST_SEARCH = 48
_MOST_SPLIT = 1 << 14

TURN_TO_READ = "its turn to read"

_serials = count(1)


class _Limits:
    """The most items that a stream may hold and still wait for more."""

    __slots__ = ("usual", "lowest")

    def __init__(self) -> None:
        self.usual = self.lowest = 1 << 30


limits = _Limits()


def _find_flag(buffer: bytearray, flags: bytes, start: int, stop: int, flag: int) -> int:
    width = _FIRST_SEARCH
    while start < stop and start < len(buffer):
        found = buffer[start : min(start + width, stop)].translate(flags).find(flag)
        if found >= 0:
            return start + found
        start += width
        width *= 2
    return -1


def find_member(buffer: bytearray, flags: bytes, start: int, stop: int) -> int:
    return _find_flag(buffer, flags, start, stop, 1)


def find_non_member(buffer: bytearray, flags: bytes, start: int, stop: int) -> int:
    return _find_flag(buffer, flags, start, stop, 0)


class Anchor:
    """Keeps the history from `position` on for as long as a suspended `advance` refers to it."""

    __slots__ = ("position", "__weakref__")

    position: int


class Stream(Entity):
    """The base class. By itself it is a stream that has ended: a snapshot of a string or a list.

    `at`, `previous` and `seen` are indexes into `buffer`, and change when its start is cut off. A
    position is an index plus `origin`, and never changes.

    Compiled code has three ways to read by itself: characters from `window`, which is the start of
    the buffer as a string; values from the buffer up to `values_end`; and lines from `lines`. It
    then moves the focus without notice. Code that must know of every move calls `close_window`.
    """

    __slots__ = (
        "characters",
        "buffer",  # a bytearray, or a list of values
        "origin",
        "at",  # the focus
        "previous",  # the focus before it last moved
        "seen",  # items before this index can be read without calling `observe`
        "ended",  # nothing more will arrive
        "busy",  # a reader may be waiting, and others must queue behind it
        "sole_reader",  # such a reader, while it has no rival
        "reading",  # the lock that it holds once it has one
        "anchor",
        "anchors",
        "cut_at",
        "journal",
        "recorder",  # see `recording`
        "recorded",
        "limit",  # on the items that it holds, if it has one of its own
        "window",
        "window_end",
        "free_masks",  # how many more times a cset may build a mask of the window at once
        "is_whole",  # the window holds the whole stream
        "values_end",
        "lines",  # whole lines from `lines_at` on, the next one last
        "lines_at",
        "lines_span",
        "serial",
        "tally",
        "__weakref__",
    )

    type_name = "stream"
    sort_rank = 5
    expected_error = 105
    has_text_lines = False  # whether `read_text_line` ends a line at a return as well

    limit: int

    def __init__(self, buffer: Any, ended: bool) -> None:
        self.characters = type(buffer) is bytearray
        self.buffer = buffer
        self.origin = self.at = self.previous = self.serial = self.free_masks = 0
        self.seen = len(buffer)
        self.ended = ended
        self.busy = self.is_whole = False
        self.reading: Lock | None = None
        self.anchor: Anchor | None = None
        self.anchors: list[ref[Anchor]] = []
        self.cut_at = _SPARE_CHARACTERS if self.characters else _SPARE_VALUES
        self.journal: Journal | None = None
        self.recorded: dict[Deadline, list[int]] = recording.NO_SPANS
        self.recorder: Deadline | None = None
        self.sole_reader: Process | None = None
        self.window = ""
        self.window_end = self.values_end = self.lines_at = -1
        self.lines: list[str] = []
        self.lines_span = 0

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

    def take_in_quick_reply(self) -> bool:
        """Add input that comes in a moment, if no process needs to run meanwhile. False if none."""
        return False

    def observe(self, index: int) -> None:
        """Note that a reader has seen the items before `index`. That may make room in a pipe."""
        self.seen = len(self.buffer)

    def focus_went_back(self) -> None:
        """Wake any waiting reader, since it may now have enough items."""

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

    def open_window(self) -> Stream:
        """Let compiled code read directly, unless a waiting reader or a journal rules that out."""
        if self.is_whole or self.busy or self.journal is not None:
            return self
        if not self.characters:
            self.values_end = self.readable_unobserved()
            return self
        seen = min(self.seen, self.at + _FARTHEST_AHEAD)
        gain = seen - max(self.at, self.window_end)
        if _SMALLEST_WINDOW <= seen <= gain * _HISTORY_PER_UNREAD and seen <= _LARGEST_WINDOW:
            self.window = self.buffer[:seen].decode("latin-1")
            self.window_end, self.free_masks = seen, _FREE_MASKS
        return self

    def readable_unobserved(self) -> int:
        """How far a reader may consume without calling `observe`."""
        return self.seen

    def close_window(self) -> None:
        """Make compiled code go through the stream's methods again."""
        self.window = ""
        self.window_end = self.values_end = self.lines_at = -1
        self.is_whole = False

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
            while self.at + count > len(self.buffer):
                if not self.fill_within_limit(count):
                    self.observe(len(self.buffer))
                    return False
                if kernel.attention and self.at + count > len(self.buffer):
                    _pause_in_read()
            self.observe(self.at + count)
            return True
        finally:
            self._unlock()

    def search(self, finder: Finder, pattern: Any, offset: int, width: int = 1) -> int:
        """The first offset from `offset` on of a pattern `width` items long, or -1 at the end."""
        if not self.busy:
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

    def _is_full(self) -> bool:
        limit = getattr(self, "limit", limits.usual)
        if len(self.buffer) < limit or self.ended:
            return False
        self.cut_history()
        return len(self.buffer) >= limit

    def check_limit(self) -> None:
        """Raise an error if a peer has sent so much that memory is in danger."""
        if self._is_full():
            limit = getattr(self, "limit", limits.usual)
            detail = f"it holds {len(self.buffer)} items, and historylimit allows {limit}"
            raise IconError(721, self, detail=detail)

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

    def items(self, start: int, stop: int) -> str | List:
        """The items between two offsets from the focus."""
        at = self.at
        if self.characters:
            source = memoryview(self.buffer) if stop - start > TEXT_PIECE else self.buffer
            return str(source[at + start : at + stop], "latin-1")
        return new_list(self.buffer[at + start : at + stop])

    def move(self, count: int) -> None:
        """Move the focus forward over items that have arrived, so that it can be given back."""
        if self.recorder is not kernel.current.deadline:
            recording.record_for(kernel.current.deadline, self)
        self.previous = at = self.at
        self.at = at + count
        if self.journal is not None:
            self.journal.record_move()

    def discard(self, count: int) -> None:
        """Like `move`, but no `within` gives these items back, or any before them."""
        self.move(count)
        if self.recorder is not None:
            recording.note_discard(self)

    def take_text(self, count: int) -> str:
        """Consume characters that have been seen."""
        if self.seen - self.at >= _SMALLEST_WINDOW:
            self.open_window()
        at = self.at
        if count > TEXT_PIECE:
            text = str(memoryview(self.buffer)[at : at + count], "latin-1")
        else:
            text = self.buffer[at : at + count].decode("latin-1")
        self.move(count)
        return text

    def find_nearby(self, flags: bytes, flag: int, offset: int) -> int:
        """A short `search` for a flag, where too little has been seen for a window. -1 if none."""
        at = self.at
        if self.busy or not self.characters or self.seen - at >= _SMALLEST_WINDOW:
            return -1
        found: int = self.buffer[at : at + _FIRST_SEARCH].translate(flags).find(flag, offset)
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
        if at == self.lines_at and self.lines and self.recorder is kernel.current.deadline:
            self.at = self.lines_at = at + len(self.lines[-1]) + 1
            return self.lines.pop()
        if at < len(buffer) or self.busy or self.ended:
            length = self.search(bytearray.find, 10, 0)
        else:
            length = self._wait_for_line()
        at, taken = self.at, length + 1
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
            if not self.fill_within_limit(1):
                return -1
            found: int = self.buffer.find(10, self.at, self.at + TEXT_PIECE)
            if found < 0:
                return self._search_as_it_arrives(bytearray.find, 10, 0, 1)
            length = found - self.at
            self.observe(found + 1)
            return length
        finally:
            self._unlock()

    def take_line(self, length: int) -> None:
        """Move past a line. The more lines are read in a row, the more are split in advance."""
        goes_on = self.at == self.lines_at
        self.move(length)
        self.lines_span = min(2 * self.lines_span + _FIRST_SEARCH, _MOST_SPLIT) if goes_on else 0
        if not self.busy and self.journal is None:
            self.lines_at = at = self.at
            reach = min(max(self.seen, self.readable_unobserved()), at + self.lines_span)
            end = self.buffer.rfind(b"\n", at, reach)
            text = self.buffer[at:end].decode("latin-1") if end >= 0 else ""
            is_unsure = self.has_text_lines and "\r" in text
            self.lines = [] if end < 0 or is_unsure else text.split("\n")[::-1]

    def read_text_line(self) -> str | Fail:
        """A line as Icon reads it from a file that is not untranslated."""
        return self.read_line()

    # History.

    def new_anchor(self, position: int) -> Anchor:
        """Keep the history from `position` on, for as long as the result is referred to."""
        self.anchor = anchor = Anchor()
        anchor.position = position
        anchors = self.anchors
        while anchors and anchors[-1]() is None:
            anchors.pop()
        anchors.append(ref(anchor))
        return anchor

    def return_to(self, position: int) -> None:
        """Put the focus back at an earlier position."""
        index = position - self.origin
        if 0 <= index <= len(self.buffer):  # `seek` may have dropped it
            has_moved = index != self.at
            self.seen = max(self.seen, self.at)
            if self.recorder is not None or kernel.current.deadline is not None:
                recording.note_return(self, position)
            self.at = index
            if self.anchor is not None and self.anchor.position > position:
                self.anchor = None
            if self.busy and has_moved:
                self.close_window()
                self.focus_went_back()

    def cut_history(self) -> None:
        """Drop the items that the focus can never return to."""
        self.anchor = None
        self.close_window()
        self.seen = max(self.seen, self.at)
        living = [anchor for reference in self.anchors if (anchor := reference())]
        self.anchors = [ref(anchor) for anchor in living]
        needed = [anchor.position for anchor in living] + recording.positions_to_keep(self)
        oldest = min(needed) - self.origin if needed else self.at
        surplus = max(0, min(oldest, self.at))
        del self.buffer[:surplus]
        self.origin += surplus
        self.at -= surplus
        self.seen -= surplus
        if self.characters:  # dropping the start of a bytearray does not copy the rest
            self.cut_at = self.at + max(_SPARE_CHARACTERS, self.at)
        else:
            self.cut_at = self.at + max(_SPARE_VALUES, len(self.buffer) // 2)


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


def as_stream(value: Value) -> Stream | None:
    """A stream itself, a snapshot of a list or a string, or None for a value that is neither."""
    if isinstance(value, Stream):
        return value
    if type(value) is List:
        return Stream(value.values(), ended=True)
    text = as_string(value)
    if text is None:
        return value.as_stream() if isinstance(value, External) else None
    return snapshot_of(text)


# The long strings that were scanned last, by id. The buffer is kept from the second scan on.
_shared: dict[int, tuple[str, bytearray] | None] = {}


def _encoded(text: str) -> bytearray:
    if len(text) <= pacing.most_text:
        return bytearray(text, "latin-1")
    buffer = bytearray()
    for piece in text_pieces(text, TEXT_PIECE):
        buffer += piece.encode("latin-1")
    return buffer


def _shared_buffer(text: str) -> bytearray:
    """A loop that searches one long string again and again must not copy it each time."""
    for key, other in [*_shared.items()]:
        if other is not None and getrefcount(other[0]) <= ONE_HOLDER:
            del _shared[key]
    is_repeated = id(text) in _shared
    entry = _shared.pop(id(text), None) or (text, _encoded(text))
    _shared[id(text)] = entry if is_repeated else None
    if len(_shared) > _MOST_SHARED:
        del _shared[next(iter(_shared))]
    return entry[1]


def snapshot_of(text: str) -> Stream:
    buffer = bytearray(text, "latin-1") if len(text) <= _CHEAP_TO_COPY else _shared_buffer(text)
    snapshot = Stream(buffer, True)
    snapshot.window, snapshot.window_end = text, len(text)
    snapshot.is_whole = len(text) <= TEXT_PIECE  # a longer search must let other processes in
    return snapshot


def to_stream(value: Value) -> Stream:
    stream = as_stream(value)
    if stream is None:
        raise IconError(701, value)
    return stream
