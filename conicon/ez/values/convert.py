"""Conversions. A `to_` function gives None where it cannot convert, and the others raise."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from conicon.ez.values.base import EzError, Value
from conicon.ez.values.procedures import Builtin, Procedure
from conicon.ez.values.tables import Table

_NUMERAL = re.compile(r"\s*[-+]?\d+(\.\d*)?\s*", re.ASCII)
_UNPRINTABLE = re.compile(r'[^ -~]|["\\]')
_ESCAPES = {"\n": "\\n", "\t": "\\t", "\b": "\\b", '"': '\\"', "\\": "\\\\"}
_LONGEST_BRIEF = 60
_TYPE_NAMES: dict[type, str] = {
    type(None): "",
    int: "integer",
    float: "real",
    str: "string",
    Table: "table",
    Procedure: "procedure",
    Builtin: "procedure",
}


def type_name(value: Value) -> str:
    return _TYPE_NAMES[type(value)]


def to_number(value: Value) -> int | float | None:
    if type(value) is int or type(value) is float:
        return value
    if type(value) is str and (numeral := _NUMERAL.fullmatch(value)):
        return float(value) if numeral[1] else int(value)
    return None


def to_integer(value: Value) -> int | None:
    found = to_number(value)
    if found is None or (type(found) is float and not math.isfinite(found)):
        return None
    return int(found)


def number(value: Value) -> int | float:
    found = to_number(value)
    if found is None:
        raise EzError("numeric expected", value)
    return found


def integer(value: Value) -> int:
    found = value if type(value) is int else to_integer(value)
    if found is None:
        raise EzError("integer expected", value)
    return found


def string(value: Value) -> str:
    if type(value) is str:
        return value
    if type(value) is int:
        return str(value)
    if type(value) is float:
        return _real_text(value)
    if type(value) is Table:
        return "".join(_contents(value))
    if value is None:
        raise EzError("string expected", value)
    source: str = value.source
    return source


def table(value: Value) -> Table:
    """The value itself, or an error if it is not a table. Nothing is converted."""
    if type(value) is not Table:
        raise EzError("table expected", value)
    return value


def _real_text(value: float) -> str:
    """Without an exponent, so that it converts back."""
    text = f"{value:.15g}"
    if "e" in text:
        from decimal import Decimal

        text = f"{Decimal(text):f}"
    return text if "." in text or not math.isfinite(value) else text + ".0"


def _contents(outermost: Table) -> Iterator[str]:
    """A table on a cycle counts once, which keeps the result finite and its cost linear."""
    path = [(outermost, iter(outermost.items()))]
    barred = {outermost}
    on_cycles = 0  # how many tables at the start of the path are known to lead to a cycle
    while path:
        for _, value in path[-1][1]:
            if type(value) is not Table:
                yield "" if value is None else string(value)
            elif value in barred:
                on_cycles = len(path)
            else:
                barred.add(value)
                path.append((value, iter(value.items())))
                break
        else:
            finished, _ = path.pop()
            if len(path) >= on_cycles:
                barred.remove(finished)
            on_cycles = min(on_cycles, len(path))


def image(value: Value) -> str:
    if value is None or type(value) is Table:
        return type_name(value) or "void"
    if type(value) is int or type(value) is float:
        return string(value)
    return '"' + _UNPRINTABLE.sub(_escape, string(value)) + '"'


def brief_image(value: Value) -> str:
    text = image(value[:_LONGEST_BRIEF] if type(value) is str else value)
    return text if len(text) <= _LONGEST_BRIEF else text[:_LONGEST_BRIEF] + "..."


def _escape(found: re.Match[str]) -> str:
    return _ESCAPES.get(found[0]) or f"\\{ord(found[0]):03o}"
