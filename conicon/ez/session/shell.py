"""Command interpreters: each runs statements one at a time, as processes, for one client."""

from __future__ import annotations

from collections import deque

from conicon.compiler.diagnostics import CompileError
from conicon.ez.kernel import reports
from conicon.ez.kernel.frames import ENTRY, SUSPENDED, Frame, Mode
from conicon.ez.kernel.process import Process, new_record
from conicon.ez.kernel.terminal import Terminal
from conicon.ez.session.statements import Gatherer, Statement
from conicon.ez.storage.workspace import Workspace
from conicon.ez.values import convert
from conicon.ez.values.base import EzError
from conicon.ez.values.procedures import define
from conicon.ez.values.tables import Table

PROMPT, CONTINUATION = "ez> ", "... "
FAILED, INTERRUPTED = 1, 130
_LOOKAHEAD = 1000


class Shell:
    """Runs the statements that it is given, and stops at the first error."""

    def __init__(self, workspace: Workspace, name: str, terminal: Terminal) -> None:
        self.name = name
        self.terminal = terminal
        self.statements: deque[Statement] = deque()
        self.status: int | None = None  # once it has finished
        self.command: Process | None = None
        self.wants_checkpoint = False
        self._scheduler = workspace.scheduler
        self._client = self._scheduler.clients.admit(name, terminal, workspace.system)
        self._is_echoed = False
        self._keeps_turn = False
        self._traces = 0

    def advance(self) -> None:
        """Does all that it can without waiting."""
        if self.command and not self.command.is_alive:
            self._conclude(self.command)
        while not self.command and self.status is None and not self.wants_checkpoint:
            if self.statements:
                self._begin(self.statements.popleft())
            elif not self._refill():
                return

    def _refill(self) -> bool:
        self.status = 0
        return False

    def _begin(self, statement: Statement) -> None:
        root, table = self._client.get("root"), Table({})
        try:
            definition = define(statement.outline, statement.origin, root, {})
        except EzError as error:
            position = statement.origin.position(statement.outline.source, 0)
            problem = CompileError(reports.error_line(error), position)
            self.terminal.complain(reports.syntax_report(problem))
            self._abandon(FAILED)
            return
        self.command = command = Process(table, new_record(table), root, self.name)
        command.is_command, command.traces = True, self._traces
        variables = [None] * len(statement.outline.variables)
        pending = [Table({})] if statement.outline.uses_arg else []
        command.stack.append(Frame(definition, Mode.RESUMED, ENTRY, None, variables, pending))
        self._scheduler.adopt(command)
        (self._scheduler.favour if self._keeps_turn else self._scheduler.make_ready)(command)
        self._is_echoed, self._keeps_turn = statement.shows_value, True

    def keep_root(self) -> None:
        """Copies the running statement's root to its client, so that a checkpoint saves it."""
        if self.command and self._client.get("root") is not self.command.root:
            self._client.set("root", self.command.root)

    def _conclude(self, command: Process) -> None:
        self.keep_root()
        self.command, self._traces = None, command.traces
        if command.has_failed:
            self._abandon(FAILED)
        elif command.has_died:
            self.status = 0
        elif self._is_echoed and command.value is not None:
            self._echo(command)

    def _echo(self, command: Process) -> None:
        pass

    def _abandon(self, status: int) -> None:
        self.statements.clear()
        self.status = status

    def interrupt(self) -> None:
        if self.command:
            self.keep_root()
            self._scheduler.end(self.command)
            self.command = None
        self.terminal.set_raw(False)
        self.terminal.complain("\ninterrupted\n")
        self._abandon(INTERRUPTED)

    def hang_up(self) -> None:
        self.keep_root()
        if self.command and self.command.is_alive:
            self._scheduler.orphan(self.command)
        self.command, self.status = None, self.status or 0


class Prompt(Shell):
    """Reads its statements from the terminal, shows their values, and goes on after errors."""

    def __init__(self, workspace: Workspace, name: str, terminal: Terminal) -> None:
        super().__init__(workspace, name, terminal)
        self._gatherer = Gatherer()
        self._is_saved = self._has_prompted = False

    def _begin(self, statement: Statement) -> None:
        self._is_saved = False
        super()._begin(statement)

    def _refill(self) -> bool:
        terminal = self.terminal
        self._keeps_turn = False
        if not self._is_saved:
            self._is_saved = self.wants_checkpoint = True
            return False
        if not self._has_prompted and terminal.is_interactive:
            terminal.set_raw(False)
            terminal.write(CONTINUATION if self._gatherer.is_begun else PROMPT)
        self._has_prompted = True
        line = terminal.take()
        if line is SUSPENDED:
            return False
        self._has_prompted = False
        try:
            self.statements += self._gatherer.add(line, terminal.unread(_LOOKAHEAD))
        except CompileError as error:
            terminal.complain(reports.syntax_report(error))
        if line is None and not self.statements:
            terminal.write("\n" * terminal.is_interactive)
            self.status = 0
        return True

    def _echo(self, command: Process) -> None:
        self.terminal.write(convert.string(command.value) + "\n")

    def _abandon(self, status: int) -> None:
        self.statements.clear()
        self._gatherer.discard()
        self._has_prompted = False
        if status == INTERRUPTED and not self.terminal.is_interactive:
            self.status = status
