"""The entries of a large table or set in real time. Growing one dictionary would copy it whole."""

from __future__ import annotations

from itertools import chain, islice

from conicon.runtime.cpython import FULL_LARGE_DICTIONARY, FULL_SMALL_DICTIONARY, bisect_right
from conicon.runtime.extensions import fastest
from conicon.runtime.pacing import pacing
from conicon.runtime.values.key_index import KeyIndex

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Page = dict[object, Any]
else:
    KeyIndex = fastest(KeyIndex, "conicon.runtime.values.c_key_index")

LARGEST_DICTIONARY = FULL_LARGE_DICTIONARY  # keys: a larger table is sharded
_PAGE = FULL_SMALL_DICTIONARY  # keys
_SPARSE = (_PAGE // 8, _PAGE // 64)  # a page that has shrunk to these gives back its spare room
_KEYS_COPIED_AT_ONCE = 8192  # of the index


class ShardedEntries(KeyIndex):
    """Stands in for a dictionary, and keeps the order of insertion as one does.

    The entries lie in order on pages, and new ones go on the last. The first page is the original
    dictionary. This class looks after the pages, and its base finds each key's page.
    """

    __slots__ = ("_in_order", "_vacant")

    def __init__(self, first: Page) -> None:
        super().__init__([first], _PAGE, max(_SPARSE))
        self._in_order = {0: first}  # by number
        self._vacant: list[int] = []  # the numbers of pages that were emptied
        self.size = len(first)
        self.add_page()

    def add_page(self) -> None:
        if self._vacant:
            number = self._vacant.pop()
        else:
            number = len(self.numbered)
            self.numbered.append(self.copy_page({}))
        self._in_order[number] = self.numbered[number]
        self.last_number = number

    def tidy_page(self, number: int) -> None:
        page = self.numbered[number]
        if number == self.last_number:
            return
        if not page:
            page.clear()  # which frees its hash table
            del self._in_order[number]
            if number:
                self._vacant.append(number)
        elif len(page) in _SPARSE:
            remaining = [*page.items()]
            page.clear()
            page.update(remaining)

    @property
    def last(self) -> Page:
        return self.numbered[self.last_number]

    def pages(self) -> list[Page]:
        return [*self._in_order.values()]

    def first_key(self) -> object:
        return next(chain.from_iterable(self._in_order.values()))

    def __iter__(self) -> Iterator[object]:
        return chain.from_iterable(self.pages())

    def copy_from(self, original: ShardedEntries) -> bool:
        """Fill new, empty entries a page at a time. False if `original` changed meanwhile.

        Then the pages and the index might not agree, so the pages are left empty and unusable.
        """
        changes, self.last_number = original.changes, original.last_number
        self._vacant, self._in_order = original._vacant[:], {}
        self.numbered[:] = [self.numbered[0]] * len(original.numbered)  # until each is copied
        for number, page in [*original._in_order.items()]:
            self.numbered[number] = self._in_order[number] = self.copy_page(page)
            self.size += len(page)
            self.may_hold_containers = original.may_hold_containers
            pacing.pause()
        for number in self._vacant if 0 in self._in_order else [0, *self._vacant]:
            self.numbered[number] = self.copy_page({})
        step = self.shard_count * _KEYS_COPIED_AT_ONCE // (self.size + 1) + 1
        for start in range(0, self.shard_count, step):
            self.copy_shards(original, start, min(start + step, self.shard_count))
            pacing.pause()
        if original.changes == changes:
            return True
        for page in self.pages():
            page.clear()
            pacing.pause()
        return False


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
        number = bisect_right(self._starts, index) - 1
        run, start = self._runs[number], self._starts[number]
        if not isinstance(run, list):
            stop = self._starts[number + 1] if number + 1 < len(self._starts) else self._size
            run = self._runs[number] = [*islice(run, stop - start)]
        return run, index - start

    def draw(self, entries: ShardedEntries, index: int) -> object:
        """The same as catching up and then subscripting, but faster."""
        if self._size != entries.size:
            self.catch_up(entries)
        number = bisect_right(self._starts, index) - 1
        run = self._runs[number]
        if type(run) is list:
            return run[index - self._starts[number]]
        keys, offset = self._locate(index)
        return keys[offset]

    def remove(self, key: object, index: int, size: int) -> bool:
        """Put the last key in the place of `key`, if that is at `index` among all `size` keys."""
        if not self._size == size > index:
            return False
        run, offset = self._locate(index)
        if run[offset] != key:
            return False
        last = self._runs[-1]
        if not isinstance(last, list):
            last, _ = self._locate(size - 1)
        run[offset] = last[-1]
        last.pop()
        self._size -= 1
        if not last and len(self._runs) > 1:
            del self._runs[-1], self._starts[-1]
        return True
