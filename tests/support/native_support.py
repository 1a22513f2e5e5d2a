"""What the tests of native code share."""

import os
import shutil
import sysconfig
from pathlib import Path

import pytest
from harness import ROOT, conicon, requires

from conicon.runtime.cpython import IS_TESTED

_HAS_HEADERS = os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
_WARNINGS_ARE_ERRORS = "-Wall -Wextra -Wno-unused-parameter -Werror"

NATIVE_MARKS = [
    pytest.mark.bytecode,  # for it too depends on the version of Python
    pytest.mark.skipif(not IS_TESTED, reason="this Python has no native back end"),
    requires(shutil.which("cc") and _HAS_HEADERS, "a C compiler and Python's headers"),
]

PROGRAMS = sorted([*ROOT.glob("tests/programs/*/*.icn"), *ROOT.glob("tests/cases/*.icn")])


def title_of(program):
    return f"{program.parent.name}/{program.stem}"


def dialect_of(program):
    """It is empty for a program that says which it is."""
    if program.parent.name == "native":
        return "conicon" if program.stem == "streams" else "icon"
    return "" if program.parent.name == "cases" else program.parent.name


def text_of(program, suffix):
    path = Path(program).with_suffix(suffix)
    return path.read_bytes().decode("latin-1") if path.exists() else ""


@pytest.fixture(autouse=True)
def strict_compiler(monkeypatch):
    """The user's own flags are kept, so that these tests can run under a sanitizer."""
    monkeypatch.setenv("CFLAGS", _WARNINGS_ARE_ERRORS, prepend=" ")
    monkeypatch.delenv("CONICON_NATIVE", raising=False)


def run_both_ways(source, *flags, **options):
    """The outcomes of a program as native code and as bytecode."""
    Path("test.icn").write_text(source, encoding="latin-1")
    return [conicon("run", *way, *flags, "test.icn", **options) for way in (["--native"], [])]
