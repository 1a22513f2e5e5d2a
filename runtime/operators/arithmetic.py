"""Arithmetic and numerical comparison."""

from __future__ import annotations

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, Fail, Number, Numeric
from conicon.runtime.values.convert import INFINITY, to_number, to_real, to_word

# No integer is allowed to grow past a gigabyte in one step.
MOST_BITS = 1 << 33
_SMALL_EXPONENT = 63


def _operands(x: Numeric, y: Numeric) -> tuple[Number, Number]:
    """Two integers, or two reals."""
    a, b = to_number(x), to_number(y)
    if type(a) is type(b):
        return a, b
    try:
        return a * 1.0, b * 1.0
    except OverflowError:
        raise IconError(204) from None


def finite(number: Number) -> Number:
    if type(number) is float and abs(number) == INFINITY:
        raise IconError(204)
    return number


@shows("{$x + $y}")
def add(x: Numeric, y: Numeric) -> Number:
    x, y = _operands(x, y)
    return x + y if type(x) is int else finite(x + y)


@shows("{$x - $y}")
def subtract(x: Numeric, y: Numeric) -> Number:
    x, y = _operands(x, y)
    return x - y if type(x) is int else finite(x - y)


@shows("{$x * $y}")
def multiply(x: Numeric, y: Numeric) -> Number:
    x, y = _operands(x, y)
    return x * y if type(x) is int else finite(x * y)


@shows("{$x / $y}")
def divide(x: Numeric, y: Numeric) -> Number:
    if type(x) is not int or type(y) is not int:
        x, y = _operands(x, y)
    if y == 0:
        raise IconError(201 if type(y) is int else 204)
    if type(y) is float:
        return finite(x / y)
    return x // y if (x < 0) == (y < 0) else -(-x // y)


@shows("{$x % $y}")
def remainder(x: Numeric, y: Numeric) -> Number:
    x, y = _operands(x, y)
    if y == 0:
        raise IconError(202, y) if type(y) is int else IconError(204)
    return x % abs(y) if x >= 0 else -(-x % abs(y))


@shows("{$x ^ $y}")
def power(x: Numeric, y: Numeric) -> Number:
    base = x if type(x) is int or type(x) is float else to_number(x)
    exponent = y if type(y) is int else to_number(y)
    if type(exponent) is int:
        if exponent <= 0 and base == 0:
            raise IconError(204)
        if type(base) is not int:
            return _real_power(base, exponent)
        if 0 <= exponent <= _SMALL_EXPONENT:
            small: int = base**exponent
            return small
        return _integer_power(base, exponent)
    if base < 0:
        raise IconError(206)
    try:
        result: float = to_real(base) ** exponent
    except (OverflowError, ZeroDivisionError):
        raise IconError(204) from None
    return result


def _integer_power(base: int, exponent: int) -> int:
    if base == 1 or base == -1:
        return base if exponent % 2 else 1
    if exponent < 0:
        return 0
    if base and (abs(base).bit_length() - 1) * exponent > MOST_BITS:
        raise IconError(307)
    result: int = base**exponent
    return result


def _real_power(base: float, exponent: int) -> float:
    """By repeated squaring, which rounds as Icon does."""
    result = 1.0
    if exponent < 0:
        result = base = 1.0 / base
        exponent = -exponent - 1
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    if abs(result) == INFINITY:
        raise IconError(204)
    return result


@shows("{-$x}")
def negate(x: Numeric) -> Number:
    return -to_number(x)


@shows("{+$x}")
def numeric(x: Numeric) -> Number:
    return to_number(x)


@shows("{$x < $y}")
def less(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x < y else FAIL


@shows("{$x <= $y}")
def less_or_equal(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x <= y else FAIL


@shows("{$x = $y}")
def equal(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x == y else FAIL


@shows("{$x ~= $y}")
def unequal(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x != y else FAIL


@shows("{$x >= $y}")
def greater_or_equal(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x >= y else FAIL


@shows("{$x > $y}")
def greater(x: Numeric, y: Numeric) -> Number | Fail:
    x, y = _operands(x, y)
    return y if x > y else FAIL


@shows("{$first to $last by $step}")
def range_bound(bound: Numeric, first: object, last: object, step: object) -> int:
    """Converts one operand of `to`. The others are here for the traceback."""
    return to_word(bound)


@shows("{$first to $last by $step}")
def range_step(step: Numeric, first: object, last: object) -> int:
    stride = to_word(step)
    if stride == 0:
        raise IconError(211, stride)
    return stride


@shows("limit counter: $x")
def limit_count(x: Numeric) -> int | Fail:
    count = to_word(x)
    if count < 0:
        raise IconError(205, count)
    return count or FAIL
