"""The operating system, the keyboard, and ending the program."""

from __future__ import annotations

import gc
import os

from conicon.runtime.declare import BLOCKS, builtin
from conicon.runtime.errors import IconError, ProgramExit, error_state
from conicon.runtime.kernel.clock import MILLISECOND
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.device import standard_input
from conicon.runtime.values.base import FAIL, Fail, Value

_SHELL_NOT_STARTED = 127 << 8


@builtin()
def exit_(status: int = 0) -> Fail:
    """Ends the program."""
    raise ProgramExit(status)


@builtin()
def runerr(number: int, *offending: Value) -> Fail:
    """Causes a run-time error, with an offending value if one is given."""
    if number <= 0:
        raise IconError(205, number)
    raise IconError(number, *offending[:1])


@builtin()
def errorclear() -> None:
    """Forgets the last error that &error turned into failure."""
    error_state.last = None


@builtin()
def getenv(name: str) -> str | Fail:
    """The value of an environment variable."""
    value = os.environb.get(name.encode("latin-1"))
    return FAIL if value is None else value.decode("latin-1")


@builtin(effects=BLOCKS)
def system(command: str) -> int:
    """Runs a shell command, and gives its status as wait(2) does: 256 times the exit code."""
    from conicon.runtime.streams.commands import shell, start

    try:
        return start(shell(command), []).wait()
    except (OSError, ValueError):
        return _SHELL_NOT_STARTED


@builtin(effects=BLOCKS)
def delay(milliseconds: int) -> None:
    """Waits at least this long."""
    kernel.sleep(max(0, milliseconds) * MILLISECOND)


@builtin(effects=BLOCKS)
def collect(region: int = 0, size: int = 0) -> None:
    """Collects garbage now. The arguments, which name Icon's regions, are only checked."""
    if size < 0 or not 0 <= region <= 3:
        raise IconError(205, size if size < 0 else region)
    if kernel.collector is None:
        gc.collect()
    else:
        kernel.collector.collect_all()


def _read_key(echo: bool) -> str | Fail:
    from conicon.runtime.streams.terminals import single_keys

    with single_keys(standard_input, echo):
        if not standard_input.require(1):
            return FAIL
    code = standard_input.buffer[standard_input.at]
    standard_input.move(1)
    return chr(code)


@builtin(effects=BLOCKS)
def getch() -> str | Fail:
    """The next key typed, without echo."""
    return _read_key(echo=False)


@builtin(effects=BLOCKS)
def getche() -> str | Fail:
    """The next key typed, with echo."""
    return _read_key(echo=True)


@builtin()
def kbhit() -> Fail | None:
    """Succeeds if getch would not wait."""
    from conicon.runtime.streams.terminals import single_keys

    with single_keys(standard_input, echo=False):
        standard_input.fill_without_waiting(1)
    return None if standard_input.ended or standard_input.at < len(standard_input.buffer) else FAIL
