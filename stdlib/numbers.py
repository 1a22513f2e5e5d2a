"""Numbers."""

from __future__ import annotations

import math
from itertools import count

from conicon.runtime.declare import builtin
from conicon.runtime.errors import IconError
from conicon.runtime.operators.arithmetic import MOST_BITS, finite
from conicon.runtime.values.base import Integer, Number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


@builtin()
def abs_(n: Number) -> Number:
    """The absolute value of n."""
    return abs(n)


@builtin()
def seq(first: int = 1, step: int = 1) -> Iterator[int]:
    """Generates first, first + step, and so on without end."""
    if step == 0:
        raise IconError(211, step)
    return count(first, step)


@builtin()
def iand(i: Integer, j: Integer) -> int:
    """Bitwise and."""
    return i & j


@builtin()
def ior(i: Integer, j: Integer) -> int:
    """Bitwise inclusive or."""
    return i | j


@builtin()
def ixor(i: Integer, j: Integer) -> int:
    """Bitwise exclusive or."""
    return i ^ j


@builtin()
def icom(i: Integer) -> int:
    """Bitwise complement."""
    return ~i


@builtin()
def ishift(i: Integer, places: int) -> int:
    """i shifted left, or right if places is negative."""
    if places > MOST_BITS and i:
        raise IconError(307)
    return i << places if places >= 0 else i >> -places


@builtin()
def sin(radians: float) -> float:
    """The sine of an angle."""
    return math.sin(radians)


@builtin()
def cos(radians: float) -> float:
    """The cosine of an angle."""
    return math.cos(radians)


@builtin()
def tan(radians: float) -> float:
    """The tangent of an angle."""
    return math.tan(radians)


def _within_one(r: float) -> float:
    if abs(r) > 1.0:
        raise IconError(205, r)
    return r


@builtin()
def asin(r: float) -> float:
    """The angle whose sine is r."""
    return math.asin(_within_one(r))


@builtin()
def acos(r: float) -> float:
    """The angle whose cosine is r."""
    return math.acos(_within_one(r))


@builtin()
def atan(y: float, x: float | None) -> float:
    """The angle whose tangent is y, or the angle of the point (x, y)."""
    return math.atan(y) if x is None else math.atan2(y, x)


@builtin()
def dtor(degrees: float) -> float:
    """An angle in radians."""
    return finite(degrees * math.pi / 180)


@builtin()
def rtod(radians: float) -> float:
    """An angle in degrees."""
    return finite(radians * 180 / math.pi)


@builtin()
def sqrt(r: float) -> float:
    """The square root of r."""
    if r < 0:
        raise IconError(205, r)
    return math.sqrt(r)


@builtin()
def exp(r: float) -> float:
    """e to the power r."""
    try:
        result = math.exp(r)
    except OverflowError:
        raise IconError(204) from None
    if result == 0.0:
        raise IconError(204)
    return result


@builtin()
def log(r: float, base: float | None) -> float:
    """The logarithm of r: natural, or to a base."""
    if r <= 0.0:
        raise IconError(205, r)
    if base is None:
        return math.log(r)
    if base <= 1.0:
        raise IconError(205, base)
    return math.log(r) / math.log(base)
