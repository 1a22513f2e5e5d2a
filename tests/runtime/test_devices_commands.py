"""Commands on pseudo-terminals and pipes, FIFOs, files, and the discarding search."""

import os
import random
import resource
import signal
from pathlib import Path

import pytest
from harness import in_main, run
from live import command_for, eventually, finish, next_line, peak_memory, real_output, running


def test_a_spawned_command_has_a_cooked_echoing_controlling_terminal():
    out = real_output(r"""
        s := spawn("echo ready > /dev/tty; read x; stty size; echo got $x; exec cat")
        read(s); write(s, "hi\n")
        every 1 to 3 do write(image(read(s)), "\n")
        write(s, "up\n"); read(s); read(s)  # the shell could lose a signal as it starts cat
        write(s, "\^c"); write(exitstatus(s))""")
    assert out == '"hi\\r"\n"24 80\\r"\n"got hi\\r"\n130'


def test_a_list_is_an_argument_vector():
    out = real_output('write(probe(0, spawn(["printf", "%s|", "a b", "$HOME; *", 7])))')
    assert out == "a b|$HOME; *|7|"


def test_failures_give_their_reasons():
    out = real_output(r"""
        syserror() | write("none yet\n")
        spawn(["no-such-program"]) | write(syserror(), "\n")
        spawn(["a\0b"]) | write(syserror(), "\n")
        open(".", "w") | write(syserror(), "\n")
        ioctl(&input | open(), "RAW") | write("no terminal\n")
        write(exitstatus(spawn("no-such-program")))""")
    assert out.split("\n") == [
        "none yet",
        "No such file or directory",
        "Invalid argument",
        "Is a directory",
        "no terminal",
        "127",
    ]


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        ("spawn([])", "name of a program"),
        ("spawn()", "string expected"),
        ("exitstatus(&input)", "no command behind"),
        ('ioctl(&input, "FAST")', "expected RAW, COOKED"),
        ("ioctl(&input, -9600)", "no such baud rate"),
        ('signals("NOPE")', "no such signal"),
        ('signals("KILL")', "cannot be caught"),
        ("listen(70000)", "0 to 65535"),
        ('skippast("x", [1])', "stream of characters expected"),
    ],
)
def test_misuse_is_a_run_time_error(call, complaint):
    outcome = run(in_main(call), dialect="conicon")
    assert outcome.status == 1
    assert "Line 2" in outcome.err
    assert complaint in outcome.err


def test_the_last_output_survives_the_end_of_the_command():
    out = real_output(r"""
        every 1 to 30 do {
          s := spawn("printf 'last words'; exit 3")
          write(probe(0, s), exitstatus(s), (write(s, "x") & "!") | ".")
        }""")
    assert out == "last words3." * 30


def test_exitstatus_keeps_more_output_than_the_system_would_hold():
    out = real_output(r"""
        every s := spawn("seq 50000") | open("seq 50000", "p") do {
          write(exitstatus(s), " ")
          every line := !s
          write(integer(trim(line, '\r')), " ")
        }""")
    assert out == "0 50000 0 50000 "


def test_exitstatus_does_not_wait_for_a_grandchild_and_may_be_timed_out():
    out = real_output(r"""
        s := spawn("trap '' HUP; cat <&2 & exit 4"); write(exitstatus(s), " "); close(s)
        s := spawn("exec sleep 100")  # a reader could see the end before the signal
        write(image(exitstatus(s) ! sleep(20)), " ")
        p := create exitstatus(s); sleep(1); close(s)
        write(@p, " ", exitstatus(s))""")
    assert out == "4 &null 129 129"


def test_statuses_survive_an_inherited_ignoring_of_children():
    def ignore():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)

    assert real_output('write(exitstatus(spawn("exit 5")))', preexec_fn=ignore) == "5"


def test_a_child_is_reaped_though_no_one_asks():
    body = 's := spawn("echo $$"); write(read(s), "\\n"); read(); write(exitstatus(s))'
    with running(command_for(body)) as process:
        child = Path("/proc", next_line(process.stdout))
        eventually(lambda: not child.exists())
        assert finish(process) == (0, "0", "")


def test_a_timeout_loses_no_input():
    out = real_output(r"""
        s := spawn("stty -echo; printf log; read x; printf 'in: '"); probe(4, s)
        every 1 to 2 do s ? {
          write(image((="log" & ="in:") ! sleep(20)), image(read(s) ! sleep(20)))
          write(image(skippast("login:", s, 0) ! sleep(20)))
        }
        write(s, "\n"); write(probe(0, s))""")
    assert out == "&null" * 6 + "login: "


@pytest.mark.parametrize("search", ['skippast("x", s)', 'find("x", s)', "upto('x', s)"])
def test_a_flood_cannot_hold_off_a_timeout(search):
    body = f's := open("/dev/zero"); write(image({search} ! sleep(20)), " ", *cprobe(0, s) > 0)'
    assert real_output(body) == "&null 0"


def test_a_reader_wakes_when_another_process_takes_in_its_input():
    out = real_output(r"""
        s := spawn("stty -echo; echo; read x; echo late; read x"); read(s)
        p := create read(s); sleep(5); write(s, "\n")
        until find("late", cprobe(0, s)) | *p > 0
        write(@p)""")
    assert out == "late\r"


def test_short_writes_are_finished_and_never_interleaved():
    real_output(r"""
        s := open("cat > out", "pw")
        writers := []; every c := !"abc" do put(writers, create write(s, repl(c, 300000)))
        every deathwatch(!writers); close(s)""")
    assert Path("out").read_text() == "a" * 300000 + "b" * 300000 + "c" * 300000


def test_a_full_terminal_stops_only_its_writer():
    out = real_output(r"""
        s := spawn("exec sleep 100"); ioctl(s, "RAW"); big := repl("x", 1000000)
        write(image(write(s, big) ! sleep(20)), " ", (cwrite(s, big) < *big) & "partly", " ")
        p := create write(s, big); sleep(5)
        &error := 1; close(s) | write(&errornumber, " ")
        kill(p); close(s); write(exitstatus(s))""")
    assert out == "&null partly 711 129"


def test_a_waiting_writer_fails_when_the_command_ends():
    out = real_output(r"""
        every s := ioctl(spawn("sleep 0.1"), "RAW") | open("sleep 0.1", "pw") do
          write(s, repl("x", 1000000)) | write("gone ")""")
    assert out == "gone gone "


def test_a_spawned_command_can_be_shown_the_end_of_its_input():
    body = r's := spawn("wc -l"); ioctl(s, "NOECHO"); write(s, "a\nb\n"); ioctl(s, "EOF")'
    assert real_output(body + "; write(integer(trim(read(s), '\\r')))") == "2"


@pytest.mark.parametrize("first", ["reader", "writer"])
def test_both_ends_of_a_fifo_open_in_one_program(first):
    os.mkfifo("fifo")
    reader = 'p := create probe(0, open("fifo"))'
    writer = 'create { w := open("fifo", "w"); write(w, repl("x", 200000)); close(w) }'
    steps = [reader, writer] if first == "reader" else [writer, reader]
    assert real_output("; sleep(30); ".join(steps) + "; write(*@p)") == "200000"


def test_waits_on_a_lonely_fifo_time_out():
    os.mkfifo("fifo")
    body = 'write(image(open("fifo", "w") ! sleep(20)), image(read(open("fifo")) ! sleep(20)))'
    assert real_output(body) == "&null&null"


def test_a_regular_file_can_race_a_timeout():
    Path("data").write_text("one\ntwo")
    body = 'f := open("data"); every 1 to 2 do write(read(f) ! sleep(60000))'
    assert real_output(body) == "onetwo"


def few_descriptors():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


def test_dropped_streams_are_finished_and_closed():
    out = real_output(
        r"""
        every i := 1 to 200 do write(open("log", "a") | stop("file ", i), i % 10)
        every i := 1 to 200 do { cycle := [open("log") | stop("cycle ", i)]; put(cycle, cycle) }
        every i := 1 to 100 do advance(2, spawn("echo; exec cat") | stop("pty ", i)) ! sleep(60000)
        write(probe(0, open("log")))""",
        preexec_fn=few_descriptors,
    )
    assert out == "1234567890" * 20


def test_a_variable_that_is_never_read_keeps_its_stream_open():
    os.mkfifo("fifo")
    body = """unused := spawn("sleep 0.1; echo alive > fifo")
        write(read(open("fifo")) ! sleep(30000))"""
    assert real_output(body) == "alive"


def test_an_error_is_reported_when_descriptors_have_run_out():
    body = 'held := []; while put(held, open("/dev/null")); write(syserror()); 1 / *open()'
    outcome = run(in_main(body), dialect="conicon", preexec_fn=few_descriptors)
    assert outcome.out == "Too many open files"
    assert "Run-time error 112" in outcome.err


def test_a_closed_standard_descriptor_is_not_given_to_a_file():
    body = 'f := open("kept", "w"); write(f, "mine"); write("stray"); flush(f)'
    run(in_main(body), dialect="conicon", preexec_fn=lambda: os.close(1))
    assert Path("kept").read_text() == "mine"


def test_skippast_finds_the_first_to_end_however_input_is_split():
    generator = random.Random(1)
    calls, expected = [], []
    for _ in range(60):
        text = "".join(generator.choices("ab", k=14))
        wanted = ["".join(generator.choices("ab", k=generator.randint(3, 6))) for _ in range(3)]
        ends = [(text.index(w) + len(w), i) for i, w in enumerate(wanted) if w in text]
        end, index = min(ends, default=(0, -1))
        expected.append(f"{wanted[index]} {text[end:]}" if ends else "none")
        calls.append(f'try("{text}", {wanted}, {generator.randint(1, 5)})'.replace("'", '"'))
    helper = r"""
        procedure try(text, wanted, piece)
          s := open()
          create { text ? while write(s, cadvance(piece + 1)) do sleep(1); close(s) }
          write(skippast(wanted, s, 0) || " " || probe(0, s) | "none", "\n")
        end"""
    assert run(in_main("\n".join(calls), helper)).out.splitlines() == expected


def test_skippast_keeps_the_tail_when_it_fails():
    body = r"""s := spawn("seq 9999; printf oops")
        skippast("$ ", s) | write(*probe(0, s), " ", probe(0, s)[-4:0])"""
    assert real_output(body) == "4096 oops"


def test_skippast_runs_in_constant_memory():
    body = r"""s := open("head -c 300000000 /dev/zero; echo prompt", "p")
        write(skippast("prompt", s) ! sleep(600000), "\n"); read()"""
    with running(command_for(body)) as process:
        assert next_line(process.stdout) == "prompt"
        assert peak_memory(process.pid) < 100 << 20


def test_quick_exchanges_hold_up_no_timer_deadline_or_other_device():
    out = real_output(r"""
        s := ioctl(spawn(["cat"]), "RAW"); other := spawn("sleep 0.05; echo")
        every kind := 1 to 3 do {
            woke := []
            create { case kind of { 1: sleep(30); 2: read(open()) within 30; 3: read(other) }
                     put(woke, kind) }
            until write(woke[1]) do { write(s, "x\n"); read(s) }
        }
        (repeat { write(s, "x\n"); read(s) }) within 30
        &timedout & write(" and out")""")
    assert out == "123 and out"
