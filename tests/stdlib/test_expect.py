"""Patterns and `expect` in real time, on real commands, and when they are given bad input."""

import re
import shutil
import sys
from pathlib import Path

import examples
import pytest
from harness import conicon, in_main, output_of, requires, run
from live import real_output

from conicon.runtime.errors import IconError
from conicon.runtime.patterns.compiled import compile_pattern
from conicon.tools.highlighting import ConiconLexer

COLOUR = r"(?:\x1b\[[\d;?]*[a-zA-Z])*"


def test_the_examples_in_the_docs():
    examples.run_commands("patterns.md")


@requires(shutil.which("bash"), "bash")
def test_bash_with_a_coloured_prompt():
    body = rf"""
        bash := spawn(["bash", "--norc", "--noprofile"],
            ["TERM=xterm", r"PS1=\[\e[1;32m\]status $?\[\e[0m\]> "])
        prompt := regex(r"status (?P<status>\d+){COLOUR}> ")
        expect(prompt, bash, 30000) | stop("no prompt")
        write(bash, "seq 100000; (exit 7)\n")
        found := expect([regex("(?i)not found"), prompt], bash, 30000, 40)
        write(found.index, " ", group("status"), " ", *found.before, " ")
        find(regex(r"(\d+)\r\n(?!\d)"), found.before) & write(group(1), " ")
        write(bash, "exit\n")
        expect(prompt, bash, 30000) | &timedout | write("ended")
    """
    assert real_output(body) == "2 7 40 100000 ended"


def test_pythons_prompt_with_colours():
    setup = r"import sys; sys.ps1 = '\\1\\33[35m\\2>>> \\1\\33[0m\\2'"
    body = rf"""
        python := spawn(["{sys.executable}", "-q", "-i", "-c", "{setup}"],
            ["TERM=xterm", "PYTHON_BASIC_REPL=1", "FORCE_COLOR=1"])
        prompt := regex(r">>> \x01?\x1b\[0m")
        answers := [regex(r"(?m)^(\d+)\r\n"), regex(r"(\w+Error){COLOUR}: ")]
        every line := "6 * 7" | "1 / 0" do {{
            expect(prompt, python, 30000) | stop("no prompt")
            write(python, line, "\n")
            write(expect(answers, python, 30000).index, " ", group(1)[-5:0] | group(1), " ")
        }}
    """
    assert real_output(body) == "1 42 2 Error "


def test_a_catastrophic_pattern_holds_up_neither_a_deadline_nor_another_process():
    body = r"""
        bad := regex(r"(a|aa)+\1\d"); text := repl("a", 90); ticks := [0]
        create repeat { sleep(1); ticks[1] +:= 1 }
        match(bad, text) within 60
        write(&timedout & "match ")
        expect(bad, text, 60)
        write(&timedout & "expect ", (find(bad, text) ! (sleep(60) & "race ")) \ 1)
        goal := ticks[1] + 4
        write((match(bad, text) ! { until ticks[1] >= goal do sleep(1); "others" }) \ 1)
    """
    assert real_output(body) == "match expect race others"


def test_a_slow_match_still_gives_its_answer():
    body = r'write(match(regex(r"(?:(a|aa)+\1\d|a+)"), repl("a", 24)), " ", *group())'
    assert real_output(body) == "25 24"


def test_a_match_in_a_file_is_not_cut_at_the_end_of_a_buffer():
    Path("log").write_text("x" * 65533 + "123456 " + "y" * 70000 + "7")
    body = r"""
        log := open("log")
        while found := expect(regex(r"\d+"), log) do write(found.text, " ", *found.before, " ")
    """
    assert output_of(body, dialect="conicon") == "123456 65533 7 65536 "


def test_a_trace_shows_what_was_discarded():
    source = in_main('s := stream("abc"); expect(regex("b"), s)')
    Path("traced.icn").write_text(source)
    outcome = conicon("run", "--virtual-time", "--trace", "traced.icn")
    assert re.search(r'discard +stream_1 "ab"', outcome.err), outcome.err


@pytest.mark.parametrize(
    ("source", "detail"),
    [
        ("a)", "unbalanced parenthesis, at position 2\n  a)\n   ^"),
        ("\t\xff*+*", "multiple repeat, at position 5\n  \\t\\xff*+*\n          ^"),
        ("x" * 99 + "[", "position 100\n  ..." + "x" * 36 + "[\n" + " " * 41 + "^"),
        ("[[:alpha:]]", "no POSIX classes"),
        ("(?<=a+)b", "limited length"),
        (r"(a)\2", "invalid group reference"),
        ("a{99999999999}", "too large"),
        ("(?:a{9999}){9999}", "counts multiply"),
        ("(" * 200 + ")" * 200, "nested"),
        ("(" * 2000 + ")" * 2000, "nested"),
        ("(?u)a", "bytes"),
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_a_bad_pattern_is_explained(source, detail):
    with pytest.raises(IconError) as raised:
        compile_pattern(source)
    assert raised.value.number == 730 and detail in raised.value.detail


@pytest.mark.parametrize(
    "source",
    [
        r"(?i)[^a-c]\w|(?-i:Z)",
        "(?x) a b  # a comment",
        r"(?s).|\n",
        r"[\d\s-][^\W_]\S\D",
        r"a{e<=1}|a{,2}b",
        r"(?P<x>[ab])(?i:(?P=x))",
        r"[^\x00-\xff]|(?!)|\101\xe9",
        r"(?m)^\w++$",
    ],
)
def test_the_syntax_is_pythons(source):
    text = b"ab aA\n-1a_Zz 9 Db\xe9 A\xe9 a{e<=1}\nB.aab"
    pattern, oracle = compile_pattern(source), re.compile(source.encode())
    for start in range(len(text)):
        ours, theirs = (
            pattern.engine.first_match(bytearray(text), start, True),
            oracle.match(text, start),
        )
        assert (ours and ours.regs) == (theirs and theirs.regs)


def test_bad_arguments_are_errors():
    calls = [
        "regex([])",
        "group(-1)",
        "group([])",
        'expect("a", "a", "soon")',
        'expect("a", "a", , -1)',
        'expect("a", [1])',
        'match(regex("a"), [1])',
        "expect()",
        'upto(regex("a"), "a")',
    ]
    body = "&error := -1\n" + "\n".join(f'{call} | write(&errornumber, " ")' for call in calls)
    outcome = run(in_main(body), dialect="conicon")
    assert outcome.out.split() == "103 205 103 102 205 705 705 103 104".split()


def test_a_raw_string_is_highlighted_as_one_token():
    texts = [text for _, text in ConiconLexer().get_tokens(r'f(r"\^", r"a\"#")')]
    assert texts == ["f", "(", "r", r'"\^"', ",", " ", "r", r'"a\"#"', ")", "\n"]


def test_a_flood_cannot_hold_off_the_deadline_and_arrived_input_needs_no_time():
    body = r"""
        every expect("x" | regex(r"\W+\d") | [regex("x+"), "y"], open("/dev/zero"), 20)
        write(&timedout & "late ")
        expect(regex(r"\w+\d"), repl("a", 50000000), 20) | write(&timedout & "late ")
        write(expect(regex(r"(?:\w+ )+\d"), repl("ab, ", 3000) || "c 1", 0).text)
    """
    assert real_output(body) == "late late c 1"


def test_expect_has_its_deadline_when_it_is_called_by_name():
    body = 'proc("expect")("x", open(), 10) | write(&time)'
    assert output_of(body, dialect="conicon") == "10"


def test_patterns_are_values_like_any_other():
    body = """
        t := table(0); every t[regex("b" | "a" | "b")] +:= 1
        every pair := !sort(t) do write(image(pair[1]), pair[2], " ")
        every write(type(!sort([regex("a"), guard(), condition(), 1, copy(regex("b"))]))[1])
    """
    assert output_of(body, dialect="conicon") == 'regex("a")1 regex("b")2 igcpp'
