"""String scanning."""

from __future__ import annotations

from conicon.runtime.declare import ICON, SCANS, builtin, first_result_of
from conicon.runtime.pacing import pacing
from conicon.runtime.scanning import find_before, scan
from conicon.runtime.values.base import FAIL, Fail
from conicon.runtime.values.brackets import balanced_in_text
from conicon.runtime.values.convert import to_position
from conicon.runtime.values.csets import KEYWORD_CSETS, Cset, cset_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

ANYTHING = KEYWORD_CSETS["cset"]
OPENING = cset_of("(")
CLOSING = cset_of(")")


def _extent(s: str | None, i: int | None, j: int | None) -> tuple[str, int, int]:
    """The text to examine, and two positions in order. The first is 0 if either is out of range."""
    text = scan.subject if s is None else s
    end = len(text) + 1
    start = (scan.pos if s is None else 1) if i is None else i if i > 0 else end + i
    stop = end if j is None else j if j > 0 else end + j
    if start > stop:
        start, stop = stop, start
    return text, start if start > 0 and stop <= end else 0, stop


@builtin(only=ICON, effects=SCANS, undo="position")
def tab(i: int) -> str | Fail:
    """Sets &pos to i, and gives the characters passed over."""
    start, stop = scan.pos, to_position(i, len(scan.subject))
    if not stop:
        return FAIL
    scan.pos = stop
    return scan.subject[min(start, stop) - 1 : max(start, stop) - 1]


@builtin(only=ICON, effects=SCANS, undo="position")
def move(distance: int) -> str | Fail:
    """Adds distance to &pos, and gives the characters passed over."""
    return tab(scan.pos + distance) if scan.pos + distance > 0 else FAIL


@builtin(only=ICON, effects=SCANS)
def pos(i: int) -> int | Fail:
    """&pos, if it is at position i."""
    return scan.pos if to_position(i, len(scan.subject)) == scan.pos else FAIL


@builtin(only=ICON, effects=SCANS)
def any_(c: Cset, s: str | None, i: int | None, j: int | None) -> int | Fail:
    """The position after the first character of s[i:j], if that is in c."""
    text, start, stop = _extent(s, i, j)
    return start + 1 if 0 < start < stop and c.bits >> ord(text[start - 1]) & 1 else FAIL


@builtin(only=ICON, effects=SCANS)
def many(c: Cset, s: str | None, i: int | None, j: int | None) -> int | Fail:
    """The position after the characters of c that begin s[i:j], if there are any."""
    text, start, stop = _extent(s, i, j)
    end = c.search_before(text, start, 0, stop) if start else 0
    return end if end > start else FAIL


@builtin(only=ICON, effects=SCANS)
def match(prefix: str, s: str | None, i: int | None, j: int | None) -> int | Fail:
    """The position after prefix, if s[i:j] begins with it."""
    text, start, stop = _extent(s, i, j)
    return start + len(prefix) if start and text.startswith(prefix, start - 1, stop - 1) else FAIL


@builtin(only=ICON, effects=SCANS)
def upto(c: Cset, s: str | None, i: int | None, j: int | None) -> Iterator[int]:
    """Generates the positions in s[i:j] before characters of c."""
    text, start, stop = _extent(s, i, j)
    while start and (found := c.search_before(text, start, 1, stop)) < stop:
        yield found
        start = found + 1


@first_result_of(upto)
def first_upto(c: Cset, s: str | None, i: int | None, j: int | None) -> int | Fail:
    text, start, stop = _extent(s, i, j)
    return found if start and (found := c.search_before(text, start, 1, stop)) < stop else FAIL


@builtin(only=ICON, effects=SCANS)
def find(wanted: str, s: str | None, i: int | None, j: int | None) -> Iterator[int]:
    """Generates the positions in s[i:j] at which wanted begins."""
    text, start, stop = _extent(s, i, j)
    while start and stop - start > pacing.most_text:
        if not (found := find_before(wanted, text, start, stop)):
            return
        yield found
        start = found + 1
    while start and (found := text.find(wanted, start - 1, stop - 1) + 1):
        yield found
        start = found + 1


@first_result_of(find)
def first_find(wanted: str, s: str | None, i: int | None, j: int | None) -> int | Fail:
    text, start, stop = _extent(s, i, j)
    return (start and find_before(wanted, text, start, stop)) or FAIL


@builtin(only=ICON, effects=SCANS)
def bal(
    c: Cset = ANYTHING,
    opening: Cset = OPENING,
    closing: Cset = CLOSING,
    s: str | None = None,
    i: int | None = None,
    j: int | None = None,
) -> Iterator[int]:
    """Like upto, but only where the opening and closing characters so far are balanced."""
    text, start, stop = _extent(s, i, j)
    return balanced_in_text(text, start, stop, c, opening, closing) if start else iter(())


@first_result_of(bal)
def first_bal(
    c: Cset = ANYTHING,
    opening: Cset = OPENING,
    closing: Cset = CLOSING,
    s: str | None = None,
    i: int | None = None,
    j: int | None = None,
) -> int | Fail:
    return next(bal(c, opening, closing, s, i, j), FAIL)
