"""Searching and mapping strings."""

import re
from functools import lru_cache
from string import ascii_lowercase, ascii_uppercase

from conicon.ez.builtins.declare import builtin, constant
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.convert import string
from conicon.ez.values.subscripts import span

constant("ascii", "".join([chr(code) for code in range(128)]))
constant("lcase", ascii_lowercase)
constant("ucase", ascii_uppercase)


def _bounds(text: str, i: Value, j: Value) -> tuple[int, int] | None:
    if i is None and j is None:
        return 0, len(text)
    return span(len(text), 1 if i is None else i, 0 if j is None else j)


@lru_cache(maxsize=256)
def _any_of(characters: str, repetition: str) -> re.Pattern[str]:
    return re.compile(f"[{re.escape(characters)}]{repetition}" if characters else "(?!)")


@builtin
def find(s1: Value, s2: Value, i: Value, j: Value) -> int | None:
    wanted, text = string(s1), string(s2)
    bounds = _bounds(text, i, j)
    return bounds and (text.find(wanted, *bounds) + 1 or None)


@builtin
def match(s1: Value, s2: Value, i: Value, j: Value) -> int | None:
    wanted, text = string(s1), string(s2)
    bounds = _bounds(text, i, j)
    return bounds[0] + len(wanted) + 1 if bounds and text.startswith(wanted, *bounds) else None


@builtin
def many(c: Value, s: Value, i: Value, j: Value) -> int | None:
    pattern, text = _any_of(string(c), "+"), string(s)
    bounds = _bounds(text, i, j)
    found = bounds and pattern.match(text, *bounds)
    return found.end() + 1 if found else None


@builtin
def upto(c: Value, s: Value, i: Value, j: Value) -> int | None:
    pattern, text = _any_of(string(c), ""), string(s)
    bounds = _bounds(text, i, j)
    found = bounds and pattern.search(text, *bounds)
    return found.start() + 1 if found else None


@builtin
def map_(s1: Value, s2: Value, s3: Value) -> str | None:
    if s1 is None:
        return None
    before, after = string(s2), string(s3)
    if len(before) != len(after):
        raise EzError("second and third arguments to map of unequal length")
    return string(s1).translate(str.maketrans(before, after))
