"""The terminal, files outside the workspace, and shell commands."""

from conicon.ez.builtins.declare import builtin, literal_only
from conicon.ez.kernel.frames import SUSPENDED
from conicon.ez.kernel.machine import ask, machine
from conicon.ez.kernel.scheduler import Scheduler
from conicon.ez.kernel.terminal import Terminal
from conicon.ez.values.base import EzError, Value
from conicon.ez.values.convert import integer, string

_CLEAR_TO_END_OF_LINE = "\x1b[K"


def terminal() -> Terminal:
    return Scheduler.current.clients.screen_of(machine.process)


def _after_sending(screen: Terminal) -> Value:
    """A client that is slow to read holds up its own processes, and no others."""
    if not screen.is_congested():
        return None
    return ask(
        lambda process: Scheduler.current.wait_outside(
            process, lambda: SUSPENDED if screen.is_congested() else None
        )
    )


@builtin
def write(*values: Value) -> Value:
    screen = terminal()
    screen.write("".join([string(each) for each in values if each is not None]))
    return _after_sending(screen)


@builtin
def read(what: Value) -> Value:
    if what is not None and type(what) is not int:
        return _file_contents(string(what))
    if what is not None and what <= 0:
        return ""
    scheduler, process = Scheduler.current, machine.process
    if not scheduler.outside and not process.is_orphan:
        text = scheduler.clients.keyboard_of(process.client).take(what or 0)
        if text is not SUSPENDED:
            return text
    return ask(lambda process: scheduler.wait_for_input(process, what or 0))


def _file_contents(name: str) -> str | None:
    try:
        with open(name.encode("latin-1"), "rb") as file:
            return file.read().decode("latin-1")
    except (OSError, ValueError):
        return None


@builtin
def screen(x: Value, y: Value, s: Value) -> Value:
    shown = terminal()
    if x is None and y is None:
        shown.set_raw(not shown.is_raw)
        return None
    text = "" if s is None else string(s).replace("\n", _CLEAR_TO_END_OF_LINE + "\n")
    row = max(1, integer(y))
    if row >= shown.size()[1]:
        text = text.removesuffix("\n")  # which would scroll
    shown.write(f"\x1b[{row};{max(1, integer(x))}H{text}")
    return _after_sending(shown)


@literal_only
def raw() -> str | None:
    return "" if terminal().is_raw else None


@literal_only
def columns() -> int:
    return terminal().size()[0]


@literal_only
def rows() -> int:
    return terminal().size()[1]


@builtin
def system(s: Value) -> Value:
    """Other processes go on meanwhile. For a client, it has no input and its output is relayed."""
    import subprocess
    import tempfile

    command, screen = string(s).encode("latin-1"), terminal()
    screen.flush()
    try:
        output = None if screen.is_local else tempfile.TemporaryFile()
        keyboard = None if screen.is_local else subprocess.DEVNULL
        child = subprocess.Popen(command, shell=True, stdin=keyboard, stdout=output, stderr=output)
    except ValueError:
        raise EzError("a command cannot contain a NUL character", s) from None
    except OSError:
        return None

    def outcome() -> Value:
        if (status := child.poll()) is None:
            return SUSPENDED
        if output:
            with output:
                output.seek(0)
                screen.write(output.read().decode("latin-1"))
        return status if status >= 0 else 128 - status

    return ask(lambda process: Scheduler.current.wait_outside(process, outcome))
