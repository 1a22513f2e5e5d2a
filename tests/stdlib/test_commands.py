"""Controlling a command: its surroundings, signals, window, echo, and the `commands` library."""

import sys
from pathlib import Path

import pytest
from harness import in_main, run
from live import real_output

LIBRARY = "link commands"

# It prompts first, and then turns echo off in the way that discards what has been typed.
HASTY_PROMPT = """
import sys, termios, time
print("Password:", end="", flush=True)
time.sleep(0.05)
print(" " * int(sys.argv[1]), end="", flush=True)
modes = termios.tcgetattr(0)
modes[3] &= ~termios.ECHO
termios.tcsetattr(0, termios.TCSAFLUSH, modes)
print("got", len(input()))
"""


def test_environment_and_directory(monkeypatch, tmp_path):
    monkeypatch.setenv("KEPT", "kept")
    monkeypatch.setenv("GONE", "here")
    Path("caf\xe9 $x").mkdir()
    Path("caf\xe9 $x/own").write_text("#!/bin/sh\necho own > /dev/tty\n")
    Path("caf\xe9 $x/own").chmod(0o755)
    out = real_output(r"""
        env := table(); env["NEW"] := "a b=\xff"; env["GONE"] := &null; env["N"] := 7
        write(probe(0, spawn("echo $KEPT ${GONE-unset} $NEW $N", env)))
        write(probe(0, spawn(["env"], ["ONLY=1", "EMPTY="])))
        write(probe(0, spawn(["pwd"], , there := "caf\xc3\xa9 $x")))
        write(probe(0, spawn(["./own"], , there)), probe(0, spawn(["own"], ["PATH=" || there])))
        write(probe(0, spawn("pwd; echo $GONE")))
        spawn("true", , "nowhere") | write(syserror(), "\n")
        spawn(["no-such-program"], table()) | write(syserror(), "\n")
        spawn("true", ["A=\0"]) | write(syserror())""")
    assert out.replace("\r", "").split("\n") == [
        "kept unset a b=\xff 7",
        "ONLY=1",
        "EMPTY=",
        f"{tmp_path}/caf\xc3\xa9 $x",
        "own",
        "own",
        str(tmp_path),
        "here",
        "No such file or directory",
        "No such file or directory",
        "Invalid argument",
    ]


@pytest.mark.parametrize("env", ["&null", "table()"])
def test_pid_signals_and_window(env):
    out = real_output(
        rf"""
        s := spawn("echo $$ $PPID; trap 'stty size' WINCH; trap 'echo usr1' USR1; stty size;" ||
                   "while :; do read x; done", {env}, , 30, 100)
        if read(s) == getpid(s) || " " || getpid() || "\r" then write(read(s), "\n")
        size := getwinsize(setwinsize(s, 50, 132))
        write(size[1], "x", size[2], " ")
        write(skippast("50 132", nudged(s)), " ", skippast("usr1", nudged(kill(s, "sigusr1"))))
        isalive(s) & write(" ", exitstatus(kill(s)))
        isalive(s) | kill(s, 9) | write(" ", syserror())
        s := spawn(["sleep", 100], {env}); sendintr(s); write(" ", exitstatus(s))
        write(" ", exitstatus(kill(spawn(["sleep", 100], {env}), 9)))
        getwinsize(open() | close(s)) | setwinsize(s, 1, 1) | write(" ", syserror())""",
        LIBRARY + "\nprocedure nudged(s); sendline(s); return s; end",
    )
    assert out == (
        "30 100\r\n50x132 50 132 usr1 143 No such process 130 137 Inappropriate ioctl for device"
    )


def test_sending_and_terminating():
    out = real_output(
        r"""
        s := spawn("stty -echo; echo; cat -v"); read(s)
        sendline(s, "a", 1); every sendcontrol(s, "a" | "G" | "]" | "@"); sendline(s); sendeof(s)
        write(probe(0, s), terminate(deadly(s)), " ")
        s := kill(spawn(["sleep", 100]), "STOP"); write(terminate(s) | exitstatus(s), " ")
        s := spawn("trap '' HUP INT; echo; exec sleep 100"); read(s)
        write(terminate(s) | "lives", " ", terminate(s, "force"))""",
        LIBRARY + "\nprocedure deadly(s); exitstatus(s); return s; end",
    )
    assert out == "a1\r\n^A^G^]^@\r\n0 129 lives 137"


@pytest.mark.parametrize("flood", [0, 300000])
def test_a_password_waits_for_echo_to_go_off(flood):
    Path("prompt.py").write_text(HASTY_PROMPT)
    out = real_output(
        rf"""
        s := spawn(["{sys.executable}", "-S", "prompt.py", {flood}])
        skippast("Password:", s) & sendpassword(s, "sesame")
        getecho(s) | write(probe(0, s))""",
        LIBRARY,
    )
    assert out == " " * flood + "got 6\r\n"


def test_a_password_is_not_sent_while_echo_stays_on():
    out = real_output(
        r"""
        s := spawn(["cat"])
        sendpassword(s, "sesame", 30) | (&timedout & write("timed out "))
        sendeof(s); write(image(probe(0, s)))
        waitnoecho(spawn(["true"])) | &timedout | write(" ended ")
        historylimit(100000); &error := 1
        waitnoecho(spawn(["yes"])) | write(&errornumber)""",
        LIBRARY,
    )
    assert out == 'timed out "" ended 721'


def test_misuse_names_its_cause():
    calls = {
        'spawn("true", "A=1")': 205,
        'spawn("true", ["A"])': 205,
        'spawn("true", ["=1"])': 205,
        'spawn("true", , , -1)': 205,
        "setwinsize(s, 1, 65536)": 205,
        "setwinsize(s)": 101,
        'kill(s, "NOPE")': 205,
        "kill(s, 999)": 205,
        "kill(&input)": 702,
        "getpid(&input)": 205,
        "isalive(open())": 205,
        'sendcontrol(s, "1")': 735,
        'sendcontrol(s, "cd")': 735,
        'interact("text")': 701,
        "interact(s, [])": 104,
        "transcript(open(), &output)": 205,
        "transcript(s, s)": 205,
        'transcript(s, &output, "x")': 205,
        "transcript(s, &input)": 213,
        'transcript(s, open(, "a"))': 705,
    }
    body = "".join(f'errorclear(); {call}; write(&errornumber | "none", " ")\n' for call in calls)
    out = real_output(f's := spawn(["cat"]); &error := -1\n{body}', LIBRARY)
    assert dict(zip(calls, out.split(), strict=True)) == {c: str(n) for c, n in calls.items()}
    outcome = run(in_main('spawn("true", ["A"])'), dialect="conicon")
    assert 'expected "NAME=value"' in outcome.err


def test_a_child_inherits_only_its_terminal():
    out = real_output(r"""
        other := spawn(["cat"]); file := open("file", "w")
        write(probe(0, spawn("ls /proc/$$/fd; :", table())))""")
    assert out.split() == ["0", "1", "2"]
