"""Building, storing and loading native code."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest
from harness import COMMAND, PATIENCE, conicon, in_main
from native_support import NATIVE_MARKS, run_both_ways, strict_compiler  # noqa: F401

import conicon as package
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.native.toolchain import Toolchain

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


def test_strings_and_file_names_stay_data():
    name = 'a"b\\ ??! %s\n#error.icn'
    Path(name).write_text(in_main(r'int := "\"); abort(); /*\0\xff??/"; write(int); int + 1'))
    native, bytecode = (conicon("run", *way, name) for way in (["--native"], []))
    assert native == bytecode
    assert native.out == '"); abort(); /*\0\xff??/'
    assert "abort" not in conicon("compile", "--emit", "c", name).out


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


def test_statistics_count_what_is_left_to_python():
    native, _ = run_both_ways(in_main('every 1 to 7 do getenv("X")'), "--stats")
    assert "left to Python:  7 operations, getenv 7\n" in native.err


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
