"""Serial lines, on pseudo-terminals. What those cannot do is tried on a mock UART."""

import fcntl
import os
import sys
import termios
from pathlib import Path

import pytest
import serial
from harness import ROOT, execute, in_main, run
from live import command_for, finish, next_line, pseudoterminal, read_until, real_output, running

from conicon.runtime.streams.baud_rates import actual_rate

TRY = r"""
    procedure try(s, settings[])
      every x := !settings do write(x, ": ", if ioctl(s, x) then "ok" else syserror(), "\n")
    end"""


@pytest.fixture
def master():
    """The far end of ./line. The near end is kept open, and is `master.near`."""
    with pseudoterminal() as (far, near):
        os.symlink(os.ttyname(near.fileno()), "line")
        far.near = near
        yield far


def state_of(line):
    return termios.tcgetattr(line), actual_rate(line.fileno())


def on_mock_uart(body):
    command = [sys.executable, ROOT / "tests/support/mock_uart.py", *command_for(body, TRY)[-2:]]
    outcome = execute(command)
    assert outcome.status == 0, outcome.err
    return outcome.out.splitlines(), outcome.err.splitlines()


def test_a_port_inherits_nothing_carries_every_byte_and_is_put_back(master):
    serial.Serial("line", 31250, stopbits=2, xonxoff=True, rtscts=True).close()
    modes = termios.tcgetattr(master.near)
    modes[0] |= termios.ISTRIP | termios.IUCLC | termios.IGNCR | termios.BRKINT | termios.IGNPAR
    modes[1] |= termios.OPOST | termios.OLCUC
    modes[3] |= termios.ICANON | termios.ISIG
    termios.tcsetattr(master.near, termios.TCSANOW, modes)
    termios.tcflow(master.near, termios.TCOOFF)
    os.write(master.fileno(), b"stale\n")
    before = state_of(master.near)
    body = r"""s := serialport("line", 115200); write("open\n")
        write(s, advance(257, s)); close(s); write("closed\n"); read()"""
    with running(command_for(body)) as process:
        assert next_line(process.stdout) == "open"
        (inputs, outputs, control, local, *_), rate = state_of(master.near)
        assert (inputs, outputs, local, rate) == (0, 0, 0, 115200)
        assert not control & (termios.CSTOPB | termios.CRTSCTS)
        os.write(master.fileno(), bytes(range(256)))
        assert read_until(master, b"\xff") == bytes(range(256))
        assert next_line(process.stdout) == "closed"
        assert state_of(master.near) == before


def test_any_rate_is_set_and_outlasts_other_settings(master):
    before = state_of(master.near)
    body = r"""s := serialport("line", 250000, "8N2")
        every ioctl(s, "RAW" | 74880 | "XONXOFF" | "300") do { write("set\n"); read() }"""
    with running(command_for(body)) as process:
        for rate in (250000, 74880, 74880, 300):
            assert next_line(process.stdout) == "set"
            assert actual_rate(master.near.fileno()) == rate
            process.stdin.write(b"\n")
        assert finish(process) == (0, "", "")
    assert state_of(master.near) == before


def test_xoff_holds_up_only_the_writer_and_a_hang_up_ends_the_stream(master):
    body = r"""s := serialport("line", , "xonxoff"); write("open\n"); read(s)
        create write(s, "held\n"); sleep(5); write(cwrite(s, "x"), " meanwhile\n")
        write(image(read(s)), "\n")
        read(s) | read() | write(s, "x") | write("gone")  # &input ends once `close` has returned
    """
    with running(command_for(body)) as process:
        assert next_line(process.stdout) == "open"
        os.write(master.fileno(), b"\x13go\n")
        assert next_line(process.stdout) == "0 meanwhile"
        os.write(master.fileno(), b"a\x11b\n")
        assert (next_line(master), next_line(process.stdout)) == ("held", '"ab"')
        master.close()
        assert finish(process) == (0, "gone", "")


def test_what_a_line_cannot_do_fails_with_the_reason(master):
    Path("plain").touch()
    before = state_of(master.near)
    out = real_output(
        r"""serialport("line", 9600, "7E1") | write(syserror(), "\n")
        serialport("missing") | write(syserror(), "\n")
        serialport("plain") | write(syserror(), "\n")
        s := serialport("line", 9600, "EXCLUSIVE")
        serialport("line", 300, "EXCLUSIVE") | write(syserror(), "\n")
        try(s, "8E1", "5N1", "8N1.5", "8n2", "RTSCTS", "NOFLOW", "DRAIN", "DTR", "CTS")
        try(close(s), "8N1"); try(open("plain"), "DTR")""",
        TRY,
    )
    assert out.splitlines() == [
        "this line cannot do 7E1",
        "No such file or directory",
        "not a serial line",
        "Device or resource busy",
        *[f"{framing}: this line cannot do {framing}" for framing in ("8E1", "5N1", "8N1.5")],
        *[f"{setting}: ok" for setting in ("8n2", "RTSCTS", "NOFLOW", "DRAIN")],
        *[f"{line}: this line has no modem lines" for line in ("DTR", "CTS")],
        *[f"{setting}: Inappropriate ioctl for device" for setting in ("8N1", "DTR")],
    ]
    assert state_of(master.near) == before


def test_a_port_that_another_program_has_locked_is_left_alone(master):
    fcntl.flock(master.near, fcntl.LOCK_EX)
    os.write(master.fileno(), b"theirs\n")
    assert real_output('serialport("line", 300, "EXCLUSIVE") | write("busy")') == "busy"
    assert next_line(master.near) == "theirs"


def test_framing_and_flow_control_reach_the_driver(master):
    out, calls = on_mock_uart(
        """s := serialport("line", 19200, "8E1"); write(s, "x")
        try(s, "7O2", "5N1.5", "6E2", "8M1", "RTSCTS", "NOFLOW", 2000001, 1000)"""
    )
    assert [line for line in out if not line.endswith(": ok")] == [
        "8M1: this line cannot do 8M1",
        "2000001: this line cannot do 2000001 baud",
    ]
    assert calls == [
        "DTR on",
        "RTS on",
        "CS8 PARENB",
        "CS7 PARENB PARODD CSTOPB",
        "CS5 CSTOPB",
        "CS6 PARENB CSTOPB",
        "CS8 PARENB PARODD",
        "CS6 PARENB CSTOPB",  # the driver dropped the stick parity, so the change is undone
        "CS6 PARENB CSTOPB CRTSCTS",
        "CS6 PARENB CSTOPB",
        "CS8",
    ]


def test_modem_lines_are_set_and_read(master):
    out, calls = on_mock_uart(
        """s := serialport("line", 9600, "NODTR"); try(s, "CTS", "DSR", "DTR", "DSR", "CD", "RI")
        write(s, "x"); try(s, "NORTS", "CTS"); serialport("line", 2000001) | write(syserror())"""
    )
    assert out == [
        *["CTS: ok", "DSR: DSR is off", "DTR: ok", "DSR: ok", "CD: ok", "RI: RI is off"],
        *["NORTS: ok", "CTS: CTS is off", "this line cannot do 2000001 baud"],
    ]
    assert calls[:5] == ["DTR off", "RTS on", "DTR off", "DTR on", "RTS off"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ('serialport("line", 0)', "no such baud rate"),
        ('serialport("line", 9600, "9N1")', "a framing such as 8N1"),
        ("ioctl(&input, 2 ^ 40)", "no such baud rate"),
    ],
)
def test_wrong_settings_are_errors(call, message):
    outcome = run(in_main(call), dialect="conicon")
    assert outcome.status == 1
    assert message in outcome.err
