"""The scanning environment, and the steps of Icon's string scanning.

The steps take the subject and the position as arguments. Compiled code keeps those in locals
where nothing else can look at them, and in `scan` otherwise.
"""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import TEXT_PIECE, pacing
from conicon.runtime.values.base import FAIL, Fail, Members, Text, Value
from conicon.runtime.values.convert import to_cset, to_position, to_string, to_word
from conicon.runtime.values.csets import SHORT_TEXT, Cset, end_of_run, next_member

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from conicon.runtime.declare import Function


class _Environment:
    """Icon's &subject and &pos, and Conicon's &subject, for whoever is running."""

    __slots__ = ("subject", "pos", "stream")

    def __init__(self) -> None:
        self.subject = ""
        self.pos = 1
        self.stream: Value = None


scan = _Environment()


@shows("{$x ? ..}")
def string_subject(x: Text) -> str:
    return to_string(x)


@shows("{&subject := $x}")
def assigned_subject(x: Text) -> str:
    return to_string(x)


@shows("{&pos := $x}")
def assigned_position(x: Value, subject: str) -> int | Fail:
    return to_position(to_word(x), len(subject)) or FAIL


def restored_position(saved: int, subject: str, position: int) -> int:
    """An assignment to &subject may have left a saved position out of range."""
    if saved > len(subject) + 1:
        raise IconError(205, position)
    return saved


def undoing_position(function: Function) -> Function:
    """`function` with its result in a generator, which puts &pos back when it is resumed."""

    def entry(argument: Value = None, *ignored: Value) -> Iterator[Value] | Fail:
        position = scan.pos
        result = function(argument)
        return FAIL if result is FAIL else _then_back_to(position, result)

    return entry


def _then_back_to(position: int, result: Value) -> Iterator[Value]:
    yield result
    scan.pos = restored_position(position, scan.subject, scan.pos)


@shows("tab($i)")
def tab_target(i: Value, subject: str) -> int | Fail:
    return to_position(to_word(i), len(subject)) or FAIL


@shows("move($distance)")
def move_target(distance: Value, subject: str, position: int) -> int | Fail:
    target = position + to_word(distance)
    return target if 0 < target <= len(subject) + 1 else FAIL


@shows("{=$prefix}")
def match_target(prefix: Text, subject: str, position: int) -> int | Fail:
    text = to_string(prefix)
    return position + len(text) if subject.startswith(text, position - 1) else FAIL


@shows("pos($i)")
def at_position(i: Value, subject: str, position: int) -> int | Fail:
    return position if to_position(to_word(i), len(subject)) == position else FAIL


@shows("$#name($pattern,$s,$i,&null)")
def start_position(i: Value, default: int, s: Text, name: str, pattern: Value) -> int | Fail:
    """Where a function that is given `s` and `i` begins to look."""
    length = len(to_string(s))
    return default if i is None else to_position(to_word(i), length) or FAIL


@shows("any($c,$s,&null,&null)")
def after_any(c: Members, s: Text, position: int) -> int | Fail:
    s = s if type(s) is str else to_string(s)
    chars = c if type(c) is str and len(c) <= SHORT_TEXT else to_cset(c).chars
    return position + 1 if position <= len(s) and s[position - 1] in chars else FAIL


@shows("many($c,$s,&null,&null)")
def after_many(c: Members, s: Text, position: int) -> int | Fail:
    s, c = s if type(s) is str else to_string(s), c if type(c) is Cset else to_cset(c)
    if len(s) <= SHORT_TEXT and type(s) is str:
        return end_of_run(c, s, position) or FAIL
    if position > len(s) or not c.bits >> ord(s[position - 1]) & 1:
        return FAIL
    return c.search(s, position, 0)


@shows("match($prefix,$s,&null,&null)")
def after_match(prefix: Text, s: Text, position: int) -> int | Fail:
    s = to_string(s)
    text = to_string(prefix)
    return position + len(text) if s.startswith(text, position - 1) else FAIL


@shows("upto($c,$s,&null,&null)")
def next_upto(c: Members, s: Text, position: int) -> int | Fail:
    s, c = s if type(s) is str else to_string(s), c if type(c) is Cset else to_cset(c)
    if len(s) <= SHORT_TEXT and type(s) is str and s is not c.text:
        return next_member(c, s, position) or FAIL
    found = c.search(s, position, 1)
    return found if found > 0 else FAIL


@shows("find($wanted,$s,&null,&null)")
def next_find(wanted: Text, s: Text, position: int) -> int | Fail:
    s, wanted = to_string(s), to_string(wanted)
    if len(s) <= SHORT_TEXT and type(s) is str:
        return s.find(wanted, position - 1) + 1 or FAIL
    return find_before(wanted, s, position, len(s) + 1) or FAIL


def find_before(wanted: str, s: str, position: int, stop: int) -> int:
    """The first position from `position` on of `wanted` in `s[1:stop]`, or 0."""
    start, end = position - 1, stop - 1
    while end - start > pacing.most_text + 2 * len(wanted):
        step = TEXT_PIECE + len(wanted)
        if found := s.find(wanted, start, start + step + len(wanted)) + 1:
            return found
        start += step
        pacing.pause()
    return s.find(wanted, start, end) + 1
