"""The entries of a large table or set in real time. Growing one dictionary would copy it whole."""

from __future__ import annotations

from itertools import accumulate, islice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A dictionary of this size has just filled its table, and has not yet had to move to a larger one.
LARGEST_DICTIONARY = 10_900
_SHARDS = 2039  # a prime, so that keys in step with each other are spread too


class _Shard(dict[object, object]):
    """CPython would take a plain dictionary for young, however large, when it gains a structure."""

    __slots__ = ()


class ShardedEntries:
    """Stands in for a dictionary. The keys that it began with stay in `first`."""

    __slots__ = ("first", "shards", "parts", "size")

    def __init__(self, first: dict[object, Any]) -> None:
        self.first = first
        self.shards: list[dict[object, Any]] = [_Shard() for _ in range(_SHARDS)]
        self.parts = [first, *self.shards]
        self.size = len(first)

    def _part(self, key: object) -> dict[object, Any]:
        return self.first if key in self.first else self.shards[hash(key) % _SHARDS]

    def __len__(self) -> int:
        return self.size

    def __contains__(self, key: object) -> bool:
        return key in self.shards[hash(key) % _SHARDS] or key in self.first

    def __getitem__(self, key: object) -> Any:
        return self._part(key)[key]

    def get(self, key: object, default: object) -> Any:
        part = self.first if key in self.first else self.shards[hash(key) % _SHARDS]
        return part.get(key, default)

    def __setitem__(self, key: object, value: object) -> None:
        part = self.first if key in self.first else self.shards[hash(key) % _SHARDS]
        if key not in part:
            self.size += 1
        part[key] = value

    def __delitem__(self, key: object) -> None:
        del self._part(key)[key]
        self.size -= 1

    def key_at(self, index: int) -> object:
        from bisect import bisect_right

        starts = [*accumulate(map(len, self.parts), initial=0)]
        part = bisect_right(starts, index) - 1
        return next(islice(self.parts[part], index - starts[part], None))
