"""Writing what has changed, data and processes together, and reading the processes back."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any
from zlib import crc32

from conicon.ez.kernel.frames import Frame, Mode
from conicon.ez.kernel.machine import machine
from conicon.ez.kernel.process import Process
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.storage.file import packed
from conicon.ez.storage.heap import REFERENCES, Backing, Heap, backing_of, encode
from conicon.ez.values.base import Unique, Value
from conicon.ez.values.procedures import Definition, Procedure
from conicon.ez.values.tables import Table
from conicon.runtime.host import memory

Rows = list[tuple[Any, ...]]

_PUT_ENTRY = """INSERT INTO entries VALUES (?, ?, ?, ?, ?) ON CONFLICT (owner, key)
    DO UPDATE SET value = excluded.value, checksum = excluded.checksum"""


class Checkpoint:
    """Nothing in memory is marked as saved until the transaction has been committed."""

    def __init__(self, heap: Heap, scheduler: Scheduler) -> None:
        self._heap = heap
        self._scheduler = scheduler
        self._new: dict[Unique, None] = {}
        self._unwritten: list[Unique] = []
        self._in_frames: set[Value] = set()  # new objects that a frame was first to refer to
        self._shared: set[Value] = set()  # objects that something else refers to
        self._positions: dict[Table, int] = {}
        self._objects: Rows = []
        self._entries: Rows = []
        self._removed_entries: Rows = []
        self._processes: Rows = []
        self._ended: Rows = []
        self._frames: Rows = []
        self._stale_frames: Rows = []

    def take(self, top: Table) -> None:
        try:
            self._gather_rows(top)
        except MemoryError:
            self._entries.clear()
            self._objects.clear()
            memory.release_reserve()
            raise self._heap.file.not_saved("out of memory") from None
        changes = {
            "DELETE FROM entries WHERE owner = ? AND key = ?": self._removed_entries,
            "DELETE FROM processes WHERE id = ?": self._ended,
            "DELETE FROM frames WHERE process = ? AND depth >= ?": self._stale_frames,
            "INSERT OR REPLACE INTO objects VALUES (?, ?, ?)": self._objects,
            "INSERT OR REPLACE INTO processes VALUES (?, ?, ?)": self._processes,
            "INSERT INTO frames VALUES (?, ?, ?, ?)": self._frames,
            _PUT_ENTRY: self._entries,
        }
        if any(changes.values()):
            self._heap.file.commit(changes.items())
        self._settle()

    def _gather_rows(self, top: Table) -> None:
        heap = self._heap
        self._refer(top)
        self._unwritten += heap.changed
        self._unwritten += [each for each in heap.scratch if _is_changed(each)]
        self._unwritten += [each for each in machine.revised if not heap.is_unstored(each)]
        for process in self._scheduler.touched:
            self._write_process(process)
        while self._unwritten:
            self._write_object(self._unwritten.pop())

    def _settle(self) -> None:
        heap = self._heap
        for each in self._new:
            heap.stored[each.serial] = each
        heap.scratch.update(each for each in self._in_frames if type(each) is Table)
        heap.scratch.difference_update(self._shared)
        for table, positions in self._positions.items():
            table.backing = backing = backing_of(table) or Backing(heap, is_partial=False)
            backing.settle(table, positions)
        for process in self._scheduler.touched:
            process.stored_depth = len(process.stack)
        for noted in (heap.changed, machine.revised, self._scheduler.touched):
            noted.clear()

    def _refer(self, value: Value, from_frame: bool = False) -> str:
        text = encode(value)
        if text[:1] not in REFERENCES:
            return text
        if value not in self._new and self._heap.is_unstored(value):
            self._new[value] = None
            self._unwritten.append(value)
            if from_frame:
                self._in_frames.add(value)
        elif not from_frame:
            self._shared.add(value)
        return text

    def _refer_all(self, values: Iterable[Value], from_frame: bool = False) -> list[str]:
        return [self._refer(each, from_frame) for each in values]

    def _write_object(self, each: Unique) -> None:
        fields: list[Any]
        if isinstance(each, Table):
            fields = ["table", each.size(), self._write_entries(each)]
        elif isinstance(each, Procedure):
            fields = ["procedure", self._refer(each.definition)]
        else:
            assert isinstance(each, Definition)
            homes = {name: self._refer(home) for name, home in each.bindings.items()}
            kind = "specification" if each.is_specification else "statements"
            nested = self._refer_all(each.nested)
            fields = [kind, each.source, each.origin, each.borrowed, homes, nested]
        self._objects.append(packed(each.serial, fields))

    def _write_entries(self, table: Table) -> int:
        owner, backing, position = table.serial, backing_of(table), 0
        items = table.items() if backing is None else [(k, table.get(k)) for k in backing.changed]
        if backing:
            position = backing.positions
            gone = (key for key in backing.removed if not self._heap.is_unstored(key))
            self._removed_entries += [(owner, encode(key)) for key in gone]
        refer, rows = self._refer, self._entries
        for key, value in items:
            position += 1
            key, value = refer(key), refer(value)
            rows.append((owner, key, value, crc32(f"{owner} {key} {value}".encode()), position))
        self._positions[table] = position
        return position

    def _write_process(self, process: Process) -> None:
        number = process.table.number()
        self._stale_frames.append((number, process.stored_depth))
        if not process.is_alive:
            self._ended.append((number,))
            return
        owner, field = process.queued_on or (None, None)
        values = process.table, process.record, process.root, process.value, owner
        role = "command" if process.is_command else "orphan" if process.is_orphan else "created"
        rest = field, process.reading, process.client, role, len(process.stack)
        self._processes.append(packed(number, [self._refer_all(values), *rest]))
        for depth in range(process.stored_depth, len(process.stack)):
            frame = process.stack[depth]
            groups = (frame.definition, frame.activation), frame.variables, frame.pending
            fields = [
                *(self._refer_all(each, True) for each in groups),
                frame.mode.value,
                frame.place,
            ]
            self._frames.append(packed(number, depth, fields))


def _is_changed(table: Table) -> bool:
    backing = backing_of(table)
    return bool(backing and (backing.changed or backing.removed))


def restore_processes(heap: Heap, scheduler: Scheduler) -> None:
    commands = []
    for number, text in [*heap.file.rows("processes", "ORDER BY id")]:
        values, field, reading, client, role, depth = json.loads(text)
        table, record, root, value, owner = map(heap.decode, values)
        process = Process(table, record, root, client)
        process.value, process.is_orphan = value, role == "orphan"
        rows = heap.file.rows("frames", "WHERE process = ? ORDER BY depth", number)
        process.stack = [_frame(heap, *json.loads(row[-1])) for row in rows]
        process.stored_depth = len(process.stack)
        if len(process.stack) != depth:
            raise heap.file.damaged(f"process {number} has lost frames")
        scheduler.adopt(process)
        if owner is not None:
            process.queued_on = owner, field
        elif reading is not None:
            scheduler.wait_for_input(process, reading)
        else:
            scheduler.make_ready(process)
        if role == "command":
            commands.append(process)
    for process in commands:
        scheduler.orphan(process)


def _frame(
    heap: Heap, code: list[str], variables: list[str], pending: list[str], *rest: Any
) -> Frame:
    (definition, activation), (mode, place) = map(heap.decode, code), rest
    values = ([*map(heap.decode, group)] for group in (variables, pending))
    return Frame(definition, Mode(mode), place, activation, *values)
