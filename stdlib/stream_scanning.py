"""Stream scanning."""

from __future__ import annotations

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.scanning import scan
from conicon.runtime.streams.stream import (
    EVERYTHING,
    Stream,
    find_member,
    find_non_member,
    to_stream,
)
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List, new_list
from conicon.stdlib import string_scanning
from conicon.stdlib.string_scanning import ANYTHING, CLOSING, OPENING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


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
    stream = source_of(s)
    extent = _extent(stream, i, j)
    return FAIL if extent is None else stream.open_window().items(extent[0], extent[1])


@builtin(only=CONICON, effects=BLOCKS, undo="focus")
def advance(i: int, s: Value = None, j: int = 1) -> str | List | Fail:
    """Like probe, and moves the focus to the end of the result until it is resumed."""
    stream = source_of(s)
    if i == 2 and j == 1 and not stream.characters:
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
    stream.fill_without_waiting(max(1, i + j - 2) if i > 0 and j > 0 else EVERYTHING)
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


def _window(stream: Stream, i: int, j: int | None) -> str | None:
    """The text up to the further of i and j, where j or the end of the stream limits a search."""
    if j is None and i > 0:
        return None
    stream.require(max(i, j) - 1 if j is not None and min(i, j) > 0 else EVERYTHING)
    text: str = stream.buffer[stream.at :].decode("latin-1")
    return text


@builtin("any", only=CONICON, effects=BLOCKS)
def any_in_stream(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after the next character, if that is in c."""
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        return string_scanning.any_(c, text, i, j)
    return i + 1 if stream.require(i) and c.flags[stream.buffer[stream.at + i - 1]] else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def many(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after the characters of c that come next, if there are any."""
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        return string_scanning.many(c, text, i, j)
    offset = stream.search(find_non_member, c.flags, i - 1)
    if offset < 0:
        offset = len(stream.buffer) - stream.at
    return offset + 1 if offset >= i else FAIL


@builtin(only=CONICON, effects=BLOCKS)
def match(prefix: str, s: Value = None, i: int = 1, j: int | None = None) -> int | Fail:
    """The position after prefix, if that comes next. Fails at the first difference."""
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        return string_scanning.match(prefix, text, i, j)
    wanted = prefix.encode("latin-1")
    needed = min(len(wanted), 1)
    while stream.require(i - 1 + needed):
        start = stream.at + i - 1
        arrived = stream.buffer[start : start + len(wanted)]
        if not wanted.startswith(arrived):
            return FAIL
        if len(arrived) == needed == len(wanted):
            return i + needed
        needed = min(len(wanted), len(arrived) + 1)
    return FAIL


@builtin(only=CONICON, effects=BLOCKS)
def upto(c: Cset, s: Value = None, i: int = 1, j: int | None = None) -> Iterator[int]:
    """Generates the positions before characters of c."""
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        yield from string_scanning.upto(c, text, i, j)
        return
    while found := stream.search(find_member, c.flags, i - 1) + 1:
        yield found
        i = found + 1


@builtin(only=CONICON, effects=BLOCKS)
def find(wanted: str, s: Value = None, i: int = 1, j: int | None = None) -> Iterator[int]:
    """Generates the positions at which wanted begins."""
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        yield from string_scanning.find(wanted, text, i, j)
        return
    pattern = wanted.encode("latin-1")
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
    stream = characters_of(s)
    if (text := _window(stream, i, j)) is not None:
        return string_scanning.bal(c, opening, closing, text, i, j)
    return _balanced_in(stream, i, c, opening, closing)


def _balanced_in(
    stream: Stream, position: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    depth = 0
    while depth >= 0 and stream.require(position):
        code = stream.buffer[stream.at + position - 1]
        if depth == 0 and c.flags[code]:
            yield position
        depth += 1 if opening.flags[code] else -closing.flags[code]
        position += 1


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
            kernel.pause()
    return False
