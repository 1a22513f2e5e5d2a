"""Concatenation, size, comparison of strings and values, and set algebra."""

from __future__ import annotations

from itertools import chain, filterfalse

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import pacing
from conicon.runtime.values.base import FAIL, Entity, Fail, Members, Text, Value
from conicon.runtime.values.convert import as_cset, as_string, to_cset, to_string
from conicon.runtime.values.csets import (
    EVERY_CHARACTER,
    Cset,
    bits_of,
    csets_by_bits,
    csets_by_text,
)
from conicon.runtime.values.lists import List, list_of_pieces, list_serials
from conicon.runtime.values.tables import Set, Table

# A longer string is unlikely to come again, so the cset of it is not worth remembering.
_WORD_LENGTH = 16


@shows("{$x || $y}")
def concatenate(x: Text, y: Text) -> str:
    x = x if type(x) is str else to_string(x)
    return x + (y if type(y) is str else to_string(y))


@shows("{$x ||| $y}")
def concatenate_lists(x: Value, y: Value) -> List:
    if type(x) is not List or type(y) is not List:
        x, y = List.expect(x), List.expect(y)
    if len(x.items) + len(y.items) > pacing.most:
        return list_of_pieces(chain(x.pieces(), y.pieces()))
    result = List()
    result.items = items = x.items[0 : len(x.items)] + y.items[1 : len(y.items)]
    items[0] = next(list_serials)
    result.shift = 0
    return result


@shows("{*$x}")
def size(x: Value) -> int:
    if type(x) is int:
        return len(str(x))
    if type(x) is Table or type(x) is Set:
        return len(x.entries)
    return x.size() if isinstance(x, Entity) else len(to_string(x, 112))


@shows("{$x << $y}")
def before(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x < y else FAIL


@shows("{$x <<= $y}")
def before_or_same(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x <= y else FAIL


@shows("{$x == $y}")
def same(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x == y else FAIL


@shows("{$x ~== $y}")
def different(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x != y else FAIL


@shows("{$x >>= $y}")
def after_or_same(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x >= y else FAIL


@shows("{$x >> $y}")
def after(x: Text, y: Text) -> str | Fail:
    x, y = x if type(x) is str else to_string(x), y if type(y) is str else to_string(y)
    return y if x > y else FAIL


def identical(x: Value, y: Value) -> Value | Fail:
    return y if x == y and type(x) is type(y) else FAIL


def distinct(x: Value, y: Value) -> Value | Fail:
    return FAIL if x == y and type(x) is type(y) else y


def _bits(operand: Value) -> int:
    if type(operand) is str and len(operand) <= _WORD_LENGTH:
        return csets_by_text[operand].bits
    cset = as_cset(operand)
    if cset is None:
        raise IconError(120, operand)
    return cset.bits


def _filtered(source: Set, other: Set, wanted: bool) -> Set:
    """The members of `source` that are in `other`, or those that are not."""
    ours, theirs = source.entries, other.entries
    if type(ours) is dict and type(theirs) is dict and len(ours) <= pacing.most:
        members: dict[object, Value] = {}
        for key in ours:
            if (key in theirs) is wanted:
                members[key] = None
        return Set(members)
    choose = filter if wanted else filterfalse
    kept = ([*choose(other.membership(), keys)] for keys in source.key_pieces())
    return Set({}).with_keys(kept)


@shows("{$x ++ $y}")
def union(x: Value, y: Value) -> Cset | Set:
    if type(x) is Set and type(y) is Set:
        ours, theirs = x.short_entries(), y.short_entries()
        if ours is not None and theirs is not None:
            return Set(ours | theirs)
        return x.copy().with_keys(y.key_pieces())
    if type(y) is str and len(y) > _WORD_LENGTH and type(x) is Cset:
        bits = x.bits | bits_of(y, x.spelled or x.chars)
    else:
        bits = (x.bits if type(x) is Cset else _bits(x)) | (y.bits if type(y) is Cset else _bits(y))
    return csets_by_bits[bits]


@shows("{$x ** $y}")
def intersection(x: Value, y: Value) -> Cset | Set:
    if type(x) is Set and type(y) is Set:
        return _filtered(x, y, True) if len(x.entries) <= len(y.entries) else _filtered(y, x, True)
    bits = (x.bits if type(x) is Cset else _bits(x)) & (y.bits if type(y) is Cset else _bits(y))
    return csets_by_bits[bits]


@shows("{$x -- $y}")
def difference(x: Value, y: Value) -> Cset | Set:
    if type(x) is Set and type(y) is Set:
        return _filtered(x, y, False)
    if type(x) is str and len(x) > _WORD_LENGTH and type(y) is Cset:
        bits = bits_of(x, y.spelled or y.chars)
    else:
        bits = (x.bits if type(x) is Cset else _bits(x)) & ~(
            y.bits if type(y) is Cset else _bits(y)
        )
    return csets_by_bits[bits]


@shows("{~$x}")
def complement(x: Members) -> Cset:
    return csets_by_bits[(x if type(x) is Cset else to_cset(x)).bits ^ EVERY_CHARACTER]


@shows("{$x || $y}")
def left_text(x: Text, y: Value) -> str:
    """Convert the left operand of `||:=`. Both are converted before the variable is cleared."""
    return to_string(x)


@shows("{$x || $y}")
def right_text(x: str, y: Text) -> str:
    return to_string(y)


def longer_addition(x: str, addition: str, y: Value) -> str:
    """`addition || y`, where both are going to be added to x. An error shows x as well."""
    more = as_string(y)
    return concatenate(x + addition, y) if more is None else addition + more
