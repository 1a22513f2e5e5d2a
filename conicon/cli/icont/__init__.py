"""`conicon-icont` and `conicon-icon`, which stand in for icont(1) and icon(1)."""

from __future__ import annotations

import os
import sys

from conicon import __version__
from conicon.artifacts.vetting import vet_python
from conicon.cli.arguments import UsageError
from conicon.cli.icont.arguments import HELP, USAGE, Request
from conicon.cli.inputs import UnreadableFile, complain, read_main_file, show_remarks
from conicon.cli.run import compile_or_fetch
from conicon.runtime.host import launch

_INLINE = "[inline]"  # the name of the program that -P gives, as in Icon


def main(words: list[str], is_icon: bool) -> int:
    """As in Icon, the exit status for bad usage is 1."""
    try:
        request = Request(words, is_icon)
    except UsageError as error:
        sys.stderr.write(f"conicon: {error}\n{USAGE}")
        return 1
    if "h" in request.flags:
        sys.stdout.write(HELP)
        return 0
    if "V" in request.flags:
        sys.stderr.write(f"conicon {__version__}, for Icon Version 9.5\n")
    if "p" in request.flags:
        sys.stderr.write("conicon: -p is ignored; use `conicon run --profile` on the program\n")
    try:
        if "P" in request.flags:
            return _run_script(_INLINE, os.fsencode(request.flags["P"]), request)
        if "X" in request.flags:
            return _run_script(*read_main_file(request.flags["X"], exactly=True), request)
        if not request.files:
            return 0  # only the version was wanted

        from conicon.cli.icont.translation import translate

        return translate(request)
    except UnreadableFile as error:
        return complain(error)


def _run_script(path: str, content: bytes, request: Request) -> int:
    entry = compile_or_fetch(path, content, request.options())
    if entry is None:
        return 1
    image, remarks = entry
    show_remarks(remarks)
    vet_python()
    return launch.run(image, path, request.arguments or [])
