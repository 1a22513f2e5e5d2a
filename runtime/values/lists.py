"""Lists, with constant-time indexing and constant-time operations at both ends."""

from __future__ import annotations

from itertools import count

from conicon.runtime.values.base import FAIL, Entity, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

# Up to this length, moving a Python list's contents is cheaper than an offset on every index.
SHORT_LIST = 2048

list_serials = count(1)


class OffsetItems:
    """Stands in for the Python list of a long list that has been changed at its front."""

    __slots__ = ("data", "head", "append")

    def __init__(self, data: list[Any]) -> None:
        self.data = data
        self.head = 0
        self.append = data.append

    def __len__(self) -> int:
        return len(self.data) - self.head

    def __getitem__(self, index: int) -> Any:
        return self.data[index if index < 0 else self.head + index]

    def __setitem__(self, index: int, value: Value) -> None:
        self.data[index if index < 0 else self.head + index] = value

    def __iter__(self) -> Iterator[Any]:
        index = 0
        while self.head + index < len(self.data):
            yield self.data[self.head + index]
            index += 1

    def pop(self, index: int = -1) -> Any:
        """Only at an end, like `insert`."""
        return self.data.pop() if index < 0 else self.take_first()

    def insert(self, index: int, value: Value) -> None:
        self.put_first(value)

    def take_first(self) -> Value:
        data, head = self.data, self.head
        value = data[head + 1]
        data[head + 1] = data[head]
        data[head] = None
        self.head = head = head + 1
        if head * 3 > len(data) * 2:
            del data[:head]
            self.head = 0
        return value

    def put_first(self, value: Value) -> None:
        data, head = self.data, self.head
        if head == 0:
            head = len(data)
            data[:0] = [None] * head
        data[head - 1] = data[head]
        data[head] = value
        self.head = head - 1


class List(Entity):
    """`items[0]` is the serial number, so that Icon's indexes need no adjustment.

    `shift` counts the elements taken from the front, less those pushed there. It lets a
    variable keep to its element while the list moves.
    """

    __slots__ = ("items", "shift")

    items: list[Any] | OffsetItems
    shift: int

    type_name = "list"
    sort_rank = 8
    expected_error = 108

    def serial_number(self) -> int:
        serial: int = self.items[0]
        return serial

    def size(self) -> int:
        return len(self.items) - 1

    def elements(self) -> Iterator[Value]:
        iterator = iter(self.items)
        next(iterator)
        return iterator

    def copy(self) -> List:
        return self.section(1, len(self.items))

    def section(self, start: int, stop: int) -> List:
        items = self.items
        result = List()
        result.items = (
            items[start - 1 : stop] if type(items) is list else self.between(start - 1, stop)
        )
        result.items[0] = next(list_serials)
        result.shift = 0
        return result

    def values(self) -> list[Any]:
        return self.between(1, len(self.items))

    def between(self, start: int, stop: int) -> list[Any]:
        items = self.items
        if isinstance(items, list):
            return items[start:stop]
        return items.data[items.head + start : items.head + stop]

    def take_first(self) -> Value | Fail:
        items = self.items
        if isinstance(items, list):
            if len(items) == 1:
                return FAIL
            if len(items) <= SHORT_LIST:
                self.shift += 1
                first: Value = items.pop(1)
                return first
            items = self.items = OffsetItems(items[:])
        elif len(items.data) - items.head <= SHORT_LIST // 2 + 1:
            self.items = items.data[items.head :]
            return self.take_first()
        self.shift += 1
        return items.take_first()

    def put_first(self, value: Value) -> None:
        self.shift -= 1
        items = self.items
        if isinstance(items, list):
            if len(items) <= SHORT_LIST:
                items.insert(1, value)
                return
            items = self.items = OffsetItems(items[:])
        items.put_first(value)


def new_list(values: Iterable[Value]) -> List:
    result = List()
    result.items = [next(list_serials), *values]
    result.shift = 0
    return result
