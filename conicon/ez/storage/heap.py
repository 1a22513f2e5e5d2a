"""From stored values to live ones, each object read when it is first needed and only once."""

from __future__ import annotations

from itertools import count
from typing import Any, cast
from weakref import WeakSet, WeakValueDictionary

from conicon.ez.storage.file import WorkspaceFile
from conicon.ez.syntax.outline import Origin
from conicon.ez.values.base import Unique, Value
from conicon.ez.values.procedures import LITERALS, Builtin, Definition, Procedure
from conicon.ez.values.tables import Table

# A stored value is text, and its first character says what the rest is.
INTEGER, REAL, STRING, BUILTIN = "i", "f", "s", "b"
TABLE, RECORD, PROCEDURE, DEFINITION = "t", "r", "p", "d"
REFERENCES = (TABLE, RECORD, PROCEDURE, DEFINITION)

# A small table is read whole. A larger one is read by the entry, until that would cost more.
_SMALL = 200
_ROWS_PER_LOOKUP = 8


def encode(value: Value) -> str:
    kind = type(value)
    if kind is int:
        return f"{INTEGER}{value}"
    if kind is str:
        return f"{STRING}{value}"
    if value is None:
        return ""
    if kind is float:
        return f"{REAL}{value!r}"
    if kind is Builtin:
        return f"{BUILTIN}{value.name}"
    if kind is Table:
        return f"{RECORD if value.is_record else TABLE}{value.number()}"
    return f"{PROCEDURE if kind is Procedure else DEFINITION}{value.number()}"


class Heap:
    def __init__(self, file: WorkspaceFile) -> None:
        self.file = file
        self.stored: WeakValueDictionary[int, Unique] = WeakValueDictionary()
        self.changed: dict[Table, None] = {}  # stored tables that differ from their rows
        # Stored tables that only frames refer to. One that is dropped needs no more writing.
        self.scratch: WeakSet[Table] = WeakSet()
        Unique.serials = count(1 if file.is_new else file.highest_id() + 1)

    def note_change(self, table: Table) -> None:
        if table not in self.changed and table not in self.scratch:
            self.changed[table] = None

    def is_unstored(self, value: Value) -> bool:
        return isinstance(value, Unique) and value.serial not in self.stored

    def decode(self, text: str) -> Value:
        tag, rest = text[:1], text[1:]
        if tag == STRING:
            return rest
        try:
            if tag == INTEGER:
                return int(rest)
            if tag in REFERENCES:
                return self.stored.get(int(rest)) or self._read(tag, int(rest))
            return float(rest) if tag == REAL else LITERALS[rest] if tag else None
        except (ValueError, KeyError, TypeError):
            raise self.file.damaged(f"it has the malformed value {text[:20]!r}") from None

    def _read(self, tag: str, number: int) -> Unique:
        found: Unique
        if tag == PROCEDURE:
            _, definition = self.file.fields(number)
            found = Procedure(self.decode(definition))
        elif tag == DEFINITION:
            found = self._definition(*self.file.fields(number))
        else:
            found = table = Table({})
            table.backing, table.log = Backing(self, is_partial=True), None
            table.indirect, table.is_record = True, tag == RECORD
        found.serial = number
        self.stored[number] = found
        return found

    def _definition(self, kind: str, source: str, *rest: Any) -> Definition:
        origin, borrowed, homes, nested = rest
        bindings = {name: self.decode(home) for name, home in homes.items()}
        procedures = [self.decode(each) for each in nested]
        is_specification = kind == "specification"
        return Definition(source, is_specification, borrowed, Origin(*origin), bindings, procedures)

    def table_header(self, table: Table) -> tuple[int, int]:
        """The number of its entries, and of the positions that it has used."""
        match self.file.fields(table.serial):
            case ["table", int(size), int(positions)]:
                return size, positions
        raise self.file.damaged(f"object {table.serial} is not a table")

    def entry(self, table: Table, key: Value) -> dict[Value, Value]:
        if self.is_unstored(key):
            return {}
        if type(key) is float and key.is_integer():
            key = int(key)
        rows = self.file.rows("entries", "WHERE owner = ? AND key = ?", table.serial, encode(key))
        return {self.decode(found): self.decode(value) for _, found, value in rows}

    def entries(self, table: Table) -> dict[Value, Value]:
        rows = self.file.rows("entries", "WHERE owner = ? ORDER BY position", table.serial)
        return {self.decode(key): self.decode(value) for _, key, value in rows}


class Backing:
    """A stored table's link to its rows: what has been read, and what must be written."""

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
        if self.size(table) <= _SMALL + self.lookups * _ROWS_PER_LOOKUP:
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


def backing_of(table: Table) -> Backing | None:
    """None if the table has never been stored."""
    return cast("Backing | None", table.backing)
