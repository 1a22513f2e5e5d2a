"""Traces, profiles, virtual time, seeds and `explore`."""

import json
import os
import pty
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from harness import COMMAND, SAMPLES, compilation, conicon, in_main

from conicon.compiler.ir.printer import format_module

LOGIN = """\
procedure main()
   line := open()
   create (write(line, "log"), sleep(20), write(line, "in[b]\\e"))
   line ? until \\((prompt() ! sleep(15)) \\ 1)
end
procedure prompt()
   suspend ="log" & =("out" | "in[b]\\e")
end
"""

COUNTING = """\
procedure main()
   every write(twice(1 to 2)); write("\\n")
end
procedure twice(n)
   suspend n | double(n)
end
procedure double(n)
   return 2 * n
end
"""

LOST_UPDATE = """\
global total
procedure main()
   total := 0
   workers := [create add(), create add()]
   every deathwatch(!workers)
   write(total, "\\n")
   CHECK
end
procedure add()
   seen := total
   total := same(seen) + 1
end
procedure same(x); return x; end
"""


def run_file(source, *options, command="run"):
    Path("p.icn").write_text(source)
    return conicon(command, *options, "p.icn")


def traced(source, *options):
    """The process and the event of each line."""
    lines = run_file(source, "--virtual-time", *options).err.splitlines()
    return [" ".join(line.split(" p.icn:")[0].split()[2:]) for line in lines]


def test_calls_form_a_tree():
    assert traced(COUNTING, "--trace=calls")[:9] == [
        "p1 call main()",
        "p1 | call twice(1)",
        "p1 | suspend twice 1",
        "p1 | resume twice",
        "p1 | | call double(1)",
        "p1 | | return double 2",
        "p1 | suspend twice 2",
        "p1 | resume twice",
        "p1 | fail twice",
    ]


def test_each_line_has_a_time_and_its_source():
    outcome = run_file(COUNTING, "--trace")
    assert outcome.out == "1224\n"
    assert re.search(r"\d\.\d{3} ms p1 .* return double 2 +p\.icn:8  return 2 \* n\n", outcome.err)


def test_filter():
    assert traced(COUNTING, "--trace-only", "double")[:2] == [
        "p1 call double(1)",
        "p1 return double 2",
    ]
    assert "no procedure 'triple'" in run_file(COUNTING, "--trace-only", "triple").err


def test_streams_show_advances_and_their_undoing():
    assert traced(LOGIN, "--trace=streams") == [
        'p3 advance stream_1 "log" at log^',
        "p1 undo stream_1 back 3 at ^log",
        'p5 advance stream_1 "log" at log^',
        'p5 advance stream_1 "in[b]\\e" at login[b]\\e^',
    ]


def test_processes_show_their_lives_and_the_winning_arm():
    lines = traced(LOGIN, "--trace=processes")
    expected = [
        "p1 create process_2",
        "p3 block process_3 (arm 1) waits for data from stream_1",
        "p4 wake process_4 (arm 2)",
        "p1 won process_4 (arm 2) with &null",
        "p3 kill process_3 (arm 1)",
        "p2 end process_2",
    ]
    assert [line for line in lines if line in expected] == expected


@pytest.mark.parametrize("no_colour", ["", "1"])
def test_colour_only_on_a_terminal_that_wants_it(no_colour):
    Path("p.icn").write_text(LOGIN + "# \x1b[2J\n")
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm-256color"} | ({"NO_COLOR": "1"} if no_colour else {})
    shown = b""
    with subprocess.Popen([*COMMAND, "run", "--trace", "p.icn"], stderr=theirs, env=environment):
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 9999):
                shown += more
    os.close(ours)
    assert b"in[b]\\e" in shown
    colours = set(re.findall(rb"\x1b\[(\d+)mp\d", shown))
    assert (b"\x1b" not in shown) if no_colour else len(colours) >= 4


def test_timeline_is_balanced_json_even_after_an_error():
    outcome = run_file(LOGIN.replace("end\n", "1 / 0\nend\n", 1), "--trace-file", "t.json")
    assert outcome.err.startswith("\nRun-time error 201")
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    for process in {event["tid"] for event in events}:
        phases = [event["ph"] for event in events if event["tid"] == process]
        assert phases.count("B") == phases.count("E")
    assert {"main", "prompt", "blocked", "advance", "won"} <= {
        event.get("name") for event in events
    }


@pytest.mark.parametrize(
    ("options", "status", "complaint"),
    [
        (["--trace=everything"], 2, "not 'everything'"),
        (["--trace-file", "no/t.json"], 1, "cannot write 'no/t.json'"),
        (["--trace-file", "p.icn"], 1, "the name of a program"),
        (["--seed", "x"], 2, "whole number"),
    ],
)
def test_bad_options(options, status, complaint):
    outcome = run_file(COUNTING, *options)
    assert (outcome.status, outcome.out, Path("p.icn").read_text()) == (status, "", COUNTING)
    assert complaint in outcome.err


def test_profile_counts_calls_and_resumptions_of_source_and_pyc():
    run_file(COUNTING, command="compile")
    for name in ("p.icn", "p.pyc"):
        rows = [line.split() for line in conicon("run", "--profile", name).err.splitlines()[2:]]
        counts = {row[0]: row[-2:] for row in rows}
        assert counts == {"main": ["1", "0"], "twice": ["2", "4"], "double": ["2", "0"]}


def test_nothing_is_compiled_in_unless_it_is_asked_for():
    assert "entered" not in format_module(compilation(COUNTING).module)


@pytest.mark.parametrize("options", [(), ("-O0",), ("--gc", "throughput")])
def test_virtual_time_jumps_and_counts_points(options):
    body = 'write(&time); sleep(3600000); write(" ", &time); every 1 to 50000; write(" ", &time)'
    assert run_file(in_main(body), "--virtual-time", *options).out == "0 3600000 3600005"


def test_a_seed_gives_one_run_with_or_without_optimisation():
    source = in_main("every c := !'abc' do create every 1 to 20 do write(c); sleep(1)")
    outputs = []
    for seed in "1234":
        outputs.append(run_file(source, "--seed", seed).out)
        assert run_file(source, "--seed", seed, "-O0").out == outputs[-1]
        assert sorted(outputs[-1]) == sorted("abc" * 20)
    assert len(set(outputs)) > 2


def test_the_rulings_on_races_hold_under_every_seed():
    body = """
        a := open(, "a"); b := open(, "a")
        every 1 to 20 do { write(a, 1); write(b, 2); advance(2, a) ! advance(2, b) }
        write(*cprobe(99, a) + *cprobe(99, b))
    """
    outcome = run_file(in_main(body), "--seeds", "12", command="explore")
    assert "every seed gave the same output" in outcome.out
    assert run_file(in_main(body), "--seed", "5").out == "20"


def test_explore_says_when_outputs_differ():
    outcome = run_file(LOST_UPDATE.replace("CHECK", ""), "--seeds", "30", command="explore")
    assert outcome.status == 0
    assert "the outputs differ" in outcome.out
    assert {"    line 1: 1", "    line 1: 2"} <= set(outcome.out.splitlines())


def test_explore_prints_a_command_that_repeats_an_error_or_a_deadlock():
    found = run_file(LOST_UPDATE.replace("CHECK", "total = 2 | runerr(500)"), command="explore")
    stuck = conicon("explore", SAMPLES / "philosophers.icn", "naive")
    for outcome, complaint in ((found, "error 500"), (stuck, "deadlock")):
        assert (outcome.status, complaint in outcome.out) == (1, True)
        again = conicon(*shlex.split(outcome.out.splitlines()[-1])[1:])
        assert (again.status, complaint in again.err) == (1, True)


def test_explore_reports_a_run_that_hangs():
    outcome = run_file(in_main("repeat {}"), "--timeout", "1", command="explore")
    assert (outcome.status, "did not end in time" in outcome.out) == (1, True)


def test_a_timeout_shows_what_is_given_back_and_ends_the_calls_that_it_unwinds():
    source = in_main(
        's := stream("a\\nb\\n"); slow(s) within 5; slow(s) within 5',
        "procedure slow(s); read(s); sleep(9); end",
    )
    Path("late.icn").write_text(source)
    lines = conicon("run", "--virtual-time", "--trace", "late.icn").err.splitlines()
    verbs = [line.replace("|", "").split()[3] for line in lines]
    assert verbs == ["call", *["call", "block", "wake", "undo", "unwind", "timeout"] * 2, "fail"]
    assert "| call" in lines[7] and "| | call" not in lines[7]
