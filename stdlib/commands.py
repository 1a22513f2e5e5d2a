"""Commands and their terminals."""

from __future__ import annotations

import errno
import os

from conicon.runtime.declare import BLOCKS, CONICON, builtin
from conicon.runtime.errors import IconError
from conicon.runtime.kernel.guards import Guard
from conicon.runtime.streams.descriptors import failed
from conicon.runtime.streams.device import Device, standard_input
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.lists import List, new_list
from conicon.runtime.values.tables import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.runtime.streams.commands import Child

_LARGEST_WINDOW = 65535


def _variable(name: str) -> bytes:
    if not name or "=" in name:
        raise IconError(205, name, detail='the name of a variable cannot be empty or contain "="')
    return name.encode("latin-1")


def _environment(env: Value) -> dict[bytes, bytes] | None:
    """A table changes the program's environment, and a list takes its place."""
    if env is None:
        return None
    variables: dict[bytes, bytes] = {}
    if isinstance(env, Table):
        variables.update(os.environb)
        for name, value in zip(env.keys(), env.elements(), strict=True):
            if value is None:
                variables.pop(_variable(to_string(name)), None)
            else:
                variables[_variable(to_string(name))] = to_string(value).encode("latin-1")
    elif isinstance(env, List):
        for entry in env.values():
            name, equals, text = to_string(entry).partition("=")
            if not equals:
                raise IconError(205, entry, detail='expected "NAME=value"')
            variables[_variable(name)] = text.encode("latin-1")
    else:
        raise IconError(205, env, detail='an environment is a table, or a list of "NAME=value"')
    return variables


def _window(rows: int, columns: int) -> tuple[int, int]:
    for size in (rows, columns):
        if not 0 <= size <= _LARGEST_WINDOW:
            raise IconError(205, size, detail=f"rows and columns go from 0 to {_LARGEST_WINDOW}")
    return rows, columns


@builtin(only=CONICON, effects=BLOCKS)
def spawn(
    command: Value, env: Value, cwd: str | None, rows: int = 24, columns: int = 80
) -> Device | Fail:
    """A two-way stream to a shell command, or a list of arguments, on a new pseudo-terminal."""
    from conicon.runtime.streams import commands, pseudoterminals

    if isinstance(command, List):
        arguments = words = [to_string(each) for each in command.values()]
    else:
        words = [to_string(command)]
        arguments = commands.shell(words[0])
    if not words:
        raise IconError(205, command, detail="the list must begin with the name of a program")
    environment, window = _environment(env), _window(rows, columns)
    try:
        return pseudoterminals.spawn(" ".join(words), arguments, environment, cwd, window)
    except (OSError, ValueError) as error:
        return failed(error)


def _child_of(s: Stream) -> Child:
    if not isinstance(s, Device) or s.child is None:
        raise IconError(205, s, detail="there is no command behind this stream")
    return s.child


@builtin(only=CONICON, effects=BLOCKS)
def exitstatus(s: Stream) -> int:
    """Waits for the command behind s to end, and gives its status, or 128 plus a fatal signal."""
    from conicon.runtime.streams.commands import exit_status

    child = _child_of(s)
    assert isinstance(s, Device)
    return exit_status(s, child)


@builtin(only=CONICON)
def getpid(s: Stream | None) -> int:
    """The system's process id of the command behind s, or of this program."""
    return os.getpid() if s is None else _child_of(s).pid


@builtin(only=CONICON, effects=BLOCKS)
def isalive(s: Stream) -> Stream | Fail:
    """s, if the command behind it has not ended."""
    return FAIL if _child_of(s).ending.done else s


def _terminal(s: Stream) -> int:
    if not isinstance(s, Device) or not os.isatty(s.descriptor):
        raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))
    return s.descriptor


@builtin(only=CONICON, effects=BLOCKS)
def getwinsize(s: Stream = standard_input) -> List | Fail:
    """The rows and the columns of a terminal, as a list."""
    from conicon.runtime.streams.pseudoterminals import window_size

    try:
        return new_list(window_size(_terminal(s)))
    except OSError as error:
        return failed(error)


@builtin(only=CONICON, effects=BLOCKS)
def setwinsize(s: Stream, rows: int, columns: int) -> Stream | Fail:
    """Resizes a terminal, which sends SIGWINCH to the command on it, and gives s."""
    from conicon.runtime.streams.pseudoterminals import resize

    window = _window(rows, columns)
    try:
        resize(_terminal(s), window)
    except OSError as error:
        return failed(error)
    return s


@builtin(only=CONICON, effects=BLOCKS)
def getecho(s: Stream) -> Stream | Fail:
    """s, if it is a terminal that echoes what is typed."""
    from conicon.runtime.streams.pseudoterminals import echoes

    return s if isinstance(s, Device) and echoes(s.descriptor) else FAIL


@builtin(only=CONICON)
def rawguard(s: Stream = standard_input) -> Guard:
    """A new guard. If s is a terminal, it is raw for as long as a process has entered the guard."""
    from conicon.runtime.streams.raw_guards import RawGuard

    return RawGuard(s) if isinstance(s, Device) else Guard(1)
