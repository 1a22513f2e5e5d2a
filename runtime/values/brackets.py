"""Searching a string for the places at which its brackets are balanced."""

from __future__ import annotations

from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.csets import Cset, cset_from_bits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_FEW_CHARACTERS = 64


def balanced_in_text(
    text: str, start: int, stop: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    """The results of `bal`, between two positions that are in range."""
    if stop - start > _FEW_CHARACTERS:
        return _balanced_in_long_text(text, start, stop, c, opening, closing)
    return balanced_among(text[start - 1 : stop - 1], start, c, opening, closing)


def balanced_among(
    characters: Iterable[str], start: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    wanted, depth = c.spelled or c.chars, 0
    opens, closes = opening.spelled or opening.chars, closing.spelled or closing.chars
    for position, char in enumerate(characters, start):
        if not depth and char in wanted:
            yield position
        if char in opens:
            depth += 1
        elif char in closes:
            if not depth:
                return
            depth -= 1


def _balanced_in_long_text(
    text: str, start: int, stop: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    """Searches for the next bracket or member, skipping the rest."""
    brackets = cset_from_bits(opening.bits | closing.bits)
    notable = cset_from_bits(c.bits | brackets.bits)
    depth = 0
    while True:
        for _ in range(PIECE):
            found = (brackets if depth else notable).search_before(text, start, 1, stop)
            if found >= stop:
                return
            code = ord(text[found - 1])
            if depth == 0 and c.bits >> code & 1:
                yield found
            depth += 1 if opening.bits >> code & 1 else -(closing.bits >> code & 1)
            if depth < 0:
                return
            start = found + 1
        pacing.pause()
