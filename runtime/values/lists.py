"""Lists, with constant-time indexing and constant-time operations at both ends."""

from __future__ import annotations

from itertools import count

from conicon.runtime.cpython import ONE_HOLDER, getrefcount, trust
from conicon.runtime.pacing import pacing, pieces
from conicon.runtime.values.base import FAIL, Entity, Fail, StandIn, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

# Up to this length, moving a Python list's contents is cheaper than an offset on every index.
SHORT_LIST = 2048

list_serials = count(1)

_SPARE_PART = 8  # of its length, as room at the front of a long list


class OffsetItems:
    """Stands in for the Python list of a long list that has been changed at its front."""

    __slots__ = ("data", "head", "append")

    def __init__(self, data: list[Any]) -> None:
        self.data = data
        self.head = 0
        self.append = data.append

    def __len__(self) -> int:
        return len(self.data) - self.head

    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice:
            return self.data[self.head + index.start : self.head + index.stop]
        return self.data[index if index < 0 else self.head + index]

    def __setitem__(self, index: int, value: Value) -> None:
        self.data[index if index < 0 else self.head + index] = value

    def __iter__(self) -> Iterator[Any]:
        index = 0
        while self.head + index < len(self.data):
            yield self.data[self.head + index]
            index += 1

    def pop(self, index: int = -1) -> Any:
        """Remove the last element if `index` is negative, and otherwise the first."""
        data, head = self.data, self.head
        if index < 0:
            return data.pop()
        value = data[head + 1]
        data[head + 1] = data[head]
        data[head] = None
        self.head = head = head + 1
        if head * 3 > len(data) * 2:
            del data[:head]
            self.head = 0
        return value

    def insert(self, index: int, value: Value) -> None:
        """Add a first element. `index` is ignored."""
        data, head = self.data, self.head
        if head == 0:
            head = len(data) // _SPARE_PART + 1
            data[:0] = [None] * head
        data[head - 1] = data[head]
        data[head] = value
        self.head = head - 1


class List(Entity):
    """`items[0]` is the serial number, so that Icon's indexes need no adjustment.

    `shift` counts the elements taken from the front, less those pushed there. It lets a
    variable keep to its element, and `!` to its place, while the list moves.
    """

    __slots__ = ("items", "shift", "tally")

    items: Any  # a Python list, or something that stands in for one
    shift: int

    type_name = "list"
    sort_rank = 8
    expected_error = 108

    def serial_number(self) -> int:
        serial: int = self.items[0]
        return serial

    def image(self) -> str:
        return f"list_{self.items[0]}({len(self.items) - 1})"

    def size(self) -> int:
        return len(self.items) - 1

    def elements(self) -> Iterator[Value]:
        """For a caller that leaves the front of the list alone until it has finished."""
        iterator: Iterator[Value] = iter(self.items)
        next(iterator)
        return iterator

    def walk(self, step: int, origin: int) -> Iterator[Value]:
        """The elements from a step onwards, while the list changes. See `operators/walks.py`."""
        while True:
            items = self.items
            index = step if self.shift >= origin else step + origin - self.shift
            if type(items) is OffsetItems:
                index += items.head
                items = items.data
            try:
                yield items[index]
            except IndexError:
                return
            step += 1

    def copy(self) -> List:
        return self.section(1, len(self.items))

    def section(self, start: int, stop: int) -> List:
        if stop - start > pacing.most:
            return list_of_pieces(pieces(self.items, start, stop))
        result = List()
        result.items = items = self.items[start - 1 : stop]
        items[0] = next(list_serials)
        result.shift = 0
        return result

    def pieces(self) -> Iterator[list[Any]]:
        return pieces(self.items, 1, len(self.items))

    def between(self, start: int, stop: int) -> list[Any]:
        values: list[Any] = self.items[start:stop]
        return values

    def values(self) -> list[Any]:
        values = []
        for piece in self.pieces():
            values += piece
        return values

    def peek(self) -> Any:
        """The items, without triggering the collector's read barrier."""
        return self.items.contents if isinstance(self.items, StandIn) else self.items

    def _fit_to_size(self) -> None:
        """Choose the representation in which the front is cheapest to change."""
        if len(self.items) > SHORT_LIST and type(self.items) is list:
            is_iterated = not trust.internals or getrefcount(self.items) > ONE_HOLDER
            self.items = OffsetItems(self.items[:] if is_iterated else self.items)
        elif len(self.items) <= SHORT_LIST // 2 and type(self.items) is OffsetItems:
            self.items = self.items[0:SHORT_LIST]

    def take_first(self) -> Value | Fail:
        items = self.items
        size = len(items)
        if size == 1:
            return FAIL
        if size > SHORT_LIST if type(items) is list else size <= SHORT_LIST // 2:
            del items
            self._fit_to_size()
            items = self.items
        self.shift += 1
        first: Value = items.pop(1)
        return first

    def put_first(self, value: Value) -> None:
        if type(self.items) is not OffsetItems:
            self._fit_to_size()
        self.shift -= 1
        self.items.insert(1, value)


def new_list(values: Iterable[Value]) -> List:
    result = List()
    result.items = [next(list_serials), *values]
    result.shift = 0
    return result


def list_of_pieces(parts: Iterable[Iterable[Value]]) -> List:
    result = new_list(())
    for part in parts:
        result.items += part
    return result
