"""Records. Each declaration becomes a class with a slot for each field."""

from __future__ import annotations

from itertools import count, repeat

from conicon.runtime.values.base import Entity, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import ClassVar, Self

SLOT_PREFIX = "f_"  # keeps field names apart from the attributes of Record


class Record(Entity):
    __slots__ = ("serial", "tally")

    serial: int
    fields: ClassVar[tuple[str, ...]]
    slots: ClassVar[tuple[str, ...]]
    serials: ClassVar[Iterator[int]]

    sort_rank = 11
    expected_error = 107

    @classmethod
    def construct(cls, *values: Value) -> Self:
        record = cls()
        record.serial = next(cls.serials)
        for slot, value in zip(cls.slots, values + (None,) * len(cls.slots), strict=False):
            setattr(record, slot, value)
        return record

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return len(self.slots)

    def image(self) -> str:
        return "record " + super().image()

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
    return type(name, (Record,), {"__slots__": slots, **attributes})
