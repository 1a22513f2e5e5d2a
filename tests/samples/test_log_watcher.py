"""The log watcher, on the real clock, with the test as the program that logs."""

import os

import pytest
from harness import execute
from live import next_line, running, sample


def log(text, mode="a"):
    with open("app.log", mode) as file:
        file.write(text)


def test_it_reports_trouble_through_rotation_and_truncation():
    log("ERROR from before\n")
    with running([*sample("log_watcher"), "app.log"]) as watcher:

        def report():
            return next_line(watcher.stdout).split(" ", 1)[1]

        assert next_line(watcher.stdout) == "watching app.log"
        log("no ERRORS\n\x1b[31mERROR\x1b[0m one\nFAT")
        assert report() == "ERROR one"
        log("AL two\r\n")
        os.rename("app.log", "app.log.1")
        log("ERROR three\n")
        assert (report(), report()) == ("FATAL two", "ERROR three")
        log("ERROR four, and longer\n", "w")
        assert report() == "ERROR four, and longer"


def test_it_reports_each_silence_once():
    with running([*sample("log_watcher"), "app.log", "^x$", "20"]) as watcher:
        next_line(watcher.stdout)
        assert next_line(watcher.stdout).endswith(" nothing for 20 ms")
        log("x\r\n")
        assert next_line(watcher.stdout).endswith(" x")
        assert next_line(watcher.stdout).endswith(" nothing for 20 ms")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "usage:"),
        (["app.log", "x", "soon"], "usage:"),
        (["app.log", "("], "invalid regular expression"),
        (["app.log/x"], "cannot read app.log/x: Not a directory"),
    ],
)
def test_bad_arguments(arguments, complaint):
    log("")
    outcome = execute([*sample("log_watcher"), *arguments])
    assert outcome.status == 1
    assert complaint in outcome.err
