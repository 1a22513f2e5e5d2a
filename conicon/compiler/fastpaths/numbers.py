"""Fast paths of arithmetic.

An operand that may be a string is tested first. Python would join, repeat or order strings, and
even where it refuses them, its exception costs several times as much as converting them does.
"""

from operator import add, and_, eq, ge, gt, le, lt, ne, or_, sub, xor
from typing import Any

from conicon.compiler.fastpaths.declare import (
    SLOW,
    SMALL,
    constant,
    fast_path,
    known,
    may_be,
    risking,
    wanted,
)
from conicon.runtime.operators import arithmetic
from conicon.runtime.values.base import FAIL
from conicon.stdlib import conversions, numbers

_LARGEST = 1.7976931348623157e308


@fast_path(arithmetic.add, apply=add)
@fast_path(arithmetic.subtract, apply=sub)
def _sum(x: Any, y: Any, *, apply: Any) -> Any:
    if known(x, int) and known(y, int):
        return apply(x, y)
    if not may_be(x, int, float) or not may_be(y, int, float) or type(x) is str or type(y) is str:
        return SLOW
    with risking(not known(x, float) or not known(y, float)):
        if (constant(y) and -SMALL < y < SMALL) or (constant(x) and -SMALL < x < SMALL):
            return apply(x, y)  # too little to make a real overflow
        if not may_be(x, float) and not may_be(y, float):
            return apply(x, y)
        result = apply(x, y)
        if known(x, float, None) or known(y, float, None) or type(result) is not int:
            if not -_LARGEST <= result <= _LARGEST:
                return SLOW
    return result


@fast_path(arithmetic.multiply)
def _multiply(x: Any, y: Any) -> Any:
    if known(x, int) and known(y, int):
        return x * y
    if not may_be(x, int, float) or not may_be(y, int, float) or type(x) is str or type(y) is str:
        return SLOW
    with risking(not known(x, float) or not known(y, float)):
        result = x * y
        if not may_be(x, float) and not may_be(y, float):
            return result
        if known(x, float, None) or known(y, float, None) or type(result) is not int:
            if not -_LARGEST <= result <= _LARGEST:
                return SLOW
    return result


@fast_path(arithmetic.divide)
def _divide(x: Any, y: Any) -> Any:
    if type(x) is int and type(y) is int:
        if not y > 0:
            return SLOW
        if x >= 0:
            return x // y
        return -(-x // y)
    if not (may_be(x, float) or may_be(y, float)) or type(x) is str or type(y) is str:
        return SLOW
    with risking():
        result = x / y
        if not (constant(y) and y >= 1) and not -_LARGEST <= result <= _LARGEST:
            return SLOW
    return result


@fast_path(arithmetic.remainder)
def _remainder(x: Any, y: Any) -> Any:
    if not may_be(x, int, float) or not may_be(y, int, float) or type(x) is str or type(y) is str:
        return SLOW
    with risking(not known(x, int) or not known(y, int)):
        if y > 0:
            if x >= 0:
                return x % y
            return -(-x % y)
    return SLOW


@fast_path(arithmetic.power)
def _power(x: Any, y: Any) -> Any:
    if constant(y) and type(y) is int and y == 2 and type(x) is int:
        return x * x
    return SLOW


@fast_path(arithmetic.negate)
def _negate(x: Any) -> Any:
    if not may_be(x, int, float) or type(x) is str:
        return SLOW
    with risking(not known(x, int, float)):
        return -x


@fast_path(arithmetic.numeric)
@fast_path(conversions.numeric)
def _numeric(x: Any) -> Any:
    if known(x, int, float) or type(x) is int:
        return x
    return SLOW


@fast_path(arithmetic.less, holds=lt)
@fast_path(arithmetic.less_or_equal, holds=le)
@fast_path(arithmetic.greater, holds=gt)
@fast_path(arithmetic.greater_or_equal, holds=ge)
@fast_path(arithmetic.equal, holds=eq)
@fast_path(arithmetic.unequal, holds=ne)
def _compare(x: Any, y: Any, *, holds: Any) -> Any:
    if not may_be(x, int, float) or not may_be(y, int, float) or type(x) is str or type(y) is str:
        return SLOW
    # Python compares a large integer with a real exactly, where Icon and subtraction round it.
    mixed = (may_be(x, int) and may_be(y, float)) or (may_be(x, float) and may_be(y, int))
    exact = (
        not mixed or (constant(x) and -SMALL < x < SMALL) or (constant(y) and -SMALL < y < SMALL)
    )
    numeric = known(x, int, float) and known(y, int, float)
    strict = holds is not eq and holds is not ne  # Python compares anything for equality
    with risking(not (exact and numeric)):
        if not (holds(x, y) if exact and (numeric or strict) else holds(x - y, 0)):
            return FAIL
    if wanted() and may_be(y, int) and type(x) is float:
        with risking():
            return y * 1.0
    return y


@fast_path(arithmetic.range_bound)
def _range_bound(bound: Any, first: Any, last: Any, step: Any) -> Any:
    if type(bound) is int and (bound >= 0 or bound > -SMALL) and bound < SMALL:
        return bound
    return SLOW


@fast_path(arithmetic.range_step)
def _range_step(step: Any, first: Any, last: Any) -> Any:
    if type(step) is int and (0 < step < SMALL or -SMALL < step < 0):
        return step
    return SLOW


@fast_path(arithmetic.limit_count)
def _limit_count(x: Any) -> Any:
    if type(x) is int and 0 < x < SMALL:
        return x
    return SLOW


@fast_path(numbers.iand, apply=and_)
@fast_path(numbers.ior, apply=or_)
@fast_path(numbers.ixor, apply=xor)
def _bitwise(i: Any, j: Any, *, apply: Any) -> Any:
    if may_be(i, str, float) and type(i) is not int:
        return SLOW
    if may_be(j, str, float) and type(j) is not int:
        return SLOW
    with risking(not known(i, int) or not known(j, int)):
        return apply(i, j)


@fast_path(numbers.ishift)
def _shift(i: Any, places: Any) -> Any:
    if type(i) is not int or type(places) is not int:
        return SLOW
    if 0 <= places < SMALL:
        return i << places
    if -SMALL < places < 0:
        return i >> -places
    return SLOW


@fast_path(numbers.abs_)
def _abs(n: Any) -> Any:
    if not may_be(n, int, float) or type(n) is str:
        return SLOW
    with risking(not known(n, int, float)):
        return abs(n)


@fast_path(conversions.integer)
def _integer(x: Any) -> Any:
    if type(x) is int:
        return x
    return SLOW


@fast_path(conversions.real)
def _real(x: Any) -> Any:
    if known(x, float):
        return x
    return SLOW
