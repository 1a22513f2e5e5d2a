"""Doing a long operation in pieces, so that other processes and the collector run in between."""

from __future__ import annotations

from conicon.runtime.cpython import join_in_place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

PIECE = 1024  # values
TEXT_PIECE = 1 << 18  # characters, for a search or a copy
SLOW_PIECE = 1 << 14  # characters, where CPython spends tens of nanoseconds on each
ALL_WORK = 1 << 40  # for `--gc-work all`: each allocation pays for a whole collection
_UNLIMITED = 1 << 62


class _Pacing:
    """An operation on more than `most` values is done in pieces. Only real time sets a limit."""

    __slots__ = ("most", "most_text", "pause")

    def __init__(self) -> None:
        self.most = self.most_text = _UNLIMITED
        self.pause: Callable[[], None] = lambda: None

    def start(self, pause: Callable[[], None]) -> None:
        self.most, self.most_text, self.pause = 2 * PIECE, TEXT_PIECE, pause


pacing = _Pacing()


def pieces(values: Any, start: int, stop: int) -> Iterator[list[Any]]:
    """Slices of a sequence, which other processes may change in between."""
    if stop - start <= pacing.most:
        yield values[start:stop]
        return
    for first in range(start, stop, PIECE):
        pacing.pause()
        yield values[first : min(first + PIECE, stop)]


def text_pieces(text: str, width: int = SLOW_PIECE) -> Iterator[str]:
    """Slices of a long string, with a preemption point before each."""
    for start in range(0, len(text), width):
        pacing.pause()
        yield text[start : start + width]


def text_of_pieces(parts: Iterable[str]) -> str:
    """Join strings without copying them all in one step."""
    return join_in_place(parts, TEXT_PIECE)
