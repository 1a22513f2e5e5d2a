"""What a stream holds: its items, a focus, and as much history as backtracking can reach.

The *focus* is where the next read begins. The *history* is what lies before it in the buffer.
Nothing here waits for input: `stream` does that.

Invariants:

- History is kept back to the oldest living `Anchor`. Every `advance` that can still be resumed
  holds an anchor at or before the position that it would return to.
- The *window* lets compiled code read without calling any method. It is closed while a reader waits
  or a journal is attached, and whenever the buffer is cut.
"""

from __future__ import annotations

from conicon.runtime.cpython import ref
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.streams import recording
from conicon.runtime.values.base import Entity
from conicon.runtime.values.lists import List, new_list

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Self

    from conicon.runtime.kernel.deadlines import Deadline
    from conicon.runtime.kernel.guards import Lock
    from conicon.runtime.kernel.process import Process
    from conicon.runtime.streams.journal import Journal

# Consumed items that may pile up before the buffer is cut.
_SPARE_CHARACTERS = 1 << 14
_SPARE_VALUES = 256

# Making a window decodes the history too, so it is done only if enough of the buffer is unread.
SMALLEST_WINDOW = 32
_LARGEST_WINDOW = 1 << 18
_FARTHEST_AHEAD = 1 << 16
_HISTORY_PER_UNREAD = 8

# Marks share an anchor over this many items. It keeps that much more history than they need.
_ANCHOR_SPAN = 1 << 12


class Limits:
    """The most items that a stream may hold and still wait for more."""

    __slots__ = ("usual", "lowest")

    def __init__(self) -> None:
        self.usual = self.lowest = 1 << 30


limits = Limits()


class Anchor:
    """Keeps the history from `position` on for as long as a suspended `advance` refers to it."""

    __slots__ = ("position", "__weakref__")

    position: int


class Buffered(Entity):
    """The base class of `Stream`.

    `at`, `previous` and `seen` are indexes into `buffer`, and change when its start is cut off. A
    position is an index plus `origin`, and never changes.

    Compiled code has three ways to read by itself: characters from `window`, which is the start of
    the buffer as a string; values from the buffer up to `values_end`; and lines from `lines`. It
    then moves the focus without notice. Code that must know of every move calls `close_window`.

    `move`, `take_text` and `new_anchor` have twins in `c_streams.h`, which must change with them.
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
        "anchor_serves_until",
        "anchors",
        "cut_at",
        "journal",
        "recorder",  # see `recording`
        "recorded",
        "limit",  # on the items that it holds, if it has one of its own
        "window",
        "window_end",
        "runs",  # tables of the window, by the characters of their csets: see `run_tables`
        "gaps",
        "misses",  # searches that had no table, since one was last made
        "is_whole",  # the window holds the whole stream
        "values_end",
        "lines",  # whole lines from `lines_at` on, the next one last
        "lines_at",
        "lines_span",
        "serial",
        "kernel",  # for the twins
        "tally",
        "__weakref__",
    )

    limit: int
    anchor_class = Anchor  # for the twins

    def __init__(self, buffer: Any, ended: bool) -> None:
        self.characters = type(buffer) is bytearray
        self.buffer = buffer
        self.origin = self.at = self.previous = self.misses = self.anchor_serves_until = 0
        self.seen = len(buffer)
        self.ended = ended
        self.busy = self.is_whole = False
        self.anchor: Anchor | None = None
        self.anchors: list[ref[Anchor]] = []
        self.cut_at = _SPARE_CHARACTERS if self.characters else _SPARE_VALUES
        self.journal: Journal | None = None
        self.recorded: dict[Deadline, list[int]] = {}
        self.recorder: Deadline | None = None
        self.window = ""
        self.window_end = self.values_end = self.lines_at = -1
        self.runs: dict[str, bytes] | None = None
        self.gaps: dict[str, bytes] | None = None
        self.lines: list[str] = []
        self.lines_span = self.serial = 0
        self.reading: Lock | None = None
        self.sole_reader: Process | None = None
        self.kernel = kernel

    def focus_went_back(self) -> None:
        """Wake any waiting reader, since it may now have enough items."""

    def open_window(self) -> Self:
        """Let compiled code read directly, unless a waiting reader or a journal rules that out."""
        if self.is_whole or self.busy or self.journal is not None:
            return self
        if not self.characters:
            self.values_end = self.readable_unobserved()
            return self
        if self.seen <= self.at:
            return self
        seen = min(self.seen, self.at + _FARTHEST_AHEAD)
        gain = seen - max(self.at, self.window_end)
        if SMALLEST_WINDOW <= seen <= gain * _HISTORY_PER_UNREAD and seen <= _LARGEST_WINDOW:
            self.window = self.buffer[:seen].decode("latin-1")
            self.window_end, self.misses = seen, 0
            self.runs = self.gaps = None
            self.anchor = None  # or marks that go on sharing it would keep ever more history
        return self

    def readable_unobserved(self) -> int:
        """How far a reader may consume without calling `observe`."""
        return self.seen

    def close_window(self) -> None:
        """Make compiled code go through the stream's methods again."""
        self.window = ""
        self.window_end = self.values_end = self.lines_at = -1
        self.runs = self.gaps = None
        self.is_whole = False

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
        if self.seen - self.at >= SMALLEST_WINDOW:
            self.open_window()
        at = self.at
        if count > TEXT_PIECE:
            text = str(memoryview(self.buffer)[at : at + count], "latin-1")
        else:
            text = self.buffer[at : at + count].decode("latin-1")
        self.move(count)
        return text

    def new_anchor(self, position: int) -> Anchor:
        """Keep the history from `position` on, for as long as the result is referred to."""
        self.anchor = anchor = Anchor()
        anchor.position = position
        anchors = self.anchors
        while anchors and anchors[-1]() is None:
            anchors.pop()
        anchors.append(ref(anchor))
        return anchor

    def renew_anchor(self, position: int) -> Anchor:
        """An anchor for a mark at `position`, which the marks soon after it may share."""
        self.anchor_serves_until = position + _ANCHOR_SPAN
        return self.new_anchor(position)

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
