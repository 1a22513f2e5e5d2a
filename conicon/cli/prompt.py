"""`conicon prompt`, which is also what `conicon` alone does on a terminal."""

import gc
import io
import os
import resource
import sys
from contextlib import suppress
from itertools import islice

from conicon import __version__
from conicon.artifacts.vetting import vet_python
from conicon.cli.arguments import COMPILER_OPTIONS, Command, Option, compiler_options
from conicon.cli.rendering import show_error
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.host_limits import LARGEST_STACK, recursion_limit, safe_frames
from conicon.embedding.errors import Error
from conicon.runtime.cpython import stack_size
from conicon.runtime.host import memory
from conicon.runtime.kernel.interrupts import interrupt_only_when_safe
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import program
from conicon.runtime.python.hosting import session
from conicon.runtime.python.standard_streams import console
from conicon.runtime.streams.device import standard_input, standard_output
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.convert import from_system
from conicon.runtime.values.procedures import GeneratorType
from conicon.tools.prompt.entries import PROMPT, Unfinished
from conicon.tools.prompt.help import command_in, explanation
from conicon.tools.prompt.results import shown
from conicon.tools.prompt.terminal import Terminal, modes_kept
from conicon.tools.prompt.workspace import Piece, Workspace

_USUAL_LIMIT = 20
_THREAD_STACK_BYTES = 8 << 20  # by default, each thread takes all that `ulimit -s` allows
_GIL_SWITCH_SECONDS = 0.0002  # so that the ticker is on time

COMMAND = Command(
    "prompt",
    "",
    "Evaluates expressions and takes declarations, as they are typed.",
    Option("--dialect", "conicon|icon", "the dialect of what is typed (default: conicon)"),
    Option("--limit", "N", f"show at most N results of an expression (default: {_USUAL_LIMIT})"),
    *(option for option in COMPILER_OPTIONS if option.name in ("-O0", "--portable")),
)


def main(words: list[str]) -> int:
    given, operands = COMMAND.parse(words, stop_at_operand=False)
    if "--help" in given:
        sys.stdout.write(COMMAND.help())
        return 0
    if operands:
        raise COMMAND.error("the prompt takes no file: type `link NAME` there to load NAME.icn")
    limit = given.get("--limit", str(_USUAL_LIMIT))
    if not (limit.isdecimal() and len(limit) < 10 and int(limit) > 0):
        raise COMMAND.error(f"--limit is a number from 1 to 999999999, not {limit!r}")
    workspace = Workspace(compiler_options(given))
    vet_python()
    _prepare_process()
    session.open(PROMPT, Error, recursion_limit(safe_frames()))
    kernel.clock.restart()
    try:
        return _Prompt(workspace, int(limit)).run()
    finally:
        session.close()


def _prepare_process() -> None:
    gc.enable()
    sys.set_int_max_str_digits(0)
    sys.setswitchinterval(_GIL_SWITCH_SECONDS)
    sys.path.append("")  # for pyimport
    for file in sys.stdin, sys.stdout:
        if isinstance(file, io.TextIOWrapper):
            file.reconfigure(encoding="utf-8", errors="surrogateescape")
    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    size = memory.affordable_stack(LARGEST_STACK)
    if 0 <= soft < size or size < LARGEST_STACK:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_STACK, (size, hard))
    stack_size(min(size, _THREAD_STACK_BYTES))
    __import__("conicon.runtime.reporting.report")  # now, while there is memory to load it
    interrupt_only_when_safe()


class _Prompt:
    def __init__(self, workspace: Workspace, limit: int) -> None:
        self._workspace = workspace
        self._limit = limit
        self._terminal = Terminal(workspace.names) if os.isatty(0) else None
        self._has_erred = False

    def run(self) -> int:
        """Gives the exit status. Errors count only where no one is there to see them."""
        if self._terminal:
            dialect = self._workspace.dialect.title()
            print(f"conicon {__version__}, in {dialect}. Type help, or quit. Ctrl-D leaves too.")
        while True:
            try:
                self._enter()
            except EOFError:
                return int(self._has_erred and not self._terminal)
            except KeyboardInterrupt:
                if not self._terminal:
                    raise
                self._terminal.discard_pasted()
                console.at_line_start = False
                self._complain("interrupted")
            except CompileError as error:
                self._has_erred = True
                show_error(error)
            except Error as error:
                if error.status is not None and not session.was_stopped:
                    return error.status
                self._complain(str(error) if error.status is None else "stopped")

    def _complain(self, text: str) -> None:
        self._has_erred = True
        _start_line()
        sys.stdout.flush()
        print(text, file=sys.stderr)

    def _read_line(self, prompt: str) -> str | None:
        if self._terminal:
            return self._terminal.read_line(prompt)
        line = session.run(standard_input.read_text_line)
        return None if line is FAIL else str(line).removeprefix("\xef\xbb\xbf")

    def _enter(self) -> None:
        text = self._read_line(">>> ")
        if text is None:
            raise EOFError
        command, topic = command_in(text)
        if command and not self._workspace.has_meaning(command):
            if command != "help":
                raise EOFError
            self._help(topic)
            return
        while True:
            try:
                piece = self._workspace.compile(text)
                break
            except Unfinished:
                if (line := self._read_line("... ")) is None:
                    raise
                text += "\n" + line
        if piece is not None:
            for trap in piece.traps:
                show_error(trap, "warning")
            session.load(piece.image)
            memory.keep_reserve()
            if self._terminal:
                standard_input.ended = False  # Ctrl-D has ended only one read
            with modes_kept():
                session.run(lambda: self._attempt(piece))

    def _help(self, topic: str) -> None:
        workspace = self._workspace
        text = explanation(topic, workspace.dialect, workspace.topics)
        session.run(lambda: _show(from_system(text)))

    def _attempt(self, piece: Piece) -> None:
        try:
            if piece.key:
                self._evaluate(piece)
        except MemoryError:
            memory.release_reserve()
            raise

    def _evaluate(self, piece: Piece) -> None:
        outcome = program.namespace[piece.key].entry()
        results = outcome if type(outcome) is GeneratorType else [outcome][: outcome is not FAIL]
        count = 0
        for result in islice(results, self._limit):
            count += 1
            _show(shown(result))
        del outcome, results  # which ends the arms of a `!`
        if count == self._limit:
            _show(f"... stopped after {count} result{'s' * (count > 1)}")
        elif not count and not piece.silent:
            _show("failed")
        if kernel.ready.waiting:
            kernel.sleep(0)  # a turn for the processes that it has created or woken
        _start_line()


def _start_line() -> None:
    if not console.at_line_start:
        standard_output.write("\n")


def _show(text: str) -> None:
    _start_line()
    standard_output.write(text + "\n")
