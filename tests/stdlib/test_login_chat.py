"""`--chat`. The same cases hold for the real chat(8), which is where their results come from."""

import os
import select
import shutil
import signal
import tty
from pathlib import Path

import pytest
from harness import requires
from live import finish, login, pseudoterminal, read_until, running, sample

CHAT = shutil.which("chat", path=os.environ["PATH"] + ":/usr/sbin")
HANG_UP = None

# The script, what the host says, the status, and what is sent. Timeouts are a second.
CASES = [
    ("ogin: ppp ssword: pw", b"login: Password: ", 0, b"ppp\rpw\r"),
    (r"'' a\cb\-\z\0\N\101\7777^a^@^?\q^", b"", 0, b"acb-z\0\0A\xff7\x01\x1f^\r"),
    (
        r"""'' 'a\'b' "" \b\n\r\s\t\\\p\c '' EOT '' BREAK '' \@""",
        b"",
        0,
        b"a'b\r\b\n\r \t\\\x04@\r",
    ),
    ('# a note\n"# "\tAT=1,"IP"\n\n"" ""', b"# ", 0, b'AT=1,"IP"\r\r'),
    (r"a\-b\d\N\0\c\q\r^J y", b"a-bdNc\r\n", 0, b"y\r"),
    ("OK y", b"\xcf\xcb", 0, b"y\r"),
    ("'' @reply '' ABORT", b"", 0, b"pw x\rABORT\r"),
    ("'' @missing", b"", 1, b""),
    ("a-x-b y -x-z y", b"a", 0, b"y\ry\r"),
    ("a-- c HANGUP ON a- c", b"", 3, b"\rc\r"),
    ("a-EOT-b y", b"b", 3, b"\x04"),
    ("ABORT BUSY ABORT 'NO CARRIER' CONNECT-x-y z", b"NO CARRIER BUSY CONNECT", 5, b""),
    ("ABORT BUSY OK y", b"OK BUSY", 0, b"y\r"),
    ("ABORT OK OK y", b"OK", 0, b"y\r"),
    ("ABORT CON CONNECT y", b"CONNECT", 4, b""),
    ("ABORT a ABORT b ABORT c CLR_ABORT a x y", b"ac", 5, b""),
    ("ABORT '' x y", b"c", 4, b""),
    ("TIMEOUT 600 x y", HANG_UP, 2, b""),
]


def ours(slave):
    words = ["--chat", "--tty", os.ttyname(slave.fileno()), "-f", "script"]
    return running([*sample("login"), *words])


def real(slave):
    return running([CHAT, "-S", "-t", "1", "-f", "script"], stdin=slave, stdout=slave)


def converse(start, script, said):
    """The host has spoken before the script starts, so that no timeout depends on its speed."""
    Path("reply").write_text("pw\\sx\n")
    Path("script").write_text(f"TIMEOUT 600 go '>\\c' TIMEOUT 1\n{script}\n")
    with pseudoterminal() as (master, slave):
        tty.setraw(slave)
        os.write(master.fileno(), b"go" + (said or b""))
        with start(slave) as process:
            sent = b""
            if said is HANG_UP:
                read_until(master, b">")
                master.close()
            status, _, err = finish(process)
            while said is not HANG_UP and select.select([master], [], [], 0.05)[0]:
                sent += os.read(master.fileno(), 4096)
    return status, sent.removeprefix(b">"), err


needs_chat = requires(CHAT, "chat(8)")


@pytest.mark.parametrize("start", [ours, pytest.param(real, marks=needs_chat)])
@pytest.mark.parametrize(("script", "said", "status", "sent"), CASES, ids=range(len(CASES)))
def test_status_and_replies(start, script, said, status, sent):
    assert converse(start, script, said)[:2] == (status, sent)


def test_say_echo_and_report_hide_what_was_sent():
    script = r"SAY 'Dialling\n' REPORT CONNECT '' hunter2 ECHO ON OK\n \c ECHO OFF CONNECT ''"
    status, _, err = converse(ours, script, b"hunter2 OK\nquiet CONNECT 9600\r\n")
    assert (status, err) == (0, "Dialling\n*** OK\nCONNECT 9600\n")


def test_quoted_parts_of_a_sub_expect_are_joined():
    assert converse(ours, "'a b'-'c d'-'' y", b"")[:2] == (0, b"c d\ry\r")


def test_each_argument_is_one_string():
    words = ["ABORT", "NO WAY", "", r"ATD\T", "-T", "555", "OK"]
    host = "read x; test $x = ATD555 && echo NO WAY"
    assert login("--chat", "--spawn", host, *words).status == 4


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("a hunter2 HANGUP OFF", "step 2: HANGUP is supported only as HANGUP ON"),
        ("a b\nc 'hunter2", "line 2, column 3: this quote is never closed"),
        ("a \u201chunter2\u201d", "typographic quote"),
        ("TIMEOUT soon", "TIMEOUT needs a whole number"),
        ("ECHO yes", "ECHO needs ON or OFF"),
        ("a b ABORT", "ABORT needs a value"),
        (r"a hunter2\T", "need a phone number"),
    ],
)
def test_a_bad_script_is_refused_before_anything_starts(script, complaint):
    outcome = login("--chat", "--spawn", "touch started", script)
    assert outcome.status == 1
    assert complaint in outcome.err
    assert "hunter2" not in outcome.err
    assert not Path("started").exists()


def test_a_signal_gives_status_2():
    Path("script").write_text("TIMEOUT 600 '' hello never")
    with pseudoterminal() as (master, slave), ours(slave) as process:
        read_until(master, b"hello")
        process.send_signal(signal.SIGTERM)
        assert finish(process) == (2, "", "login: interrupted by SIGTERM\n")
