"""`conicon ez`"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from signal import SIGINT

from conicon.cli.arguments import PORTABLE, Command, Option
from conicon.cli.inputs import UnreadableFile, complain, read_main_file
from conicon.cli.rendering import show_error
from conicon.compiler.diagnostics import CompileError
from conicon.ez.storage.file import WorkspaceError

_WORKSPACE = Option(
    "--workspace", "FILE", "the workspace, in place of the one in your data directory"
)
_NAME = Option("--name", "NAME", "keep this client's root, and come back to it by the same name")

PROMPT = Command(
    "ez",
    "\n       conicon ez run|gc|serve|connect [OPTIONS] ...",
    """\
The EZ prompt. Every value and process is kept in a workspace.
A workspace holds code that runs when it is opened, so open only those that you trust.

commands:
  run       run a file's statements, save and exit
  gc        free what can no longer be reached
  serve     share the workspace over a Unix socket
  connect   a prompt on a workspace that is being served""",
    _WORKSPACE,
    PORTABLE,
)
COMMANDS = {
    "run": Command(
        "ez run",
        "FILE",
        "Runs a file's statements, saves and exits; - is standard input.\n"
        "Unfinished processes go on when the workspace is next opened.",
        _WORKSPACE,
        PORTABLE,
    ),
    "gc": Command("ez gc", "", "Frees what can no longer be reached. It runs no code.", _WORKSPACE),
    "serve": Command(
        "ez serve",
        "",
        "Shares the workspace with `conicon ez connect` until stopped.",
        _WORKSPACE,
        PORTABLE,
    ),
    "connect": Command(
        "ez connect", "", "A prompt, with its own root, on a served workspace.", _WORKSPACE, _NAME
    ),
}


def main(words: list[str]) -> int:
    name = words[0] if words and words[0] in COMMANDS else ""
    command = COMMANDS.get(name, PROMPT)
    given, operands = command.parse(words[bool(name) :], stop_at_operand=False)
    if "--help" in given:
        sys.stdout.write(command.help())
        return 0
    _check_usage(command, name, given, operands)
    actions: dict[str, Callable[[str], int]] = {
        "": _prompt,
        "run": lambda workspace: _run(workspace, operands[0]),
        "gc": _collect,
        "serve": _serve,
        "connect": lambda workspace: _connect(workspace, given.get("--name", "")),
    }
    _fill_standard_descriptors()
    if PORTABLE.name in given:
        from conicon.ez.compiler.functions import options

        options.portable = True
    try:
        status = actions[name](given.get("--workspace") or _default_workspace())
    except (WorkspaceError, UnreadableFile) as error:
        return complain(error)
    except CompileError as error:
        show_error(error)
        return 1
    if status == 128 + SIGINT:
        raise KeyboardInterrupt  # all has been saved, and now the process can die of the signal
    return status


def _check_usage(command: Command, name: str, given: dict[str, str], operands: list[str]) -> None:
    for option, value in given.items():
        if not value and option != PORTABLE.name:
            raise command.error(f"{option} cannot be empty")
    if given.get("--name", "").startswith("#"):
        raise command.error("a client's name cannot begin with #")
    if name == "run" and not operands:
        raise command.error("expected a file to run")
    for extra in operands[name == "run" :]:
        if name:
            raise command.error(f"unexpected argument {extra!r}")
        if extra in COMMANDS:
            raise command.error(
                f"options go after the subcommand: `conicon ez {extra} --workspace FILE`"
            )
        hint = f"; to run it, use `conicon ez run {extra}`" if os.path.isfile(extra) else ""
        raise command.error(f"unknown subcommand {extra!r}{hint}")


def _fill_standard_descriptors() -> None:
    """If one were closed, the workspace would take its number and be written over."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)


def _default_workspace() -> str:
    base = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
    directory = os.path.join(base, "conicon")
    try:
        os.makedirs(directory, 0o700, exist_ok=True)
    except OSError as error:
        hint = "name a workspace with --workspace"
        raise WorkspaceError(f"cannot make {directory}: {error.strerror}; {hint}") from None
    return os.path.join(directory, "workspace.ezw")


def _prepare() -> None:
    from conicon.ez.session.loop import prepare_python

    prepare_python()


def _prompt(path: str) -> int:
    from conicon.ez.session.loop import ConsoleLoop
    from conicon.ez.storage.workspace import Workspace

    _prepare()
    return ConsoleLoop(Workspace(path), None).run()


def _run(path: str, file: str) -> int:
    from conicon.compiler.syntax.source import decode
    from conicon.ez.session.loop import ConsoleLoop
    from conicon.ez.session.statements import statements_of
    from conicon.ez.storage.workspace import Workspace
    from conicon.ez.syntax.outline import Origin

    _prepare()
    source = decode(*read_main_file(file))
    statements = statements_of(source.text, Origin(source.path))
    return ConsoleLoop(Workspace(path), statements).run()


def _collect(path: str) -> int:
    from conicon.ez.storage.collector import collect

    kept, freed, before, after = collect(path)
    sys.stdout.write(f"freed {freed} objects and kept {kept}: {before} bytes became {after}\n")
    return 0


def _serve(path: str) -> int:
    from conicon.ez.session.server import Server
    from conicon.ez.storage.workspace import Workspace

    _prepare()
    return Server(Workspace(path)).run()


def _connect(path: str, name: str) -> int:
    from conicon.ez.session.client import connect

    return connect(path, name)
