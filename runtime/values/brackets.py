"""Searching a string for the places at which its brackets are balanced."""

from __future__ import annotations

from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.base import FAIL, Fail
from conicon.runtime.values.csets import Cset, cset_from_bits
from conicon.runtime.values.memo import Memo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_FEW_CHARACTERS = 64
_OPENS, _CLOSES, _WANTED = 1, 2, 4


def roles_of(wanted: str, opening: str, closing: str) -> bytes:
    """A table for `bytes.translate`. A character that both opens and closes only opens."""
    roles = bytearray(256)
    for char in closing:
        roles[ord(char)] = _CLOSES
    for char in opening:
        roles[ord(char)] = _OPENS
    for char in wanted:
        roles[ord(char)] += _WANTED
    return bytes(roles)


known_roles: Memo[tuple[str, str, str], bytes] = Memo(lambda chars: roles_of(*chars), 256)


def first_balanced(
    text: str, start: int, stop: int, c: Cset, opening: Cset, closing: Cset, table: bytes
) -> int | Fail:
    """The first result of `balanced_in_text`. `table` has the roles for the three csets."""
    near = stop if stop - start <= _FEW_CHARACTERS else start + _FEW_CHARACTERS
    depth = 0
    for role in text[start - 1 : near - 1].encode("latin-1").translate(table):
        if role:
            if role >= _WANTED:
                if not depth:
                    return start
                role -= _WANTED
            if role == _OPENS:
                depth += 1
            elif role:
                if not depth:
                    return FAIL
                depth -= 1
        start += 1
    if start == stop:
        return FAIL
    return next(_balanced_further(text, start, stop, depth, c, opening, closing), FAIL)


def balanced_in_text(
    text: str, start: int, stop: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    """The results of `bal`, between two positions that are in range."""
    if stop - start > _FEW_CHARACTERS:
        return _balanced_further(text, start, stop, 0, c, opening, closing)
    return balanced_among(text[start - 1 : stop - 1], start, c, opening, closing)


def balanced_among(
    characters: Iterable[str], start: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    wanted, opens, closes, depth = c.chars, opening.chars, closing.chars, 0
    for position, char in enumerate(characters, start):
        if not depth and char in wanted:
            yield position
        if char in opens:
            depth += 1
        elif char in closes:
            if not depth:
                return
            depth -= 1


def _balanced_further(
    text: str, start: int, stop: int, depth: int, c: Cset, opening: Cset, closing: Cset
) -> Iterator[int]:
    """`bal` for a long text: it searches for the next bracket or member, skipping the rest."""
    brackets = cset_from_bits(opening.bits | closing.bits)
    notable = cset_from_bits(c.bits | brackets.bits)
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
