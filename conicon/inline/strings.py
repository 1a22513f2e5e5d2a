"""Fast paths of operations on strings, and of comparing values."""

from operator import eq, ge, gt, le, lt, ne
from typing import Any

from conicon.inline.forms import SLOW, form, joined, known, may_be, or_fail, risking
from conicon.runtime import scanning
from conicon.runtime.operators import sequences
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.records import Record
from conicon.stdlib import conversions, strings
from conicon.stdlib.conversions import TYPE_NAMES


@form(sequences.concatenate)
def _concatenate(x: Any, y: Any) -> Any:
    if known(x, int):
        if known(y, int) or type(y) is str:
            return joined(x, y)
    elif type(x) is str:
        if type(y) is str:
            return x + y
        if type(y) is int:
            return x + joined(y)
    return SLOW


@form(sequences.left_text)
def _left_text(x: Any, y: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@form(sequences.right_text)
def _right_text(x: Any, y: Any) -> Any:
    if type(y) is str:
        return y
    return SLOW


@form(scanning.string_subject)
@form(scanning.assigned_subject)
def _as_string(x: Any) -> Any:
    if type(x) is str:
        return x
    return SLOW


@form(conversions.string)
def _string(x: Any) -> Any:
    if type(x) is str:
        return x
    if known(x, int):
        return joined(x)
    return or_fail(conversions.string(x))


@form(sequences.before, holds=lt)
@form(sequences.before_or_same, holds=le)
@form(sequences.after, holds=gt)
@form(sequences.after_or_same, holds=ge)
@form(sequences.same, holds=eq)
@form(sequences.different, holds=ne)
def _compare(x: Any, y: Any, *, holds: Any) -> Any:
    if type(x) is not str or type(y) is not str:
        return SLOW
    if not holds(x, y):
        return FAIL
    return y


@form(sequences.identical, same=True)
@form(sequences.distinct, same=False)
def _identity(x: Any, y: Any, *, same: bool) -> Any:
    if not may_be(x, int, float, str, Cset) or not may_be(y, int, float, str, Cset):
        if (x is not y) if same else (x is y):
            return FAIL
    elif (may_be(x, int) and may_be(y, float)) or (may_be(x, float) and may_be(y, int)):
        if (x != y or type(x) is not type(y)) if same else (x == y and type(x) is type(y)):
            return FAIL
    elif (x != y) if same else (x == y):
        return FAIL
    return y


@form(conversions.ord_)
def _ord(s: Any) -> Any:
    if not may_be(s, str):
        return SLOW
    with risking():
        return ord(s)


@form(conversions.char)
def _char(code: Any) -> Any:
    if type(code) is int and 0 <= code < 256:
        return chr(code)
    return SLOW


@form(strings.reverse)
def _reverse(s: Any) -> Any:
    if type(s) is str:
        return s[::-1]
    return SLOW


@form(conversions.icon_type, general=conversions.icon_type)
@form(conversions.conicon_type, general=conversions.conicon_type)
def _type(x: Any, *, general: Any) -> Any:
    if known(x, Record):
        return x.type_name
    return TYPE_NAMES.get(type(x)) or general(x)
