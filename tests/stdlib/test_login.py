"""samples/login.icn and the library behind it, against hosts that the tests play."""

import contextlib
import os
import shlex
import socket
import termios
import time
from pathlib import Path

import pytest
from harness import COMMAND, conicon, in_main, run
from live import (
    PATIENCE,
    eventually,
    finish,
    login,
    next_line,
    peak_memory,
    pseudoterminal,
    read_until,
    real_output,
    running,
    sample,
)

GOOD = "-login:--login: guest-Password: sesame-$~s exit-Goodbye"


@contextlib.contextmanager
def calling(*words):
    """The running command, and the host's end of its connection."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        with running(
            [*sample("login"), "--tcp", f"127.0.0.1:{server.getsockname()[1]}", *words]
        ) as process:
            with server.accept()[0] as host:
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                yield process, host


def everything_sent(*words):
    with calling(*words) as (process, host), host.makefile("rb") as received:
        text = received.read()
        assert finish(process) == (0, "", "")
        return text


def test_the_demonstration_runs_from_any_directory():
    host = shlex.join([*COMMAND, "run", "samples/login_host.icn", "--slow", "2"])
    outcome = conicon("run", "samples/login.icn", "--spawn", host, GOOD)
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")


def test_the_stand_in_host_over_tcp():
    with running([*sample("login_host"), "--listen", "0"]) as host:
        address = next_line(host.stdout).split()[-1]
        assert login("--tcp", address, GOOD).status == 0
        wrong = login("--tcp", address, "--chat", "ABORT incorrect ogin: guest word: hunter2 $")
    assert wrong.status == 4
    assert wrong.err.startswith('login: step 3: aborted by "incorrect" while waiting for "$"; last')


def test_a_serial_line_is_raw_at_its_rate_and_then_as_it_was():
    with pseudoterminal() as (master, slave):
        before = termios.tcgetattr(slave)
        words = ["--tty", os.ttyname(slave.fileno()), "--baud", "2400", "~BAT~r~c-OK~r bye"]
        with running([*sample("login"), *words]) as process:
            assert read_until(master, b"\r") == b"AT\r"
            assert termios.tcgetattr(slave)[5] == termios.B2400
            os.write(master.fileno(), b"OK\r")
            assert read_until(master, b"\n") == b"bye\n"
            assert finish(process) == (0, "", "")
        assert termios.tcgetattr(slave) == before


def test_escapes():
    sent = everything_sent("a~~~-~b~n~r~s~101~0~1234~377  ~c\tb~cc ~B -")
    assert sent == b"a~-\b\n\r A\0S4\xff\nbc\n\n"


def test_a_delay_is_two_seconds_and_the_default_timeout_fifteen():
    body = 'write(login_run("a~db-x", open()).message, " ", &time / 1000)'
    out = run("link login\n" + in_main(body)).out
    assert out.startswith('step 1: timed out after 15000 ms waiting for "x"')
    assert out.endswith(" 17")


def test_split_and_noisy_replies():
    with calling("-log~-in:~s me-ssword:") as (process, host):
        for reply, cue in ((b"\0\xfflog-log-i\xfelog-in: ", b"\n"), (b"Passsword:", b"me\n")):
            assert read_until(host, b"\n") == cue
            for byte in reply:
                host.sendall(bytes([byte]))
                time.sleep(0.003)
        assert finish(process) == (0, "", "")


def test_alternatives_are_sent_only_after_a_timeout_and_lose_no_input():
    patiently = "login:-~c-" * 150  # sends nothing at a timeout, in case this test is held up
    script = f"one-never-two-{patiently}login:-three-x four"
    with calling("--timeout", "200", script) as (process, host):
        host.sendall(b"log")
        assert read_until(host, b"two\n") == b"one\ntwo\n"
        host.sendall(b"in:")
        assert next_line(host) == "four"
        assert finish(process)[0] == 0


def test_the_message_gives_step_expectation_and_last_arrival():
    outcome = login("--spawn", "printf 'name? '; read x; echo Later", "~c-name?~s kelvin-$")
    assert (outcome.status, outcome.err) == (
        1,
        'login: step 2: the line closed while waiting for "$"; '
        'last received "name? ***\\r\\nLater\\r\\n"\n',
    )


@pytest.mark.parametrize(
    "echo",
    [
        b"hunter2\r\n",
        b"HUNTER2: not found",
        b"hun\0t\xffer2",
        b"hunte",
        b"hun",
        b"hun#ter2",
        b"hunter2" * 300,
        b"x" * 1020 + b"hunter2" + b"." * 396,
    ],
    ids=lambda echo: repr(echo[:12]),
)
def test_an_echo_of_what_was_sent_is_never_shown(echo):
    with calling("--verbose", "hunter2-hunter2>") as (process, host):
        next_line(host)
        host.sendall(b"Sorry " + echo)
        host.close()
        status, out, err = finish(process)
    assert (status, out) == (1, "")
    assert 'step 1: received "Sorry ' in err
    assert not any(part in err.lower() for part in ("hunt", "nter", "ter2", 'hun"'))


def test_a_flood_is_searched_in_constant_memory():
    with calling("--timeout", "600000", "~c-prompt> found-bye") as (process, host):
        for _ in range(150):
            host.sendall(b"promp" * 200000)
        host.sendall(b"t>")
        assert next_line(host) == "found"
        assert peak_memory(process.pid) < 140 << 20


def test_endless_output_still_times_out():
    outcome = login("--timeout", "200", "--verbose", "--spawn", "yes", "secret-never")
    assert outcome.status == 1
    assert 'timed out after 200 ms waiting for "never"' in outcome.err


def test_a_host_that_does_not_read_times_out():
    Path("script").write_text("x" * 200000)
    with pseudoterminal() as (_, slave):
        outcome = login("--timeout=50", "--tty", os.ttyname(slave.fileno()), "--file", "script")
    assert outcome.err == "login: step 1: timed out after 50 ms while sending; nothing arrived\n"


def test_the_library_reads_what_an_ended_command_left_and_no_more():
    body = """s := spawn("printf 'bye: the rest'"); exitstatus(s)
        write(login_run("-bye:", s).status, probe(0, s), "|", login_run("hello", s).message)"""
    assert real_output(body, "link login").split("|") == [
        "0 the rest",
        "step 1: the line closed before the reply could be sent; nothing arrived",
    ]


def test_a_command_gets_the_last_reply():
    assert login("--spawn", "printf '? '; read x; echo $x > got", "~c-? last").status == 0
    eventually(lambda: Path("got").exists() and Path("got").read_text() == "last\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_script_from_a_file(encoding):
    Path("script").write_bytes("# a note\r\né€😀\r\n\r\n two \rthree".encode(encoding))
    assert everything_sent("--file", "script") == "é€😀\ntwo\nthree\n".encode()


def test_a_script_from_standard_input_gives_its_line():
    outcome = login("--spawn", "true", "-f", "-", stdin="# a note\n~c-never\n")
    assert outcome.err.startswith("login: step 1 (line 2): the line closed while waiting")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--spawn true 'a hunter2~q'", "line 1, column 10: unknown escape ~q"),
        ("--spawn true hunter2-~d", "~d can only be sent"),
        ("--spawn true hunter2~400", "above ~377"),
        ("--spawn true hunter2~", "unknown escape ~:"),
        ("--spawn true ' '", "the script is empty"),
        ("--spawn true", "expected a script"),
        ("--spawn true a hunter2", "must be one argument"),
        ("--spawn true --verbos a", "unknown option --verbos"),
        ("--spawn true --timeout soon a", "--timeout needs a whole number"),
        ("--spawn true --baud 9600 a", "--baud goes with --tty"),
        ("--spawn true -f missing", "cannot read missing: No such file"),
        ("--spawn true -f .", "cannot read .: Is a directory"),
        ("hunter2", "exactly one of"),
        ("a --tcp", "--tcp needs a value"),
        ("--tcp localhost a", "HOST:PORT"),
        ("--tty missing a", "cannot open missing: No such file"),
        ("--tty /dev/null a", "not a terminal"),
    ],
)
def test_bad_input_names_its_cause(words, complaint):
    outcome = login(*shlex.split(words))
    assert (outcome.status, outcome.out) == (1, "")
    assert complaint in outcome.err
    assert "hunter2" not in outcome.err


def test_a_refused_connection_and_an_impossible_rate():
    with socket.socket() as unused, pseudoterminal() as (_, slave):
        unused.bind(("127.0.0.1", 0))
        refused = login("--chat", "--tcp", f"127.0.0.1:{unused.getsockname()[1]}", "a")
        odd = login("--tty", os.ttyname(slave.fileno()), "--baud", "12345678901", "a")
    assert (refused.status, refused.err.split(": ")[-1]) == (2, "Connection refused\n")
    assert (odd.status, odd.err.split(" to ")[-1]) == (1, "12345678901 baud\n")
