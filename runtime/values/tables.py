"""Tables and sets. Both keep their keys in a dictionary, in the order of insertion."""

from __future__ import annotations

from itertools import count

from conicon.runtime.values.base import Entity, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_table_serials = count(1)
_set_serials = count(1)


def to_key(value: Value) -> object:
    """Wraps a real, because Python would take 1.0 and 1 for the same key."""
    return (value,) if type(value) is float else value


def from_key(key: object) -> Value:
    return key[0] if type(key) is tuple else key


class Keyed(Entity):
    __slots__ = ("entries", "serial", "_sample")

    entries: dict[object, Value]
    serial: int
    _sample: list[object] | None

    expected_error = 122

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return len(self.entries)

    def keys(self) -> Iterator[Value]:
        """The keys, while the program is free to insert and delete."""
        entries = self.entries
        if not entries:
            return
        # Taking one key must not cost a copy of them all.
        first = next(iter(entries))
        yield from_key(first)
        for key in list(entries):
            if key in entries and key is not first:
                yield key[0] if type(key) is tuple else key

    def remove(self, key: object) -> None:
        if key in self.entries:
            del self.entries[key]
            self._sample = None

    def key_at(self, index: int) -> Value:
        """The key with a given place in the order. Cheap again until a key is deleted."""
        sample = self._sample
        if sample is None:
            sample = self._sample = list(self.entries)
        missing = len(self.entries) - len(sample)
        if missing:
            newest = reversed(self.entries)
            sample += [next(newest) for _ in range(missing)][::-1]
        return from_key(sample[index])


class Table(Keyed):
    __slots__ = ("default",)

    type_name = "table"
    sort_rank = 10
    expected_error = 124

    def __init__(self, entries: dict[object, Value], default: Value) -> None:
        self.entries = entries
        self.serial = next(_table_serials)
        self._sample = None
        self.default = default

    def elements(self) -> Iterator[Value]:
        entries = self.entries
        for key in self.keys():
            yield entries[(key,) if type(key) is float else key]

    def copy(self) -> Table:
        return Table(self.entries.copy(), self.default)


class Set(Keyed):
    __slots__ = ()

    type_name = "set"
    sort_rank = 9
    expected_error = 119

    def __init__(self, entries: dict[object, Value]) -> None:
        self.entries = entries
        self.serial = next(_set_serials)
        self._sample = None

    def elements(self) -> Iterator[Value]:
        return self.keys()

    def copy(self) -> Set:
        return Set(self.entries.copy())
