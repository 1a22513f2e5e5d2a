"""The scanning environment, and Icon's operations on it."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, Fail, Text, Value
from conicon.runtime.values.convert import to_cset, to_string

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


def restore_position(position: int) -> None:
    if position > len(scan.subject) + 1:
        raise IconError(205, scan.pos)
    scan.pos = position


def undoing_position(function: Function) -> Function:
    """`function` as a generator that puts &pos back when it is resumed."""

    def generate(*arguments: Value) -> Iterator[Value]:
        position = scan.pos
        result = function(*arguments)
        if result is not FAIL:
            yield result
            restore_position(position)

    return generate


@shows("{=$x}")
def tab_match(x: Text) -> str | Fail:
    text = to_string(x)
    if not scan.subject.startswith(text, scan.pos - 1):
        return FAIL
    scan.pos += len(text)
    return text


@shows("upto($c,$s,&null,&null)")
def next_upto(c: Text, s: Text, position: int) -> int | Fail:
    """One step of `upto`, which the compiler makes into a loop."""
    text = to_string(s)
    found = to_cset(c).search(text, position, 1)
    return found if found > 0 else FAIL


@shows("find($wanted,$s,&null,&null)")
def next_find(wanted: Text, s: Text, position: int) -> int | Fail:
    """One step of `find`."""
    text = to_string(s)
    return text.find(to_string(wanted), position - 1) + 1 or FAIL
