"""Converting a value to a stream. A string or a list gives a *snapshot*, which has ended."""

from __future__ import annotations

from conicon.runtime.cpython import ONE_HOLDER, getrefcount
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import TEXT_PIECE, pacing, text_pieces
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import External, Value
from conicon.runtime.values.convert import as_string
from conicon.runtime.values.lists import List

# Snapshots of the same string share their buffer if it is longer than this.
_CHEAP_TO_COPY = 1 << 12
_MOST_SHARED = 8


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
