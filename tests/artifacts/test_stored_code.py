"""The cache, and .pyc files."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from harness import COMMAND, PATIENCE, ROOT, conicon, execute, in_main

from conicon.artifacts import pyc

COMPILER = ("ply", "bytecode", "rich", "conicon.compiler.pipeline")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CONICON_CACHE", str(tmp_path / "cache"))
    Path("p.icn").write_text(
        'link part\n$include "word.icn"\n' + in_main('write(WORD, part(), "\\n")')
    )
    Path("word.icn").write_text('$define WORD "a"\n')
    Path("part.icn").write_text("procedure part(); return 1; end\n")


def run_and_see_imports(*words):
    outcome = execute([sys.executable, "-X", "importtime", *words])
    imported = {line.rpartition("|")[2].strip() for line in outcome.err.splitlines()}
    return outcome.out, bool(imported.intersection(COMPILER))


def cached_run(*options):
    return run_and_see_imports("-m", "conicon", "run", *options, "p.icn")


def test_second_run_needs_no_compiler_until_something_changes():
    assert [cached_run(), cached_run()] == [("a1\n", True), ("a1\n", False)]
    assert cached_run("--dialect", "icon") == ("a1\n\n", True)
    for name, old, new, expected in (
        ("part.icn", "1", "2", "a2\n"),
        ("word.icn", '"a', '"b', "b2\n"),
    ):
        before = os.stat(name)
        Path(name).write_text(Path(name).read_text().replace(old, new))
        os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert cached_run() == (expected, True)


def test_a_new_file_earlier_on_the_search_path_counts(monkeypatch):
    Path("far").mkdir()
    Path("part.icn").rename("far/part.icn")
    monkeypatch.setenv("IPATH", "far")
    assert cached_run()[0] == "a1\n"
    Path("part.icn").write_text("procedure part(); return 3; end\n")
    assert cached_run()[0] == "a3\n"


@pytest.mark.parametrize(
    "damage", [lambda d: b"", lambda d: d[:-9], lambda d: d[:99] + b"?" + d[100:]]
)
def test_damaged_cache_is_a_miss(damage):
    cached_run()
    for entry in Path("cache").iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert cached_run() == ("a1\n", True)


def test_unusable_cache_does_no_harm(monkeypatch):
    monkeypatch.setenv("CONICON_CACHE", "p.icn/cache")
    outcome = conicon("run", "p.icn")
    assert (outcome.status, outcome.out, outcome.err) == (0, "a1\n", "")


def test_concurrent_writers():
    runs = [subprocess.Popen([*COMMAND, "run", "p.icn"], stdout=subprocess.PIPE) for _ in range(4)]
    assert {run.communicate(timeout=PATIENCE)[0] for run in runs} == {b"a1\n"}
    assert cached_run() == ("a1\n", False)


def compile_and_remove_sources():
    assert conicon("compile", "p.icn").status == 0
    for source in Path().glob("*.icn"):
        source.unlink()


def test_pyc_runs_without_source_or_compiler():
    compile_and_remove_sources()
    assert run_and_see_imports("p.pyc") == ("a1\n", False)
    assert conicon("run", "p.pyc").out == "a1\n"


def test_pyc_for_another_interface_is_compiled_again(monkeypatch):
    compile_and_remove_sources()
    newer = (
        "import conicon.artifacts.fingerprints as v; v.interface_version = int; "
        "import conicon.__main__"
    )
    runs = [run_and_see_imports("-c", newer, "run", "p.pyc") for _ in range(2)]
    assert runs == [("a1\n", True), ("a1\n", False)]


def test_pyc_of_format_1_still_runs():
    """The fixture is the first file of this format, from Python 3.11. Never make it again."""
    outcome = conicon("run", ROOT / "tests" / "fixtures" / "format-1.compiled", "x")
    assert (outcome.status, outcome.out) == (0, "x linked 6\n")


def test_damaged_or_newer_pyc_is_refused():
    compile_and_remove_sources()
    whole = Path("p.pyc").read_bytes()
    version = whole.index(b"program\0") + len(b"program\0") + 3
    newer = whole[:version] + bytes([pyc.FORMAT_VERSION + 1]) + whole[version + 1 :]
    for content, complaint in (
        (whole[:900], "damaged"),
        (newer, "newer"),
        (b"junk", "not written by"),
    ):
        Path("p.pyc").write_bytes(content)
        outcome = conicon("run", "p.pyc")
        assert outcome.status == 1
        assert complaint in outcome.err


@pytest.mark.parametrize(
    ("output", "complaint"),
    [("part.icn", "will not write over"), ("no/p.pyc", "cannot write no/p.pyc")],
)
def test_bad_output_loses_nothing(output, complaint):
    outcome = conicon("compile", "p.icn", "-o", output)
    assert outcome.status == 1
    assert complaint in outcome.err
    assert conicon("run", "p.icn").out == "a1\n"
