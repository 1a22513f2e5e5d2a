"""Concatenation, size, comparison of strings and values, and set algebra."""

from __future__ import annotations

from itertools import chain, filterfalse

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import pacing
from conicon.runtime.values.base import FAIL, Entity, Fail, Text, Value
from conicon.runtime.values.convert import as_cset, to_cset, to_string
from conicon.runtime.values.csets import EVERY_CHARACTER, Cset, bits_of, cset_from_bits, cset_of
from conicon.runtime.values.lists import List, list_of_pieces
from conicon.runtime.values.tables import Set


@shows("{$x || $y}")
def concatenate(x: Text, y: Text) -> str:
    x = to_string(x)
    return x + to_string(y)


@shows("{$x ||| $y}")
def concatenate_lists(x: Value, y: Value) -> List:
    if type(x) is not List or type(y) is not List:
        x, y = List.expect(x), List.expect(y)
    if len(x.items) + len(y.items) > pacing.most:
        return list_of_pieces(chain(x.pieces(), y.pieces()))
    result = x.section(1, len(x.items))
    result.items += y.items[1 : len(y.items)]
    return result


@shows("{*$x}")
def size(x: Value) -> int:
    return x.size() if isinstance(x, Entity) else len(to_string(x, 112))


@shows("{$x << $y}")
def before(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x < y else FAIL


@shows("{$x <<= $y}")
def before_or_same(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x <= y else FAIL


@shows("{$x == $y}")
def same(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x == y else FAIL


@shows("{$x ~== $y}")
def different(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x != y else FAIL


@shows("{$x >>= $y}")
def after_or_same(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x >= y else FAIL


@shows("{$x >> $y}")
def after(x: Text, y: Text) -> str | Fail:
    x, y = to_string(x), to_string(y)
    return y if x > y else FAIL


def identical(x: Value, y: Value) -> Value | Fail:
    return y if x == y and type(x) is type(y) else FAIL


def distinct(x: Value, y: Value) -> Value | Fail:
    return FAIL if x == y and type(x) is type(y) else y


def _bits(operand: Value) -> int:
    cset = operand if type(operand) is Cset else as_cset(operand)
    if cset is None:
        raise IconError(120, operand)
    return cset.bits


def _filtered(source: Set, other: Set, wanted: bool) -> Set:
    """The members of `source` that are in `other`, or those that are not."""
    ours, theirs = source.short_entries(), other.entries
    if ours is not None and type(theirs) is dict:
        return Set(dict.fromkeys((filter if wanted else filterfalse)(theirs.__contains__, ours)))
    kept = ([k for k in keys if (k in other.entries) is wanted] for keys in source.key_pieces())
    return Set({}).with_keys(kept)


@shows("{$x ++ $y}")
def union(x: Value, y: Value) -> Cset | Set:
    if type(x) is Cset and type(y) is str:
        more = bits_of(y, x.spelled or x.chars) if len(y) > 1 else cset_of(y).bits
        return cset_from_bits(x.bits | more) if more else x
    if type(x) is Set and type(y) is Set:
        ours, theirs = x.short_entries(), y.short_entries()
        if ours is not None and theirs is not None:
            return Set(ours | theirs)
        return x.copy().with_keys(y.key_pieces())
    return cset_from_bits(_bits(x) | _bits(y))


@shows("{$x ** $y}")
def intersection(x: Value, y: Value) -> Cset | Set:
    if type(x) is Set and type(y) is Set:
        fewer, more = (x, y) if len(x.entries) <= len(y.entries) else (y, x)
        return _filtered(fewer, more, wanted=True)
    return cset_from_bits(_bits(x) & _bits(y))


@shows("{$x -- $y}")
def difference(x: Value, y: Value) -> Cset | Set:
    if type(x) is str and type(y) is Cset:
        return cset_from_bits(bits_of(x, y.spelled or y.chars))
    if type(x) is Set and type(y) is Set:
        return _filtered(x, y, wanted=False)
    return cset_from_bits(_bits(x) & ~_bits(y))


@shows("{~$x}")
def complement(x: Text) -> Cset:
    return cset_from_bits(to_cset(x).bits ^ EVERY_CHARACTER)


@shows("{$x || $y}")
def left_text(x: Text, y: Value) -> str:
    """Convert the left operand of `||:=`. Both are converted before the variable is cleared."""
    return to_string(x)


@shows("{$x || $y}")
def right_text(x: str, y: Text) -> str:
    return to_string(y)
