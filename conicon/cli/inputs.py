"""Reading the file that a command names."""

from __future__ import annotations

import os
import sys

import conicon

STANDARD_INPUT = "stdin"  # its name in messages, as in Icon
_ICODE_START = b"#!/bin/sh\nIXBIN="


class UnreadableFile(Exception):
    pass


def read_main_file(name: str, exactly: bool = False) -> tuple[str, bytes]:
    """Its path and its content. Unless it is named `exactly`, similar names are tried too."""
    try:
        if name == "-":
            return STANDARD_INPUT, sys.stdin.buffer.read() if sys.stdin else b""
        if not exactly:
            name = next(filter(os.path.isfile, _candidates(name)), name)
        with open(name, "rb") as file:
            content = file.read()
    except OSError as error:
        raise UnreadableFile(f"cannot read {name}: {error.strerror}") from None
    if content.startswith(_ICODE_START):
        raise UnreadableFile(f"{name} was made by Icon's own icont, for iconx: give its .icn file")
    return name, content


def _candidates(name: str) -> list[str]:
    """Like icont, supply a missing .icn. Outside a checkout, samples/ means the installed ones."""
    stem, suffix = os.path.splitext(name)
    if suffix in (".u", ".u2"):
        return [stem + ".u1"]  # the half of a pair of object files that has the content
    if os.path.lexists(name) and not os.path.isdir(name):
        return []
    homes = ["", *conicon.__path__] if name.startswith("samples/") else [""]
    return [os.path.join(home, name + suffix) for home in homes for suffix in ("", ".icn")]


def complain(problem: object) -> int:
    """Print a problem, and give the exit status for it."""
    sys.stderr.write(f"conicon: {problem}\n")
    return 1


def show_remarks(lines: str) -> None:
    """Print the compiler's notes and warnings."""
    if lines and sys.stderr:
        sys.stderr.write(lines)
        sys.stderr.flush()
