"""Lists, tables and sets."""

from __future__ import annotations

import os

from conicon.runtime.declare import RESHAPES, SHIFTS, STORES, builtin, first_result_of
from conicon.runtime.errors import IconError
from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.lists import List, new_list
from conicon.runtime.values.tables import Keyed, Set, Table, from_key, to_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_BYTES_PER_ELEMENT = 8


@builtin()
def list_(size: int = 0, x: Value = None) -> List:
    """A list of size elements, each of them x."""
    if size < 0:
        raise IconError(205, size)
    if size > pacing.most and size * _BYTES_PER_ELEMENT > os.sysconf("SC_PHYS_PAGES") * os.sysconf(
        "SC_PAGESIZE"
    ):
        raise MemoryError  # now, since growing in pieces would first exhaust the machine
    result = new_list(())
    while size > pacing.most:
        pacing.pause()
        result.items += [x] * PIECE
        size -= PIECE
    result.items += [x] * size
    return result


@builtin(effects=RESHAPES)
def put(items: List, *values: Value) -> List:
    """Adds values at the end of a list, and gives the list."""
    for value in values or (None,):
        items.items.append(value)
    return items


@builtin(effects=RESHAPES | SHIFTS)
def push(items: List, *values: Value) -> List:
    """Adds values at the front of a list, one by one, and gives the list."""
    for value in values or (None,):
        items.put_first(value)
    return items


@builtin(effects=RESHAPES | SHIFTS)
def get(items: List) -> Value | Fail:
    """Removes the first element of a list, and gives it."""
    return items.take_first()


@builtin(effects=RESHAPES | SHIFTS)
def pop(items: List) -> Value | Fail:
    """The same as get."""
    return items.take_first()


@builtin(effects=RESHAPES)
def pull(items: List) -> Value | Fail:
    """Removes the last element of a list, and gives it."""
    last: Value = items.items.pop() if len(items.items) > 1 else FAIL
    return last


@builtin()
def table(default: Value) -> Table:
    """An empty table, in which a missing key has the default value."""
    return Table({}, default)


@builtin()
def set_(items: List | None) -> Set:
    """A set of the elements of a list, or an empty set."""
    if items is None:
        return Set({})
    if len(items.items) <= pacing.most:
        return Set(dict.fromkeys(_as_keys(items.between(1, len(items.items)))))
    return Set({}).with_keys(map(_as_keys, items.pieces()))


def _as_keys(values: list[Value]) -> list[object]:
    return [*map(to_key, values)] if float in map(type, values) else values


@builtin()
def key(t: Table) -> Iterator[Value]:
    """Generates the keys of a table."""
    return t.keys()


@first_result_of(key)
def first_key(t: Table) -> Value | Fail:
    if type(t.entries) is not dict:
        return next(t.keys(), FAIL)
    for first in t.entries:
        return from_key(first)
    return FAIL


@builtin()
def member(s: Keyed, x: Value) -> Value | Fail:
    """x, if it is a member of a set or a key of a table."""
    return x if ((x,) if type(x) is float else x) in s.entries else FAIL


@builtin(effects=STORES)
def insert(s: Keyed, x: Value, value: Value) -> Keyed:
    """Adds x to a set, or to a table with a value, and gives the set or table."""
    s.enter(to_key(x), value if type(s) is Table else None)
    return s


@builtin(effects=STORES)
def delete(s: Keyed, x: Value) -> Keyed:
    """Removes x from a set or a table, and gives the set or table."""
    s.remove(to_key(x))
    return s
