"""Binary data."""

from __future__ import annotations

from math import isfinite
from struct import Struct
from struct import error as StructError

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_integer, to_real, to_string
from conicon.runtime.values.lists import List, new_list
from conicon.stdlib.stream_scanning import characters_of

_ORDERS = "@=<>!"
_INTEGERS = "bBhHiIlLqQnNP"
_REALS = "efd"
_STRINGS = "sp"  # their count is a length
_CODES = _INTEGERS + _REALS + _STRINGS + "c?x"
_NATIVE_ONLY = "nNP"
_SPACES = " \t\n\r\v\f"
_NOT_FINITE = ("nan", "inf", "-inf")  # no real has these values, so strings stand for them
_MOST_CACHED = 256


class _Format:
    __slots__ = ("layout", "order", "fields", "value_count", "is_integers")

    def __init__(self, text: str) -> None:
        self.order = text[:1] if text[:1] in _ORDERS else ""
        self.fields = _fields(text, self.order)
        try:
            self.layout = Struct(text)
        except StructError:
            raise IconError(750, text, detail="it describes too many bytes") from None
        self.value_count = sum(count for count, _ in self.fields)
        self.is_integers = all(code in _INTEGERS for _, code in self.fields)


def _fields(text: str, order: str) -> list[tuple[int, str]]:
    """Each code that takes values, with their number."""
    fields, digits = [], ""
    for position, code in enumerate(text[len(order) :], len(order) + 1):
        if "0" <= code <= "9":
            digits += code
            continue
        if code not in _CODES and (digits or code not in _SPACES):
            raise IconError(750, text, detail=f"expected one of {_CODES} at position {position}")
        if code in _NATIVE_ONLY and order not in ("", "@"):
            raise IconError(750, text, detail=f"{code} at position {position} needs native order")
        if code == "p" and digits and not int(digits):
            raise IconError(750, text, detail=f"p at position {position} needs room for a length")
        if code not in _SPACES + "x":
            fields.append((1 if code in _STRINGS else int(digits or 1), code))
        digits = ""
    if digits:
        raise IconError(750, text, detail="expected a code after the last count")
    return fields


_formats: dict[str, _Format] = {}


def _format(text: str) -> _Format:
    if text not in _formats:
        if len(_formats) == _MOST_CACHED:
            _formats.clear()
        _formats[text] = _Format(text)
    return _formats[text]


def _to_field(code: str, x: Value) -> int | float | bytes:
    if code in _INTEGERS or code == "?":
        return to_integer(x)
    if code in _REALS:
        return float(x) if isinstance(x, str) and x in _NOT_FINITE else to_real(x)
    return to_string(x).encode("latin-1")


def _from_field(field: int | float | bytes) -> Value:
    if isinstance(field, bytes):
        return field.decode("latin-1")
    if isinstance(field, float):
        return field if isfinite(field) else str(field)
    return int(field)


def _misfit(order: str, codes: list[str], values: list[Value]) -> IconError:
    """The error for the first value that its field cannot hold."""
    for number, (code, x) in enumerate(zip(codes, values, strict=True), 1):
        try:
            Struct(order + code).pack(_to_field(code, x))
        except (StructError, OverflowError):
            return IconError(751, x, detail=f"value {number} does not fit {code}")
    return IconError(751)


@builtin(only=CONICON)
def pack(format: str, *x: Value) -> str:
    """Values as bytes, in a format of Python's struct. A list stands for its elements."""
    parsed = _format(format)
    values: list[Value] = []
    for each in x:
        values += each.values() if isinstance(each, List) else (each,)
    if len(values) != parsed.value_count:
        raise IconError(751, format, detail=f"it takes {parsed.value_count}, not {len(values)}")
    codes = [code for count, code in parsed.fields for _ in range(count)]
    try:
        return parsed.layout.pack(*map(_to_field, codes, values)).decode("latin-1")
    except (StructError, OverflowError):
        raise _misfit(parsed.order, codes, values) from None


@builtin(only=CONICON, effects=BLOCKS, undo="focus")
def unpack(format: str, s: Value = None) -> List | Fail:
    """A list of the values in the next bytes of s. Like advance, it waits, and it is undone."""
    parsed, stream = _format(format), characters_of(s)
    if not stream.require(parsed.layout.size):
        return FAIL
    fields = parsed.layout.unpack_from(stream.buffer, stream.at)
    values = new_list(fields if parsed.is_integers else [_from_field(each) for each in fields])
    stream.move(parsed.layout.size)
    return values
