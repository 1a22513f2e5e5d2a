"""Finding a member of a cset in a buffer, without translating more of it than need be."""

from __future__ import annotations

FIRST_SEARCH = 48  # characters


def _find_flag(buffer: bytearray, flags: bytes, start: int, stop: int, flag: int) -> int:
    width = FIRST_SEARCH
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
