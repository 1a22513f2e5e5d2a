"""Building strings."""

from __future__ import annotations

from conicon.runtime.cpython import bisect_right
from conicon.runtime.declare import builtin
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import PIECE, SLOW_PIECE, pacing, text_of_pieces, text_pieces
from conicon.runtime.values.base import Value
from conicon.runtime.values.convert import to_integer
from conicon.runtime.values.csets import LOWER_CASE, UPPER_CASE, Cset, cset_of
from conicon.runtime.values.memo import Memo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_BLANK = cset_of(" ")
_LONGEST_STRING = 1 << 34
_REMEMBERED_MAPS = 256

_NO_MAP = None, b""

# For each `new` of a recent `map`, the `old` that went with it, and their table.
_maps: dict[str, tuple[str, bytes]] = {}


def _check_length(length: int, given: int) -> None:
    if given < 0:
        raise IconError(205, given)
    if length > _LONGEST_STRING:
        raise IconError(306)


def _fill_from_left(pad: str, width: int) -> str:
    if width > _LONGEST_STRING:
        raise IconError(306)
    return pad * (width // len(pad)) + pad[: width % len(pad)] if pad else " " * width


def _fill_from_right(pad: str, width: int) -> str:
    if width > _LONGEST_STRING:
        raise IconError(306)
    return pad[len(pad) - width % len(pad) :] + pad * (width // len(pad)) if pad else " " * width


@builtin()
def left(s: str, width: int = 1, pad: str = " ") -> str:
    """s at the left of a field, padded or cut to fit."""
    if width <= len(s):
        if width < 0:
            raise IconError(205, width)
        return s[:width]
    if len(pad) == 1 and width < _LONGEST_STRING:
        return s.ljust(width, pad)
    return s + _fill_from_right(pad, width - len(s))


@builtin()
def right(s: str, width: int = 1, pad: str = " ") -> str:
    """s at the right of a field, padded or cut to fit."""
    if width <= len(s):
        if width < 0:
            raise IconError(205, width)
        return s[len(s) - width :]
    if len(pad) == 1 and width < _LONGEST_STRING:
        return s.rjust(width, pad)
    return _fill_from_left(pad, width - len(s)) + s


@builtin()
def center(s: str, width: int = 1, pad: str = " ") -> str:
    """s in the middle of a field, padded or cut to fit."""
    if not 0 <= width < _LONGEST_STRING:
        _check_length(width, width)
    spare = width - len(s)
    if spare <= 0:
        start = (1 - spare) // 2
        return s[start : start + width]
    if len(pad) == 1:
        return (pad * (spare // 2) + s).ljust(width, pad)
    return _fill_from_left(pad, spare // 2) + s + _fill_from_right(pad, spare - spare // 2)


@builtin()
def repl(s: str, count: int) -> str:
    """count copies of s."""
    if count < 0 or len(s) * count > _LONGEST_STRING:
        _check_length(len(s) * count, count)
    return s * count


@builtin()
def reverse(s: str) -> str:
    """s backwards."""
    return s[::-1]


@builtin()
def trim(s: str, c: Cset = _BLANK) -> str:
    """s without the characters of c at its end."""
    end = len(s)
    if end <= SLOW_PIECE:
        return s.rstrip(c.spelled or c.chars)
    while end > SLOW_PIECE:
        start = end - SLOW_PIECE
        if kept := len(s[start:end].rstrip(c.chars)):
            return s[: start + kept]
        end = start
        pacing.pause()
    return s[:end].rstrip(c.chars)


def _translation(old: str, new: str) -> bytes:
    if len(old) != len(new):
        raise IconError(208)
    return bytes.maketrans(old.encode("latin-1"), new.encode("latin-1"))


@builtin()
def map_(s: str, old: str = UPPER_CASE, new: str = LOWER_CASE) -> str:
    """s with each character of old replaced by the one at its place in new."""
    last_old, table = _maps.get(new, _NO_MAP)
    if last_old != old:
        if len(_maps) >= _REMEMBERED_MAPS:
            _maps.clear()
        table = _translation(old, new)
        _maps[new] = old, table
    return s.encode("latin-1").translate(table).decode("latin-1")


class _TabStops:
    def __init__(self, given: tuple[Value, ...]) -> None:
        self.stops = [1]
        for value in given or (9,):
            stop = to_integer(value)
            if stop <= self.stops[-1]:
                raise IconError(210, stop)
            self.stops.append(stop)
        self.width = self.stops[1] - 1 if len(self.stops) == 2 else 0  # if they are all alike

    def after(self, column: int) -> int:
        if column < self.stops[-1]:
            return self.stops[bisect_right(self.stops, column, 1)]
        interval = self.stops[-1] - self.stops[-2]
        return column + interval - (column - self.stops[-1]) % interval

    def advance(self, column: int, char: str) -> int:
        if char == "\t":
            return self.after(column)
        if char in "\n\r":
            return 1
        return column - 1 if char == "\b" else column + (" " <= char <= "~")

    def past(self, column: int, text: str) -> int:
        if text.isascii() and text.isprintable():
            return column + len(text)
        for char in text:
            column = self.advance(column, char)
        return column


_tab_stops = Memo(_TabStops, 64)


@builtin()
def detab(s: str, *stops: Value) -> str:
    """s with spaces for tabs. The last interval between stops repeats; the default is 8."""
    tabs = _tab_stops[stops]
    if len(s) > pacing.most:
        return text_of_pieces(_detab_in_pieces(s, tabs))
    if tabs.width and s.isascii() and s.replace("\t", " ").isprintable():
        return s.expandtabs(tabs.width)
    return _with_spaces(s, 1, tabs)[0]


def _detab_in_pieces(s: str, tabs: _TabStops) -> Iterator[str]:
    column = 1
    for piece in text_pieces(s, PIECE):
        expanded, column = _with_spaces(piece, column, tabs)
        yield expanded


def _with_spaces(s: str, column: int, tabs: _TabStops) -> tuple[str, int]:
    """`detab` from a column on, and the column at which it ends."""
    *fields, last = s.split("\t")
    pieces: list[str] = []
    for field in fields:
        end = tabs.past(column, field)
        column = tabs.after(end)
        pieces += field, " " * (column - end)
    return "".join(pieces) + last, tabs.past(column, last)


@builtin()
def entab(s: str, *stops: Value) -> str:
    """s with tabs for runs of spaces, with stops as for detab."""
    tabs = _tab_stops[stops]
    if len(s) > pacing.most:
        return text_of_pieces(_entab_in_pieces(s, tabs))
    if "  " not in s:
        return s
    done, _, rest = _with_tabs(s, 1, tabs)
    return done + rest


def _entab_in_pieces(s: str, tabs: _TabStops) -> Iterator[str]:
    column, spaces = 1, 0  # a run of spaces may go on from one piece into the next
    for piece in text_pieces(s, PIECE):
        spaces += len(piece) - len(text := piece.lstrip(" "))
        if text:
            done, end, rest = _with_tabs(inner := text.rstrip(" "), column + spaces, tabs)
            yield _tabs_between(column, column + spaces, tabs) + done + rest
            column, spaces = tabs.past(end, rest), len(text) - len(inner)
    yield _tabs_between(column, column + spaces, tabs)


def _with_tabs(s: str, column: int, tabs: _TabStops) -> tuple[str, int, str]:
    """`entab` from a column on to the end of the last run, the column there, and the rest of s."""
    index = 0
    pieces: list[str] = []
    while (start := s.find("  ", index)) >= 0:
        text = s[index:start]
        column, index = tabs.past(column, text), start + 2
        while s[index : index + 1] == " ":
            index += 1
        pieces += text, _tabs_between(column, column + index - start, tabs)
        column += index - start
    return "".join(pieces), column, s[index:]


def _tabs_between(column: int, target: int, tabs: _TabStops) -> str:
    # A tab does not replace a single space, unless another tab follows it.
    stop = tabs.after(column)
    if stop > target or target - column < 2 or (stop == column + 1 and tabs.after(stop) > target):
        return " " * (target - column)
    count, stops = 1, tabs.stops
    while stop < stops[-1] and (following := tabs.after(stop)) <= target:
        count, stop = count + 1, following
    if stop < stops[-1]:
        return "\t" * count + " " * (target - stop)
    more, spaces = divmod(target - stop, stops[-1] - stops[-2])
    return "\t" * (count + more) + " " * spaces
