"""Running programs for tests: through the real command, or compiled here to save its start-up."""

import atexit
import itertools
import os
import shutil
import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from fork_server import ForkServer

from conicon.artifacts import pyc
from conicon.compiler.options import Options
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.source import Files

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "samples"
COMMAND = [sys.executable, "-m", "conicon"]
PATIENCE = 120  # seconds, after which a program counts as hung

may_fork = False  # conftest.py sets this for each test that is not marked `fresh_python`

_serials = itertools.count()


def requires(present, what):
    """Skips a test whose outside material is missing, except in CI, which must have it all."""
    return pytest.mark.skipif(not present and not os.environ.get("CI"), reason=f"needs {what}")


needs_icon = requires(shutil.which("icont"), "icont and iconx")
needs_library = requires(os.path.isdir("/usr/lib/icon-ipl"), "the Icon Program Library")


@dataclass
class Outcome:
    """Text is bytes held as Latin-1, as in the language."""

    status: int
    out: str
    err: str


def execute(command, stdin="", merged=False, **options):
    done = subprocess.run(
        [str(word) for word in command],
        input=stdin.encode("latin-1"),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if merged else subprocess.PIPE,
        timeout=PATIENCE,
        check=False,
        **options,
    )
    out, err = (text.decode("latin-1") for text in (done.stdout, done.stderr or b""))
    return Outcome(done.returncode, out, err)


@cache
def _fork_server():
    server = ForkServer()
    atexit.register(server.close)
    return server


def conicon(*words, stdin="", merged=False, **options):
    """The real command: in a fork where that makes no difference, and otherwise in a new Python."""
    is_plain = may_fork and not options and threading.current_thread() is threading.main_thread()
    if not (is_plain and _fork_server().suits_environment()):
        return execute([*COMMAND, *words], stdin, merged, **options)
    words = [str(word) for word in words]
    status, out, err = _fork_server().run(words, stdin.encode("latin-1"), merged, PATIENCE)
    return Outcome(status, out.decode("latin-1"), err.decode("latin-1"))


def compilation(
    source, dialect="", optimize=True, name="test.icn", collector="", scheduling="", portable=False
):
    files = Files({name: source.encode("latin-1")})
    return Compilation(
        name,
        files,
        Options(dialect, optimize, collector=collector, scheduling=scheduling, portable=portable),
    )


def _scheduling(flags):
    return "seeded" if "--seed" in flags else "virtual" * ("--virtual-time" in flags)


def run(
    source,
    *arguments,
    dialect="",
    optimize=True,
    name="test.icn",
    collector="",
    flags=("--virtual-time",),
    portable=False,
    **options,
):
    """Compiles `source` and runs it in the current directory, by default in virtual time."""
    result = compilation(source, dialect, optimize, name, collector, _scheduling(flags), portable)
    path = Path(os.environ["CONICON_CACHE"], f"{os.getpid()}-{next(_serials)}.pyc")
    path.write_bytes(
        pyc.build(result.image, name, {name: source.encode("latin-1")}, result.options)
    )
    return conicon("run", *flags, path, *arguments, **options)


def in_main(body, declarations=""):
    return f"procedure main(args)\n{body}\nend\n{declarations}\n"


def output_of(body, declarations="", **options):
    """What a main procedure with this body prints. It must end without an error."""
    outcome = run(in_main(body, declarations), **options)
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


def run_in_iconx(source, name="test.icn", **options):
    Path(name).write_bytes(source.encode("latin-1"))
    translated = execute(["icont", "-s", "-o", "oracle", name])
    assert translated.status == 0, translated.err
    return execute(["./oracle"], **options)
