"""The main loop: turns for processes, and between them input, output and checkpoints."""

from __future__ import annotations

import gc
import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from conicon.ez.kernel.frames import DEEPEST_CALL
from conicon.ez.kernel.machine import machine
from conicon.ez.kernel.process import CONSOLE
from conicon.ez.kernel.reports import as_bytes
from conicon.ez.session.console import CHUNK, KEYBOARD, Console
from conicon.ez.session.shell import FAILED, Prompt, Shell
from conicon.ez.session.statements import Statement
from conicon.ez.storage.file import NotSaved
from conicon.ez.storage.workspace import Workspace
from conicon.ez.values.base import EzError
from conicon.runtime.host.polling import poll

TICK_SECONDS = 0.004
CHECKPOINT_SECONDS = 1.0
# After a slow checkpoint, the next waits for at least this many times its duration.
_CHECKPOINT_SPACING = 3
_CHILD_POLL_SECONDS = 0.005
_SIGNALLED = 128
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# By descriptor: the events to wait for, and what to do then.
PollHandlers = dict[int, tuple[int, Callable[[], None]]]


def prepare_python() -> None:
    sys.set_int_max_str_digits(0)
    sys.setrecursionlimit(DEEPEST_CALL)
    gc.set_threshold(50_000, 20, 20)
    gc.enable()


class Loop:
    def __init__(self, workspace: Workspace, console: Console) -> None:
        self.workspace = workspace
        self.console = console
        self.scheduler = workspace.scheduler
        self.shells: list[Shell] = []
        self.status: int | None = None
        self._signals: list[int] = []
        self._checkpoint_due = monotonic() + CHECKPOINT_SECONDS
        self._has_run = False  # since the last checkpoint
        self._last_complaint = ""

    def run(self) -> int:
        """Gives the exit status, after a last checkpoint."""
        with self._catching_signals() as signal_reader:
            try:
                self.on_start()
                while self._step(signal_reader):
                    pass
                for shell in self.shells:
                    shell.hang_up()
                self.workspace.checkpoint()
            finally:
                self.console.set_raw(False)
                self.console.flush()
        return self.status or 0

    @property
    def is_unsaved(self) -> bool:
        return bool(self._last_complaint)

    def awaits_a_child(self) -> bool:
        """Whether a process waits for something that must be polled, such as a shell command."""
        return any(process.reading is None for process in self.scheduler.outside)

    def _step(self, signal_reader: int) -> bool:
        while self._signals:
            self.on_signal(self._signals.pop(0))
        self.scheduler.look_outside()
        self._advance_shells()
        if self.status is not None:
            return False
        if self._has_run and monotonic() >= self._checkpoint_due:
            self.checkpoint()
        self.flush()
        self._wait(
            self.poll_handlers() | {signal_reader: (select.POLLIN, lambda: _drain(signal_reader))}
        )
        if self.scheduler.is_busy and not self._signals:
            self._has_run = True
            self.scheduler.run()
        return True

    def _advance_shells(self) -> None:
        while True:
            for shell in self.shells:
                shell.advance()
            if not any(shell.wants_checkpoint for shell in self.shells):
                break
            self.checkpoint()
        self.review()

    def checkpoint(self) -> None:
        began = monotonic()
        for shell in self.shells:
            shell.keep_root()
            shell.wants_checkpoint = False
        try:
            self.workspace.checkpoint()
            self._has_run, self._last_complaint = False, ""
        except NotSaved as error:
            self.on_not_saved(error)
        pause = max(CHECKPOINT_SECONDS, (monotonic() - began) * _CHECKPOINT_SPACING)
        self._checkpoint_due = monotonic() + pause

    def _wait(self, poll_handlers: PollHandlers) -> None:
        timeout = None
        if self.scheduler.is_busy:
            timeout = 0.0
        elif self.awaits_a_child():
            timeout = _CHILD_POLL_SECONDS
        elif self._has_run:
            timeout = max(0, self._checkpoint_due - monotonic())
        wanted = {descriptor: events for descriptor, (events, _) in poll_handlers.items()}
        for descriptor, _ in poll(wanted, timeout):
            poll_handlers[descriptor][1]()

    @contextmanager
    def _catching_signals(self) -> Iterator[int]:
        """Gives a descriptor that becomes readable at each one."""

        def note(number: int, _: object) -> None:
            self._signals.append(number)
            machine.due = True
            machine.end_turn()

        signal_reader, signal_writer = os.pipe()
        os.set_blocking(signal_writer, False)
        signal.set_wakeup_fd(signal_writer, warn_on_full_buffer=False)
        for number in _ENDING_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, note)
        # Processor time, so that a turn does as much work on a busy machine as on an idle one.
        signal.signal(signal.SIGVTALRM, machine.tick)
        signal.setitimer(signal.ITIMER_VIRTUAL, TICK_SECONDS, TICK_SECONDS)
        try:
            yield signal_reader
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    # What differs between a console and a server

    def on_start(self) -> None:
        """Called once a signal can no longer lose anything."""

    def poll_handlers(self) -> PollHandlers:
        return {}

    def review(self) -> None:
        """Acts on shells that have finished."""

    def flush(self) -> None:
        self.console.flush()

    def on_signal(self, number: int) -> None:
        self.status = _SIGNALLED + number

    def on_not_saved(self, error: NotSaved) -> None:
        """The changes are still in memory, so the user can make room and lose nothing."""
        if str(error) != self._last_complaint:
            self._last_complaint = str(error)
            for terminal in self.scheduler.clients.terminals.values():
                terminal.complain(as_bytes(f"conicon: {error}, until saving works again\n"))


def _drain(descriptor: int) -> None:
    os.read(descriptor, CHUNK)


class ConsoleLoop(Loop):
    """One shell on this program's own terminal: the prompt, or else a file's statements."""

    def __init__(self, workspace: Workspace, statements: list[Statement] | None) -> None:
        super().__init__(workspace, Console())
        self._shell = (Prompt if statements is None else Shell)(workspace, CONSOLE, self.console)
        self._shell.statements += statements or ()
        self.shells.append(self._shell)

    def poll_handlers(self) -> PollHandlers:
        console = self.console
        if not console.is_wanted:
            return {}
        return {KEYBOARD: (select.POLLIN, lambda: console.receive(console.read_some()))}

    def review(self) -> None:
        shell, scheduler, lost = self._shell, self.scheduler, self.console.lost
        is_stuck = not (scheduler.is_busy or self.console.is_wanted or self.awaits_a_child())
        if shell.command and is_stuck:
            scheduler.fail(shell.command, EzError("deadlock: every process is blocked"))
            self._advance_shells()
        elif lost and not isinstance(lost, BrokenPipeError):
            self.console.complain(f"conicon: cannot write the output: {lost.strerror}\n")
            self.status = FAILED
        elif self.status is None:
            self.status = 0 if lost else shell.status

    def on_signal(self, number: int) -> None:
        if number == signal.SIGINT:
            self._shell.interrupt()
        else:
            super().on_signal(number)

    def on_not_saved(self, error: NotSaved) -> None:
        if not isinstance(self._shell, Prompt):
            raise error
        super().on_not_saved(error)
