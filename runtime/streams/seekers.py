"""Seekers: each looks for one string or pattern in input that keeps coming, in linear time.

They count in positions, which stay the same when a stream's buffer is cut.
"""

from __future__ import annotations

from conicon.runtime.streams.matching import BLOCK, SHORT, let_others_run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.patterns.automaton import State
    from conicon.runtime.patterns.compiled import Compiled
    from conicon.runtime.patterns.engine import Match
    from conicon.runtime.streams.stream import Stream

_SHORT_STRING = 32  # only a forward search takes linear time however long the string is


class _Needle:
    """A string to find. Looking for one character is many times faster, so it tries that first.

    Whenever that character turns up without the string, it takes another, and so finds a rare one.
    """

    __slots__ = ("text", "rare")

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.rare = 0

    def last(self, buffer: bytearray, start: int, stop: int) -> int:
        """Its last index, or -1. For a short string, CPython searches faster backwards."""
        text = self.text
        if text and buffer.find(text[self.rare], start, stop) < 0:
            return -1
        found = buffer.rfind(text, start, stop)
        if found < 0:
            self.rare = (self.rare or len(text)) - 1
        return found

    def first(self, buffer: bytearray, start: int, stop: int) -> int:
        if len(self.text) <= _SHORT_STRING and self.last(buffer, start, stop) < 0:
            return -1
        return buffer.find(self.text, start, stop)


class StringSeeker:
    """`look` gives True for a match from `start` to `end`. No match begins before `start`."""

    __slots__ = ("start", "end", "_needle")

    context = 0  # how many characters before `start` it needs
    found = None

    def __init__(self, text: str, focus: int) -> None:
        self.start = self.end = focus
        self._needle = _Needle(text.encode("latin-1"))

    def look(self, stream: Stream, stop: int, is_all: bool) -> bool:
        origin, length = stream.origin, len(self._needle.text)
        index = self._needle.first(stream.buffer, self.start - origin, stop - origin)
        if index >= 0:
            self.start, self.end = origin + index, origin + index + length
        elif stop - length >= self.start:
            self.start = stop - length + 1
        return index >= 0

    def narrow(self, stream: Stream) -> None:
        """Bring `start` up to date. A string's always is."""


class PatternSeeker:
    """Like a `StringSeeker`. It need not find a match of more than `longest` characters.

    Three tests, each slower than the last, stand between the input and the engine: for the
    pattern's clues, for a character that no match can span, and the automaton.
    """

    __slots__ = (
        "start",
        "end",
        "context",
        "found",
        "_pattern",
        "_first",  # where the text begins, for `^` and look-behind
        "_longest",
        "_checked",  # the text up to here has no match
        "_clues",
        "_last_clue",
        "_state",
        "_read",  # how far the automaton has read
    )

    def __init__(self, pattern: Compiled, focus: int, longest: int) -> None:
        self.start = self.end = self._first = self._checked = self._read = focus
        self.context = pattern.context
        self.found: Match | None = None
        self._pattern = pattern
        self._longest = longest
        self._clues = [*map(_Needle, pattern.clues)]
        self._last_clue = -1
        self._state: State | None = None

    def look(self, stream: Stream, stop: int, is_all: bool) -> bool:
        """Search up to `stop`. That counts as the end only if `is_all` that has arrived."""
        buffer, origin, checked = stream.buffer, stream.origin, self._checked
        for clue in self._clues:
            begin = checked - len(clue.text) + 1
            begin = (begin if begin > self.start else self.start) - origin
            if (index := clue.last(buffer, begin, stop - origin)) >= 0:
                self._last_clue = max(self._last_clue, origin + index)
        if self._last_clue >= self.start or not self._clues:
            self.narrow(stream)
            if self._is_cheap(stop) or self._run_automaton(stream, stop):
                return self._ask_engine(stream, stop, is_all)
        self._checked = stop
        return False

    def narrow(self, stream: Stream) -> None:
        """Move `start` past text in which no match can begin."""
        checked, origin = self._checked, stream.origin
        if checked <= self.start:
            return
        start = max(self.start, checked - self._pattern.reach)
        if checked - start > 2 * self._longest:
            start, self._state = checked - self._longest, None
        # The last character is left out, because `$` looks past a newline.
        begin = max(start, checked - SHORT)
        tail = stream.buffer[begin - origin : checked - origin - 1]
        barrier = tail.translate(self._pattern.alphabet).rfind(0)
        self.start = start if barrier < 0 else begin + barrier + 1

    def _is_cheap(self, stop: int) -> bool:
        """Whether each of the engine's attempts is sure to be short."""
        return stop - self.start <= SHORT or self._pattern.reach <= SHORT

    def _text(self, stream: Stream, start: int, stop: int) -> bytearray:
        text: bytearray = stream.buffer[start - stream.origin : stop - stream.origin]
        return text

    def _start_state(self, stream: Stream) -> State:
        preceding = self._text(stream, max(self._first, self.start - 1), self.start)
        return self._pattern.start_state(True, preceding)

    def _run_automaton(self, stream: Stream, stop: int) -> bool:
        """Whether there may be a match."""
        state = self._state
        if state is None or self._read < self.start:
            state, self._read = self._start_state(stream), self.start
        while self._read < stop:
            end = min(stop, self._read + BLOCK)
            state, self._read = state.after(self._text(stream, self._read, end)), end
            if state.is_fresh:
                self.start = max(self.start, end - 1)
            elif state.has_alarmed():
                break
            let_others_run(end - self._first)
        self._state = state
        if not state.is_alarming():
            return False
        # The engine would take quadratic time over a long run in which every attempt fails.
        text = self._text(stream, self.start, self._read)
        self.start += self._start_state(stream).last_fresh_index(text)
        return True

    def _ask_engine(self, stream: Stream, stop: int, is_all: bool) -> bool:
        engine, base = self._pattern.engine, max(self._first, self.start - self.context)
        text, index = self._text(stream, base, stop), self.start - base
        self._state = None
        found = engine.first_match(text, index, False)
        if found is None and self._is_cheap(stop):
            unsettled = self.start
        elif found is not None and (is_all or stop - base - found.start() > self._longest):
            unsettled = stop + 1
        else:
            unsettled = base + engine.first_unsettled(text, index, False)
        if found is not None and base + found.start() < unsettled:
            self.found, self.end = found, base + found.end()
            self.start = self._checked = base + found.start()
            return True
        self.start, self._checked = min(unsettled, stop), stop
        return False
