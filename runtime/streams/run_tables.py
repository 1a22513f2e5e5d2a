"""Tables that answer `many`, `upto` and `skipto` for every place in a stream's window.

Each has a byte for each character of the window, and one for its end. In both kinds, a zero marks
where a search stops, so `find(0)` finishes a search that is too long for one byte. A search that
reaches the end of the window finds no zero, because its answer depends on input still to come.
"""

from __future__ import annotations

from conicon.runtime.pacing import TEXT_PIECE, text_pieces
from conicon.runtime.streams.buffered import SMALLEST_WINDOW, Buffered
from conicon.runtime.values.csets import GAP, RUN, Cset, make_mask

# An entry of `runs` is the result of `many`, and an entry of `gaps` is the distance to a member.
LONG_RUN, LONG_GAP = 1, 255

# Each turns an entry of `Cset.reach` into one of these.
_RUN_OF_REACH = bytes([0, LONG_RUN, *[0] * (RUN - 1), *range(2, 257 - RUN)])
_GAP_OF_REACH = bytes([LONG_GAP, 0, *range(1, RUN - GAP), *[0] * (256 - RUN)])

_FEWEST_MISSES = 4
_CHARACTERS_PER_MISS = 1 << 12
_MOST_TABLES = 32


def note_many(stream: Buffered, c: Cset) -> None:
    """Count a `many` that no table answered, and make its table if that is due."""
    if _is_due(stream, c, stream.runs):
        stream.runs = _with_table(stream, c, stream.runs, _RUN_OF_REACH, LONG_RUN)


def note_upto(stream: Buffered, c: Cset) -> None:
    """`note_many`, for `upto` and `skipto`."""
    if _is_due(stream, c, stream.gaps):
        stream.gaps = _with_table(stream, c, stream.gaps, _GAP_OF_REACH, LONG_GAP)


def _is_due(stream: Buffered, c: Cset, tables: dict[str, bytes] | None) -> bool:
    """Searches earn a table, so a window that is searched only a few times gets none."""
    if stream.window_end - stream.at < SMALLEST_WINDOW:
        if stream.at > stream.window_end:
            stream.runs = stream.gaps = None
        return False
    stream.misses += 1
    if stream.misses < _FEWEST_MISSES + stream.window_end // _CHARACTERS_PER_MISS:
        return False
    # The empty cset gets none: its name is that of every cset that has not yet been spelled.
    return c.chars != "" and c.chars not in (tables or ())


def _with_table(
    stream: Buffered, c: Cset, tables: dict[str, bytes] | None, of_reach: bytes, unknown: int
) -> dict[str, bytes] | None:
    window, stream.misses = stream.window, 0
    pieces = text_pieces(window, TEXT_PIECE) if len(window) > TEXT_PIECE else [window]
    parts = []
    for piece in pieces:
        if c.text is not piece:
            make_mask(c, piece)
        entries = bytes(c.reach[1:-1]).translate(of_reach)
        parts.append(entries[: entries.rfind(0) + 1].ljust(len(entries), bytes([unknown])))
    if stream.window is not window:  # another process has run between two pieces
        return None
    if tables is None or len(tables) >= _MOST_TABLES:
        tables = {}
    tables[c.chars] = b"".join([*parts, bytes([unknown])])
    return tables
