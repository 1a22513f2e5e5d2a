"""`within`, where it meets the real clock, devices, errors and Icon."""

from pathlib import Path

import pytest
from harness import compilation, in_main, output_of, run

from conicon.compiler.diagnostics import CompileError
from conicon.runtime.kernel.deadlines import run_within
from conicon.runtime.streams.snapshots import snapshot_of
from conicon.runtime.values.base import FAIL


@pytest.mark.parametrize(
    "endless",
    ["repeat 0", 'read(open("yes | tr -d \'\\\\n\'", "p"))', 'read(spawn("cat"))', "P(g)"],
)
def test_time_runs_out_on_the_real_clock_and_never_early(endless):
    body = f"g := guard(0); t := &time; ({endless}) within 30; &timedout & write(30 <= &time - t)"
    assert int(output_of(body, flags=())) >= 30


def test_input_that_the_system_holds_is_used_with_no_time_at_all():
    body = 'write(read() within 0, "|", (read() within 0) | "ended", "|", (&timedout & 1) | 0)'
    Path("input").write_text("line\n")
    assert output_of(f's := open("input"); {body.replace("read()", "read(s)")}') == "line|ended|0"


def test_a_command_that_has_ended_fails_at_once():
    body = """
        s := spawn("echo 'no such host'")
        skippast("assword:", s) within 100000
        write(if &timedout then "timed out" else "ended")
    """
    assert output_of(body, flags=()) == "ended"


def test_a_long_history_is_kept_to_be_given_back():
    body = """
        s := open()
        create every write(s, 1 to 30000, "\\n")
        (repeat read(s)) within 1000
        write(read(s), " ", *cprobe(0, s))
    """
    assert output_of(body) == f"1 {len(''.join(f'{n} ' for n in range(2, 30001)))}"


def test_time_runs_out_inside_a_coexpression():
    Path("pull.icn").write_text(
        "# dialect: icon\nglobal c\n"
        "procedure take(s); /c := create |@create read(s); return @c; end\n"
    )
    body = 's := open(); take(s) within 5; write(&time); write(s, "x\\n"); write(take(s) | "done")'
    assert output_of(body, "link pull") == "5done"


def test_an_error_inside_is_reported_as_in_the_procedure_itself():
    outcome = run(in_main("f(1)", "procedure f(x)\n(x := 2 &\n   x + []) within 5\nend"))
    assert outcome.err.splitlines()[2] == "File test.icn; Line 6"
    assert outcome.err.splitlines()[-2:] == [
        "f(2) from line 2 in test.icn",
        "{2 + list_2 = []} from line 6 in test.icn",
    ]


def test_suspend_cannot_leave_a_deadline():
    with pytest.raises(CompileError, match="suspend cannot leave a `within`"):
        compilation(in_main("(suspend 1) within 5")).program  # noqa: B018


def test_within_is_only_a_name_in_icon():
    with pytest.raises(CompileError, match='unexpected "within"'):
        compilation(in_main("read() within 5"), dialect="icon")


def test_reads_that_never_wait_meet_the_history_limit_and_lose_nothing():
    body = """
        s := open("yes", "p"); historylimit(100000, s); &error := 1
        (while cadvance(0, s)) within 60000
        write(&errornumber, " ", (100000 <= *cprobe(0, s) & read(s)))
    """
    assert output_of(body, flags=()) == "721 y"


def test_reads_after_a_seek_are_given_back_to_where_it_went():
    Path("input").write_text("one\ntwo\nthree\nfour\n")
    body = """
        f := open("input")
        every place := 9 | 1 do {
            (read(f) & seek(f, place) & read(f) & &fail) within 1000
            write(read(f), " ")
        }
    """
    assert output_of(body) == "three one "


def test_lines_that_were_split_in_advance_serve_each_deadline_and_are_given_back():
    """Splitting them again for each deadline would cost a whole chunk for every line."""
    stream = snapshot_of("".join(f"{number}\n" for number in range(1000)))
    assert [stream.read_line() for _ in range(300)] == [*map(str, range(300))]
    lines = stream.lines
    assert lines
    assert run_within(None, stream.read_line) == "300"
    assert stream.lines is lines
    assert run_within(None, lambda: stream.read_line() and FAIL) is FAIL
    assert stream.read_line() == "301"
