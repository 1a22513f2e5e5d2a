"""What the scheduler keeps about a process, beside the tables that programs see."""

from __future__ import annotations

from collections.abc import Callable

from conicon.ez.kernel.frames import Frame
from conicon.ez.values.base import Value
from conicon.ez.values.tables import Table

CONSOLE = ""  # the name of the client that opened the workspace itself


def new_record(table: Table) -> Table:
    """An entry of `Processes`."""
    return Table.record({"priority": 0, "process": table, "join": None, "queue": None})


class Process:
    def __init__(self, table: Table, record: Table, root: Table, client: str) -> None:
        self.table = table
        self.record = record
        self.root = root
        self.client = client
        self.stack: list[Frame] = []  # outermost first
        self.value: Value = None  # what the innermost frame is resumed with
        self.is_alive = True
        self.is_command = False  # a statement that a prompt or a file is waiting for
        self.is_orphan = False  # one whose prompt has gone
        self.has_failed = False
        self.has_died = False  # by calling `die`
        self.queued_on: tuple[Table, str] | None = None  # the entry at the head of its queue
        self.reading: int | None = None  # how many characters it waits for, or 0 for a line
        self.awaited: Callable[[], Value] | None = None  # gives SUSPENDED until its wait is over
        self.helper: Process | None = None  # runs a call for it, and ends when it does
        self.traces = 0
        self.rounds_missed = 0
        self.stored_depth = 0  # the workspace has this many of its frames as they now are

    @property
    def is_blocked(self) -> bool:
        return self.queued_on is not None or self.awaited is not None

    def priority(self) -> float:
        priority = self.record.get("priority")
        return priority if type(priority) is int or type(priority) is float else 0
