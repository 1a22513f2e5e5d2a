"""Cutting a string into the runs of a cset's members and the gaps between them, all at once."""

from __future__ import annotations

from itertools import chain

from conicon.runtime.declare import shows
from conicon.runtime.pacing import pacing
from conicon.runtime.values.convert import to_cset
from conicon.runtime.values.csets import EVERY_CHARACTER, SHORT_TEXT, Cset, bits_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from conicon.runtime.values.base import Members

    Cutter = Callable[[str], list[str]]

_WHITE_BYTES = b"\t\n\v\f\r "
_WHITE_CHARACTERS = bits_of("\t\n\v\f\r \x1c\x1d\x1e\x1f\x85\xa0")
_LONGEST_PIECE = 1 << 13
_MOST_CUTTERS = 256


def _split_as_white_space(others: bytes) -> Cutter:
    """For a cset without white space: turn the non-members into blanks, and use `split`."""
    table = bytes.maketrans(others, b" " * len(others))
    return lambda text: text.encode("latin-1").translate(table).decode("latin-1").split()


def _split_with_substitutes(others: bytes, spare: bytes) -> Cutter:
    """The same, but members that are white space are swapped for `spare` non-members meanwhile."""
    white = _WHITE_BYTES.translate(None, others)
    table = bytes.maketrans(others + white, b" " * len(others) + spare[: len(white)])
    restoring = bytes.maketrans(spare[: len(white)], white)
    join, separator = spare[-1:].join, chr(spare[-1])

    def cut(text: str) -> list[str]:
        joined = join(text.encode("latin-1").translate(table).split())
        return joined.translate(restoring).decode("latin-1").split(separator) if joined else []

    return cut


def _split_at_each_non_member(others: bytes) -> Cutter:
    """For a cset of nearly every character, which leaves too few substitutes."""
    table = bytes.maketrans(others, others[:1] * len(others))
    separator = chr(others[0] if others else 256)
    return lambda text: [
        *filter(None, text.encode("latin-1").translate(table).decode("latin-1").split(separator))
    ]


class _Cutters(dict[int, "Cutter"]):
    def __missing__(self, bits: int) -> Cutter:
        if len(self) >= _MOST_CUTTERS:
            self.clear()
        others = Cset(bits ^ EVERY_CHARACTER).chars.encode("latin-1")
        spare = others.translate(None, _WHITE_BYTES)
        if not bits & _WHITE_CHARACTERS:
            self[bits] = _split_as_white_space(others)
        elif len(spare) > len(_WHITE_BYTES):
            self[bits] = _split_with_substitutes(others, spare)
        else:
            self[bits] = _split_at_each_non_member(others)
        return self[bits]


_cutters = _Cutters()


def _pieces(bits: int, text: str, start: int) -> Iterator[list[str]]:
    """The runs, in batches that grow, so that a loop which ends early wastes little work."""
    cut, width = _cutters[bits], SHORT_TEXT // 2
    while start < len(text):
        stop = start + width
        runs = cut(text[start:stop])
        if stop < len(text) and bits >> ord(text[stop - 1]) & 1:
            stop -= len(runs.pop())  # it may go on
        if stop == start:
            stop = Cset(bits).search(text, start + 1, 0) - 1
            runs = [text[start:stop]]
        elif not runs:
            pacing.pause()  # the loop that takes the runs has no preemption point in a gap
        yield runs
        width, start = min(2 * width, _LONGEST_PIECE), stop


@shows("upto($c,$subject,&null,&null)")
def runs_from(c: Members, subject: str, position: int) -> Iterator[str]:
    bits = c.bits if type(c) is Cset else to_cset(c).bits
    if len(subject) > SHORT_TEXT:
        return chain.from_iterable(_pieces(bits, subject, position - 1))
    return iter(_cutters[bits](subject if position == 1 else subject[position - 1 :]))


def gaps_from(c: Members, subject: str, position: int) -> Iterator[str]:
    """What lies before each of `runs_from`, which has accepted the same operands."""
    bits = c.bits if type(c) is Cset else to_cset(c).bits
    others, start = bits ^ EVERY_CHARACTER, position - 1
    first = [""] if start < len(subject) and bits >> ord(subject[start]) & 1 else []
    if len(subject) > SHORT_TEXT:
        return chain(first, chain.from_iterable(_pieces(others, subject, start)))
    return iter(first + _cutters[others](subject[start:]))
