"""Character sets, and searching strings for their members."""

from __future__ import annotations

from conicon.runtime.extensions import has_twin
from conicon.runtime.pacing import SLOW_PIECE, TEXT_PIECE, pacing, text_pieces
from conicon.runtime.values.base import Entity
from conicon.runtime.values.memo import Memo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from conicon.runtime.values.substrings import Substring

EVERY_CHARACTER = (1 << 256) - 1

_FEW_CHARACTERS = 24
MOST_REMEMBERED = 256  # characters of a string whose cset is kept
SHORT_TEXT = 512
_FIRST_WINDOW = 64
_MOST_TO_STRIP = 96  # `lstrip` prepares its characters anew each time
_PADDED = b"\0%b\0"
_ALL_CODES = int.from_bytes(bytes(range(256)))
_BIT_OF_CODE = [1 << code for code in range(256)]
_ZERO_TO_DIGIT = b"1" + b"0" * 255
_DIGITS_TO_FLAGS = bytes.maketrans(b"01", b"\0\1")

GAP, RUN = 1, 16
_WORTH_LOOKING_AHEAD, _MANY_RUNS = 160, 5
_GATHER = sum(1 << 9 * ahead for ahead in range(8))


def _reach(flags: int) -> int:
    differences = flags ^ 0xFF if flags & 1 else flags
    length = (differences & -differences).bit_length() - 1
    return (RUN if flags & 1 else GAP) + length if differences else flags & 1


_REACH_OF_FLAGS = bytes(map(_reach, range(256)))


class Cset(Entity):
    """Bit n of `bits` says whether character n is a member.

    A search translates the text to a `mask` of ones for members and zeros for the rest, and
    lets `bytes.find` do the work. The mask of the latest `text` is kept, with a zero
    at each end, so that its indexes are Icon positions.

    Calling `find` costs as much as several characters, so `reach` says in advance where a short
    run ends: GAP + n for n non-members, RUN + n for n members, and otherwise what the mask says.
    """

    __slots__ = ("bits", "text", "mask", "reach", "effort", "spelled", "_flags")

    type_name = "cset"
    sort_rank = 4

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.text = ""
        self.mask: bytes | bytearray = _PADDED % b""
        self.reach: bytes | bytearray = self.mask
        self.effort = 0
        self.spelled = ""  # `chars`, once it has been asked for
        self._flags = b""

    def __eq__(self, other: object) -> bool:
        return type(other) is Cset and self.bits == other.bits

    def __hash__(self) -> int:
        return hash(self.bits)

    @property
    def flags(self) -> bytes:
        """A table for `bytes.translate` that gives 1 for a member and 0 otherwise."""
        if not self._flags:
            self._flags = f"{self.bits:0256b}"[::-1].encode().translate(_DIGITS_TO_FLAGS)
        return self._flags

    @property
    def chars(self) -> str:
        if not self.spelled:
            codes = (int.from_bytes(self.flags) * 0xFF & _ALL_CODES).to_bytes(256)
            self.spelled = "\0" * (self.bits & 1) + codes.translate(None, b"\0").decode("latin-1")
        return self.spelled

    @property
    def members(self) -> frozenset[str]:
        return frozenset(self.chars)

    def size(self) -> int:
        return self.bits.bit_count()

    def elements(self) -> Iterator[str]:
        return iter(self.chars)

    def sort_key(self) -> str:
        return self.chars

    def search(self, text: str | Substring, position: int, member: int) -> int:
        """The first position from `position` on of a member (1) or a non-member (0).

        The end of the text counts as a non-member. Gives -1 if there is no such position.
        """
        if text is not self.text:
            if not isinstance(text, str):  # the mask of its base serves every part
                found = self.search_before(text.base, text.start + position, member, text.stop + 1)
                return -1 if member and found > text.stop else found - text.start
            # Masking a long text is put off until searches without a mask have cost as much.
            if len(text) > SHORT_TEXT and len(text) > self.effort:
                found = self._search_by_windows(text, position, member, len(text) + 1)
                return -1 if member and found > len(text) else found
            self.adopt(text)
        return self.mask.find(member, position)

    def search_before(self, text: str, position: int, member: int, stop: int) -> int:
        """Like `search`, but it looks no further than `stop`, and gives that if it finds none."""
        if len(text) <= SHORT_TEXT:
            return search_short_text(self, text, position, member, stop)
        if text is not self.text:
            if len(text) > self.effort:
                return self._search_by_windows(text, position, member, stop)
            self.adopt(text)
        found = self.mask.find(member, position, stop)
        return stop if found < 0 else found

    def earn(self, text: str) -> None:
        """Count a search made without the mask, and build one once they have cost as much."""
        self.effort += SHORT_TEXT
        if self.effort >= len(text):
            self.adopt(text)

    def adopt(self, text: str) -> None:
        """Build `mask` and `reach` for a text, in place of those of the last one."""
        if len(text) > pacing.most_text:
            self._adopt_in_pieces(text)
        else:
            make_mask(self, text)

    def _adopt_in_pieces(self, text: str) -> None:
        mask = bytearray(1)
        for piece in text_pieces(text, TEXT_PIECE):
            mask += piece.encode("latin-1").translate(self.flags)
        mask.append(0)
        self.text, self.effort = text, 0
        self.mask = self.reach = mask

    def _search_by_windows(self, text: str, position: int, member: int, stop: int) -> int:
        start, end, width = position - 1, stop - 1, _FIRST_WINDOW
        while start < end:
            self.effort += SHORT_TEXT
            window = text[start : start + width if start + width < end else end].encode("latin-1")
            found = window.translate(self.flags).find(member)
            if found >= 0:
                return start + found + 1
            start += width
            width = min(2 * width, TEXT_PIECE)
            if width > pacing.most_text // 2:
                pacing.pause()
        return stop


@has_twin
def make_mask(c: Cset, text: str) -> None:
    c.text = text
    c.mask = mask = _PADDED % text.encode("latin-1").translate(c._flags or c.flags)
    c.effort = 0
    if len(mask) < _WORTH_LOOKING_AHEAD or mask.count(b"\0\1", 0, SHORT_TEXT) < _MANY_RUNS:
        c.reach = mask
    else:
        # The product puts the flags of each character and the next seven into one byte.
        ahead = (int.from_bytes(mask) * _GATHER).to_bytes(len(mask) + 7)
        c.reach = ahead[7:].translate(_REACH_OF_FLAGS)


# These search a short text. Their twins can look at its characters without making a mask.


@has_twin
def next_member(c: Cset, text: str, position: int) -> int:
    """The first position of a member from `position` on, or 0."""
    make_mask(c, text)
    found = c.mask.find(1, position)
    return found if found > 0 else 0


@has_twin
def end_of_run(c: Cset, text: str, position: int) -> int:
    """The position after the members that begin at `position`, or 0 if there are none."""
    chars = c.spelled or c.chars
    if position > len(text) or text[position - 1] not in chars:
        return 0
    if len(chars) <= _MOST_TO_STRIP:
        return len(text) + 1 - len(text[position:].lstrip(chars))
    make_mask(c, text)
    return c.mask.find(0, position)


@has_twin
def search_short_text(c: Cset, text: str, position: int, member: int, stop: int) -> int:
    """See `Cset.search_before`."""
    if text is not c.text:
        make_mask(c, text)
    found = c.mask.find(member, position, stop)
    return stop if found < 0 else found


csets_by_bits = Memo(Cset)
csets_by_text: Memo[str, Cset] = Memo(lambda text: csets_by_bits[bits_of(text)])


def cset_from_bits(bits: int) -> Cset:
    return csets_by_bits[bits]


def bits_of(text: str, besides: str = "") -> int:
    """The bits of a text's characters, less those in `besides`. Leaving some out is faster."""
    if len(text) > SLOW_PIECE:
        bits = 0
        for piece in text_pieces(text):
            if more := bits_of(piece, besides):
                bits |= more
                besides += Cset(more).chars
        return bits
    if besides:
        text = text.encode("latin-1").translate(None, besides.encode("latin-1")).decode("latin-1")
    return bits_of_piece(text)


@has_twin
def bits_of_piece(text: str) -> int:
    bits, codes = 0, text.encode("latin-1")
    if len(codes) > _FEW_CHARACTERS:
        # The table maps each of the codes to zero, and any other to itself.
        table = bytes.maketrans(codes, bytes(len(codes)))
        return int(table.translate(_ZERO_TO_DIGIT)[::-1], 2) ^ (0 not in codes)
    for code in codes:
        bits |= _BIT_OF_CODE[code]
    return bits


def cset_of(text: str) -> Cset:
    is_short = len(text) <= MOST_REMEMBERED
    return csets_by_text[text] if is_short else csets_by_bits[bits_of(text)]


LOWER_CASE = "abcdefghijklmnopqrstuvwxyz"
UPPER_CASE = LOWER_CASE.upper()

KEYWORD_CSETS = {
    "ascii": cset_from_bits((1 << 128) - 1),
    "cset": cset_from_bits(EVERY_CHARACTER),
    "digits": cset_of("0123456789"),
    "lcase": cset_of(LOWER_CASE),
    "letters": cset_of(LOWER_CASE + UPPER_CASE),
    "ucase": cset_of(UPPER_CASE),
}
