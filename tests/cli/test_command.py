"""The real command: its arguments, statuses and streams."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from harness import COMMAND, PATIENCE, conicon, execute, in_main

from conicon import __version__

ECHO = in_main('every write(!args, ";"); write("\\n")')


def saved(source, name="p.icn"):
    Path(name).write_text(source)
    return name


def test_what_follows_the_file_belongs_to_the_program():
    outcome = conicon("run", "-O0", saved(ECHO), "--help", "-O0", "two words", "é")
    assert (outcome.status, outcome.out) == (
        0,
        "--help;-O0;two words;é;\n".encode().decode("latin-1"),
    )


def test_reads_the_program_from_standard_input():
    assert conicon("run", "-", "x", stdin=ECHO).out == "x;\n"


def test_supplies_the_suffix():
    saved(ECHO)
    assert conicon("run", "p").out == "\n"


def test_help_and_version():
    assert conicon("--version").out == f"conicon {__version__}\n"
    assert "compile" in conicon("--help").out
    assert "--dialect conicon|icon" in conicon("run", "--help").out
    assert "--emit" in conicon("compile", "-h").out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["launch"], "unknown command 'launch'"),
        (["run"], "expected a file"),
        (["run", "--fast", "p.icn"], "unknown option '--fast'"),
        (["run", "--dialect", "unicon", "p.icn"], "conicon or icon, not 'unicon'"),
        (["run", "--dialect"], "needs a value"),
        (["run", "-O0=1", "p.icn"], "takes no value"),
        (["compile"], "expected a file"),
        (["compile", "-"], "needs -o"),
    ],
)
def test_bad_usage(words, complaint):
    outcome = conicon(*words)
    assert outcome.status == 2
    assert complaint in outcome.err


@pytest.mark.parametrize(
    ("source", "status", "complaint"),
    [
        (in_main("exit(7)"), 7, ""),
        (in_main("fail"), 0, ""),
        (in_main('stop("halt ", 1)'), 1, "halt 1\n"),
        (in_main("1 / 0"), 1, "division by zero"),
        (in_main("1 +"), 1, "expected an expression"),
        ("procedure other()\nend\n", 1, "missing main procedure"),
        ("", 1, "missing main procedure"),
    ],
)
def test_statuses(source, status, complaint):
    outcome = conicon("run", saved(source))
    assert outcome.status == status
    assert complaint in outcome.err
    assert 'File "' not in outcome.err


@pytest.mark.parametrize(
    ("name", "reason"), [("none.icn", "No such file"), (".", "Is a directory")]
)
def test_unreadable_file(name, reason):
    outcome = conicon("run", name)
    assert outcome.status == 1
    assert f"cannot read {name}: {reason}" in outcome.err


@pytest.mark.parametrize("activity", ["repeat {}", "read()", "sleep(600000)", "@create repeat {}"])
def test_output_is_not_held_back_and_an_interrupt_kills(activity):
    source = saved(in_main(f'write("ready\\n"); {activity}'))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*COMMAND, "run", source], preexec_fn=restore, **pipes) as process:
        assert process.stdout.readline() == b"ready\n"
        process.send_signal(signal.SIGINT)
        assert (process.wait(PATIENCE), process.stderr.read()) == (-signal.SIGINT, b"")


@pytest.mark.parametrize("dialect", ["icon", "conicon"])
def test_closed_output_ends_the_program_quietly(dialect):
    command = [*COMMAND, "run", "--dialect", dialect, saved(in_main('repeat write("y\\n")'))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_lost_output_is_an_error():
    outcome = execute(["sh", "-c", '"$@" >/dev/full', "sh", *COMMAND, "run", saved(ECHO)])
    assert outcome.status == 1
    assert "No space left" in outcome.err


def test_waiting_for_input_blocks_only_the_reader():
    source = in_main('create (sleep(5), write("tick\\n")); write(read(), "\\n")')
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "run", saved(source)], **pipes) as process:
        assert process.stdout.readline() == b"tick\n"
        assert process.communicate(b"line\n", PATIENCE)[0] == b"line\n"


def test_real_timer_stops_a_busy_loop():
    source = in_main('write((repeat {}) ! (sleep(20), &time >= 20, "timed out"), "\\n")')
    assert conicon("run", saved(source)).out == "timed out\n"


@pytest.mark.parametrize(
    ("stage", "expected"),
    [("tree", "Procedure main"), ("ir", "function main"), ("bytecode", "RESUME")],
)
def test_shows_a_stage(stage, expected):
    assert expected in conicon("compile", "--emit", stage, saved(ECHO)).out
    assert not Path("p.pyc").exists()


def test_works_with_docstrings_stripped():
    outcome = execute([sys.executable, "-OO", "-m", "conicon", "run", saved(ECHO), "a"])
    assert outcome.out == "a;\n"
