"""On an untested Python, the runtime trusts the internals only if they pass their checks."""

import sys
from pathlib import Path

import pytest
from harness import execute, in_main

NEWER = "import sys; sys.version_info = (3, 99, 0, 'final', 0)\n"
FREE_THREADED = "import sys; sys.abiflags = 't'\n"
NO_GENERATION_1 = NEWER + "import gc; gc.get_objects = lambda generation: []\n"
# Every object seems to have one holder.
MISCOUNTING = NEWER + "sys.getrefcount = lambda _: 2\n"

RUN = """
from conicon.runtime.host.exits import at_exit
from conicon.runtime.kernel.scheduler import kernel
at_exit(lambda: print(type(kernel.collector).__name__, flush=True))
from conicon.cli import main; main()
"""
LOAD = "import conicon; print(*conicon.load('ring.icn').ring())"
PROGRAM = in_main(
    'write(ring(), " ")',
    """
    procedure ring()
        every n := 1 to 20000 do { kept := [n, \\kept | 0]; put(kept, kept) }
        every 1 to 19999 do kept := kept[2]
        return kept[1] + (sleep(60000) ! 41)
    end
    """,
)


@pytest.fixture(autouse=True)
def new_installation(tmp_path, monkeypatch, isolated):
    monkeypatch.setenv("CONICON_CACHE", str(tmp_path / "cache"))
    Path("ring.icn").write_text(PROGRAM)


def run_on(python):
    return execute([sys.executable, "-c", python + RUN, "run", "ring.icn"])


def test_a_newer_python_that_passes_gets_the_real_time_collector():
    outcome = run_on(NEWER)
    assert (outcome.status, outcome.out, outcome.err) == (0, "42 Collector\n", "")


@pytest.mark.parametrize(
    ("python", "reason"),
    [
        (FREE_THREADED, "it is free-threaded"),
        (NO_GENERATION_1, "survivors_can_be_listed_and_frozen fails"),
        (MISCOUNTING, "reference_counts_are_exact fails"),
    ],
    ids=["free-threaded", "incremental", "miscounting"],
)
def test_any_other_takes_the_safe_path_and_says_so_once(python, reason):
    first, second = run_on(python), run_on(python)
    assert reason in first.err
    assert "throughput collector" in first.err
    assert (first.status, first.out) == (0, "42 NoneType\n")
    assert (second.status, second.out, second.err) == (0, first.out, "")


def test_a_loaded_module_takes_the_safe_path():
    outcome = execute([sys.executable, "-c", MISCOUNTING + LOAD])
    assert (outcome.status, outcome.out) == (0, "42\n")
    assert "reference_counts_are_exact fails" in outcome.err


def test_a_tested_python_is_not_checked():
    outcome = execute([sys.executable, "-X", "importtime", "-m", "conicon", "run", "ring.icn"])
    assert outcome.out == "42 "
    assert ("cpython_checks" in outcome.err) == (sys.version_info >= (3, 14))
