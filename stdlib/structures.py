"""Lists, tables and sets."""

from __future__ import annotations

import os
from _operator import itemgetter
from itertools import chain

from conicon.runtime.declare import RESHAPES, STORES, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import subscript
from conicon.runtime.pacing import PIECE, pacing
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_word
from conicon.runtime.values.lists import List, list_of_pieces, new_list
from conicon.runtime.values.order import sort_key, sorted_by_key, sorted_by_value
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Keyed, Set, Table, from_key, to_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

_BYTES_PER_ELEMENT = 8


@builtin()
def list_(size: int = 0, x: Value = None) -> List:
    """A list of size elements, each of them x."""
    if size < 0:
        raise IconError(205, size)
    if size > pacing.most and size * _BYTES_PER_ELEMENT > os.sysconf("SC_PHYS_PAGES") * os.sysconf(
        "SC_PAGESIZE"
    ):
        raise MemoryError  # as the system would say at once, if it were asked for all of it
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


@builtin(effects=RESHAPES)
def push(items: List, *values: Value) -> List:
    """Adds values at the front of a list, one by one, and gives the list."""
    for value in values or (None,):
        items.put_first(value)
    return items


@builtin(effects=RESHAPES)
def get(items: List) -> Value | Fail:
    """Removes the first element of a list, and gives it."""
    return items.take_first()


@builtin(effects=RESHAPES)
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
    return Set({}).with_keys([*map(to_key, piece)] for piece in items.pieces())


@builtin()
def key(t: Table) -> Iterator[Value]:
    """Generates the keys of a table."""
    return t.keys()


@builtin()
def member(s: Keyed, x: Value) -> Value | Fail:
    """x, if it is a member of a set or a key of a table."""
    return x if to_key(x) in s.entries else FAIL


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


@builtin()
def sort(x: Value, order: Value) -> List:
    """A sorted list. A table gives pairs by key (1) or value (2), or one flat list (3, 4)."""
    if type(x) is Table:
        return _sort_table(x, 1 if order is None else to_word(order))
    return list_of_pieces(_in_turn(sorted_by_value(_members(x, 115))))


def _in_turn(pieces: list[list[Any]]) -> Iterator[list[Any]]:
    """Each piece is freed once it has been used."""
    pieces.reverse()
    while pieces:
        yield pieces.pop()
        if pieces:
            pacing.pause()


def _members(x: Value, error: int) -> Iterable[list[Value]]:
    if type(x) is List:
        return x.pieces()
    if type(x) is Set:
        return ([*map(from_key, keys)] for keys in x.key_pieces())
    if isinstance(x, Record):
        return [[*x.elements()]]
    raise IconError(error, x)


def _sort_table(t: Table, order: int) -> List:
    if not 1 <= order <= 4:
        raise IconError(205, order)
    entries = ([(from_key(key), value) for key, value in piece] for piece in t.entry_pieces())
    pieces = _in_turn(sorted_by_value(entries, itemgetter(0 if order % 2 else 1)))
    if order > 2:
        return list_of_pieces(map(chain.from_iterable, pieces))
    return list_of_pieces(map(new_list, piece) for piece in pieces)


@builtin()
def sortf(x: Value, field: Value) -> List:
    """A sorted list, in which lists and records are in the order of one of their fields."""
    members = _members(x, 125)
    index = 1 if field is None else to_word(field)
    if index == 0:
        raise IconError(205, index)

    def by_field(member: Value) -> tuple[object, ...]:
        rank, own_key = sort_key(member)
        value = subscript(member, index) if isinstance(member, List | Record) else FAIL
        return rank, () if value is FAIL else sort_key(value), own_key

    return list_of_pieces(_in_turn(sorted_by_key([*members], by_field)))
