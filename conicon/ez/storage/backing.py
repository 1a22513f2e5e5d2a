"""A stored table's link to its rows: what has been read, and what must be written."""

from __future__ import annotations

from typing import TYPE_CHECKING

from conicon.ez.values.base import Value
from conicon.ez.values.tables import Table

if TYPE_CHECKING:
    from conicon.ez.storage.heap import Heap

# A small table is read whole. A larger one is read by the entry, until that would cost more.
_SMALL = 200
_ROWS_A_LOOKUP = 8


class Backing:
    __slots__ = ("heap", "is_partial", "count", "positions", "lookups", "changed", "removed")

    def __init__(self, heap: Heap, is_partial: bool) -> None:
        self.heap = heap
        self.is_partial = is_partial  # some entries may be only on disk
        self.count = -1  # of the entries while it is partial, once that has been read
        self.positions = 0  # how many have been given out
        self.lookups = 0
        self.changed: dict[Value, Value] = {}  # its keys, with new ones in the order they came
        self.removed: set[Value] = set()

    def _open(self, table: Table) -> None:
        if self.is_partial and self.count < 0:
            self.count, self.positions = self.heap.table_header(table)

    def size(self, table: Table) -> int:
        self._open(table)
        return self.count if self.is_partial else len(table.entries)

    def fetch(self, table: Table, key: Value) -> bool:
        """Looks on disk for a key that is not in `entries`."""
        if not self.is_partial or key in self.removed:
            return False
        self.lookups += 1
        if self.size(table) <= _SMALL + self.lookups * _ROWS_A_LOOKUP:
            self.load(table)
        else:
            table.entries.update(self.heap.entry(table, key))
        return key in table.entries

    def load(self, table: Table) -> None:
        if not self.is_partial:
            return
        self._open(table)
        entries = self.heap.entries(table)
        for key in self.removed:
            entries.pop(key, None)
        for key in (*self.changed, *(table.cells or ())):
            if key in table.entries:
                entries[key] = table.entries[key]
        if len(entries) != self.count:
            raise self.heap.file.damaged(f"table {table.serial} has lost entries")
        table.entries, table.indirect, self.is_partial = entries, bool(table.cells), False

    def note_change(self, table: Table, key: Value, is_new: bool) -> None:
        self.changed[key] = None
        self.count += is_new
        self.heap.note_change(table)
        if not table.indirect and not table.is_record:
            table.log = self.changed

    def note_removal(self, table: Table, key: Value) -> None:
        self.changed.pop(key, None)
        self.removed.add(key)
        self.count -= 1
        self.heap.note_change(table)

    def settle(self, table: Table, positions: int) -> None:
        """After a checkpoint, the next assignment to each entry must be noticed again."""
        for cell in (table.cells or {}).values():
            cell.guarded = True
        table.log, self.positions = None, positions
        self.changed, self.removed = {}, set()
