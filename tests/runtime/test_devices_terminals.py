"""Terminal modes, the standard streams, and signals."""

import fcntl
import os
import signal
import socket
import termios

import pytest
from live import (
    command_for,
    eventually,
    finish,
    next_line,
    pseudoterminal,
    read_until,
    real_output,
    running,
)

LOCAL_FLAGS, SPEED = 3, 5


def take_terminal():
    os.setsid()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, signal.SIG_DFL)


def state_of(terminal):
    return termios.tcgetattr(terminal), fcntl.fcntl(terminal, fcntl.F_GETFL)


@pytest.mark.parametrize(
    ("ending", "sent", "status"),
    [
        ("&null", None, 0),
        ("1 / *[]", None, 1),
        ('stop("enough")', None, 1),
        ("deathwatch(create exit(7))", None, 7),
        ("probe(2, open())", None, 1),
        ("sleep(600000)", signal.SIGINT, -signal.SIGINT),
        ("sleep(600000)", signal.SIGTERM, -signal.SIGTERM),
        ("repeat &null", signal.SIGHUP, -signal.SIGHUP),
        ('repeat ioctl(&input, "RAW")', signal.SIGTERM, -signal.SIGTERM),
        ('close(signals("USR1")); write("\\n"); sleep(600000)', signal.SIGUSR1, -signal.SIGUSR1),
    ],
)
def test_modes_are_restored_on_every_kind_of_exit(ending, sent, status):
    body = rf'ioctl(&input, "RAW", 1200); write("raw\n"); advance(2); {ending}'
    with pseudoterminal() as (master, slave):
        before = state_of(slave)
        with running(command_for(body), stdin=slave, preexec_fn=take_terminal) as process:
            assert next_line(process.stdout) == "raw"
            modes, flags = state_of(slave)
            assert not modes[LOCAL_FLAGS] & (termios.ICANON | termios.ECHO)
            assert (modes[SPEED], flags) == (termios.B1200, before[1])
            os.write(master.fileno(), b"x")
            if "signals" in ending:
                next_line(process.stdout)
            if sent:
                process.send_signal(sent)
            assert finish(process)[0] == status
        assert state_of(slave) == before


def test_a_typed_interrupt_restores_the_terminal_from_getch():
    with pseudoterminal() as (master, slave):
        before = state_of(slave)
        command = command_for("getch()", dialect="icon")
        with running(command, stdin=slave, preexec_fn=take_terminal) as process:
            eventually(lambda: state_of(slave) != before)
            os.write(master.fileno(), b"\x03")
            assert finish(process) == (-signal.SIGINT, "", "")
        assert state_of(slave) == before


def test_two_streams_on_one_terminal_restore_its_first_modes():
    body = (
        't := ioctl(open("/dev/tty", "b"), "NOECHO"); ioctl(&input, "RAW"); close(t); write("ok")'
    )
    with pseudoterminal() as (_, slave):
        before = state_of(slave)
        with running(command_for(body), stdin=slave, preexec_fn=take_terminal) as process:
            assert finish(process) == (0, "ok", "")
        assert state_of(slave) == before


def test_a_raw_line_carries_every_byte_and_closing_restores_it():
    body = r"""
        t := ioctl(open(args[1], "b"), "RAW", 9600, "BREAK"); write("raw\n")
        write(t, advance(257, t)); close(t); write("closed\n"); read()"""
    everything = bytes(range(256))
    with pseudoterminal() as (master, slave):
        before = state_of(slave)
        with running([*command_for(body), os.ttyname(slave.fileno())]) as process:
            assert next_line(process.stdout) == "raw"
            os.write(master.fileno(), everything)
            assert read_until(master, b"\xff") == everything
            assert next_line(process.stdout) == "closed"
            assert state_of(slave) == before


def test_each_mode_reaches_a_spawned_command():
    out = real_output(r"""
        s := spawn("while read x; do stty -a | tr ' ' '\\n' | grep -x -e '-*icanon' -e '-*echo'; _
                    echo done; done")
        every ioctl(s, "RAW" | "ECHO" | "cooked" | "NOECHO") do {
          write(s, "\n")
          until (line := trim(read(s), '\r')) == "done" do write(line[upto('-ie', line):0], " ")
        }""")
    assert out == "-icanon -echo -icanon echo icanon echo icanon -echo "


def test_a_line_that_hangs_up_ends():
    body = r"""t := ioctl(open(args[1], "b"), "RAW"); write(read(t), "\n")
        read(t) | write("ended ")
        read()  # until the far end's `close` has returned, since it wakes readers halfway
        write(t, "x") | write("gone ")
        ioctl(t, "COOKED") | write("lost")"""
    with pseudoterminal() as (master, slave):
        with running([*command_for(body), os.ttyname(slave.fileno())]) as process:
            os.write(master.fileno(), b"hello\n")
            assert next_line(process.stdout) == "hello"
            master.close()
            assert finish(process) == (0, "ended gone lost", "")


@pytest.mark.parametrize("blocking", [True, False], ids=["blocking", "nonblocking"])
@pytest.mark.parametrize("kind", ["terminal", "pipe", "socket"])
def test_a_stalled_standard_output_stops_only_its_writer(kind, blocking):
    ours, theirs = {
        "terminal": os.openpty,
        "pipe": os.pipe,
        "socket": lambda: [end.detach() for end in socket.socketpair()],
    }[kind]()
    os.set_blocking(theirs, blocking)
    body = r"""p := create write(repl("x", 1000000)); sleep(50)
        exitstatus(spawn("true")); write(&errout, "alive\n"); deathwatch(p); write("!")"""
    with open(ours, "rb") as screen, running(command_for(body), stdout=theirs) as process:
        assert next_line(process.stderr) == "alive"
        assert os.get_blocking(theirs) == blocking
        os.close(theirs)
        assert screen.read(1000001) == b"x" * 1000000 + b"!"
        assert finish(process)[0] == 0


def test_each_signal_arrives_in_each_stream_that_names_it():
    body = r"""
        a := signals("USR1", "SIGINT", "TERM"); b := signals("USR1"); ioctl(spawn("cat"), "RAW")
        write("ready\n")
        every name := !a \ 4 do write(name, "\n")
        close(b); every write(!b, " ")"""
    with running(command_for(body)) as process:
        assert next_line(process.stdout) == "ready"
        for name in ("USR1", "SIGINT", "TERM", "USR1"):
            process.send_signal(signal.Signals["SIG" + name.removeprefix("SIG")])
            assert next_line(process.stdout) == name
        assert finish(process) == (0, "USR1 USR1 ", "")


def test_a_signal_reaches_a_process_while_another_computes():
    body = r's := signals("HUP"); create repeat &null; write("ready\n"); write(!s)'
    with running(command_for(body)) as process:
        next_line(process.stdout)
        process.send_signal(signal.SIGHUP)
        assert finish(process) == (0, "HUP", "")


def test_signals_do_not_disturb_reads_and_writes():
    body = (
        r"""s := signals("USR1"); write("ready\n"); every 1 to 200 do write(repl(read(), 5000))"""
    )
    with running(command_for(body)) as process:
        next_line(process.stdout)
        for _ in range(200):
            process.send_signal(signal.SIGUSR1)
            process.stdin.write(b"x\n")
        assert finish(process) == (0, "x" * 1000000, "")


def test_an_ignored_hang_up_stays_ignored():
    def as_nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    body = r'ioctl(&input, "RAW"); write("raw\n"); write(advance(2))'
    with pseudoterminal() as (master, slave):
        with running(command_for(body), stdin=slave, preexec_fn=as_nohup) as process:
            next_line(process.stdout)
            process.send_signal(signal.SIGHUP)
            os.write(master.fileno(), b"x")
            assert finish(process) == (0, "x", "")
