"""Arithmetic, comparison and concatenation, for operands of any type."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce

from conicon.ez.values import convert
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import Builtin, Procedure
from conicon.ez.values.tables import Table
from conicon.runtime.values.base import FAIL, Fail

_Binary = Callable[[Value, Value], Value]
_NUMBERS = (int, float)


def _arithmetic(apply: _Binary, x: Value, y: Value) -> Value:
    try:
        return apply(convert.number(x), convert.number(y))
    except OverflowError:
        raise EzError("integer too large to convert to real") from None


def add(x: Value, y: Value) -> Value:
    return _arithmetic(operator.add, x, y)


def subtract(x: Value, y: Value) -> Value:
    return _arithmetic(operator.sub, x, y)


def multiply(x: Value, y: Value) -> Value:
    return _arithmetic(operator.mul, x, y)


def divide(x: Value, y: Value) -> Value:
    return _arithmetic(_quotient, x, y)


def _quotient(x: Value, y: Value) -> Value:
    if y == 0:
        raise EzError("division by zero")
    if type(x) is int and type(y) is int:
        return x // y if (x < 0) == (y < 0) else -(-x // y)
    return x / y


def residue(x: Value, y: Value) -> Value:
    dividend, divisor = convert.integer(x), convert.integer(y)
    if divisor == 0:
        raise EzError("residue by zero")
    return dividend % abs(divisor) if dividend >= 0 else -(-dividend % abs(divisor))


def negate(x: Value) -> Value:
    return -convert.number(x)


def affirm(x: Value) -> Value:
    return convert.number(x)


def rank(value: Value) -> tuple[int, Value]:
    """Orders all values, without conversions."""
    if type(value) is Table:
        return 4, value.number()
    if type(value) is Procedure:
        return 3, value.number()
    if type(value) is Builtin:
        return 2, value.name
    return (1, value) if type(value) is str else (0, value)


def _compare(holds: _Binary, x: Value, y: Value) -> Value:
    if x is None or y is None:
        return FAIL
    if type(x) in _NUMBERS or type(y) in _NUMBERS:
        x, y = convert.number(x), convert.number(y)
        return y if holds(x, y) else FAIL
    return y if holds(rank(x), rank(y)) else FAIL


def less(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.lt, x, y)


def at_most(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.le, x, y)


def equal(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.eq, x, y)


def unequal(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.ne, x, y)


def at_least(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.ge, x, y)


def greater(x: Value, y: Value) -> Value | Fail:
    return _compare(operator.gt, x, y)


def concatenate(x: Value, y: Value) -> Value:
    if type(x) is not Table or type(y) is not Table:
        return convert.string(x) + convert.string(y)
    entries = dict(x.items())
    last = max((key for key in entries if type(key) is int), default=None)
    if last is None:
        entries.update(y.items())
        return Table(entries)
    in_order = iter(sorted(key for key in y.keys() if type(key) is int))
    for key, value in y.items():
        if type(key) is int:
            last += 1
            entries[last] = y.get(next(in_order))
        else:
            entries[key] = value
    return Table(entries)


def append(whole: Value, *pieces: Value) -> Value:
    """Concatenation onto a variable. The papers begin such a variable with no value."""
    if whole is None:
        whole = Table({}) if type(pieces[0]) is Table else ""
    return reduce(concatenate, pieces, whole)


def tail_of_string(whole: Value, *pieces: Value) -> Value | Fail:
    """What `append` would add. Fails unless that is to a string."""
    return "".join([convert.string(each) for each in pieces]) if type(whole) is str else FAIL
