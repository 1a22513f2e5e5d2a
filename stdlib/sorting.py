"""Sorting."""

from __future__ import annotations

from itertools import chain

from conicon.runtime.cpython import itemgetter
from conicon.runtime.declare import builtin
from conicon.runtime.errors import IconError
from conicon.runtime.operators.elements import subscript
from conicon.runtime.pacing import pacing
from conicon.runtime.values.base import FAIL, Value
from conicon.runtime.values.convert import to_word
from conicon.runtime.values.lists import List, list_of_pieces, new_list
from conicon.runtime.values.order import sort_key, sorted_by_key, sorted_by_value
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Set, Table, from_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

_KEY, _VALUE = itemgetter(0), itemgetter(1)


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
    pieces = _in_turn(sorted_by_value(entries, _KEY if order % 2 else _VALUE))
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
        value = subscript(member, index) if isinstance(member, (List, Record)) else FAIL
        return rank, () if value is FAIL else sort_key(value), own_key

    return list_of_pieces(_in_turn(sorted_by_key([*members], by_field)))
