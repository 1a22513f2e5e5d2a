"""Fast paths of operations on strings, and of comparing values."""

from operator import eq, ge, gt, le, lt, ne
from typing import Any

from conicon.compiler.fastpaths.declare import (
    AHEAD_OF_TIME,
    SLOW,
    SMALL,
    constant,
    fast_path,
    joined,
    known,
    may_be,
    or_fail,
    risking,
    wanted,
)
from conicon.runtime import scanning
from conicon.runtime.operators import elements, sequences
from conicon.runtime.pacing import SLOW_PIECE
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.csets import LOWER_CASE, UPPER_CASE, Cset
from conicon.runtime.values.image import image
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Set, Table
from conicon.stdlib import conversions, strings
from conicon.stdlib.conversions import ICON_TYPE_NAMES, TYPE_NAMES
from conicon.stdlib.strings import NO_MAP, maps, translation

_MANY_COPIES = 1 << 12

AHEAD_OF_TIME.add(translation)


@fast_path(sequences.concatenate)
def _concatenate(x: Any, y: Any) -> Any:
    # CPython extends x in place only if the sum is stored at once, so there is just one sum.
    if type(x) is not str or not may_be(y, str, int, float, Cset):
        return SLOW
    if not may_be(y, int, float, Cset):
        if type(y) is not str:
            return SLOW
        return x + y
    if type(y) is str:
        text = y
    else:
        with risking():
            text = to_string(y)
    return x + text


@fast_path(sequences.left_text)
def _left_text(x: Any, y: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(sequences.right_text)
def _right_text(x: Any, y: Any) -> Any:
    if type(y) is str:
        return y
    return SLOW


@fast_path(sequences.longer_addition)
def _longer_addition(x: str, addition: str, y: Any) -> Any:
    if type(y) is str or type(y) is int:
        return addition + joined(y)
    return SLOW


@fast_path(scanning.string_subject)
@fast_path(scanning.assigned_subject)
@fast_path(elements.substring_part)
def _as_string(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(conversions.string)
def _string(x: Any) -> Any:
    if type(x) is str:
        return x
    if known(x, int):
        return joined(x)
    return or_fail(conversions.string(x))


@fast_path(sequences.before, holds=lt)
@fast_path(sequences.before_or_same, holds=le)
@fast_path(sequences.after, holds=gt)
@fast_path(sequences.after_or_same, holds=ge)
@fast_path(sequences.same, holds=eq)
@fast_path(sequences.different, holds=ne)
def _compare(x: Any, y: Any, *, holds: Any) -> Any:
    if type(x) is not str or type(y) is not str:
        if (holds is eq or holds is ne) and type(x) is int and type(y) is int:
            if not holds(x, y):
                return FAIL
            return joined(y) if wanted() else y
        return SLOW
    if not holds(x, y):
        return FAIL
    return y


@fast_path(sequences.identical, same=True)
@fast_path(sequences.distinct, same=False)
def _identity(x: Any, y: Any, *, same: bool) -> Any:
    if not may_be(x, int, float, str, Cset) or not may_be(y, int, float, str, Cset):
        if (x is not y) if same else (x is y):
            return FAIL
    elif may_be(x, Cset) and known(y, int):
        # The type comes first, since Python would ask a cset to compare itself.
        if (type(x) is not int or x != y) if same else (type(x) is int and x == y):
            return FAIL
    elif may_be(x, Cset) and known(y, str):
        if (type(x) is not str or x != y) if same else (type(x) is str and x == y):
            return FAIL
    elif (may_be(x, int) and may_be(y, float)) or (may_be(x, float) and may_be(y, int)):
        if (x != y or type(x) is not type(y)) if same else (x == y and type(x) is type(y)):
            return FAIL
    elif (x != y) if same else (x == y):
        return FAIL
    return y


@fast_path(conversions.image_)
def _image(x: Any) -> Any:
    if known(x, int) and -SMALL < x < SMALL:
        return joined(x)
    return image(x)


@fast_path(conversions.copy)
def _copy(x: Any) -> Any:
    if type(x) is List:
        return x.section(1, len(x.items))
    if known(x, Record, Table, Set):
        return x.copy()
    return SLOW


@fast_path(conversions.ord_)
def _ord(s: Any) -> Any:
    if type(s) is not str:
        return SLOW
    with risking():
        return ord(s)


@fast_path(conversions.char)
def _char(code: Any) -> Any:
    if type(code) is int and 0 <= code < 256:
        return chr(code)
    return SLOW


@fast_path(strings.reverse)
def _reverse(s: Any) -> Any:
    if type(s) is str:
        return s[::-1]
    return SLOW


@fast_path(strings.map_)
def _map(s: Any, old: Any, new: Any) -> Any:
    if type(s) is not str or type(old) is not str or type(new) is not str:
        return SLOW
    if not (constant(old) and constant(new) and len(old) == len(new)):
        last = maps.get(new, NO_MAP)
        if last[0] != old:
            return strings.map_(s, old, new)
        return s.encode("latin-1").translate(last[1]).decode("latin-1")
    if old == UPPER_CASE and new == LOWER_CASE and s.isascii():
        return s.lower()
    if old == LOWER_CASE and new == UPPER_CASE and s.isascii():
        return s.upper()
    return s.encode("latin-1").translate(translation(old, new)).decode("latin-1")


@fast_path(strings.trim)
def _trim(s: Any, c: Any) -> Any:
    if type(s) is not str or type(c) is not Cset or len(s) > SLOW_PIECE:
        return SLOW
    return s.rstrip(c.chars if constant(c) else c.spelled or c.chars)


@fast_path(strings.repl)
def _repl(s: Any, count: Any) -> Any:
    if type(s) is str and type(count) is int and 0 <= count < _MANY_COPIES:
        return s * count
    return SLOW


@fast_path(strings.left, left=True)
@fast_path(strings.right, left=False)
def _pad(s: Any, width: Any, pad: Any, *, left: bool) -> Any:
    if type(width) is not int or not 0 <= width < SMALL:
        return SLOW
    if type(pad) is not str or len(pad) != 1:
        return SLOW
    if type(s) is not str and type(s) is not int:
        return SLOW
    text = joined(s)
    if len(text) > width:
        return text[:width] if left else text[len(text) - width :]
    if constant(pad) and pad == " ":
        return text.ljust(width) if left else text.rjust(width)
    return text.ljust(width, pad) if left else text.rjust(width, pad)


@fast_path(conversions.icon_type, icon=True)
@fast_path(conversions.conicon_type, icon=False)
def _type(x: Any, *, icon: bool) -> Any:
    if known(x, Record):
        return x.type_name
    with risking():
        return (ICON_TYPE_NAMES if icon else TYPE_NAMES)[type(x)]
