"""Building, storing and loading native code."""

import os
import pty
import signal
import subprocess
import sysconfig
from pathlib import Path

import pytest
from harness import COMMAND, PATIENCE, conicon, in_main
from live import read_until
from native_support import NATIVE_MARKS, run_both_ways, strict_compiler  # noqa: F401

import conicon as package
from conicon.artifacts import pyc
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.native import toolchain
from conicon.compiler.native.toolchain import Toolchain
from conicon.compiler.options import Options
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.source import Files

pytestmark = NATIVE_MARKS

LIBRARY = """
global count
procedure squares(n); suspend (1 to n) ^ 2; end
procedure tally(); return count := (\\count | 0) + 1; end
procedure twice(f, x); return f(f(x)); end
procedure broken(x)
   return x + 1
end
"""

# Names that mean something to C or to the library, and places that would end a literal or a line.
AWKWARD = r"""
record struct(int, ob_type, NULL)
global errno, statics, arguments
procedure main()
   local f, v, r, caller, raised, L0, NIL, __LINE__
   every f | v | r | caller | raised | L0 | NIL | __LINE__ | errno | statics | arguments := 1
#line 999999999 "\"); abort(); /* ??/\n#error \xff\\"
   write(f + v + r + caller + raised + L0 + NIL + __LINE__ + errno + statics + arguments)
   write(p(), p_routine(), struct(, 4).ob_type, &file)
#line 0 "*/\\"
   goto()
end
procedure p(); return 2; end
procedure p_routine(); return 3; end
procedure goto(); return 1 / 0; end
"""

# A C compiler that writes half of its output, and then never ends.
STALLING = """#!/bin/sh
echo half > built
exec sleep 1000
"""
# One that only notes that it has been run.
COUNTING = """#!/bin/sh
echo run >> "$RUNS"
echo object > built
"""


def use_compiler(monkeypatch, script):
    Path("compiler").write_text(script)
    Path("compiler").chmod(0o755)
    monkeypatch.setenv("CC", "./compiler")


def test_strings_and_file_names_stay_data():
    name = 'a"b\\ ??! %s\n#error.icn'
    Path(name).write_text(in_main(r'int := "\"); abort(); /*\0\xff??/"; write(int); int + 1'))
    native, bytecode = (conicon("run", *way, name) for way in (["--native"], []))
    assert native == bytecode
    assert native.out == '"); abort(); /*\0\xff??/'
    assert "abort" not in conicon("compile", "--emit", "c", name).out


def test_names_line_directives_and_directories_stay_data(monkeypatch):
    directory = Path("a \"b' $(c); -d").absolute()
    directory.mkdir()
    monkeypatch.setenv("TMPDIR", str(directory))
    native, bytecode = run_both_ways(AWKWARD, "--dialect", "icon")
    assert native == bytecode
    assert native.out.startswith('11\n234"); abort(); /* ??/\n#error ')
    assert "Run-time error 201" in native.err
    assert [*directory.iterdir()] == []


def test_emitted_c_has_line_numbers_and_needs_no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    Path("test.icn").write_text(in_main("\n\nwrite(*args + 1)"))
    lines = conicon("compile", "--emit", "c", "test.icn").out.splitlines()
    addition = next(index for index, line in enumerate(lines) if "arithmetic_add(" in line)
    assert lines[addition - 1].startswith("#line 4")
    assert '#line 1 "test.icn"' in lines


def test_cache_serves_two_at_once_and_is_never_stale(monkeypatch):
    Path("test.icn").write_text(in_main("write(1)"))
    command = [*COMMAND, "run", "--native", "test.icn"]
    rivals = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert [each.communicate(timeout=PATIENCE)[0] for each in rivals] == [b"1", b"1"]
    assert conicon("compile", "--native", "-o", "test.pyc", "test.icn").status == 0
    with monkeypatch.context() as patch:
        patch.setenv("CC", "no-such-compiler")
        assert conicon("run", "--native", "test.icn").out == "1"
        assert "native code:     all 1 routines" in conicon("run", "--stats", "test.pyc").err
        Path("test.icn").write_text(in_main("write(2)"))
        refused = conicon("run", "--native", "test.icn")
        assert (refused.status, refused.out) == (1, "")
        assert "CC names no-such-compiler" in refused.err
    assert conicon("run", "--native", "test.icn").out == "2"


def test_a_long_build_shows_progress_and_may_be_killed(monkeypatch):
    Path("test.icn").write_text(in_main("write(5)"))
    screen, terminal = pty.openpty()
    with monkeypatch.context() as patch:
        use_compiler(patch, STALLING)
        patch.setenv("TMPDIR", os.getcwd())
        command = [*COMMAND, "run", "--native", "test.icn"]
        before = {*os.listdir(os.environ["CONICON_CACHE"])}
        with subprocess.Popen(command, stderr=terminal, process_group=0) as build:
            try:
                read_until(screen, b"compiling: building the C library")
            finally:
                os.killpg(build.pid, signal.SIGKILL)
    os.close(screen)
    os.close(terminal)
    added = {*os.listdir(os.environ["CONICON_CACHE"])} - before
    assert [name for name in added if name.startswith(("library", "program"))] == []
    assert conicon("run", "--native", "test.icn").out == "5"


def test_the_library_is_built_again_if_it_is_stale_or_damaged(monkeypatch):
    use_compiler(monkeypatch, COUNTING)
    monkeypatch.setenv("RUNS", os.path.abspath("runs"))
    monkeypatch.setenv("CONICON_CACHE", "cache")

    def builds_so_far():
        assert Toolchain().library() == b"object\n"
        return Path("runs").read_text().count("run")

    assert (builds_so_far(), builds_so_far()) == (1, 1)
    (entry,) = Path("cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-3])
    assert builds_so_far() == 2
    os.utime("compiler", (1, 1))
    assert builds_so_far() == 3
    monkeypatch.setenv("CFLAGS", "-g")
    assert builds_so_far() == 4
    edited = {**toolchain.library_sources(), "values.h": ""}
    monkeypatch.setattr(toolchain, "library_sources", lambda: edited)
    assert (builds_so_far(), builds_so_far()) == (5, 5)


@pytest.mark.parametrize(
    ("fact", "then"), [("interface_version", 0), ("extension_suffix", ".another-machine.so")]
)
def test_a_stale_extension_in_a_compiled_file_is_never_loaded(monkeypatch, fact, then):
    sources, options = {"test.icn": in_main("write(6)").encode()}, Options(native=True)
    image = Compilation("test.icn", Files(sources), options).translation.image(b"not loadable")
    with monkeypatch.context() as patch:
        patch.setattr(pyc, fact, lambda: then)
        Path("stale.pyc").write_bytes(pyc.build(image, "test.icn", sources, options))
    outcome = conicon("run", "stale.pyc")
    assert (outcome.status, outcome.out, outcome.err) == (0, "6", "")
    Path("current.pyc").write_bytes(pyc.build(image, "test.icn", sources, options))
    outcome = conicon("run", "current.pyc")
    assert outcome.status == 1
    assert "cannot load the native code" in outcome.err
    assert "Traceback" not in outcome.err


def test_statistics_count_what_is_left_to_python():
    native, _ = run_both_ways(in_main('every 1 to 7 do remove("absent")'), "--stats")
    assert "left to Python:  7 operations, remove 7\n" in native.err


def test_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("PATH", os.getcwd())
    monkeypatch.delenv("CC", raising=False)
    Path("test.icn").write_text(in_main("write(3)"))
    outcome = conicon("run", "--native", "test.icn")
    assert (outcome.status, outcome.out) == (1, "")
    assert "needs a C compiler" in outcome.err
    assert "apt install gcc" in outcome.err


def test_missing_headers_are_named(monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda name: os.getcwd())
    with pytest.raises(CompileError, match=r"no Python\.h") as refusal:
        Toolchain()
    assert "-dev" in refusal.value.hint


def test_failing_compiler_is_quoted(monkeypatch):
    monkeypatch.setenv("CFLAGS", "--no-such-flag")
    Path("test.icn").write_text(in_main("write(4)"))
    outcome = conicon("run", "--native", "test.icn")
    assert outcome.status == 1
    assert "the C compiler" in outcome.err
    assert "--no-such-flag" in outcome.err


def test_loaded_modules_are_native_and_separate():
    Path("library.icn").write_text(LIBRARY)
    first, second = (package.load("library.icn", native=True) for _ in range(2))
    assert type(first.squares.__procedure__.entry).__name__ == "native routine"
    assert [*first.squares(4)] == [1, 4, 9, 16]
    assert [next(each.tally()) for each in (first, first, second)] == [1, 2, 1]
    assert [*first.twice(lambda x: next(first.twice(lambda y: y + 1, x)), 0)] == [4]
    with pytest.raises(package.Error) as error:
        next(second.broken("x"))
    assert (error.value.number, error.value.line) == (102, 7)
