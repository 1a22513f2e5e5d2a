"""Fast paths of operations on strings, and of comparing values."""

from operator import eq, ge, gt, le, lt, ne
from typing import Any

from conicon.compiler.fastpaths.declare import (
    SLOW,
    fast_path,
    known,
    may_be,
    risking,
    wanted,
)
from conicon.runtime import scanning
from conicon.runtime.operators import elements, sequences
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.records import Record
from conicon.stdlib import conversions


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


@fast_path(scanning.string_subject)
@fast_path(scanning.assigned_subject)
@fast_path(elements.substring_part)
@fast_path(conversions.string)
def _as_string(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@fast_path(sequences.before, holds=lt)
@fast_path(sequences.before_or_same, holds=le)
@fast_path(sequences.after, holds=gt)
@fast_path(sequences.after_or_same, holds=ge)
@fast_path(sequences.same, holds=eq)
@fast_path(sequences.different, holds=ne)
def _compare(x: Any, y: Any, *, holds: Any) -> Any:
    if type(x) is not str or type(y) is not str:
        if (holds is eq or holds is ne) and known(x, int) and known(y, int) and not wanted():
            if not holds(x, y):
                return FAIL
            return y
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


@fast_path(conversions.ord_)
def _ord(s: Any) -> Any:
    if type(s) is not str:
        return SLOW
    with risking():
        return ord(s)


@fast_path(conversions.icon_type)
@fast_path(conversions.conicon_type)
def _type(x: Any) -> Any:
    if known(x, Record):
        return x.type_name
    return SLOW
