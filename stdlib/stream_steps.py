"""The commonest uses of the stream functions, one result at a time, for compiled code to call.

Each takes the stream or the string itself, never &null for &subject. On a stream, each leaves
things ready for the fast paths of `conicon.compiler.fastpaths.streams` to take over.
"""

from __future__ import annotations

from conicon.runtime import scanning
from conicon.runtime.declare import shows
from conicon.runtime.pacing import TEXT_PIECE
from conicon.runtime.streams.finders import find_member
from conicon.runtime.streams.matching import locate
from conicon.runtime.streams.run_tables import note_many, note_upto
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Members, Pattern, Sought, Value
from conicon.runtime.values.convert import to_cset, to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import list_serials
from conicon.stdlib import stream_scanning
from conicon.stdlib.stream_scanning import characters_of, source_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _from_focus(snapshot: Stream, position: int | Fail) -> int | Fail:
    return position - snapshot.at if isinstance(position, int) else FAIL


def _locate(pattern: Any, s: Value, position: int, is_anchored: bool) -> int | Fail:
    return locate(characters_of(s), pattern, position - 1, is_anchored) + 1 or FAIL


@shows("any($c,$s,&null,&null)")
def after_any(c: Members, s: Value, position: int) -> int | Fail:
    if type(s) is str:
        return scanning.after_any(c, s, position)
    if type(s) is Stream and s.is_whole:
        return _from_focus(s, scanning.after_any(c, s.window, s.at + 1))
    return stream_scanning.any_in_stream(to_cset(c), characters_of(s).open_window())


@shows("many($c,$s,&null,&null)")
def after_many(c: Members, s: Value, position: int) -> int | Fail:
    if type(s) is str:
        return scanning.after_many(c, s, position)
    members = c if type(c) is Cset else to_cset(c)
    if isinstance(s, Stream):
        if s.is_whole:
            note_many(s, members)
            return _from_focus(s, scanning.after_many(members, s.window, s.at + 1))
        if (length := s.find_nearby(members.flags, 0, 0)) >= 0:
            return length + 1 if length else FAIL
    note_many(stream := characters_of(s).open_window(), members)
    return stream_scanning.many(members, stream)


@shows("match($prefix,$s,&null,&null)")
def after_match(prefix: Sought, s: Value, position: int) -> int | Fail:
    if type(prefix) is str:
        if isinstance(s, Stream) and s.at == len(s.buffer):  # a reply mostly arrives in one piece
            if prefix and s.characters and s.require(1) and s.has_next(prefix):
                return len(prefix) + 1
    elif isinstance(prefix, Pattern):
        return _locate(prefix, s, position, True)
    if type(s) is str:
        return scanning.after_match(prefix, s, position)
    if type(s) is Stream and s.is_whole:
        return _from_focus(s, scanning.after_match(prefix, s.window, s.at + 1))
    return stream_scanning.match(to_string(prefix), characters_of(s).open_window())


@shows("upto($c,$s,&null,&null)")
def next_upto(c: Members, s: Value, position: int) -> int | Fail:
    if type(s) is str:
        return scanning.next_upto(c, s, position)
    members = c if type(c) is Cset else to_cset(c)
    if isinstance(s, Stream):
        if s.is_whole:
            note_upto(s, members)
            return _from_focus(s, scanning.next_upto(members, s.window, s.at + position))
        if s.at == len(s.buffer) and s.characters:  # there is nothing to make a window of
            return s.search(find_member, members.flags, position - 1) + 1 or FAIL
        if (found := s.find_nearby(members.flags, 1, position - 1)) >= 0:
            return found + 1
    note_upto(stream := characters_of(s).open_window(), members)
    return stream.search(find_member, members.flags, position - 1) + 1 or FAIL


@shows("find($wanted,$s,&null,&null)")
def next_find(wanted: Sought, s: Value, position: int) -> int | Fail:
    if type(wanted) is not str and isinstance(wanted, Pattern):
        return _locate(wanted, s, position, False)
    if type(s) is str:
        if type(wanted) is str and len(s) <= TEXT_PIECE:
            return s.find(wanted, position - 1) + 1 or FAIL
        return scanning.next_find(wanted, s, position)
    if type(s) is Stream and s.is_whole:
        return _from_focus(s, scanning.next_find(wanted, s.window, s.at + position))
    pattern = to_string(wanted).encode("latin-1")
    stream = characters_of(s).open_window()
    return stream.search(bytearray.find, pattern, position - 1, len(pattern)) + 1 or FAIL


@shows("skipto($c,$s)")
def stream_to_skip(s: Value, c: Value) -> Stream:
    return characters_of(s)


@shows("skipto($c,$s)")
def skip(c: Members, s: Stream) -> int | Fail:
    characters_of(s)  # the fast path of `stream_to_skip` leaves this check to be made here
    note_upto(s.open_window(), members := to_cset(c))
    if s.is_whole:
        found = members.search(s.window, s.at + 1, 1)
        s.move((found - 1 if found > 0 else s.window_end) - s.at)
        return 1 if found > 0 else FAIL
    return 1 if stream_scanning.skip_to_member(members, s) else FAIL


def skip_one(s: Stream) -> None:
    if s.require(1):
        s.move(1)


@shows("advance(2,$s,&null)")
def advance_one(s: Value) -> Value | Fail:
    """`advance(2, s)[1]`"""
    stream = source_of(s)
    if stream.characters:
        return stream.take_text(1) if stream.require(1) else FAIL
    if (value := stream.read_value()) is not FAIL:
        next(list_serials)  # use up the serial number of the list that was avoided
    return value


@shows("probe(2,$s,&null)")
def probe_one(s: Value) -> Value | Fail:
    stream = source_of(s)
    if not stream.require(1):
        return FAIL
    item: Value = stream.open_window().buffer[stream.at]
    if isinstance(item, int) and stream.characters:
        return chr(item)
    next(list_serials)  # use up the serial number of the list that was avoided
    return item
