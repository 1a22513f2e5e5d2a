"""Each NAME.ez must print NAME.out, given NAME.in. Standard error is merged in.

Those in programs/ are run as files, and those in sessions/ are typed at the prompt.
"""

import codecs
import shutil
from pathlib import Path

import pytest
from ez_support import WORKSPACE, ez, output_of, run
from harness import SAMPLES, conicon

HERE = Path(__file__).parent


def text_of(path, suffix):
    path = path.with_suffix(suffix)
    return path.read_bytes().decode("latin-1") if path.exists() else ""


@pytest.mark.parametrize("path", sorted(HERE.glob("programs/*.ez")), ids=lambda path: path.stem)
def test_program(path):
    shutil.copy(path, path.name)
    outcome = ez("run", path.name, stdin=text_of(path, ".in"), merged=True)
    assert (outcome.status, outcome.out) == (0, text_of(path, ".out"))


@pytest.mark.parametrize("path", sorted(HERE.glob("sessions/*.ez")), ids=lambda path: path.stem)
def test_session(path):
    outcome = ez(stdin=text_of(path, ".ez"), merged=True)
    assert (outcome.status, outcome.out) == (0, text_of(path, ".out"))


def test_sample_counts_its_visits_in_the_default_workspace():
    for visit in (1, 2):
        outcome = conicon("ez", "run", SAMPLES / "bank.ez")
        assert outcome.out.startswith(f"visit {visit}: the accounts hold 5000 ")
    assert Path(".data/conicon/workspace.ezw").stat().st_mode & 0o077 == 0


def test_a_syntax_error_runs_nothing():
    outcome = run('write("ran")\nif ([bold]) {\n')
    assert (outcome.status, outcome.out) == (1, "")
    assert 'stdin:2:13: error: this "{" has no "}"\n 2 | if ([bold]) {' in outcome.err
    assert not Path(WORKSPACE).exists()


def test_an_error_stops_the_file_and_keeps_what_came_before():
    outcome = run("x = 1\nprocedure endless() endless() end\nendless()\nx = 2")
    assert outcome.status == 1
    assert "error: stack overflow" in outcome.err
    assert outcome.err.count("\n") < 25
    assert output_of("write(x)") == "1"


def test_a_file_saved_on_windows():
    text = '# caf\xe9\r\nif (void)\r\n   x = 1\r\nelse write("\xe9")\r\n'
    Path("windows.ez").write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    assert ez("run", "windows.ez").out == "\xc3\xa9"


def test_long_and_deep_expressions():
    items = ", ".join(map(str, range(3000)))
    nested = "(" * 2000 + "1" + ")" * 2000
    assert output_of(f"write(size([{items}]), {nested}, {'+'.join('1' * 2000)})") == "300012000"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["run"], "expected a file to run"),
        (["frobnicate"], "unknown subcommand 'frobnicate'"),
        (["gc", "extra"], "unexpected argument 'extra'"),
        (["--workspace", "w", "run", "x.ez"], "options go after the subcommand"),
        (["run", "missing.ez"], "cannot read missing.ez"),
        (["--workspace", "."], "cannot open .: Is a directory"),
        (["gc", "--workspace", "missing"], "cannot open missing: No such file"),
    ],
)
def test_bad_usage(words, complaint):
    outcome = conicon("ez", *words)
    assert outcome.status != 0
    assert complaint in outcome.err
