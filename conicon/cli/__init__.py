"""The `conicon` command. Running a cached program imports neither the compiler nor rich."""

from __future__ import annotations

import gc
import os
import sys

from conicon import __version__
from conicon.cli.arguments import UsageError
from conicon.runtime.host import memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

HELP = """\
usage: conicon run [OPTIONS] FILE [ARGUMENT...]
       conicon compile [OPTIONS] FILE...
       conicon check [OPTIONS] FILE...
       conicon explore [OPTIONS] FILE [ARGUMENT...]
       conicon [prompt [OPTIONS]]
       conicon ez [run|gc|serve|connect] [OPTIONS]
       conicon --help | --version

Compiles Conicon and Icon to CPython bytecode.

commands:
  run       run a source file or a compiled one; - is standard input
  compile   write a .pyc or an executable file, or show a stage of compilation
  check     report the faults that can be found without running
  explore   run under many seeds, to find a deadlock, an error or a race
  prompt    try expressions and declarations; the default on a terminal
  ez        the EZ system, in which every value and process persists

`conicon COMMAND --help` lists a command's options.
"""

_COMMANDS = ("run", "compile", "check", "explore", "prompt", "ez")
_FAILED, _BAD_USAGE = 1, 2


def main() -> None:
    _enter(_dispatch)


def icont_main() -> None:
    _enter(_as_icont)


def icon_main() -> None:
    _enter(_as_icon)


def _as_icont(arguments: list[str]) -> int:
    from conicon.cli import icont

    return icont.main(arguments, is_icon=False)


def _as_icon(arguments: list[str]) -> int:
    from conicon.cli import icont

    return icont.main(arguments, is_icon=True)


def _enter(command: Callable[[list[str]], int]) -> None:
    """Through a link named icont or icon, any of our commands is that one."""
    gc.disable()  # starting up makes no garbage worth the time
    command = {"icont": _as_icont, "icon": _as_icon}.get(os.path.basename(sys.argv[0]), command)
    try:
        status = command(sys.argv[1:])
        sys.stdout.flush()
    except UsageError as error:
        sys.stderr.write(f"conicon: {error}\nTry `conicon {error.command}--help`.\n")
        status = _BAD_USAGE
    except KeyboardInterrupt:
        _die_of_interrupt()
    except BrokenPipeError:
        os._exit(0)  # flushing at exit would complain
    except Exception as error:
        memory.release_reserve()
        if not memory.is_exhaustion(error):
            raise
        os.write(2, b"conicon: out of memory\n")
        status = _FAILED
    sys.exit(status)


def _die_of_interrupt() -> NoReturn:
    from signal import SIGINT

    from conicon.runtime.host.exits import die_of

    try:
        sys.stdout.flush()
    finally:
        die_of(SIGINT)


def _dispatch(arguments: list[str]) -> int:
    if not arguments and os.isatty(0):
        arguments = ["prompt"]
    if not arguments:
        raise UsageError("expected a command: " + " or ".join(_COMMANDS))
    command, *rest = arguments
    if command in ("-h", "--help", "help", "--version"):
        sys.stdout.write(f"conicon {__version__}\n" if command == "--version" else HELP)
        return 0
    if command not in _COMMANDS:
        hint = f"; to run it, use `conicon run {command}`" if os.path.isfile(command) else ""
        raise UsageError(f"unknown command {command!r}{hint}")
    __import__(module := f"{__name__}.{command}")
    status: int = sys.modules[module].main(rest)
    return status
