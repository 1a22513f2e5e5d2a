"""Stream scanning.

A search of a string is left to Icon's function, which needs no stream. The exception is a search of
a long one for a cset, since that function may make a mask of the whole string.
"""

from __future__ import annotations

from itertools import chain

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import PIECE, TEXT_PIECE, pacing
from conicon.runtime.scanning import scan
from conicon.runtime.streams.finders import find_member, find_non_member
from conicon.runtime.streams.matching import locate
from conicon.runtime.streams.snapshots import to_stream
from conicon.runtime.streams.stream import EVERYTHING, Stream
from conicon.runtime.values.base import FAIL, Fail, Pattern, Value
from conicon.runtime.values.brackets import balanced_among
from conicon.runtime.values.convert import to_position, to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List, new_list
from conicon.stdlib import string_scanning
from conicon.stdlib.string_scanning import ANYTHING, CLOSING, OPENING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_FIRST_PIECE = 128  # characters


def source_of(s: Value) -> Stream:
    stream = scan.stream if s is None else s
    return stream if isinstance(stream, Stream) else to_stream(stream)


def characters_of(s: Value) -> Stream:
    stream = scan.stream if s is None else s
    if not isinstance(stream, Stream):
        stream = to_stream(stream)
    if not stream.characters:
        raise IconError(705, stream if s is None else s)
    return stream


def _extent(stream: Stream, i: int, j: int) -> tuple[int, int] | None:
    """The offsets from the focus that two positions name, once the items have arrived."""
    if i > 0 and j > 0:
        return (j - 1, i + j - 2) if stream.require(i + j - 2) else None
    stream.require(EVERYTHING)
    length = len(stream.buffer) - stream.at
    start = j - 1 if j > 0 else length + j
    stop = start + i - 1 if i > 0 else length + i
    start, stop = min(start, stop), max(start, stop)
    return (start, stop) if start >= 0 and stop <= length else None


@builtin(only=CONICON, effects=BLOCKS)
def probe(i: int, s: Value = None, j: int = 1) -> str | List | Fail:
    """The items from position j to position i, which counts from j if it is positive."""
    if type(s) is str and i > 0 and j > 0:
        return s[j - 1 : i + j - 2] if i + j - 2 <= len(s) else FAIL
    stream = source_of(s)
    extent = _extent(stream, i, j)
    return FAIL if extent is None else stream.open_window().items(extent[0], extent[1])


@builtin(only=CONICON, effects=BLOCKS, undo="focus")
def advance(i: int, s: Value = None, j: int = 1) -> str | List | Fail:
    """Like probe, and moves the focus to the end of the result until it is resumed."""
    stream = source_of(s)
    if i > 1 and j == 1 and stream.characters:
        return stream.take_text(i - 1) if stream.require(i - 1) else FAIL
    if i == 2 and j == 1:
        # The optimised `advance(2)[1]` waits in this way, and both must give the same schedule.
        value = stream.read_value()
        return FAIL if value is FAIL else new_list((value,))
    extent = _extent(stream, i, j)
    if extent is None:
        return FAIL
    start, stop = extent
    result = stream.open_window().items(start, stop)
    stream.move(stop)
    return result


def _arrived_extent(stream: Stream, i: int, j: int) -> tuple[int, int] | None:
    stream.take_in_within_limit(max(1, i + j - 2) if i > 0 and j > 0 else EVERYTHING)
    length = len(stream.buffer) - stream.at
    start = j - 1 if j > 0 else max(0, length + j)
    if stream.ended and start >= length:
        return None
    start = min(start, length)
    stop = min(length, start + i - 1) if i > 0 else max(start, length + i)
    stream.observe(stream.at + stop)
    return start, stop


@builtin(only=CONICON, effects=BLOCKS)
def cprobe(i: int, s: Value = None, j: int = 1) -> str | List | Fail:
    """As much of what probe would give as has arrived. Fails only at the end of the stream."""
    stream = source_of(s)
    extent = _arrived_extent(stream, i, j)
    return FAIL if extent is None else stream.items(*extent)


@builtin(only=CONICON, effects=BLOCKS, undo="focus")
def cadvance(i: int, s: Value = None, j: int = 1) -> str | List | Fail:
    """Like cprobe, and moves the focus. It takes nothing from under a reader that is waiting."""
    stream = source_of(s)
    extent = _arrived_extent(stream, i, j)
    if extent is None:
        return FAIL
    start, stop = (0, 0) if stream.has_waiting_reader() else extent
    result = stream.items(start, stop)
    stream.move(stop)
    return result


def _limits(stream: Stream, i: int, j: int | None) -> tuple[int, int]:
    """The positions between which to search, in order, once the text between them has arrived.

    The first is 0 if either is out of range.
    """
    stream.require(max(i, j) - 1 if j is not None and min(i, j) > 0 else EVERYTHING)
    length = len(stream.buffer) - stream.at
    start, stop = to_position(i, length), to_position(j or 0, length)
    return (start, stop) if start < stop else (stop, start)


def _pieces(
    stream: Stream, start: int, stop: int, overlap: int = 0, widest: int = TEXT_PIECE
) -> Iterator[tuple[int, bytearray]]:
    """The text between two positions, in pieces that overlap, each with its position.

    They grow, so that a search which soon ends has copied little. Positions count from where the
    focus was at first, wherever it goes in the meantime.
    """
    focus, width = stream.origin + stream.at, _FIRST_PIECE + overlap
    anchor = stream.new_anchor(focus) if stop - start > width + overlap else None
    while start and (index := focus - stream.origin + start - 1) >= 0:  # `seek` drops the buffer
        if stop - start <= width + overlap:
            yield start, stream.buffer[index : index + stop - start]
            break
        yield start, stream.buffer[index : index + width + overlap]
        start += width
        if width < widest:
            width *= 2
        else:
            pacing.pause()
    del anchor  # it has kept the history until now


@builtin("any", only=CONICON, effects=BLOCKS)
def any_in_stream(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after the next character, if that is in c."""
    if type(s) is str:
        return string_scanning.any_(c, s, i, j)
    stream = characters_of(s)
    if j is None and i > 0:
        has_character = stream.require(i)
    else:
        i, stop = _limits(stream, i, j)
        has_character = 0 < i < stop
    return i + 1 if has_character and c.flags[stream.buffer[stream.at + i - 1]] else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def many(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after the characters of c that come next, if there are any."""
    if type(s) is str and len(s) <= TEXT_PIECE:
        return string_scanning.many(c, s, i, j)
    stream = characters_of(s)
    if j is not None or i <= 0:
        start, stop = _limits(stream, i, j)
        for position, piece in _pieces(stream, start, stop):
            if (index := piece.translate(c.flags).find(0)) >= 0:
                stop = position + index
                break
        return stop if 0 < start < stop else FAIL
    offset = stream.search(find_non_member, c.flags, i - 1)
    if offset < 0:
        offset = len(stream.buffer) - stream.at
    return offset + 1 if offset >= i else FAIL


def _pattern_limits(stream: Stream, i: int, j: int | None) -> tuple[int, int]:
    """`_limits`, which waits for nothing if the search has no set end."""
    return (i, EVERYTHING + 1) if j is None and i > 0 else _limits(stream, i, j)


def _match_pattern(pattern: Any, stream: Stream, i: int, j: int | None) -> int | Fail:
    start, stop = _pattern_limits(stream, i, j)
    return (start and locate(stream, pattern, start - 1, True, stop - 1) + 1) or FAIL


def _find_pattern(pattern: Any, stream: Stream, i: int, j: int | None) -> Iterator[int]:
    start, stop = _pattern_limits(stream, i, j)
    while start and (found := locate(stream, pattern, start - 1, False, stop - 1) + 1):
        yield found
        start = found + 1


@builtin(only=CONICON, effects=BLOCKS)
def match(prefix: Value, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after a string or a pattern that comes next. Fails at the first difference."""
    if isinstance(prefix, Pattern):
        return _match_pattern(prefix, characters_of(s), i, j)
    if type(s) is str:
        return string_scanning.match(to_string(prefix), s, i, j)
    wanted = to_string(prefix).encode("latin-1")
    stream = characters_of(s)
    if j is not None or i <= 0:
        start, stop = _limits(stream, i, j)
        found = start and stream.buffer.startswith(
            wanted, stream.at + start - 1, stream.at + stop - 1
        )
        return start + len(wanted) if found else FAIL
    matched, focus = 0, stream.origin + stream.at
    while stream.require(i - 1 + min(matched + 1, len(wanted))):
        if focus != stream.origin + stream.at:  # another reader has moved it
            matched, focus = 0, stream.origin + stream.at
        start = stream.at + i - 1
        arrived = stream.buffer[start + matched : start + len(wanted)]
        if not wanted.startswith(arrived, matched):
            return FAIL
        matched += len(arrived)
        if matched == len(wanted):
            return i + matched if stream.require(i - 1 + matched) else FAIL
    return FAIL


@builtin(only=CONICON, effects=BLOCKS)
def upto(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> Iterator[int]:
    """Generates the positions before characters of c."""
    if type(s) is str and len(s) <= TEXT_PIECE:
        return string_scanning.upto(c, s, i, j)
    return _find_members(c, characters_of(s), i, j)


def _find_members(c: Cset, stream: Stream, i: int, j: int | None) -> Iterator[int]:
    if j is not None or i <= 0:
        for position, piece in _pieces(stream, *_limits(stream, i, j)):
            mask, index = piece.translate(c.flags), -1
            while (index := mask.find(1, index + 1)) >= 0:
                yield position + index
        return
    while found := stream.search(find_member, c.flags, i - 1) + 1:
        yield found
        i = found + 1


@builtin(only=CONICON, effects=BLOCKS)
def find(wanted: Value, s: Value = None, i: int = 1, j: int | None = None) -> Iterator[int]:
    """Generates the positions at which a string or a pattern begins."""
    if isinstance(wanted, Pattern):
        return _find_pattern(wanted, characters_of(s), i, j)
    if type(s) is str:
        return string_scanning.find(to_string(wanted), s, i, j)
    return _find_string(to_string(wanted).encode("latin-1"), characters_of(s), i, j)


def _find_string(pattern: bytes, stream: Stream, i: int, j: int | None) -> Iterator[int]:
    if j is not None or i <= 0:
        found = 0
        for position, piece in _pieces(stream, *_limits(stream, i, j), overlap=len(pattern)):
            while (index := piece.find(pattern, max(0, found + 1 - position))) >= 0:
                yield (found := position + index)
        return
    while found := stream.search(bytearray.find, pattern, i - 1, len(pattern)) + 1:
        yield found
        i = found + 1


@builtin(only=CONICON, effects=BLOCKS)
def bal(
    c: Cset = ANYTHING,
    opening: Cset = OPENING,
    closing: Cset = CLOSING,
    s: Value = None,
    i: int = 1,
    j: int | None = None,
) -> Iterator[int]:
    """Like upto, but only where the opening and closing characters so far are balanced."""
    if type(s) is str and len(s) <= TEXT_PIECE:
        return string_scanning.bal(c, opening, closing, s, i, j)
    stream = characters_of(s)
    if j is None and i > 0:
        return _balanced_in(stream, i, c, opening, closing)
    start, stop = _limits(stream, i, j)
    pieces = _pieces(stream, start, stop, widest=PIECE)
    text = chain.from_iterable(piece.decode("latin-1") for _, piece in pieces)
    return balanced_among(text, start, c, opening, closing)


def _balanced_in(
    stream: Stream, position: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    depth, pause_at = 0, position + PIECE
    while depth >= 0 and stream.require(position):
        code = stream.buffer[stream.at + position - 1]
        if depth == 0 and c.flags[code]:
            yield position
        depth += 1 if opening.flags[code] else -closing.flags[code]
        position += 1
        if position == pause_at:
            pause_at += PIECE
            pacing.pause()


@builtin(only=CONICON, effects=BLOCKS)
def skipto(c: Cset, s: Value = None) -> Iterator[int]:
    """Drops characters for good up to one in c, and gives 1. When resumed, drops it and goes on."""
    stream = characters_of(s)
    while skip_to_member(c, stream):
        yield 1
        if stream.require(1):
            stream.move(1)


def skip_to_member(c: Cset, stream: Stream) -> bool:
    while stream.require(1):
        stop = min(len(stream.buffer), stream.at + TEXT_PIECE)
        found = find_member(stream.buffer, c.flags, stream.at, stop)
        distance = (stop if found < 0 else found) - stream.at
        stream.require(distance + (found >= 0))
        if distance:
            stream.move(distance)
        if found >= 0:
            return True
        if kernel.attention and kernel.concurrent:
            kernel.pause_in_read()
    return False
