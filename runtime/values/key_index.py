"""Finding a key among the pages of a large table. `c_key_index.c` has the same class in C."""

from __future__ import annotations

from itertools import repeat

from conicon.runtime.cpython import TrackedDictionary
from conicon.runtime.pacing import pacing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any, Self

_FEW = 32


class KeyIndex:
    """The operations of a dictionary, on entries that lie in the dictionaries of `numbered`.

    An index gives the number of each key's page, and leaves out the keys of page 0. It is divided
    into shards by hash, so that growing never copies much of it.
    """

    __slots__ = (
        "numbered",
        "last_number",
        "size",
        "changes",
        "shards",
        "_page_size",
        "_sparse_size",
        "may_hold_containers",
    )

    shard_count = 2039  # a prime, so that evenly spaced integers are spread too

    def __init__(self, numbered: list[dict[object, Any]], page_size: int, sparse_size: int) -> None:
        self.numbered = numbered
        self.last_number = self.size = 0
        self.changes = 0  # insertions and deletions
        self._page_size, self._sparse_size = page_size, sparse_size
        self.may_hold_containers = True  # the twin knows when it holds only numbers and strings
        # The collector must know what else refers to the keys. The twin's index does not.
        self.shards: Sequence[dict[object, Any]] = [
            TrackedDictionary() for _ in range(self.shard_count)
        ]

    def add_page(self) -> None:
        """Make `last_number` that of an empty page."""
        raise NotImplementedError

    def tidy_page(self, number: int) -> None:
        """Called when a page has lost a key, and has at most `sparse_size` left."""
        raise NotImplementedError

    def copy_page(self, page: dict[object, Any]) -> dict[object, Any]:
        """A page with the same entries, which CPython's collector will not scan more than once."""
        return TrackedDictionary(page)

    def __len__(self) -> int:
        return self.size

    def __contains__(self, key: object) -> bool:
        return key in self.shards[hash(key) % self.shard_count] or key in self.numbered[0]

    has = __contains__  # the twin's is quicker to pass to `filter` than its special method

    def __getitem__(self, key: object) -> Any:
        return self.numbered[self.shards[hash(key) % self.shard_count].get(key, 0)][key]

    def get(self, key: object, default: object) -> Any:
        number = self.shards[hash(key) % self.shard_count].get(key, 0)
        return self.numbered[number].get(key, default)

    def __setitem__(self, key: object, value: object) -> None:
        shard = self.shards[hash(key) % self.shard_count]
        page = self.numbered[shard.get(key, 0)]
        if key not in page:
            if len(self.numbered[self.last_number]) >= self._page_size:
                self.add_page()
            shard[key] = self.last_number
            page = self.numbered[self.last_number]
            self.size += 1
            self.changes += 1
        page[key] = value

    def __delitem__(self, key: object) -> None:
        number = self.shards[hash(key) % self.shard_count].pop(key, 0)
        del self.numbered[number][key]
        self.size -= 1
        self.changes += 1
        if len(self.numbered[number]) <= self._sparse_size:
            self.tidy_page(number)

    def update(self, entries: Iterable[tuple[object, Any]]) -> None:
        for count, (key, value) in enumerate(entries, 1):
            self[key] = value
            if count % _FEW == 0:  # the shards fill up together, so each key may enlarge one
                pacing.pause()

    def add_keys(self, keys: list[object]) -> None:
        """Add members to a set."""
        self.update(zip(keys, repeat(None)))

    def copy_shards(self, original: Self, start: int, stop: int) -> None:
        """Make some empty shards the same as another index's."""
        for shard, model in zip(self.shards[start:stop], original.shards[start:stop], strict=True):
            shard.update(model)
