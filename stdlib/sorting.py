"""Sorting."""

from __future__ import annotations

from itertools import chain

from conicon.runtime.cpython import attrgetter, itemgetter
from conicon.runtime.declare import builtin
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import subscript
from conicon.runtime.pacing import pacing
from conicon.runtime.values.base import FAIL, Value
from conicon.runtime.values.convert import to_word
from conicon.runtime.values.lists import List, list_of_pieces, new_list
from conicon.runtime.values.order import (
    are_plain,
    is_short_sort,
    sort_key,
    sorted_by_key,
    sorted_by_value,
)
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Set, Table, from_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

_KEY, _VALUE = itemgetter(0), itemgetter(1)


@builtin()
def sort(x: Value, order: Value) -> List:
    """A sorted list. A table gives pairs by key (1) or value (2), or one flat list (3, 4)."""
    if type(x) is Table:
        return _sort_table(x, 1 if order is None else to_word(order))
    values = _few_members(x)
    if values is not None and are_plain(values):
        values.sort()
        return new_list(values)
    return list_of_pieces(_in_turn(sorted_by_value(_members(x, 115))))


def _few_members(x: Value) -> list[Any] | None:
    """The members of a list or a set short enough to sort in one step. A set gives its keys."""
    if type(x) is List and is_short_sort(len(x.items)):
        return x.between(1, len(x.items))
    return [*x.entries] if type(x) is Set and is_short_sort(len(x.entries)) else None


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
    part, few = _KEY if order % 2 else _VALUE, t.short_entries()
    if few is not None and is_short_sort(len(few)) and tuple not in map(type, few):
        if are_plain(few if part is _KEY else few.values()):
            pairs = sorted(few.items(), key=part)
            if order > 2:
                return new_list(chain.from_iterable(pairs))
            return list_of_pieces([map(new_list, pairs)])
    entries = ([(from_key(key), value) for key, value in piece] for piece in t.entry_pieces())
    pieces = _in_turn(sorted_by_value(entries, part))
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
    few = _few_members(x)
    getters = _field_and_serial(few, index) if few and index > 0 else None
    if few and getters and are_plain(map(getters[0], few)):
        few.sort(key=getters[1])
        few.sort(key=getters[0])
        return new_list(few)

    def by_field(member: Value) -> tuple[object, ...]:
        rank, own_key = sort_key(member)
        value = subscript(member, index) if isinstance(member, (List, Record)) else FAIL
        return rank, () if value is FAIL else sort_key(value), own_key

    return list_of_pieces(_in_turn(sorted_by_key([*members], by_field)))


def _field_and_serial(members: list[Any], index: int) -> tuple[Callable[[Any], Any], ...] | None:
    """Getters for a field and the serial number, if all members have one type and that field."""
    kind, *others = {*map(type, members)}
    if others:
        return None
    if issubclass(kind, Record) and index <= len(kind.slots):
        return attrgetter(kind.slots[index - 1]), attrgetter("serial")
    if kind is List and index < min([len(each.items) for each in members]):
        return (lambda each: each.items[index]), (lambda each: each.items[0])
    return None
