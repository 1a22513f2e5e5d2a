"""The line that a slow compilation shows, by a clock that the tests move."""

import os
import pty
import tty

import pytest
from live import read_until

from conicon.cli.progress import Progress
from conicon.compiler.diagnostics import CompileError
from conicon.compiler.options import Options
from conicon.compiler.pipeline import Compilation
from conicon.compiler.syntax.source import Files


class Screen:
    def __init__(self, reader, writer):
        self.reader, self.writer, self.now = reader, writer, 0.0
        self.progress = Progress(writer, lambda: self.now)

    def compile(self, source):
        files = Files({"a.icn": source})
        return Compilation("a.icn", files, Options(), watcher=self.progress.stage).image

    def written(self):
        os.write(self.writer, b"$")
        data = b""
        while not data.endswith(b"$"):
            data += os.read(self.reader, 1000)
        return data[:-1].decode()


@pytest.fixture
def screen():
    reader, writer = pty.openpty()
    tty.setraw(writer)
    yield Screen(reader, writer)
    os.close(reader)
    os.close(writer)


def drawn_and_erased(line):
    return f"\r\r{line}\r{' ' * len(line)}\r"


def test_nothing_shows_in_the_first_second(screen):
    screen.now = 0.99
    screen.compile(b"procedure main(); end")
    assert screen.written() == ""


def test_each_stage_shows_and_is_erased(screen):
    screen.now = 2.5
    screen.compile(b"procedure main(); end")
    stages = ("reading", "linking", "optimising", "making bytecode")
    assert screen.written() == "".join(drawn_and_erased(f"compiling: {s}, 2 s") for s in stages)


def test_the_line_appears_during_a_long_stage(screen):
    with screen.progress.stage("optimising"):
        screen.now = 1
        read_until(screen.reader, b"compiling: optimising, 1 s")
    assert screen.written() == f"\r{' ' * 26}\r"


def test_the_line_is_erased_before_an_error(screen):
    screen.now = 1
    with pytest.raises(CompileError):
        screen.compile(b"procedure")
    assert screen.written() == drawn_and_erased("compiling: reading, 1 s")


def test_a_pipe_gets_nothing():
    screen = Screen(*os.pipe())
    screen.now = 9
    screen.compile(b"procedure main(); end")
    assert screen.written() == ""
    os.close(screen.reader)
    os.close(screen.writer)
