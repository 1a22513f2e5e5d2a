"""Records. Each declaration becomes a class with a slot for each field."""

from __future__ import annotations

from itertools import count, repeat

from conicon.runtime.cpython import attrgetter
from conicon.runtime.values.base import Entity, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, ClassVar, Self

SLOT_PREFIX = "f_"  # keeps field names apart from the attributes of Record


class Record(Entity):
    __slots__ = ("serial", "tally")

    serial: int
    fields: ClassVar[tuple[str, ...]]
    slots: ClassVar[tuple[str, ...]]
    indexes: ClassVar[tuple[int, ...]]
    slot_at: ClassVar[dict[Value, str]]  # by each field's name, and by both its indexes
    serials: ClassVar[Iterator[int]]
    as_items: ClassVar[attrgetter[Any]]  # gives the serial number and the fields, as in List.items

    sort_rank = 11
    expected_error = 107

    @classmethod
    def construct(cls, *values: Value) -> Self:
        record = cls()
        record.serial = next(cls.serials)
        given = iter(values)
        for slot in cls.slots:
            setattr(record, slot, next(given, None))
        return record

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return len(self.slots)

    def image(self) -> str:
        return f"record {self.type_name}_{self.serial}({len(self.slots)})"

    def sort_key(self) -> tuple[str, int]:
        return self.type_name, self.serial

    def elements(self) -> Iterator[Value]:
        return map(getattr, repeat(self), self.slots)

    def copy(self) -> Record:
        twin = type(self)()
        twin.serial = next(self.serials)
        for slot in self.slots:
            setattr(twin, slot, getattr(self, slot))
        return twin


def declare_record(name: str, fields: tuple[str, ...]) -> type[Record]:
    slots = tuple(SLOT_PREFIX + field for field in fields)
    attributes = {"type_name": name, "fields": fields, "slots": slots, "serials": count(1)}
    indexes = (*range(1, len(slots) + 1),)
    slot_at = dict(zip((*fields, *indexes, *range(-len(slots), 0)), slots * 3, strict=True))
    as_items = attrgetter("serial", *slots)
    subscripting = {"indexes": indexes, "slot_at": slot_at, "as_items": as_items}
    return type(name, (Record,), {"__slots__": slots, **attributes, **subscripting})
