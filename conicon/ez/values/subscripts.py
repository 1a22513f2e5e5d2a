"""`x[i]`, `x[i:j]` and `x[i!n]`, on strings, tables and procedures."""

from __future__ import annotations

from conicon.ez.syntax.outline import Point
from conicon.ez.values import convert
from conicon.ez.values.base import Value
from conicon.ez.values.operators import concatenate, rank
from conicon.ez.values.procedures import Procedure
from conicon.ez.values.tables import Table, as_key, sequence
from conicon.runtime.values.base import FAIL, Fail


def index(subject: Value, key: Value) -> Value:
    if type(subject) is Table:
        return subject.get(key)
    if type(subject) is Procedure:
        return _code(subject, numbered_point(subject, convert.to_integer(key)))
    return None


def section(subject: Value, first: Value, second: Value, counted: bool) -> Value:
    if type(subject) is Table:
        low, high = _limits(first, second, counted)
        return Table({key: value for key, value in subject.items() if _is_between(key, low, high)})
    if type(subject) is Procedure:
        return _code(subject, surrounding_point(subject, first, second, counted))
    text = convert.string(subject)
    found = span(len(text), first, second, counted)
    return found and text[found[0] : found[1]]


def spliced(subject: Value, first: Value, second: Value, counted: bool, new: Value) -> Value:
    """A string or a table with a section replaced. None if there is no such section."""
    if type(subject) is Table:
        low, high = _limits(first, second, counted)
        before = Table({key: value for key, value in subject.items() if _precedes(key, low)})
        after = Table({key: value for key, value in subject.items() if _precedes(high, key)})
        middle = new if type(new) is Table else sequence([new])
        return concatenate(concatenate(before, middle), after)
    text = convert.string(subject)
    found = span(len(text), first, second, counted)
    return found and text[: found[0]] + convert.string(new) + text[found[1] :]


def span(length: int, first: Value, second: Value, counted: bool = False) -> tuple[int, int] | None:
    """The bounds of a Python slice. None if a position is outside the string."""
    start, stop = convert.integer(first), convert.integer(second)
    start = start - 1 if start > 0 else start + length
    stop = start + stop if counted else stop - 1 if stop > 0 else stop + length
    if not (0 <= start <= length and 0 <= stop <= length):
        return None
    return (start, stop) if start <= stop else (stop, start)


def _limits(first: Value, second: Value, counted: bool) -> tuple[Value, Value]:
    if counted:
        first = convert.integer(first)
        second = first + convert.integer(second)
    first, second = as_key(first), as_key(second)
    return (second, first) if _precedes(second, first) else (first, second)


def _precedes(x: Value, y: Value) -> bool:
    """As `<` does, except that a number and what is not one have an order and are no error."""
    if (type(x) is str) != (type(y) is str):
        left, right = convert.to_number(x), convert.to_number(y)
        if left is not None and right is not None:
            return left < right
    return rank(x) < rank(y)


def _is_between(key: Value, low: Value, high: Value) -> bool:
    return not _precedes(key, low) and not _precedes(high, key)


def numbered_point(procedure: Procedure, number: int | None) -> Point | None:
    points = procedure.definition.outline.points
    return points[number - 1] if number is not None and 1 <= number <= len(points) else None


def surrounding_point(
    procedure: Procedure, first: Value, second: Value, counted: bool
) -> Point | None:
    found = span(len(procedure.source), first, second, counted)
    return found and numbered_point(procedure, procedure.definition.outline.surrounding(*found))


def _code(procedure: Procedure, point: Point | None) -> str | None:
    return point and procedure.source[point.start : point.stop]


def new_table(*pairs: Value) -> Table:
    table = Table({})
    fill(table, *pairs)
    return table


def new_record(names: Value) -> Table:
    return Table.record(dict.fromkeys(names))


def fill(table: Table, *pairs: Value) -> None:
    """Part of a constructor: indices and values in turn."""
    items = iter(pairs)
    for key in items:
        value = next(items)
        if value is None:
            continue
        if table.log is table.entries and (type(key) is str or type(key) is int):
            table.entries[key] = value
        else:
            table.set(key, value)


def as_position(value: Value) -> int:
    return convert.integer(value)


def keys_of(subject: Value) -> Table:
    """What a for-in loop visits, numbered from 1."""
    if type(subject) is Table:
        return sequence(subject.keys())
    if type(subject) is Procedure:
        return sequence(range(1, len(subject.definition.outline.points) + 1))
    return sequence([] if subject is None else [1])


def still_has(subject: Value, key: Value) -> Fail | None:
    return FAIL if type(subject) is Table and not subject.has(key) else None
