"""Conversions. Those named `as_…` give None where those named `to_…` raise an error."""

from __future__ import annotations

import os

from conicon.runtime.errors import IconError
from conicon.runtime.pacing import SLOW_PIECE, text_pieces
from conicon.runtime.values.base import Number, Value
from conicon.runtime.values.csets import MOST_REMEMBERED, Cset, cset_of, csets_by_text
from conicon.runtime.values.substrings import Substring

WORD_LIMIT = 1 << 63
_LEAST_WORD = -WORD_LIMIT
INFINITY = float("inf")

_WHITE_SPACE = " \t\n\r\v\f"
_RADIX_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
_REAL_CHARACTERS = "0123456789.e+-"
_FIRST_CHARACTERS = frozenset("0123456789.+-" + _WHITE_SPACE)


def parse_number(text: str) -> Number | None:
    if text.isdecimal():
        return int(text)
    if text[:1] not in _FIRST_CHARACTERS:
        return None
    if len(text) > SLOW_PIECE:
        text = _only_word(text)
    text = text.strip(_WHITE_SPACE).lower()
    digits = text[1:] if text.startswith(("+", "-")) else text
    if digits.isdecimal():
        return int(text)
    if "r" in digits:
        magnitude = _parse_radix(digits)
        return magnitude and (-magnitude if text[0] == "-" else magnitude)
    if not text or text.strip(_REAL_CHARACTERS):
        return None
    try:
        real = float(text)
    except ValueError:
        return None
    return None if abs(real) == INFINITY else real


def _only_word(text: str) -> str:
    """A long text without the white space around it, or "" as soon as a second word shows."""
    parts: list[bytes] = []
    has_ended = False
    for piece in text_pieces(text):
        codes = piece.encode("latin-1")
        words = codes.split(None, 1)
        if len(words) > 1 or (words and parts and (has_ended or codes[:1].isspace())):
            return ""
        parts += words
        has_ended = codes[-1:].isspace()
    return b"".join(parts).decode("latin-1")


def _parse_radix(text: str) -> int | None:
    prefix, _, digits = text.partition("r")
    if not prefix.isdecimal() or not 2 <= (radix := int(prefix)) <= 36:
        return None
    if digits.strip(_RADIX_DIGITS[:radix]):
        return None
    return int(digits or "0", radix)


def format_real(real: float) -> str:
    text = f"{real + 0.0:.10g}"
    return text if "." in text or "e" in text else text + ".0"


def as_string(value: Value) -> str | None:
    if type(value) is str:
        return value
    if type(value) is int:
        return str(value)
    if type(value) is float:
        return format_real(value)
    if type(value) is Cset:
        return value.spelled or value.chars
    return None


def as_number(value: Value) -> Number | None:
    if type(value) is int or type(value) is float:
        return value
    if type(value) is str:
        return parse_number(value)
    if type(value) is Cset:
        return parse_number(value.chars)
    return None


def as_integer(value: Value) -> int | None:
    if type(value) is int:
        return value
    number = as_number(value)
    return None if number is None else number.__trunc__()


def as_real(value: Value) -> float | None:
    number = as_number(value)
    try:
        return None if number is None else float(number)
    except OverflowError:
        return None


def as_cset(value: Value) -> Cset | None:
    if type(value) is Cset:
        return value
    text = as_string(value)
    return None if text is None else cset_of(text)


def to_string(value: Value, error: int = 103) -> str:
    if type(value) is str:
        return value
    if type(value) is int:
        return str(value)
    if type(value) is Cset:
        return value.spelled or value.chars
    if type(value) is float:
        return format_real(value)
    if type(value) is Substring:
        return value  # type: ignore[return-value]  # the operations that get one need no more
    raise IconError(error, value)


def to_number(value: Value, error: int = 102) -> Number:
    if type(value) is float or type(value) is int:
        return value
    if type(value) is str and value.isdecimal():
        return int(value)
    number = as_number(value)
    if number is None:
        raise IconError(error, value)
    return number


def to_integer(value: Value, error: int = 101) -> int:
    return value if type(value) is int else to_number(value, error).__trunc__()


def to_word(value: Value) -> int:
    """An integer small enough to be a count or a position."""
    integer = value if type(value) is int else to_integer(value)
    if not _LEAST_WORD <= integer < WORD_LIMIT:
        raise IconError(101, value)
    return integer


def to_real(value: Value) -> float:
    if type(value) is float:
        return value
    try:
        return (value if type(value) is int else to_number(value)) * 1.0
    except OverflowError:
        raise IconError(102, value) from None


def to_cset(value: Value) -> Cset:
    if type(value) is str and len(value) <= MOST_REMEMBERED:
        return csets_by_text[value]
    return value if type(value) is Cset else cset_of(to_string(value, 104))


def to_position(position: int, length: int) -> int:
    """The positive form of a position among `length` items, or 0 if it is out of range."""
    if position > 0:
        return position if position <= length + 1 else 0
    return length + position + 1 if position >= -length else 0


def from_system(text: str) -> str:
    """The bytes behind a file name, argument or environment variable that Python decoded."""
    return os.fsencode(text).decode("latin-1")
