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
    PLAIN,
    SORTING_COST,
    sole_type,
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
_SERIAL = attrgetter("serial")


@builtin()
def sort(x: Value, order: Value) -> List:
    """A sorted list. A table gives pairs by key (1) or value (2), or one flat list (3, 4)."""
    if type(x) is Table:
        return _sort_table(x, 1 if order is None else to_word(order))
    values = _few_members(x)
    if values is None:
        return list_of_pieces(_in_turn(sorted_by_value(_members(x, 115))))
    kind = sole_type(values)
    if kind in PLAIN:
        values.sort()
    elif kind is not None and issubclass(kind, Record):
        values.sort(key=_SERIAL)
    else:
        values = values if type(x) is not Set else [*map(from_key, values)]
        values.sort(key=sort_key)
    return new_list(values)


def _few_members(x: Value) -> list[Any] | None:
    """The members of a structure that is short enough to sort in one step. A set gives its keys."""
    most = pacing.most // SORTING_COST
    if type(x) is List:
        items = x.items
        return items[1 : len(items)] if len(items) <= most else None
    if type(x) is Set:
        return [*x.entries] if len(x.entries) <= most else None
    return [*x.elements()] if isinstance(x, Record) else None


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
    part, few = _KEY if order % 2 else _VALUE, t.entries
    is_few = type(few) is dict and len(few) * SORTING_COST <= pacing.most
    if is_few and (sole_type(few) in PLAIN if part is _KEY else _has_plain_values(few)):
        keys: list[Any] = [*few]
        rank: Any = None if part is _KEY else few.__getitem__
        keys.sort(key=rank)
        result = new_list(())
        items = result.items
        for key in keys:
            if order > 2:
                items += key, few[key]
            else:
                items.append(new_list((key, few[key])))
        return result
    entries = ([(from_key(key), value) for key, value in piece] for piece in t.entry_pieces())
    pieces = _in_turn(sorted_by_value(entries, part))
    if order > 2:
        return list_of_pieces(map(chain.from_iterable, pieces))
    return list_of_pieces(map(new_list, piece) for piece in pieces)


def _has_plain_values(entries: dict[object, Value]) -> bool:
    """Whether Python can sort the values by itself, and no key stands for a real."""
    return sole_type(entries.values()) in PLAIN and tuple not in map(type, entries)


@builtin()
def sortf(x: Value, field: Value) -> List:
    """A sorted list, in which lists and records are in the order of one of their fields."""
    few = _few_members(x)
    if few and (field is None or type(field) is int):
        if ordered := _by_plain_field(few, 1 if field is None else field):
            return new_list(ordered)
    members = _members(x, 125)
    index = 1 if field is None else to_word(field)
    if index == 0:
        raise IconError(205, index)

    def by_field(member: Value) -> tuple[object, ...]:
        rank, own_key = sort_key(member)
        value = subscript(member, index) if isinstance(member, (List, Record)) else FAIL
        return rank, () if value is FAIL else sort_key(value), own_key

    return list_of_pieces(_in_turn(sorted_by_key([*members], by_field)))


def _by_plain_field(members: list[Any], index: int) -> list[Any] | None:
    """Sorts members of one type, if Python can order their fields. Serial numbers break ties."""
    kind = sole_type(members)
    field_of: Callable[[Any], Any]
    if kind is List and index:
        fields, reach = {}, abs(index)
        for member in members:
            if len(items := member.items) <= reach:
                return None
            fields[member] = items[index]
        field_of = fields.__getitem__
        members.sort(key=List.serial_number)
    elif kind and issubclass(kind, Record) and (slot := kind.slot_at.get(index)):
        field_of = attrgetter(slot)
        members.sort(key=_SERIAL)
    else:
        return None
    if sole_type(map(field_of, members)) not in PLAIN:
        return None
    members.sort(key=field_of)
    return members
