"""An open workspace: its root, its processes, and when they are saved."""

from __future__ import annotations

from typing import Any

from conicon.ez.builtins import INITIAL
from conicon.ez.kernel.frames import Mode, use_compiler
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.storage.checkpoint import Checkpoint, restore_processes
from conicon.ez.storage.file import WorkspaceFile
from conicon.ez.storage.heap import TABLE, Heap
from conicon.ez.values.procedures import LITERALS, Definition
from conicon.ez.values.tables import Table

TOP = f"{TABLE}1"  # everything else is reached from this table, or from a process


class Workspace:
    def __init__(self, path: str) -> None:
        self.file = WorkspaceFile(path, may_create=True)
        self._heap = Heap(self.file)
        self._top: Table = _new_top() if self.file.is_new else self._heap.decode(TOP)
        self.system: Table = self._top.get("System")
        LITERALS["root"] = self.system
        use_compiler(_compile)
        self.scheduler = Scheduler(self._top.get("Processes"), self._top.get("Clients"))
        if not self.file.is_new:
            restore_processes(self._heap, self.scheduler)
            self.scheduler.clients.forget_anonymous_clients()

    def checkpoint(self) -> None:
        """Saves what has changed. Call it only between turns, when every process is plain data."""
        Checkpoint(self._heap, self.scheduler).take(self._top)


def _compile(definition: Definition, mode: Mode) -> Any:
    # Imported on first use, so that the prompt appears without waiting for the compiler.
    from conicon.ez.compiler.functions import function_for

    return function_for(definition, mode)


def _new_top() -> Table:
    listing = Table({})
    system = Table({**INITIAL, "Processes": listing})
    top = Table({"System": system, "Processes": listing, "Clients": Table({})})
    top.number()
    return top
