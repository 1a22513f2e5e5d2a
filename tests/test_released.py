"""What version 0.1.0 (commit 2678920) gave its users keeps working.

That commit wrote fixtures/released/greet.compiled on Python 3.11, from the two sources beside it.
It must never be made again.
"""

import shutil
import sys
from pathlib import Path

import pytest
from harness import ROOT, conicon, execute

FIXTURES = ROOT / "tests" / "fixtures" / "released"
GREETING = "ADA\n&null\n"
SAMPLES = "barber ecg ecg_signal login login_host packets parser philosophers word_count".split()


@pytest.fixture
def compiled():
    return shutil.copy(FIXTURES / "greet.compiled", "greet.pyc")


def python(code):
    outcome = execute([sys.executable, "-c", code])
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.out


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="Python runs only its own .pyc files")
def test_python_runs_a_pyc(compiled):
    outcome = execute([sys.executable, compiled, "ada"])
    assert (outcome.status, outcome.out, outcome.err) == (0, GREETING, "")


def test_conicon_runs_a_pyc(compiled):
    outcome = conicon("run", compiled, "ada")
    assert (outcome.status, outcome.out, outcome.err) == (0, GREETING, "")


def test_source_that_links_login_runs():
    outcome = conicon("run", FIXTURES / "greet.icn", "ada")
    assert (outcome.status, outcome.out, outcome.err) == (0, GREETING, "")


def test_the_four_public_names(compiled):
    code = """
from conicon import Error, install_import_hook, load, remove_import_hook
import importlib.util
print(*load("greet.pyc").shout("loaded"))
try:
    load("absent.icn", dialect="icon")
except Error as error:
    print(error.number, error.status, "absent.icn" in error.message)
open("twice.icn", "w").write("procedure twice(n); return 2 * n; end")
open("unseen.icn", "w").write("procedure f(); end")
install_import_hook(dialect=None)
import greet, twice
print(*greet.shout("imported"), *twice.twice(4))
remove_import_hook()
print(importlib.util.find_spec("unseen"))
"""
    assert python(code) == "LOADED\nNone None True\nIMPORTED 8\nNone\n"


def test_samples_keep_their_paths_from_any_directory():
    names = [f"samples/{name}.icn" for name in SAMPLES]
    assert [name for name in [*names, "samples/bank.ez"] if not (ROOT / name).is_file()] == []
    assert not Path("samples").exists()
    signal = conicon("run", "samples/ecg_signal.icn", "--seconds", "6")
    beats = conicon("run", "samples/ecg.icn", stdin=signal.out)
    assert (signal.status, beats.status) == (0, 0)
    assert len(beats.out.splitlines()) > 5


def test_pygments_finds_the_lexer_by_name():
    code = """
from pygments.lexers import get_lexer_by_name
print(next(get_lexer_by_name("conicon").get_tokens("procedure main()"))[0])
"""
    assert python(code).startswith("Token.Keyword")
