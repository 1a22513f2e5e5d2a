"""Cutting a string into the runs of a cset's members and the gaps between them, all at once."""

from __future__ import annotations

from itertools import chain

from conicon.runtime.declare import shows
from conicon.runtime.values.convert import to_cset
from conicon.runtime.values.csets import EVERY_CHARACTER, SHORT_TEXT, Cset, cset_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from conicon.runtime.values.base import Members

    # A table that turns every non-member into a separator, and that separator: None for a blank.
    Cutter = tuple[bytes, str | None]

_WHITE_SPACE = cset_of("\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0").bits  # as `str.split` has it
_LONGEST_PIECE = 1 << 13
_MOST_CUTTERS = 256

_cutters: dict[int, Cutter] = {}


def _cutter(bits: int) -> Cutter:
    if len(_cutters) >= _MOST_CUTTERS:
        _cutters.clear()
    separator = (~bits & (bits + 1)).bit_length() - 1 if bits & _WHITE_SPACE else ord(" ")
    table = bytes([code if bits >> code & 1 else separator for code in range(256)])
    _cutters[bits] = cutter = table, chr(separator) if bits & _WHITE_SPACE else None
    return cutter


def _runs(bits: int, text: str, start: int) -> Iterator[str]:
    table, separator = _cutters.get(bits) or _cutter(bits)
    if len(text) - start > SHORT_TEXT:
        return chain.from_iterable(_runs_in_pieces(bits, text, start))
    parts = text[start:].encode("latin-1").translate(table).decode("latin-1").split(separator)
    return iter(parts) if separator is None else filter(None, parts)


def _runs_in_pieces(bits: int, text: str, start: int) -> Iterator[list[str]]:
    """The pieces grow, so that a loop which soon ends has paid for little that it did not use."""
    table, separator = _cutters.get(bits) or _cutter(bits)
    width = SHORT_TEXT // 4
    while start < len(text):
        stop = start + width
        piece = text[start:stop].encode("latin-1").translate(table).decode("latin-1")
        parts = piece.split() if separator is None else [*filter(None, piece.split(separator))]
        if stop < len(text) and bits >> ord(text[stop - 1]) & 1:
            stop -= len(parts.pop())  # it may go on
        yield parts
        width = 2 * width if stop == start else min(2 * width, _LONGEST_PIECE)
        start = stop


@shows("upto($c,$subject,&null,&null)")
def runs_from(c: Members, subject: str, position: int) -> Iterator[str]:
    return _runs(c.bits if type(c) is Cset else to_cset(c).bits, subject, position - 1)


def gaps_from(c: Members, subject: str, position: int) -> Iterator[str]:
    """What lies before each of `runs_from`, which has accepted the same operands."""
    bits = c.bits if type(c) is Cset else to_cset(c).bits
    gaps = _runs(bits ^ EVERY_CHARACTER, subject, position - 1)
    if position <= len(subject) and bits >> ord(subject[position - 1]) & 1:
        return chain(("",), gaps)
    return gaps
