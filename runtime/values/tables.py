"""Tables and sets. Both keep their keys in a dictionary, in the order of insertion."""

from __future__ import annotations

from itertools import chain, count, islice, repeat

from conicon.runtime.pacing import pacing, pieces
from conicon.runtime.values.base import Entity, StandIn, Value
from conicon.runtime.values.shards import LARGEST_DICTIONARY, PagedSample, ShardedEntries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Self

_FEW = 32
_SOON_COPIED = 128  # keys

_table_serials = count(1)
_set_serials = count(1)


def to_key(value: Value) -> object:
    """Wraps a real, because Python would take 1.0 and 1 for the same key."""
    return (value,) if type(value) is float else value


def from_key(key: object) -> Value:
    return key[0] if type(key) is tuple else key


class Keyed(Entity):
    """`sample` lists the keys for `?`, which last drew the one at `drawn`."""

    __slots__ = ("entries", "serial", "sample", "drawn", "tally")

    entries: Any  # a dictionary, or something that stands in for one
    serial: int
    sample: Any  # None, a list, or with sharded entries a PagedSample
    drawn: int

    expected_error = 122

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return len(self.entries)

    def peek(self) -> Any:
        """The entries, without triggering the collector's read barrier."""
        return self.entries.contents if isinstance(self.entries, StandIn) else self.entries

    def _own_entries(self) -> Any:
        entries = self.entries
        return (
            entries if type(entries) is dict or type(entries) is ShardedEntries else entries.touch()
        )

    def enter(self, key: object, value: Value) -> None:
        self.entries[key] = value
        if len(self.entries) == LARGEST_DICTIONARY:
            self.limit_growth()

    def enter_all(self, entries: Iterable[tuple[object, Value]]) -> None:
        """Add entries. In real time, the caller passes at most one piece of them at once."""
        own = self._own_entries()
        if type(own) is not dict or not 0 <= LARGEST_DICTIONARY - pacing.most <= len(own):
            own.update(entries)
            return
        remaining = iter(entries)
        while (room := LARGEST_DICTIONARY - len(own)) > 0 and (some := [*islice(remaining, room)]):
            own.update(some)
        if room == 0:
            self.limit_growth()
        self.entries.update(remaining)

    def limit_growth(self) -> None:
        """In real time, change to sharded entries before the dictionary has to copy itself."""
        if type(self.entries) is dict and pacing.most < LARGEST_DICTIONARY:
            self.entries = ShardedEntries(self.entries)
            self.sample = PagedSample(self.sample) if self.sample else None

    def sampled_keys(self) -> list[list[object]]:
        """The lists in which `sample` refers to keys."""
        sample = self.sample
        return sample.copied_runs() if type(sample) is PagedSample else [sample or []]

    def short_entries(self) -> dict[object, Value] | None:
        """The dictionary itself, if an operation on all of it need not be done in pieces."""
        entries = self.entries
        return entries if type(entries) is dict and len(entries) <= pacing.most else None

    def membership(self) -> Callable[[object], bool]:
        """The test of whether a key is present. It is good until the next pause."""
        own = self._own_entries()
        test: Callable[[object], bool] = own.__contains__ if type(own) is dict else own.has
        return test

    def _parts(self) -> list[dict[object, Value]]:
        entries = self._own_entries()
        return [entries] if type(entries) is dict else entries.pages()

    def key_pieces(self) -> Iterator[list[object]]:
        for part in self._parts():
            yield from pieces([*part], 0, len(part))
            if type(part) is not dict:
                pacing.pause()

    def entry_pieces(self) -> Iterator[list[tuple[object, Value]]]:
        for keys in self.key_pieces():
            entries = self.entries
            yield [(key, entries[key]) for key in keys if key in entries]

    def keys(self) -> Iterator[Value]:
        """The keys, while the program is free to insert and delete."""
        entries = self.entries
        if type(entries) is dict and len(entries) <= _SOON_COPIED:
            return self._few_keys(entries)
        return chain.from_iterable(self._key_runs())

    def _few_keys(self, entries: dict[object, Value]) -> Iterator[Value]:
        """As a method it holds the table, which the collector could otherwise empty meanwhile."""
        for key in [*entries]:
            if key in entries:
                yield key[0] if type(key) is tuple else key

    def _key_runs(self) -> Iterator[Iterable[Value]]:
        entries = self._own_entries()
        if not entries:
            return
        # Taking one key must not cost a copy of them all.
        first = next(iter(entries)) if type(entries) is dict else entries.first_key()
        yield (from_key(first),)
        # Only the last part can gain keys. Copying it now leaves out those that the loop inserts.
        *earlier, last = self._parts()
        newest = [*last]
        for part in (*earlier, last):
            keys = newest if part is last else [*part]
            if first in part and first in keys:
                keys.remove(first)
            present = filter(part.__contains__, keys)
            yield map(from_key, present) if tuple in map(type, keys) else present

    def remove(self, key: object) -> None:
        entries, sample = self.entries, self.sample
        if key in entries:
            if sample is None:
                pass
            elif type(sample) is PagedSample:
                if not sample.remove(key, self.drawn, len(entries)):
                    self.sample = None
            elif len(sample) == len(entries) > self.drawn and sample[self.drawn] == key:
                sample[self.drawn] = sample[-1]
                sample.pop()
            else:
                self.sample = None
            del entries[key]

    def key_at(self, index: int) -> Value:
        """The key with a given place in some order. Cheap until another key is deleted."""
        entries, sample = self.entries, self.sample
        self.drawn = index
        if type(sample) is list and type(entries) is dict and len(sample) == len(entries):
            key: Value = sample[index]
            return key[0] if type(key) is tuple else key
        if type(sample) is PagedSample and type(entries) is ShardedEntries:
            return from_key(sample.draw(entries, index))
        if type(entries) is not dict and type(entries := self._own_entries()) is not dict:
            self.sample = PagedSample([]) if sample is None else sample
            return self.key_at(index)
        if sample is None:
            sample = self.sample = list(entries)
        if missing := len(entries) - len(sample):
            newest = reversed(entries)
            sample += [next(newest) for _ in range(missing)][::-1]
        return from_key(sample[index])

    def _filled_like(self, original: Keyed) -> Self:
        entries = original._own_entries()
        if type(entries) is dict:
            self.entries = entries.copy()
            return self
        twin = self.entries = ShardedEntries({})
        if not twin.copy_from(entries):
            self.entries = {}
            for piece in original.entry_pieces():
                self.enter_all(piece)
        return self


class Table(Keyed):
    __slots__ = ("default",)

    type_name = "table"
    sort_rank = 10
    expected_error = 124

    def __init__(self, entries: dict[object, Value], default: Value) -> None:
        self.entries = entries
        self.serial = next(_table_serials)
        self.sample = None
        self.default = default

    def elements(self) -> Iterator[Value]:
        entries = self.entries
        if type(entries) is dict and len(entries) <= _SOON_COPIED:
            return self._few_values(entries)
        return (self.entries[(key,) if type(key) is float else key] for key in self.keys())

    def _few_values(self, entries: dict[object, Value]) -> Iterator[Value]:
        for key in [*entries]:
            if key in entries:
                yield entries[key]

    def copy(self) -> Table:
        self._own_entries()  # trigger any read barrier, which does not cover `default`
        return Table({}, self.default)._filled_like(self)


class Set(Keyed):
    __slots__ = ()

    type_name = "set"
    sort_rank = 9
    expected_error = 119

    def __init__(self, entries: dict[object, Value]) -> None:
        self.entries = entries
        self.serial = next(_set_serials)
        self.sample = None

    def elements(self) -> Iterator[Value]:
        return self.keys()

    def copy(self) -> Set:
        return Set({})._filled_like(self)

    def with_keys(self, keys: Iterable[list[object]]) -> Set:
        for piece in keys:
            if type(self.entries) is ShardedEntries:
                self.entries.add_keys(piece)
            else:
                self.enter_all(zip(piece, repeat(None)))
        return self
