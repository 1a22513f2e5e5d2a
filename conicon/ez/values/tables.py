"""Tables, and the cells through which compiled code reaches the entries that are its variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from conicon.ez.values.base import EzError, Unique, Value


class Storage(Protocol):
    """What a table asks of the workspace that it is stored in."""

    def size(self, table: Table) -> int: ...

    def fetch(self, table: Table, key: Value) -> bool:
        """Reads one key into `entries`, and says whether the table has it."""

    def load(self, table: Table) -> None:
        """Reads every entry that is still only on disk."""

    def note_change(self, table: Table, key: Value, is_new: bool) -> None: ...

    def note_removal(self, table: Table, key: Value) -> None: ...


class Cell:
    """Holds the value of one entry. While it is `guarded`, only its table may assign to it."""

    __slots__ = ("value", "guarded", "table", "name")

    def __init__(self, table: Table, name: str, value: Value) -> None:
        self.value = value
        self.guarded = True
        self.table = table
        self.name = name


class Table(Unique):
    """An entry may exist and have no value, as an uninitialised variable or field does.

    Compiled code reads `entries` itself, and trusts a miss unless the table is `indirect`: then the
    value may be in a cell or still on disk. It writes there too if there is a `log` to note it in.
    """

    __slots__ = ("entries", "indirect", "log", "cells", "backing", "is_record")

    arity = -1  # so that compiled code takes the general path when it calls a table

    def __init__(self, entries: dict[Value, Value]) -> None:
        self.entries = entries
        self.indirect = self.is_record = False
        self.log: dict[Value, Value] | None = entries
        self.cells: dict[str, Cell] | None = None
        self.backing: Storage | None = None
        self.serial = 0

    @classmethod
    def record(cls, fields: dict[Value, Value]) -> Table:
        table = cls(fields)
        table.is_record, table.log = True, None
        return table

    def get(self, key: Value) -> Value:
        value = self.entries.get(key)
        if value is None and self.indirect:
            if self.cells and key in self.cells:
                return self.cells[key].value
            if self.has(key):
                return self.entries[key]
        return value

    def has(self, key: Value) -> bool:
        if key in self.entries:
            return True
        return self.backing is not None and self.backing.fetch(self, key)

    def set(self, key: Value, value: Value) -> None:
        if type(key) is not str and type(key) is not int:
            key = as_key(key)
        is_new = not self.has(key)
        if is_new and self.is_record:
            raise EzError("a record cannot gain a field", key)
        if self.cells and key in self.cells:
            cell = self.cells[key]
            cell.value, cell.guarded = value, False
            value = None
        self.entries[key] = value
        if self.backing:
            self.backing.note_change(self, key, is_new)

    def remove(self, key: Value) -> None:
        if not self.has(key):
            return
        if self.is_record:
            raise EzError("a record cannot lose a field", key)
        del self.entries[key]
        if self.cells and key in self.cells:
            cell = self.cells[key]
            cell.value, cell.guarded = None, True
        if self.backing:
            self.backing.note_removal(self, as_key(key))

    def size(self) -> int:
        return self.backing.size(self) if self.backing else len(self.entries)

    def keys(self) -> Iterable[Value]:
        if self.backing:
            self.backing.load(self)
        return self.entries.keys()

    def items(self) -> Iterable[tuple[Value, Value]]:
        keys = self.keys()
        return [(key, self.get(key)) for key in keys] if self.cells else self.entries.items()

    def cell(self, name: str) -> Cell:
        """The cell for an entry. If the entry is removed, assigning to the cell recreates it."""
        if self.cells is None:
            self.cells = {}
        cell = self.cells.get(name)
        if cell is None:
            cell = self.cells[name] = Cell(self, name, self.get(name))
            self.indirect, self.log = True, None
            if name in self.entries:
                self.entries[name] = None
        return cell


def as_key(key: Value) -> Value:
    """Numbers that are equal are one index."""
    if key is None or key != key:
        raise EzError("index expected", key)
    return int(key) if type(key) is float and key.is_integer() else key


def sequence(values: Iterable[Value]) -> Table:
    return Table(dict(enumerate(values, 1)))
