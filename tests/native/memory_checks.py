"""The test programs as native code: under gcc's sanitizers, and with their references counted.

This takes too long for the ordinary suite, so pytest collects it only by name, as CI does.
"""

import shutil
import sys
from functools import cache
from os import environ
from pathlib import Path

import harness
import pytest
from native_support import NATIVE_MARKS, PROGRAMS, dialect_of, text_of, title_of

pytestmark = NATIVE_MARKS

OPERATIONS = sorted(Path(__file__).parent.glob("*.icn"))  # these have no expected output
# Greenlets copy the C stack, guard zones and all, so it must have none.
SANITIZERS = "-O0 -fsanitize=address,undefined -fno-sanitize-recover=all --param asan-stack=0"

# A loaded extension keeps its three types. One leaked structure would keep its whole runtime.
SLACK = 100

# Prints how many of Python's blocks a run leaves, after two runs that fill Python's own caches.
COUNT_BLOCKS = """
import _thread, gc, os, sys, time, weakref
import conicon

def run(path, dialect):
    os.dup2(os.open("input", os.O_RDONLY), 0)
    main = conicon.load(path, dialect=dialect or None, native=True).main
    private_import = main._session.load.__builtins__["__import__"]
    scheduler = private_import("conicon.runtime.kernel.scheduler", fromlist=["kernel"])
    scheduler.kernel.use_virtual_time()
    try:
        next(main([]), None)
    except conicon.Error as error:  # some of the programs are meant to end so
        assert "a fault in conicon" not in str(error), error
    return weakref.ref(main._session)

def blocks_after_run():
    session, deadline = run(*sys.argv[1:]), time.monotonic() + 10
    while gc.collect() or session() or _thread._count():  # until its ticker has noticed
        assert time.monotonic() < deadline, "the module was never freed"
        time.sleep(0.001)
    gc.collect()
    sys._clear_type_cache()
    return sys.getallocatedblocks()

_, before, after = (blocks_after_run() for _ in range(3))
with open("blocks", "w") as file:
    print(after - before, file=file)
"""

each_program = pytest.mark.parametrize("path", [*OPERATIONS, *PROGRAMS], ids=title_of)


@cache
def preloaded_libraries():
    """The sanitizer must find C++'s library at its start, for greenlet throws exceptions."""
    names = "libasan.so", "libstdc++.so.6"
    paths = (harness.execute(["gcc", f"-print-file-name={name}"]).out.strip() for name in names)
    return " ".join(paths)


@each_program
def test_sanitizers_find_nothing(path, monkeypatch):
    monkeypatch.setenv("CONICON_NATIVE", "1")
    monkeypatch.setenv("CFLAGS", SANITIZERS)
    sanitized = environ | {
        "LD_PRELOAD": preloaded_libraries(),
        "PYTHONMALLOC": "malloc",
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:exitcode=99",
        "UBSAN_OPTIONS": "exitcode=99",
    }
    outcome = harness.run(
        text_of(shutil.copy(path, "."), ".icn"),
        name=path.name,
        dialect=dialect_of(path),
        stdin=text_of(path, ".in"),
        merged=path.parent.name != "cases",
        env=sanitized,
    )
    assert outcome.status in (0, 1), (outcome.out + outcome.err)[-4000:]
    if path in OPERATIONS:
        assert (outcome.status, bool(outcome.out)) == (0, True)
    else:
        assert outcome.out == text_of(path, ".out")


@each_program
def test_no_reference_leaks(path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    Path("input").write_text(text_of(path, ".in"), encoding="latin-1")
    words = shutil.copy(path, "."), dialect_of(path)
    outcome = harness.execute([sys.executable, "-c", COUNT_BLOCKS, *words])
    assert outcome.status == 0, outcome.err[-4000:]
    assert int(Path("blocks").read_text()) < SLACK
