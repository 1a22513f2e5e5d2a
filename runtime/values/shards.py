"""The entries of a large table or set in real time. Growing one dictionary would copy it whole."""

from __future__ import annotations

from itertools import chain, islice

from conicon.runtime.cpython import (
    FULL_LARGE_DICTIONARY,
    FULL_SMALL_DICTIONARY,
    TrackedDictionary,
    bisect_right,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Page = dict[object, Any]

LARGEST_DICTIONARY = FULL_LARGE_DICTIONARY  # keys: a larger table is sharded
_PAGE = FULL_SMALL_DICTIONARY  # keys
_SPARSE = (_PAGE // 8, _PAGE // 64)  # a page that has shrunk to these gives back its spare room
_SHARDS = 2039  # a prime, so that evenly spaced integers are spread too


class ShardedEntries:
    """Stands in for a dictionary, and keeps the order of insertion as one does.

    The entries lie in order on pages, and new ones go on the `last`. The `shards` are an index
    from each key to its page. They leave out the `first` page, which is the original dictionary.
    """

    __slots__ = ("first", "last", "_pages", "shards", "size")

    def __init__(self, first: Page) -> None:
        self.first = first
        self._pages = {id(first): first}
        self.shards: list[dict[object, Any]] = [TrackedDictionary() for _ in range(_SHARDS)]
        self.size = len(first)
        self._add_page()

    def _add_page(self) -> None:
        self.last: Page = TrackedDictionary()
        self._pages[id(self.last)] = self.last

    def pages(self) -> list[Page]:
        return [*self._pages.values()]

    def first_key(self) -> object:
        return next(chain.from_iterable(self._pages.values()))

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[object]:
        return chain.from_iterable(self.pages())

    def __contains__(self, key: object) -> bool:
        return key in self.shards[hash(key) % _SHARDS] or key in self.first

    def __getitem__(self, key: object) -> Any:
        return self.shards[hash(key) % _SHARDS].get(key, self.first)[key]

    def get(self, key: object, default: object) -> Any:
        return self.shards[hash(key) % _SHARDS].get(key, self.first).get(key, default)

    def __setitem__(self, key: object, value: object) -> None:
        shard = self.shards[hash(key) % _SHARDS]
        page = shard.get(key, self.first)
        if key not in page:
            if len(self.last) == _PAGE:
                self._add_page()
            page = shard[key] = self.last
            self.size += 1
        page[key] = value

    def __delitem__(self, key: object) -> None:
        page = self.shards[hash(key) % _SHARDS].pop(key, self.first)
        del page[key]
        self.size -= 1
        if page is self.last:
            return
        if not page:
            del self._pages[id(page)]
        elif len(page) in _SPARSE:
            remaining = [*page.items()]
            page.clear()
            page.update(remaining)


class PagedSample:
    """Stands in for the list of keys that `?` draws from. A page's keys are copied when first used.

    The delay is safe because a page only gains keys at its end. Deleting any key but the one that
    was last drawn discards the whole sample.
    """

    __slots__ = ("_runs", "_starts", "_size")

    def __init__(self, keys: list[object]) -> None:
        self._runs: list[list[object] | Page] = [keys]
        self._starts = [0]
        self._size = len(keys)

    def copied_runs(self) -> list[list[object]]:
        return [run for run in self._runs if type(run) is list]

    def catch_up(self, entries: ShardedEntries) -> None:
        """Add the keys that have been inserted since the last time."""
        missing = len(entries) - self._size
        newest: list[list[object] | Page] = []
        pages = entries.pages() if missing > len(entries.last) else [entries.last]
        while missing:
            page = pages.pop()
            is_new = len(page) <= missing
            newest.append(page if is_new else [*islice(reversed(page), missing)][::-1])
            missing -= len(newest[-1])
        for run in filter(None, reversed(newest)):
            last = self._runs[-1]
            if type(last) is list and len(last) + len(run) <= _PAGE:
                last += run
            else:
                self._runs.append(run)
                self._starts.append(self._size)
            self._size += len(run)

    def _locate(self, index: int) -> tuple[list[object], int]:
        index %= self._size
        number = bisect_right(self._starts, index) - 1
        run, start = self._runs[number], self._starts[number]
        if not isinstance(run, list):
            stop = self._starts[number + 1] if number + 1 < len(self._starts) else self._size
            run = self._runs[number] = [*islice(run, stop - start)]
        return run, index - start

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> object:
        run, offset = self._locate(index)
        return run[offset]

    def __setitem__(self, index: int, key: object) -> None:
        run, offset = self._locate(index)
        run[offset] = key

    def pop(self) -> None:
        run, _ = self._locate(-1)
        run.pop()
        self._size -= 1
        if not run and len(self._runs) > 1:
            del self._runs[-1], self._starts[-1]
