"""A search that discards as it goes, in time linear in the input and in constant memory."""

from __future__ import annotations

from conicon.runtime.streams.stream import Stream


def _first_to_end(buffer: bytearray, patterns: list[bytes], start: int) -> tuple[int, int]:
    """The index of the pattern whose match ends first, or -1, and where it ends.

    Choosing by the end makes the result independent of how the input was split as it arrived.
    """
    winner, end = -1, len(buffer) + 1
    for index, pattern in enumerate(patterns):
        found = buffer.find(pattern, start, end - 1)
        if found >= 0:
            winner, end = index, found + len(pattern)
            if end == start:
                break
    return winner, end


def skip_past(stream: Stream, patterns: list[bytes], keep: int) -> int:
    """The index of the pattern found, or -1 at the end. `keep` characters stay unread till then."""
    overlap = max(map(len, patterns), default=1) - 1
    keep = max(keep, overlap)
    searched = 0  # an offset from the focus, before which no match begins
    stream.require(0)  # queue behind any reader that is waiting
    while True:
        winner, end = _first_to_end(stream.buffer, patterns, stream.at + searched)
        if winner >= 0:
            distance = end - stream.at
            stream.observe(end)
            stream.discard(distance)
            return winner
        have = len(stream.buffer) - stream.at
        if have > keep:
            stream.discard(have - keep)
            have = keep
        focus = stream.origin + stream.at
        if not stream.require(have + 1) and focus == stream.origin + stream.at:
            return -1
        searched = max(0, have - overlap) if focus == stream.origin + stream.at else 0
