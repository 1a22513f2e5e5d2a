"""Reading the file that a command names."""

from __future__ import annotations

import os
import sys

import conicon

STANDARD_INPUT = "stdin"  # its name in messages, as in Icon


class UnreadableFile(Exception):
    pass


def read_main_file(name: str) -> tuple[str, bytes]:
    """Its path and its content."""
    try:
        if name == "-":
            return STANDARD_INPUT, sys.stdin.buffer.read() if sys.stdin else b""
        name = next(filter(os.path.isfile, _candidates(name)), name)
        with open(name, "rb") as file:
            return name, file.read()
    except OSError as error:
        raise UnreadableFile(f"cannot read {name}: {error.strerror}") from None


def _candidates(name: str) -> list[str]:
    """Like icont, supply a missing .icn. Outside a checkout, samples/ means the installed ones."""
    if os.path.lexists(name) and not os.path.isdir(name):
        return []
    homes = ["", *conicon.__path__] if name.startswith("samples/") else [""]
    return [os.path.join(home, name + suffix) for home in homes for suffix in ("", ".icn")]


def complain(problem: object) -> int:
    """Print a problem, and give the exit status for it."""
    sys.stderr.write(f"conicon: {problem}\n")
    return 1


def show_note(text: str, for_terminal: bool) -> None:
    if text and sys.stderr and (not for_terminal or sys.stderr.isatty()):
        sys.stderr.write(f"conicon: {text}\n")
        sys.stderr.flush()
