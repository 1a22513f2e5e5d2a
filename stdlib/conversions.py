"""Types and conversions."""

from __future__ import annotations

from conicon.runtime.declare import CONICON, ICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values import convert, image
from conicon.runtime.values.base import FAIL, Entity, Fail, Number, Value
from conicon.runtime.values.csets import Cset

_TYPE_NAMES: dict[type, str] = {type(None): "null", int: "integer", float: "real", str: "string"}


@builtin()
def integer(x: Value) -> int | Fail:
    """x as an integer, with any fraction dropped."""
    result = convert.as_integer(x)
    return FAIL if result is None else result


@builtin()
def real(x: Value) -> float | Fail:
    """x as a real."""
    result = convert.as_real(x)
    return FAIL if result is None else result


@builtin()
def numeric(x: Value) -> Number | Fail:
    """x as an integer or a real."""
    result = convert.as_number(x)
    return FAIL if result is None else result


@builtin()
def string(x: Value) -> str | Fail:
    """x as a string."""
    result = convert.as_string(x)
    return FAIL if result is None else result


@builtin()
def cset(x: Value) -> Cset | Fail:
    """x as a cset."""
    result = convert.as_cset(x)
    return FAIL if result is None else result


@builtin()
def char(code: int) -> str:
    """The character with a code from 0 to 255."""
    if not 0 <= code <= 255:
        raise IconError(205, code)
    return chr(code)


@builtin()
def ord_(s: str) -> int:
    """The code of a single character."""
    if len(s) != 1:
        raise IconError(205, s)
    return ord(s)


@builtin()
def image_(x: Value) -> str:
    """A description of any value."""
    return image.image(x)


@builtin("type", only=CONICON)
def conicon_type(x: Value) -> str:
    """The name of x's type."""
    return x.type_name if isinstance(x, Entity) else _TYPE_NAMES[type(x)]


@builtin("type", only=ICON)
def icon_type(x: Value) -> str:
    """The name of x's type."""
    return "file" if isinstance(x, Stream) else conicon_type(x)


@builtin()
def serial(x: Value) -> int | Fail:
    """The number that a structure, co-expression or process was given when it was made."""
    return x.serial_number() if isinstance(x, Entity) and not isinstance(x, Stream) else FAIL


@builtin()
def copy(x: Value) -> Value:
    """A one-level copy of a structure, or any other value itself."""
    return x.copy() if isinstance(x, Entity) else x
