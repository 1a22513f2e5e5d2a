"""`interact`, with the test as the user at a terminal."""

import contextlib
import fcntl
import os
import signal
import sys
import termios
from pathlib import Path

import pytest
from harness import execute
from live import PATIENCE, command_for, pseudoterminal, read_until, running

CHILD = """
import os, signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGWINCH])
print(input("early").upper(), *(first := os.get_terminal_size()))
while signal.sigwait([signal.SIGWINCH]) and os.get_terminal_size() == first:
    pass
print(*os.get_terminal_size())
signal.sigwait([signal.SIGINT])
print("caught")
input()
"""


def take_terminal():
    os.setsid()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


@contextlib.contextmanager
def at_a_terminal(body, *arguments):
    with pseudoterminal() as (master, slave):
        termios.tcsetwinsize(slave, (31, 101))
        before = termios.tcgetattr(slave)
        command = [*command_for(body, "link commands"), *arguments]
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
        with running(command, preexec_fn=take_terminal, **ends) as process:
            yield process, master.fileno(), lambda: termios.tcgetattr(slave) == before


def test_keys_resizes_and_the_escape_key():
    Path("child.py").write_text(CHILD)
    body = r"""
        s := spawn([args[1], "-S", "child.py"])
        transcript(s, open("log", "w"), "w"); probe(6, s)
        write("before\n")
        write("left by ", image(interact(s)), "\n")
        write(advance(5, &input), "\n")
        write(interact(s, "qx"), "\n")"""
    with at_a_terminal(body, sys.executable) as (process, terminal, is_restored):
        assert read_until(terminal, b"early") == b"before\r\nearly"
        assert not is_restored()
        os.write(terminal, b"hi\r")
        assert read_until(terminal, b"31\r\n") == b"hi\r\nHI 101 31\r\n"
        termios.tcsetwinsize(terminal, (40, 120))
        assert read_until(terminal, b"\r\n") == b"120 40\r\n"
        os.write(terminal, b"\x03")
        assert b"caught" in read_until(terminal, b"\r\n")
        os.write(terminal, b"\x1drestx")
        assert read_until(terminal, b"\nx\r\n").endswith(b'left by "\\x1d"\r\nrest\r\nx\r\n')
        assert (process.wait(PATIENCE), is_restored(), Path("log").read_text()) == (0, True, "")


def test_modes_come_back_however_interact_ends():
    body = r"""
        every ending := "the end" | "time" | "a kill" | "an error" | "a lost race" do {
            s := spawn("printf ready; read x; printf bye")
            case ending of {
                "the end": interact(s) & write("wrong")
                "time": (interact(s) within 300) | (cprobe(0, s) == "") | write("given back")
                "a kill": { p := create interact(s); sleep(300); kill(p) }
                "an error": deathwatch(contain(create interact(s) ! (sleep(300), 1 / *[])))
                "a lost race": interact(s) ! sleep(300)
            }
            write("after ", ending, "\n"); read()
        }
        interact(spawn("printf ready; read x"))"""
    with at_a_terminal(body) as (process, terminal, is_restored):
        read_until(terminal, b"ready")
        os.write(terminal, b"\r")
        for ending in (b"the end", b"time", b"a kill", b"an error", b"a lost race"):
            shown = read_until(terminal, b"after " + ending + b"\r\n")
            assert is_restored(), ending
            assert not any(word in shown for word in (b"wrong", b"given back"))
            os.write(terminal, b"\r")
        read_until(terminal, b"ready")
        assert not is_restored()
        process.terminate()
        assert (process.wait(PATIENCE), is_restored()) == (-signal.SIGTERM, True)


@pytest.mark.parametrize("lines", [1, 20000])
def test_redirected_input_is_passed_on_and_then_ended(lines):
    body = 's := ioctl(spawn(["cat"]), "NOECHO"); interact(s) | write(exitstatus(s))'
    outcome = execute(command_for(body, "link commands"), stdin="a line\n" * lines)
    assert (outcome.out, outcome.err) == ("a line\r\n" * lines + "0", "")
